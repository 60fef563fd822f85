"""`Simulate`."""

from limitedstop.v1 import planner_pb2
from limitedstop_service.api.checks import check_plan
from limitedstop_service.api.control import UNCONTROLLED, Control
from limitedstop_service.api.job import Job
from limitedstop_service.api.requests.assumptions import asks_for_a_verdict, completed_problem
from limitedstop_service.api.requests.conditions import (
    check_horizon,
    read_conditions,
    with_affordable_runs,
)
from limitedstop_service.api.requests.findings import Findings, cut_short
from limitedstop_service.api.requests.options import check_time_limit
from limitedstop_service.api.responses.corridor import corridor_summary
from limitedstop_service.api.responses.search import limit_value
from limitedstop_service.api.responses.simulation import simulation_message
from limitedstop_service.api.responses.verdict import VERDICT_UNFINISHED, verdict_message
from limitedstop_service.api.responses.warnings import (
    NO_TIME_TO_SIMULATE,
    too_few_runs,
    without_superseded,
)
from limitedstop_service.model.budget import OutOfTimeError
from limitedstop_service.model.limit import Limit
from limitedstop_service.simulation.horizon import Horizon, usual_work


def simulate(
    request: planner_pb2.SimulateRequest, control: Control = UNCONTROLLED
) -> planner_pb2.SimulateResponse:
    budget, limited_trips = control.budget_under(request.time_limit), request.plan.limited_trips
    found = Findings(budget)
    check_time_limit(request, "", found)
    source, basis = completed_problem(request.problem, request.conditions, "conditions", found)
    problem, served, timetable = check_plan(source, request, found)
    asked = read_conditions(request.conditions, problem, basis, "conditions", found)
    found.raise_errors()

    from limitedstop_service.api.responses.described import departures_in_time, describe
    from limitedstop_service.recommend.judging import judge_timetable
    from limitedstop_service.simulation import corridor as engine
    from limitedstop_service.simulation.expected import with_expected_dwell

    describing = budget.before_simulating(asked.runs * usual_work(problem))
    job = Job(request.problem, problem, found.warnings, pair_shares=False, budget=describing)
    if timetable is None:
        expected = with_expected_dwell(problem, asked)
        timetable, unrefined = departures_in_time(job, expected, limited_trips, served)
        found.warnings += unrefined
    horizon = Horizon.of_timetables(problem, asked, [timetable])
    check_horizon(horizon, problem, found)
    found.raise_errors()
    conditions = with_affordable_runs(asked, horizon.work(problem), "conditions", found)
    plan, warnings = describe(job, limited_trips, served, timetable)
    try:
        outcome = engine.simulate(problem, timetable, conditions, budget)
    except OutOfTimeError as error:
        response = planner_pb2.SimulateResponse(limit=limit_value(error.limit))
        response.warnings.add(code="NOT_SIMULATED", message=NO_TIME_TO_SIMULATE)
    else:
        response = simulation_message(problem.corridor, outcome)
        if outcome.runs < conditions.runs:
            limit = budget.cause_of_cut()
            response.limit = limit_value(limit)
            response.warnings.append(cut_short(limit, too_few_runs(outcome.runs, conditions.runs)))
        elif outcome.runs < asked.runs:
            response.limit = limit_value(Limit.SIMULATION_SIZE)
        if asks_for_a_verdict(request.conditions):
            verdict = judge_timetable(problem, timetable, outcome, conditions, budget)
            checked = [problem.corridor], outcome.today
            response.verdict.CopyFrom(verdict_message(verdict, conditions.assumptions, *checked))
            found.cut_short(verdict.limit, VERDICT_UNFINISHED)
    response.plan.CopyFrom(plan)
    response.corridor.CopyFrom(corridor_summary(request.problem.corridor, problem))
    response.warnings.extend([*found.warnings, *without_superseded(warnings)])
    return response
