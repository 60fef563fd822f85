"""Pattern search on the departures, and flips of single stops."""

from typing import NamedTuple

import numpy as np

from limitedstop_service.compiling.alarm import must_stop
from limitedstop_service.compiling.jit import kernel, step
from limitedstop_service.model.arrays import Flags, Floats, Ints
from limitedstop_service.timetable.kernels.groups import Groups, Street, fill_groups
from limitedstop_service.timetable.kernels.score import Cycle, score

_BETTER = 1e-9  # minutes
_SLIDES = 5  # tries of the limiteds together, after a flip


class Effort(NamedTuple):
    first_step: float  # minutes
    last_step: float
    scores: int  # the most that may be worked out


@kernel
def score_starts(
    street: Street, groups: Groups, cycle: Cycle, served: Flags, starts: Floats, scores: Floats
) -> None:
    fill_groups(street, served, groups)
    for start in range(len(starts)):
        scores[start] = score(street, groups, cycle, starts[start], -np.inf)


@kernel
def retime(
    street: Street,
    groups: Groups,
    cycle: Cycle,
    served: Flags,
    times: Floats,
    directions: Floats,
    effort: Effort,
) -> float:
    """Move `times` along each direction while that gains, with ever shorter steps."""
    fill_groups(street, served, groups)
    trial, best = np.empty(len(times)), score(street, groups, cycle, times, -np.inf)
    stride, left = effort.first_step, effort.scores
    while stride >= effort.last_step and left > 0 and not must_stop(street.alarm, 0):
        before = best
        for index in range(len(directions)):
            signed, failures = stride, 0
            while failures < 2 and left > 0:
                for trip in range(len(times)):
                    trial[trip] = times[trip] + signed * directions[index, trip]
                value, left = score(street, groups, cycle, trial, best), left - 1
                if value > best + _BETTER * (1 + abs(best)):
                    best, failures = value, 1
                    _copy(trial, times)
                else:
                    signed, failures = -signed, failures + 1
        stride *= 1.0 if best > before else 0.5
    return best


@kernel
def flip_stops(
    street: Street,
    groups: Groups,
    cycle: Cycle,
    served: Flags,
    times: Floats,
    flips: Ints,
    best: float,
) -> float:
    """Try each row of `flips`, one or two stops, and keep those that beat `best`."""
    trial = np.empty(len(times))
    for row in range(len(flips)):
        if must_stop(street.alarm, street.riders.size // 2):
            break
        one, other = flips[row, 0], flips[row, 1]
        _flip(served, one, other)
        calls = 0
        for stop in range(len(served)):
            calls += served[stop]
        if calls >= 2:
            fill_groups(street, served, groups)
            _copy(times, trial)
            dwell = street.savings[max(one - 1, 0), min(one + 1, len(served) - 1)]
            slide = (dwell / 2 + street.headway / 100) * (-1 if served[one] else 1)
            value = _slide_limiteds(street, groups, cycle, trial, slide)
            if value > best + _BETTER * (1 + abs(best)):
                best = value
                _copy(trial, times)
                continue
        _flip(served, one, other)
    return best


@step
def _slide_limiteds(
    street: Street, groups: Groups, cycle: Cycle, times: Floats, slide: float
) -> float:
    """A limited that skips one more stop should leave later, by part of what that saves."""
    best = score(street, groups, cycle, times, -np.inf)
    for _ in range(_SLIDES):
        for trip in range(cycle.locals, len(times)):
            times[trip] += slide
        value = score(street, groups, cycle, times, best)
        if value > best:
            best = value
        else:
            for trip in range(cycle.locals, len(times)):
                times[trip] -= slide
            slide *= -0.5
    return best


@step
def _flip(served: Flags, one: int, other: int) -> None:
    served[one] = not served[one]
    if other != one:
        served[other] = not served[other]


@step
def _copy(source: Floats, target: Floats) -> None:
    for index in range(len(source)):
        target[index] = source[index]
