"""A route message, with its riders and rules, to the model."""

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from limitedstop.v1 import planner_pb2, result_pb2, route_pb2
from limitedstop_service.api.requests import limits
from limitedstop_service.api.requests.direction import places_of, read_direction
from limitedstop_service.api.requests.findings import Findings, given, quoted
from limitedstop_service.api.requests.problem import MAX_CAPACITY
from limitedstop_service.model.geography import opposite_stops
from limitedstop_service.model.lines import DesignRules, RouteProblem
from limitedstop_service.model.route import (
    DIRECTION_NAMES,
    BusType,
    DayPart,
    OtherRoute,
    RiderModel,
    Riders,
    Route,
)

Stops = list[dict[str, int]]  # by direction: the number of each stop of the street


def read_route(
    message: route_pb2.Route, riders: route_pb2.Riders, found: Findings, *, for_design: bool
) -> Route:
    """A design needs both directions and a fleet; a simulation does without.

    Raises what is wrong with the directions or the fleet. The caller raises what else is found.
    """
    for name in ("id", "name"):
        found.text(getattr(message, name), f"route.{name}")
    if not for_design:
        found.count(message.directions, "route.directions", 1, 2)
    elif len(message.directions) != 2:
        text = f"must list outbound and inbound, but lists {len(message.directions):,}"
        found.error("OUT_OF_RANGE", "route.directions", text)
    read = [
        read_direction(each, side, riders.walking, found)
        for side, each in enumerate(message.directions[:2])
    ]
    fleet = _fleet(message, found) if for_design or message.fleet else ()
    found.raise_errors()
    directions = tuple(direction for direction in read if direction is not None)
    if len({direction.corridor.period for direction in directions}) > 1:
        field = "route.directions[1].corridor.period_minutes"
        found.error("CONTRADICTORY_ROUTE", field, "must be the outbound one's")
    stops = _street_stops(message)
    return Route(
        directions=directions,
        fleet=fleet,
        riders=_riders(riders, found),
        layover_share=found.number(layover_of(message), "route.layover_share", 0, 2),
        other_routes=tuple(_other_routes(message, stops, found)),
        turn_points=_turn_points(message, stops, found) if len(stops) == 2 else (),
        day_parts=_day_parts(message, directions[0].corridor.period, found),
    )


def is_by_simulation(
    request: planner_pb2.DesignRequest | planner_pb2.EvaluateDesignRequest,
) -> bool:
    """Whether it asks the simulation to search."""
    if not isinstance(request, planner_pb2.DesignRequest):
        return False
    return request.options.objective == result_pb2.OBJECTIVE_SIMULATED


def read_route_problem(
    message: route_pb2.Route,
    route: Route,
    rules: route_pb2.DesignRules,
    found: Findings,
    *,
    by_simulation: bool = False,
) -> RouteProblem:
    """The route as the search for lines sees it. Raises what it finds."""
    (out, back), stops = route.directions, _street_stops(message)
    walks = None
    if out.walk_minutes is not None and back.walk_minutes is not None:
        walks = out.walk_minutes, back.walk_minutes
    opposite: tuple[int, ...] = ()
    if rules.same_stops_both_ways or by_simulation:
        opposite = _opposite(message, stops, found, is_needed=rules.same_stops_both_ways)
    if rules.may_close_stops and by_simulation:
        require_distances(route, "rules.may_close_stops", found)
    elif rules.may_close_stops:
        text = "no stop is closed: only a search under OBJECTIVE_SIMULATED does that"
        found.warn("NOT_READ", "rules.may_close_stops", text)
    elif rules.HasField("max_stop_gap_meters"):
        text = "no stop is closed, as may_close_stops is not set"
        found.warn("NOT_READ", "rules.max_stop_gap_meters", text)
    usual_lines = 3 if by_simulation and len(message.today_lines) >= 3 else 2
    problem = RouteProblem(
        directions=(out.street, back.street),
        turn_points=route.turn_points,
        fleet=route.fleet,
        layover_share=route.layover_share,
        riders=route.riders,
        rules=_rules(rules, stops, usual_lines, found),
        other_routes=route.other_routes,
        walk_minutes=walks,
        opposite=opposite,
    )
    found.raise_errors()
    return problem


def require_distances(route: Route, field: str, found: Findings) -> None:
    """For closed stops, whose riders walk."""
    for direction, name in zip(route.directions, DIRECTION_NAMES, strict=False):
        if direction.link_meters is None:
            text = (
                f"closing stops needs distances: the coordinates of every {name} stop, or that "
                "direction's walk_minutes, one for each link"
            )
            found.error("MISSING", field, text)


def layover_of(message: route_pb2.Route) -> float:
    return float(given(message, "layover_share", Route.layover_share))


def _street_stops(message: route_pb2.Route) -> Stops:
    return [
        {stop.id: number for number, stop in enumerate(side.corridor.stops)}
        for side in message.directions
    ]


def _fleet(message: route_pb2.Route, found: Findings) -> tuple[BusType, ...]:
    found.count(message.fleet, "route.fleet", 1, limits.MAX_BUS_TYPES)
    fleet: list[BusType] = []
    for index, kind in enumerate(message.fleet[: limits.MAX_BUS_TYPES]):
        path = f"route.fleet[{index}]"
        found.text(kind.id, f"{path}.id")
        if len(message.fleet) > 1 and kind.id in ("", *(each.id for each in fleet)):
            found.error("REPEATED", f"{path}.id", "each of several types needs an id of its own")
        buses = int(found.number(kind.buses, f"{path}.buses", 0, limits.MAX_BUSES))
        places = found.positive(given(kind, "places", 80), f"{path}.places", MAX_CAPACITY)
        fleet.append(
            BusType(
                kind.id,
                buses,
                max(places, 1e-9),
                found.number(kind.cost_per_hour, f"{path}.cost_per_hour", 0, 1e9),
            )
        )
    if fleet and not 1 <= (total := sum(kind.buses for kind in fleet)) <= limits.MAX_BUSES:
        found.error(
            "OUT_OF_RANGE",
            "route.fleet",
            f"must have 1 to {limits.MAX_BUSES:,} buses, but has {total:,}",
        )
    return tuple(fleet)


def _day_parts(message: route_pb2.Route, period: float, found: Findings) -> tuple[DayPart, ...]:
    found.count(message.day_parts, "route.day_parts", 0, limits.MAX_DAY_PARTS)
    parts: list[DayPart] = []
    for index, part in enumerate(message.day_parts[: limits.MAX_DAY_PARTS]):
        path, earliest = f"route.day_parts[{index}]", parts[-1].end if parts else 0.0
        found.text(part.name, f"{path}.name")
        start = found.number(part.start_minutes, f"{path}.start_minutes", earliest, period)
        end = found.number(part.end_minutes, f"{path}.end_minutes", start + 1, period)
        parts.append(DayPart(part.name, start, end))
    return tuple(parts)


def _pairs(
    entries: Iterable[route_pb2.StopPair], stops: Stops, field: str, found: Findings
) -> list[tuple[int, int]]:
    pairs = [
        (
            found.stop(stops[0], e.outbound_stop, f"{field}[{n}].outbound_stop"),
            found.stop(stops[1], e.inbound_stop, f"{field}[{n}].inbound_stop"),
        )
        for n, e in enumerate(entries)
    ]
    return [(out, back) for out, back in pairs if out is not None and back is not None]


def _turn_points(
    message: route_pb2.Route, stops: Stops, found: Findings
) -> tuple[tuple[int, int], ...]:
    found.count(message.turn_points, "route.turn_points", 0, limits.MAX_TURN_POINTS)
    terminals = {(0, len(stops[1]) - 1), (len(stops[0]) - 1, 0)}
    points = sorted({*terminals, *_pairs(message.turn_points, stops, "route.turn_points", found)})
    for (out, back), (next_out, next_back) in pairwise(points):
        if next_out == out or next_back >= back:
            ids = " and ".join(quoted(list(stops[0])[stop]) for stop in (out, next_out))
            text = f"those at the outbound stops {ids} do not come in the reverse order inbound"
            found.error("CONTRADICTORY_ROUTE", "route.turn_points", text)
    return tuple(points)


def _riders(message: route_pb2.Riders, found: Findings) -> Riders:
    def number(name: str, default: float, low: float, high: float) -> float:
        return found.number(given(message, name, default), f"riders.{name}", low, high)

    found.choice(message.model, route_pb2.RiderModel, "riders.model")
    models = {
        route_pb2.RiderModel.Value(f"RIDER_MODEL_{model.name}"): model for model in RiderModel
    }
    usual = Riders()
    value_of_time = None
    if message.HasField("value_of_time_per_hour"):
        value_of_time = number("value_of_time_per_hour", 1, 0.001, 1e9)
    return Riders(
        model=models.get(message.model, usual.model),
        wait_weight=number("wait_weight", usual.wait_weight, 0, 100),
        wait_factor=number("wait_factor", usual.wait_factor, 0, 10),
        transfer_penalty=number("transfer_penalty_minutes", usual.transfer_penalty, 0, 1440),
        logit_sensitivity=number("logit_sensitivity", usual.logit_sensitivity, 0.001, 100),
        walk_weight=number("walk_weight", usual.walk_weight, 0, 100),
        elasticity=found.number(message.demand_elasticity, "riders.demand_elasticity", -10, 0),
        value_of_time=value_of_time,
    )


def _rules(
    message: route_pb2.DesignRules, stops: Stops, usual_lines: int, found: Findings
) -> DesignRules:
    def headway(name: str) -> float:
        return (
            max(found.positive(getattr(message, name), f"rules.{name}", 1e6), 1e-9)
            if given(message, name, None) is not None
            else math.inf
        )

    def listed(name: str) -> tuple[frozenset[int], ...]:
        for index, stop in enumerate(getattr(message, name)):
            found.stop(stops[0] | stops[1], stop, f"rules.{name}[{index}]")
        return tuple(frozenset(own[s] for s in getattr(message, name) if s in own) for own in stops)

    for stop in sorted(set(message.must_serve) & set(message.must_skip)):
        found.error(
            "CONTRADICTORY_RULES",
            "rules.must_skip",
            f"stop {quoted(stop)} must be skipped, but must_serve lists it",
        )
    most_lines = found.number(
        given(message, "max_lines", usual_lines), "rules.max_lines", 1, limits.MAX_LINES
    )
    return DesignRules(
        max_lines=int(most_lines),
        max_headway=headway("max_headway_minutes"),
        max_local_headway=headway("max_local_headway_minutes"),
        all_stop_line=given(message, "all_stop_line", True),
        must_serve=listed("must_serve"),
        must_skip=listed("must_skip"),
        must_stay_open=listed("must_stay_open"),
        same_stops=message.same_stops_both_ways,
        is_max_lines_given=message.HasField("max_lines"),
        may_close_stops=message.may_close_stops,
        max_stop_gap=found.positive(
            given(message, "max_stop_gap_meters", DesignRules.max_stop_gap),
            "rules.max_stop_gap_meters",
            100_000,
        ),
    )


def _other_routes(message: route_pb2.Route, stops: Stops, found: Findings) -> Iterable[OtherRoute]:
    found.count(message.other_routes, "route.other_routes", 0, limits.MAX_OTHER_ROUTES)
    for index, other in enumerate(message.other_routes[: limits.MAX_OTHER_ROUTES]):
        path = f"route.other_routes[{index}]"
        if other.inbound >= len(stops):
            found.error("CONTRADICTORY_ROUTE", f"{path}.inbound", "the route has one direction")
            continue
        own = stops[other.inbound]
        found.text(other.id, f"{path}.id")
        calls = [
            found.stop(own, stop, f"{path}.stops[{n}]") or 0 for n, stop in enumerate(other.stops)
        ]
        if len(calls) < 2 or calls != sorted(set(calls)):
            found.error(
                "OUT_OF_RANGE",
                f"{path}.stops",
                "must list at least 2 stops, in the order of travel",
            )
        elif len(other.run_minutes) != len(calls) - 1:
            found.error(
                "OUT_OF_RANGE",
                f"{path}.run_minutes",
                f"must list {len(calls) - 1}, one fewer than the stops",
            )
        runs = [
            found.number(run, f"{path}.run_minutes[{n}]", 0, 1440)
            for n, run in enumerate(other.run_minutes)
        ]
        headway = found.number(other.headway_minutes, f"{path}.headway_minutes", 0.1, 1440)
        places = found.positive(given(other, "places", 1e15), f"{path}.places", 1e15)
        served = np.isin(np.arange(len(own)), calls)
        yield OtherRoute(
            id=other.id,
            direction=int(other.inbound),
            served=served,
            minutes=np.cumsum([0.0, *runs]),
            headway=headway,
            places=max(places, 1e-9),
        )


def _opposite(
    message: route_pb2.Route, stops: Stops, found: Findings, *, is_needed: bool
) -> tuple[int, ...]:
    """Empty if they are not known, and not needed."""
    field, (out, back) = "route.opposite_stops", map(places_of, message.directions)
    if message.opposite_stops:
        pairs = _pairs(message.opposite_stops, stops, field, found)
        if any(len({pair[side] for pair in pairs}) < len(pairs) for side in (0, 1)):
            found.error("REPEATED", field, "a stop can be opposite only one other")
        return tuple(dict(pairs).get(stop, -1) for stop in range(len(stops[0])))
    if out and back:
        return opposite_stops(out, back)
    if len(stops[0]) != len(stops[1]):
        if not is_needed:
            return ()
        found.error(
            "MISSING", field, "same_stops_both_ways needs them, or the coordinates of every stop"
        )
    return tuple(reversed(range(len(stops[0]))))
