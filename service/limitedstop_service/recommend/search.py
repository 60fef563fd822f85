"""OBJECTIVE_SIMULATED: finalists from the replay, a winner by simulation, and its gain on runs
that had no part in choosing it."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from limitedstop_service.model.budget import Budget, OutOfTimeError
from limitedstop_service.model.limit import Limit
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.simulation import BreakEven, Conditions, ServiceOutcome
from limitedstop_service.model.solution import (
    Options,
    Plan,
    Progress,
    SimulatedPlan,
    Solution,
    Status,
)
from limitedstop_service.model.timetable import Timetable
from limitedstop_service.recommend.finalists import best_finalist
from limitedstop_service.recommend.judging import judge_timetable
from limitedstop_service.recommend.tuning import SEARCHING
from limitedstop_service.recommend.verdict import NOTHING_TO_CHANGE, is_worth_a_change
from limitedstop_service.simulation.corridor import simulate
from limitedstop_service.simulation.horizon import usual_work
from limitedstop_service.simulation.tuning import RUNNING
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
    runs = options.conditions.runs * (1 + RUNNING.verdict_runs)
    searching = budget.before_simulating(runs * usual_work(problem))
    replayed = search.solve(problem, options, searching.shared_by(2), on_progress)
    if replayed.status is Status.INFEASIBLE:
        return replayed
    known = [each.plan for each in replayed.frequencies if each.plan is not None]
    limit, simulated, simulated_limit = _cut_short(replayed), None, None
    try:
        finalist = best_finalist(problem, options, searching, SEARCHING.full, known)
        if finalist is not None:
            limit = finalist.limit or limit
            simulated = _simulated(problem, finalist.timetable, options.conditions, budget)
            if simulated.outcome.runs < options.conditions.runs:
                limit = simulated_limit = budget.cause_of_cut()
    except OutOfTimeError as error:
        limit = error.limit
    plan, verdict = None, NOTHING_TO_CHANGE
    if simulated is not None:
        timetable = simulated.plan.timetable
        assert timetable is not None
        verdict = judge_timetable(problem, timetable, simulated.outcome, options.conditions, budget)
        gain, minutes = simulated.outcome.gain, simulated.outcome.today.rider_minutes
        does_gain = is_worth_a_change(gain, minutes, options.conditions.assumptions)
        if does_gain or not problem.may_change_nothing:
            plan = simulated.plan
    if plan is None and problem.may_change_nothing:
        plan = Plan(0, np.zeros(problem.corridor.size, np.bool_), 0.0)
    break_even = break_even_limit = None
    if plan is not None and not plan.limited_trips and limit is None and problem.frequencies:
        try:
            break_even = _break_even(problem, options, budget)
        except OutOfTimeError as error:
            break_even_limit = error.limit
    return replace(
        replayed,
        status=Status.UNKNOWN if plan is None else Status.FEASIBLE,
        plan=plan,
        limit=limit or Limit.LOCAL_SEARCH,
        simulated=simulated,
        verdict=verdict,
        today=_today(problem, options.conditions, simulated, budget),
        break_even=break_even,
        simulated_limit=simulated_limit,
        break_even_limit=break_even_limit,
    )


def _simulated(
    problem: Problem, timetable: Timetable, conditions: Conditions, budget: Budget
) -> SimulatedPlan:
    trips, served = int(timetable.trip_lines.sum()), timetable.lines[1].served
    welfare = paper_welfare(problem, trips, served)
    outcome = simulate(problem, timetable, conditions, budget)
    return SimulatedPlan(Plan(trips, served, welfare, timetable, outcome.gain.mean), outcome)


def _today(
    problem: Problem, conditions: Conditions, simulated: SimulatedPlan | None, budget: Budget
) -> ServiceOutcome | None:
    """Where no plan was simulated, it is simulated only if there are observations to check."""
    if simulated is not None:
        return simulated.outcome.today
    if not conditions.assumptions.observed_lines or budget.exhausted():
        return None
    try:
        return simulate(problem, Timetable.all_stop(problem.corridor), conditions, budget).today
    except OutOfTimeError:
        return None


def _cut_short(solution: Solution) -> Limit | None:
    limits = (each.limit for each in solution.frequencies)
    return next((limit for limit in limits if limit in (Limit.TIME, Limit.INTERRUPTED)), None)


def _break_even(problem: Problem, options: Options, budget: Budget) -> BreakEven:
    """By halving the list of scales, so it takes more to be no worse than less."""

    def least(change: Callable[[Problem, float], Problem]) -> float | None:
        scales = SEARCHING.scales
        place = bisect_left(scales, True, key=lambda s: _pays(change(problem, s), options, budget))
        return scales[place] if place < len(scales) else None

    demand, dwell = least(_with_more_demand), least(_with_more_dwell)
    trips = None if demand is None else _with_more_demand(problem, demand).corridor.trips
    return BreakEven(demand, trips, dwell, SEARCHING.scales[-1])


def _pays(problem: Problem, options: Options, budget: Budget) -> bool:
    """Raises OutOfTimeError rather than answer from a part of the work."""
    finalist = best_finalist(problem, options, budget, SEARCHING.quick, [])
    if finalist is not None and finalist.limit:
        raise OutOfTimeError(finalist.limit)
    if finalist is None or finalist.gain <= 0:
        return False
    outcome = simulate(problem, finalist.timetable, options.conditions, budget)
    if outcome.runs < options.conditions.runs:
        raise OutOfTimeError(budget.cause_of_cut())
    assumptions = options.conditions.assumptions
    return is_worth_a_change(outcome.gain, outcome.today.rider_minutes, assumptions)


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
