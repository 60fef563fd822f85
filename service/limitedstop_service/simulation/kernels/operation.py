"""Buses run through drawn riders and delays: a discrete-event simulation.

An event is one bus reaching one stop. Events are taken from a binary heap in the order of time, so
a bus can start a trip only when it has ended the one before, in either direction.
"""

import numpy as np

from limitedstop_service.compiling.alarm import must_stop
from limitedstop_service.compiling.jit import inline, kernel, step
from limitedstop_service.model.arrays import Ints
from limitedstop_service.simulation.kernels import chance, data, riding
from limitedstop_service.simulation.kernels.data import (
    NONE,
    Buses,
    Draws,
    Journeys,
    Legs,
    Paths,
    Street,
    Tally,
    Trips,
)
from limitedstop_service.simulation.kernels.indices import natural

_WORK_AN_EVENT = 8  # what it counts for the alarm
_BUNCHED = 0.25  # of the usual gap at a stop
_INSTANT = 1e-9  # minutes: more than rounding, and less than anything that matters
# A trip's draws by their numbers. Each link follows, by the number of the stop that it leaves.
_LATE_START, _SHARED_DELAY, _FIRST_LINK = range(3)


@kernel
def operate(
    street: Street,
    paths: Paths,
    trips: Trips,
    journeys: Journeys,
    draws: Draws,
    buses: Buses,
    legs: Legs,
    tally: Tally,
    alarm: Ints,
) -> None:
    """Fill in the tally, which is worthless if the alarm is heard. `buses` and `legs` are room."""
    for run in range(len(draws.keys)):
        riding.queue_riders(street, journeys, draws, run, legs)
        waiting = _dispatch(street, paths, trips, draws, run, buses)
        _run_buses(street, paths, trips, buses, legs, waiting, alarm)
        if must_stop(alarm, 0):
            return
        riding.count_riders(street, trips, journeys, draws, run, buses, legs, tally)
        _count_buses(paths, trips, draws, run, buses, tally)


@step
def _dispatch(
    street: Street, paths: Paths, trips: Trips, draws: Draws, run: int, buses: Buses
) -> int:
    """Draw each trip's late start, and put each bus's first on the heap. Returns how many."""
    key, span = draws.keys[run], draws.spans[run, data.SIMULATED]
    for stop in range(len(buses.last_arrivals)):
        buses.last_arrivals[stop] = buses.last_departures[stop] = buses.last_calls[stop] = -np.inf
        buses.staying_trips[stop] = NONE
    for path in range(len(buses.rivals)):
        for each in range(paths.first_steps[path], paths.first_steps[path + 1]):
            buses.next_trips[each], buses.fullest[each] = trips.first_trips[path], 0
    for trip in range(len(trips.paths)):
        first_step = paths.first_steps[trips.paths[trip]]
        drift = 0.0
        if trips.drifts[trip] > 0:
            share = chance.uniform(chance.stream(key, chance.DRIFT, trips.drift_keys[trip]))
            drift = trips.drifts[trip] * share
        buses.scheduled[trip] = trips.departures[trip] + drift
        buses.ready[trip], buses.loads[trip], buses.steps[trip] = -np.inf, 0, NONE
        if not span[0] <= trips.starts[trip] + drift + _INSTANT < span[1]:
            continue
        delays = chance.stream(key, chance.TRIP_DELAYS, trips.keys[trip])
        late = chance.pick(street.late_starts, delays, _LATE_START)
        shared = chance.pick(street.trip_factors, delays, _SHARED_DELAY)
        buses.keys[trip], buses.steps[trip] = delays, first_step
        buses.dispatched[trip] = buses.scheduled[trip] + late
        buses.paces[trip] = trips.paces[trip] * shared
        # Riders take the bus that leaves first. In mid-route, those have come a halt before that.
        buses.times[trip], stop = buses.dispatched[trip], paths.stops[first_step]
        if not street.is_terminal[stop]:
            buses.times[trip] -= street.halts[stop]
        for visit in range(trips.first_visits[trip], trips.first_visits[trip + 1]):
            buses.alighting[visit], buses.transferring[visit] = 0, NONE
    for trip in range(len(trips.paths)):
        if buses.steps[trip] != NONE and trips.following[trip] != NONE:
            buses.ready[trips.following[trip]] = np.inf
    size = 0
    for trip in range(len(trips.paths)):
        if buses.steps[trip] != NONE and buses.ready[trip] == -np.inf:
            size = _push(buses, size, trip)
    return size


@step
def _run_buses(
    street: Street, paths: Paths, trips: Trips, buses: Buses, legs: Legs, size: int, alarm: Ints
) -> None:
    """Take events until the heap, which has `size` trips, is empty."""
    while size > 0 and not must_stop(alarm, _WORK_AN_EVENT):
        trip = natural(buses.heap[0])
        path, here = natural(trips.paths[trip]), natural(buses.steps[trip])
        visit = natural(trips.first_visits[trip] + here - paths.first_steps[path])
        stop, is_last = natural(paths.stops[here]), here == paths.first_steps[path + 1] - 1
        leaves = buses.arrivals[visit] = buses.times[trip]
        if paths.is_call[here]:
            leaves = _call(
                street, paths, trips, buses, legs, (trip, path, here, visit, stop), alarm
            )
        is_under_way = here > paths.first_steps[path] and not is_last
        if not street.overtaking and is_under_way and not paths.keeps_own_time[path]:
            leaves = buses.last_departures[stop] = max(leaves, buses.last_departures[stop])
        buses.departures[visit], buses.aboard[visit] = leaves, buses.loads[trip]
        if not is_last:
            if paths.is_call[here] and not _is_bus_standing(buses, stop, leaves):
                buses.staying_trips[stop], buses.staying_visits[stop] = trip, visit
            _drive_on(street, paths, buses, trip, here, leaves)
            _sift_down(buses, size, trip)
            continue
        buses.steps[trip] += 1
        following = trips.following[trip]
        if following != NONE and buses.steps[following] != NONE:
            emptied = buses.arrivals[visit] + buses.alighting[visit] * street.alighting
            buses.ready[following] = emptied + trips.deadheads[trip]
            buses.times[following] = max(buses.times[following], buses.ready[following])
            _sift_down(buses, size, following)
        else:
            size -= 1
            _sift_down(buses, size, buses.heap[size])


@inline
def _call(
    street: Street,
    paths: Paths,
    trips: Trips,
    buses: Buses,
    legs: Legs,
    event: riding.Event,
    alarm: Ints,
) -> float:
    """Riders get off and on. Returns when the bus can leave:

        max(arrival + halt + alighting * off + boarding * on, due)

    where the halt is lost only for a rider if `only_for_riders`. At a terminal, riders board while
    the bus waits for its time, so they delay it only if it came in late.
    """
    trip, path, here, visit, stop = event
    arrival, off = buses.times[trip], buses.alighting[visit]
    buses.loads[trip] -= off
    buses.gaps[visit], buses.last_calls[stop] = arrival - buses.last_calls[stop], arrival
    if buses.transferring[visit] != NONE:
        _transfer(street, paths, trips, buses, legs, visit, stop, alarm)
    busy_until, halt, halts = arrival, street.halts[stop], off > 0 or not street.only_for_riders
    held_until = buses.scheduled[trip] + trips.due[visit]
    if here == paths.first_steps[path]:
        held_until, halt, halts = buses.dispatched[trip], 0.0, True
        busy_until = buses.ready[trip]
        if not street.is_terminal[stop]:
            busy_until = max(busy_until, held_until)
    elif paths.keeps_own_time[path]:
        halt = 0.0
    elif halts:
        busy_until, halt = arrival + halt + off * street.alighting, 0.0
    if street.best_bus or street.waiting_share > 0:
        riding.predict_rivals(paths, trips, buses, trip, alarm)
    doors = busy_until, held_until, halt
    busy_until, on = riding.board(street, paths, trips, buses, legs, event, doors, alarm)
    buses.halted[visit] = halts or on > 0
    buses.held[visit] = (
        0.0 if here == paths.first_steps[path] else max(held_until - busy_until, 0.0)
    )
    return max(busy_until, held_until)


@step
def _transfer(
    street: Street,
    paths: Paths,
    trips: Trips,
    buses: Buses,
    legs: Legs,
    visit: int,
    stop: int,
    alarm: Ints,
) -> None:
    """Those who change here can catch a bus that still stands at the stop. They do not delay it."""
    riding.start_second_legs(buses, legs, visit, stop)
    if _is_bus_standing(buses, stop, buses.arrivals[visit]):
        trip, its_visit = buses.staying_trips[stop], buses.staying_visits[stop]
        path = trips.paths[trip]
        here = paths.first_steps[path] + its_visit - trips.first_visits[trip]
        event = trip, path, here, its_visit, stop
        doors = -np.inf, buses.departures[its_visit], 0.0
        riding.board(street, paths, trips, buses, legs, event, doors, alarm)


@inline
def _is_bus_standing(buses: Buses, stop: int, time: float) -> bool:
    if buses.staying_trips[stop] == NONE:
        return False
    return bool(buses.departures[natural(buses.staying_visits[stop])] > time)


@inline
def _drive_on(
    street: Street, paths: Paths, buses: Buses, trip: int, here: int, time: float
) -> None:
    """To the trip's next event. Where buses can overtake, a stop without a call is none."""
    while True:
        link = chance.pick(street.link_factors, buses.keys[trip], _FIRST_LINK + paths.stops[here])
        time += paths.driving[here] * buses.paces[trip] * link
        here = natural(here + 1)
        if paths.is_call[here] or not street.overtaking:
            break
    if not street.overtaking and paths.is_in_lane[here - 1]:
        stop = paths.stops[here]
        time = buses.last_arrivals[stop] = max(time, buses.last_arrivals[stop] + _INSTANT)
    buses.steps[trip], buses.times[trip] = here, time


@inline
def _push(buses: Buses, size: int, trip: int) -> int:
    place, time = size, buses.times[trip]
    while place > 0 and buses.heap_times[(place - 1) // 2] > time:
        parent = (place - 1) // 2
        buses.heap[place], buses.heap_times[place] = buses.heap[parent], buses.heap_times[parent]
        place = parent
    buses.heap[place], buses.heap_times[place] = trip, time
    return size + 1


@inline
def _sift_down(buses: Buses, size: int, trip: int) -> None:
    """Put this trip in the place of the heap's first."""
    place, time, times = 0, buses.times[trip], buses.heap_times
    while 2 * place + 1 < size:
        child = natural(2 * place + 1)
        child += times[natural(min(child + 1, size - 1))] < times[child]
        if times[child] >= time:
            break
        buses.heap[place], times[place] = buses.heap[child], times[child]
        place = natural(child)
    buses.heap[place], times[place] = trip, time


@step
def _count_buses(
    paths: Paths, trips: Trips, draws: Draws, run: int, buses: Buses, tally: Tally
) -> None:
    span = draws.spans[run, data.REPORTED]
    for trip in range(len(trips.paths)):
        scheduled, path = buses.scheduled[trip], trips.paths[trip]
        start = trips.starts[trip] + (scheduled - trips.departures[trip])
        tally.run_minutes[run, trip] = -1.0
        if buses.steps[trip] == NONE or not span[0] <= start + _INSTANT < span[1]:
            continue
        first, last = trips.first_visits[trip], trips.first_visits[trip + 1] - 1
        tally.run_minutes[run, trip] = buses.arrivals[last] - buses.departures[first]
        for call in range(last + 1 - first):
            visit, here = natural(first + call), natural(paths.first_steps[path] + call)
            if not paths.is_call[here]:
                continue
            tally.steps[data.ARRIVED, here] += buses.arrivals[visit] - scheduled
            tally.steps[data.LEFT, here] += buses.departures[visit] - scheduled
            tally.steps[data.HALTED, here] += buses.halted[visit]
            tally.steps[data.HELD, here] += buses.held[visit]
            if buses.aboard[visit] > buses.fullest[here]:
                tally.steps[data.FULLEST, here] += buses.aboard[visit] - buses.fullest[here]
                buses.fullest[here] = buses.aboard[visit]
            if first < visit < last:
                tally.standing[path] += buses.departures[visit] - buses.arrivals[visit]
            stop, gap = natural(paths.stops[here]), buses.gaps[visit]
            if gap < np.inf:
                tally.gaps[data.GAPS, stop] += 1
                tally.gaps[data.GAP_MINUTES, stop] += gap
                tally.gaps[data.GAP_SQUARES, stop] += gap * gap
                tally.gaps[data.SHORT_GAPS, stop] += gap < _BUNCHED * trips.usual_gaps[stop]
