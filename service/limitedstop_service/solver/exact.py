"""METHOD_EXACT: a plan for every number of trips, then every root bound, then the branching.

In that order, whenever time runs out, there is a good plan and a bound close to it.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.limit import Limit
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.solution import Options
from limitedstop_service.solver.branching import Search
from limitedstop_service.solver.kernels.line import SKIP
from limitedstop_service.solver.kernels.tables import Node
from limitedstop_service.solver.last_resort import LastResort
from limitedstop_service.solver.local_search import FirstPlans
from limitedstop_service.solver.ranges import bounds_in_runs
from limitedstop_service.solver.standings import Standings
from limitedstop_service.solver.tuning import BRANCHING, SURVEY
from limitedstop_service.solver.workspace import Workspace


def run(problem: Problem, options: Options, budget: Budget, standings: Standings) -> None:
    plans = FirstPlans(problem, budget, standings)
    plans.scout()
    workspace = Workspace.of(problem, options, budget.before_sweeping(problem), standings)
    last_resort = LastResort(workspace, plans)
    for limited_trips in plans.untried():
        last_resort.consider()
        plans.visit(limited_trips)
    paused = list(_bound_roots(workspace, plans, last_resort))
    # The best plan is proven before any time goes to the proofs of those that lose to it.
    for gap in (*SURVEY.levels, BRANCHING.aim * options.relative_gap, None):
        for search in sorted(paused, key=lambda search: -standings[search.limited_trips].bound):
            enough = -math.inf if gap is None else standings.above_best(gap)
            if not search.is_done and standings[search.limited_trips].bound > enough:
                with _working_on(search, standings):
                    search.resume(enough)
    last_resort.report()


def _bound_roots(
    workspace: Workspace, plans: FirstPlans, last_resort: LastResort
) -> Iterator[Search]:
    """Start each search, the most promising first, and yield those that have more to do."""
    standings, choice = workspace.standings, workspace.root_choice
    size = len(choice)
    order = sorted(workspace.problem.frequencies, key=lambda f: -standings[f].score)
    if not order:
        return
    best, work = order[0], size * size * len(order)
    to_survey = set(order) if work > SURVEY.roots_from else set()
    if work > SURVEY.runs_from and standings.best_plan is not None:
        goal = standings.above_best(SURVEY.gap)
        fewer, more = sorted(f for f in order if f <= best), sorted(f for f in order if f > best)
        for counts in (fewer[::-1], more):
            last_resort.consider()
            found = bounds_in_runs(workspace, counts, plans, goal, SURVEY.shortest_run)
            for count, bound in found.items():
                standings.tighten(count, bound)
        to_survey = {f for f in order if standings[f].bound > goal}
        order.sort(key=lambda f: f not in to_survey)
    # The order spreads out from the best number of trips, so each side lends its latest prices.
    neighbours: dict[bool, tuple[int, Floats]] = {}
    for limited_trips in order:
        last_resort.consider()
        if workspace.budget.exhausted():
            return
        side = limited_trips > best
        near, prices = neighbours.get(side) or (1, np.zeros((size, size)))
        plan = standings[limited_trips].plan
        served = choice != SKIP if plan is None else plan.served.copy()
        root = Node.unpriced(choice.copy(), plans.link_prices(limited_trips), served)
        np.multiply(prices, limited_trips / near, out=root.prices)
        search = Search(workspace, limited_trips)
        enough = standings.above_best(SURVEY.gap) if limited_trips in to_survey else -math.inf
        with _working_on(search, standings):
            search.start(root, enough)
        neighbours[side] = limited_trips, root.prices
        neighbours.setdefault(not side, neighbours[side])
        if not search.is_done:
            yield search


@contextmanager
def _working_on(search: Search, standings: Standings) -> Iterator[None]:
    started = time.perf_counter()
    yield
    standings[search.limited_trips].seconds += time.perf_counter() - started
    if search.is_done:
        standings.finish(search.limited_trips, Limit.BEST_ONLY)
