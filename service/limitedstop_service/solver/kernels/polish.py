"""Local search among the plans that fit the buses."""

import numpy as np

from limitedstop_service.compiling.jit import inline, kernel, step
from limitedstop_service.model.arrays import Flags, Floats, Ints
from limitedstop_service.model.problem import Split
from limitedstop_service.solver.kernels.flips import estimate_flips, new_flips
from limitedstop_service.solver.kernels.line import FREE, Line
from limitedstop_service.solver.kernels.shares import plan_welfare


@kernel
def polish(
    line: Line,
    split: Split,
    link_prices: Floats,
    choice: Ints,
    served: Flags,
    welfare: float,
    tries: int,
) -> float:
    """Flip and swap stops of a plan that fits, while that raises `welfare`; return the new one.

    A priced welfare is an upper bound on the true one, so it ranks the moves and rules most of
    them out. At most `tries` moves are valued exactly.
    """
    size = len(served)
    flips = new_flips(size)
    tried = np.zeros((size, size), np.bool_)
    priced = estimate_flips(line, split, link_prices, served, flips)
    for _ in range(tries):
        one, other = _best_move(choice, served, flips.change, tried, welfare - priced)
        if one < 0:
            break
        tried[one, other] = True
        _make_move(served, one, other)
        moved = plan_welfare(line, split, served, welfare)
        if moved > welfare + 1e-9 * (1 + abs(welfare)):
            welfare = moved
            priced = estimate_flips(line, split, link_prices, served, flips)
        else:
            _make_move(served, one, other)
    return welfare


@step
def _best_move(
    choice: Ints, served: Flags, change: Floats, tried: Flags, needed: float
) -> tuple[int, int]:
    """The most promising flip, as one stop twice, or failing that a swap; (-1, -1) if neither."""
    move, best = (-1, -1), needed + 1e-9
    for stop in range(len(served)):
        if choice[stop] == FREE and change[stop] > best and not tried[stop, stop]:
            move, best = (stop, stop), change[stop]
    if move[0] >= 0:
        return move
    for one in range(len(served)):
        if choice[one] != FREE or not served[one]:
            continue
        for other in range(len(served)):
            both = change[one] + change[other]
            if both > best and choice[other] == FREE and not (served[other] or tried[one, other]):
                move, best = (one, other), both
    return move


@inline
def _make_move(served: Flags, one: int, other: int) -> None:
    served[one] = not served[one]
    if other != one:
        served[other] = not served[other]
