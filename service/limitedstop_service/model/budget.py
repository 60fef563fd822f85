"""The one owner of a call's time: how much the search gets, and what is kept back for whom.

From the caller's deadline backwards: the trip over the wire, writing the answer, the last check,
and the step of the search that is under way when its time ends.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.problem import Problem
from limitedstop_service.model.route import RiderModel, Route
from limitedstop_service.model.solution import Limit, Plan


@dataclass(frozen=True)
class Reserves:
    """In seconds, or shares of the time that is left. Costs are as measured, rounded up."""

    # To kill a worker that overruns and to send the answer. A short deadline cannot afford the
    # usual least, and its caller is near.
    wire_share: float = 0.1
    wire_least: float = 0.15
    wire_most: float = 2.0
    wire_largest_share: float = 1 / 3
    # How far into that reserve a worker may run before it is killed.
    kill_share: float = 1 / 3
    # By how much CBC may overrun a time limit before it is killed.
    overrun_share: float = 0.03
    overrun_least: float = 0.03
    # Writing values every flip of a stop: a linear program each, where buses are nearly full.
    # Flips for which there is no time are left out.
    flip_per_pair: float = 1.5e-8
    crowded_flip_per_pair: float = 5e-8
    crowded_from: float = 0.8
    figures_per_pair: float = 1e-6
    shares_per_pair: float = 4e-6
    # Finding the plan's departures, up to the most work that this is allowed, and replaying them.
    departures_per_trip_squared: float = 4e-6
    departures_most: float = 0.05
    replay_per_pair_and_trip: float = 4e-9
    # For flips and departures together, since both make do with less.
    refining_largest_share: float = 0.1
    # CBC's check of the winner, which serves about half of the pairs.
    check_per_pair: float = 3e-5
    check_per_pair_squared: float = 2.5e-9
    check_largest_share: float = 0.25
    check_overrun: float = 0.02
    # CBC's check of a route's lines, for each pair of stops and each line.
    confirm_per_pair: float = 1.5e-4
    # The reported simulation, for each rider and each call of each run.
    simulation_per_item: float = 2.5e-7
    simulation_largest_share: float = 0.5
    # One sweep of the bound, times the cube of the stops.
    sweep_per_cube: float = 4e-9
    # The quick bounds for the numbers of trips that the search has not reached.
    last_resort_per_cube: float = 1.2e-7
    last_resort_least: float = 0.2
    last_resort_least_share: float = 0.1
    # One round of pricing the links, or one score of departures with the loads of every trip.
    pricing_per_pair: float = 2e-7
    score_per_load: float = 5e-10


RESERVES = Reserves()


class CallTimes(NamedTuple):
    """A server's plan for a call with a deadline, on the time.monotonic() clock."""

    answer_by: float
    kill_at: float

    @staticmethod
    def of(deadline: float) -> "CallTimes":
        left = max(deadline - time.monotonic(), 0)
        usual = min(max(left * RESERVES.wire_share, RESERVES.wire_least), RESERVES.wire_most)
        wire = min(usual, left * RESERVES.wire_largest_share)
        return CallTimes(deadline - wire, deadline - wire * (1 - RESERVES.kill_share))


def overdue_at(started: float, time_limit: float) -> float:
    """When a solve that has not answered is taken to be stuck."""
    return started + time_limit + max(RESERVES.overrun_share * time_limit, RESERVES.overrun_least)


@dataclass(frozen=True)
class Budget:
    deadline: float = math.inf  # on the time.monotonic() clock
    interrupted: Callable[[], bool] = lambda: False

    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def exhausted(self) -> Limit | None:
        if self.interrupted():
            return Limit.INTERRUPTED
        return Limit.TIME if self.seconds_left() <= 0 else None

    def is_overrun(self) -> bool:
        """For work that is worth a little delay, and that no shutdown should cut short."""
        return self.seconds_left() < -RESERVES.check_overrun

    def within(self, seconds: float) -> "Budget":
        """This budget, ending at most `seconds` from now."""
        return replace(self, deadline=min(self.deadline, time.monotonic() + seconds))

    def shared_by(self, parts: float) -> "Budget":
        """For the first of so many parts; what it leaves goes to the others."""
        return self.within(self.seconds_left() / parts)

    def before_writing(self, problem: Problem, pair_shares: bool) -> "Budget":
        corridor = problem.corridor
        crowded = problem.load.max() > RESERVES.crowded_from * corridor.trips * corridor.capacity
        flip = RESERVES.crowded_flip_per_pair if crowded else RESERVES.flip_per_pair
        figures = RESERVES.shares_per_pair if pair_shares else RESERVES.figures_per_pair
        per_pair = figures + corridor.trips * RESERVES.replay_per_pair_and_trip
        timing = min(
            corridor.trips**2 * RESERVES.departures_per_trip_squared, RESERVES.departures_most
        )
        pairs = np.count_nonzero(problem.riders)
        most = max(self.seconds_left(), 0) * RESERVES.refining_largest_share
        return self._keeping(pairs * per_pair + min(timing + pairs * corridor.size * flip, most))

    def before_checking(self, problem: Problem) -> "Budget":
        """Nothing is kept for a check that cannot be afforded."""
        check = _check_seconds(np.count_nonzero(problem.riders) / 2)
        most = max(self.seconds_left(), 0) * RESERVES.check_largest_share
        return self._keeping(check if check <= most else 0.0)

    def before_sweeping(self, problem: Problem) -> "Budget":
        return self._keeping(RESERVES.sweep_per_cube * problem.corridor.size**3)

    def is_last_chance(self, problem: Problem) -> bool:
        """For quick bounds. With far too little time for them, better plans are worth more."""
        needed = RESERVES.last_resort_per_cube * problem.corridor.size**3
        return (
            RESERVES.last_resort_least_share * needed
            < self.seconds_left()
            < needed + RESERVES.last_resort_least
        )

    def passes_left(self, problem: Problem) -> int:
        """Rounds of pricing the links; at least one."""
        return self._count_of(problem.riders.size / 2 * RESERVES.pricing_per_pair, 0)

    def scores_left(self, loads: int) -> int:
        """Scores of departures, each of which works out so many loads."""
        return self._count_of(loads * RESERVES.score_per_load, RESERVES.check_overrun)

    def before_simulating(self, problem: Problem, runs: int) -> "Budget":
        items = runs * (problem.riders.sum() + problem.corridor.trips * problem.corridor.size)
        most = max(self.seconds_left(), 0) * RESERVES.simulation_largest_share
        return self._keeping(min(items * RESERVES.simulation_per_item, most))

    def before_confirming(self, route: Route) -> "Budget":
        """Also leaves time to write the design."""
        pairs = sum(problem.riders.size for problem in route.directions) / 2
        needed = pairs * RESERVES.shares_per_pair
        if route.riders.model is RiderModel.COMMON_LINES:
            needed += pairs * route.rules.max_lines * RESERVES.confirm_per_pair
        return self._keeping(
            min(needed, max(self.seconds_left(), 0) * RESERVES.check_largest_share)
        )

    def affords_check(self, problem: Problem, plan: Plan) -> bool:
        pairs = int(np.count_nonzero(problem.riders[np.ix_(plan.served, plan.served)]))
        seconds = 0.0 if self.interrupted() else max(self.seconds_left(), 0)
        return _check_seconds(pairs) <= seconds + RESERVES.check_overrun

    def _keeping(self, seconds: float) -> "Budget":
        return replace(self, deadline=self.deadline - float(seconds))

    def _count_of(self, seconds: float, least: float) -> int:
        return int(min(max(self.seconds_left(), least) / seconds, 1e15)) + 1


def _check_seconds(pairs: float) -> float:
    return pairs * (RESERVES.check_per_pair + pairs * RESERVES.check_per_pair_squared)


UNLIMITED = Budget()
