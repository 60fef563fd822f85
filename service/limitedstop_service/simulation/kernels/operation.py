"""Buses run through drawn riders and delays.

Nothing at a stop depends on a later stop, so all buses are moved through one stop at a time, in
the order of their coming, and no queue of events is needed.
"""

from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats, Ints
from limitedstop_service.simulation.kernels.chance import Draws
from limitedstop_service.solver.kernels.alarm import must_stop
from limitedstop_service.solver.kernels.jit import inline, kernel, step

_WAITING = -1
_STEPS_A_CALL, _STEPS_A_RIDER = 6, 2  # what they count for the alarm
_BUNCHED = 0.25  # of the usual gap at a stop
# The columns of `Tally.runs`, and the rows of `Tally.gaps`.
RIDERS, WAITED, RIDDEN, LEFT_BEHIND, STRANDED, STANDING, WALKED = range(7)
GAPS, GAP_MINUTES, GAP_SQUARES, SHORT_GAPS = range(4)


class Road(NamedTuple):
    clock: Floats  # when today's bus of time 0 is due to leave each stop
    dwell: Floats
    holds: Flags
    boarding: float  # minutes a rider
    alighting: float
    dispatch_variation: float
    only_for_riders: bool
    overtaking: bool
    patience: float  # the weight of waiting in a rider's choice of bus; negative for the first bus
    period: float  # riders who come from 0 to this are counted


class Fleet(NamedTuple):
    lines: Ints  # of each bus
    trips: Ints  # its place in the draws
    departures: Floats
    counted: Flags
    served: Flags  # by line and stop, as are the next two
    drive: Floats  # to the next stop
    due: Floats  # minutes after its departure
    places: Ints
    ends: Ints  # by line: its first and last stop
    usual_gaps: Floats  # at each stop
    longest_gap: float


class Tally(NamedTuple):
    runs: Floats  # by run and column; the others are sums over the runs
    waits: Ints  # a histogram
    wait_step: float
    boardings: Floats  # by line
    stop_minutes: Floats  # by line and stop
    stoppings: Floats
    run_minutes: Floats  # by run and bus
    gaps: Floats  # by row and stop


class _State(NamedTuple):
    order: Ints
    arrivals: Floats  # by stop and bus
    departures: Floats
    getting_off: Ints
    loads: Ints
    taken: Ints  # by rider: a bus, once there is one
    was_left: Flags
    alarm: Ints


@kernel
def operate(road: Road, fleet: Fleet, draws: Draws, tally: Tally, alarm: Ints) -> None:
    """Fill in the tally, which is worthless if the alarm is heard."""
    size, buses, riders = len(road.clock), len(fleet.lines), len(draws.times)
    state = _State(
        np.empty(buses, np.int64),
        np.empty((size, buses)),
        np.empty((size, buses)),
        np.empty((size, buses), np.int64),
        np.empty(buses, np.int64),
        np.empty(riders, np.int64),
        np.empty(riders, np.bool_),
        alarm,
    )
    for run in range(len(draws.firsts)):
        for bus in range(buses):
            state.order[bus], state.loads[bus] = bus, 0
            for stop in range(size):
                state.getting_off[stop, bus] = 0
        for rider in range(draws.firsts[run, 0], draws.firsts[run, size]):
            state.taken[rider], state.was_left[rider] = _WAITING, False
        for stop in range(size):
            _drive_to(road, fleet, draws, state, run, stop)
            _call_at(road, fleet, draws, state, tally, run, stop)
            if must_stop(alarm, 0):
                return
        _count_riders(road, fleet, draws, state, tally, run)


@step
def _drive_to(road: Road, fleet: Fleet, draws: Draws, state: _State, run: int, stop: int) -> None:
    """Find the arrivals, and put the buses in their order."""
    arrivals, ahead = state.arrivals[stop], -np.inf
    for place in range(len(state.order)):
        bus = state.order[place]
        line, trip = fleet.lines[bus], fleet.trips[bus]
        first = fleet.ends[line, 0]
        if stop <= first:
            leaves = fleet.departures[bus] + road.dispatch_variation * draws.lateness[run, trip]
            arrivals[bus] = leaves - road.dwell[stop] - (road.clock[first] - road.clock[stop])
        else:
            minutes = fleet.drive[line, stop - 1] * draws.slowness[run, stop - 1, trip]
            arrivals[bus] = state.departures[stop - 1, bus] + minutes
            if not road.overtaking and stop <= fleet.ends[line, 1]:
                ahead = arrivals[bus] = max(arrivals[bus], ahead)
        spot = place
        while spot > 0 and arrivals[state.order[spot - 1]] > arrivals[bus]:
            state.order[spot] = state.order[spot - 1]
            spot -= 1
        state.order[spot] = bus
        if must_stop(state.alarm, _STEPS_A_CALL + place - spot):
            return


@step
def _call_at(
    road: Road, fleet: Fleet, draws: Draws, state: _State, tally: Tally, run: int, stop: int
) -> None:
    head, end = draws.firsts[run, stop], draws.firsts[run, stop + 1]
    ahead = last_call = -np.inf
    for place in range(len(state.order)):
        bus = state.order[place]
        line, arrival = fleet.lines[bus], state.arrivals[stop, bus]
        first, last = fleet.ends[line, 0], fleet.ends[line, 1]
        leaves, stops = arrival, False
        if fleet.served[line, stop]:
            while head < end and state.taken[head] >= 0:
                head += 1
            leaves, stops = _exchange(road, fleet, draws, state, (stop, place, head, end))
            if must_stop(state.alarm, 0):
                return
        if not road.overtaking and first < stop < last:
            ahead = leaves = max(leaves, ahead)
        state.departures[stop, bus] = leaves
        if fleet.counted[bus] and first < stop < last:
            tally.runs[run, STANDING] += leaves - arrival
        if fleet.counted[bus] and fleet.served[line, stop]:
            minutes = (arrival if stop == last else leaves) - state.departures[first, bus]
            tally.stop_minutes[line, stop] += minutes
            tally.stoppings[line, stop] += stops
            tally.run_minutes[run, bus] = minutes
            if last_call > -np.inf:
                _count_gap(tally, stop, arrival - last_call, fleet.usual_gaps[stop])
        last_call = arrival if fleet.served[line, stop] else last_call


@inline
def _exchange(
    road: Road, fleet: Fleet, draws: Draws, state: _State, where: tuple[int, int, int, int]
) -> tuple[float, bool]:
    """Riders get off, and on until the bus leaves. Returns when that is, and whether it stopped."""
    stop, place, head, end = where
    bus = state.order[place]
    line, arrival, off = fleet.lines[bus], state.arrivals[stop, bus], state.getting_off[stop, bus]
    state.loads[bus] -= off
    starts_here = stop == fleet.ends[line, 0]
    stops = off > 0 or starts_here or not road.only_for_riders
    busy_until = arrival + road.dwell[stop] * stops + off * road.alighting
    held_until = fleet.departures[bus] + fleet.due[line, stop] if road.holds[stop] else -np.inf
    seen = 0
    for rider in range(head, end):
        if draws.times[rider] + road.clock[stop] > max(busy_until, held_until):
            break
        seen += 1
        destination = draws.destinations[rider]
        if state.taken[rider] >= 0 or not fleet.served[line, destination]:
            continue
        if road.patience >= 0 and _holds_out(road, fleet, state, stop, place, destination):
            continue
        if state.loads[bus] >= fleet.places[line]:
            state.was_left[rider] = True
            continue
        busy_until += road.dwell[stop] * (not stops) + road.boarding * (not starts_here)
        stops, state.taken[rider] = True, bus
        state.loads[bus] += 1
        state.getting_off[destination, bus] += 1
    must_stop(state.alarm, seen * _STEPS_A_RIDER)
    return max(busy_until, held_until), stops


@step
def _holds_out(
    road: Road, fleet: Fleet, state: _State, stop: int, place: int, destination: int
) -> bool:
    """A rider who chooses sees when the next buses will come, and knows how long they take."""
    bus = state.order[place]
    ride = fleet.due[fleet.lines[bus], destination] - fleet.due[fleet.lines[bus], stop]
    for later in range(place + 1, len(state.order)):
        if must_stop(state.alarm, 1):
            return False
        other = state.order[later]
        line, wait = fleet.lines[other], state.arrivals[stop, other] - state.arrivals[stop, bus]
        if road.patience * wait >= ride or wait > 2 * fleet.longest_gap:
            return False
        faster = ride - (fleet.due[line, destination] - fleet.due[line, stop])
        is_suited = fleet.served[line, stop] and fleet.served[line, destination]
        if is_suited and faster > road.patience * wait + 1e-9:
            return True
    return False


@inline
def _count_gap(tally: Tally, stop: int, gap: float, usual: float) -> None:
    tally.gaps[GAPS, stop] += 1
    tally.gaps[GAP_MINUTES, stop] += gap
    tally.gaps[GAP_SQUARES, stop] += gap * gap
    tally.gaps[SHORT_GAPS, stop] += gap < _BUNCHED * usual


@step
def _count_riders(
    road: Road, fleet: Fleet, draws: Draws, state: _State, tally: Tally, run: int
) -> None:
    sums = tally.runs[run]
    for stop in range(len(road.clock)):
        for rider in range(draws.firsts[run, stop], draws.firsts[run, stop + 1]):
            if not 0 <= draws.times[rider] < road.period:
                continue
            bus, destination = state.taken[rider], draws.destinations[rider]
            if bus >= 0:
                leaves = state.departures[stop, bus]
                sums[RIDDEN] += state.arrivals[destination, bus] - leaves
                tally.boardings[fleet.lines[bus]] += 1
            else:  # charged as if a bus came one gap after the last
                leaves = fleet.departures[-1] + road.clock[stop] + fleet.longest_gap
                sums[RIDDEN] += road.clock[destination] - road.clock[stop]
                sums[STRANDED] += 1
            wait = leaves - draws.times[rider] - road.clock[stop]
            sums[RIDERS] += 1
            sums[WAITED] += wait
            sums[LEFT_BEHIND] += state.was_left[rider]
            tally.waits[int(min(wait / tally.wait_step, len(tally.waits) - 1))] += 1
