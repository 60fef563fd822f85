"""The exact replay. Riders arrive evenly in time, so each bus gets those of the gap before it."""

from typing import NamedTuple

import numpy as np

from limitedstop_service.compiling.jit import kernel, step
from limitedstop_service.model.arrays import Floats, Ints

# Minutes. Buses this close leave together, and the one that comes first in `ranks` is first.
TOGETHER = 1e-9
_SAME = TOGETHER / 100  # times that differ only by rounding


class Riders(NamedTuple):
    cycle: float
    # The weight of waiting in their choice of a bus; negative if they take the first.
    patience: float
    # The trips run once, and riders come from the first bus to the last. Their waits and rides are
    # then sums over that time, divided by `cycle`.
    once: bool
    # With `once`: riders come for so many minutes before the first bus too.
    lead: float


@kernel
def replay_calls(
    calls: tuple[Floats, Floats],
    ranks: Ints,
    kinds: Ints,
    rates: Floats,
    hours: Floats,
    riders: Riders,
    results: tuple[Floats, Floats, Floats, Floats],
) -> None:
    """Fill in a `Replay`, from arrivals and departures that are infinite where a bus passes.

    Stops of one kind are served by the same trips. `rates` are riders a minute. With `once`, they
    come only between the two times that `hours` has for each origin and destination.
    """
    arrivals, departures = calls
    waits, rides, boardings, loads = results
    cycle, patience = riders.cycle, riders.patience
    size, trips = arrivals.shape
    order, suited = np.empty(trips, np.int64), np.empty(trips, np.int64)
    clock, gaps, mean_waits = np.empty(trips), np.empty((size, trips)), np.empty(size)
    # By kind: the destination for which its gaps were worked out, and the riders who have them.
    shared_for, gathered = np.empty(size, np.int64), np.empty(size)
    for origin in range(size - 1):
        count = _in_order(departures[origin], ranks, riders, clock, order)
        for kind in range(size):
            shared_for[kind], gathered[kind] = -1, 0.0
        for destination in range(origin + 1, size):
            rate = rates[origin, destination]
            if rate == 0:
                continue
            kind, arrives = kinds[destination], arrivals[destination]
            known = shared_for[kind]
            if (
                known < 0
                or (patience >= 0 and not _is_evenly_later(arrives, arrivals[known]))
                or (riders.once and not _has_same_hours(hours[origin], destination, known))
            ):
                _add(loads[origin], gathered[kind], gaps[kind])
                _add(boardings, gathered[kind], gaps[kind])
                own_hours = hours[origin, destination] if riders.once else hours[0, 0]
                times = (clock, departures[origin], arrives, own_hours)
                mean_waits[kind] = _share_out(order[:count], suited, times, riders, gaps[kind])
                shared_for[kind], gathered[kind] = destination, 0.0
            gathered[kind] += rate
            _add(loads[destination], -rate, gaps[kind])
            waits[origin, destination] = mean_waits[kind]
            rides[origin, destination] = _ridden(gaps[kind], departures[origin], arrives) / cycle
        for kind in range(size):
            _add(loads[origin], gathered[kind], gaps[kind])
            _add(boardings, gathered[kind], gaps[kind])
    for stop in range(1, size):
        for trip in range(trips):
            loads[stop, trip] += loads[stop - 1, trip]


@step
def _add(totals: Floats, rate: float, gaps: Floats) -> None:
    """The riders who come at this rate in each trip's gap."""
    if rate != 0:
        for trip in range(len(totals)):
            totals[trip] += rate * gaps[trip]


@step
def _ridden(gaps: Floats, leaves: Floats, arrives: Floats) -> float:
    """The trips' rides, weighted by their gaps."""
    total = 0.0
    for trip in range(len(gaps)):
        if gaps[trip] > 0:
            total += gaps[trip] * (arrives[trip] - leaves[trip])
    return total


@step
def _is_evenly_later(arrives: Floats, before: Floats) -> bool:
    """Every bus takes as long between two stops of one kind, so riders to both choose alike."""
    first = 0
    while first < len(arrives) - 1 and arrives[first] == np.inf:
        first += 1
    if arrives[first] == np.inf:
        return True
    minutes, uneven = arrives[first] - before[first], 0
    for trip in range(first, len(arrives)):
        due = before[trip] + minutes
        uneven += (arrives[trip] > due + _SAME) | (arrives[trip] < due - _SAME)
    return uneven == 0


@step
def _has_same_hours(hours: Floats, one: int, other: int) -> bool:
    return bool(hours[one, 0] == hours[other, 0] and hours[one, 1] == hours[other, 1])


@step
def _in_order(departures: Floats, ranks: Ints, riders: Riders, clock: Floats, order: Ints) -> int:
    """List the trips that call at a stop by their time within the cycle; return how many."""
    count = 0
    for trip in ranks:
        if departures[trip] == np.inf:
            continue
        laps = 0.0 if riders.once else np.floor((departures[trip] + TOGETHER) / riders.cycle)
        clock[trip] = departures[trip] - laps * riders.cycle
        place = count
        while place > 0 and clock[order[place - 1]] > clock[trip] + TOGETHER:
            order[place] = order[place - 1]
            place -= 1
        order[place] = trip
        count += 1
    return count


@step
def _share_out(
    order: Ints,
    suited: Ints,
    times: tuple[Floats, Floats, Floats, Floats],
    riders: Riders,
    gaps: Floats,
) -> float:
    """Give each trip the minutes of the cycle whose riders take it; return their mean wait."""
    clock, leaves, arrives, hours = times
    cycle, patience, once, lead = riders
    for trip in range(len(gaps)):
        gaps[trip] = 0.0
    count = 0
    for trip in order:
        suited[count] = trip
        count += arrives[trip] != np.inf
    if count == 0:
        return np.inf
    # Backwards, and twice round for riders who choose, since their best bus may be a cycle away.
    waited, chosen, chosen_time, least = 0.0, 0, 0.0, np.inf
    for place in range((2 if patience >= 0 and not once else 1) * count - 1, -1, -1):
        trip = suited[place - count if place >= count else place]
        time = clock[trip] + cycle * (place >= count)
        cost = patience * time + arrives[trip] - leaves[trip]
        if patience < 0 or cost <= least + TOGETHER:
            chosen, chosen_time, least = trip, time, cost
        if once:
            start = max(clock[suited[place - 1]] if place else time - lead, hours[0])
            end = min(time, hours[1])
            if end > start:
                gaps[chosen] += end - start
                waited += (end - start) * ((end - start) / 2 + chosen_time - end)
        elif place < count:
            gap = time - (clock[suited[place - 1]] if place else clock[suited[count - 1]] - cycle)
            gaps[chosen] += gap
            waited += gap * (gap / 2 + chosen_time - time)
    return waited / cycle


@kernel
def find_overtakings(departures: Floats, trip_lines: Ints, cycle: float, found: Ints) -> int:
    """List, as far as `found` has rows, where a trip gets ahead of another; return how many."""
    size, trips = departures.shape
    count = 0
    for one in range(trips):
        for other in range(one):
            before, last_stop = 0.0, -1
            for stop in range(size if trip_lines[one] != trip_lines[other] else 0):
                if departures[stop, one] == np.inf or departures[stop, other] == np.inf:
                    continue
                behind = (departures[stop, one] - departures[stop, other]) / cycle
                laps = np.floor(behind)
                if min(behind - laps, laps + 1 - behind) * cycle <= TOGETHER:
                    continue
                if last_stop >= 0 and laps != before:
                    if count == len(found):
                        return count
                    found[count, 0] = one if laps < before else other
                    found[count, 1] = other if laps < before else one
                    found[count, 2], found[count, 3] = last_stop, stop
                    count += 1
                before, last_stop = laps, stop
    return count
