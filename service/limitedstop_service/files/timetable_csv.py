"""Trips as a table: a row for each, and a column for each stop, empty where it does not call."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from limitedstop.v1.planner_pb2 import SolveResponse
from limitedstop.v1.problem_pb2 import Corridor, Stop
from limitedstop.v1.route_pb2 import Riders, Route, RouteDesign
from limitedstop.v1.schedule_pb2 import Schedule
from limitedstop_service.api.requests.direction import stops_of
from limitedstop_service.api.requests.findings import Findings, given
from limitedstop_service.api.requests.route import read_route
from limitedstop_service.api.requests.schedule import read_schedule
from limitedstop_service.api.responses.schedule import schedule_message
from limitedstop_service.api.responses.stop_times import stop_minutes
from limitedstop_service.files.clock import format_time
from limitedstop_service.files.gtfs.export.runs import Run
from limitedstop_service.files.text import spreadsheet_csv
from limitedstop_service.model.route import DIRECTION_NAMES
from limitedstop_service.model.timetable import LIMITED, LOCAL


class Row(NamedTuple):
    labels: Sequence[object]
    calls: Mapping[tuple[int, str], float]  # seconds of the day, by direction and stop


class _RouteTrip(NamedTuple):
    block: int
    leaves: float  # minutes of the period, as are the others
    arrives: float
    line: str
    direction: int
    calls: Mapping[str, float]  # none on a deadhead


def of_plan(corridor: Corridor, response: SolveResponse, start: int) -> str:
    """From the plan alone, with its cycle beginning at `start` seconds."""
    lines, rows = stop_minutes(response), []
    for number, trip in enumerate(response.plan.timetable.trips, 1):
        leaves = start + 60 * trip.departure_minutes
        calls = {(0, stop): leaves + 60 * minutes for stop, minutes in lines[trip.line].items()}
        rows.append(Row((str(number), trip.line), calls))
    return _table(("trip_id", "service"), [(0, stop) for stop in corridor.stops], rows)


def of_runs(corridor: Corridor, trip_ids: Mapping[Run, str]) -> str:
    """A plan as it is exported to a feed."""
    rows = []
    for run in sorted(trip_ids, key=lambda run: run.departures[run.source.corridor][0]):
        along = run.source.corridor
        times = zip(corridor.stops, run.served[along], run.departures[along], strict=True)
        calls = {(0, stop.id): time for stop, is_served, time in times if is_served}
        rows.append(Row((trip_ids[run], LIMITED if run.limited else LOCAL), calls))
    return _table(("trip_id", "service"), [(0, stop) for stop in corridor.stops], rows)


def of_design(route: Route, design: RouteDesign, start: int) -> str:
    """Bus by bus, with the trips of today that stay. The outbound stops' columns come before the
    inbound, and side stops last."""
    staying = _other_trips(route, design.schedule, {trip.id: trip.block for trip in design.trips})
    types = {trip.block: trip.bus_type for trip in design.trips if trip.bus_type}
    trips = [*_planned_trips(design), *staying]
    return _of_route(route, trips, start, types if len(route.fleet) > 1 else {})


def of_today(route: Route, start: int) -> str:
    """The route's own schedule, in the form of `of_design`."""
    model = read_route(route, Riders(), Findings(), for_design=False)
    # Read as the service reads it, which fills in the stops, times and blocks that are left out.
    schedule = schedule_message(model, read_schedule(route.schedule, model, "", Findings()))
    return _of_route(route, list(_other_trips(route, schedule, {})), start, {})


def _planned_trips(design: RouteDesign) -> Iterator[_RouteTrip]:
    """A trip in a schedule has its own times, for its time of day."""
    lines = {line.id: line for line in design.lines}
    scheduled = {trip.id: trip for trip in design.schedule.trips}
    for trip in design.trips:
        line, leaves = lines[trip.line], trip.departure_minutes
        side = line.directions[trip.inbound]
        stops: Sequence[str] = stops_of(line, trip.inbound)
        minutes = side.stop_minutes
        if trip.id in scheduled:
            stops, minutes = scheduled[trip.id].stops, scheduled[trip.id].stop_minutes
        yield _RouteTrip(
            block=trip.block,
            leaves=leaves,
            arrives=leaves + (minutes[-1] if minutes else side.run_minutes),
            line=trip.line,
            direction=int(trip.inbound),
            calls={stop: leaves + own for stop, own in zip(stops, minutes, strict=True)},
        )


def _other_trips(
    route: Route, schedule: Schedule, planned: Mapping[str, int]
) -> Iterator[_RouteTrip]:
    """Those of the period that are not `planned`, whose blocks' numbers are given by trip."""
    period = given(route.directions[0].corridor, "period_minutes", 120)
    numbers = {trip.block: planned[trip.id] for trip in schedule.trips if trip.id in planned}
    last_number = max(planned.values(), default=0)
    for trip in schedule.trips:
        if trip.id not in planned and 0 <= (leaves := trip.departure_minutes) < period:
            if trip.block not in numbers:
                numbers[trip.block] = last_number = last_number + 1
            yield _RouteTrip(
                block=numbers[trip.block],
                leaves=leaves,
                arrives=leaves + trip.stop_minutes[-1],
                line=trip.line,
                direction=int(trip.inbound),
                calls={s: leaves + m for s, m in zip(trip.stops, trip.stop_minutes, strict=True)},
            )


def _of_route(route: Route, trips: list[_RouteTrip], start: int, types: Mapping[int, str]) -> str:
    """With a column for the blocks' `types` of bus, if there are any."""
    sides = list(enumerate(route.directions))
    stops = [(side, stop) for side, each in sides for stop in each.corridor.stops]
    stops += [(side, other.stop) for side, each in sides for other in each.side_stops]
    rows = []
    for trip in sorted(trips, key=lambda trip: (trip.block, trip.leaves)):
        direction = DIRECTION_NAMES[trip.direction] + ("" if trip.calls else " empty")
        ends = (format_time(start + 60 * minutes) for minutes in (trip.leaves, trip.arrives))
        calls = {(trip.direction, stop): start + 60 * time for stop, time in trip.calls.items()}
        kind = [types.get(trip.block, "")] if types else []
        rows.append(Row((trip.block, trip.line, direction, *ends, *kind), calls))
    labels = ("block", "line", "direction", "leaves", "arrives", *(["bus_type"] if types else []))
    return _table(labels, stops, rows)


def _table(labels: Sequence[str], stops: Sequence[tuple[int, Stop]], rows: Iterable[Row]) -> str:
    table: list[Sequence[object]] = [[*labels, *(stop.name or stop.id for _, stop in stops)]]
    for row in rows:
        times = (row.calls.get((side, stop.id)) for side, stop in stops)
        table.append([*row.labels, *("" if time is None else format_time(time) for time in times)])
    return spreadsheet_csv(table)
