"""The replay for riders who take the first bus, beside other routes whose buses keep no step with
the cycle: each of those comes at a random point of its own headway."""

import numpy as np

from limitedstop_service.compiling.alarm import must_stop
from limitedstop_service.compiling.jit import step
from limitedstop_service.design.kernels.data import MOST_TRIPS, NO_WAY, Service, Workspace
from limitedstop_service.model.arrays import Floats

# Gauss's rule on 0 to 1, which is exact for up to six other routes.
_NODES = (0.0694318442029737, 0.3300094782075719, 0.6699905217924281, 0.9305681557970263)
_WEIGHTS = (0.1739274225687269, 0.3260725774312731, 0.3260725774312731, 0.1739274225687269)
_WAIT, _CLOCK = 0, 1  # rows of the workspace's table
_KNOWN, _SETS = 0, 1  # and of its marks


@step
def assign(
    weight: float,
    service: Service,
    work: Workspace,
    shape: tuple[int, int],
    riders: Floats,
    times: tuple[float, float],
) -> None:
    """`times` are the cycle and the period. Fill in the costs and, if the period is above 0, the
    changes of load at each stop. Stops with the same lines share one row of shares."""
    lines, size = shape
    cycle, period = times
    sets, known, shares = work.marks[_SETS], work.marks[_KNOWN], work.shares
    arrivals, departures, waits = service.arrivals, service.departures, work.table[_WAIT]
    totals = lines * MOST_TRIPS  # where each line's sum stands, after those of the trips
    for stop in range(size):
        sets[stop] = 0
        for line in range(lines):
            sets[stop] += service.served[line, stop] << line
    for origin in range(size - 1):
        if must_stop(work.alarm, (size - origin + lines * MOST_TRIPS) * lines * MOST_TRIPS):
            return
        count = 0
        for destination in range(origin + 1, size):
            both, row = sets[origin] & sets[destination], 0
            while row < count and known[row] != both:
                row += 1
            if row == count:
                known[row], count = both, count + 1
                waits[row] = weight * _share_out(
                    service, work, (lines, origin, both), cycle, shares[row]
                )
                for line in range(lines):
                    waits[row] -= shares[row, totals + line] * departures[line, origin]
                waits[row] = waits[row] if both else NO_WAY
            cost = waits[row]
            for line in range(lines):
                cost += shares[row, totals + line] * arrivals[line, destination]
            service.costs[origin, destination] = cost
            for line in range(lines if period > 0 else 0):
                own = riders[origin, destination]
                service.boardings[line] += own * shares[row, totals + line]
                each = (
                    own / period * (cycle if service.trips[line] else 1 / service.frequencies[line])
                )
                for trip in range(max(service.trips[line], 1)):
                    service.loads[line, trip, origin] += (
                        each * shares[row, line * MOST_TRIPS + trip]
                    )
                    service.loads[line, trip, destination] -= (
                        each * shares[row, line * MOST_TRIPS + trip]
                    )


@step
def _share_out(
    service: Service, work: Workspace, pair: tuple[int, int, int], cycle: float, shares: Floats
) -> float:
    """Each trip's and each line's share of the riders; returns their mean wait."""
    lines, origin, suited = pair
    clock, wait = work.table[_CLOCK], 0.0
    for slot in range(lines * (MOST_TRIPS + 1)):
        shares[slot], clock[slot] = 0.0, -1.0
    for line in range(work.others, lines):
        for trip in range(service.trips[line] if suited >> line & 1 else 0):
            time = service.starts[line, trip] + service.departures[line, origin]
            clock[line * MOST_TRIPS + trip] = time - cycle * np.floor(time / cycle)
    for slot in range(work.others * MOST_TRIPS, lines * MOST_TRIPS):
        if clock[slot] >= 0:
            gap = cycle
            for other in range(work.others * MOST_TRIPS, lines * MOST_TRIPS):
                if clock[other] >= 0 and other != slot:
                    before = clock[slot] - clock[other]
                    gap = min(
                        gap,
                        before if before > 0 or (before == 0 and other < slot) else before + cycle,
                    )
            if suited & ((1 << work.others) - 1):
                own, waited = _beside_others(service, work.others, suited, (gap, cycle), shares)
            else:
                own, waited = gap / cycle, gap * gap / (2 * cycle)
            shares[slot], wait = own, wait + waited
    if suited and not suited >> work.others:
        _, wait = _beside_others(service, work.others, suited, (1e15, 1e15), shares)
    for slot in range(lines * MOST_TRIPS):
        shares[lines * MOST_TRIPS + slot // MOST_TRIPS] += shares[slot]
    return wait


@step
def _beside_others(
    service: Service, others: int, suited: int, times: tuple[float, float], shares: Floats
) -> tuple[float, float]:
    """For the riders of one gap: the share who are still there for its bus, and their waits."""
    gap, cycle = times
    longest, own, waited = gap, 0.0, 0.0
    for line in range(others):
        longest = min(longest, 1 / service.frequencies[line]) if suited >> line & 1 else longest
    for node in range(len(_NODES)):
        time, still = longest * _NODES[node], longest * _WEIGHTS[node] / cycle
        for line in range(others):
            still *= 1 - time * service.frequencies[line] * (suited >> line & 1)
        own, waited = own + still, waited + still * (gap - time)
        for line in range(others):
            rate = service.frequencies[line] * (suited >> line & 1)
            shares[line * MOST_TRIPS] += still * (gap - time) * rate / (1 - time * rate)
    return own, waited
