"""A replay that follows riders one by one. It shares no code with the product."""

import math
from bisect import bisect
from itertools import pairwise


def stop_times(corridor, served, departure):
    """By stop: when a bus that calls at `served` arrives and leaves."""
    calls = [stop for stop, flag in enumerate(served) if flag]
    times = {calls[0]: (departure, departure)}
    for last, stop in pairwise(calls):
        skipped = sum(corridor.dwell[last + 1 : stop])
        saved = corridor.express_savings.get((last, stop), skipped)
        arrival = times[last][1] + sum(corridor.run[last:stop]) + skipped - saved
        times[stop] = (arrival, arrival + corridor.dwell[stop])
    return times


def ride(buses, origin, destination, start, end, weight, best_bus):
    """For riders who come from `start` to `end`: (minutes' worth of them, cost, bus).

    Between two buses all make one choice, so the middle rider stands for the rest."""
    suited = [
        (bus[origin][1], bus[destination][0], n)
        for n, bus in enumerate(buses)
        if origin in bus and destination in bus
    ]
    suited = sorted(each for each in suited if each[0] > start)
    quickest = min(arrives - leaves for leaves, arrives, _ in suited)
    edges = sorted({start, end, *(leaves for leaves, _, _ in suited if start < leaves < end)})
    for early, late in pairwise(edges):
        now, cost, bus = (early + late) / 2, math.inf, None
        for leaves, arrives, n in suited[bisect(suited, (now, math.inf)) :]:
            wait = weight * (leaves - now)
            if round(wait + arrives - leaves, 7) < round(cost, 7):
                cost, bus = wait + arrives - leaves, n
            if not best_bus or wait + quickest > cost:
                break
        yield late - early, cost, bus


def replayed(problem, cycle, trips):
    """The gain and each trip's fullest load, for `trips` of (served, departure)."""
    corridor, parameters = problem.corridor, problem.parameters
    reach = math.ceil((sum(corridor.run) + sum(corridor.dwell)) / cycle) + 2
    buses = [
        stop_times(corridor, served, departure + lap * cycle)
        for lap in range(-reach, 4)
        for served, departure in trips
    ]
    local = stop_times(corridor, [True] * corridor.size, 0)
    wait = parameters.wait_weight * corridor.period / corridor.trips / 2
    gain, loads = 0.0, [[0.0] * corridor.size for _ in trips]
    for origin, destination in zip(*problem.riders.nonzero(), strict=True):
        riders = problem.riders[origin, destination]
        gain += riders * (wait + local[destination][0] - local[origin][1])
        choices = ride(
            buses, origin, destination, 0, cycle, parameters.wait_weight, parameters.best_bus
        )
        for minutes, cost, bus in choices:
            gain -= riders * minutes / cycle * cost
            for link in range(origin, destination):
                loads[bus % len(trips)][link] += riders * minutes / corridor.period
    return gain, [max(load) for load in loads]


def trips_of(timetable):
    lines = [timetable.lines[line].served for line in timetable.trip_lines]
    return list(zip(lines, timetable.departures, strict=True))
