"""Linear fits, with confidence intervals that allow a trip's errors to be correlated."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from limitedstop_service.calibration import groups
from limitedstop_service.model.arrays import Floats, Ints, Singles
from limitedstop_service.model.statistics import Estimate

FEWEST_TRIPS = 10  # that must bear on a figure
# A regressor tells nothing if the others explain all but this share of its variance.
_LEAST_OWN_VARIANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Fitted:
    """A value, and what each trip adds to its error. Trips are taken to be independent, which gives
    the cluster-robust standard error."""

    value: float
    influences: Floats

    @staticmethod
    def ratio(numerators: Floats, denominators: Floats) -> "Fitted | None":
        """Of two sums over trips; None unless the second is above zero."""
        if not (total := denominators.sum()) > 0:
            return None
        value = float(numerators.sum() / total)
        return Fitted(value, (numerators - value * denominators) / total)

    def __add__(self, other: "Fitted") -> "Fitted":
        return Fitted(self.value + other.value, self.influences + other.influences)

    def at_least(self, least: float) -> "Fitted":
        """For a value that cannot be less. Its error stays."""
        return Fitted(max(self.value, least), self.influences)

    def root(self) -> Estimate:
        """The square root of a variance. Its interval is the delta method's, unless that of the
        variance reaches zero."""
        whole = self.estimate()
        if whole.low <= 0:
            return Estimate(math.sqrt(max(whole.mean, 0.0)), 0.0, math.sqrt(max(whole.high, 0.0)))
        root = math.sqrt(self.value)
        return Fitted(root, self.influences / (2 * root)).estimate()

    def estimate(self) -> Estimate:
        """Where a few trips make most of the error, the degrees of freedom are as few
        (Satterthwaite's rule)."""
        squares = self.influences**2
        if not squares.sum() > 1e-24:
            return Estimate(self.value, self.value, self.value)
        trips = int(np.count_nonzero(squares))
        freedom = max(min(int(3 * squares.sum() ** 2 / (squares**2).sum()), trips - 1), 1)
        error = math.sqrt(squares.sum() * trips / max(trips - 1, 1))
        return Estimate.with_error(self.value, error, freedom=freedom)


@dataclass(frozen=True, eq=False)
class Rows:
    """The observations of a fit, listed trip by trip in the order of travel."""

    trips: Ints
    trip_count: int
    cells: Ints  # each has a mean of its own: a fixed effect
    spreads: Floats | float = 1.0  # of each row's error, up to a factor
    # What a trip's shared delay adds to each row, up to a factor; None if there is no such delay.
    loadings: Floats | None = None
    reach: int = 0  # how many of the next rows' errors may show in a row's instruments


class Instrumented(NamedTuple):
    """A regressor that a row's error affects, with a stand-in that it does not."""

    regressor: Floats
    instrument: Floats


def fit(
    rows: Rows,
    times: Floats,
    regressors: Iterable[Floats | Instrumented],
) -> list[Fitted | None]:
    """time = cell's mean + loading * trip's delay + sum of coefficient * regressor + error

    A coefficient is None if the rows cannot tell it. A slow trip gathers more riders, so its delay
    must be taken out. Taking out the trip's mean would bias the fit the other way, since each delay
    brings riders at later stops. So each row has the mean of its trip's *later* rows taken off, and
    its instruments that of the *earlier* ones (forward and backward orthogonal deviations).
    """
    deviate, x, z = _Deviations(rows), [], []
    for each in regressors:
        regressor, instrument = each if isinstance(each, Instrumented) else (each, each)
        # Single precision halves the memory of a large fit. Sums are still made in double.
        x.append(deviate.forward(regressor).astype(np.float32))
        z.append(deviate.backward(instrument).astype(np.float32))
    told = _independent(x, rows.trips)
    fitted: list[Fitted | None] = [None] * len(x)
    if not told:
        return fitted
    y = deviate.forward(times)
    inverse = np.linalg.pinv(np.array([[_product(z[i], x[j]) for j in told] for i in told]))
    coefficients = inverse @ np.array([_product(z[i], y) for i in told])
    for coefficient, column in zip(coefficients, told, strict=True):
        y -= coefficient * x[column]
    sizes = np.bincount(rows.cells)
    # Each cell's mean has taken a share of its rows' errors, which is given back.
    y *= np.sqrt(sizes / np.maximum(sizes - 1, 1))[rows.cells]
    scores = np.array([groups.sums(rows.trips, z[i] * y, rows.trip_count) for i in told])
    for column, value, influences in zip(told, coefficients, inverse @ scores, strict=True):
        fitted[column] = Fitted(float(value), influences)
    return fitted


class _Deviations:
    """Columns without their cells' means and their trips' delays, in units of each row's error."""

    def __init__(self, rows: Rows) -> None:
        self._rows, self._sizes = rows, np.maximum(np.bincount(rows.cells), 1)
        self._loadings = None if rows.loadings is None else rows.loadings / rows.spreads
        if self._loadings is not None:
            self._firsts, self._ends = groups.bounds(rows.trips)
            self._nexts = np.minimum(np.arange(len(rows.trips)) + 1 + rows.reach, self._ends)
            self._befores = np.maximum(np.arange(len(rows.trips)) - rows.reach, self._firsts)
            weights = groups.running_sums(self._loadings**2)
            self._later = weights[self._ends] - weights[self._nexts]
            # The weight of two more rows keeps a trip's first ones in use.
            self._earlier = weights[self._befores] - weights[self._firsts] + 2 * self._loadings**2

    def forward(self, column: Floats) -> Floats:
        """A row with few after it has a poor measure of its trip's delay, and counts for less."""
        values, loadings = self._in_cells(column), self._loadings
        if loadings is not None:
            totals = groups.running_sums(loadings * values)
            values *= self._later
            values -= loadings * (totals[self._ends] - totals[self._nexts])
            values /= self._later + loadings**2
        return values

    def backward(self, column: Floats) -> Floats:
        values, loadings = self._in_cells(column), self._loadings
        if loadings is not None:
            totals = groups.running_sums(loadings * values)
            values -= loadings * (totals[self._befores] - totals[self._firsts]) / self._earlier
        return values

    def _in_cells(self, column: Floats) -> Floats:
        cells = self._rows.cells
        values: Floats = column - (groups.sums(cells, column) / self._sizes)[cells]
        values /= self._rows.spreads
        return values


def _product(one: Singles, other: Singles | Floats) -> float:
    return float(np.einsum("i,i", one, other, dtype=np.float64))


def _independent(x: list[Singles], trips: Ints) -> list[int]:
    """The regressors that vary on enough trips, and otherwise than those before them."""
    products, told = np.array([[_product(one, other) for other in x] for one in x]), list[int]()
    for column, regressor in enumerate(x):
        varying_trips = np.count_nonzero(np.bincount(trips[np.abs(regressor) > 1e-6]))
        shared = products[told, column]
        explained = shared @ np.linalg.solve(products[np.ix_(told, told)], shared) if told else 0.0
        own = products[column, column] - explained
        if varying_trips >= FEWEST_TRIPS and own > _LEAST_OWN_VARIANCE * products[column, column]:
            told.append(column)
    return told
