"""Local search on the priced welfare, in which link prices stand in for the capacities."""

from typing import NamedTuple

import numpy as np

from limitedstop_service.compiling.jit import kernel, routine, step
from limitedstop_service.model.arrays import Flags, Floats, Ints
from limitedstop_service.model.problem import Split
from limitedstop_service.solver.kernels.line import FREE, Line, base_value, fill_ahead, gain

# A pass over a long line's pairs is dear, so there each one makes a flip for every so many stops.
_BATCHES_FROM, _STOPS_A_FLIP = 120, 12


class Flips(NamedTuple):
    change: Floats  # the estimate for flipping each stop
    ahead: Floats  # see fill_ahead
    behind: Floats  # the same on leaving a stop, measured back from the next call
    detour: Floats  # what calling at a stop costs the riders who pass it
    slope: Floats  # of the passing riders' gain, per minute saved
    bend: Floats  # its second derivative, halved


@routine
def new_flips(size: int) -> Flips:
    rows = np.empty((6, size))
    return Flips(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5])


@kernel
def climb(line: Line, split: Split, link_prices: Floats, choice: Ints, served: Flags) -> float:
    """Flip free stops of `served` while that helps, and return its priced welfare."""
    flips = new_flips(len(served))
    tried = np.zeros(len(served), np.bool_)
    value = estimate_flips(line, split, link_prices, served, flips)
    batch = len(served) // _STOPS_A_FLIP if len(served) >= _BATCHES_FROM else 1
    flipped = np.empty(batch, np.int64)
    while True:
        count = 0
        while count < batch:
            best, best_change = -1, 1e-9 * (1 + abs(value))
            for stop in range(len(served)):
                if choice[stop] == FREE and not tried[stop] and flips.change[stop] > best_change:
                    best, best_change = stop, flips.change[stop]
            if best < 0:
                break
            served[best], flips.change[best], flipped[count] = not served[best], 0.0, best
            count += 1
        if count == 0:
            return value
        latest = estimate_flips(line, split, link_prices, served, flips)
        if latest > value:
            value = latest
            continue
        for index in range(count):
            served[flipped[index]] = not served[flipped[index]]
        tried[flipped[0]], batch = count == 1, max(count // 2, 1)
        estimate_flips(line, split, link_prices, served, flips)


@step
def estimate_flips(
    line: Line, split: Split, link_prices: Floats, served: Flags, flips: Flips
) -> float:
    """Return the plan's exact priced welfare, and estimate what each flip would add.

    All stops cost one pass over the pairs: the riders who pass a stop are valued by a parabola
    through three savings a mean dwell apart, which is exact where dwell is equal.
    """
    size = len(served)
    mean_dwell = _measure_detours(line, served, flips)
    value = base_value(line, split, link_prices)
    for origin in range(size):
        own, slope, bend = 0.0, 0.0, 0.0
        for destination in range(origin + 1, line.last[origin] + 1):
            riders = line.riders[origin, destination]
            if riders == 0 or not (served[origin] or served[destination]):
                continue
            rate = line.sensitivity[origin, destination]
            saving = flips.ahead[destination] - flips.behind[origin]
            credit = link_prices[destination] - link_prices[origin]
            now = riders * gain(split, rate, saving, credit)
            if served[destination]:
                own += now
            if served[origin]:
                flips.change[destination] += now
            if served[origin] and served[destination]:
                more = riders * gain(split, rate, saving + mean_dwell, credit) - now
                less = riders * gain(split, rate, saving - mean_dwell, credit) - now
                slope += more - less
                bend += more + less
                flips.slope[destination] -= more - less
                flips.bend[destination] -= more + less
        flips.change[origin] += own
        if served[origin] and origin + 1 < size:
            value += own
            flips.slope[origin + 1] += slope
            flips.bend[origin + 1] += bend

    slope, bend = 0.0, 0.0
    for stop in range(size):
        slope += flips.slope[stop]
        bend += flips.bend[stop]
        sign = 1.0 if served[stop] else -1.0
        shift = sign * flips.detour[stop] / mean_dwell
        flips.change[stop] = (slope + bend * shift) * shift / 2 - sign * flips.change[stop]
    return value


@step
def _measure_detours(line: Line, served: Flags, flips: Flips) -> float:
    """Clear the sums, fill `ahead`, `behind` and `detour`, and return the mean dwell."""
    size = len(served)
    fill_ahead(line, served, flips.ahead)
    following, dwell = -1, 0.0
    for stop in range(size - 1, -1, -1):
        flips.change[stop] = flips.slope[stop] = flips.bend[stop] = 0.0
        flips.behind[stop], flips.detour[stop] = flips.ahead[stop], 0.0
        if following >= 0 and not served[stop]:
            flips.behind[stop] = flips.ahead[following] - line.savings[stop, following]
            flips.detour[stop] = flips.behind[stop] - flips.ahead[stop]
        elif following >= 0:
            previous = stop - 1
            while previous >= 0 and not served[previous]:
                previous -= 1
            if previous >= 0:
                direct = flips.ahead[previous] + line.savings[previous, following]
                flips.detour[stop] = direct - flips.ahead[following]
        if served[stop]:
            following = stop
        dwell += line.dwell[stop]
    return max(dwell / size, 1e-3)
