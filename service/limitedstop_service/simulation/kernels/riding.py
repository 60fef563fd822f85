"""The riders of a run: where they queue, which bus they board, and what their journeys cost."""

import numpy as np
from numpy.typing import NDArray

from limitedstop_service.compiling.alarm import must_stop
from limitedstop_service.compiling.jit import inline, step
from limitedstop_service.model.arrays import Floats, Ints
from limitedstop_service.simulation.kernels import chance, data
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

Event = tuple[int, int, int, int, int]  # a trip, its path, its step, the visit and the stop

_WORK_A_RIDER = 2  # what looking at one counts for the alarm
_TIE = 1e-9  # minutes
_PATIENCE = 15.0  # minutes: the longest wait for a bus that makes fewer calls


@step
def queue_riders(street: Street, journeys: Journeys, draws: Draws, run: int, legs: Legs) -> None:
    """Give each rider a journey, and a place in the queue of the stop where it starts."""
    for stop in range(len(legs.queues)):
        legs.queues[stop] = NONE
    times, pairs, spots = _riders_of(draws, run)
    spot_mask = np.uint8(journeys.options.shape[1] - 1)
    for done in range(len(times)):
        rider = natural(len(times) - 1 - done)  # backwards, so that the earliest ends up first
        time = times[rider]
        row = _row_of(journeys, draws, pairs[rider], time)
        stops = journeys.stops[row, journeys.options[row, spots[rider] & spot_mask]]
        leg, origin = legs.records[rider], natural(stops[0])
        leg["comes"] = time + street.running_clock[origin]
        leg["origin"], leg["goal"] = origin, stops[2]
        leg["destination"] = stops[2] if stops[1] == NONE else stops[1]
        leg["boarded"], leg["was_left"], leg["waits"] = NONE, False, False
        leg["passed"] = NONE
        if street.waiting_share > 0:
            leg["waits"] = chance.share_of_rider(draws.keys[run], time) < street.waiting_share
        leg["behind"], legs.queues[origin] = legs.queues[origin], rider


@inline
def _riders_of(draws: Draws, run: int) -> tuple[Floats, NDArray[np.uint32], NDArray[np.uint8]]:
    first, end = draws.firsts[run], draws.firsts[run + 1]
    return draws.times[first:end], draws.pairs[first:end], draws.spots[first:end]


@inline
def _row_of(journeys: Journeys, draws: Draws, pair: np.uint32, time: float) -> int:
    row = np.int64(pair)
    for band in range(len(journeys.band_ends)):
        if time >= journeys.band_ends[band]:
            row += len(draws.always_counted)
    return natural(int(row))


@inline
def start_second_legs(buses: Buses, legs: Legs, visit: int, stop: int) -> None:
    """Those who change buses here join the queue, behind all who came before them."""
    time, leg, records = buses.arrivals[visit], buses.transferring[visit], legs.records
    ahead, behind = NONE, legs.queues[stop]
    while behind != NONE and records[behind]["comes"] <= time:
        ahead, behind = behind, records[behind]["behind"]
    while leg != NONE:
        next_leg = records[leg]["behind"]
        records[leg]["comes"], records[leg]["behind"] = time, behind
        behind, leg = leg, next_leg
    _link(legs, stop, ahead, behind)


@inline
def _link(legs: Legs, stop: int, ahead: int, behind: int) -> None:
    if ahead == NONE:
        legs.queues[stop] = behind
    else:
        legs.records[natural(ahead)]["behind"] = behind


@inline
def board(
    street: Street,
    paths: Paths,
    trips: Trips,
    buses: Buses,
    legs: Legs,
    event: Event,
    doors: tuple[float, float, float],
    alarm: Ints,
) -> tuple[float, int]:
    """Riders get on until the bus leaves. Returns when the last one is aboard, and how many.

    `doors` has the time at which boarding can begin, that until which the bus waits anyway, and
    the time lost to a halt, if it takes a rider to make the bus halt.
    """
    busy_until, held_until, halt = doors
    trip, path, step_here, visit, stop = event
    to_visit = visit - step_here
    boarding = 0.0 if paths.keeps_own_time[path] else street.boarding
    room = trips.places[trip] - buses.loads[trip]
    steps_at, best_bus = paths.step_at[path], street.best_bus
    ahead, number, boarded, seen = NONE, legs.queues[stop], 0, 0
    while number != NONE:
        leg = legs.records[natural(number)]
        if leg["comes"] > max(busy_until, held_until):
            break
        destination, seen = leg["destination"], seen + 1
        step_there = steps_at[destination]
        is_suited = step_there != NONE
        if is_suited and best_bus:
            seen += len(buses.rivals)
            ride = paths.mean_arrivals[step_there] - paths.mean_departures[step_here]
            is_suited = not _has_better_bus(street, paths, buses, stop, destination, ride)
        if is_suited and leg["waits"] and not leg["was_left"]:
            seen += len(buses.rivals)
            is_suited = not _has_bus_with_fewer_calls(paths, buses, step_here, step_there)
            if not is_suited and boarded < room and leg["passed"] == NONE:
                leg["passed"], leg["passed_to"] = visit, to_visit + step_there
        if is_suited and boarded < room:
            _link(legs, stop, ahead, leg["behind"])
            busy_until, halt, boarded = busy_until + (halt + boarding), 0.0, boarded + 1
            leg["boarded"], leg["alighted"] = visit, to_visit + step_there
            buses.alighting[leg["alighted"]] += 1
            if destination != leg["goal"]:
                _plan_second_leg(buses, legs, number)
        else:
            leg["was_left"] |= is_suited
            ahead = number
        number = leg["behind"]
    buses.loads[trip] += boarded
    must_stop(alarm, seen * _WORK_A_RIDER)
    return busy_until, boarded


@inline
def _plan_second_leg(buses: Buses, legs: Legs, rider: int) -> None:
    first, second = legs.records[rider], legs.records[rider + legs.riders]
    second["origin"], second["destination"] = first["destination"], first["goal"]
    second["goal"], second["boarded"], second["was_left"] = first["goal"], NONE, False
    second["waits"], second["passed"] = first["waits"], NONE
    second["behind"] = buses.transferring[first["alighted"]]
    buses.transferring[first["alighted"]] = rider + legs.riders


@inline
def _has_better_bus(
    street: Street, paths: Paths, buses: Buses, stop: int, destination: int, ride: float
) -> bool:
    """Whether the next bus of another path saves more of this ride than the wait for it costs."""
    for path in range(len(buses.rivals)):
        step_there = paths.step_at[path, destination]
        if buses.rivals[path] < np.inf and step_there != NONE:
            leaves = paths.mean_departures[paths.step_at[path, stop]]
            saved = ride - (paths.mean_arrivals[step_there] - leaves)
            if saved > street.wait_weight * buses.rivals[path] + _TIE:
                return True
    return False


@inline
def _has_bus_with_fewer_calls(paths: Paths, buses: Buses, step_here: int, step_there: int) -> bool:
    """Whether one is due soon that makes this ride with fewer calls, and in less time."""
    calls = paths.calls_so_far[step_there] - paths.calls_so_far[step_here]
    ride = paths.mean_arrivals[step_there] - paths.mean_departures[step_here]
    for path in range(len(buses.rivals)):
        last = paths.step_at[path, paths.stops[step_there]]
        if buses.rivals[path] <= _PATIENCE and last != NONE:
            first = paths.step_at[path, paths.stops[step_here]]
            has_fewer_calls = paths.calls_so_far[last] - paths.calls_so_far[first] < calls
            if has_fewer_calls and paths.mean_arrivals[last] - paths.mean_departures[first] < ride:
                return True
    return False


@step
def predict_rivals(paths: Paths, trips: Trips, buses: Buses, trip: int, alarm: Ints) -> None:
    """Set `buses.rivals` as a display at the stop would: from where each bus is, at mean times."""
    stop, now = paths.stops[buses.steps[trip]], buses.times[trip]
    for path in range(len(buses.rivals)):
        step_here, soonest, end = paths.step_at[path, stop], np.inf, trips.first_trips[path + 1]
        if step_here != NONE and path != trips.paths[trip]:
            first = buses.next_trips[step_here]
            while first < end and not NONE < buses.steps[first] <= step_here:
                first += 1
            buses.next_trips[step_here] = first
            for other in range(first, end):
                if buses.scheduled[other] > soonest + 60 or must_stop(alarm, 1):
                    break  # no halt is so long that a bus is at its first stop an hour early
                if NONE < buses.steps[other] <= step_here:
                    ahead = paths.mean_arrivals[step_here] - paths.mean_arrivals[buses.steps[other]]
                    soonest = min(soonest, buses.times[other] + ahead)
        buses.rivals[path] = max(soonest - now, 0.0)


@step
def count_riders(
    street: Street,
    trips: Trips,
    journeys: Journeys,
    draws: Draws,
    run: int,
    buses: Buses,
    legs: Legs,
    tally: Tally,
) -> None:
    """cost = wait_weight * wait + ride + walk + transfer_penalty * transfers

    A wait ends when the bus leaves. A rider who never gets one is charged as if an all-stop bus
    came at the end of the simulation. One who chooses to wait for a bus with fewer calls is no
    worse off in their own eyes, and is charged what the bus that they let go by would have cost.
    """
    sums, spans = tally.runs[run], draws.spans[run]
    times, pairs, spots = _riders_of(draws, run)
    start, end = spans[data.COMPARED, 0], spans[data.COMPARED, 1]
    reported_start, reported_end = spans[data.REPORTED, 0], spans[data.REPORTED, 1]
    bins_a_minute, last_bin = 1 / tally.wait_step, len(tally.waits) - 1.0
    spot_mask = np.uint8(journeys.options.shape[1] - 1)
    cost = waited = ridden = walked = 0.0
    riders = left_behind = 0
    for rider in range(len(times)):
        time = times[rider]
        is_reported = reported_start <= time < reported_end
        is_reported = is_reported or draws.always_counted[pairs[rider]]
        if not (start <= time < end or is_reported):
            continue
        leg, wait, ride, was_left = legs.records[rider], 0.0, 0.0, False
        cost_of_others = cost
        row = _row_of(journeys, draws, pairs[rider], time)
        walk = journeys.walks[row, spots[rider] & spot_mask]
        while True:
            was_left |= leg["was_left"]
            if leg["boarded"] == NONE:
                clock = street.running_clock[leg["origin"]]
                wait += max(spans[data.SIMULATED, 1] + clock - leg["comes"], 0.0)
                ride += street.running_clock[leg["goal"]] - clock
                sums[data.STRANDED] += is_reported
                break
            boarded = natural(leg["boarded"])
            leaves = buses.departures[boarded]
            wait += leaves - leg["comes"]
            ride += buses.arrivals[leg["alighted"]] - leaves
            if leg["passed"] != NONE:
                would_leave = buses.departures[natural(leg["passed"])]
                cost += (street.wait_weight - 1) * (would_leave - leaves)
                cost += buses.arrivals[leg["passed_to"]] - buses.arrivals[leg["alighted"]]
            tally.boardings[trips.visit_paths[boarded]] += is_reported
            if leg["destination"] == leg["goal"]:
                break
            leg = legs.records[rider + legs.riders]
            cost += street.transfer_penalty
            sums[data.TRANSFERS] += is_reported
        cost += street.wait_weight * wait + ride + walk
        if is_reported:
            riders, left_behind = riders + 1, left_behind + was_left
            waited, ridden, walked = waited + wait, ridden + ride, walked + walk
            tally.pairs[pairs[rider], data.PAIR_RIDERS] += 1
            tally.pairs[pairs[rider], data.PAIR_COST] += cost - cost_of_others
            tally.waits[natural(int(min(max(wait * bins_a_minute, 0.0), last_bin)))] += 1
    sums[data.COST], sums[data.RIDERS], sums[data.LEFT_BEHIND] = cost, riders, left_behind
    sums[data.WAITED], sums[data.RIDDEN], sums[data.WALKED] = waited, ridden, walked
