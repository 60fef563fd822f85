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

from limitedstop_service.model.limit import Limit
from limitedstop_service.model.lines import RouteProblem
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.route import RiderModel
from limitedstop_service.model.solution import Plan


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
    shares_per_pair: float = 7e-6
    json_per_pair: float = 3e-5
    listing_per_stop: float = 8e-7  # of each number of trips, until the caller has it
    # Finding the plan's departures, up to the most work that this is allowed, and replaying them.
    departures_per_trip_squared: float = 4e-6
    departures_most: float = 0.05
    replay_per_pair_and_trip: float = 4e-9
    best_bus_per_pair_and_trip: float = 3e-8
    # A stream's event for one number of trips, until the caller has it.
    event: float = 5e-4
    event_per_stop: float = 2e-6
    reporting_largest_share: float = 0.5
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
    # The same after a search for a whole route, whose runs are long enough to have no overhead.
    route_simulation_per_item: float = 1.2e-7
    adding_up_share: float = 0.05
    # The steps of a simulation that no alarm can end: drawing the riders, finding where they walk
    # to and where they transfer, and laying out the trips.
    drawing_per_rider: float = 1e-7
    walks_per_pair: float = 3e-6
    transfers_per_cube: float = 2e-9
    laying_out_per_trip: float = 4e-6
    small_step: float = 0.03
    # A design's figures, for each pair of stops and each way between them, by the model of riders.
    figures_per_way: tuple[float, float, float] = (8e-8, 1.4e-7, 5e-8)
    # Its effects on each pair of stops, and its list of trips.
    effects_per_pair: float = 1e-6
    listing_per_trip: float = 5e-6
    # Splicing and replaying designs at every shift in time.
    splicing_per_trip: float = 5e-3
    splicing_per_pair_and_trip: float = 3e-7
    splicing_largest_share: float = 0.3
    # One sweep of the bound, times the cube of the stops.
    sweep_per_cube: float = 4e-9
    # The quick bounds for the numbers of trips that the search has not reached.
    last_resort_per_cube: float = 1.2e-7
    last_resort_least: float = 0.2
    last_resort_least_share: float = 0.1
    # One round of pricing the links.
    pricing_per_pair: float = 2e-7


RESERVES = Reserves()


class OutOfTimeError(Exception):
    """Work was given up before it had any result."""

    def __init__(self, limit: Limit) -> None:
        super().__init__(limit)
        self.limit = limit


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


def before_converting(deadline: float, pairs: int) -> float:
    """A REST call's deadline, less the time that the JSON of so many pairs' shares takes."""
    most = max(deadline - time.monotonic(), 0) * RESERVES.reporting_largest_share
    return deadline - min(pairs * RESERVES.json_per_pair, most)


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
        per_pair = figures + _replay_per_pair(problem)
        timing = min(
            corridor.trips**2 * RESERVES.departures_per_trip_squared, RESERVES.departures_most
        )
        pairs = np.count_nonzero(problem.riders)
        most = max(self.seconds_left(), 0) * RESERVES.refining_largest_share
        listing = len(problem.frequencies) * corridor.size * RESERVES.listing_per_stop
        refining = min(timing + pairs * corridor.size * flip, most)
        return self._keeping(pairs * per_pair + listing + refining)

    def before_replaying(self, problem: Problem) -> "Budget":
        return self._keeping(np.count_nonzero(problem.riders) * _replay_per_pair(problem))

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
        one_pass = problem.riders.size / 2 * RESERVES.pricing_per_pair
        return int(min(max(self.seconds_left(), 0) / one_pass, 1e15)) + 1

    def before_simulating(self, work: float) -> "Budget":
        """`work` is the riders and calls of all runs."""
        most = max(self.seconds_left(), 0) * RESERVES.simulation_largest_share
        return self._keeping(min(work * RESERVES.simulation_per_item, most))

    def before_judging_a_route(self, work: float) -> "Budget":
        """`work` is the riders and calls of all runs that follow the search."""
        most = max(self.seconds_left(), 0) * RESERVES.simulation_largest_share
        return self._keeping(min(work * RESERVES.route_simulation_per_item, most))

    def before_adding_up(self) -> "Budget":
        """For a simulation's runs, whose figures take longer to sum the more there are."""
        if self.deadline == math.inf:
            return self
        return self._keeping(max(self.seconds_left(), 0) * RESERVES.adding_up_share)

    def before_describing(self, route: RouteProblem, lines: int) -> "Budget":
        """Leaves time to work out every figure of a design with so many lines, and to write it."""
        model, rows = route.riders.model, lines + len(route.other_routes) if lines else 0
        ways = rows * rows if model is RiderModel.LOGIT else rows  # one for each two lines
        return self._keeping(_pairs_of(route) * ways * RESERVES.figures_per_way[model])

    def before_listing(self, route: RouteProblem, trips: float) -> "Budget":
        """Leaves time to write a design's effects on riders, and so many trips."""
        effects = _pairs_of(route) * RESERVES.effects_per_pair
        return self._keeping(effects + trips * RESERVES.listing_per_trip)

    def before_splicing(self, route: RouteProblem, trips: float) -> "Budget":
        """Leaves time to find where two designs join so many of today's trips best."""
        each = RESERVES.splicing_per_trip + _pairs_of(route) * RESERVES.splicing_per_pair_and_trip
        most = max(self.seconds_left(), 0) * RESERVES.splicing_largest_share
        return self._keeping(min(trips * each, most))

    def before_reporting(self, problem: Problem) -> "Budget":
        """Leaves a stream the time to report every number of trips."""
        each = RESERVES.event + problem.corridor.size * RESERVES.event_per_stop
        most = max(self.seconds_left(), 0) * RESERVES.reporting_largest_share
        return self._keeping(min(len(problem.frequencies) * each, most))

    def before_confirming(self, route: RouteProblem) -> "Budget":
        if route.riders.model is not RiderModel.COMMON_LINES:
            return self
        needed = _pairs_of(route) * route.rules.max_lines * RESERVES.confirm_per_pair
        return self._keeping(
            min(needed, max(self.seconds_left(), 0) * RESERVES.check_largest_share)
        )

    def require(self, seconds: float) -> None:
        """Before a step that cannot be interrupted. One of a few milliseconds is always allowed."""
        if seconds > RESERVES.small_step and (self.interrupted() or seconds > self.seconds_left()):
            raise OutOfTimeError(self.cause_of_cut())

    def cause_of_cut(self) -> Limit:
        """Why work was left undone, which can be shortly before the time is up."""
        return self.exhausted() or Limit.TIME

    def affords_check(self, problem: Problem, plan: Plan) -> bool:
        pairs = int(np.count_nonzero(problem.riders[np.ix_(plan.served, plan.served)]))
        seconds = 0.0 if self.interrupted() else max(self.seconds_left(), 0)
        return _check_seconds(pairs) <= seconds + RESERVES.check_overrun

    def _keeping(self, seconds: float) -> "Budget":
        return replace(self, deadline=self.deadline - float(seconds))


def _replay_per_pair(problem: Problem) -> float:
    if problem.parameters.best_bus:
        return problem.corridor.trips * RESERVES.best_bus_per_pair_and_trip
    return problem.corridor.trips * RESERVES.replay_per_pair_and_trip


def _pairs_of(route: RouteProblem) -> float:
    return sum(problem.riders.size for problem in route.directions) / 2


def _check_seconds(pairs: float) -> float:
    return pairs * (RESERVES.check_per_pair + pairs * RESERVES.check_per_pair_squared)


UNLIMITED = Budget()
