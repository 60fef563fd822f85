"""`Solve` and `SolveStream`."""

import time
from dataclasses import replace

from limitedstop.v1 import planner_pb2, result_pb2
from limitedstop_service.api.checks import check_search
from limitedstop_service.api.control import UNCONTROLLED, Control
from limitedstop_service.api.job import Job
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.solvable import require_method, require_solvable
from limitedstop_service.api.responses.search import (
    limit_value,
    objective_value,
    progress_event,
)
from limitedstop_service.model.solution import Objective, Options, Progress, Solution


def solve(
    request: planner_pb2.SolveRequest, control: Control = UNCONTROLLED
) -> planner_pb2.SolveResponse:
    started, budget = time.monotonic(), control.budget_under(request.options.time_limit)
    found = Findings(budget)
    problem, options = check_search(request.problem, request.options, found)
    require_solvable(problem)
    require_method(problem, options, control.memory_mb)

    job = Job(
        source=request.problem,
        problem=problem,
        warnings=found.warnings,
        pair_shares=request.options.include_pair_shares,
        budget=budget,
        limit_field="options.time_limit",
    )
    options = replace(options, mip=replace(options.mip, memory_mb=control.memory_mb))
    response = _search(job, options, control, started)
    if not response.cut_short:  # fitting the demand may have been cut
        response.cut_short = limit_value(found.cause_of_cuts)
    return response


def _search(
    job: Job, options: Options, control: Control, started: float
) -> planner_pb2.SolveResponse:
    from limitedstop_service.api.responses.solution import solve_response
    from limitedstop_service.recommend import search as simulated_search
    from limitedstop_service.solver import pipeline
    from limitedstop_service.timetable import search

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
            objective=objective_value(options.objective),
        )
        on_event(planner_pb2.SolveStreamResponse(accepted=accepted))

    def progress(progress: Progress) -> None:
        if on_event is not None:
            on_event(progress_event(corridor, progress))

    def checkpoint(solution: Solution) -> None:
        if on_checkpoint is not None:
            on_checkpoint(solve_response(job, options, solution, started))

    budget = job.budget.before_writing(job.problem, job.pair_shares)
    if on_event is not None:
        budget = budget.before_reporting(job.problem)
    if options.objective is Objective.WELFARE:
        listeners = on_event and progress, on_checkpoint and checkpoint
        solution = pipeline.solve(job.problem, options, budget, *listeners)
    else:
        engine = search if options.objective is Objective.TIMETABLE else simulated_search
        solution = engine.solve(job.problem, options, budget, on_event and progress)
    return solve_response(job, options, solution, started)
