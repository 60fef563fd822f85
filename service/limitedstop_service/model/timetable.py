"""A timetable that repeats, and what it means for riders."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats, Ints
from limitedstop_service.model.problem import Corridor

LOCAL, LIMITED = "local", "limited"


@dataclass(frozen=True, eq=False)
class Line:
    name: str
    served: Flags

    def leaving(self, corridor: Corridor) -> Floats:
        """Minutes from its first stop until it leaves each stop that it serves."""
        local = corridor.travel_minutes[0] + corridor.dwell
        local[0] = 0.0
        minutes: Floats = local - local[self.served.argmax()] - corridor.minutes_ahead(self.served)
        return minutes

    def run_minutes(self, corridor: Corridor) -> float:
        last = np.flatnonzero(self.served)[-1]
        return float(self.leaving(corridor)[last] - corridor.dwell[last])


class Calls(NamedTuple):
    """Every bus at every stop: minutes by stop and trip, read only where `served` is set."""

    served: Flags
    arrivals: Floats
    departures: Floats

    @staticmethod
    def joined(*parts: "Calls") -> "Calls":
        served, arrivals, departures = (np.hstack(each) for each in zip(*parts, strict=True))
        return Calls(served, arrivals, departures)

    def shifted(self, minutes: Floats | float) -> "Calls":
        return Calls(self.served, self.arrivals + minutes, self.departures + minutes)

    def of(self, trips: slice) -> "Calls":
        return Calls(self.served[:, trips], self.arrivals[:, trips], self.departures[:, trips])


@dataclass(frozen=True, eq=False)
class Timetable:
    cycle: float  # minutes after which it repeats
    lines: tuple[Line, ...]
    trip_lines: Ints
    departures: Floats  # from each trip's own first stop

    @staticmethod
    def all_stop(corridor: Corridor) -> "Timetable":
        """What every gain is measured against."""
        departures = np.linspace(0, corridor.period, corridor.trips, endpoint=False)
        local = Line(LOCAL, np.ones(corridor.size, np.bool_))
        return Timetable(corridor.period, (local,), np.zeros(corridor.trips, np.int64), departures)

    def calls(self, corridor: Corridor) -> Calls:
        served = np.stack([line.served for line in self.lines], axis=1).take(self.trip_lines, 1)
        leaving = np.stack([line.leaving(corridor) for line in self.lines], axis=1)
        departures = leaving.take(self.trip_lines, 1) + self.departures
        return Calls(served, departures - corridor.dwell[:, None], departures)

    def longest_gap(self, line: int) -> float:
        """The same at each of the line's stops; 0 if it has no trips."""
        own = np.sort(self.departures[self.trip_lines == line])
        return float(np.diff(own, append=own[0] + self.cycle).max()) if len(own) else 0.0


class Replay(NamedTuple):
    waits: Floats  # clock minutes of a rider, by origin and destination; infinite without a bus
    rides: Floats
    boardings: Floats  # of each trip
    loads: Floats  # by link and trip


class Overtaking(NamedTuple):
    """Between two stops that both trips serve."""

    trip: int
    overtaken: int
    after_stop: int
    before_stop: int
