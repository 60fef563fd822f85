"""Observed stop visits: one for each trip and stop."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats, Ints


class Timing(Enum):
    """What a visit's time is."""

    ARRIVAL = auto()
    DEPARTURE = auto()
    BOTH = auto()
    UNKNOWN = auto()  # one of the first two


@dataclass(frozen=True, eq=False)
class Visits:
    """Listed trip by trip, in the order of travel. Times are seconds of the service day, and NaN
    stands for a time or a count that is not known."""

    trips: Ints  # by visit, numbered from 0 without gaps; the next seven are by visit too
    stops: Ints  # its place in `stop_ids`
    arrivals: Floats
    departures: Floats  # the same as the arrivals, where a visit has one time
    boardings: Floats
    alightings: Floats | None
    scheduled: Floats | None  # its time in the timetable
    headways: Floats | None  # since the bus before
    days: Ints  # by trip, as are the next two
    labels: Ints  # the same for trips with one id
    services: Ints  # its place in `service_names`
    stop_ids: list[str]
    service_names: list[tuple[str, str]]  # a route and a direction; either may be empty
    timing: Timing
    has_clock: bool = True  # otherwise times count from each trip's start

    @property
    def trip_count(self) -> int:
        return len(self.days)

    @cached_property
    def firsts(self) -> Ints:
        """By trip, and one more: its first visit."""
        return np.searchsorted(self.trips, np.arange(self.trip_count + 1))

    def of_trips(self, trips: Ints) -> Ints:
        """The visits of these trips, in their order."""
        sizes = np.diff(self.firsts)[trips]
        shifts = self.firsts[trips] - (sizes.cumsum() - sizes)
        rows: Ints = np.repeat(shifts, sizes) + np.arange(sizes.sum())
        return rows

    @cached_property
    def starts(self) -> Floats:
        """By trip: its first time that is sure to be after any layover."""
        times = self.departures.copy()
        if self.timing in (Timing.ARRIVAL, Timing.UNKNOWN):
            times[self.firsts[:-1]] = np.nan
        starts: Floats = np.fmin.reduceat(times, self.firsts[:-1])
        return starts

    @cached_property
    def hours(self) -> Ints:
        """By trip: the hour in which it starts; 0 without a clock."""
        hours: Ints = (np.nan_to_num(self.starts) // 3600).astype(np.int64) * self.has_clock
        return hours

    @cached_property
    def halts(self) -> Flags:
        """By visit: whether someone is known to board or alight."""
        if self.alightings is None:
            return self.boardings > 0
        return (self.boardings > 0) | (self.alightings > 0)

    @cached_property
    def is_counted(self) -> Flags:
        """By visit: whether its riders are known."""
        riders = self.boardings if self.alightings is None else self.boardings + self.alightings
        return ~np.isnan(riders)

    @cached_property
    def is_under_way(self) -> Flags:
        """By visit: whether it is neither the first nor the last of its trip."""
        is_inner = np.ones(len(self.trips), np.bool_)
        is_inner[self.firsts[:-1]] = is_inner[self.firsts[1:] - 1] = False
        return is_inner

    @cached_property
    def trip_boardings(self) -> Floats:
        """By trip: those that are known."""
        totals: Floats = np.add.reduceat(np.nan_to_num(self.boardings), self.firsts[:-1])
        return totals

    @cached_property
    def lists_only_halts(self) -> bool:
        """Some counters write a row, or a time, only where the doors open."""
        is_timed = ~np.isnan(self.arrivals) & self.is_counted & self.is_under_way
        return bool(is_timed.any() and self.halts[is_timed].mean() > 0.99)
