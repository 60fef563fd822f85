"""An origin-destination matrix from boardings and alightings."""

from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.budget import UNLIMITED, Budget
from limitedstop_service.model.limit import Limit

_ROUNDS = 3000
_SURE_CELLS = 5_000_000  # over all rounds: so many are worked through at any deadline
_CLOSE = 1e-9  # as a share of all riders
_CLOSE_ENOUGH = 1e-4


class NoFitError(ValueError):
    def __init__(self, stop: int, reason: str) -> None:
        super().__init__(reason)
        self.stop = stop


class Fit(NamedTuple):
    riders: Floats
    limit: Limit | None = None  # set if the rounds were ended early
    miss: float = 0.0  # riders, at the stop whose counts it meets worst


def riders_passing(boardings: Floats, alightings: Floats) -> Floats:
    """Riders who stay aboard through each stop. No matrix fits unless these are all 0 or more."""
    return np.cumsum(boardings - alightings) - boardings


def fit(
    boardings: Floats, alightings: Floats, seed: Floats | None = None, budget: Budget = UNLIMITED
) -> Fit:
    """Proportional fitting. The totals must agree and `riders_passing` must not be negative."""
    flat = _fit_flat(boardings, alightings)
    if seed is None:
        return Fit(flat)
    # Pairs that the counts rule out would only fade slowly, so drop them at once.
    matrix = seed * (flat > 0)
    total, scaled, limit = boardings.sum(), np.empty_like(matrix), None
    row_sums = matrix.sum(axis=1)
    for done in range(1, _ROUNDS + 1):
        rows = _ratio(boardings, row_sums)
        columns = _ratio(alightings, np.multiply(matrix, rows[:, None], out=scaled).sum(axis=0))
        row_sums = np.multiply(matrix, columns, out=scaled).sum(axis=1)
        miss = np.abs(rows * row_sums - boardings)
        if miss.max() <= _CLOSE * total or max(rows.max(), columns.max()) > 1e100:
            break
        if done * matrix.size > _SURE_CELLS and (limit := budget.exhausted()):
            break
    fitted: Floats = matrix * rows[:, None] * columns
    miss = np.abs(fitted.sum(axis=1) - boardings) + np.abs(fitted.sum(axis=0) - alightings)
    if limit is None and not miss.max() <= _CLOSE_ENOUGH * total:
        reason = f"the seed's pairs miss its counts by {miss.max():,.1f} riders"
        raise NoFitError(int(miss.argmax()), reason)
    return Fit(fitted, limit, float(miss.max()))


def _fit_flat(boardings: Floats, alightings: Floats) -> Floats:
    """On a flat seed the fit has a closed form: everyone aboard is equally likely to alight."""
    size = len(boardings)
    matrix, aboard = np.zeros((size, size)), np.zeros(size)
    for stop in range(size):
        if (load := aboard.sum()) > 0:
            share = alightings[stop] / load
            matrix[:, stop] = aboard * (1.0 if share > 1 - _CLOSE else share)
            aboard -= matrix[:, stop]
        aboard[stop] = boardings[stop]
    return matrix


def _ratio(wanted: Floats, found: Floats) -> Floats:
    return np.divide(wanted, found, out=np.zeros_like(wanted), where=found > 1e-150)


def chance_of_stopping(riders: Floats, trips: int) -> Floats:
    """That a bus has a rider to pick up or set down at each stop, if riders come at random."""
    chance: Floats = -np.expm1(-(riders.sum(axis=0) + riders.sum(axis=1)) / trips)
    return chance
