"""The values that steer the simulation."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Running:
    # Riders and calls between two looks at the clock: about ten milliseconds.
    work_at_once: int = 200_000
    # They set the scale of the run times, and the times at which buses are due.
    pilot_runs: int = 24
    # Of the run times, where boarding alone would take most of today's schedule.
    least_scale: float = 0.25
    # Times of day for which riders plan apart; fewer where the pairs would have too many journeys.
    most_bands: int = 8
    most_bands_of_a_day: int = 16
    most_journeys: int = 200_000
    # A case of a verdict is first tried on this share of the runs.
    case_share: float = 0.2
    fewest_case_runs: int = 20
    # What a verdict's cases usually take, for each run of the central one.
    verdict_runs: float = 2.0
    wait_bins: int = 16_384


RUNNING = Running()
