"""How buses and riders behave in a simulation, and what it finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.assumptions import Assumptions
from limitedstop_service.model.schedule import Pattern
from limitedstop_service.model.statistics import Estimate


@dataclass(frozen=True)
class Conditions:
    stops_only_for_riders: bool = True
    boarding_seconds: float = 2.75
    alighting_seconds: float = 1.75
    run_time_variation: float = 0.2
    dispatch_variation: float = 1.0  # minutes
    overtaking: bool = True
    hold_stops: frozenset[int] = frozenset()
    group_size: float = 1.0
    runs: int = 200
    seed: int = 0
    walk_per_stop: float | None = None  # weighted minutes
    run_time_correlation: float = 0.0  # between the logarithms of two links' times on one trip
    waiting_share: float = 0.0  # of riders, who let a bus go by for one with fewer calls
    # By direction and stop id: halts that take the place of the route's, and leave today's time
    # from end to end as it is.
    halt_minutes: tuple[Mapping[str, float], ...] = ()
    # The run times are measured driving times, and are not scaled to any time from end to end.
    has_measured_driving: bool = False
    assumptions: Assumptions = field(default_factory=Assumptions)


@dataclass(frozen=True, eq=False)
class LineOutcome:
    """Means over the runs, for the trips of one pattern that start in the period."""

    pattern: Pattern
    trips: float
    riders: float  # who board, from a transfer too
    run_minutes: float
    slow_run_minutes: float  # the 90th percentile
    run_deviation_minutes: float
    stop_minutes: Floats  # at each call: from leaving the first to leaving it, or reaching the last
    stopping_shares: Floats  # of its buses, at each call
    fullest_loads: Floats  # with which a run's fullest bus leaves each call
    late_start_minutes: float
    held_minutes: float  # of a trip, at all its timepoints
    # What the schedule leaves a bus before its next trip, after the simulated run and any deadhead.
    layover_minutes: float | None  # None where no trip has a next one
    is_other_route: bool = False


@dataclass(frozen=True, eq=False)
class ServiceOutcome:
    """Means over the runs, for the riders of one period."""

    riders: float
    stranded: float  # who had no bus by the end of the simulation
    left_behind: float  # by a full bus, at least once
    transfers: float
    rider_minutes: float  # weighted
    mean_wait: float
    long_wait: float  # the 95th percentile
    mean_ride: float
    headway_variation: float
    bunched_share: float
    walked: float
    lines: tuple[LineOutcome, ...]
    # By direction, origin and destination: the riders, and all their weighted minutes.
    pair_riders: tuple[Floats, ...] = ()
    pair_minutes: tuple[Floats, ...] = ()


@dataclass(frozen=True, eq=False)
class Outcome:
    """One direction's timetable against all-stop service."""

    gain: Estimate
    runs: int
    run_time_scale: float
    is_scaled: bool  # to keep today's time from end to end
    today: ServiceOutcome
    planned: ServiceOutcome


@dataclass(frozen=True)
class BreakEven:
    """The least of the changes tried at which a limited pays; None where none did."""

    demand_scale: float | None
    trips: int | None  # that this demand needs
    dwell_scale: float | None
    largest_scale: float
