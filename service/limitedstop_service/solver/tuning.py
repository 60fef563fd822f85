"""The values that steer the exact search. They change its speed, never a plan or a proof."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LocalSearch:
    # A try is a linear program over all pairs, so large problems get fewer: this many pairs in
    # all, over every number of trips. The branching polishes again later.
    polish_pairs: int = 5_000_000
    polish_tries: int = 20
    # Fewer than a node gets, because the last number of trips hands over nearly right prices.
    pricing_rounds: int = 12
    # Express segments that are tried whole, of those that promise most.
    segment_tries: int = 8
    # Above this many pairs in all, the best number of trips is sought first, in strides that start
    # at one of so many parts of the range.
    scouting_from: int = 200_000
    scouting_parts: int = 5
    # There, skipped pairs that have this share of a stop's riders are also tried together.
    close_share: float = 0.15
    pair_tries: int = 12


@dataclass(frozen=True)
class Branching:
    pricing_rounds: int = 40
    # Of the link prices in one node; beyond it, branching closes a gap faster.
    renewals: int = 4
    # A sweep that closes less of the gap than this is the node's last.
    stall: float = 0.3
    # No sweep pushes a bound below the best priced plan. Once the bound is within this share of
    # that plan's lead over the target, only branching helps.
    hopeless: float = 0.3
    # Of the tolerance, so that rounding cannot leave a bound just outside it.
    aim: float = 0.999
    # So that the other terms still rank the stops about which the mixture has no doubt.
    least_doubt: float = 0.01
    # Bounds the memory of a long search.
    remembered_plans: int = 10_000
    # Likewise, the prices in the branches that are put off, over all numbers of trips.
    put_off_prices: int = 24_000_000
    # An express segment is branched on if it can explain this share of the gap.
    segment_share: float = 0.1
    # Minutes. A branch is bounded again, not split, once a stop's flattered dwell falls this much.
    stale_dwell: float = 0.05


@dataclass(frozen=True)
class Survey:
    """Large problems get rough bounds first, so that a time limit finds one at every number of
    trips. Sizes are pairs of stops times numbers of trips."""

    # Above it, each root is first bounded only to within `gap` of the best plan.
    roots_from: int = 300_000
    gap: float = 0.008
    # Every number of trips is brought within each of these of the best plan before the next.
    levels: tuple[float, ...] = (0.6, 0.4, 0.25, 0.12, 0.04, 0.008)
    # The aim of the quick bounds that are worked out when time is about to end.
    last_resort_gap: float = 0.35
    # Above it, numbers of trips are bounded in runs before that.
    runs_from: int = 4_000_000
    # A run costs two bounds, so a shorter one saves nothing.
    shortest_run: int = 4
    # Of the way from a run's best plan up to the goal, left for the bound's own slack.
    room: float = 0.7
    # To a plan, as a share, that a bound is pushed; none gets below one.
    closest: float = 0.002
    # A sweep that covers less of the way to the goal than this is the last.
    stall: float = 0.15


@dataclass(frozen=True)
class Strengthening:
    """When a branch's bound gets squares, which cost about ten sweeps. Counts are of free stops,
    and gaps are shares of the plan."""

    # At once, with a wide gap on many stops.
    many_stops: int = 50
    wide_gap: float = 0.04
    # Otherwise once the search has shown itself to be long.
    fewest_stops: int = 40
    least_gap: float = 0.005
    after_branches: int = 15
    # A gap that they leave above the best plan of all, for which a thorough descent is worth it.
    stubborn_gap: float = 0.08
    # Below it they are dropped again, since plain branching is then as quick.
    last_stops: int = 30
    # Of the averaging in the sweep that follows. A full one would undo the descent's work.
    stride: float = 0.3


@dataclass(frozen=True)
class Softening:
    """The descent that finds prices and squares."""

    # Two close most of the gap. More help where demand is patchy, and cost little.
    squares: int = 8
    # The states of a chain on either side of the reference plan, in mean dwells, as far as this
    # share of the free stops. Coarser ones mislead the prices.
    states: tuple[float, ...] = (1, 2, 3, 4, 5, 7, 9, 12, 15, 19, 24, 30, 38, 48, 60)
    reach: float = 0.25
    # All widths together, in gaps. Wide choices are quick to descend, and narrow ones are true.
    width: float = 50
    least_gap: float = 0.001
    # Of the served riders' gain. With wider choices than that allows, the squares fade away.
    widest_gap: float = 0.02
    # The origin's own choice is this wide, against those of all the chains that pass its stop.
    origin_width: float = 0.2
    # Of a stop's width, the part that is shared evenly; and the least busy that a stop counts as.
    even_share: float = 0.25
    least_stake: float = 0.1
    # A stage has this many steps. The next one's width is between these shares of its own.
    steps: int = 24
    narrowing: tuple[float, float] = (0.25, 0.6)
    # A stage that covers less of the way to the goal than this is the last.
    stall: float = 0.25
    # First guesses at inverse curvatures, where a price's is its width.
    factor_scale: float = 0.02
    centre_scale: float = 0.4
    remembered_steps: int = 4
    # The first step knows no curvature, so it is short. So is each retry of a step that fails.
    shortening: float = 0.3
    tries: int = 6


LOCAL_SEARCH, BRANCHING, SURVEY = LocalSearch(), Branching(), Survey()
STRENGTHENING, SOFTENING = Strengthening(), Softening()
# Where stops have one dwell and the same demand, the squares must cancel short waves too, and wide
# choices hide the little that tells the stops apart. It costs about twenty usual descents.
THOROUGH = Softening(squares=32, width=8, steps=500, stall=0.15)
# For the branches below one that had it, whose prices are nearly right.
AFTER_THOROUGH = Softening(squares=32, width=6, steps=200)
