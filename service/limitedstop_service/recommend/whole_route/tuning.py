"""The values that steer the search. Work is counted, never timed, so that one request gives one
answer everywhere."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    # Riders and calls, over all the runs of one stage of the search, for a request of 200 runs.
    stage_work: float = 0.9e7
    # Routes with fewer stops each way than this take less to lay out and to value, and get up to so
    # many times the work instead.
    usual_stops: int = 40
    most_for_short_routes: float = 2.5
    fewest_stage_runs: int = 350
    most_stage_runs: int = 16_000
    # With so many runs, the simulation can tell small steps apart. It then refines the winner of a
    # stage's first race up to so many times, and otherwise once.
    ample_runs: int = 1_800
    most_refinements: int = 6
    # Pairs of stops, over all the sets of lines that the formula values in one stage.
    formula_work: float = 4.0e7
    # Of a stage's proposals, so many are simulated, or twice as many with ample runs.
    entrants: int = 8
    # How far the formula is off, as a share of riders' minutes: between services that are unlike,
    # between neighbours, and between those that differ in their timing. A race weighs its word
    # against the simulation's by that.
    formula_error: float = 0.01
    neighbour_error: float = 0.003
    timing_error: float = 0.02
    # A stage's best that is so far behind all-stop service is not worked on further.
    hopeless_share: float = 0.0075
    # Of the request's runs: those on which all finalists are ranked, and then the contenders.
    heat_share: float = 0.2
    final_share: float = 0.6
    # Simulated trips each way from which a line is timed, at first and as a finalist.
    pilot_trips: int = 60
    final_pilot_trips: int = 500
    # Lines whose headways differ by up to this factor are also tried taking turns.
    like_headways: float = 1.6
    # Of the fleet, for a new line.
    bus_shares: tuple[float, ...] = (0.25, 0.4, 0.58, 0.72)
    # Factors on the halts, which make the formula propose fewer or more stops than it holds best.
    biases: tuple[float, ...] = (1.0, 1.6)
    closing_biases: tuple[float, ...] = (0.7, 1.0, 1.4)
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
    finalist_confidence: float = 0.75
    # Standard errors above the least gain from which a simpler finalist is sure to be worth it.
    sure: float = 1.5
    # Standard errors behind the leader from which a service leaves a race.
    hopeless: float = 2.5
    # Of the least gain that is worth a change: what a finalist must gain on a simpler one, and
    # what lines must gain by serving other places outbound than inbound.
    simpler_share: float = 0.4
    one_way_share: float = 0.5
    # Or else, of what the change gains with the same places both ways.
    one_way_share_of_gain: float = 0.2
    # Shifts in time at which new trips are tried among today's. If they all need a further bus,
    # so many at a time are eased in, and if they still do, so many lose a first or last trip.
    shifts: int = 8
    eased_shifts: int = 2
    trimmed_splices: int = 3
    # Delays by which a timetable is eased in, in gaps between its buses; and the most by which that
    # may stretch those gaps, as a share.
    easing_gaps: tuple[float, ...] = (0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 10, 12, 16)
    most_easing: float = 0.5
    ample_easings: int = 3  # that are tried, of those that suffice for the period's start
    # Where new trips do not fit, these shares of the fleet move to another line, or stand by.
    relieving_shares: tuple[float, ...] = (0.02, 0.05, 0.1)


EFFORT = Effort()
