"""Where on the route each row of a table of counts lies."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.stop_ids import StopOrder
from limitedstop_service.files.tables import repeats, weekday_mean
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.columns import header_key
from limitedstop_service.files.tables.ordering import (
    by_runs,
    by_sequence,
    doubt_row_order,
    given_order,
    unknown_stop,
)
from limitedstop_service.files.tables.runs import run_of, runs_of
from limitedstop_service.files.tables.sheets import Row
from limitedstop_service.files.tables.table import Table


def place_rows(table: Table, choices: Choices) -> tuple[StopOrder, list[int]]:
    """The route, and each row's position on it."""
    if choices.stops is None and choices.weekday_mean:
        return _place_runs(table, choices)
    stops = [table.stop(row, "stop") for row in table.rows]
    if choices.stops is None and "sequence" in table.roles:
        try:
            has_repeats = bool({"trip", "time"} & table.roles.keys())
            return _place_by_sequence(table, has_repeats)
        except FileError as error:
            if choices.columns.get("trip"):
                return _place_runs(table, choices)
            # Reports sort by other things too, such as the route or the time of day.
            is_loose = header_key(table.name("sequence")) == "sortorder"
            if not is_loose or "sequence" in choices.columns or len(set(stops)) < len(stops):
                raise _with_remedy(table, choices, error) from None
            table.doubt(f"{table.name('sequence')!r} does not number the stops, and is not read")
    if choices.stops is None:
        is_loop = len(stops) > 2 and stops[0] == stops[-1]
        _refuse_repeats(table, list(stops[:-1] if is_loop else stops), "no sequence column")
        if "sequence" not in choices.columns:
            on, off = ([table.number(r, c) or 0 for r in table.rows] for c in table.rider_roles)
            load = load_of(table, table.rows[0])
            aboard = 0.0 if load is None else max(load - on[0], 0) + off[0]
            doubt_row_order(table, on, off, aboard)
            table.note(
                "the stops are taken in the order of the rows; --column sequence=NAME gives another"
            )
        return StopOrder(stops), list(range(len(stops)))

    order, seen, positions = given_order(choices, stops, table.note), Counter[object](), []
    if choices.drop_other_stops:
        table.leave_out(lambda row: not order.positions(table.stop(row, "stop")), "off the route")
    if "sequence" in table.roles:
        table.rows.sort(key=lambda row: table.number(row, "sequence", signed=True) or 0)
    for row in table.rows:
        stop = table.stop(row, "stop")
        if not (calls_there := order.positions(stop)):
            raise unknown_stop(row, stop)
        visit = run_of(table, choices, row), stop
        positions.append(calls_there[seen[visit] % len(calls_there)])
        seen[visit] += 1
    if (
        len(set(positions)) < len(positions)
        and "trip" not in table.roles
        and not choices.weekday_mean
    ):
        table.note("rows of one stop are combined: totals add up, averages are averaged")
        repeats.note_repeats(table)
    if missing := [stop for at, stop in enumerate(order.ids) if at not in positions]:
        table.note(f"{len(missing)} stops have no row and so no riders: {', '.join(missing[:8])}")
    return order, positions


def _with_remedy(table: Table, choices: Choices, error: FileError) -> FileError:
    """Sequences disagree between directions, or where each trip numbers its own stops."""
    repeats.ask_about_directions(table, "the rows fit no single order")
    if "trip" in choices.columns or (column := weekday_mean.trip_column(table)) is None:
        return error
    flag = f"trip={table.header[column]}"
    return FileError(f"{error}. If each trip has its own, give --column {flag}", "--column", flag)


def _place_by_sequence(table: Table, has_repeats: bool) -> tuple[StopOrder, list[int]]:
    table.refuse_errors(["sequence"], "a number")
    calls, places = by_sequence(table, [(row, "stop", "sequence") for row in table.rows])
    positions = [places[table.number(row, "sequence", signed=True)] for row in table.rows]
    if not has_repeats:
        _refuse_repeats(table, list(positions), "the same place in the sequence")
    return StopOrder(calls), positions


def _place_runs(table: Table, choices: Choices) -> tuple[StopOrder, list[int]]:
    """By the sequence if all days and trips agree on it, and otherwise by their usual order."""
    if "sequence" in table.roles:
        with suppress(FileError):
            return _place_by_sequence(table, has_repeats=True)
        table.rows.sort(key=lambda row: table.number(row, "sequence", signed=True) or 0)
    runs = runs_of(table, choices)
    longest = max(runs, key=len)
    if len({table.stop(row, "stop") for row in longest}) < len(longest) / 1.5:
        raise FileError(
            "a day has several rows for each stop; name the column of trips with --column "
            "trip=NAME, or give the order of the stops with --stops to add them up"
        )
    stops, places = by_runs(table, runs)
    if "sequence" not in table.roles and "sequence" not in choices.columns:
        on, off = ([table.number(row, role) or 0 for row in longest] for role in table.rider_roles)
        doubt_row_order(replace(table, rows=longest), on, off, aboard=off[0])
    return StopOrder(stops), [places[row.line] for row in table.rows]


def _refuse_repeats(table: Table, keys: list[object], cause: str) -> None:
    first: dict[object, Row] = {}
    for row, key in zip(table.rows, keys, strict=False):
        if (earlier := first.setdefault(key, row)) is not row:
            raise FileError(
                f"stop {table.stop(row, 'stop')!r} is on lines {earlier.line} and {row.line}, with "
                f"{cause}, so the table seems to mix variants of the route. Pick one with --where "
                "COLUMN=VALUE, or give the order of the stops with --stops to combine them"
            )


def load_of(table: Table, row: Row) -> float | None:
    """Riders aboard on leaving the stop, in the unit of the counts."""
    average = table.number(row, "load_per_trip", signed=True)
    if table.is_per_trip:
        return average
    trips = table.number(row, "counted_trips")
    return average * trips if average is not None and trips else table.number(row, "load", True)
