"""The best whole buses for given lines, by branch and bound.

More buses on a line never cost riders more if they take their cheapest way. So the most that each
line can have, with the price of the fewest and no limits, bounds a whole box of allotments.
"""

import numpy as np

from limitedstop_service.compiling.alarm import must_stop
from limitedstop_service.compiling.jit import kernel, step
from limitedstop_service.design.kernels.data import EXCESS, RIDER_MINUTES, UNSERVED, Lines
from limitedstop_service.design.kernels.score import Context, score
from limitedstop_service.model.arrays import Floats, Ints

_LOW, _HIGH = 0, 1


@kernel
def allot(
    contexts: tuple[Context, Context],
    lines: Lines,
    boxes: Ints,
    best_buses: Ints,
    values: Floats,
    effort: tuple[int, int],
) -> int:
    """Work on a stack of boxes; `effort` is their number and the most steps. Returns how many are
    left. `contexts` are the true one and one in which riders take their cheapest way. `values` are
    the best score, the share by which a bound may fall short of it, and the least bound dropped."""
    true, kind = contexts
    count, steps = effort
    while count > 0 and steps > 0:
        count, steps = count - 1, steps - 1
        low, high = boxes[count, _LOW], boxes[count, _HIGH]
        if not _narrow(true, lines, low, high):
            continue
        widest, price = 0, 0.0
        for line in range(len(low)):
            lines.buses[line] = high[line]
            price += low[line] * true.limits.prices[lines.types[line]]
            if (high[line] - low[line]) * high[widest] > (high[widest] - low[widest]) * high[line]:
                widest = line
        if high[widest] == low[widest]:
            value = score(true, lines, values[0])
            if must_stop(true.work.alarm, 0):
                return count + 1  # this box is still open
            if value < values[0] and true.work.totals[EXCESS] == 0:
                values[0] = value
                for line in range(len(low)):
                    best_buses[line] = high[line]
            continue
        score(kind, lines, -np.inf)
        if must_stop(true.work.alarm, 0):
            return count + 1
        bound = kind.work.totals[RIDER_MINUTES] + price
        if kind.work.totals[UNSERVED] > 0 or kind.work.totals[EXCESS] > 0:
            continue  # no line takes some riders, or even the most buses break a headway rule
        if bound >= values[0] * (1 - values[1]):
            values[2] = min(values[2], bound)
            continue
        for line in range(len(low)):
            boxes[count + 1, _LOW, line], boxes[count + 1, _HIGH, line] = low[line], high[line]
        high[widest] = (low[widest] + high[widest]) // 2
        boxes[count + 1, _LOW, widest] = high[widest] + 1
        count += 2
    return count


@step
def _narrow(context: Context, lines: Lines, low: Ints, high: Ints) -> bool:
    """No line can have the buses that the others of its type need. False if none are left."""
    for line in range(len(low)):
        left = context.limits.buses[lines.types[line]]
        for other in range(len(low)):
            left -= low[other] * (other != line and lines.types[other] == lines.types[line])
        high[line] = min(high[line], left)
        if high[line] < low[line]:
            return False
    return True
