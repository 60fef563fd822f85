"""`Design` and `DesignStream`."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from limitedstop.v1 import planner_pb2, result_pb2
from limitedstop_service.api.control import UNCONTROLLED, Control
from limitedstop_service.api.design_job import DesignJob
from limitedstop_service.api.requests.findings import given
from limitedstop_service.api.requests.limits import MAX_CANDIDATE_LINES
from limitedstop_service.api.requests.lines import read_lines, warn_about_stops
from limitedstop_service.api.requests.options import check_time_limit
from limitedstop_service.api.requests.route import is_by_simulation
from limitedstop_service.api.responses.design import (
    NOTHING_FOUND_IN_TIME,
    design_message,
    sweep_message,
)
from limitedstop_service.api.responses.search import finite, limit_value
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.limit import Limit
from limitedstop_service.model.lines import Design, RouteLine


def design(
    request: planner_pb2.DesignRequest, control: Control = UNCONTROLLED
) -> planner_pb2.DesignResponse:
    started, options = time.monotonic(), request.options
    budget = control.budget_under(options.time_limit)
    is_simulated = options.HasField("conditions") or is_by_simulation(request)
    conditions = options.conditions if is_simulated else None
    job = DesignJob.of(request, conditions, "options.conditions", budget)
    route, found = job.given_problem, job.found
    listed = read_lines(
        request.candidate_lines,
        route,
        "candidate_lines",
        MAX_CANDIDATE_LINES,
        found,
        with_buses=False,
    )
    check_time_limit(options, "options", found)
    gap = found.number(given(options, "relative_gap", 1e-6), "options.relative_gap", 0, 1)
    if options.objective and not is_by_simulation(request):
        text = "must be OBJECTIVE_SIMULATED, or be unset for a search by riders.model"
        found.error("OUT_OF_RANGE", "options.objective", text)
    if request.HasField("plan") and not is_by_simulation(request):
        text = "a plan is judged under OBJECTIVE_SIMULATED; EvaluateDesign does it by formula"
        found.error("MISSING", "options.objective", text)
    found.raise_errors()
    if job.route.day_parts and not is_by_simulation(request):
        text = "the day is taken as one period: only OBJECTIVE_SIMULATED plans its parts"
        found.warn("NOT_READ", "route.day_parts", text)
    warn_about_stops(route, listed, "candidate_lines", found)
    if listed and route.rules.all_stop_line and not any(line.is_all_stop for line in listed):
        listed.insert(0, route.calling_everywhere())
        found.warn(
            "LINE_ADDED", "candidate_lines", "no listed line serves every stop, so one is added"
        )

    def report(share: float, best: Design) -> None:
        if control.on_event is not None:
            progress = planner_pb2.DesignProgress(
                share_done=share, best=design_message(route, best)
            )
            control.on_event(planner_pb2.DesignStreamResponse(progress=progress))

    on_better = report if control.on_event is not None else None
    if is_by_simulation(request):
        from limitedstop_service.api.recommend_route import recommend_route

        response = recommend_route(request, job, listed, budget, on_better)
    else:
        response = _by_formula(request, job, listed, gap, budget, on_better)
    response.route_id = request.route.id
    response.solve_time.FromNanoseconds(int((time.monotonic() - started) * 1e9))
    return response


def _by_formula(
    request: planner_pb2.DesignRequest,
    job: DesignJob,
    listed: Sequence[RouteLine],
    gap: float,
    budget: Budget,
    on_better: Callable[[float, Design], None] | None,
) -> planner_pb2.DesignResponse:
    from limitedstop_service.design import pipeline

    route, found, options = job.given_problem, job.found, request.options
    working = job.before_filling(budget)
    # The search and the sweep get equal shares, and the baselines at most as much.
    stages = 2 if options.sweep_fleet else 1
    before_winner = working.before_describing(route, route.rules.max_lines)
    baselines = job.baselines(before_winner.shared_by(stages + 1))
    if on_better is not None:
        on_better(0.0, baselines.all_stop.design)
    result = pipeline.search(
        job.problem, listed, baselines, gap, working.shared_by(stages), on_better
    )
    response = planner_pb2.DesignResponse(
        status=result_pb2.Status.Value(f"STATUS_{result.status.name}"),
        limit=limit_value(result.limit),
        bound_minutes=finite(result.bound),
    )
    outcomes = job.outcomes(result.design, baselines, budget, may_keep_today=not listed)
    if options.sweep_fleet and result.design is not None and outcomes.design is not None:
        # The sweep is by formula, and is set on the scale of the answer's own design.
        offset = outcomes.minutes_over_formula
        level = (outcomes.today or outcomes.all_stop).rider_minutes
        sweep = pipeline.other_fleets(
            job.problem, result.design, not listed, level - offset, working
        )
        sizes = [(buses, _with_more_minutes(each, offset)) for buses, each in sweep.designs]
        response.fleet_sweep.CopyFrom(sweep_message(route, sizes, level))
        found.cut_short(sweep.limit, "the fleet sweep is unfinished, and fewer buses may do")
    job.fill(response, outcomes, budget)
    # The first clients know only `limit`, and try again elsewhere if it says "interrupted".
    if response.cut_short and result.limit not in (None, Limit.INTERRUPTED):
        response.limit = response.cut_short
    if result.limit in (Limit.TIME, Limit.INTERRUPTED) and not _beats_all_stop(response):
        response.warnings.append(NOTHING_FOUND_IN_TIME)
    return response


def _with_more_minutes(design: Design, minutes: float) -> Design:
    return replace(
        design, rider_minutes=design.rider_minutes + minutes, objective=design.objective + minutes
    )


def _beats_all_stop(response: planner_pb2.DesignResponse) -> bool:
    found, all_stop = response.design, response.all_stop
    if not response.HasField("design"):
        return False
    return found.objective_minutes < all_stop.objective_minutes or not all_stop.feasible
