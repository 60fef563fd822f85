"""A recommendation for a whole route as messages."""

import numpy as np

from limitedstop.v1 import planner_pb2, recommendation_pb2, route_pb2
from limitedstop_service.api.requests.limits import MAX_OTHER_ROUTES_AT_A_STOP, MAX_TEXT
from limitedstop_service.api.responses.design import design_message
from limitedstop_service.api.responses.plan import add_changes
from limitedstop_service.api.responses.schedule import schedule_message
from limitedstop_service.api.responses.simulation import gain_message, service_message
from limitedstop_service.api.responses.verdict import verdict_message
from limitedstop_service.design.trips import bus_types
from limitedstop_service.model.day_blocks import BusUse
from limitedstop_service.model.recommendation import Change
from limitedstop_service.recommend.whole_route import effects
from limitedstop_service.recommend.whole_route.gathering import Question
from limitedstop_service.recommend.whole_route.recommending import Alternative, Recommendation


def fill_response(
    response: planner_pb2.DesignResponse,
    source: route_pb2.Route,
    question: Question,
    result: Recommendation,
) -> None:
    """With all but its status and its warnings. `source` is the request's route."""
    if not question.is_against_today_alone:
        response.all_stop.CopyFrom(_lines_message(question, result.all_stop))
    if result.today is not None:
        response.today.CopyFrom(_lines_message(question, result.today))
    if (chosen := result.chosen) is None:
        return
    response.design.CopyFrom(_design_message(question, chosen))
    message = response.recommendation
    message.change, message.services_tried = _change(chosen), result.services_tried
    message.alternatives.extend(_alternative(question, result, a) for a in result.alternatives)
    _add_closed_stops(message, source, question, chosen)
    if result.comparison is not None:
        _add_gains(response.effects, question, result, chosen)
        _add_who_gains(response, question, result.baseline, chosen)
        corridors = [direction.corridor for direction in question.route.directions]
        assumptions, checked = question.conditions.assumptions, result.baseline.outcome
        response.verdict.CopyFrom(verdict_message(result.verdict, assumptions, corridors, checked))
        if result.verdict is not None and result.judged is None:
            response.verdict.summary = (
                "No other service was found that fits the buses and rules."
                if question.plan is None
                else "Nothing is changed."
            )


def _change(alternative: Alternative) -> "recommendation_pb2.Change.ValueType":
    return recommendation_pb2.Change.Value(f"CHANGE_{alternative.finalist.change.name}")


def _closed(question: Question, alternative: Alternative) -> effects.Closed:
    if (timed := alternative.finalist.timed) is not None:
        return timed.candidate.closed
    planned, today = alternative.finalist.among_today, question.schedule
    assert planned is not None
    assert today is not None
    return tuple(
        np.isin(direction.street_stops, list(closed - before))
        for direction, closed, before in zip(
            question.route.directions, planned.closed_stops, today.closed_stops, strict=True
        )
    )


def _lines_message(question: Question, alternative: Alternative) -> route_pb2.RouteDesign:
    message = design_message(question.problem, alternative.design)
    message.feasible = alternative.finalist.is_allowed
    _add_use(message, alternative.finalist.use)
    return message


def _add_use(message: route_pb2.RouteDesign, use: BusUse | None) -> None:
    if use is not None:
        message.buses = use.buses
        message.running_hours, message.bus_hours = use.running_minutes / 60, use.bus_minutes / 60


def _design_message(question: Question, chosen: Alternative) -> route_pb2.RouteDesign:
    finalist = chosen.finalist
    message = design_message(question.problem, chosen.design, finalist.trips)
    message.keeps_today, message.feasible = finalist.change is Change.NONE, finalist.is_allowed
    _add_use(message, finalist.use)
    if finalist.among_today is not None:
        message.schedule.CopyFrom(schedule_message(question.route, finalist.among_today))
    if finalist.timed is not None:
        kinds = bus_types(question.route, [service.line for service in chosen.design.services])
        for trip in message.trips:
            trip.bus_type = kinds[trip.block - 1].id
    else:
        types = {trip.id: trip.bus_type for trip in message.schedule.trips}
        for trip in message.trips:
            trip.bus_type = types[trip.id] or question.route.fleet[0].id
    return message


def _alternative(
    question: Question, result: Recommendation, alternative: Alternative
) -> recommendation_pb2.Alternative:
    message = recommendation_pb2.Alternative(
        change=_change(alternative),
        design=_lines_message(question, alternative),
        recommended=alternative is result.chosen,
        judged=alternative is result.judged,
        closed_stops=sum(int(flags.sum()) for flags in _closed(question, alternative)),
        formula_gain_minutes=alternative.formula_gain,
    )
    if (obstacle := alternative.finalist.obstacle) is not None:
        message.obstacle = recommendation_pb2.Obstacle.Value(f"OBSTACLE_{obstacle.name}")
    if result.comparison is not None:
        gain, minutes = alternative.gain_over(result.baseline), result.baseline.design.rider_minutes
        message.gain.CopyFrom(gain_message(gain, result.comparison.runs))
        message.gain_share = gain.mean / minutes if minutes > 1e-9 else 0.0
    return message


def _add_closed_stops(
    message: recommendation_pb2.Recommendation,
    source: route_pb2.Route,
    question: Question,
    chosen: Alternative,
) -> None:
    for closed in effects.closed_stops(
        question.route, _closed(question, chosen), question.schedule
    ):
        stop = source.directions[closed.direction].corridor.stops[closed.stop]
        names = [name[:MAX_TEXT] for name in stop.other_routes[:MAX_OTHER_ROUTES_AT_A_STOP]]
        message.closed_stops.add(
            id=stop.id,
            name=stop.name,
            inbound=bool(closed.direction),
            riders=closed.riders,
            longest_extra_walk_meters=closed.longest_extra_walk,
            gap_meters=closed.gap,
            other_routes=dict.fromkeys([*names, *closed.other_routes]),
        )


def _add_gains(
    message: route_pb2.DesignEffects,
    question: Question,
    result: Recommendation,
    chosen: Alternative,
) -> None:
    assert result.comparison is not None
    assert chosen.outcome is not None
    runs = result.comparison.runs
    if not question.is_against_today_alone:
        gain = chosen.gain_over(result.all_stop)
        message.gain_minutes = gain.mean
        message.simulated.CopyFrom(gain_message(gain, runs))
    if result.today is not None:
        gain = chosen.gain_over(result.today)
        message.gain_on_today_minutes = gain.mean
        message.simulated_on_today.CopyFrom(gain_message(gain, runs))
    corridors = [direction.corridor for direction in question.route.directions]
    message.simulated_service.CopyFrom(service_message(corridors, chosen.outcome))
    shifts = np.subtract(chosen.design.other_boardings, result.baseline.design.other_boardings)
    message.other_route_shifts.extend(shifts.tolist())


def _add_who_gains(
    response: planner_pb2.DesignResponse,
    question: Question,
    baseline: Alternative,
    chosen: Alternative,
) -> None:
    assert baseline.outcome is not None
    assert chosen.outcome is not None
    found = effects.Effects(
        question.route, baseline.outcome, chosen.outcome, _closed(question, chosen)
    )
    add_changes(response.effects.travel_time_changes, *found.changes())
    if chosen is baseline:
        return
    if baseline.design.rider_minutes > 1e-9:
        ratio = max(chosen.design.rider_minutes / baseline.design.rider_minutes, 0.01)
        growth = ratio**question.route.riders.elasticity - 1
        response.effects.ridership_growth = baseline.outcome.riders * growth
    for effect in found.by_stop():
        response.recommendation.stop_effects.add(
            id=question.problem.directions[effect.direction].corridor.stop_ids[effect.stop],
            inbound=bool(effect.direction),
            riders=effect.riders,
            gain_minutes=effect.gain,
        )
    for group in found.by_group():
        kind = recommendation_pb2.RiderGroupKind.Value(f"RIDER_GROUP_KIND_{group.treatment.name}")
        response.recommendation.rider_groups.add(
            kind=kind, riders=group.riders, gain_minutes=group.gain
        )
