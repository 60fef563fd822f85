"""`Sweep`."""

import time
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
    found = Findings()
    sweep_parameters.check(request, found)
    check_search(request.problem, request.options, found)
    for done, value in enumerate(request.values, 1):
        response = planner_pb2.SweepResponse(
            parameter=request.parameter, value=value, done=done, total=len(request.values)
        )
        # The values that are left share the time to the deadline, so that each gets an answer.
        now = time.monotonic()
        deadline = now + (control.deadline - now) / (len(request.values) - done + 1)
        try:
            varied = sweep_parameters.vary(request, value)
            response.result.CopyFrom(solve(varied, replace(control, deadline=deadline)))
        except RefusedError as error:
            response.errors.extend(error.notices)
        yield response
