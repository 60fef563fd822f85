"""Squares, which strengthen the bound where many stops are alike.

The chains overstate the welfare because each can count on its origin's neighbours being skipped
just when that origin is served. No mixture of real plans allows that for all origins at once. A
square `(c + v @ x) ** 2` of the served stops `x` is never negative for a plan, so a bound stays
valid when it is added. Over chains that disagree like this, it comes out negative.
"""

from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Floats, Ints
from limitedstop_service.solver.kernels.line import FREE, SERVE
from limitedstop_service.solver.kernels.tables import Node


class Squares(NamedTuple):
    factors: Floats  # v, by square and stop
    constants: Floats  # c
    serving: Floats  # how likely the chains were to serve each stop when these were found

    @staticmethod
    def first(count: int, node: Node, stakes: Floats) -> "Squares":
        """Ever shorter waves along the line. At zero, the factors would have no slope to follow."""
        free, numbers = node.choice == FREE, np.arange(count)[:, None]
        along = (np.cumsum(free) - 0.5) / free.sum()
        waves = (2 * np.abs(numbers * along % 2 - 1) - 1) / (1 + numbers)
        factors = waves * stakes * free / np.sqrt(stakes[free].sum() * free.sum())
        serving = np.where(free, 0.25 + node.served / 2, node.served)
        return Squares(factors, -(factors * serving).sum(axis=1), serving)

    def joined_by(self, more: "Squares") -> "Squares":
        """These, and then those of `more` that lie beyond their number."""
        count = len(self.constants)
        factors = np.vstack([self.factors, more.factors[count:]])
        return Squares(factors, np.append(self.constants, more.constants[count:]), self.serving)

    def bonus(self, choice: Ints) -> Floats:
        """Multiplied out, for `Node.bonus`. A stop that is sure to be served gets the constant."""
        bonus = np.zeros((len(choice), len(choice)))
        for factor in self.factors:
            bonus += np.outer(2 * factor, factor)
        own = (self.factors * (self.factors + 2 * self.constants[:, None])).sum(axis=0)
        own[np.flatnonzero(choice == SERVE)[0]] += (self.constants**2).sum()
        np.fill_diagonal(bonus, own)
        return bonus
