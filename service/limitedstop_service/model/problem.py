"""A validated problem. Stops are numbered from 0, and link `i` joins stops `i` and `i + 1`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats

Pair = tuple[int, int]

# Riders by which a link may exceed its places, so that rounding never overloads a full bus.
LOAD_TOLERANCE = 1e-6
# Of all riders: by how much a sum of them may be off.
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Corridor:
    stop_ids: tuple[str, ...]
    dwell: Floats  # minutes, one for each stop
    run: Floats  # minutes, one for each link
    period: float = 120.0
    trips: int = 24
    capacity: float = 80.0
    express_savings: Mapping[Pair, float] = field(default_factory=dict)
    # What a stop costs when a bus does stop, where `dwell` is that times the chance of stopping.
    full_dwell: Floats | None = None

    @property
    def size(self) -> int:
        return len(self.stop_ids)

    @property
    def halt(self) -> Floats:
        """What each stop costs a bus that halts there."""
        return self.dwell if self.full_dwell is None else self.full_dwell

    @cached_property
    def dwell_between(self) -> Floats:
        """Summed dwell strictly between two stops, by origin and destination."""
        through = np.cumsum(self.dwell)
        before = np.concatenate(([0.0], through[:-1]))
        return np.triu(before[None, :] - through[:, None], 1)

    @cached_property
    def travel_minutes(self) -> Floats:
        """In-vehicle time on the local, by origin and destination."""
        position = np.concatenate(([0.0], np.cumsum(self.run)))
        running: Floats = np.triu(position[None, :] - position[:, None], 1)
        return running + self.dwell_between

    @cached_property
    def segment_savings(self) -> Floats:
        """The paper's c_ij: what running from i to j without a stop saves."""
        savings = self.dwell_between.copy()
        for segment, minutes in self.express_savings.items():
            savings[segment] = minutes
        return savings

    @cached_property
    def most_saved(self) -> Floats:
        """No less than any choice of stops saves, by origin and destination."""
        bonuses = np.maximum(self.segment_savings - self.dwell_between, 0)
        # Of all the segments that start at the origin or later, and end by the destination.
        inside = bonuses[::-1].cumsum(axis=0)[::-1].cumsum(axis=1)
        saved: Floats = np.minimum(self.dwell_between + inside, self.travel_minutes)
        return saved

    def minutes_ahead(self, served: Flags) -> Floats:
        """The limited's gain on a local at each served stop; 0 at the others."""
        calls = np.flatnonzero(served)
        ahead = np.zeros(self.size)
        ahead[calls[1:]] = np.cumsum(self.segment_savings[calls[:-1], calls[1:]])
        return ahead


@dataclass(frozen=True)
class Parameters:
    wait_weight: float = 1.0
    elasticity: float = -0.5
    wait_factor: float = 0.5
    pair_sensitivities: Mapping[Pair, float] = field(default_factory=dict)
    frequency_aware_split: bool = False
    best_bus: bool = False  # in a timetable, riders take the bus that costs least, not the first


@dataclass(frozen=True)
class Rules:
    """Running end to end is written as two must-serve stops."""

    must_serve: frozenset[int] = frozenset()
    must_skip: frozenset[int] = frozenset()
    min_limited_trips: int = 0
    max_limited_trips: int | None = None
    max_local_headway: float | None = None
    max_limited_headway: float | None = None
    even_headways: bool = False

    def longest_gaps(
        self, cycle: float, local_trips: int, limited_trips: int
    ) -> tuple[float, float]:
        """That a timetable may have between two locals, and between two limiteds."""
        local, limited = (
            min(rule or math.inf, cycle / trips if self.even_headways and trips else math.inf)
            for rule, trips in (
                (self.max_local_headway, local_trips),
                (self.max_limited_headway, limited_trips),
            )
        )
        return local, limited

    def allows_trips(self, corridor: Corridor, limited_trips: int) -> bool:
        def within(headway: float | None, trips: int) -> bool:
            return headway is None or corridor.period <= headway * trips * (1 + 1e-12)

        return (
            limited_trips >= self.min_limited_trips
            and (self.max_limited_trips is None or limited_trips <= self.max_limited_trips)
            and within(self.max_local_headway, corridor.trips - limited_trips)
            and (limited_trips == 0 or within(self.max_limited_headway, limited_trips))
        )


class Split(NamedTuple):
    """What follows from the number of limited-stop trips alone. Waits are weighted minutes."""

    natural_share: float  # phi: riders who take the first bus and find it a limited
    local_wait: float  # D: extra wait of a rider left with the local only
    hold_out_wait: float  # E: extra wait of a rider who holds out for the limited
    hold_out_threshold: float  # saving that tempts nobody: E if the split is frequency-aware
    hold_out_cap: float  # the most who can hold out: 1 - phi
    limited_places: float
    local_places: float


@dataclass(frozen=True, eq=False)
class Problem:
    corridor: Corridor
    riders: Floats  # by origin and destination; zero on and below the diagonal
    parameters: Parameters = Parameters()
    rules: Rules = Rules()

    @cached_property
    def sensitivity(self) -> Floats:
        """The paper's `a`: the share who hold out per minute saved, by origin and destination."""
        minutes = self.corridor.travel_minutes
        # A ride that takes no time saves none, so its value is never used.
        rates = np.divide(
            abs(self.parameters.elasticity),
            minutes,
            out=np.zeros_like(minutes),
            where=minutes > 1e-9,
        )
        for pair, rate in self.parameters.pair_sensitivities.items():
            rates[pair] = rate
        return rates

    @cached_property
    def load(self) -> Floats:
        """Riders on each link over the period."""
        return link_loads(self.riders)

    @cached_property
    def places(self) -> float:
        """On one bus. Today's load may pass the capacity by `LOAD_TOLERANCE`, and must fit."""
        return float(max(self.corridor.capacity, self.load.max() / self.corridor.trips))

    @cached_property
    def frequencies(self) -> tuple[int, ...]:
        """The numbers of limited-stop trips, from 1 up, that the rules allow."""
        corridor = self.corridor
        return tuple(f for f in range(1, corridor.trips) if self.rules.allows_trips(corridor, f))

    @property
    def may_change_nothing(self) -> bool:
        return self.rules.allows_trips(self.corridor, 0)

    def split(self, limited_trips: int) -> Split:
        """For 1 to `trips - 1` limited-stop trips."""
        corridor, parameters = self.corridor, self.parameters
        local_trips = corridor.trips - limited_trips
        wait = parameters.wait_weight * parameters.wait_factor * corridor.period
        hold_out_wait = wait * (1 / limited_trips - 1 / corridor.trips)
        return Split(
            natural_share=limited_trips / corridor.trips,
            local_wait=wait * (1 / local_trips - 1 / corridor.trips),
            hold_out_wait=hold_out_wait,
            hold_out_threshold=hold_out_wait if parameters.frequency_aware_split else 0.0,
            hold_out_cap=1 - limited_trips / corridor.trips,
            limited_places=limited_trips * self.places,
            local_places=local_trips * self.places,
        )


def link_loads(riders: Floats) -> Floats:
    """Riders on each link, from riders by origin and destination."""
    loads: Floats = np.cumsum(riders.sum(axis=1) - riders.sum(axis=0))[:-1]
    return np.maximum(loads, 0.0)
