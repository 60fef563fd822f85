"""Cuts a table down to one route, direction, day and period."""

import re
from collections import Counter
from dataclasses import replace
from functools import cache

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.stop_ids import loose_id
from limitedstop_service.files.tables import times
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.columns import one_column
from limitedstop_service.files.tables.numbers import is_missing, is_number
from limitedstop_service.files.tables.sheets import Row
from limitedstop_service.files.tables.table import Table, is_total, listed

EVERY_VALUE = "*"
_FLAGGED = ("route", "direction", "period", "date")
_MUST_BE_SINGLE = (*_FLAGGED, "variant", "day_type", "season")


def select(table: Table, choices: Choices) -> None:
    """Keep the rows that the user asked for, and refuse to mix what must not be mixed."""
    keys = table.stop_roles
    table.leave_out(lambda row: row.cells == table.header, "the header again")
    table.leave_out(lambda row: _is_total(table, row, keys), "totals")
    last = next((row.line for row in reversed(table.rows) if sum(map(bool, row.cells)) > 1), 0)
    table.leave_out(lambda row: _is_remark(row, last), "a remark, not data")
    _date_from_times(table, choices)
    for name, value in choices.where:
        _keep(table, one_column(table.header, table.above, name, "--where"), value)
    for role, value in choices.filters.items():
        if role in table.roles and table.roles[role][0] not in table.settled:
            _keep_role(table, role, value, with_feed=choices.feed_trips is not None)
        elif role not in table.roles and (choices.feed_trips is None or role == "period"):
            raise FileError(f"--{role} finds no column; name it with --column {role}=NAME")
    if choices.feed_trips is not None and "trip" in table.roles:
        _keep_trips(table, choices.feed_trips)
    _require_single(table)
    dropped = dropped_stops(choices, {table.cell(row, key) for row in table.rows for key in keys})
    table.leave_out(
        lambda row: any(loose_id(table.cell(row, k)) in dropped for k in keys), "--drop-stop"
    )


def dropped_stops(choices: Choices, present: set[str]) -> set[str]:
    known, dropped = {loose_id(stop) for stop in present}, set()
    for given in choices.drop_stops:
        for stop in [given] if loose_id(given) in known else given.split(","):
            if loose_id(stop) not in known:
                raise FileError(f"--drop-stop: the rows that are read have no stop {stop!r}")
            dropped.add(loose_id(stop))
    return dropped


def cut_to_window(table: Table, choices: Choices, by_trip: bool) -> None:
    """A trip's counts stay together: they are in the window if its first one is."""
    window = choices.window
    if choices.time_unit and (window is None or "time" not in table.roles):
        raise FileError("--time-unit needs --window, and a column of times (--column time=NAME)")
    if window is None:
        if "time" in table.roles:
            table.note("every time of day is counted; --window 07:00-09:00 picks a period")
        return
    if "time" not in table.roles:
        if choices.feed_trips is None:
            raise FileError("--window finds no time column; name it with --column time=NAME")
        return

    def group(row: Row) -> tuple[str, str] | int:
        is_trip = by_trip and "trip" in table.roles
        return (table.cell(row, "trip"), table.cell(row, "date")) if is_trip else row.line

    timed = [
        r for r in table.rows if isinstance(group(r), int) or not is_missing(table.cell(r, "time"))
    ]
    seconds = _seconds(table, timed, choices)
    starts: dict[tuple[str, str] | int, float] = {}
    for row in timed:
        time = seconds[table.cell(row, "time")]
        time += times.DAY * (time + times.DAY < window.end)
        starts[group(row)] = min(time, starts.get(group(row), time))
    table.leave_out(lambda row: not window.holds(starts.get(group(row), -1)), f"not from {window}")


def _seconds(table: Table, rows: list[Row], choices: Choices) -> dict[str, float]:
    first = {table.cell(row, "time"): row for row in reversed(rows)}
    numbers = {c: table.number(row, "time") or 0 for c, row in first.items() if is_number(c)}
    seconds = {}
    if numbers:
        unit = choices.time_unit or times.unit_of(table.name("time"), numbers, table.note)
        seconds = {cell: times.UNITS[unit](number) for cell, number in numbers.items()}
    elif choices.time_unit:
        raise FileError(f"--time-unit is given, but {table.name('time')!r} has no plain numbers")
    for cell in first.keys() - numbers.keys():
        if (time := times.clock_in(cell)) is None:
            place = f"line {first[cell].line}, column {table.name('time')!r}"
            raise FileError(f"{place}: {cell[:40]!r} is not a time such as 07:45")
        seconds[cell] = time
    is_hourly = bool(numbers) and unit == "hours" and not any(s % 3600 for s in seconds.values())
    if is_hourly and any(edge % 3600 for edge in choices.window or ()):
        raise FileError("the table has whole hours, so --window must begin and end on the hour")
    return seconds


def _date_from_times(table: Table, choices: Choices) -> None:
    """A date within a timestamp becomes a column of its own."""
    if "date" in table.roles or "date" in choices.columns or "time" not in table.roles:
        return
    date_of = cache(lambda cell: times.service_date(cell, choices.window))
    if any(date_of(table.cell(row, "time")) for row in table.rows[:100]):
        table.rows = [Row(r.line, [*r.cells, date_of(table.cell(r, "time"))]) for r in table.rows]
        table.roles = {**table.roles, "date": [len(table.header)]}
        table.header = [*table.header, "date"]


def _keep_role(table: Table, role: str, value: str, with_feed: bool) -> None:
    column = table.roles[role][0]
    values = table.values(column)
    if with_feed and role == "date" and len(values) == 1:
        if _key(values[0]) != _key(value):
            table.note(f"the counts are of {values[0]}, and are used with the trips of {value}")
        return
    hint = f". --where {table.header[column]}=VALUE picks the table's apart from the feed's"
    _keep(table, column, value, hint * with_feed)


def _keep(table: Table, column: int, wanted: str, hint: str = "") -> None:
    table.settled.add(column)
    name, keys = (
        table.header[column],
        {cell: _key(cell) for cell in {r.cells[column] for r in table.rows}},
    )
    parts = [wanted] if _key(wanted) in keys.values() else wanted.split(",")
    accepted = set(keys.values()) if wanted == EVERY_VALUE else {_key(part) for part in parts}
    if missing := [
        part for part in parts if _key(part) not in keys.values() and wanted != EVERY_VALUE
    ]:
        raise FileError(
            f"no row has {name} = {missing[0]}; there are {listed(table.values(column))}{hint}"
        )
    kept = [row for row in table.rows if keys[row.cells[column]] in accepted]
    if len(kept) < len(table.rows):
        table.note(f"{len(kept):,} of {len(table.rows):,} rows have {name} = {wanted}")
    if len(accepted) > 1:
        table.note(f"the rows of {len(accepted)} values of {name} are taken together")
    table.rows = kept


def _key(text: str) -> str:
    is_day = re.fullmatch(r"\S+([ T]00:00(:00)?)?", text) and times.date_in(text)
    return times.date_in(text).replace("-", "") if is_day else loose_id(text)


def _keep_trips(table: Table, trips: frozenset[str]) -> None:
    if any(table.cell(row, "trip") in trips for row in table.rows):
        table.leave_out(lambda row: table.cell(row, "trip") not in trips, "other trips")
    elif "time" in table.roles:
        table.note(
            "the table's trip ids are not the feed's, so its trips are picked by their times"
        )
    else:
        raise FileError(
            "no trip id of the table is one of the feed's in that window, and it has no times; "
            "name them with --column time=NAME, or use every trip with --column trip="
        )


def _require_single(table: Table) -> None:
    """The flags that are proposed pick the commonest rows, one column after another."""
    mixed, flags, rest = [], [], table
    for role in _MUST_BE_SINGLE:
        column = table.roles.get(role, [-1])[0]
        if column >= 0 and column not in table.settled and len(values := table.values(column)) > 1:
            name = table.header[column]
            flag = f"--{role}" if role in _FLAGGED else f"--where {name}=VALUE"
            mixed.append(f"{name} is {listed(values)}: pick one with {flag}")
            usual = Counter(row.cells[column] for row in rest.rows).most_common(1)[0][0]
            rest = replace(rest, rows=[row for row in rest.rows if row.cells[column] == usual])
            flags += ["--where", f"{name}={usual}"]
    if mixed:
        raise FileError(
            "the table mixes rows that do not belong together.\n" + "\n".join(mixed), *flags
        )


def _is_total(table: Table, row: Row, keys: list[str]) -> bool:
    stops = [table.cell(row, key) for key in keys]
    # A stop can be named Total, so beside an id the name does not count.
    label = "" if table.roles.get("name") == [0] else row.cells[0]
    return any(map(is_total, [*stops, label] if all(stops) else row.cells))


def _is_remark(row: Row, last_line: int) -> bool:
    """A comment, or a footnote. One cell alone can also be a stop without riders."""
    text, *others = [cell for cell in row.cells if cell]
    is_footnote = row.line > last_line and len(text.split()) > 2
    return not others and (is_footnote or not text[0].isalnum())
