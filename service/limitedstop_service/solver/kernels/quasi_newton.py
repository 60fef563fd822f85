"""The direction of limited-memory BFGS. A library's would round differently from CPU to CPU."""

import numpy as np

from limitedstop_service.compiling.jit import kernel, step
from limitedstop_service.model.arrays import Floats


@step
def dot(one: Floats, other: Floats) -> float:
    """As far as `one` goes. Four sums, because each addition waits for the one before."""
    first = second = third = fourth = 0.0
    for block in range(len(one) // 4):
        first += one[4 * block] * other[4 * block]
        second += one[4 * block + 1] * other[4 * block + 1]
        third += one[4 * block + 2] * other[4 * block + 2]
        fourth += one[4 * block + 3] * other[4 * block + 3]
    for index in range(len(one) // 4 * 4, len(one)):
        first += one[index] * other[index]
    return first + second + third + fourth


@kernel
def find_direction(
    slope: Floats, scale: Floats, moves: Floats, turns: Floats, steps: int, direction: Floats
) -> float:
    """Fill `direction`, and return the slope along it.

    `moves` and `turns` are rings of the latest of `steps` changes of the point and of its slope.
    `scale` is a first guess at the inverse of each variable's curvature.
    """
    room, size = moves.shape
    shares, curvatures = np.empty(room), np.empty(room)
    stretch = 1.0
    if steps > 0:
        move, turn = moves[(steps - 1) % room], turns[(steps - 1) % room]
        for index in range(size):
            direction[index] = turn[index] * scale[index]
        stretch = max(dot(move, turn), 1e-300) / max(dot(direction, turn), 1e-300)
    for index in range(size):
        direction[index] = -slope[index]
    oldest = max(0, steps - room)
    for age in range(steps - 1, oldest - 1, -1):
        slot = age % room
        curvature = dot(moves[slot], turns[slot])
        curvatures[slot] = 1 / curvature if curvature > 1e-200 else 0.0
        shares[slot] = curvatures[slot] * dot(moves[slot], direction)
        _add(direction, -shares[slot], turns[slot])
    for index in range(size):
        direction[index] *= stretch * scale[index]
    for age in range(oldest, steps):
        slot = age % room
        _add(direction, shares[slot] - curvatures[slot] * dot(turns[slot], direction), moves[slot])
    return dot(direction, slope)


@step
def _add(target: Floats, times: float, source: Floats) -> None:
    for index in range(len(target)):
        target[index] += times * source[index]
