"""The values that steer the search. Work is counted, never timed, so that one request gives one
answer everywhere."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    # Riders and calls, over all the runs of one stage of the search, for a request of 200 runs.
    stage_work: float = 2.4e7
    fewest_stage_runs: int = 700
    most_stage_runs: int = 16_000
    # A stage's runs go to its first race and to so many races of refinement, in equal parts. Where
    # it has at least `ample_runs`, there are more races, for as long as they find something.
    refinements: int = 2
    more_refinements: int = 5
    ample_runs: int = 6_000
    # Pairs of stops, over all the sets of lines that the formula values in one stage.
    formula_work: float = 4.5e7
    # The runs on which the finalists are ranked, as a share of the request's.
    ranking_share: float = 0.4
    # Simulated trips each way from which a line is timed, at first and as a finalist.
    pilot_trips: int = 100
    final_pilot_trips: int = 900
    # Of the fleet, for a new line.
    bus_shares: tuple[float, ...] = (0.25, 0.4, 0.55, 0.7)
    # Factors on the halts, which make the formula propose fewer or more stops than it holds best.
    biases: tuple[float, ...] = (1.0, 1.6, 2.5)
    closing_biases: tuple[float, ...] = (0.7, 1.0, 1.5, 2.2)
    # Of its stops, the busiest, with which a limited starts.
    kept_shares: tuple[float, ...] = (0.3, 0.5)
    short_turns: int = 3  # pairs of turn points that are simulated
    listed_choices: int = 10  # sets of the caller's lines that are simulated
    most_listed_choices: int = 600  # that the formula values
    # The exact search is asked on directions of up to so many stops, for a plan within this gap.
    longest_exact: int = 120
    exact_gap: float = 0.25
    # Up to this many places, the simulation tries the flip of each.
    few_places: int = 14
    # Standard errors by which a move must beat what it replaces, and a finalist a simpler one.
    confidence: float = 0.5
    finalist_confidence: float = 1.0
    # Standard errors behind the leader from which a service leaves a race.
    hopeless: float = 3.0
    # Of the least gain that is worth a change: what a finalist must gain on a simpler one, and
    # what lines must gain by serving other places outbound than inbound.
    simpler_share: float = 0.4
    one_way_share: float = 0.5
    # Shifts in time at which new trips are tried among today's, and those of them that are trimmed.
    shifts: int = 8
    trimmed_shifts: int = 2


EFFORT = Effort()
