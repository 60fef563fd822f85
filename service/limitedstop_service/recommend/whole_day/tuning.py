"""The values that steer the search for a whole day."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DayEffort:
    # Minutes: the longest headway of a line beside the local, and the least time for which it runs.
    longest_headway: float = 20.0
    shortest_run: float = 60.0
    # Minutes over which frequencies and run times are averaged twice, to change smoothly.
    smoothing: int = 45
    # The share by which a gap may be shorter than the one before, next to trips that stay.
    steepest: float = 0.3
    # The most by which a part of the day gets more or less service than today, as a factor. Its
    # riders were counted under today's service, and would not stay the same under a very other one.
    most_change: float = 4 / 3
    # How far service moves from today's share of each part to the formula's best.
    moves: tuple[float, ...] = (0.0, 0.5, 1.0)
    # Lines are sought for the parts with this share of the busiest one's riders a minute.
    busy_share: float = 0.7
    # Of the request's runs: for that search, and for comparing whole days.
    line_search_share: float = 0.6
    day_race_share: float = 0.2
    fewest_day_runs: int = 10
    # Riders and calls over all the runs that choose the lines of one part, for 200 runs.
    part_work: float = 2.0e6
    # Times the formula's work in a stage of one period's search, for closing stops over the day.
    closing_work: float = 2.5
    # Shares of a headway: by which a trip waits for a bus before another pulls out; by which a gap
    # may be stretched or shortened to that end; and by which a trip may move.
    tolerances: tuple[float, ...] = (0.0, 0.3, 0.6)
    gap_changes: tuple[float, ...] = (0.08, 0.16)
    furthest_move: float = 1.5
    # Timetables that are tried for one service, each with fewer trips, and the buses that are kept
    # free at the peak: at first, and further with each timetable that has too few.
    most_fittings: int = 12
    first_margin: float = 0.2
    margin_step: float = 0.4


DAY = DayEffort()
