"""Reasons to refuse a well-formed problem."""

import math

from limitedstop.v1.result_pb2 import Notice
from limitedstop_service.api.errors import PreconditionError
from limitedstop_service.api.requests.findings import quoted
from limitedstop_service.model.problem import LOAD_TOLERANCE, Problem
from limitedstop_service.model.solution import Method
from limitedstop_service.solver.paper.size import refusal


def require_solvable(problem: Problem, method: Method = Method.EXACT) -> None:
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
    if method is Method.MIP and (reason := refusal(problem)):
        notice = Notice(code="MIP_TOO_LARGE", field="options.method", message=reason)
        raise PreconditionError([notice])
