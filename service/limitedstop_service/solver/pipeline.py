"""The one entry point of the solver."""

from collections.abc import Callable

import numpy as np

from limitedstop_service.model.budget import UNLIMITED, Budget, OutOfTimeError
from limitedstop_service.model.limit import Limit
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.solution import Method, Options, Plan, Progress, Solution
from limitedstop_service.solver import cbc, check, exact
from limitedstop_service.solver.assignment import assign
from limitedstop_service.solver.standings import Standings


def solve(
    problem: Problem,
    options: Options,
    budget: Budget = UNLIMITED,
    on_progress: Callable[[Progress], None] | None = None,
    on_checkpoint: Callable[[Solution], None] | None = None,
) -> Solution:
    """Find the best plan. `on_checkpoint` gets the answer so far before each long call to CBC."""
    budget = budget.within(options.time_limit)
    search_budget = budget.before_checking(problem)
    standings = _opening_standings(problem, options, on_progress)

    def checkpoint() -> None:
        if on_checkpoint is not None:
            on_checkpoint(standings.solution())

    if options.method is Method.MIP:
        from limitedstop_service.solver.paper import method

        method.run(problem, options, search_budget, standings, checkpoint)
    else:
        exact.run(problem, options, search_budget, standings)
    limit = budget.exhausted() or Limit.TIME
    for limited_trips in standings.unfinished():
        standings.finish(limited_trips, limit)
    solution = standings.solution(limit)
    if solution.plan is not None and solution.plan.limited_trips > 0:
        _check(problem, solution.plan, budget)
    return solution


def unchecked_plan(problem: Problem, options: Options, budget: Budget) -> Plan | None:
    """The exact search's best plan, as a proposal for a caller that values it in its own way.
    Raises OutOfTimeError, since what is found by then would differ from call to call."""
    standings = _opening_standings(problem, options, None)
    exact.run(problem, options, budget, standings)
    if limit := budget.exhausted():
        raise OutOfTimeError(limit)
    return standings.best_plan


def _check(problem: Problem, plan: Plan, budget: Budget) -> None:
    """Arithmetic always checks the plan. So does CBC, unless that would overrun the budget."""
    check.audit(problem, plan, assign(problem, plan.limited_trips, plan.served))
    if cbc.is_installed() and budget.affords_check(problem, plan):
        check.confirm_with_cbc(problem, plan)


def _opening_standings(
    problem: Problem, options: Options, on_progress: Callable[[Progress], None] | None
) -> Standings:
    """What is known before any search: serving every stop fits, and nobody saves more than all."""
    corridor = problem.corridor
    most = corridor.most_saved
    saved = problem.riders * most
    by_all, by_holding_out = saved.sum(), (saved * most * problem.sensitivity).sum()
    bounds = {
        f: float(min(by_all, by_all * f / corridor.trips + by_holding_out))
        for f in problem.frequencies
    }
    standings = Standings(problem, options, bounds, on_progress)
    if not problem.rules.must_skip:
        for limited_trips in problem.frequencies:
            standings.offer(Plan(limited_trips, np.ones(corridor.size, np.bool_), 0.0))
    return standings
