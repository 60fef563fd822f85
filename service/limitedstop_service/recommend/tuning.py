"""The values that steer the search by simulation. Work is counted, never timed, so that one request
gives one answer everywhere."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    # Riders and calls, over all the runs on which finalists are compared.
    work: int
    # Shares of a stop's expected dwell at which the replay looks for finalists. One is below
    # 1, because the riders whom a limited leaves behind slow the local down.
    dwell_shares: tuple[float, ...]
    finalists_each: int
    refined: int
    rounds: int
    flips: int  # stops tried in a round: those nearest to the line by the formula


@dataclass(frozen=True)
class Searching:
    full: Effort = Effort(1_200_000, (1.0, 0.7), 3, 2, 3, 6)
    # For asking whether a limited would pay under other figures.
    quick: Effort = Effort(300_000, (1.0,), 3, 1, 1, 3)
    fewest_runs: int = 8
    most_runs: int = 400
    # Of a headway, for the limiteds together.
    first_shift: float = 0.16
    # Standard errors by which a move must beat what it replaces.
    confidence: float = 0.5
    # Standard errors below zero from which a finalist is not worth refining.
    hopeless: float = 4.0
    # Of demand and of dwell, in rising order.
    scales: tuple[float, ...] = (1.25, 1.5, 2.0, 3.0, 4.0)
    # More demand gets more trips, once it would fill this share of the places.
    fullest: float = 0.85


SEARCHING = Searching()
