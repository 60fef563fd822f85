"""A schedule message to the model."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from limitedstop.v1 import schedule_pb2
from limitedstop_service.api.requests import limits
from limitedstop_service.api.requests.direction import numbers_of
from limitedstop_service.api.requests.findings import Findings, quoted
from limitedstop_service.api.requests.route import require_distances
from limitedstop_service.api.requests.rules import positions
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.blocks import Deadheads, unused_names, with_blocks
from limitedstop_service.model.route import DIRECTION_NAMES, Direction, Route
from limitedstop_service.model.schedule import Duty, Pattern, Schedule, Trip

_USUAL_PLACES = 80.0
# An empty bus may know a quicker way than the street, but not one that takes under this share.
_QUICKEST_DEADHEAD = 0.4


def read_schedule(
    message: schedule_pb2.Schedule, route: Route, field: str, found: Findings
) -> Schedule:
    """With an id and a block for every trip. Raises what it finds."""
    found.count(message.trips, f"{field}.trips", 1, limits.MAX_SCHEDULED_TRIPS)
    found.raise_errors()
    reader = _TripReader(route, found)
    read = [
        reader.trip(each, f"{field}.trips[{index}]") for index, each in enumerate(message.trips)
    ]
    first: dict[str, int] = {}
    for index, each in enumerate(message.trips):
        if each.id and first.setdefault(each.id, index) != index:
            text = f"{quoted(each.id)} is also the id of trips[{first[each.id]}]"
            found.error("REPEATED", f"{field}.trips[{index}].id", text)
    duties = _duties(message, set(first), f"{field}.duties", found)
    names = unused_names("trip", [*first, *(duty.id for duty in duties)])
    trips = [trip if trip.id else trip._replace(id=next(names)) for trip in read if trip]
    schedule = Schedule.of(trips, is_published=True)
    closed = _closed_stops(message, route, field, found)
    schedule = replace(schedule, closed_stops=closed, duties=duties)
    if (patterns := len(schedule.by_pattern)) > limits.MAX_PATTERNS:
        text = f"has {patterns:,} different lists of stops; {limits.MAX_PATTERNS} is the most"
        found.error("TOO_LARGE", f"{field}.trips", text)
    found.raise_errors()
    _warn_about_overlaps(schedule, field, found)
    _warn_about_deadheads(route, schedule, field, found)
    return with_blocks(route, schedule)


def routes_of_duties(message: schedule_pb2.Schedule) -> list[str]:
    """The other routes that its buses work, each once."""
    return list(dict.fromkeys(name for duty in message.duties for name in duty.routes.split(", ")))


def _duties(
    message: schedule_pb2.Schedule, taken: set[str], field: str, found: Findings
) -> tuple[Duty, ...]:
    """`taken` are the trips' ids."""
    found.count(message.duties, field, 0, limits.MAX_SCHEDULED_TRIPS)
    duties, furthest = [], limits.TWO_WEEKS
    for index, each in enumerate(message.duties[: limits.MAX_SCHEDULED_TRIPS]):
        path = f"{field}[{index}]"
        for name in ("id", "block", "routes"):
            found.text(getattr(each, name), f"{path}.{name}")
        if not (each.id and each.block):
            found.error("MISSING", path, "a duty needs an id and a block")
        elif each.id in taken:
            text = f"{quoted(each.id)} is also the id of a trip or of another duty"
            found.error("REPEATED", f"{path}.id", text)
        taken.add(each.id)
        start = found.number(each.start_minutes, f"{path}.start_minutes", -furthest, furthest)
        end = found.number(each.end_minutes, f"{path}.end_minutes", start, furthest)
        duties.append(Duty(each.id, each.block, start, end, routes=each.routes))
    return tuple(duties)


def _closed_stops(
    message: schedule_pb2.Schedule, route: Route, field: str, found: Findings
) -> tuple[frozenset[int], ...]:
    closed = []
    for side, name in enumerate(f"closed_{each}_stops" for each in DIRECTION_NAMES):
        numbers = {}
        if side < len(route.directions):
            direction = route.directions[side]
            numbers = {i: n for i, n in numbers_of(direction).items() if direction.on_street[n]}
        closed.append(
            frozenset(positions(getattr(message, name), numbers, f"{field}.{name}", found))
        )
        if closed[side]:
            require_distances(route, f"{field}.{name}", found)
    return tuple(closed[: len(route.directions)])


class _TripReader:
    def __init__(self, route: Route, found: Findings) -> None:
        self._route, self._found = route, found
        self._stops = [numbers_of(direction) for direction in route.directions]
        self._places = {kind.id: kind.places for kind in route.fleet}
        self._places[""] = route.fleet[0].places if route.fleet else _USUAL_PLACES

    def trip(self, message: schedule_pb2.ScheduledTrip, path: str) -> Trip | None:
        """None if it has an error."""
        found, side, errors = self._found, int(message.inbound), self._found.error_count
        for name in ("id", "line", "block"):
            found.text(getattr(message, name), f"{path}.{name}")
        furthest = limits.TWO_WEEKS
        found.number(message.departure_minutes, f"{path}.departure_minutes", -furthest, furthest)
        if message.bus_type not in self._places:
            text = f"the fleet has no {quoted(message.bus_type)}"
            found.error("UNKNOWN_BUS_TYPE", f"{path}.bus_type", text)
        if side >= len(self._stops):
            found.error("CONTRADICTORY_ROUTE", f"{path}.inbound", "the route has one direction")
            return None
        direction = self._route.directions[side]
        stops = tuple(direction.street_stops.tolist())
        if message.stops:
            stops = self._calls(message, self._stops[side], path)
        if found.error_count > errors:
            return None
        pattern = Pattern(line=message.line, direction=side, stops=stops)
        return Trip(
            pattern=pattern,
            departure=message.departure_minutes,
            stop_minutes=self._times(message, direction, pattern, f"{path}.stop_minutes"),
            places=self._places[message.bus_type],
            block=message.block,
            id=message.id,
            bus_type=message.bus_type,
            is_fixed=message.fixed or not direction.keeps_to_street(pattern),
        )

    def _calls(
        self, message: schedule_pb2.ScheduledTrip, numbers: Mapping[str, int], path: str
    ) -> tuple[int, ...]:
        calls = tuple(numbers.get(stop, -1) for stop in message.stops)
        if -1 in calls:
            index = calls.index(-1)
            name = DIRECTION_NAMES[message.inbound]
            text = f"the {name} direction has no stop {quoted(message.stops[index])}"
            self._found.error("UNKNOWN_STOP", f"{path}.stops[{index}]", text)
        elif len(calls) < 2:
            self._found.error("OUT_OF_RANGE", f"{path}.stops", "a trip needs at least 2 stops")
        elif backward := [n for n, (one, other) in enumerate(pairwise(calls), 1) if other <= one]:
            later, earlier = (quoted(message.stops[backward[0] - step]) for step in (0, 1))
            text = f"{later} does not come after {earlier} in the order of travel"
            self._found.error("BACKWARD_PAIR", f"{path}.stops[{backward[0]}]", text)
        return calls

    def _times(
        self, message: schedule_pb2.ScheduledTrip, direction: Direction, pattern: Pattern, path: str
    ) -> Floats:
        minutes, calls = np.array(message.stop_minutes, np.float64), len(pattern.stops)
        if not len(minutes):
            if direction.keeps_to_street(pattern):
                return direction.planned_minutes(pattern.stops)
            self._found.error("MISSING", path, "a trip with a side stop needs its times")
        elif len(minutes) != calls:
            text = f"must list {calls}, one for each stop, but lists {len(minutes):,}"
            self._found.error("OUT_OF_RANGE", path, text)
        elif not (np.abs(minutes) <= limits.TWO_WEEKS).all():
            self._found.error("OUT_OF_RANGE", path, f"must be from 0 to {limits.TWO_WEEKS:,.0f}")
        elif minutes[0] != 0:
            text = f"must start at 0, as they count from the departure, but start at {minutes[0]:g}"
            self._found.error("OUT_OF_RANGE", path, text)
        elif (np.diff(minutes) < 0).any():
            index = int((np.diff(minutes) < 0).argmax()) + 1
            self._found.error("OUT_OF_RANGE", f"{path}[{index}]", "is before the time above it")
        return minutes


def _warn_about_overlaps(schedule: Schedule, field: str, found: Findings) -> None:
    overlaps = [
        (before, after)
        for block in schedule.blocks
        for before, after in pairwise(block)
        if after.departure < before.arrival - 1e-6
    ]
    if overlaps:
        before, after = overlaps[0]
        text = (
            f"{len(overlaps):,} trips are due to leave before their bus ends its trip before, and "
            f"so leave late; the first is {quoted(after.id)}, after {quoted(before.id)} in the "
            f"block {quoted(after.block)}"
        )
        found.warn("BLOCK_OVERLAPS", field, text)


def _warn_about_deadheads(route: Route, schedule: Schedule, field: str, found: Findings) -> None:
    deadheads = Deadheads(route)
    hurried = [
        (before, after)
        for block in schedule.blocks
        for before, after in pairwise(block)
        if 0
        <= after.departure - before.arrival
        < _QUICKEST_DEADHEAD * deadheads.between(before, after)
    ]
    if hurried:
        before, after = hurried[0]
        text = (
            f"{len(hurried):,} trips start too far from where their bus ends its trip before, and "
            f"the simulation takes it there on time. For the first, {quoted(after.id)}, it has "
            f"{after.departure - before.arrival:.1f} minutes, where the street takes "
            f"{deadheads.between(before, after):.1f}"
        )
        found.warn("DEADHEAD_TOO_SHORT", field, text)
