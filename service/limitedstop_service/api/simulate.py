"""`Simulate`."""

from limitedstop.v1 import planner_pb2
from limitedstop_service.api.checks import check_plan
from limitedstop_service.api.control import UNCONTROLLED, Control
from limitedstop_service.api.job import Job
from limitedstop_service.api.requests.conditions import check_horizon, read_conditions
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.responses.corridor import corridor_summary
from limitedstop_service.api.responses.search import limit_value
from limitedstop_service.api.responses.simulation import simulation_message
from limitedstop_service.api.responses.warnings import without_superseded
from limitedstop_service.simulation.horizon import Horizon


def simulate(
    request: planner_pb2.SimulateRequest, control: Control = UNCONTROLLED
) -> planner_pb2.SimulateResponse:
    found, limited_trips = Findings(), request.plan.limited_trips
    problem, served, timetable = check_plan(request, found)
    conditions = read_conditions(request.conditions, problem, "conditions", found)
    found.raise_errors()

    from limitedstop_service.api.responses.described import describe
    from limitedstop_service.simulation import simulate as engine
    from limitedstop_service.simulation.expected import with_expected_dwell
    from limitedstop_service.timetable.departures import good_timetable

    if timetable is None:
        timetable = good_timetable(with_expected_dwell(problem, conditions), limited_trips, served)
    check_horizon(Horizon.of(problem, conditions, [timetable]), problem, found)
    found.raise_errors()
    job = Job(request.problem, problem, found.warnings, pair_shares=False)
    plan, warnings = describe(job, limited_trips, served, timetable)
    outcome = engine.simulate(problem, timetable, conditions, control.budget)
    response = simulation_message(problem.corridor, timetable, outcome)
    if outcome.runs < conditions.runs:
        response.limit = limit_value(control.budget.exhausted())
    response.plan.CopyFrom(plan)
    response.corridor.CopyFrom(corridor_summary(request.problem.corridor, problem))
    response.warnings.extend([*job.warnings, *without_superseded(warnings)])
    return response
