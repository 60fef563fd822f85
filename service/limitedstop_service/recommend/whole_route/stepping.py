"""Lines that keep step: they share a cycle, and leave between each other at both terminals."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_ROUNDING = 1e-7
# Of the time between two lines' departures: how far from its place a line may leave inbound.
_NEAR_ENOUGH = 0.12
_LONGER_CYCLES = 60  # that are tried, each by the next share longer
_LONGER_BY = 0.002


class Round(NamedTuple):
    """One line's round trip, in minutes."""

    trips: int  # in the cycle
    minutes: float  # with the least layover
    turn: float  # from its outbound start until its earliest inbound one, on the running clocks


class Step(NamedTuple):
    buses: int
    headway: float
    offset: float  # by which it starts outbound after the first line
    far_wait: float  # beyond its layover, at the far end


def in_step(
    rounds: Sequence[Round], fleet: int, phases: Sequence[float], *, both_ways: bool
) -> list[Step]:
    """In the shortest cycle that the fleet allows. Each line starts after the first by its phase:
    a share of the shortest time in which their pattern repeats.

    Time that a line has to spare is spent at the far end as far as that gives it the same phase
    inbound. With `both_ways`, the cycle is made longer until there is enough of it.
    """
    minutes = np.array([each.minutes * each.trips for each in rounds])
    cycles = np.sort((minutes[:, None] / np.arange(1, fleet + 1)).ravel())
    buses = np.ceil(minutes / cycles[:, None] - _ROUNDING).sum(axis=1)
    shortest = float(cycles[(buses <= fleet).argmax()])
    for longer in range(_LONGER_CYCLES if both_ways else 0):
        steps, miss = _in_cycle(rounds, shortest * (1 + longer * _LONGER_BY), fleet, phases)
        if miss <= _NEAR_ENOUGH:
            return steps
    return _in_cycle(rounds, shortest, fleet, phases)[0]


def _in_cycle(
    rounds: Sequence[Round], cycle: float, fleet: int, phases: Sequence[float]
) -> tuple[list[Step], float]:
    """And the most by which a line misses its phase inbound. Buses that are left over go to the
    last line, whose wait at the far end they pay for."""
    headways = [cycle / each.trips for each in rounds]
    buses = [math.ceil(r.minutes / h - _ROUNDING) for r, h in zip(rounds, headways, strict=True)]
    buses[-1] += max(fleet - sum(buses), 0)
    spare = [max(n * h - r.minutes, 0.0) for n, h, r in zip(buses, headways, rounds, strict=True)]
    first_wait, worst, steps = 0.0, 0.0, []
    for number, own in enumerate(rounds[1:], 1):
        repeat = cycle / math.lcm(rounds[0].trips, own.trips)
        wanted = (rounds[0].turn + first_wait - own.turn) % repeat
        wait = min(wanted, spare[number])
        miss = wanted - wait
        # Or else the first line waits, which only the second can ask of it.
        other_wait = min(repeat - wanted, spare[0]) if number == 1 else 0.0
        if (other_miss := repeat - wanted - other_wait) < miss:
            wait, miss, first_wait = 0.0, other_miss, first_wait + other_wait
        worst = max(worst, miss / repeat)
        steps.append(Step(buses[number], headways[number], phases[number] * repeat, wait))
    return [Step(buses[0], headways[0], 0.0, first_wait), *steps], worst
