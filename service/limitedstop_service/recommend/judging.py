"""The verdict on a corridor's timetable, and on a route's schedule."""

from collections.abc import Sequence
from dataclasses import replace

from limitedstop_service.model.budget import Budget, OutOfTimeError
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.route import Route
from limitedstop_service.model.schedule import Schedule
from limitedstop_service.model.simulation import Conditions, Outcome
from limitedstop_service.model.statistics import Estimate
from limitedstop_service.model.timetable import Timetable
from limitedstop_service.model.verdict import Verdict
from limitedstop_service.recommend.verdict import judge
from limitedstop_service.simulation.corridor import simulate
from limitedstop_service.simulation.horizon import Horizon
from limitedstop_service.simulation.simulate import Comparison, compare


def judge_timetable(
    problem: Problem, timetable: Timetable, central: Outcome, conditions: Conditions, budget: Budget
) -> Verdict:
    """`central` is the timetable's outcome under these conditions."""

    def gain_under(varied: Conditions, wait_weight: float) -> Estimate:
        _require_time(budget)
        weighed = replace(problem, parameters=replace(problem.parameters, wait_weight=wait_weight))
        outcome = simulate(weighed, timetable, varied, budget)
        _require_runs(outcome.runs, varied, budget)
        return outcome.gain

    return judge(central.gain, central.runs, central.today.rider_minutes, conditions, gain_under)


def judge_schedule(
    route: Route,
    schedules: Sequence[Schedule],
    central: Comparison,
    *,
    over: int,
    conditions: Conditions,
    horizon: Horizon,
    budget: Budget,
    of: int = -1,
    fitted_to: Schedule | None = None,
    is_central_case_only: bool = False,
) -> Verdict:
    """On the schedule at `of`, against that at `over`. `central` is the comparison of them all."""
    needed, fitted_to = [schedules[over], schedules[of]], fitted_to or schedules[0]

    def gain_under(varied: Conditions, wait_weight: float) -> Estimate:
        _require_time(budget)
        weighed = replace(route, riders=replace(route.riders, wait_weight=wait_weight))
        comparison = compare(weighed, needed, varied, horizon, budget, fitted_to=fitted_to)
        _require_runs(comparison.runs, varied, budget)
        return comparison.gain(of=-1, over=-2)

    gain, minutes = central.gain(of=of, over=over), central.services[over].rider_minutes
    return judge(
        gain, central.runs, minutes, conditions, None if is_central_case_only else gain_under
    )


def _require_time(budget: Budget) -> None:
    if limit := budget.exhausted():
        raise OutOfTimeError(limit)


def _require_runs(made: int, conditions: Conditions, budget: Budget) -> None:
    if made < conditions.runs:
        raise OutOfTimeError(budget.cause_of_cut())
