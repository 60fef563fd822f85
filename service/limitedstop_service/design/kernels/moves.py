"""Local search on one design: its stops, its buses and, in a timetable, its departures."""

import numpy as np

from limitedstop_service.compiling.alarm import must_stop
from limitedstop_service.compiling.jit import kernel, step
from limitedstop_service.design.kernels.data import CYCLE, TIMETABLE, Lines
from limitedstop_service.design.kernels.score import Context, score
from limitedstop_service.model.arrays import Floats, Ints

_BETTER = 1e-10  # as a share
_FIRST_STEP = 1 / 8  # of the cycle
_PLACES = 6  # round the cycle, at which a line is tried


@kernel
def move_buses(context: Context, lines: Lines, best: float, stride: int) -> float:
    """Between two lines of one type, or a line and the depot, in ever smaller numbers."""
    count = len(lines.buses)
    while stride >= 1 and not must_stop(context.work.alarm, 0):
        before = best
        for giver in range(-1, count):
            for taker in range(-1, count):
                if _may_give(context, lines, giver, taker, stride):
                    _give(lines, giver, taker, stride)
                    value = score(context, lines, best)
                    if _is_better(value, best):
                        best = value
                    else:
                        _give(lines, taker, giver, stride)
        stride = stride if best < before else stride // 2
    return best


@step
def _may_give(context: Context, lines: Lines, giver: int, taker: int, buses: int) -> bool:
    if giver == taker or (giver >= 0 and lines.buses[giver] <= buses):
        return False
    if giver >= 0:
        return taker < 0 or lines.types[giver] == lines.types[taker]
    spare = context.limits.buses[lines.types[taker]]
    for line in range(len(lines.buses)):
        spare -= lines.buses[line] * (lines.types[line] == lines.types[taker])
    return bool(spare >= buses)


@step
def _give(lines: Lines, giver: int, taker: int, buses: int) -> None:
    if giver >= 0:
        lines.buses[giver] -= buses
    if taker >= 0:
        lines.buses[taker] += buses


@kernel
def flip_stops(context: Context, lines: Lines, best: float, flips: Ints, losses: Floats) -> float:
    """Try each row of `flips`: a line, a direction and a stop. `losses` holds what each may lose
    and still be kept, and gets how clear each was."""
    is_timed = context.behaviour.model == TIMETABLE
    phases, pauses = lines.phases.copy(), lines.pauses.copy()
    for row in range(len(flips)):
        line, direction, stop = flips[row, 0], flips[row, 1], flips[row, 2]
        out, back = _flip(context, lines, line, direction, stop)
        if is_timed:
            _keep_in_step(context, lines, line, out, back)
        allowed = best + losses[row]
        value = score(context, lines, allowed)
        losses[row] = abs(value - best) if value < np.inf else np.inf
        if _is_better(value, allowed):
            best = value
            _copy(lines.phases, phases)
            _copy(lines.pauses, pauses)
        else:
            _flip(context, lines, line, direction, stop)
            _copy(phases, lines.phases)
            _copy(pauses, lines.pauses)
    return best


@step
def _flip(
    context: Context, lines: Lines, line: int, direction: int, stop: int
) -> tuple[float, float]:
    """With its opposite, where that must follow. Returns the dwell that each direction saves."""
    served, dwell = lines.served[line], context.roads.dwell
    served[direction, stop] = not served[direction, stop]
    sign = -1.0 if served[direction, stop] else 1.0
    if direction:
        return 0.0, sign * dwell[1, stop]
    twin, turns = context.limits.opposite[stop], context.roads.turns
    if turns[lines.turns[line, 1], 1] < twin < turns[lines.turns[line, 0], 1]:
        served[1, twin] = served[0, stop]
        return sign * dwell[0, stop], sign * dwell[1, twin]
    return sign * dwell[0, stop], 0.0


@step
def _keep_in_step(context: Context, lines: Lines, line: int, out: float, back: float) -> None:
    """A line that saves time in a direction should leave later in it, by about half of that."""
    for trip in range(lines.trips[line]):
        lines.phases[line, trip] += out / 2 / context.work.totals[CYCLE]
        longer = out * (0.5 + context.roads.layover) + back / 2
        lines.pauses[line, trip] = max(lines.pauses[line, trip] + longer, 0.0)


@kernel
def place_line(context: Context, lines: Lines, line: int) -> float:
    """Try a line at several places in the cycle, outbound and then inbound."""
    best = score(context, lines, np.inf)
    phases, pauses = lines.phases.copy(), lines.pauses.copy()
    spare = lines.buses[line] * context.work.totals[CYCLE] / lines.trips[line]
    spare = min(spare - context.work.round_trips[line], context.work.totals[CYCLE])
    for inbound in range(2):
        for place in range(_PLACES):
            for trip in range(lines.trips[line]):
                if inbound:
                    lines.pauses[line, trip] = max(spare, 0.0) * place / (_PLACES - 1)
                else:
                    lines.phases[line, trip] = (trip + (place + 0.52) / _PLACES) / lines.trips[line]
                    lines.pauses[line, trip] = max(spare, 0.0) / 2
            value = score(context, lines, best)
            if value < best:
                best = value
                _copy(lines.phases, phases)
                _copy(lines.pauses, pauses)
        _copy(phases, lines.phases)
        _copy(pauses, lines.pauses)
    return best


@kernel
def retime(context: Context, lines: Lines, best: float, last_step: float) -> float:
    """Pattern search on a line, or one of its trips: in both directions, inbound, or outbound."""
    phases, pauses, stride = lines.phases.copy(), lines.pauses.copy(), _FIRST_STEP
    score(context, lines, -np.inf)
    cycle = context.work.totals[CYCLE]
    while stride >= last_step and not must_stop(context.work.alarm, 0):
        before = best
        for line in range(len(lines.buses)):
            for only in range(-1, lines.trips[line] if lines.trips[line] > 1 else 0):
                for move in range(6):
                    signed = stride if move % 2 else -stride
                    later, longer = (
                        signed * (move // 2 != 1),
                        signed * cycle * (0, 1, -1)[move // 2],
                    )
                    for trip in range(lines.trips[line]):
                        if only < 0 or trip == only:
                            lines.phases[line, trip] += later
                            lines.pauses[line, trip] = max(lines.pauses[line, trip] + longer, 0.0)
                    value = score(context, lines, best)
                    if _is_better(value, best):
                        best = value
                        _copy(lines.phases, phases)
                        _copy(lines.pauses, pauses)
                    else:
                        _copy(phases, lines.phases)
                        _copy(pauses, lines.pauses)
        stride *= 1.0 if best < before * (1 - stride * 1e-3) else 0.5
    return best


@step
def _is_better(value: float, best: float) -> bool:
    return value < best * (1 - _BETTER)


@step
def _copy(source: Floats, target: Floats) -> None:
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]
