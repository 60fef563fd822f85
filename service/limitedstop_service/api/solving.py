"""Runs the solver on a checked problem and words its answer. Importing this loads Numba and CBC."""

import time
from dataclasses import dataclass

import numpy as np

from limitedstop.v1 import plan_pb2, planner_pb2, problem_pb2, result_pb2
from limitedstop_service.api import advice, writing
from limitedstop_service.api.control import Control
from limitedstop_service.model.arrays import Flags
from limitedstop_service.model.figures import Figures
from limitedstop_service.model.problem import LOAD_TOLERANCE, Problem
from limitedstop_service.model.solution import Options, Plan, Progress, Solution
from limitedstop_service.solver import assignment, pipeline
from limitedstop_service.solver.budget import Budget


@dataclass(frozen=True)
class Job:
    source: problem_pb2.Problem
    problem: Problem
    warnings: list[result_pb2.Notice]
    pair_shares: bool


def solve(
    job: Job, options: Options, control: Control, started: float
) -> planner_pb2.SolveResponse:
    corridor, on_event, on_checkpoint = (
        job.problem.corridor,
        control.on_event,
        control.on_checkpoint,
    )
    if on_event is not None:
        accepted = planner_pb2.Accepted(
            total=len(job.problem.frequencies),
            method=result_pb2.Method.Value(f"METHOD_{options.method.name}"),
            warnings=job.warnings,
        )
        on_event(planner_pb2.SolveStreamResponse(accepted=accepted))

    def progress(progress: Progress) -> None:
        if on_event is not None:
            on_event(writing.progress_event(corridor, progress))

    def checkpoint(solution: Solution) -> None:
        if on_checkpoint is not None:
            on_checkpoint(_response(job, solution, started))

    deadline = min(control.deadline, started + options.time_limit)
    budget = Budget(deadline, control.interrupted).keeping(_seconds_to_answer(job))
    solution = pipeline.solve(
        job.problem, options, budget, on_event and progress, on_checkpoint and checkpoint
    )
    return _response(job, solution, started)


def evaluate(job: Job, limited_trips: int, served: Flags) -> planner_pb2.EvaluateResponse:
    problem, corridor = job.problem, job.problem.corridor
    summary = writing.corridor_summary(job.source.corridor, problem)
    response = planner_pb2.EvaluateResponse(corridor=summary, warnings=job.warnings)
    if (described := _describe(job, limited_trips, served)) is not None:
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


def _seconds_to_answer(job: Job) -> float:
    """Valuing every flip dominates, and takes a linear program each where buses are nearly full."""
    problem, corridor = job.problem, job.problem.corridor
    pairs = int(np.count_nonzero(problem.riders))
    crowded = problem.load.max() > 0.8 * corridor.trips * corridor.capacity
    return pairs * (
        corridor.size * (3e-8 if crowded else 6e-9) + (4e-6 if job.pair_shares else 5e-7)
    )


def _response(job: Job, solution: Solution, started: float) -> planner_pb2.SolveResponse:
    corridor, plan = job.problem.corridor, solution.plan
    response = planner_pb2.SolveResponse(
        status=result_pb2.Status.Value(f"STATUS_{solution.status.name}"),
        bound_minutes=writing.finite(solution.bound),
        frequencies=[writing.frequency_result(corridor, each) for each in solution.frequencies],
        limit=writing.limit_value(solution.limit),
        method=result_pb2.Method.Value(f"METHOD_{solution.method.name}"),
        warnings=job.warnings,
        corridor=writing.corridor_summary(job.source.corridor, job.problem),
    )
    if plan is not None:
        described = _describe(job, plan.limited_trips, plan.served)
        assert described is not None, "the solver keeps only plans that fit"
        response.plan.CopyFrom(described[0])
        response.warnings.extend(described[1])
        welfare = response.plan.welfare_minutes
        response.bound_minutes = max(response.bound_minutes, welfare)
        response.relative_gap = (response.bound_minutes - welfare) / max(abs(welfare), 1)
    response.solve_time.FromNanoseconds(int((time.monotonic() - started) * 1e9))
    return response


def _describe(
    job: Job, limited_trips: int, served: Flags
) -> tuple[plan_pb2.Plan, list[result_pb2.Notice]] | None:
    """A plan with all its figures and warnings, or None if it does not fit."""
    problem, binds = job.problem, False
    if limited_trips == 0:
        figures = Figures(problem, Plan(0, served, 0.0), np.zeros_like(problem.riders))
        flip_costs = np.full(len(served), np.nan)
    elif (best := assignment.assign(problem, limited_trips, served)) is None:
        return None
    else:
        figures = Figures(problem, Plan(limited_trips, served, best.welfare), best.shares)
        flip_costs = best.welfare - assignment.flip_welfares(problem, limited_trips, served)
        binds = best.capacity_binds
    message = writing.full_plan(job.source, figures, flip_costs)
    message.capacity_binds = binds
    if job.pair_shares:
        writing.add_pair_shares(message, figures)
    return message, advice.plan_warnings(job.source, figures, binds)
