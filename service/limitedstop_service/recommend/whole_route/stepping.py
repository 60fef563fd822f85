"""Lines that take turns: they have one headway, and leave between each other at both terminals.

Other ratios of trips are not offered. What they gain rests on run times being right to a minute,
and is lost where riders split a little differently between the lines.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_ROUNDING = 1e-7
_NEAR_ENOUGH = 0.12  # of the headway: how far from its place a line may leave inbound
_LONGER_HEADWAYS = 60  # that are tried, each by the next share longer
_LONGER_BY = 0.002


class Round(NamedTuple):
    """One line's round trip, in minutes."""

    minutes: float  # with the least layover
    turn: float  # from its outbound start until its earliest inbound one, on the running clocks


class Step(NamedTuple):
    buses: int
    headway: float
    offset: float  # by which it starts outbound after the first line
    far_wait: float  # beyond its layover, at the far end


def in_turn(
    rounds: Sequence[Round], fleet: int, phases: Sequence[float], *, both_ways: bool
) -> list[Step]:
    """At the shortest headway that the fleet allows. Each line starts after the first by its phase,
    which is a share of that headway.

    Time that a line has to spare is spent at the far end as far as that gives it the same phase
    inbound. With `both_ways`, the headway is made longer until there is enough of it.
    """
    minutes = np.array([each.minutes for each in rounds])
    headways = np.sort((minutes[:, None] / np.arange(1, fleet + 1)).ravel())
    buses = np.ceil(minutes / headways[:, None] - _ROUNDING).sum(axis=1)
    shortest = float(headways[(buses <= fleet).argmax()])
    for longer in range(_LONGER_HEADWAYS if both_ways else 0):
        steps, miss = _at_headway(rounds, shortest * (1 + longer * _LONGER_BY), fleet, phases)
        if miss <= _NEAR_ENOUGH:
            return steps
    return _at_headway(rounds, shortest, fleet, phases)[0]


def _at_headway(
    rounds: Sequence[Round], headway: float, fleet: int, phases: Sequence[float]
) -> tuple[list[Step], float]:
    """And the most by which a line misses its phase inbound. Buses that are left over go to the
    last line, whose wait at the far end they pay for."""
    buses = [math.ceil(each.minutes / headway - _ROUNDING) for each in rounds]
    buses[-1] += max(fleet - sum(buses), 0)
    spare = [max(n * headway - each.minutes, 0.0) for n, each in zip(buses, rounds, strict=True)]
    first_wait, worst, steps = 0.0, 0.0, []
    for number, own in enumerate(rounds[1:], 1):
        wanted = (rounds[0].turn + first_wait - own.turn) % headway
        wait = min(wanted, spare[number])
        miss = wanted - wait
        # Or else the first line waits, which only the second can ask of it.
        other_wait = min(headway - wanted, spare[0]) if number == 1 else 0.0
        if (other_miss := headway - wanted - other_wait) < miss:
            wait, miss, first_wait = 0.0, other_miss, first_wait + other_wait
        worst = max(worst, miss / headway)
        steps.append(Step(buses[number], headway, phases[number] * headway, wait))
    return [Step(buses[0], headway, 0.0, first_wait), *steps], worst
