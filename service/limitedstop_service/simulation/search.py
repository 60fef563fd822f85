"""OBJECTIVE_SIMULATED: finalists from the replay, a winner by simulation, and a verdict on runs
that had no part in choosing it."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from limitedstop_service.model.budget import Budget
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.simulation import BreakEven
from limitedstop_service.model.solution import (
    Limit,
    Options,
    Plan,
    Progress,
    Solution,
    Status,
    Verdict,
)
from limitedstop_service.simulation.finalists import best_finalist
from limitedstop_service.simulation.simulate import simulate
from limitedstop_service.simulation.tuning import SEARCHING
from limitedstop_service.solver.assignment import paper_welfare
from limitedstop_service.timetable import search


def solve(
    problem: Problem,
    options: Options,
    budget: Budget,
    on_progress: Callable[[Progress], None] | None = None,
) -> Solution:
    """The bound and the numbers of trips stay those of the replay: a simulation has no bound."""
    budget = budget.within(options.time_limit)
    searching = budget.before_simulating(problem, options.conditions.runs)
    replayed = search.solve(problem, options, searching.shared_by(2), on_progress)
    if replayed.status is Status.INFEASIBLE:
        return replayed
    known = [each.plan for each in replayed.frequencies if each.plan is not None]
    finalist = best_finalist(problem, options, searching, SEARCHING.full, known)
    limit = searching.exhausted() or _cut_short(replayed)
    plan = (
        Plan(0, np.zeros(problem.corridor.size, np.bool_), 0.0)
        if problem.may_change_nothing
        else None
    )
    verdict = None
    if finalist is not None:
        timetable = finalist[0]
        outcome = simulate(problem, timetable, options.conditions, budget)
        if outcome.runs < options.conditions.runs:
            limit = budget.exhausted()
        trips, served = int(timetable.trip_lines.sum()), timetable.lines[1].served
        welfare = paper_welfare(problem, trips, served)
        verdict = Verdict(Plan(trips, served, welfare, timetable, outcome.gain.mean), outcome)
        plan = verdict.plan if outcome.gain.low > 0 or plan is None else plan
    break_even = None
    if plan is not None and not plan.limited_trips and limit is None and problem.frequencies:
        break_even = _break_even(problem, options, budget)
    status = Status.UNKNOWN if plan is None else Status.FEASIBLE
    limit = limit or Limit.LOCAL_SEARCH
    return replace(
        replayed, status=status, plan=plan, limit=limit, verdict=verdict, break_even=break_even
    )


def _cut_short(solution: Solution) -> Limit | None:
    limits = (each.limit for each in solution.frequencies)
    return next((limit for limit in limits if limit in (Limit.TIME, Limit.INTERRUPTED)), None)


def _break_even(problem: Problem, options: Options, budget: Budget) -> BreakEven | None:
    """By halving the list of scales, so it takes more to be no worse than less."""

    def least(change: Callable[[Problem, float], Problem]) -> float | None:
        scales = SEARCHING.scales
        place = bisect_left(scales, True, key=lambda s: _pays(change(problem, s), options, budget))
        return scales[place] if place < len(scales) else None

    demand, dwell = least(_with_more_demand), least(_with_more_dwell)
    trips = None if demand is None else _with_more_demand(problem, demand).corridor.trips
    return None if budget.exhausted() else BreakEven(demand, trips, dwell, SEARCHING.scales[-1])


def _pays(problem: Problem, options: Options, budget: Budget) -> bool:
    finalist = best_finalist(problem, options, budget, SEARCHING.quick, [])
    if finalist is None or finalist[1] <= 0:
        return False
    return simulate(problem, finalist[0], options.conditions, budget).gain.low > 0


def _with_more_demand(problem: Problem, scale: float) -> Problem:
    corridor = problem.corridor
    needed = math.ceil(problem.load.max() * scale / (SEARCHING.fullest * corridor.capacity))
    trips = max(corridor.trips, min(needed, math.ceil(corridor.trips * scale)))
    return replace(problem, corridor=replace(corridor, trips=trips), riders=problem.riders * scale)


def _with_more_dwell(problem: Problem, scale: float) -> Problem:
    corridor = problem.corridor
    full = None if corridor.full_dwell is None else corridor.full_dwell * scale
    return replace(
        problem, corridor=replace(corridor, dwell=corridor.dwell * scale, full_dwell=full)
    )
