"""Boardings and alightings by stop."""

from collections import Counter

from limitedstop.v1.problem_pb2 import Problem, Stop
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.stop_ids import StopOrder
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.ordering import by_sequence, unknown_stop
from limitedstop_service.files.tables.sheets import Row
from limitedstop_service.files.tables.table import Table, lines_of


def read_counts(table: Table, choices: Choices) -> Problem:
    table.cut_to_window(choices, by_trip=True)
    if nameless := [row for row in table.rows if not table.stop(row, "stop")]:
        raise FileError(f"{lines_of(nameless)}: counts without a stop")
    order, positions = _place_rows(table, choices)
    problem = Problem()
    if "trip" in table.roles:
        problem.corridor.trips = len({table.cell(row, "trip") for row in table.rows})
    counts = problem.demand.stop_counts
    for stop in order.ids:
        problem.corridor.stops.add(id=stop)
        counts.counts.add(stop=stop)

    suffix = "" if {"boardings", "alightings"} <= table.roles.keys() else "_per_trip"
    if suffix and choices.trips is None:
        raise FileError(
            "the counts are averages for one trip; give the period's trips with --trips"
        )
    if suffix:
        table.note(f"the counts are averages for one trip, and are multiplied by {choices.trips}")
    rows_at = Counter(positions)
    loads: dict[int, float] = {}
    columns = table.amounts(f"boardings{suffix}"), table.amounts(f"alightings{suffix}")
    for row, position, on, off in zip(table.rows, positions, *columns, strict=True):
        factor = (choices.trips or 1) / rows_at[position] if suffix else 1
        counts.counts[position].boardings += on * factor
        counts.counts[position].alightings += off * factor
        _describe(problem.corridor.stops[position], table, row)
        if (load := _load(table, row, per_trip=bool(suffix))) is not None:
            loads[position] = loads.get(position, 0) + load * factor

    first, last = counts.counts[0], counts.counts[-1]
    if 0 in loads:
        counts.aboard_at_start = max(loads[0] - first.boardings, 0) + first.alightings
    if len(order.ids) - 1 in loads:
        counts.aboard_at_end = max(loads[len(order.ids) - 1], last.boardings)
    return problem


def _place_rows(table: Table, choices: Choices) -> tuple[StopOrder, list[int]]:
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
        return StopOrder(stops), list(range(len(stops)))

    order, seen, positions = StopOrder(choices.stops), Counter[tuple[str, str]](), []
    if "sequence" in table.roles:
        table.rows.sort(key=lambda row: table.number(row, "sequence", signed=True) or 0)
    for row in table.rows:
        stop = table.stop(row, "stop")
        if not (calls_there := order.positions(stop)):
            raise unknown_stop(row, stop)
        visit = table.cell(row, "trip"), stop
        positions.append(calls_there[seen[visit] % len(calls_there)])
        seen[visit] += 1
    if len(set(positions)) < len(positions) and "trip" not in table.roles:
        table.note("rows of one stop are combined: totals add up, averages are averaged")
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
