"""One function for each RPC, shared by gRPC, REST and the command line.

The solver is imported only once a request has passed its checks, so bad input is refused at once.
"""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from limitedstop.v1 import planner_pb2, problem_pb2
from limitedstop_service.api import advice, reading, sweeps
from limitedstop_service.api.control import Control
from limitedstop_service.api.demand import estimate_matrix
from limitedstop_service.api.errors import RefusedError
from limitedstop_service.api.findings import Findings
from limitedstop_service.api.rules import read_plan
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.solution import Method, Options

_UNCONTROLLED = Control()


def solve(
    request: planner_pb2.SolveRequest, control: Control = _UNCONTROLLED
) -> planner_pb2.SolveResponse:
    started, found = time.monotonic(), Findings()
    problem, options = _check(request.problem, request.options, found)
    advice.require_solvable(problem, options.method)

    from limitedstop_service.api import solving

    job = solving.Job(request.problem, problem, found.warnings, request.options.include_pair_shares)
    return solving.solve(job, options, control, started)


def evaluate(request: planner_pb2.EvaluateRequest) -> planner_pb2.EvaluateResponse:
    found = Findings()
    problem = reading.read_problem(request.problem, found)
    if not request.HasField("plan"):
        found.error("MISSING", "plan", "there is no plan to evaluate")
    served = None if problem is None else read_plan(request.plan, problem, found)
    found.raise_errors()
    assert problem is not None
    assert served is not None
    advice.require_solvable(problem)
    advice.warn_about_problem(request.problem, problem, found)

    from limitedstop_service.api import solving

    job = solving.Job(request.problem, problem, found.warnings, request.include_pair_shares)
    return solving.evaluate(job, request.plan.limited_trips, served)


def sweep(
    request: planner_pb2.SweepRequest, control: Control = _UNCONTROLLED
) -> Iterator[planner_pb2.SweepResponse]:
    found = Findings()
    sweeps.check(request, found)
    _check(request.problem, request.options, found)
    for done, value in enumerate(request.values, 1):
        response = planner_pb2.SweepResponse(
            parameter=request.parameter, value=value, done=done, total=len(request.values)
        )
        # The values that are left share the time to the deadline, so that each gets an answer.
        now = time.monotonic()
        deadline = now + (control.deadline - now) / (len(request.values) - done + 1)
        try:
            varied = sweeps.vary(request, value)
            response.result.CopyFrom(solve(varied, replace(control, deadline=deadline)))
        except RefusedError as error:
            response.errors.extend(error.notices)
        yield response


def validate(request: planner_pb2.ValidateRequest) -> planner_pb2.ValidateResponse:
    found = Findings()
    try:
        problem, options = _check(request.problem, request.options, found)
        advice.require_solvable(problem, options.method)
    except RefusedError as error:
        return planner_pb2.ValidateResponse(errors=error.notices, warnings=found.warnings)
    return planner_pb2.ValidateResponse(valid=True, warnings=found.warnings)


def estimate_demand(
    request: planner_pb2.EstimateDemandRequest,
) -> planner_pb2.EstimateDemandResponse:
    found = Findings()
    corridor = reading.read_corridor(request.corridor, "corridor", found)
    if not request.HasField("stop_counts"):
        found.error("MISSING", "stop_counts", "there are no counts to estimate from")
    ids = () if corridor is None else corridor.stop_ids
    riders = estimate_matrix(request.stop_counts, ids, "stop_counts", found) if ids else np.zeros(0)
    found.raise_errors()
    response = planner_pb2.EstimateDemandResponse(adjustments=found.warnings, riders=riders.sum())
    response.od_matrix.SetInParent()
    for origin, destination in np.argwhere(riders > 0).tolist():
        response.od_matrix.flows.add(
            origin=ids[origin], destination=ids[destination], passengers=riders[origin, destination]
        )
    return response


def warm_up() -> None:
    """Compile or load every kernel, and solve a real request from end to end."""
    from limitedstop_service.examples import hand_checked_request
    from limitedstop_service.solver import pipeline

    pipeline.warm_up()
    solve(hand_checked_request())


def _check(
    source: problem_pb2.Problem, settings: planner_pb2.SolveOptions, found: Findings
) -> tuple[Problem, Options]:
    problem = reading.read_problem(source, found)
    options = reading.read_options(settings, found)
    found.raise_errors()
    assert problem is not None
    advice.warn_about_problem(source, problem, found)
    if problem.corridor.express_savings and options.method is not Method.MIP:
        message = "only METHOD_MIP takes express savings, so it runs; it is far slower"
        found.warn("METHOD_CHANGED", "problem.corridor.express_savings", message)
        options = replace(options, method=Method.MIP)
    return problem, options
