"""`Sweep`."""

from collections.abc import Iterator
from dataclasses import replace

from limitedstop.v1 import planner_pb2
from limitedstop_service.api.checks import check_search
from limitedstop_service.api.control import UNCONTROLLED, Control
from limitedstop_service.api.errors import RefusedError
from limitedstop_service.api.requests import sweep_parameters
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.solve import solve


def sweep(
    request: planner_pb2.SweepRequest, control: Control = UNCONTROLLED
) -> Iterator[planner_pb2.SweepResponse]:
    for index in range(max(len(request.values), 1)):
        yield sweep_value(request, index, control)


def sweep_value(
    request: planner_pb2.SweepRequest, index: int, control: Control
) -> planner_pb2.SweepResponse:
    """The answer for one value. The whole request is checked before the first."""
    # The values that are left share the time to the deadline, so that each gets an answer.
    share = control.budget.shared_by(max(len(request.values) - index, 1))
    budget = replace(control, deadline=share.deadline).budget_under(request.options.time_limit)
    if index == 0:
        found = Findings(budget.shared_by(2))
        sweep_parameters.check(request, found)
        check_search(request.problem, request.options, found)
    response = empty_response(request, index)
    try:
        varied = sweep_parameters.vary(request, response.value)
        response.result.CopyFrom(solve(varied, replace(control, deadline=budget.deadline)))
    except RefusedError as error:
        response.errors.extend(error.notices)
    return response


def empty_response(request: planner_pb2.SweepRequest, index: int) -> planner_pb2.SweepResponse:
    return planner_pb2.SweepResponse(
        parameter=request.parameter,
        value=request.values[index],
        done=index + 1,
        total=len(request.values),
    )
