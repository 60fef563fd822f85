"""The values that steer the timetable search. Work is counted, never timed, so that one request
gives one answer everywhere. Steps are in headways."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Departures:
    # Places of the limiteds among the locals that are tried for each even pattern.
    offsets: int = 8
    first_step: float = 1 / 8
    # About a second. A step that is half as long gains a quarter as much.
    last_step: float = 1 / 256
    # Enough to tell one set of stops from another.
    rough_step: float = 1 / 40
    # The best timetable often has a bus just ahead of another, or just full.
    finest_step: float = 1e-6
    # Groups times trips, over all scores of one pattern search: some tens of milliseconds.
    work: int = 6_000_000
    # Moving one bus at a time sticks where several limits bind, and a random mix gets past.
    mixed_directions: int = 24
    # Up to this many trips in a cycle, random starts find orders that no even pattern has.
    few_trips: int = 6
    random_starts: int = 400
    starts_followed: int = 5


@dataclass(frozen=True)
class Stops:
    # Up to this many free stops, every set of them is ranked by its bound, and the best are timed.
    few_stops: int = 8
    sets_timed: int = 48
    # Pairs of stops, over all flips between two looks at the clock.
    flip_work: int = 2_000_000
    # The numbers of trips that get the full effort.
    finalists: int = 3
    # A skipped stop is exchanged with served ones up to this far away.
    reach: int = 4


@dataclass(frozen=True)
class Fitting:
    # Trips of the plan's timetable that are tried as the window's first, and those followed up.
    turns: int = 36
    starts: int = 2
    first_step: float = 1 / 4
    # Two trips swap lines only while steps are at least a headway over this.
    swapping_steps: int = 5
    # Pairs of stops times trips, over all replays: a few seconds.
    work: int = 1_500_000_000
    # The excess that it counts as if the day's last bus skips stops: more than any other.
    stranding: float = 100.0


DEPARTURES, STOPS, FITTING = Departures(), Stops(), Fitting()
