"""Warnings that travel with an answer."""

from limitedstop.v1 import plan_pb2, problem_pb2
from limitedstop.v1.result_pb2 import Notice
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.model.estimation import chance_of_stopping
from limitedstop_service.model.figures import Figures
from limitedstop_service.model.limit import Limit
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.route import LONG_HEADWAY_MINUTES
from limitedstop_service.model.solution import Solution

NO_TIME_TO_SIMULATE = "there was no time for two runs, so nothing is simulated; allow more time"
_DOUBTFUL_SHARE = 1 / 3
_TRIFLE = 1e-6  # minutes


def warn_about_problem(source: problem_pb2.Problem, problem: Problem, found: Findings) -> None:
    corridor = problem.corridor
    if not source.corridor.HasField("trips"):
        found.warn("DEFAULT_TRIPS", "problem.corridor.trips", "not given, so 24 trips are assumed")
    if (headway := corridor.period / corridor.trips) > LONG_HEADWAY_MINUTES:
        found.warn("LONG_HEADWAY", "problem.corridor.trips", _long_headway("today's", headway))
    if not problem.riders.any():
        found.warn("NO_RIDERS", "problem.demand", "there are no riders, so no plan gains anything")
    if source.demand.HasField("stop_counts"):
        message = "the origins and destinations are estimated from stop counts, not observed"
        found.warn("DEMAND_ESTIMATED", "problem.demand.stop_counts", message)


def plan_warnings(source: problem_pb2.Problem, figures: Figures, binds: bool) -> list[Notice]:
    found, plan, corridor = Findings(), figures.plan, figures.problem.corridor
    if plan.limited_trips == 0:
        return []
    if (headway := corridor.period / (corridor.trips - plan.limited_trips)) > LONG_HEADWAY_MINUTES:
        found.warn("LONG_HEADWAY", "", _long_headway("the local's", headway))
    if figures.total(figures.holding_out) > 0 and (
        (headway := corridor.period / plan.limited_trips) > LONG_HEADWAY_MINUTES
    ):
        found.warn("LONG_HEADWAY", "", _long_headway("the limited's", headway))
    if binds:
        message = (
            "full buses decide who rides which service; the welfare assumes the best spread of "
            "riders, and is an upper bound on what they would reach by their own choices"
        )
        found.warn("CAPACITY_BINDS", "", message)
    if not source.parameters.dwell_from_demand and not corridor.express_savings:
        passed_anyway = 1 - chance_of_stopping(figures.problem.riders, corridor.trips)
        per_stop = (corridor.dwell * passed_anyway * ~plan.served)[:-1]
        doubtful = float((per_stop * figures.limited_load).sum())
        if doubtful > _DOUBTFUL_SHARE * plan.welfare > 0:
            message = (
                f"about {doubtful:,.0f} of the minutes saved, against a gain of "
                f"{plan.welfare:,.0f}, come from quiet stops that a local often passes anyway; "
                "dwell_from_demand (--dwell-from-demand) leaves them out"
            )
            found.warn("QUIET_STOPS", "problem.parameters.dwell_from_demand", message)
    return found.warnings


def falls_short(plan: plan_pb2.Plan) -> bool:
    """Its timetable loses, or delivers under half of the paper's welfare."""
    promised = max(plan.welfare_minutes, 0) / 2
    return plan.HasField("timetable") and plan.timetable.gain_minutes < promised - _TRIFLE


def shortfall(plan: plan_pb2.Plan) -> str:
    gain = plan.timetable.gain_minutes
    effect = "lose" if gain < 0 else "gain only"
    return (
        f"in its timetable, riders {effect} {abs(gain):,.1f} minutes where the paper's formula "
        f"gives {plan.welfare_minutes:,.1f}"
    )


def without_superseded(warnings: list[Notice]) -> list[Notice]:
    """These doubt the paper's formula, which a simulation does not use."""
    return [each for each in warnings if each.code not in ("QUIET_STOPS", "CAPACITY_BINDS")]


def search_warnings(solution: Solution) -> list[Notice]:
    plan = solution.plan
    if plan is None or plan.limited_trips or solution.limit not in (Limit.TIME, Limit.INTERRUPTED):
        return []
    message = (
        "the search ended before it found a plan that gains, so this is today's service and no "
        "advice to keep it; solve again with more time"
    )
    return [Notice(code="NOTHING_FOUND_IN_TIME", field="options.time_limit", message=message)]


def too_few_runs(made: int, asked: int) -> str:
    return f"the simulation has only {made:,} of its {asked:,} runs"


def _long_headway(whose: str, minutes: float) -> str:
    return (
        f"{whose} headway is {minutes:.1f} minutes; over {LONG_HEADWAY_MINUTES:.0f}, riders tend "
        "to time their arrival, and the model of waiting stops holding"
    )
