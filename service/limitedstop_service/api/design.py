"""`Design` and `DesignStream`."""

import time

from limitedstop.v1 import planner_pb2, result_pb2
from limitedstop_service.api.control import UNCONTROLLED, Control
from limitedstop_service.api.design_job import DesignJob
from limitedstop_service.api.requests.findings import given
from limitedstop_service.api.requests.limits import DEFAULT_TIME_LIMIT, MAX_CANDIDATE_LINES
from limitedstop_service.api.requests.lines import read_lines, warn_about_stops
from limitedstop_service.api.requests.options import read_seconds
from limitedstop_service.api.responses.design import design_message, sweep_message
from limitedstop_service.api.responses.ranking import found_nothing
from limitedstop_service.api.responses.search import finite, limit_value
from limitedstop_service.model.route import Design


def design(
    request: planner_pb2.DesignRequest, control: Control = UNCONTROLLED
) -> planner_pb2.DesignResponse:
    started, options = time.monotonic(), request.options
    conditions = options.conditions if options.HasField("conditions") else None
    job = DesignJob.of(request, conditions, "options.conditions")
    route, found = job.route, job.found
    listed = read_lines(
        request.candidate_lines,
        route,
        "candidate_lines",
        MAX_CANDIDATE_LINES,
        found,
        with_buses=False,
    )
    seconds = read_seconds(options, "time_limit", "options", found) or DEFAULT_TIME_LIMIT
    gap = found.number(given(options, "relative_gap", 1e-6), "options.relative_gap", 0, 1)
    found.raise_errors()
    warn_about_stops(route, listed, "candidate_lines", found)
    if listed and route.rules.all_stop_line and not any(line.is_all_stop for line in listed):
        listed.insert(0, route.calling_everywhere())
        found.warn(
            "LINE_ADDED", "candidate_lines", "none serves every stop, so one that does is added"
        )

    from limitedstop_service.design import pipeline

    def report(share: float, best: Design) -> None:
        if control.on_event is not None:
            progress = planner_pb2.DesignProgress(
                share_done=share, best=design_message(route, best, with_trips=False)
            )
            control.on_event(planner_pb2.DesignStreamResponse(progress=progress))

    budget = control.budget.within(started + seconds - time.monotonic())
    report(0.0, job.all_stop)
    level = (job.today or job.all_stop).rider_minutes
    stages = 1 + options.sweep_fleet + (conditions is not None)
    result = pipeline.search(
        route, listed, job.today_lines, gap, budget.shared_by(stages), control.on_event and report
    )
    response = planner_pb2.DesignResponse(
        status=result_pb2.Status.Value(f"STATUS_{result.status.name}"),
        limit=limit_value(result.limit),
        bound_minutes=finite(result.bound),
        route_id=request.route.id,
    )
    if options.sweep_fleet and result.design is not None:
        sizes = pipeline.other_fleets(
            route, result.design, not listed, level, budget.shared_by(stages - 1)
        )
        response.fleet_sweep.CopyFrom(sweep_message(route, sizes, level))
    job.fill(response, result.design, budget)
    if found_nothing(response):
        message = "the search ended before it found better lines; search again with more time"
        response.warnings.add(
            code="NOTHING_FOUND_IN_TIME", field="options.time_limit", message=message
        )
    response.solve_time.FromNanoseconds(int((time.monotonic() - started) * 1e9))
    return response
