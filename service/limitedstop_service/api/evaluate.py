"""`Evaluate`."""

import numpy as np

from limitedstop.v1 import planner_pb2
from limitedstop_service.api.control import UNCONTROLLED, Control
from limitedstop_service.api.job import Job
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.plan import read_plan
from limitedstop_service.api.requests.problem import read_problem
from limitedstop_service.api.requests.solvable import require_solvable
from limitedstop_service.api.responses.corridor import corridor_summary
from limitedstop_service.api.responses.warnings import warn_about_problem
from limitedstop_service.model.arrays import Flags
from limitedstop_service.model.problem import LOAD_TOLERANCE


def evaluate(
    request: planner_pb2.EvaluateRequest, control: Control = UNCONTROLLED
) -> planner_pb2.EvaluateResponse:
    found = Findings()
    problem = read_problem(request.problem, found)
    if not request.HasField("plan"):
        found.error("MISSING", "plan", "there is no plan to evaluate")
    served = None if problem is None else read_plan(request.plan, problem, found)
    found.raise_errors()
    assert problem is not None
    assert served is not None
    require_solvable(problem)
    warn_about_problem(request.problem, problem, found)

    job = Job(request.problem, problem, found.warnings, request.include_pair_shares)
    return _figures(job, request.plan.limited_trips, served)


def _figures(job: Job, limited_trips: int, served: Flags) -> planner_pb2.EvaluateResponse:
    from limitedstop_service.api.responses.described import describe
    from limitedstop_service.solver import assignment

    problem, corridor = job.problem, job.problem.corridor
    summary = corridor_summary(job.source.corridor, problem)
    response = planner_pb2.EvaluateResponse(corridor=summary, warnings=job.warnings)
    if (described := describe(job, limited_trips, served)) is not None:
        response.feasible = True
        response.plan.CopyFrom(described[0])
        response.warnings.extend(described[1])
        return response
    local_trips = corridor.trips - limited_trips
    load = assignment.least_local_load(problem, limited_trips, served)
    excess = load - local_trips * corridor.capacity
    for link in np.flatnonzero(excess >= min(LOAD_TOLERANCE, excess.max())):
        response.overloads.add(
            from_stop=corridor.stop_ids[link],
            to_stop=corridor.stop_ids[link + 1],
            local_per_bus=load[link] / local_trips,
            bus_capacity=corridor.capacity,
        )
    return response
