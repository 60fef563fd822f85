"""`EvaluateDesign`."""

from limitedstop.v1 import planner_pb2
from limitedstop_service.api.control import UNCONTROLLED, Control
from limitedstop_service.api.design_job import DesignJob
from limitedstop_service.api.requests.limits import MAX_GIVEN_LINES
from limitedstop_service.api.requests.lines import read_lines, warn_about_lines


def evaluate_design(
    request: planner_pb2.EvaluateDesignRequest, control: Control = UNCONTROLLED
) -> planner_pb2.EvaluateDesignResponse:
    conditions = request.conditions if request.HasField("conditions") else None
    job = DesignJob.of(request, conditions, "conditions")
    lines = read_lines(request.lines, job.route, "lines", MAX_GIVEN_LINES, job.found)
    if not (request.lines or job.route.other_routes):
        job.found.error("MISSING", "lines", "there are no lines to evaluate")
    job.found.raise_errors()
    warn_about_lines(job.route, lines, job.found)

    from limitedstop_service.design import pipeline

    response = planner_pb2.EvaluateDesignResponse()
    job.fill(response, pipeline.as_given(job.route, lines), control.budget)
    return response
