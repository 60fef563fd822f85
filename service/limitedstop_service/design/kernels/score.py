"""What a design costs: riders' minutes, the operator's cost, and a penalty for any broken limit."""

from typing import NamedTuple

import numpy as np

from limitedstop_service.compiling.alarm import must_stop
from limitedstop_service.compiling.jit import kernel, step
from limitedstop_service.design.kernels import common_lines, logit, timed
from limitedstop_service.design.kernels.data import (
    COMMON_LINES,
    CYCLE,
    EXCESS,
    LOGIT,
    MOST_TRIPS,
    NO_WAY,
    RIDER_MINUTES,
    SCORES,
    TIMETABLE,
    UNSERVED,
    Behaviour,
    Limits,
    Lines,
    Roads,
    Service,
    Workspace,
)
from limitedstop_service.model.arrays import Floats

# Minutes for each unit of excess: so many that no saving makes up for any.
PENALTY = 1e20
_ROUNDING = 1e-9


class Context(NamedTuple):
    roads: Roads
    behaviour: Behaviour
    limits: Limits
    work: Workspace


@kernel
def evaluate(context: Context, lines: Lines) -> float:
    """The score, with every figure left in the workspace."""
    return score(context, lines, np.inf)


@step
def score(context: Context, lines: Lines, to_beat: float) -> float:
    """The loads are left out where it cannot come under `to_beat`. Once the alarm is heard it is
    infinite, so that no search keeps what was not worked out."""
    work, limits = context.work, context.limits
    work.totals[SCORES] += 1
    excess = _set_service(context, lines)
    if excess == np.inf or must_stop(work.alarm, context.roads.sizes[0] ** 2):
        return np.inf
    minutes = unserved = 0.0
    for direction in range(2):
        own, lost = _riders_minutes(context, direction, work.others + len(lines.buses))
        minutes, unserved = minutes + own, unserved + lost
    work.totals[RIDER_MINUTES], work.totals[UNSERVED] = minutes, unserved
    excess += unserved + (unserved > 0)
    for line in range(len(lines.buses)):
        minutes += lines.buses[line] * limits.prices[lines.types[line]]
    if minutes + PENALTY * excess < to_beat:
        for direction in range(2):
            excess += _overload(context, direction, work.others + len(lines.buses))
    work.totals[EXCESS] = excess
    return np.inf if must_stop(work.alarm, 0) else minutes + PENALTY * excess


@step
def _set_service(context: Context, lines: Lines) -> float:
    """Times and frequencies. Returns the excess over the headway rules."""
    roads, work, cycle = context.roads, context.work, 0.0
    for line in range(len(lines.buses)):
        out = _set_times(roads, work.outbound, work.others + line, lines, line, 0)
        back = _set_times(roads, work.inbound, work.others + line, lines, line, 1)
        work.round_trips[line] = max((out + back) * (1 + roads.layover), 1e-6)
        for trip in range(lines.trips[line]):
            work.inbound.starts[work.others + line, trip] = (
                out * (1 + roads.layover) + lines.pauses[line, trip]
            )
            # Its bus next takes the trip that is as many on as the line has buses.
            turn = _phase(lines, line, trip + lines.buses[line]) - lines.phases[line, trip]
            if _phase(lines, line, trip + 1) <= lines.phases[line, trip]:
                return np.inf
            cycle = max(cycle, (work.round_trips[line] + lines.pauses[line, trip]) / turn)
    work.totals[CYCLE], excess = cycle, 0.0
    for line in range(len(lines.buses)):
        row, trips = work.others + line, lines.trips[line]
        is_timed = context.behaviour.model == TIMETABLE
        frequency = trips / cycle if is_timed else lines.buses[line] / work.round_trips[line]
        work.outbound.frequencies[row], work.outbound.trips[row] = frequency, trips
        work.places[row], longest = context.limits.places[lines.types[line]], 1 / frequency
        for trip in range(trips):
            work.outbound.starts[row, trip] = lines.phases[line, trip] * cycle
            work.inbound.starts[row, trip] += lines.phases[line, trip] * cycle
            gap = (_phase(lines, line, trip + 1) - lines.phases[line, trip]) * cycle
            later = lines.pauses[line, (trip + 1) % trips] - lines.pauses[line, trip]
            longest = max(longest, gap + max(later, 0.0)) if is_timed else longest
        is_local = (
            _calls(work.outbound, row) + _calls(work.inbound, row)
            == roads.sizes[0] + roads.sizes[1]
        )
        rule = min(context.limits.headway, context.limits.local_headway if is_local else np.inf)
        excess += _excess(longest / rule)
    return excess


@step
def _phase(lines: Lines, line: int, trip: int) -> float:
    return float(lines.phases[line, trip % lines.trips[line]] + trip // lines.trips[line])


@step
def _calls(service: Service, row: int) -> int:
    count = 0
    for flag in service.served[row]:
        count += flag
    return count


@step
def _set_times(
    roads: Roads, service: Service, row: int, lines: Lines, line: int, direction: int
) -> float:
    """Returns the minutes from one turn point to the other."""
    first = roads.turns[lines.turns[line, direction], direction]
    last = roads.turns[lines.turns[line, 1 - direction], direction]
    served, ahead, previous = lines.served[line, direction], roads.clock[direction, first], first
    for stop in range(roads.sizes[direction]):
        service.served[row, stop] = served[stop]
        if served[stop]:
            ahead, previous = ahead + roads.savings[direction, previous, stop], stop
        service.departures[row, stop] = roads.clock[direction, stop] - ahead
        service.arrivals[row, stop] = service.departures[row, stop] - roads.dwell[direction, stop]
    empty = roads.driving[direction, last] - roads.driving[direction, first]
    return float(service.arrivals[row, last] if served[last] else empty)


@step
def _assign(context: Context, direction: int, lines: int, riders: Floats, period: float) -> None:
    behaviour, work = context.behaviour, context.work
    service, shape = (
        work.inbound if direction else work.outbound,
        (lines, context.roads.sizes[direction]),
    )
    if behaviour.model == COMMON_LINES:
        common_lines.assign(
            behaviour, service, work, shape, riders, context.roads.walk[direction], period
        )
    elif behaviour.model == LOGIT:
        logit.assign(behaviour, service, work, shape, riders, period)
    else:
        timed.assign(
            behaviour.wait_weight, service, work, shape, riders, (work.totals[CYCLE], period)
        )


@step
def _riders_minutes(context: Context, direction: int, lines: int) -> tuple[float, float]:
    """And the riders whom no line takes."""
    riders, size = context.roads.riders[direction], context.roads.sizes[direction]
    costs = (context.work.inbound if direction else context.work.outbound).costs
    _assign(context, direction, lines, riders, 0.0)
    walks = context.behaviour.walks and context.behaviour.model != COMMON_LINES
    minutes = unserved = 0.0
    for origin in range(size - 1):
        for destination in range(origin + 1, size):
            cost = costs[origin, destination]
            if walks:
                cost, _, _ = best_walk(
                    costs, context.roads.walk[direction], size, origin, destination
                )
            if cost < NO_WAY / 2:
                minutes += riders[origin, destination] * cost
            else:
                unserved += riders[origin, destination]
    return minutes, unserved


@step
def best_walk(
    costs: Floats, walk: Floats, size: int, origin: int, destination: int
) -> tuple[float, int, int]:
    """The least cost with a walk of one stop at either end, and the stops that are then used."""
    least, boards, alights = costs[origin, destination], origin, destination
    for start in range(max(origin - 1, 0), origin + 2):
        for end in range(max(destination - 1, start), min(destination + 2, size)):
            cost = costs[start, end] if start < end else 0.0
            cost += walk[min(start, origin)] * (start != origin) + walk[min(end, destination)] * (
                end != destination
            )
            if cost < least - _ROUNDING:
                least, boards, alights = cost, start, end
    return least, boards, alights


@step
def _overload(context: Context, direction: int, lines: int) -> float:
    work, size = context.work, context.roads.sizes[direction]
    service, riders = work.inbound if direction else work.outbound, context.roads.riders[direction]
    by_pairs = context.behaviour.model != COMMON_LINES
    if context.behaviour.walks and by_pairs:
        _move_riders(context, service.costs, direction)
        riders = work.moved
    for line in range(lines):
        service.boardings[line] = 0.0
        for trip in range(MOST_TRIPS):
            for stop in range(size):
                service.loads[line, trip, stop] = 0.0
    _assign(context, direction, lines, riders, context.roads.period)
    excess = 0.0
    for line in range(lines):
        for trip in range(max(service.trips[line], 1)):
            loads = service.loads[line, trip]
            fullest = loads[0]
            for stop in range(1, size):
                loads[stop] += loads[stop - 1] * by_pairs
                fullest = max(fullest, loads[stop])
            excess += _excess(fullest / work.places[line])
    return excess


@step
def _move_riders(context: Context, costs: Floats, direction: int) -> None:
    roads, moved, size = context.roads, context.work.moved, context.roads.sizes[direction]
    for origin in range(size):
        for destination in range(size):
            moved[origin, destination] = 0.0
    for origin in range(size - 1):
        for destination in range(origin + 1, size):
            _, start, end = best_walk(costs, roads.walk[direction], size, origin, destination)
            moved[start, end] += roads.riders[direction, origin, destination]


@step
def _excess(ratio: float) -> float:
    return (ratio - 1) * ratio if ratio > 1 + _ROUNDING else 0.0


@kernel
def with_walks(costs: Floats, walk: Floats, walked: Floats) -> None:
    for origin in range(len(walked) - 1):
        for destination in range(origin + 1, len(walked)):
            walked[origin, destination], _, _ = best_walk(
                costs, walk, len(walked), origin, destination
            )
