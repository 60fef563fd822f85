"""Boardings and alightings by stop."""

from collections import Counter, defaultdict
from functools import partial

from limitedstop.v1.problem_pb2 import Problem, Stop
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.stop_ids import loose_id
from limitedstop_service.files.tables import cell_errors, plausibility, repeats, weekday_mean
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.columns import header_key
from limitedstop_service.files.tables.placing import load_of, place_rows
from limitedstop_service.files.tables.runs import run_of, runs_of
from limitedstop_service.files.tables.selection import cut_to_window
from limitedstop_service.files.tables.sheets import Row
from limitedstop_service.files.tables.table import Table, grouped, lines_of

_DESCRIBING = ("dwell_minutes", "run_minutes", "latitude", "longitude")


def read_counts(table: Table, choices: Choices) -> Problem:
    """The stops in their order with their counts, and the trips if the rows are by trip."""
    cut_to_window(table, choices, by_trip=True)
    _clean(table, choices)
    order, positions = place_rows(table, choices)
    ons, offs = (table.amounts(role) for role in table.rider_roles)
    problem = Problem()
    counts = problem.demand.stop_counts
    for stop in order.ids:
        problem.corridor.stops.add(id=stop)
        counts.counts.add(stop=stop)
    if "trip" in table.roles:
        problem.corridor.trips = _trips_in_a_day(table, choices)
    factors = _factors(table, choices, positions)
    for row, at, on, off, factor in zip(table.rows, positions, ons, offs, factors, strict=True):
        counts.counts[at].boardings += on * factor
        counts.counts[at].alightings += off * factor
        # A rare stop that is counted at a usual one does not give it its name.
        if choices.stops is not None or order.positions(table.stop(row, "stop")):
            _describe(problem.corridor.stops[at], table, row)

    first, last = counts.counts[0], counts.counts[-1]
    placed = list(zip(table.rows, factors, positions, strict=True))
    at_start = [(row, factor) for row, factor, at in placed if at == 0]
    at_end = [(row, factor) for row, factor, at in placed if at == len(order.ids) - 1]
    if (load := _departing_load(table, choices, at_start)) is not None:
        counts.aboard_at_start = max(load - first.boardings, 0) + first.alightings
    if (load := _departing_load(table, choices, at_end)) is not None:
        counts.aboard_at_end = max(load, last.boardings)
    at_ends = [row for row, _ in at_start + at_end]
    unread = table.errors_in(("load", "load_per_trip", "counted_trips"), at_ends)
    unread += table.errors_in(_DESCRIBING, table.rows)
    cell_errors.doubt_blanks(table.errors, unread, "are read as blank", table.note)
    if not choices.trust_counts:
        for role, values in zip(table.rider_roles, (ons, offs), strict=True):
            plausibility.refuse_wrapped(table, role, values)
        plausibility.doubt_unbalanced(table, counts, ons, offs)
    return problem


def _departing_load(table: Table, choices: Choices, rows: list[tuple[Row, float]]) -> float | None:
    """Of one stop's rows, each with its factor. Where a trip's rare stops are counted there too,
    it leaves with the load of the last."""
    loads: dict[tuple[str, str], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for row, factor in rows:
        if (load := load_of(table, row)) is None:
            continue
        # GTFS-ride gives the load on arrival unless its load_type is 1.
        is_gtfs_ride = "load" in table.roles and header_key(table.name("load")) == "loadcount"
        if is_gtfs_ride and table.cell(row, "load_type") != "1":
            on, off = (table.number(row, role) or 0 for role in table.rider_roles)
            load += on - off
        loads[run_of(table, choices, row)][loose_id(table.stop(row, "stop"))] += load * factor
    return sum([*by_stop.values()][-1] for by_stop in loads.values()) if loads else None


def _clean(table: Table, choices: Choices) -> None:
    visits = Counter(map(loose_id, choices.stops or ()))

    def call(row: Row) -> tuple[object, ...]:
        stop = table.stop(row, "stop")
        return (
            row.line if visits[loose_id(stop)] > 1 else stop,  # a loop calls there twice
            run_of(table, choices, row),
            table.cell(row, "sequence"),
            table.cell(row, "time"),
        )

    table.refuse_errors(["stop", "trip"], "an id")
    if "trip" in table.roles and {"sequence", "time"} & table.roles.keys():
        _leave_out_copies(table)
    if choices.weekday_mean:
        weekday_mean.leave_out_uncounted_runs(table, choices)
        if "trip" in table.roles:
            weekday_mean.leave_out_fragments(table, choices)
            weekday_mean.doubt_unmatched_trips(table, choices)
        else:
            weekday_mean.doubt_uncounted_stops(table)
    on, off = (
        {row.line: table.number(row, role) or 0 for row in table.rows} for role in table.rider_roles
    )
    _leave_out_sums(table, choices, on, off)
    if nameless := [row for row in table.rows if not table.stop(row, "stop")]:
        raise FileError(f"{lines_of(nameless)}: counts without a stop")

    is_loop = len(table.rows) > 2 and len({call(row) for row in table.rows}) == len(table.rows) - 1
    if not (is_loop and call(table.rows[0]) == call(table.rows[-1])):
        has_calls = "sequence" in table.roles and bool({"trip", "time"} & table.roles.keys())
        can_add = choices.stops is not None or has_calls
        repeats.ask_what_tells_apart(table, choices, call, "stop", can_add=can_add)
    if "trip" not in table.roles and choices.stops is None:
        repeats.ask_about_separate_routes(table, on, off)
    elif "trip" in table.roles:
        repeats.ask_about_other_services(table, choices)
        twice = [rows for rows in grouped(table.rows, call) if len(rows) > 1]
        if twice and "sequence" in table.roles:
            table.note(
                f"{lines_of([rows[1] for rows in twice])}: a call that is counted twice, and added"
            )


def _leave_out_copies(table: Table) -> None:
    """Where calls mostly repeat with other counts, as for each door, equal ones are chance."""
    roles = ("trip", "date", "stop", "sequence", "time")
    calls = grouped(table.rows, lambda row: tuple(table.cell(row, role) for role in roles))
    repeated = [{tuple(row.cells) for row in rows} for rows in calls if len(rows) > 1]
    differing = sum(len(versions) > 1 for versions in repeated)
    if differing > 1 and differing >= len(repeated) / 3:
        return
    again = {row.line for row in repeats.exact_repeats(table.rows)}
    table.leave_out(lambda row: row.line in again, "exact repeats of earlier rows")


def _leave_out_sums(
    table: Table, choices: Choices, on: dict[int, float], off: dict[int, float]
) -> None:
    """At an end of the list, no real stop has as many riders both on and off as all the others."""
    totals = {
        row.line
        for rows in [table.rows, *runs_of(table, choices)]
        for row, others in ((rows[0], rows[1:]), (rows[-1], rows[:-1]))
        if all(repeats.is_sum_of(c[row.line], [c[each.line] for each in others]) for c in (on, off))
    }
    if totals:
        # On a quiet trip a real stop can, but it is no sum on most of the others.
        busy = [row for row in table.rows if on[row.line] or off[row.line]]
        for rows in grouped(busy, partial(table.stop, role="stop")):
            lines = {row.line for row in rows}
            if table.stop(rows[0], "stop") and len(lines & totals) < len(lines) / 2:
                totals -= lines
    table.leave_out(lambda row: row.line in totals, "the sum of the other rows")


def _trips_in_a_day(table: Table, choices: Choices) -> int:
    runs = {run_of(table, choices, row) for row in table.rows}
    if not choices.weekday_mean:
        return len({trip for trip, _ in runs})
    # Ids may be new each day or with each schedule, so only days that share one are taken together.
    schedules: list[set[str]] = []
    for day in {day for _, day in runs}:
        own = {trip for trip, other in runs if other == day}
        joined = own.union(*(trips for trips in schedules if trips & own))
        schedules = [joined, *(trips for trips in schedules if not trips & own)]
    return max(map(len, schedules))


def _factors(table: Table, choices: Choices, positions: list[int]) -> list[float]:
    """What each row's counts are multiplied by, to give the riders of one period."""
    if table.is_per_trip:
        if choices.trips is None:
            raise FileError(
                "the counts are averages for one trip; give the period's trips with --trips"
            )
        table.note(f"the counts are averages for one trip, and are multiplied by {choices.trips}")
        rows_at = Counter(positions)
        return [choices.trips / rows_at[position] for position in positions]
    scale = 1.0
    if "trip" in table.roles:
        scale = _scale_to_trips(table, choices)
    elif "trip" not in choices.columns and (column := weekday_mean.trip_column(table)) is not None:
        name, counted = table.header[column], len(table.values(column))
        if choices.trips not in (None, counted) and not choices.is_scaled:
            table.doubt(
                f"column {name!r} has {counted} trips, and the period has {choices.trips}; "
                f"--column trip={name} scales the riders to those"
            )
    if choices.weekday_mean:
        weights = weekday_mean.day_weights(table, by_trip="trip" in table.roles)
        return [scale * weight for weight in weights]
    return [scale] * len(positions)


def _scale_to_trips(table: Table, choices: Choices) -> float:
    """The table may hold only some of the period's trips, or each on several days."""
    counted = runs_of(table, choices)
    fullest = max(map(len, counted))
    if partly := [rows[0] for rows in counted if len(rows) < fullest]:
        table.note(
            f"{len(partly)} trips have rows for only some stops, such as "
            f"{table.cell(partly[0], 'trip')!r}; they count as having no riders at the others"
        )
    distinct = len({table.cell(rows[0], "trip") for rows in counted})
    trips = choices.trips or _trips_in_a_day(table, choices)
    sample = distinct if choices.weekday_mean else len(counted)
    days = len({table.cell(rows[0], "date") for rows in counted})
    if choices.weekday_mean and choices.trips is None and len(counted) < trips * days:
        table.doubt(
            f"not every trip is counted each day, so the period may have more than the {trips} "
            "that the table shows; give their number with --trips or --gtfs"
        )
    if sample == trips:
        return 1.0
    found = f"the table counts {sample} trips, and the period has {trips}"
    if choices.is_scaled and not choices.weekday_mean:
        table.note(f"{found}; only --scale changes the riders")
        return 1.0
    message = f"{found}, so the riders are multiplied by {trips / sample:.4g}"
    if choices.weekday_mean:
        table.note(message)
    elif distinct > trips and days == 1:  # as when fewer trips are tried for the same riders
        table.doubt(f"{message}; --scale 1 keeps them all")
    else:
        table.note(f"{message}; --scale sets another")
    return trips / sample


def _describe(stop: Stop, table: Table, row: Row) -> None:
    streets = [table.cell(row, role) for role in ("name", "cross_street")]
    stop.name = " & ".join(street for street in streets if street and street != "NULL")
    for role in _DESCRIBING:
        if (value := table.number(row, role, signed=True)) is not None:
            setattr(stop, role, value)
