"""A search's answer as a message. Importing this loads Numba."""

import time
from dataclasses import replace

from limitedstop.v1 import planner_pb2, result_pb2
from limitedstop_service.api.job import Job
from limitedstop_service.api.requests.findings import cut_short
from limitedstop_service.api.responses.corridor import corridor_summary
from limitedstop_service.api.responses.described import describe
from limitedstop_service.api.responses.ranking import has_advice
from limitedstop_service.api.responses.search import (
    finite,
    frequency_result,
    limit_value,
    objective_value,
)
from limitedstop_service.api.responses.simulation import break_even_message, simulation_message
from limitedstop_service.api.responses.verdict import VERDICT_UNFINISHED, verdict_message
from limitedstop_service.api.responses.warnings import (
    search_warnings,
    too_few_runs,
    without_superseded,
)
from limitedstop_service.model.solution import Objective, Options, SimulatedPlan, Solution


def solve_response(
    job: Job, options: Options, solution: Solution, started: float
) -> planner_pb2.SolveResponse:
    corridor, plan = job.problem.corridor, solution.plan
    is_simulated = options.objective is Objective.SIMULATED
    response = planner_pb2.SolveResponse(
        status=result_pb2.Status.Value(f"STATUS_{solution.status.name}"),
        bound_minutes=finite(solution.bound),
        frequencies=[frequency_result(corridor, each) for each in solution.frequencies],
        limit=limit_value(solution.limit),
        method=result_pb2.Method.Value(f"METHOD_{solution.method.name}"),
        warnings=job.warnings,
        corridor=corridor_summary(job.source.corridor, job.problem),
        objective=objective_value(options.objective),
        bound_objective=objective_value(Objective.TIMETABLE if is_simulated else options.objective),
    )
    if plan is not None:
        message, warnings = describe(job, plan.limited_trips, plan.served, plan.timetable)
        response.plan.CopyFrom(message)
        response.warnings.extend(without_superseded(warnings) if is_simulated else warnings)
        is_welfare = options.objective is Objective.WELFARE
        value = message.welfare_minutes if is_welfare else message.timetable.gain_minutes
        response.objective_minutes = plan.score if is_simulated else value
        response.bound_minutes = max(response.bound_minutes, value)
        response.relative_gap = (response.bound_minutes - value) / max(abs(value), 1)
    if solution.simulated is not None:
        _add_simulation(response, job, solution.simulated)
    if solution.verdict is not None and has_advice(response):
        assumptions = options.conditions.assumptions
        verdict = verdict_message(solution.verdict, assumptions, [corridor], solution.today)
        response.verdict.CopyFrom(verdict)
        if limit := solution.verdict.limit:
            response.cut_short = limit_value(limit)
            response.warnings.append(cut_short(limit, VERDICT_UNFINISHED))
    if limit := solution.simulated_limit:
        response.cut_short = response.simulation.limit = limit_value(limit)
        runs = too_few_runs(response.simulation.runs, options.conditions.runs)
        response.warnings.append(cut_short(limit, runs))
    if limit := solution.break_even_limit:
        response.cut_short = limit_value(limit)
        response.warnings.append(cut_short(limit, "it is not known when a limited would pay"))
    if solution.break_even is not None:
        response.break_even.CopyFrom(break_even_message(solution.break_even))
    response.warnings.extend(search_warnings(solution))
    response.solve_time.FromNanoseconds(int((time.monotonic() - started) * 1e9))
    return response


def _add_simulation(
    response: planner_pb2.SolveResponse, job: Job, simulated: SimulatedPlan
) -> None:
    plan, simulation = simulated.plan, response.simulation
    assert plan.timetable is not None
    simulation.CopyFrom(simulation_message(job.problem.corridor, simulated.outcome))
    simulation.corridor.CopyFrom(response.corridor)
    if response.plan.limited_trips:  # the same plan, which is described already
        simulation.plan.CopyFrom(response.plan)
        simulation.plan.ClearField("pair_shares")
        response.warnings.extend(simulation.warnings)
    else:
        brief = replace(job, pair_shares=False)
        described, _ = describe(brief, plan.limited_trips, plan.served, plan.timetable)
        simulation.plan.CopyFrom(described)
