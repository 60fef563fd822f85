"""Sums, means and medians over groups of rows. Groups are numbered from 0."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from limitedstop_service.model.arrays import Floats, Ints

_STEPS = 2**20


def numbered(*keys: NDArray[np.integer[Any]]) -> Ints:
    """A group for each combination of these keys, which are 0 or more, in their sorted order."""
    combined = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        combined = combined * (int(key.max(initial=0)) + 1) + key
        if combined.max(initial=0) <= 4 * len(combined):
            is_used = np.bincount(combined) > 0
            combined = (is_used.cumsum() - 1)[combined]
        else:
            combined = np.unique(combined, return_inverse=True)[1]
    return combined


def sums(groups: Ints, values: Floats, size: int = 0) -> Floats:
    """By group, for at least `size` groups."""
    return np.bincount(groups, values, size).astype(np.float64, copy=False)


def means(groups: Ints, values: Floats) -> Floats:
    """By group; 0 for an empty one."""
    return sums(groups, values) / np.maximum(np.bincount(groups), 1)


def deviations(groups: Ints, values: Floats) -> Floats:
    """By row: from its group's mean."""
    return values - means(groups, values)[groups]


def medians(groups: Ints, values: Floats) -> Floats:
    """By group; meaningless for an empty one. Values are taken to a millionth of their range, which
    lets one sort of integers do."""
    if not len(values):
        return np.zeros(0)
    least, sizes = values.min(), np.bincount(groups)
    step = max(values.max() - least, 1e-9) / (_STEPS - 1)
    keys = groups * _STEPS + ((values - least) / step).round().astype(np.int64)
    keys.sort()
    starts = sizes.cumsum() - sizes
    lower, upper = keys[starts + (sizes - 1) // 2] % _STEPS, keys[starts + sizes // 2] % _STEPS
    middles: Floats = least + step * (lower + upper) / 2
    return middles


def running_sums(values: Floats) -> Floats:
    """Of the rows before each row, and then of all."""
    totals = np.zeros(len(values) + 1)
    np.cumsum(values, out=totals[1:])
    return totals


def bounds(groups: Ints) -> tuple[Ints, Ints]:
    """By row: its group's first row, and one more than its last. Rows are listed group by group."""
    sizes = np.bincount(groups)
    ends = sizes.cumsum()
    return np.repeat(ends - sizes, sizes), np.repeat(ends, sizes)
