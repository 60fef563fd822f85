"""The primal simplex method on a small dense tableau."""

import numpy as np

from limitedstop_service.compiling.jit import routine, step
from limitedstop_service.model.arrays import Floats


@routine
def maximise(tableau: Floats, weights: Floats, duals: Floats) -> float:
    """Maximise `c @ w` for `A @ w <= b` and `w >= 0`, with `b >= 0`, given `[[A, b], [c, 0]]`.

    Fills `weights` and `duals` and returns the value. The search uses the duals only as link
    prices, and any prices give a valid bound, so rounding here cannot spoil a proof.
    """
    rows, columns = tableau.shape[0] - 1, tableau.shape[1] - 1
    # Variables from `columns` up are the rows' slacks.
    basic, waiting = np.empty(rows, np.int64), np.empty(columns, np.int64)
    for row in range(rows):
        basic[row], duals[row] = columns + row, 0.0
    for column in range(columns):
        waiting[column], weights[column] = column, 0.0
    for _ in range(4 * (rows + columns)):
        row, column = _choose_pivot(tableau)
        if row < 0:
            break
        _pivot(tableau, row, column)
        basic[row], waiting[column] = waiting[column], basic[row]
    for row in range(rows):
        if basic[row] < columns:
            weights[basic[row]] = max(0.0, tableau[row, columns])
    for column in range(columns):
        if waiting[column] >= columns:
            duals[waiting[column] - columns] = max(0.0, -tableau[rows, column])
    return float(-tableau[rows, columns])


@step
def _choose_pivot(tableau: Floats) -> tuple[int, int]:
    rows, columns = tableau.shape[0] - 1, tableau.shape[1] - 1
    entering, best = -1, 1e-8
    for column in range(columns):
        if tableau[rows, column] > best:
            entering, best = column, tableau[rows, column]
    leaving, shortest = -1, np.inf
    for row in range(rows if entering >= 0 else 0):
        rate = tableau[row, entering]
        # The small shift prefers a large pivot among rows that tie.
        if rate > 1e-9 and max(0.0, tableau[row, columns]) + 1e-10 < shortest * rate:
            leaving, shortest = row, (max(0.0, tableau[row, columns]) + 1e-10) / rate
    return leaving, entering


@step
def _pivot(tableau: Floats, pivot_row: int, pivot_column: int) -> None:
    scale = 1 / tableau[pivot_row, pivot_column]
    source = tableau[pivot_row]
    source[pivot_column] = 1.0
    for column in range(len(source)):
        source[column] *= scale
    for row in range(tableau.shape[0]):
        target = tableau[row]
        factor = target[pivot_column]
        if row != pivot_row and factor != 0:
            target[pivot_column] = 0.0
            for column in range(len(source)):
                target[column] -= factor * source[column]
