"""A plan with every figure and warning. Importing this loads Numba."""

import numpy as np

from limitedstop.v1 import plan_pb2, result_pb2
from limitedstop_service.api.job import Job
from limitedstop_service.api.responses.plan import add_flip_costs, add_pair_shares, full_plan
from limitedstop_service.api.responses.timetable import add_timetable
from limitedstop_service.api.responses.warnings import plan_warnings
from limitedstop_service.model.alarm import Alarm
from limitedstop_service.model.arrays import Flags
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.figures import Figures
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.solution import Plan
from limitedstop_service.model.timetable import Timetable
from limitedstop_service.solver import assignment
from limitedstop_service.timetable.departures import good_timetable


def describe(
    job: Job, limited_trips: int, served: Flags, timetable: Timetable | None
) -> tuple[plan_pb2.Plan, list[result_pb2.Notice]]:
    """A plan that fits, with all its figures and warnings. Without departures it gets good ones."""
    problem, binds = job.problem, False
    if limited_trips == 0:
        figures = Figures(problem, Plan(0, served, 0.0), np.zeros_like(problem.riders))
    else:
        best = assignment.assign_anyway(problem, limited_trips, served)
        figures = Figures(problem, Plan(limited_trips, served, best.welfare), best.shares)
        binds = best.capacity_binds
    message = full_plan(job.source, figures)
    message.capacity_binds = binds
    if job.pair_shares:
        add_pair_shares(message, figures)
    warnings: list[result_pb2.Notice] = []
    if timetable is None:
        timetable, warnings = departures_in_time(job, problem, limited_trips, served)
    warnings += add_timetable(message, problem, timetable)
    warnings += plan_warnings(job.source, figures, binds)
    if limited_trips:
        flipped = assignment.flip_welfares(problem, limited_trips, served, job.budget)
        warnings += add_flip_costs(message, figures.plan.welfare - flipped, job.limit_field)
    return message, warnings


def departures_in_time(
    job: Job, problem: Problem, limited_trips: int, served: Flags
) -> tuple[Timetable, list[result_pb2.Notice]]:
    """Good ones for `problem`, in half of the job's time. A shutdown waits for them."""
    budget = Budget(job.budget.deadline).before_replaying(problem).shared_by(2)
    with Alarm(budget) as alarm:
        timetable = good_timetable(problem, limited_trips, served, alarm)
    if not alarm.was_heard:
        return timetable, []
    text = "time ran out before the departures were refined, so better ones may gain more"
    warning = result_pb2.Notice(code="DEPARTURES_NOT_REFINED", field=job.limit_field, message=text)
    return timetable, [warning]
