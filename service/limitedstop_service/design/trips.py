"""A design's trips, and the bus that makes each."""

import math
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from limitedstop_service.design.naming import line_names
from limitedstop_service.model.lines import Design, RouteLine, RouteProblem
from limitedstop_service.model.route import BusType, Route
from limitedstop_service.model.schedule import Pattern, Schedule, Trip


class LineTrip(NamedTuple):
    """One way of a line's round trip. It is a deadhead if the line has no stops that way."""

    departure: float
    direction: int
    line: int
    bus: int  # from 0, through all of the design's lines
    id: str = ""  # in a schedule


def trips_between(design: Design, start: float, end: float) -> Iterator[LineTrip]:
    """A line's buses take its round trips in turn."""
    first_buses = accumulate((service.line.buses for service in design.services), initial=0)
    for number, (service, first_bus) in enumerate(zip(design.services, first_buses, strict=False)):
        for direction, departures in enumerate(service.departures):
            for place, time in enumerate(departures.tolist()):
                laps = (math.ceil((edge - time) / service.cycle - 1e-9) for edge in (start, end))
                for lap in range(*laps):
                    bus = first_bus + (lap * len(departures) + place) % service.line.buses
                    yield LineTrip(max(time + lap * service.cycle, start), direction, number, bus)


def as_scheduled(
    route: Route, problem: RouteProblem, design: Design, trips: Iterable[LineTrip]
) -> Iterator[Trip]:
    """Those of these trips that carry riders, each in the block of its bus."""
    names, forms = line_names(problem, design), {}
    for number, service in enumerate(design.services):
        for side, served in enumerate(service.line.served):
            if served.any():
                stops = tuple(route.directions[side].street_stops[served].tolist())
                minutes = np.append(service.leaving[side][served][:-1], service.run_minutes[side])
                forms[number, side] = Pattern(names[number], side, stops), minutes
    buses = [kind for service in design.services for kind in _buses_of(route, service.line)]
    for trip in trips:
        if (trip.line, trip.direction) in forms:
            pattern, minutes = forms[trip.line, trip.direction]
            yield Trip(
                pattern=pattern,
                departure=trip.departure,
                stop_minutes=minutes,
                places=buses[trip.bus].places,
                block=str(trip.bus + 1),
                id=trip.id,
                bus_type=buses[trip.bus].id,
            )


def repeating_schedule(
    route: Route, problem: RouteProblem, design: Design, extent: tuple[float, float]
) -> Schedule:
    """The design alone, with every trip that starts in `extent` on the running clock."""
    latest_joining = max(direction.running_clock[-1] for direction in route.directions)
    trips = trips_between(design, extent[0], extent[1] + latest_joining)
    return Schedule.of(as_scheduled(route, problem, design, trips))


def _buses_of(route: Route, line: RouteLine) -> list[BusType]:
    """In the order in which they follow each other. A mixed fleet has each type evenly spread."""
    if line.bus_type < len(route.fleet):
        return [route.fleet[line.bus_type]] * line.buses
    spread = sorted(
        ((bus + 0.5) / kind.buses, kind) for kind in route.fleet for bus in range(kind.buses)
    )
    return [spread[bus * len(spread) // line.buses][1] for bus in range(line.buses)]
