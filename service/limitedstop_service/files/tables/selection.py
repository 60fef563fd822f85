"""Cuts a table down to one route, direction, day and period."""

import re
from collections import defaultdict
from collections.abc import Iterable

from limitedstop_service.files.clock import Window
from limitedstop_service.files.errors import FileError, NoRowsError
from limitedstop_service.files.stop_ids import loose_id
from limitedstop_service.files.tables import cell_errors, days, kinds, spans, times, weekday_mean
from limitedstop_service.files.tables.choices import EVERY_VALUE, Choices
from limitedstop_service.files.tables.columns import ROLES, header_key, one_column
from limitedstop_service.files.tables.numbers import is_missing, is_number
from limitedstop_service.files.tables.sheets import Row
from limitedstop_service.files.tables.table import Table, grouped, is_total, listed
from limitedstop_service.files.text import Doubt, Note

_FLAGGED = ("route", "direction", "period", "date")
_MUST_BE_SINGLE = (*_FLAGGED, "variant", "day_type", "season")
_MOST_UNBALANCED = 0.25  # of a direction's boardings, by which its alightings differ


def select(table: Table, choices: Choices) -> None:
    """Keep the rows that the user asked for, and refuse to mix what must not be mixed."""
    keys = table.stop_roles
    table.leave_out(lambda row: row.cells == table.header, "the header again")
    table.leave_out(lambda row: _is_total(table, row, keys), "totals")
    last = next((row.line for row in reversed(table.rows) if sum(map(bool, row.cells)) > 1), 0)
    faulty = {line for line, _ in table.errors_in(table.rider_roles, table.rows)}
    table.leave_out(
        lambda row: row.line not in faulty and _is_remark(row, last), "a remark, not data"
    )
    present = (table.cell(row, key) for row in table.rows for key in keys)
    dropped = dropped_stops(choices, present, table.note)
    if choices.weekday_mean:
        weekday_mean.find_days_and_trips(table, choices)
    are_stamped = days.date_from_times(table, choices)
    if choices.weekday_mean and "date" in table.roles and not are_stamped:
        days.move_to_service_days(table, choices)
    for name, value in choices.where:
        _keep(table, one_column(table.header, table.above, name, "--where"), value)
        table.doubt_namesakes(name, "--where")
    for role, value in choices.filters.items():
        if role != "date":
            _keep_role(table, role, value, choices)
    _keep_dates(table, choices, are_stamped)
    if choices.feed_trips is not None and "trip" in table.roles:
        _keep_trips(table, choices.feed_trips)
    _forget_headings(table, choices)
    _require_single(table, but_for="period" if spans.window_picks_periods(table, choices) else None)
    table.leave_out(
        lambda row: any(loose_id(table.cell(row, k)) in dropped for k in keys), "--drop-stop"
    )
    spans.cut_to_stated_spans(table, choices)


def dropped_stops(choices: Choices, present: Iterable[str], note: Note) -> set[str]:
    """The loose ids of --drop-stop. One that the table lacks may be mistyped."""
    known = {loose_id(stop) for stop in present} if choices.drop_stops else set()
    dropped = set()
    for given in choices.drop_stops:
        for stop in [given] if loose_id(given) in known else given.split(","):
            if loose_id(stop) not in known:
                note(Doubt(f"--drop-stop: the table has no stop {stop!r}, so that drops nothing"))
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
        if not choices.has_feed and "period_start" not in table.roles:
            names = [table.header[column] for column in kinds.clock_columns(table)]
            raise FileError(
                "--window finds no time column; name it with --column time=NAME",
                options=[("--column", f"time={name}") for name in names],
            )
        return
    if not (by_trip and "trip" in table.roles):  # a trip's other rows give its time
        table.refuse_errors(["time"], "a time")

    def group(row: Row) -> tuple[str, str] | int:
        is_trip = by_trip and "trip" in table.roles
        return (table.cell(row, "trip"), table.cell(row, "date")) if is_trip else row.line

    timed = [
        r for r in table.rows if isinstance(group(r), int) or not is_missing(table.cell(r, "time"))
    ]
    seconds = _seconds(table, timed, choices, window)
    clocks = defaultdict(list)
    for row in timed:
        clock = seconds[table.cell(row, "time")]
        if lag := choices.lags.get(loose_id(table.stops_of(row)[0])):
            clock = (clock - lag) % times.DAY
        clocks[group(row)].append(clock)
    inside = {key for key, own in clocks.items() if times.is_in(window, times.first_of(own))}
    table.leave_out(lambda row: group(row) not in inside, f"not from {window}")


def _seconds(table: Table, rows: list[Row], choices: Choices, window: Window) -> dict[str, float]:
    first = {table.cell(row, "time"): row for row in reversed(rows)}
    numbers = {c: table.number(row, "time") or 0 for c, row in first.items() if is_number(c)}
    seconds = {}
    if numbers:
        unit = choices.time_unit or times.unit_of(table.name("time"), numbers, window, table.note)
        seconds = {cell: times.UNITS[unit](number) for cell, number in numbers.items()}
    elif choices.time_unit:
        raise FileError(f"--time-unit is given, but {table.name('time')!r} has no plain numbers")
    for cell in first.keys() - numbers.keys():
        if (time := times.clock_in(cell)) is None:
            place = f"line {first[cell].line}, column {table.name('time')!r}"
            raise FileError(f"{place}: {cell[:40]!r} is not a time such as 07:45")
        seconds[cell] = time
    is_hourly = bool(numbers) and unit == "hours" and not any(s % 3600 for s in seconds.values())
    if is_hourly and any(edge % 3600 for edge in window):
        raise FileError("the table has whole hours, so --window must begin and end on the hour")
    return seconds


def _keep_dates(table: Table, choices: Choices, are_stamped: bool) -> None:
    """With a feed, --date is the feed's day, and need not be the table's."""
    wanted = choices.filters.get("date")
    if choices.weekday_mean:
        if wanted is not None and not choices.has_feed:
            _keep_role(table, "date", wanted, choices)
        weekday_mean.keep_weekdays(table, choices)
        return
    if are_stamped and (wanted is None or choices.has_feed):
        column = table.roles["date"][0]
        values = table.values(column)
        if column not in table.settled and len(values) > 1:
            has_wanted_date = wanted is not None and value_key(wanted) in map(value_key, values)
            if days.are_taken_together(table, choices, has_wanted_date):
                table.settled.add(column)
    if wanted is not None:
        _keep_role(table, "date", wanted, choices)


def _keep_role(table: Table, role: str, value: str, choices: Choices) -> None:
    if role not in table.roles:
        if not choices.has_feed or role == "period":
            raise FileError(f"--{role} finds no column; name it with --column {role}=NAME")
        return
    if table.roles[role][0] in table.settled:
        return
    if role == "direction" and role not in choices.columns:
        _prefer_column_with(table, role, value)
    column = table.roles[role][0]
    name, values = table.header[column], table.values(column)
    if choices.has_feed and len(values) == 1 and value_key(values[0]) != value_key(value):
        if role == "date":
            table.note(f"the counts are of {values[0]}, and are used with the trips of {value}")
            return
        if role == "direction" and not is_number(values[0]):
            table.doubt(
                f"the rows of {name} {values[0]!r} are used for the feed's direction {value}"
            )
            return
    if role == "date" and len(values) == 1 and choices.has_feed:
        return
    hint = ""
    if choices.has_feed:
        hint = f". --where {name}=VALUE picks the table's apart from the feed's"
    if role == "date" and len(values) > 1:
        hint += ". --weekday-mean gives the mean of Monday to Friday"
    _keep(table, column, value, hint)
    if role == "date" and choices.has_feed:
        table.note(f"only {value} of the table's {len(values)} dates is read; see --weekday-mean")


def _prefer_column_with(table: Table, role: str, value: str) -> None:
    """A table can have both a direction's name and its code, and the flag may give either."""
    usual = ROLES[role].split()
    others = [column for column in table.spare_columns if header_key(table.header[column]) in usual]
    wanted = {value_key(part) for part in [value, *value.split(",")]}
    for column in [*table.roles[role], *others] if others else ():
        if not wanted.isdisjoint(map(value_key, table.values(column))):
            table.roles = {**table.roles, role: [column]}
            return


def _keep(table: Table, column: int, wanted: str, hint: str = "") -> None:
    table.settled.add(column)
    name = table.header[column]
    keys = {cell: value_key(cell) for cell in {row.cells[column] for row in table.rows}}
    present = set(keys.values())
    if wanted == EVERY_VALUE and EVERY_VALUE not in present:
        accepted = present
    else:
        parts = [wanted] if value_key(wanted) in present else wanted.split(",")
        accepted = {value_key(part) for part in parts} & present
        if missing := [part for part in parts if value_key(part) not in present]:
            message = f"no row has {name} = {missing[0]}; there are {listed(table.values(column))}"
            if not accepted:
                raise NoRowsError(message + hint)
            table.doubt(message)
        if wanted == EVERY_VALUE and len(present) > 1:
            table.doubt(f"{name} has the value {wanted} itself, and only those rows are read")
    unknown = [(row.line, column) for row in table.rows if (row.line, column) in table.errors]
    if "" not in accepted:
        effect = f"hide the {name} of their rows, which are left out"
        cell_errors.doubt_blanks(table.errors, unknown, effect, table.note)
    kept = [row for row in table.rows if keys[row.cells[column]] in accepted]
    if len(kept) < len(table.rows):
        table.note(f"{len(kept):,} of {len(table.rows):,} rows have {name} = {wanted}")
    if len(accepted) > 1:
        table.note(f"the rows of {len(accepted)} values of {name} are taken together")
    table.rows = kept


def value_key(text: str) -> str:
    """What a cell and a flag's value have in common if they mean the same."""
    is_day = re.fullmatch(r"[^\s,]+([ T]00:00(:00)?)?", text) and times.date_in(text)
    return times.date_in(text).replace("-", "") if is_day else loose_id(text)


def _keep_trips(table: Table, trips: frozenset[str]) -> None:
    if any(table.cell(row, "trip") in trips for row in table.rows):
        table.leave_out(lambda row: table.cell(row, "trip") not in trips, "other trips")
    elif "time" in table.roles:
        table.note(
            "the table's trip ids are not the feed's, so its trips are picked by their times"
        )
    else:
        raise NoRowsError(
            "no trip id of the table is one of the feed's in that window, and it has no times; "
            "name them with --column time=NAME, or use every trip with --column trip="
        )


def _forget_headings(table: Table, choices: Choices) -> None:
    """A direction's name can change along one run of a loop, where its number would not."""
    if "direction" not in table.roles or "direction" in choices.columns:
        return
    column = table.roles["direction"][0]
    if column in table.settled or header_key(table.header[column]) != "directionname":
        return
    parts = grouped(table.rows, lambda row: row.cells[column])
    if len(parts) > 1 and _are_one_run(table, parts, choices):
        table.settled.add(column)
        table.doubt(
            f"{table.header[column]} is {listed(table.values(column))}, but the rows are read as "
            "one run along the stops; --direction picks one"
        )


def _are_one_run(table: Table, parts: list[list[Row]], choices: Choices) -> bool:
    if table.stop_roles != ["stop"]:
        return choices.stops is not None  # which leaves out the rides that go the other way
    for role in {"stop", "sequence"} & table.roles.keys():
        if len({table.cell(row, role) for row in table.rows[1:]}) < len(table.rows) - 1:
            return False
    on, off = (sum(table.number(row, role) or 0 for row in parts[0]) for role in table.rider_roles)
    return on - off > _MOST_UNBALANCED * on  # riders stay aboard into the next part


def _require_single(table: Table, but_for: str | None) -> None:
    mixed = {
        role: table.roles[role][0]
        for role in _MUST_BE_SINGLE
        if role in table.roles
        and role != but_for
        and table.roles[role][0] not in table.settled
        and len(table.values(table.roles[role][0])) > 1
    }
    if not mixed:
        return
    lines = ["the table mixes rows that do not belong together."]
    for role, column in mixed.items():
        name = table.header[column]
        flag = f"--{role}" if role in _FLAGGED else f"--where {name}=VALUE"
        if role == "date":
            flag += ", or the mean of Monday to Friday with --weekday-mean"
        lines.append(f"{name} is {listed(table.values(column))}: pick one with {flag}")
    options = kinds.ways_to_pick(table, list(mixed.values()))
    if "date" in mixed:
        others = [column for role, column in mixed.items() if role != "date"]
        options = [(*own, "--weekday-mean") for own in kinds.ways_to_pick(table, others)] + options
    raise FileError("\n".join(lines), options=options)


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
