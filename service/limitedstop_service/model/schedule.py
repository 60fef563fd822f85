"""Explicit trips, each with its stops, its times and its bus."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from limitedstop_service.model.arrays import Floats


@dataclass(frozen=True)
class Pattern:
    """The stops at which some trips of a line call."""

    line: str
    direction: int
    stops: tuple[int, ...]  # their numbers in the direction, rising


class Trip(NamedTuple):
    """One journey of one bus in one direction."""

    pattern: Pattern
    departure: float  # minutes after the start of the period; negative before it
    stop_minutes: Floats  # from the departure until it leaves each stop, or reaches the last
    places: float
    block: str = ""  # one bus makes the trips of a block in turn; empty for a bus of its own
    id: str = ""
    bus_type: str = ""
    is_fixed: bool = False  # no plan may change it

    @property
    def run_minutes(self) -> float:
        return float(self.stop_minutes[-1])

    @property
    def arrival(self) -> float:
        return self.departure + self.run_minutes


class Duty(NamedTuple):
    """A time for which a block's bus is away on other routes."""

    id: str
    block: str
    start: float  # when the bus must be free, at the end of the block's trip before
    end: float  # when it is back, at the start of the block's trip after
    routes: str = ""


@dataclass(frozen=True, eq=False)
class Schedule:
    """The trips of a period, and those before and after it that its riders and buses meet."""

    trips: tuple[Trip, ...]  # by departure
    # Its times are published ones, at which an early bus is held. Otherwise they come from a
    # formula, and a bus is held to its line's mean time.
    is_published: bool = False
    # It repeats, and so is not published, but an early bus is held to its own times all the same.
    has_own_times: bool = False
    # By direction, if there are any: stops whose riders walk to another, though nobody else may.
    closed_stops: tuple[frozenset[int], ...] = ()
    duties: tuple[Duty, ...] = ()

    @staticmethod
    def of(trips: Iterable[Trip], *, is_published: bool = False) -> "Schedule":
        """From trips in any order."""
        return Schedule(tuple(sorted(trips, key=lambda trip: trip.departure)), is_published)

    def with_trips(self, trips: Iterable[Trip]) -> "Schedule":
        return replace(self, trips=Schedule.of(trips).trips)

    @cached_property
    def by_pattern(self) -> dict[Pattern, list[Trip]]:
        """The trips of each pattern, by departure."""
        groups: dict[Pattern, list[Trip]] = {}
        for trip in self.trips:
            groups.setdefault(trip.pattern, []).append(trip)
        return groups

    @cached_property
    def blocks(self) -> list[list[Trip]]:
        """The trips of each bus, by departure. A trip without a block is a list of its own."""
        groups: dict[str | int, list[Trip]] = {}
        for number, trip in enumerate(self.trips):
            groups.setdefault(trip.block or number, []).append(trip)
        return list(groups.values())

    def leaving_in(self, period: float) -> list[Trip]:
        """The trips that leave their first stop in the period."""
        return [trip for trip in self.trips if 0 <= trip.departure < period]
