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


@dataclass(frozen=True)
class Survey:
    """Large problems get rough bounds first, so that a time limit finds one at every number of
    trips. Sizes are pairs of stops times numbers of trips."""

    # Above it, each root is first bounded only to within `gap` of the best plan.
    roots_from: int = 300_000
    gap: float = 0.008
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


LOCAL_SEARCH, BRANCHING, SURVEY = LocalSearch(), Branching(), Survey()
