"""One departure as it will be published."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from limitedstop_service.files.gtfs.feed import Record
from limitedstop_service.files.gtfs.places import kilometres
from limitedstop_service.files.gtfs.timetable import Departure
from limitedstop_service.model.arrays import Flags, Floats
from limitedstop_service.model.timetable import Calls

# Where stops have no places, a bus is taken to need this much of its scheduled time to drive.
_DRIVING_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Run:
    """Arrays have an entry for each of the source's calls, in seconds of the selected day."""

    source: Departure
    limited: bool  # it passes stops that it does not serve, so riders must be able to tell
    served: Flags
    arrivals: Floats
    departures: Floats
    # Of a design's trip: its line, the number of its bus, and whether it turns before the end. A
    # trip of today has a bus only if it gets a new block.
    line: str = ""
    bus: int = 0
    ends_short: bool = False
    route_name: str | None = None  # of a limited that takes the place of another route's trips

    @staticmethod
    def unchanged(source: Departure) -> "Run":
        everywhere = np.ones(len(source.calls), np.bool_)
        return Run(source, False, everywhere, source.arrivals, source.departures)

    @property
    def is_changed(self) -> bool:
        if self.limited or self.bus or not self.served.all():
            return True
        return bool(np.abs(self.departures - self.source.departures).max() > 0.5)

    @property
    def keeps_its_run_times(self) -> bool:
        return not self.limited and bool(np.ptp(self.departures - self.source.departures) < 0.5)

    @property
    def start(self) -> float:
        return float(self.departures[self.served][0])

    @property
    def end(self) -> float:
        return float(self.arrivals[self.served][-1])

    def shifted(self, seconds: float) -> "Run":
        return replace(self, arrivals=self.arrivals + seconds, departures=self.departures + seconds)


def calls_of(runs: list[Run], stops: int) -> Calls:
    def table(name: str) -> Floats:
        columns = [getattr(run, name)[run.source.corridor] for run in runs]
        return np.array(columns, np.float64).reshape(len(runs), stops).T

    return Calls(table("served") > 0, table("arrivals") / 60, table("departures") / 60)


def running_ahead(
    source: Departure, served: Flags, ahead: Floats, stops: dict[str, Record], top_speed: float
) -> Run:
    """The trip with only these calls of the corridor, each so many minutes earlier than today
    as far as the bus can drive that."""
    calls, gained = _along_the_trip(source, served, np.round(60 * ahead))
    if served.all() and not gained.any():
        return Run.unchanged(source)
    arrivals, departures = source.arrivals - gained, source.departures - gained
    kept = np.flatnonzero(calls).tolist()
    for last, call in pairwise(kept):
        scheduled = source.arrivals[call] - source.departures[last]
        path = source.pattern[last : call + 1]
        least = driving_seconds(path, scheduled, source.rounding, stops, top_speed)
        delay = max(0.0, np.ceil(departures[last] + least - arrivals[call] - 1e-6))
        arrivals[call] += delay
        departures[call] += delay
    return Run(source, False, calls, arrivals, departures)


def plain_limited(source: Departure, served: Flags, ahead: Floats) -> Run:
    """The same as a limited, held back only so that its times never run backwards."""
    calls, gained = _along_the_trip(source, served, 60 * ahead)
    times = np.stack([source.arrivals - gained, source.departures - gained], axis=1).round()
    times[calls] = np.maximum.accumulate(times[calls].ravel()).reshape(-1, 2)
    return Run(source, limited=True, served=calls, arrivals=times[:, 0], departures=times[:, 1])


def _along_the_trip(source: Departure, served: Flags, seconds: Floats) -> tuple[Flags, Floats]:
    """Beyond the corridor, a trip makes every call and keeps the seconds that it has gained."""
    calls, gained = np.ones(len(source.calls), np.bool_), np.zeros(len(source.calls))
    calls[source.corridor], gained[source.corridor] = served, seconds
    gained[source.corridor.stop :] = seconds[served][-1]
    return calls, gained


def driving_seconds(
    path: tuple[str, ...],
    scheduled: float,
    rounding: float,
    stops: dict[str, Record],
    top_speed: float,
) -> float:
    """The least time along these stops, from the straight lines between them. A schedule that is
    faster even after its `rounding` shows that the road allows more than `top_speed`."""
    lengths = [kilometres(stops.get(one), stops.get(other)) for one, other in pairwise(path)]
    if None in lengths:
        return scheduled * _DRIVING_SHARE
    return min(scheduled + rounding, 3600 * sum(filter(None, lengths)) / top_speed)
