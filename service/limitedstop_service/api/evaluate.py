"""`Evaluate`."""

import numpy as np

from limitedstop.v1 import planner_pb2
from limitedstop_service.api.checks import check_plan
from limitedstop_service.api.control import UNCONTROLLED, Control
from limitedstop_service.api.job import Job
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.options import check_time_limit
from limitedstop_service.api.responses.corridor import corridor_summary
from limitedstop_service.model.arrays import Flags
from limitedstop_service.model.problem import LOAD_TOLERANCE
from limitedstop_service.model.timetable import Timetable


def evaluate(
    request: planner_pb2.EvaluateRequest, control: Control = UNCONTROLLED
) -> planner_pb2.EvaluateResponse:
    budget = control.budget_under(request.time_limit)
    found = Findings(budget)
    check_time_limit(request, "", found)
    problem, served, timetable = check_plan(request.problem, request, found)
    job = Job(request.problem, problem, found.warnings, request.include_pair_shares, budget)
    return _figures(job, request.plan.limited_trips, served, timetable)


def _figures(
    job: Job, limited_trips: int, served: Flags, timetable: Timetable | None
) -> planner_pb2.EvaluateResponse:
    from limitedstop_service.api.responses.described import describe
    from limitedstop_service.solver import assignment
    from limitedstop_service.timetable.limits import fits_the_buses

    problem, corridor = job.problem, job.problem.corridor
    summary = corridor_summary(job.source.corridor, problem)
    response = planner_pb2.EvaluateResponse(corridor=summary, warnings=job.warnings)
    if (
        limited_trips == 0
        or assignment.assign(problem, limited_trips, served)
        or (timetable and fits_the_buses(problem, timetable))
    ):
        plan, warnings = describe(job, limited_trips, served, timetable)
        response.feasible = True
        response.plan.CopyFrom(plan)
        response.warnings.extend(warnings)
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
