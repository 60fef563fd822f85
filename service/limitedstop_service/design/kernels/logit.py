"""Logit shares over the direct rides, and the best ride with one transfer for each two lines."""

import math

from limitedstop_service.compiling.alarm import must_stop
from limitedstop_service.compiling.jit import step
from limitedstop_service.design.kernels.data import NO_WAY, Behaviour, Service, Workspace
from limitedstop_service.model.arrays import Floats, Ints

# So that two CPUs' exponentials, which can differ in the last bit, give one answer.
_GRAIN = 2.0**40


@step
def assign(
    behaviour: Behaviour,
    service: Service,
    work: Workspace,
    shape: tuple[int, int],
    riders: Floats,
    period: float,
) -> None:
    """Fill in the costs and, if `period` is above 0, the changes of load at each stop."""
    lines, size = shape
    served, arrivals, departures = service.served, service.arrivals, service.departures
    # By first and second line, with a direct ride on the diagonal.
    changing, costs, stops = work.table, work.shares, work.marks
    wait = behaviour.wait_weight * behaviour.wait_factor
    for origin in range(size - 1):
        if must_stop(work.alarm, (size - origin) * lines * lines):
            return
        for first in range(lines):
            for second in range(lines):
                changing[first, second] = NO_WAY
            if served[first, origin]:
                changing[first, first] = (
                    wait / service.frequencies[first] - departures[first, origin]
                )
        for stop in range(origin + 1, size):
            least = NO_WAY
            for first in range(lines):
                for second in range(lines):
                    cost = (
                        changing[first, second] + arrivals[second, stop]
                        if served[second, stop]
                        else NO_WAY
                    )
                    costs[first, second], least = cost, min(least, cost)
            service.costs[origin, stop] = NO_WAY
            if least < NO_WAY / 2:
                service.costs[origin, stop] = _split(behaviour.sensitivity, costs, lines, least)
                if period > 0:
                    _load(
                        service, costs, stops, (lines, origin, stop), riders[origin, stop], period
                    )
            for first in range(lines):
                for second in range(lines if served[first, origin] and served[first, stop] else 0):
                    if second != first and served[second, stop]:
                        cost = (
                            changing[first, first]
                            + arrivals[first, stop]
                            - departures[second, stop]
                        )
                        cost += behaviour.transfer_penalty + wait / service.frequencies[second]
                        if cost < changing[first, second] - 1e-9:
                            changing[first, second], stops[first, second] = cost, stop


@step
def _split(sensitivity: float, costs: Floats, lines: int, least: float) -> float:
    """Turn the costs into shares, and return their mean."""
    total = mean = 0.0
    for first in range(lines):
        for second in range(lines):
            exponent, weight = sensitivity * (costs[first, second] - least), 0.0
            if exponent < 28 and costs[first, second] < NO_WAY / 2:
                weight = math.floor(math.exp(-exponent) * _GRAIN) if exponent else _GRAIN
            total, mean = total + weight, mean + weight * costs[first, second]
            costs[first, second] = weight
    for first in range(lines):
        for second in range(lines):
            costs[first, second] /= total
    return mean / total


@step
def _load(
    service: Service,
    shares: Floats,
    stops: Ints,
    ride: tuple[int, int, int],
    riders: float,
    period: float,
) -> None:
    lines, origin, destination = ride
    for first in range(lines):
        for second in range(lines):
            own = riders * shares[first, second]
            if own > 0:
                change = destination if first == second else stops[first, second]
                for line, start, end in ((first, origin, change), (second, change, destination)):
                    service.boardings[line] += own * (start < end)
                    service.loads[line, 0, start] += own / (service.frequencies[line] * period)
                    service.loads[line, 0, end] -= own / (service.frequencies[line] * period)
