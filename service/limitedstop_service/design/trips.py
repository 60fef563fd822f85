"""A design's trips, and the bus that makes each."""

import math
from collections.abc import Iterable, Iterator, Sequence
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
    stop_minutes: tuple[float, ...] = ()  # where they are not its line's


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
    buses = bus_types(route, [service.line for service in design.services])
    for trip in trips:
        if (trip.line, trip.direction) in forms:
            pattern, minutes = forms[trip.line, trip.direction]
            yield Trip(
                pattern=pattern,
                departure=trip.departure,
                stop_minutes=np.array(trip.stop_minutes) if trip.stop_minutes else minutes,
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


def bus_types(route: Route, lines: Sequence[RouteLine]) -> list[BusType]:
    """Of each bus, line by line, in the order in which they follow each other. A line of the mixed
    fleet has each type evenly spread, as far as the lines before it have left any."""
    spread = sorted(
        ((bus + 0.5) / kind.buses, kind) for kind in route.fleet for bus in range(kind.buses)
    )
    whole, left, kinds = [kind for _, kind in spread], list[BusType](), []
    for line in lines:
        if line.bus_type < len(route.fleet):
            kinds += [route.fleet[line.bus_type]] * line.buses
            continue
        left = left if len(left) >= line.buses else whole
        taken = [bus * len(left) // line.buses for bus in range(line.buses)]
        kinds += [left[place] for place in taken]
        left = [left[place] for place in sorted(set(range(len(left))) - set(taken))]
    return kinds
