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
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.solution import Limit, Options
from limitedstop_service.solver.assignment import line_of
from limitedstop_service.solver.branching import Search, Workspace
from limitedstop_service.solver.kernels.line import SKIP
from limitedstop_service.solver.kernels.tables import Node, Tables
from limitedstop_service.solver.local_search import first_plans, root_choice
from limitedstop_service.solver.ranges import bound_in_runs
from limitedstop_service.solver.standings import Standings
from limitedstop_service.solver.tuning import SURVEY


def run(problem: Problem, options: Options, budget: Budget, standings: Standings) -> None:
    link_prices_by_trips = {}
    for limited_trips, plan, link_prices in first_plans(problem, budget):
        link_prices_by_trips[limited_trips] = link_prices
        if plan is not None:
            standings.offer(plan)
    line = line_of(problem)
    tables, choice = Tables.empty(line), root_choice(problem)
    workspace = Workspace(problem, options, budget, standings, line, tables, choice)
    paused = list(_bound_roots(workspace, link_prices_by_trips))
    for search in sorted(paused, key=lambda search: -standings[search.limited_trips].bound):
        with _working_on(search, standings):
            search.resume()


def _bound_roots(workspace: Workspace, link_prices_by_trips: dict[int, Floats]) -> Iterator[Search]:
    """Start each search, the most promising first, and yield those that have more to do."""
    standings, choice = workspace.standings, workspace.root_choice
    size = len(choice)
    order = sorted(link_prices_by_trips, key=lambda f: -standings[f].score)
    if not order:
        return
    best, work = order[0], size * size * len(order)
    to_survey = set(order) if work > SURVEY.roots_from else set()
    if work > SURVEY.runs_from and standings.best_plan is not None:
        fewer, more = sorted(f for f in order if f <= best), sorted(f for f in order if f > best)
        for counts in (fewer[::-1], more):
            bound_in_runs(workspace, counts, link_prices_by_trips, _enough(standings))
        to_survey = {f for f in order if standings[f].bound > _enough(standings)}
        order.sort(key=lambda f: f not in to_survey)
    # The order spreads out from the best number of trips, so each side lends its latest prices.
    neighbours: dict[bool, tuple[int, Floats]] = {}
    for limited_trips in order:
        if workspace.budget.exhausted():
            return
        side = limited_trips > best
        near, prices = neighbours.get(side) or (1, np.zeros((size, size)))
        plan = standings[limited_trips].plan
        served = choice != SKIP if plan is None else plan.served.copy()
        root = Node(
            choice.copy(),
            prices * (limited_trips / near),
            link_prices_by_trips[limited_trips],
            served,
        )
        search = Search(workspace, limited_trips)
        with _working_on(search, standings):
            search.start(root, _enough(standings) if limited_trips in to_survey else -math.inf)
        neighbours[side] = limited_trips, root.prices
        neighbours.setdefault(not side, neighbours[side])
        if not search.is_done:
            yield search


def _enough(standings: Standings) -> float:
    best = standings.best_plan
    return -math.inf if best is None else best.welfare + SURVEY.gap * abs(best.welfare)


@contextmanager
def _working_on(search: Search, standings: Standings) -> Iterator[None]:
    started = time.perf_counter()
    yield
    standings[search.limited_trips].seconds += time.perf_counter() - started
    if search.is_done:
        standings.finish(search.limited_trips, Limit.BEST_ONLY)
