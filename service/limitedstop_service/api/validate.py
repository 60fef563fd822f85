"""`Validate`."""

from limitedstop.v1 import planner_pb2
from limitedstop_service.api.checks import check_search
from limitedstop_service.api.control import UNCONTROLLED, Control
from limitedstop_service.api.errors import RefusedError
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.solvable import require_method, require_solvable


def validate(
    request: planner_pb2.ValidateRequest, control: Control = UNCONTROLLED
) -> planner_pb2.ValidateResponse:
    found = Findings(control.budget_under(request.options.time_limit))
    try:
        problem, options = check_search(request.problem, request.options, found)
        require_solvable(problem)
        require_method(problem, options, control.memory_mb)
    except RefusedError as error:
        return planner_pb2.ValidateResponse(errors=error.notices, warnings=found.warnings)
    return planner_pb2.ValidateResponse(valid=True, warnings=found.warnings)
