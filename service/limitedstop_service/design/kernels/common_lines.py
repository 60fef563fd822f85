"""Optimal strategies (Spiess and Florian). Buses go one way, so one backward pass finds them for
a destination, and one forward pass loads them."""

import numpy as np

from limitedstop_service.compiling.alarm import must_stop
from limitedstop_service.compiling.jit import step
from limitedstop_service.design.kernels.data import NO_WAY, Behaviour, Service, Workspace
from limitedstop_service.model.arrays import Floats

# Rows of the workspace's table: by line, and then by stop.
_ABOARD, _OFFER, _RIDING, _WAITING, _FROM_STOP, _EXIT, _AT_STOP = range(7)
_STAYS, _CHANGES, _LEAVES = range(3)
_TIE = 1e-9
_STEPS_A_CALL = 4  # for the alarm: the passes over a stop's lines


@step
def assign(
    behaviour: Behaviour,
    service: Service,
    work: Workspace,
    shape: tuple[int, int],
    riders: Floats,
    walk: Floats,
    period: float,
) -> None:
    """Fill in the costs and, if `period` is above 0, the loads."""
    _, size = shape
    if period == 0 and not behaviour.walks:
        _costs_alone(behaviour, service, work, shape[0], size)
        return
    exits, from_stop = work.table[_EXIT], work.table[_FROM_STOP]
    for destination in range(1, size):
        if must_stop(work.alarm, destination * shape[0] * _STEPS_A_CALL):
            return
        last = min(destination + behaviour.walks, size - 1)
        for stop in range(last + 1):
            exits[stop] = NO_WAY
            work.table[_AT_STOP, stop] = 0.0
        exits[destination] = 0.0
        if behaviour.walks:
            exits[destination - 1] = walk[destination - 1]
            exits[last] = walk[destination] if last > destination else 0.0
        _strategies(behaviour, service, work, shape[0], last)
        for origin in range(destination):
            start, cost = origin, from_stop[origin]
            if behaviour.walks and walk[origin] + from_stop[origin + 1] < cost - _TIE:
                start, cost = origin + 1, walk[origin] + from_stop[origin + 1]
            if (
                behaviour.walks
                and origin
                and walk[origin - 1] + from_stop[origin - 1] < cost - _TIE
            ):
                start, cost = origin - 1, walk[origin - 1] + from_stop[origin - 1]
            service.costs[origin, destination] = cost
            if from_stop[start] < exits[start]:
                work.table[_AT_STOP, start] += riders[origin, destination]
        if period > 0:
            _load(service, work, shape[0], last, period)


@step
def _costs_alone(
    behaviour: Behaviour, service: Service, work: Workspace, lines: int, size: int
) -> None:
    """The costs of `_strategies` for all destinations at once, in loops that vectorise. At a stop
    it starts from every line, and drops those that are worse than the mean of the rest."""
    wait = behaviour.wait_weight * behaviour.wait_factor
    for line in range(lines):
        work.shares[line, :size] = NO_WAY
    for stop in range(size - 1, -1, -1):
        costs, weighted, combined = (
            service.costs[stop, stop + 1 : size],
            work.table[0],
            work.table[1],
        )
        costs[:] = np.inf
        for each_round in range(lines):
            if not service.served[each_round, stop]:
                continue
            weighted[: len(costs)], combined[: len(costs)] = wait, 0.0
            for line in range(lines):
                if service.served[line, stop]:
                    aboard, leaves = work.shares[line, stop + 1 :], service.departures[line, stop]
                    frequency = service.frequencies[line]
                    for end in range(len(costs)):
                        offer = aboard[end] - leaves
                        share = frequency if offer <= costs[end] * (1 + 1e-13) + _TIE else 0.0
                        weighted[end] += share * offer
                        combined[end] += share
            for end in range(len(costs)):
                costs[end] = weighted[end] / combined[end]
        for line in range(lines):
            if service.served[line, stop]:
                aboard, arrives = work.shares[line, stop + 1 :], service.arrivals[line, stop]
                work.shares[line, stop], changing = arrives, arrives + behaviour.transfer_penalty
                for end in range(len(costs)):
                    aboard[end] = min(aboard[end], changing + costs[end])


@step
def _strategies(
    behaviour: Behaviour, service: Service, work: Workspace, lines: int, last: int
) -> None:
    """`aboard` is the cost from a line's next call, plus the line's own time to reach that call."""
    aboard, offers, exits = work.table[_ABOARD], work.table[_OFFER], work.table[_EXIT]
    served, frequencies, shares = service.served, service.frequencies, work.shares
    wait = behaviour.wait_weight * behaviour.wait_factor
    for line in range(lines):
        aboard[line] = NO_WAY
    for stop in range(last, -1, -1):
        for line in range(lines):
            offers[line] = (
                aboard[line] - service.departures[line, stop] if served[line, stop] else NO_WAY
            )
            shares[stop, line] = 0.0
        cost, weighted, combined = NO_WAY, wait, 0.0
        while True:
            best, offer = -1, min(cost + _TIE, NO_WAY / 2)
            for line in range(lines):
                if offers[line] < offer:
                    best, offer = line, offers[line]
            if best < 0:
                break
            offers[best], shares[stop, best] = NO_WAY, frequencies[best]
            weighted, combined = weighted + frequencies[best] * offer, combined + frequencies[best]
            cost = weighted / combined
        work.table[_WAITING, stop], work.table[_FROM_STOP, stop] = combined, min(cost, exits[stop])
        changing = cost + behaviour.transfer_penalty
        off, way = min(exits[stop], changing), _LEAVES if exits[stop] <= changing else _CHANGES
        for line in range(lines):
            gets_off = (
                served[line, stop] and service.arrivals[line, stop] + off < aboard[line] - _TIE
            )
            aboard[line] = service.arrivals[line, stop] + off if gets_off else aboard[line]
            work.marks[stop, line] = way if gets_off else _STAYS


@step
def _load(service: Service, work: Workspace, lines: int, last: int, period: float) -> None:
    riding, combined = work.table[_RIDING], work.table[_WAITING]
    for line in range(lines):
        riding[line] = 0.0
    for stop in range(last):
        waiting = work.table[_AT_STOP, stop]
        for line in range(lines):
            if work.marks[stop, line] != _STAYS:
                waiting += riding[line] * (work.marks[stop, line] == _CHANGES)
                riding[line] = 0.0
        for line in range(lines):
            if work.shares[stop, line] > 0:
                boarding = waiting * work.shares[stop, line] / combined[stop]
                riding[line] += boarding
                service.boardings[line] += boarding
            service.loads[line, 0, stop] += riding[line] / (service.frequencies[line] * period)
