"""Boardings and alightings by stop."""

from collections import Counter
from functools import partial

from limitedstop.v1.problem_pb2 import Problem, Stop
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.stop_ids import StopOrder
from limitedstop_service.files.tables import plausibility, repeats
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.columns import header_key
from limitedstop_service.files.tables.ordering import (
    by_sequence,
    doubt_row_order,
    given_order,
    unknown_stop,
)
from limitedstop_service.files.tables.selection import cut_to_window
from limitedstop_service.files.tables.sheets import Row
from limitedstop_service.files.tables.table import Table, lines_of


def read_counts(table: Table, choices: Choices) -> Problem:
    cut_to_window(table, choices, by_trip=True)
    suffix = "" if {"boardings", "alightings"} <= table.roles.keys() else "_per_trip"
    roles = f"boardings{suffix}", f"alightings{suffix}"
    _clean(table, choices, roles)
    order, positions = _place_rows(table, choices, roles)
    ons, offs = (table.amounts(role) for role in roles)
    problem = Problem()
    counts = problem.demand.stop_counts
    for stop in order.ids:
        problem.corridor.stops.add(id=stop)
        counts.counts.add(stop=stop)

    if suffix and choices.trips is None:
        raise FileError(
            "the counts are averages for one trip; give the period's trips with --trips"
        )
    if suffix:
        table.note(f"the counts are averages for one trip, and are multiplied by {choices.trips}")
    scale = 1.0
    if "trip" in table.roles:
        problem.corridor.trips = len({table.cell(row, "trip") for row in table.rows})
        scale = 1.0 if suffix else _scale_to_trips(table, choices, problem.corridor.trips)
    rows_at = Counter(positions)
    loads: dict[int, float] = {}
    for row, position, on, off in zip(table.rows, positions, ons, offs, strict=True):
        factor = (choices.trips or 1) / rows_at[position] if suffix else scale
        counts.counts[position].boardings += on * factor
        counts.counts[position].alightings += off * factor
        _describe(problem.corridor.stops[position], table, row)
        if (load := _load(table, row, per_trip=bool(suffix))) is not None:
            # GTFS-ride gives the load on arrival unless its load_type is 1.
            on_arrival = "load" in table.roles and header_key(table.name("load")) == "loadcount"
            load += (on - off) * (on_arrival and table.cell(row, "load_type") != "1")
            loads[position] = loads.get(position, 0) + load * factor

    first, last = counts.counts[0], counts.counts[-1]
    if 0 in loads:
        counts.aboard_at_start = max(loads[0] - first.boardings, 0) + first.alightings
    if len(order.ids) - 1 in loads:
        counts.aboard_at_end = max(loads[len(order.ids) - 1], last.boardings)
    if not choices.trust_counts:
        for role, values in zip(roles, (ons, offs), strict=True):
            plausibility.refuse_wrapped(table, role, values)
        plausibility.refuse_unbalanced(table, counts, ons, offs)
    return problem


def _trip_of(table: Table, row: Row) -> tuple[str, str]:
    return table.cell(row, "trip"), table.cell(row, "date") if "trip" in table.roles else ""


def _clean(table: Table, choices: Choices, roles: tuple[str, str]) -> None:
    if "trip" in table.roles and {"sequence", "time"} & table.roles.keys():
        again = {row.line for row in repeats.exact_repeats(table.rows)}
        table.leave_out(lambda row: row.line in again, "exact repeats of earlier rows")
    on, off = ({row.line: table.number(row, role) or 0 for row in table.rows} for role in roles)
    # At an end of the list, no real stop has as many riders both on and off as all the others.
    totals = {
        row.line
        for rows in [table.rows, *repeats.grouped(table.rows, partial(_trip_of, table))]
        for row, others in ((rows[0], rows[1:]), (rows[-1], rows[:-1]))
        if all(repeats.is_sum_of(c[row.line], [c[each.line] for each in others]) for c in (on, off))
    }
    table.leave_out(lambda row: row.line in totals, "the sum of the other rows")
    if nameless := [row for row in table.rows if not table.stop(row, "stop")]:
        raise FileError(f"{lines_of(nameless)}: counts without a stop")

    def call(row: Row) -> tuple[object, ...]:
        return (
            table.stop(row, "stop"),
            _trip_of(table, row),
            table.cell(row, "sequence"),
            table.cell(row, "time"),
        )

    is_loop = len(table.rows) > 2 and len({call(row) for row in table.rows}) == len(table.rows) - 1
    if not (is_loop and call(table.rows[0]) == call(table.rows[-1])):
        repeats.ask_what_tells_apart(table, call, "stop")
    if "trip" not in table.roles and choices.stops is None:
        repeats.ask_about_separate_routes(table, on, off)
    elif "trip" in table.roles:
        repeats.ask_about_other_services(table)
        twice = [rows for rows in repeats.grouped(table.rows, call) if len(rows) > 1]
        if twice and "sequence" in table.roles:
            table.note(
                f"{lines_of([rows[1] for rows in twice])}: a call that is counted twice, and added"
            )


def _scale_to_trips(table: Table, choices: Choices, distinct: int) -> float:
    """The table may hold only some of the period's trips, or each on several days."""
    counted = repeats.grouped(table.rows, partial(_trip_of, table))
    fullest = max(map(len, counted))
    if partly := [rows[0] for rows in counted if len(rows) < fullest]:
        table.note(
            f"{len(partly)} trips have rows for only some stops, such as "
            f"{table.cell(partly[0], 'trip')!r}; they count as having no riders at the others"
        )
    trips = choices.trips or distinct
    if len(counted) == trips:
        return 1.0
    found = f"the table counts {len(counted)} trips, and the period has {trips}"
    if choices.is_scaled:
        table.note(f"{found}; only --scale changes the riders")
        return 1.0
    table.note(
        f"{found}, so the riders are multiplied by {trips / len(counted):.4g}; --scale sets another"
    )
    return trips / len(counted)


def _place_rows(
    table: Table, choices: Choices, roles: tuple[str, str]
) -> tuple[StopOrder, list[int]]:
    """The route, and each row's position on it."""
    stops = [table.stop(row, "stop") for row in table.rows]
    if choices.stops is None and "sequence" in table.roles:
        calls, places = by_sequence(table, [(row, "stop", "sequence") for row in table.rows])
        positions = [places[table.number(row, "sequence", signed=True)] for row in table.rows]
        if not {"trip", "time"} & table.roles.keys():
            _refuse_repeats(table, list(positions), "the same place in the sequence")
        return StopOrder(calls), positions
    if choices.stops is None:
        is_loop = len(stops) > 2 and stops[0] == stops[-1]
        _refuse_repeats(table, list(stops[:-1] if is_loop else stops), "no sequence column")
        if "sequence" not in choices.columns:
            on, off = ([table.number(row, role) or 0 for row in table.rows] for role in roles)
            doubt_row_order(table, on, off)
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
        visit = _trip_of(table, row), stop
        positions.append(calls_there[seen[visit] % len(calls_there)])
        seen[visit] += 1
    if len(set(positions)) < len(positions) and "trip" not in table.roles:
        table.note("rows of one stop are combined: totals add up, averages are averaged")
        repeats.note_repeats(table)
    if missing := [stop for at, stop in enumerate(order.ids) if at not in positions]:
        table.note(f"{len(missing)} stops have no row and so no riders: {', '.join(missing[:8])}")
    return order, positions


def _refuse_repeats(table: Table, keys: list[object], cause: str) -> None:
    first: dict[object, Row] = {}
    for row, key in zip(table.rows, keys, strict=False):
        if (earlier := first.setdefault(key, row)) is not row:
            raise FileError(
                f"stop {table.stop(row, 'stop')!r} is on lines {earlier.line} and {row.line}, with "
                f"{cause}, so the table seems to mix variants of the route. Pick one with --where "
                "COLUMN=VALUE, or give the order of the stops with --stops to combine them"
            )


def _load(table: Table, row: Row, per_trip: bool) -> float | None:
    """Riders aboard on leaving the stop, in the unit of the counts."""
    average = table.number(row, "load_per_trip", signed=True)
    if per_trip:
        return average
    trips = table.number(row, "counted_trips")
    return average * trips if average is not None and trips else table.number(row, "load", True)


def _describe(stop: Stop, table: Table, row: Row) -> None:
    streets = [table.cell(row, role) for role in ("name", "cross_street")]
    stop.name = " & ".join(street for street in streets if street and street != "NULL")
    for role in ("dwell_minutes", "run_minutes", "latitude", "longitude"):
        if (value := table.number(row, role, signed=True)) is not None:
            setattr(stop, role, value)
