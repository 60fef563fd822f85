"""One direction of a route message to the model."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from limitedstop.v1 import problem_pb2, route_pb2
from limitedstop_service.api.requests import limits
from limitedstop_service.api.requests.demand import read_matrix
from limitedstop_service.api.requests.findings import Findings, quoted
from limitedstop_service.api.requests.problem import (
    read_corridor,
    read_demand,
    read_express_savings,
    read_stop,
)
from limitedstop_service.api.requests.rules import positions
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.geography import WALKING_METERS_A_MINUTE, Place, kilometres_apart
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.route import DIRECTION_NAMES, DemandPeriod, Direction, SideStop


def read_direction(
    message: route_pb2.Direction, side: int, is_walking: bool, found: Findings
) -> Direction | None:
    """None if the stops cannot be read. Otherwise usable only if `found` has no errors."""
    field = f"route.directions[{side}]"
    street = _street(message, side, field, found)
    if street is None:
        return None
    side_stops = tuple(_side_stops(message, street, field, found))
    direction = Direction.along(street, side_stops)
    stops = numbers_of(direction)
    riders = direction.problem.riders
    if message.side_flows.flows:
        size = direction.corridor.size
        riders = riders + read_matrix(message.side_flows, stops, size, f"{field}.side_flows", found)
    described = {stop.id: stop for stop in all_stops(message)}
    in_order = [described[stop_id] for stop_id in direction.corridor.stop_ids]
    return replace(
        direction,
        problem=replace(direction.problem, riders=riders),
        names=tuple(stop.name or stop.id for stop in in_order),
        positions=tuple(map(_position, in_order)),
        timepoints=frozenset(positions(message.timepoints, stops, f"{field}.timepoints", found)),
        periods=_periods(message, direction, field, found),
        walk_minutes=_walks(message, field, found) if is_walking else None,
        link_meters=_link_meters(message),
    )


def numbers_of(direction: Direction) -> dict[str, int]:
    """Of its stops, by their ids."""
    return {stop: number for number, stop in enumerate(direction.corridor.stop_ids)}


def stops_of(line: route_pb2.RouteLine, side: int) -> list[str]:
    return list(line.inbound_stops if side else line.outbound_stops)


def all_stops(message: route_pb2.Direction) -> list[problem_pb2.Stop]:
    """Those of the corridor, and then the side stops."""
    return [*message.corridor.stops, *(each.stop for each in message.side_stops)]


def places_of(message: route_pb2.Direction) -> list[Place] | None:
    """Of the corridor's stops, if all have one."""
    places = [place for stop in message.corridor.stops if (place := _position(stop))]
    return places if len(places) == len(message.corridor.stops) else None


def _position(stop: problem_pb2.Stop) -> Place | None:
    is_known = stop.HasField("latitude") and stop.HasField("longitude")
    return (stop.latitude, stop.longitude) if is_known else None


def _street(message: route_pb2.Direction, side: int, field: str, found: Findings) -> Problem | None:
    if (corridor := read_corridor(message.corridor, f"{field}.corridor", found)) is None:
        return None
    savings = read_express_savings(message.corridor, corridor, f"{field}.corridor", found)
    if not corridor.run.sum() >= 0.1:
        text = "the run times must add up to 0.1 minutes or more"
        found.error("OUT_OF_RANGE", f"{field}.corridor.stops", text)
    if message.demand.HasField("stop_counts"):
        text = (
            f"the {DIRECTION_NAMES[side]} origins and destinations are estimated from stop counts, "
            "not observed"
        )
        found.warn("DEMAND_ESTIMATED", f"{field}.demand.stop_counts", text)
    riders = read_demand(message.demand, corridor, f"{field}.demand", found)
    return Problem(replace(corridor, express_savings=savings), riders)


def _side_stops(
    message: route_pb2.Direction, street: Problem, field: str, found: Findings
) -> Iterator[SideStop]:
    if not found.count(message.side_stops, f"{field}.side_stops", 0, limits.MAX_SIDE_STOPS):
        return
    numbers = {stop: number for number, stop in enumerate(street.corridor.stop_ids)}
    taken = set(numbers)
    for index, each in enumerate(message.side_stops):
        path, stop = f"{field}.side_stops[{index}]", each.stop
        if not stop.id:
            found.error("MISSING", f"{path}.stop.id", "every stop needs an id")
        elif stop.id in taken:
            text = f"{quoted(stop.id)} is the id of another stop of this direction"
            found.error("REPEATED", f"{path}.stop.id", text)
        taken.add(stop.id)
        _, halt = read_stop(stop, f"{path}.stop", found)
        after = (
            found.stop(numbers, each.after_stop, f"{path}.after_stop") if each.after_stop else -1
        )
        yield SideStop(id=stop.id, after=-1 if after is None else after, halt=halt)


def _periods(
    message: route_pb2.Direction, direction: Direction, field: str, found: Findings
) -> tuple[DemandPeriod, ...]:
    field = f"{field}.demand_periods"
    if not found.count(message.demand_periods, field, 0, limits.MAX_DEMAND_PERIODS):
        return ()
    periods = tuple(
        _period(each, numbers_of(direction), direction.corridor.size, f"{field}[{index}]", found)
        for index, each in enumerate(message.demand_periods)
    )
    for index, (earlier, later) in enumerate(pairwise(periods), 1):
        if later.start < earlier.end:
            text = f"is {later.start:g}, before the end of the period above it, {earlier.end:g}"
            found.error("CONTRADICTORY_ROUTE", f"{field}[{index}].start_minutes", text)
    return periods


def _period(
    message: route_pb2.DemandPeriod, stops: Mapping[str, int], size: int, path: str, found: Findings
) -> DemandPeriod:
    furthest = limits.TWO_WEEKS
    start = found.number(message.start_minutes, f"{path}.start_minutes", -furthest, furthest)
    end = found.number(message.end_minutes, f"{path}.end_minutes", start + 1, furthest)
    if message.HasField("od_matrix"):
        riders = read_matrix(message.od_matrix, stops, size, f"{path}.od_matrix", found)
        return DemandPeriod(start, end, scale=1.0, rates=riders / (end - start))
    if not message.HasField("scale"):
        found.error("MISSING", path, "needs either scale or od_matrix")
    return DemandPeriod(start, end, scale=found.number(message.scale, f"{path}.scale", 0, 1000))


def _link_meters(message: route_pb2.Direction) -> Floats | None:
    """By the coordinates or by the walking times, and by the longer where there are both."""
    known, walks = [], np.array(message.walk_minutes, np.float64)
    if (places := places_of(message)) and np.isfinite(places).all():
        known.append(1000 * _kilometres_along(places))
    if len(walks) == len(message.corridor.stops) - 1 and ((walks >= 0) & (walks <= 1440)).all():
        known.append(walks * WALKING_METERS_A_MINUTE)
    return np.max(known, axis=0) if known else None


def _kilometres_along(places: list[Place]) -> Floats:
    return np.array([kilometres_apart(*each) for each in pairwise(places)])


def _walks(message: route_pb2.Direction, field: str, found: Findings) -> Floats:
    field, links, places = (
        f"{field}.walk_minutes",
        len(message.corridor.stops) - 1,
        places_of(message),
    )
    if not message.walk_minutes and places:
        return _kilometres_along(places) / (WALKING_METERS_A_MINUTE / 1000)
    if len(message.walk_minutes) != links:
        text = f"walking needs {links} of them, or the coordinates of every stop"
        found.error("MISSING", field, text)
    minutes = enumerate(message.walk_minutes)
    return np.array([found.number(m, f"{field}[{n}]", 0, 1440) for n, m in minutes], np.float64)
