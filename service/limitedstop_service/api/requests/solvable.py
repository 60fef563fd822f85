"""Reasons to refuse a well-formed problem."""

import math

from limitedstop.v1.result_pb2 import Notice
from limitedstop_service.api.errors import PreconditionError
from limitedstop_service.api.requests.findings import quoted
from limitedstop_service.model.problem import LOAD_TOLERANCE, Problem
from limitedstop_service.model.solution import Method, Options
from limitedstop_service.solver import cbc
from limitedstop_service.solver.paper.size import refusal


def require_solvable(problem: Problem) -> None:
    corridor = problem.corridor
    link = int(problem.load.argmax())
    load, places = problem.load[link], corridor.trips * corridor.capacity
    if load > places + LOAD_TOLERANCE:
        trips = math.ceil(load / max(corridor.capacity, 1e-6))
        ends = " to ".join(quoted(stop) for stop in corridor.stop_ids[link : link + 2])
        message = (
            f"today's service is overloaded: the link from {ends} has {load:,.1f} riders for "
            f"{places:,.10g} places; it would take a bus capacity of "
            f"{math.ceil(load / corridor.trips):,}, or {trips:,} trips"
        )
        field = "problem.corridor.bus_capacity"
        raise PreconditionError([Notice(code="OVERLOADED_TODAY", field=field, message=message)])


def require_method(problem: Problem, options: Options, memory_mb: int) -> None:
    if options.method is not Method.MIP:
        return
    if not cbc.is_installed():
        message = "METHOD_MIP needs CBC, which has no build for this platform"
        raise PreconditionError([Notice(code="NO_CBC", field="options.method", message=message)])
    if reason := refusal(problem, memory_mb, options.mip.safe_reduction):
        notice = Notice(code="MIP_TOO_LARGE", field="options.method", message=reason)
        raise PreconditionError([notice])
