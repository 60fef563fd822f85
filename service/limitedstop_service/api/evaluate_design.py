"""`EvaluateDesign`."""

from limitedstop.v1 import planner_pb2
from limitedstop_service.api.control import UNCONTROLLED, Control
from limitedstop_service.api.design_job import DesignJob
from limitedstop_service.api.requests.limits import MAX_GIVEN_LINES
from limitedstop_service.api.requests.lines import read_lines, warn_about_lines
from limitedstop_service.api.requests.options import check_time_limit


def evaluate_design(
    request: planner_pb2.EvaluateDesignRequest, control: Control = UNCONTROLLED
) -> planner_pb2.EvaluateDesignResponse:
    budget = control.budget_under(request.time_limit)
    conditions = request.conditions if request.HasField("conditions") else None
    job = DesignJob.of(request, conditions, "conditions", budget)
    lines = read_lines(request.lines, job.given_problem, "lines", MAX_GIVEN_LINES, job.found)
    check_time_limit(request, "", job.found)
    if not (request.lines or job.route.other_routes):
        job.found.error("MISSING", "lines", "there are no lines to evaluate")
    job.found.raise_errors()
    warn_about_lines(job.given_problem, lines, job.found)

    from limitedstop_service.design import pipeline

    working = job.before_filling(budget)
    baselines = job.baselines(working.before_describing(job.problem, len(lines)).shared_by(2))
    own = pipeline.as_given(job.problem, lines, working)
    job.found.cut_short(own.limit, "the lines may have better departures than these")
    response = planner_pb2.EvaluateDesignResponse()
    job.fill(response, job.outcomes(own.design, baselines, budget, may_keep_today=False), budget)
    return response
