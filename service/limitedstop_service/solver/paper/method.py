"""Solves the paper's model for each number of trips, from the highest down."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import mip
import numpy as np

from limitedstop_service.model.arrays import Flags, Ints
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.limit import Limit
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.solution import Options, Plan
from limitedstop_service.solver.assignment import assign
from limitedstop_service.solver.cbc import quiet
from limitedstop_service.solver.kernels.line import FREE, SERVE, SKIP
from limitedstop_service.solver.local_search import FirstPlans
from limitedstop_service.solver.narrowing import Narrowing
from limitedstop_service.solver.paper.formulation import Formulation, Scope, promising_segments
from limitedstop_service.solver.paper.size import most_variables
from limitedstop_service.solver.standings import Standings
from limitedstop_service.solver.workspace import Workspace

_Status = mip.OptimizationStatus


@dataclass(frozen=True)
class _Outcome:
    served: Flags | None = None
    bound: float = math.inf
    finished: bool = False


def run(
    problem: Problem,
    options: Options,
    budget: Budget,
    standings: Standings,
    checkpoint: Callable[[], None],
) -> None:
    checkpoint()
    plans = FirstPlans(problem, budget, standings)
    if options.mip.warm_start or options.mip.safe_reduction:
        for limited_trips in problem.frequencies:
            plans.visit(limited_trips)
    size = problem.corridor.size
    open_stops = ~np.isin(np.arange(size), list(problem.rules.must_skip))
    ruled = np.where(open_stops, FREE, SKIP)
    ruled[list(problem.rules.must_serve)] = SERVE
    allowed = Scope.within(ruled).segments
    nested = open_stops.copy()
    reduced = _reduce(problem, options, budget, standings, plans)
    for left, limited_trips in reversed(list(enumerate(problem.frequencies, 1))):
        if budget.exhausted():
            return
        standing, started = standings[limited_trips], time.perf_counter()
        segments = allowed & np.outer(nested, nested)
        standing.arcs_total = size * (size - 1) // 2
        if options.mip.size_reduction:
            promising = promising_segments(problem, limited_trips)
            standing.arcs_removed = standing.arcs_total - int(promising.sum())
            segments &= promising
        scope, limit = Scope.whole(segments), Limit.BEST_ONLY
        if (choice := reduced.get(limited_trips)) is not None:
            scope = Scope.within(choice)
            standing.arcs_ruled_out = standing.arcs_total - int(scope.segments.sum())
        is_loser = options.best_only and standings.cannot_win(limited_trips)
        if reduced and scope.variables(problem) > most_variables(options.mip.memory_mb):
            limit = Limit.BEST_ONLY if is_loser else Limit.MODEL_SIZE
        elif standing.bound > -math.inf and not is_loser:
            checkpoint()
            seconds = options.mip.frequency_time_limit
            share = budget.within(seconds) if seconds else budget.shared_by(left)
            outcome = _optimise(problem, options, share, limited_trips, scope, standing.plan)
            restricted = bool((allowed & ~segments).any())
            _record(problem, standings, limited_trips, outcome, restricted)
            limit = budget.exhausted() or Limit.TIME
            limit = Limit.RESTRICTED_SEARCH if restricted and outcome.finished else limit
        if options.mip.nesting_heuristic and standing.plan is not None:
            nested &= standing.plan.served
        standing.seconds += time.perf_counter() - started
        standings.finish(limited_trips, limit)


def _reduce(
    problem: Problem, options: Options, budget: Budget, standings: Standings, plans: FirstPlans
) -> dict[int, Ints | None]:
    """The stops that the bound decides. CBC keeps at least half of the time."""
    if not options.mip.safe_reduction:
        return {}
    budget = budget.shared_by(2).before_sweeping(problem)
    workspace, choices = Workspace.of(problem, options, budget, standings), {}
    for done, count in enumerate(problem.frequencies):
        started = time.perf_counter()
        share = replace(workspace, budget=budget.shared_by(len(problem.frequencies) - done))
        choices[count] = Narrowing(share, count).narrowed(plans.link_prices(count))
        standings[count].seconds += time.perf_counter() - started
    return choices


def _optimise(
    problem: Problem,
    options: Options,
    budget: Budget,
    limited_trips: int,
    scope: Scope,
    known: Plan | None,
) -> _Outcome:
    with quiet():
        formulation = Formulation(problem, limited_trips, scope, options.mip.solver_name)
        if not formulation.build(budget) or budget.exhausted():
            return _Outcome()
        model = formulation.model
        if options.mip.warm_start and known is not None:
            formulation.start_from(known.served)
        if options.mip.solver_name == mip.CBC:
            model.preprocess = 0  # it has been reported to call feasible models infeasible
        # The solver's relative gap would be of the objective without its constant.
        model.max_mip_gap = 1e-10
        model.max_mip_gap_abs = options.tolerance(max(known.welfare, 0) if known else 0) / 2
        status = model.optimize(max_seconds=min(max(budget.seconds_left(), 0.01), 1e8))
        if status in (_Status.INFEASIBLE, _Status.INT_INFEASIBLE):
            # A solver that runs out of time in its first LP can say this too.
            return _Outcome() if budget.exhausted() else _Outcome(None, -math.inf, True)
        if status == _Status.OPTIMAL:
            bound = model.objective_value + model.max_mip_gap_abs
            return _Outcome(formulation.served(), bound + formulation.constant, True)
        # The bound of a solve that was cut short is not always valid, so it is not used.
        return _Outcome(formulation.served() if status == _Status.FEASIBLE else None)


def _record(
    problem: Problem, standings: Standings, limited_trips: int, outcome: _Outcome, restricted: bool
) -> None:
    if outcome.served is not None:
        # Calling at the ends delays nobody, and makes a route of what may be a single stop.
        served = outcome.served.copy()
        allowed = [stop for stop in range(len(served)) if stop not in problem.rules.must_skip]
        served[[allowed[0], allowed[-1]]] = True
        if (assignment := assign(problem, limited_trips, served)) is not None:
            standings.offer(Plan(limited_trips, served, assignment.welfare))
    # A bound below a plan in hand is a fault of the solver's, and proves nothing.
    if not restricted and outcome.bound >= standings[limited_trips].score - 1e-4:
        standings.tighten(limited_trips, outcome.bound)
