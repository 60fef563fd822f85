"""The last check of a winning plan, from the paper's constraints and none of the search's code."""

import numpy as np

from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.problem import LOAD_TOLERANCE, ROUNDING, Problem, link_loads
from limitedstop_service.model.solution import Assignment, Plan
from limitedstop_service.solver.cbc import quiet

# CBC's tolerances are absolute: its presolve fixes every variable whose range is under 1e-6,
# and an estimated matrix has thousands of such flows. So riders are counted in a unit that makes
# their total this large, where a range that small is rounding.
_SCALED_RIDERS = 1e8
# Pairs. CBC's own choice of method is twice as quick as a rule, but on a large plan whose flows
# span many orders of magnitude it can take a minute.
_PRIMAL_FROM = 20_000


class CheckError(RuntimeError):
    """The search and the check disagree, so the answer cannot be trusted."""


def audit(problem: Problem, plan: Plan, assignment: Assignment | None) -> None:
    """Check by arithmetic that the shares keep every constraint and earn the plan's welfare."""
    if assignment is None:
        raise CheckError("the plan does not fit the buses")
    split = problem.split(plan.limited_trips)
    covered, saving, most = _pairs(problem, plan)
    shares = assignment.shares
    carried = link_loads(problem.riders * shares)
    slack = 2 * LOAD_TOLERANCE + 1e-9 * problem.riders.sum()
    if (
        (shares > most + 1e-9).any()
        or (carried > split.limited_places + slack).any()
        or (problem.load - carried > split.local_places + slack).any()
    ):
        raise CheckError("the plan's shares break a constraint")
    holding_out = np.maximum(shares - split.natural_share, 0)
    per_rider = shares * saving - holding_out * split.hold_out_wait
    welfare = (problem.riders * per_rider - (problem.riders - covered) * split.local_wait).sum()
    _compare(problem, plan, float(welfare), "its shares")


def confirm_with_cbc(problem: Problem, plan: Plan) -> None:
    """Solve constraints (12) to (23) for the plan's stops, and compare the welfare."""
    import mip

    split = problem.split(plan.limited_trips)
    covered, saving, most = _pairs(problem, plan)
    unit = float(problem.riders.sum()) / _SCALED_RIDERS
    if unit < np.finfo(float).tiny:
        return
    slack = 2 * ROUNDING * _SCALED_RIDERS * unit
    with quiet():
        model = mip.Model(sense=mip.MAXIMIZE, solver_name=mip.CBC)
        model.verbose = 0
        if np.count_nonzero(covered) > _PRIMAL_FROM:
            model.lp_method = mip.LP_Method.PRIMAL
        stops = range(problem.corridor.size)
        balance: list[dict[mip.Var, float]] = [{} for _ in stops]
        profit: dict[mip.Var, float] = {}

        def add_arc(tail: int, head: int, low: float, high: float, minutes: float) -> None:
            riders = model.add_var(lb=low / unit, ub=high / unit)
            balance[tail][riders], balance[head][riders], profit[riders] = -1, 1, minutes

        for link, load in enumerate(problem.load.tolist()):
            fewest = min(load - split.local_places, split.limited_places)
            add_arc(link + 1, link, max(fewest - slack, 0), split.limited_places + slack, 0)
        pairs = np.nonzero(covered)
        columns = (*pairs, covered[pairs], saving[pairs], most[pairs])
        for origin, destination, riders, minutes, share in np.transpose(columns).tolist():
            ends = int(origin), int(destination)
            add_arc(*ends, 0, riders * split.natural_share, minutes)
            if share > split.natural_share:
                extra = riders * (share - split.natural_share)
                add_arc(*ends, 0, extra, minutes - split.hold_out_wait)
        for terms in balance[1:]:
            model.add_constr(mip.LinExpr(expr=terms, sense=mip.EQUAL))
        model.objective = mip.maximize(mip.LinExpr(expr=profit))
        status = model.optimize()
    if status != mip.OptimizationStatus.OPTIMAL:
        raise CheckError(f"CBC finds the plan {status.name}")
    left_out = float((problem.riders - covered).sum())
    _compare(problem, plan, model.objective_value * unit - left_out * split.local_wait, "CBC")


def _pairs(problem: Problem, plan: Plan) -> tuple[Floats, Floats, Floats]:
    """For pairs with both ends served: their riders, saving, and largest share on the limited."""
    split = problem.split(plan.limited_trips)
    both = np.triu(np.outer(plan.served, plan.served), 1)
    ahead = problem.corridor.minutes_ahead(plan.served)
    saving = (ahead[None, :] - ahead[:, None]) * both
    tempted = problem.sensitivity * np.maximum(saving - split.hold_out_threshold, 0)
    return problem.riders * both, saving, np.minimum(split.natural_share + tempted, 1) * both


def _compare(problem: Problem, plan: Plan, welfare: float, source: str) -> None:
    # CBC prices each rider to 1e-7 minutes.
    tolerance = 1e-4 + 1e-6 * abs(welfare) + 2e-7 * problem.riders.sum()
    if abs(welfare - plan.welfare) > tolerance:
        raise CheckError(f"the search gives {plan.welfare} minutes, but {source} {welfare}")
