"""Finds a node's prices and squares together, by descending on the softened chains."""

import math
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.problem import Split
from limitedstop_service.solver.kernels.line import FREE, SERVE, SKIP, Line
from limitedstop_service.solver.kernels.quasi_newton import find_direction
from limitedstop_service.solver.kernels.soft_chains import (
    LANES,
    Lattice,
    Terms,
    soft_total,
    tabulate,
)
from limitedstop_service.solver.kernels.tables import Node
from limitedstop_service.solver.squares import Squares
from limitedstop_service.solver.tuning import SOFTENING, Softening

_SHARP = 1e-6  # of a width: as good as no softening
_ENOUGH_FALL = 1e-4  # of what a step's slope promises


class Aim(NamedTuple):
    bound: float  # as it stands
    goal: float
    plan: float  # the best priced welfare, below which no bound goes


class Descent:
    """`weights` are the chains' claims on each stop. Without `squares` it starts afresh, and
    with fewer than its tuning asks for it adds the rest."""

    def __init__(
        self,
        line: Line,
        split: Split,
        node: Node,
        weights: Floats,
        squares: Squares | None,
        tuning: Softening = SOFTENING,
    ) -> None:
        self._node, self._tuning = node, tuning
        self._is_fresh = squares is None or len(squares.constants) < tuning.squares
        self._free = free = np.flatnonzero(node.choice == FREE)
        self._lattice, self._base = _lattice(line, split, node)
        self._stake = abs(float(self._lattice.followed.sum()))  # what all served riders gain
        self._passing = np.tril(np.outer(node.choice == FREE, node.choice != SKIP), -1)
        stakes = line.busy + self._tuning.least_stake * line.busy.mean() + 1e-9
        self._stakes = stakes[free] / stakes[free].sum()
        claims, even = (weights * self._passing)[free], self._tuning.even_share
        claims *= (1 - even) / (claims.sum(axis=1, keepdims=True) + 1e-300)
        claims += even / np.maximum(self._lattice.own, 1)[:, None]
        self._claims = (claims * self._stakes[:, None])[self._passing[free]]
        if squares is None or self._is_fresh:
            riders_gain = split.local_wait + split.natural_share * line.dwell.sum() / 10  # roughly
            first = Squares.first(tuning.squares, node, stakes * riders_gain + 1e-9)
            squares = first if squares is None else squares.joined_by(first)
        serving = np.where(node.choice == FREE, squares.serving, node.choice == SERVE)
        self._anchor, self._serving = serving[free], serving[free]
        centres = squares.constants + (squares.factors * serving).sum(axis=1)
        factors = squares.factors[:, free].ravel()
        self._point = np.concatenate([node.prices[self._passing], factors, centres])

    def pursue(self, aim: Aim, budget: Budget) -> Squares:
        """Descend while that pays, ever more sharply. The node gets its new prices and bonus."""
        estimate, gap = math.inf if self._is_fresh else aim.bound, aim.bound - aim.plan
        gap = min(gap, self._tuning.widest_gap * self._stake)
        while not budget.exhausted():
            gap = max(gap, self._tuning.least_gap * abs(aim.plan), 1e-3)
            self._descend(self._tuning.width * gap, budget)
            previous, estimate = estimate, self._total(_SHARP * gap)
            is_stalled = not previous - estimate > self._tuning.stall * (estimate - aim.goal)
            if estimate <= aim.goal or is_stalled:
                break
            least, most = self._tuning.narrowing
            gap = min(max(estimate - aim.plan, least * gap), most * gap)
        return self._hand_over()

    def _descend(self, width: float, budget: Budget) -> None:
        point, softness, count = self._point, self._softness(width), self._tuning.squares
        factor_scales = np.tile(self._tuning.factor_scale * self._stakes * len(self._free), count)
        scale = np.concatenate(
            [softness[0], factor_scales, np.full(count, self._tuning.centre_scale)]
        )
        moves, turns = np.empty((2, self._tuning.remembered_steps, len(point)))
        direction, trial_slope, trial = np.empty_like(point), np.empty_like(point), point.copy()
        terms = self._terms(trial), self._terms(trial_slope)
        arguments = self._lattice, softness, self._anchor, *terms, self._serving
        value, slope = soft_total(*arguments), trial_slope.copy()
        for taken in range(self._tuning.steps):
            fall = find_direction(slope, scale, moves, turns, taken, direction)
            length = 1.0 if taken else self._tuning.shortening
            for _ in range(self._tuning.tries):
                np.add(point, length * direction, out=trial)
                if (latest := soft_total(*arguments)) <= value + _ENOUGH_FALL * length * fall:
                    break
                length *= self._tuning.shortening
            if not latest < value or budget.exhausted():
                return
            np.subtract(trial, point, out=moves[taken % len(moves)])
            np.subtract(trial_slope, slope, out=turns[taken % len(turns)])
            value, point[:], slope[:] = latest, trial, trial_slope

    def _total(self, width: float) -> float:
        terms = self._terms(self._point), self._terms(np.empty_like(self._point))
        softness, unused = self._softness(width), self._serving.copy()
        return self._base + soft_total(self._lattice, softness, self._anchor, *terms, unused)

    def _hand_over(self) -> Squares:
        node, terms = self._node, self._terms(self._point)
        node.prices[:] = 0
        node.prices[self._passing] = terms.prices
        np.fill_diagonal(node.prices, -node.prices.sum(axis=1))
        serving = (node.choice == SERVE).astype(np.float64)
        factors = np.zeros((self._tuning.squares, len(serving)))
        factors[:, self._free], serving[self._free] = terms.factors, self._serving
        constants = terms.centres - (terms.factors * self._anchor).sum(axis=1)
        squares = Squares(factors, constants, serving)
        node.bonus[:] = squares.bonus(node.choice)
        return squares

    def _softness(self, width: float) -> tuple[Floats, Floats]:
        return width * self._claims, width * self._tuning.origin_width * self._stakes

    def _terms(self, point: Floats) -> Terms:
        prices, count = len(self._claims), self._tuning.squares
        return Terms(point[:prices], point[prices:-count].reshape(count, -1), point[-count:])


def _lattice(line: Line, split: Split, node: Node) -> tuple[Lattice, float]:
    """Around the node's own plan; and the priced welfare of serving no pair."""
    origins = np.flatnonzero(node.choice != SKIP)
    own = np.flatnonzero(node.choice[origins] == FREE)
    served = np.where(node.choice == FREE, node.served, node.choice == SERVE)
    dwell, follows = line.dwell[origins[own]], served[origins[own]]
    side = SOFTENING.states[: np.searchsorted(SOFTENING.states, len(own) * SOFTENING.reach) + 1]
    states = max(float(dwell.mean()), 1e-9) * np.concatenate([-np.flip(side), [0.0], side])
    landed = (states + np.where(follows, dwell, -dwell)[:, None]).clip(states[0], states[-1])
    landing = np.minimum(np.searchsorted(states, landed, "right") - 1, len(states) - 2)
    beyond = ((landed - states[landing]) / np.diff(states)[landing]).astype(np.float32)
    tables = np.zeros((2, len(own), len(states), len(origins) + LANES), np.float32)
    lattice = Lattice(
        origins, own, follows, states, landing, beyond, np.empty(len(origins)), *tables
    )
    skipped = line.dwell * ~served
    ahead = np.cumsum(skipped) - skipped
    return lattice, tabulate(line, split, node.link_prices, served, ahead, lattice)
