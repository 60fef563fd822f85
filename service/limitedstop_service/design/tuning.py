"""The values that steer the search for lines. Work is counted, never timed, so that one request
gives one answer everywhere."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Searching:
    # Pairs of stops times lines, over all scores of a route of `usual_stops` or fewer each way.
    # Longer routes get more, with the sixth power of their stops, up to `longest` times that.
    work: float = 1.45e8
    usual_stops: int = 55
    longest: float = 9.0
    # A tiny route stops sooner: after this many shakes for each line and pair of its free stops.
    shakes: int = 6
    # Common lines without walking are scored in vectorised loops, at this share of the cost.
    vectorised: float = 0.85
    most_scores: int = 60_000
    # Of its stops, the shares that a new line keeps: those whose riders most outweigh the delay.
    kept_shares: tuple[float, ...] = (1.0, 0.9, 0.75, 0.55, 0.35)
    # Of a usual number of buses, what a new line starts with. Too few, and it may dwindle away.
    new_shares: tuple[float, ...] = (1.0, 3.0)
    annealing_passes: int = 12
    # Pairs of stops times lines squared, over the fresh starts for one design's departures.
    restart_work: int = 40_000
    # The same, over the layouts that are timed afresh at the end.
    retiming_work: int = 1_500
    # Of the cycle: where a timetable's pattern search ends, on the way and for the winner.
    rough_step: float = 1 / 64
    fine_step: float = 1e-5
    # Pairs of stops times lines, over the scores between two looks at the clock.
    work_at_once: int = 3_000_000
    # Fleets that a sweep tries above today's, and at most below it.
    larger_fleets: int = 2
    smaller_fleets: int = 40


SEARCHING = Searching()
