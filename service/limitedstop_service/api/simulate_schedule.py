"""`SimulateSchedule`."""

from dataclasses import replace

import numpy as np

from limitedstop.v1 import planner_pb2
from limitedstop_service.api.control import UNCONTROLLED, Control
from limitedstop_service.api.requests.assumptions import asks_for_a_verdict, completed_route
from limitedstop_service.api.requests.conditions import read_conditions_but_holding
from limitedstop_service.api.requests.direction import numbers_of
from limitedstop_service.api.requests.findings import Findings, quoted
from limitedstop_service.api.requests.options import check_time_limit
from limitedstop_service.api.requests.route import read_route
from limitedstop_service.api.requests.schedule import read_schedule
from limitedstop_service.api.responses.schedule import warn_about_change
from limitedstop_service.api.responses.search import limit_value
from limitedstop_service.api.responses.simulation import gain_message, service_message
from limitedstop_service.api.responses.verdict import verdict_message
from limitedstop_service.api.route_simulation import simulate_route, trips_in_a_run
from limitedstop_service.model.limit import Limit
from limitedstop_service.model.route import Route
from limitedstop_service.model.schedule import Schedule
from limitedstop_service.model.simulation import Conditions, ServiceOutcome
from limitedstop_service.simulation.horizon import Horizon

_LATE_MINUTES = 0.5  # by which a line's mean trip may overrun the start of its bus's next


def simulate_schedule(
    request: planner_pb2.SimulateScheduleRequest, control: Control = UNCONTROLLED
) -> planner_pb2.SimulateScheduleResponse:
    budget = control.budget_under(request.time_limit)
    found = Findings(budget)
    route, schedules, conditions = read_request(request, found)
    if len(schedules) > 1:
        warn_about_change(route, schedules[0], schedules[1], found)
    horizon = Horizon.of_schedules(route, conditions, schedules)
    wants_verdict = asks_for_a_verdict(request.conditions)
    simulated = simulate_route(
        route,
        lambda: schedules,
        trips=trips_in_a_run(route, schedules, horizon),
        horizon=horizon,
        conditions=conditions,
        conditions_field="conditions",
        budget=budget,
        found=found,
        judged_over=0 if wants_verdict and len(schedules) > 1 else None,
    )
    response = planner_pb2.SimulateScheduleResponse(route_id=request.route.id)
    if simulated is not None:
        comparison, verdict = simulated
        corridors = [direction.corridor for direction in route.directions]
        response.runs = comparison.runs
        response.run_time_scales.extend(comparison.run_time_scales)
        response.today.CopyFrom(service_message(corridors, comparison.services[0]))
        _warn_about_late_buses(comparison.services[0], "today's schedule", found)
        if len(schedules) > 1:
            response.planned.CopyFrom(service_message(corridors, comparison.services[1]))
            response.gain.CopyFrom(gain_message(comparison.gain(of=1, over=0), comparison.runs))
            _warn_about_late_buses(comparison.services[1], "the plan", found)
        if wants_verdict:
            today, assumptions = comparison.services[0], conditions.assumptions
            response.verdict.CopyFrom(verdict_message(verdict, assumptions, corridors, today))
    if response.runs < conditions.runs:
        response.limit = limit_value(found.cause_of_cuts or Limit.SIMULATION_SIZE)
    response.warnings.extend(found.warnings)
    return response


def read_request(
    request: planner_pb2.SimulateScheduleRequest, found: Findings
) -> tuple[Route, list[Schedule], Conditions]:
    """Today's schedule comes first, and then the plan if there is one. Raises what it finds."""
    check_time_limit(request, "", found)
    source, basis = completed_route(
        request.route, request.riders, request.conditions, "conditions", found
    )
    route = read_route(source, request.riders, found, for_design=False)
    route = _with_timepoints(route, request, found)
    if not request.route.HasField("schedule"):
        found.error("MISSING", "route.schedule", "there are no trips to simulate")
    schedules = [read_schedule(request.route.schedule, route, "route.schedule", found)]
    if request.HasField("plan"):
        schedules.append(read_schedule(request.plan, route, "plan", found))
    calls = sum(len(trip.pattern.stops) for trip in schedules[0].leaving_in(route.period))
    if not calls:
        text = f"no trip leaves in the period, from minute 0 to minute {route.period:g}"
        found.error("CONTRADICTORY_ROUTE", "route.schedule.trips", text)
    riders = sum(float(np.sum(direction.problem.riders)) for direction in route.directions)
    work = (riders + calls) / len(route.directions)
    conditions = read_conditions_but_holding(request.conditions, work, basis, "conditions", found)
    found.raise_errors()
    return route, schedules, conditions


def _with_timepoints(
    route: Route, request: planner_pb2.SimulateScheduleRequest, found: Findings
) -> Route:
    numbers, held = [numbers_of(each) for each in route.directions], request.conditions.hold_stops
    for index, stop in enumerate(held):
        found.stop(numbers[0] | numbers[-1], stop, f"conditions.hold_stops[{index}]")
    directions = tuple(
        replace(each, timepoints=each.timepoints | {own[stop] for stop in held if stop in own})
        for each, own in zip(route.directions, numbers, strict=True)
    )
    return replace(route, directions=directions)


def _warn_about_late_buses(service: ServiceOutcome, whose: str, found: Findings) -> None:
    late = [line for line in service.lines if (line.layover_minutes or 0) < -_LATE_MINUTES]
    if late:
        worst = min(late, key=lambda line: line.layover_minutes or 0)
        text = (
            f"in {whose}, the buses of {quoted(worst.pattern.line)} end a trip "
            f"{-(worst.layover_minutes or 0):.1f} minutes after their next is due, on average"
        )
        found.warn("LAYOVER_NOT_KEPT", "", text)
