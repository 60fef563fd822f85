"""The replayed gain of a local and a limited, and how far they break the limits.

`times` has the locals first, then the limiteds. Each line's are in rising order and span less than
a cycle. A limited's time is that of the local which it would run beside at its first stop.
"""

from typing import NamedTuple

import numpy as np

from limitedstop_service.compiling.alarm import must_stop
from limitedstop_service.compiling.jit import step
from limitedstop_service.model.arrays import Floats
from limitedstop_service.timetable.kernels.groups import Groups, Street

# Minutes of gain for each unit of excess: so many that no gain makes up for any.
PENALTY = 1e18
# Minutes. Which of two closer buses is first would depend on rounding.
_APART = 1e-6
_ROUNDING = 1e-9
_LANES = 8  # links whose loads are added up in the time of one step


class Cycle(NamedTuple):
    minutes: float
    locals: int
    limiteds: int


@step
def score(street: Street, groups: Groups, cycle: Cycle, times: Floats, to_beat: float) -> float:
    """The gain less the penalty. The loads are left out where it cannot pass `to_beat`. Once the
    alarm is heard it is minus infinity, so that no search keeps what was not worked out."""
    squares, excess = _line_gaps(street, groups, cycle, times)
    if squares < 0:
        return -np.inf
    gain = -street.wait_weight * groups.riders[0] * (squares / cycle.minutes - street.headway) / 2
    for group in range(1, groups.used[0]):
        if must_stop(street.alarm, len(times)):
            return -np.inf
        gain += groups.riders[group] * _rider_gain(street, groups, group, cycle, times)
    if gain - PENALTY * excess > to_beat:
        excess += _overload(street, groups, cycle)
    return -np.inf if must_stop(street.alarm, len(times)) else float(gain - PENALTY * excess)


@step
def _line_gaps(street: Street, groups: Groups, cycle: Cycle, times: Floats) -> tuple[float, float]:
    """The locals' squared gaps, or -1 if a line is out of order, and the excess over the rules."""
    squares = excess = 0.0
    trips = cycle.locals + cycle.limiteds
    for trip in range(trips):
        is_local = trip < cycle.locals
        if trip == 0 or trip == cycle.locals:
            gap = times[trip] + cycle.minutes - times[(cycle.locals if is_local else trips) - 1]
        else:
            gap = times[trip] - times[trip - 1]
        if gap < _APART:
            return -1.0, 0.0
        groups.gaps[0, trip] = gap * is_local
        squares += gap * gap * is_local
        longest = street.longest_local_gap if is_local else street.longest_limited_gap
        excess += _excess((gap - longest) / street.headway)
    return squares, excess


@step
def _rider_gain(street: Street, groups: Groups, group: int, cycle: Cycle, times: Floats) -> float:
    """Walk once round the cycle from the first local, through both lines' buses."""
    gaps, saving, first = groups.gaps[group], groups.saving[group], cycle.locals
    end = first + cycle.limiteds
    for trip in range(end):
        gaps[trip] = 0.0
    if groups.riders[group] == 0:
        return 0.0
    shift = -groups.ahead[group]
    shift -= cycle.minutes * np.floor((times[first] + shift - times[0]) / cycle.minutes)
    limited = end
    while limited > first + 1 and times[limited - 1] + shift >= times[0] + cycle.minutes:
        limited -= 1
    limited, shift = (first, shift) if limited == end else (limited, shift - cycle.minutes)

    previous, squares, saved, closest = times[0], 0.0, 0.0, np.inf
    for place in range(1, first + 1):
        local = place if place < first else 0
        time = times[local] + cycle.minutes * (local == 0)
        while times[limited] + shift < time:
            next_limited = times[limited] + shift
            gap, previous = next_limited - previous, next_limited
            squares, saved = squares + gap * gap, saved + gap * saving
            gaps[limited] += gap
            limited += 1
            if limited == end:
                limited, shift = first, shift + cycle.minutes
        next_limited = times[limited] + shift
        gap, previous = time - previous, time
        squares, closest = squares + gap * gap, min(closest, gap, next_limited - time)
        worth = saving - street.wait_weight * (next_limited - time)
        holds_out = street.best_bus and worth > _ROUNDING
        saved += gap * worth * holds_out
        gaps[limited if holds_out else local] += gap
    if closest < _APART:
        return -np.inf
    longer_wait = (squares / cycle.minutes - street.headway) / 2
    return float(saved / cycle.minutes - street.wait_weight * longer_wait)


@step
def _overload(street: Street, groups: Groups, cycle: Cycle) -> float:
    excess, load = 0.0, groups.load
    room = street.places * street.period
    for trip in range(cycle.locals + cycle.limiteds):
        longest = 0.0
        for group in range(groups.used[0]):
            longest = max(longest, groups.gaps[group, trip])
        if longest * street.peak_load <= room:
            continue
        if must_stop(street.alarm, groups.used[0] * len(load) // _LANES):
            break
        for link in range(len(load)):
            load[link] = 0.0
        for group in range(groups.used[0]):
            gap, aboard = groups.gaps[group, trip], groups.aboard[group]
            for link in range(len(load)):
                load[link] += gap * aboard[link]
        fullest = 0.0
        for link in range(len(load)):
            fullest = max(fullest, load[link])
        excess += _excess(fullest / room - 1)
    return excess


@step
def _excess(share: float) -> float:
    """The square makes it pay to spread an excess over the neighbours, and so to pass it on."""
    return share + 10 * share * share if share > _ROUNDING else 0.0
