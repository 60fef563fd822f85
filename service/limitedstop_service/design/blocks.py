"""A design's trips, and the bus that makes each."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from limitedstop_service.model.route import Design


class Trip(NamedTuple):
    departure: float
    direction: int
    line: int
    bus: int  # among its line's


def trips_between(design: Design, start: float, end: float) -> Iterator[Trip]:
    """A line's buses take its round trips in turn. Empty runs are listed too."""
    for number, service in enumerate(design.services):
        for direction, departures in enumerate(service.departures):
            for place, time in enumerate(departures.tolist()):
                laps = (math.ceil((edge - time) / service.cycle - 1e-9) for edge in (start, end))
                for lap in range(*laps):
                    bus = (lap * len(departures) + place) % service.line.buses
                    yield Trip(max(time + lap * service.cycle, start), direction, number, bus)
