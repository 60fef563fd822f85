"""Decides the stops on which a bound shows all best plans to agree."""

import math

import numpy as np

from limitedstop_service.model.arrays import Floats, Ints
from limitedstop_service.solver.branches import Branch
from limitedstop_service.solver.branching import Search
from limitedstop_service.solver.kernels.line import FREE, SERVE, SKIP
from limitedstop_service.solver.kernels.shares import plan_welfare
from limitedstop_service.solver.kernels.tables import Node

# Minutes, and a share. Plans this close to the one in hand are kept, so that rounding never
# rules that one out.
_MARGIN, _RELATIVE_MARGIN = 1e-4, 1e-7
# Over the free stops. A decided stop strengthens the bound for those before it, but seldom twice.
_ROUNDS = 3
# Where buses are full, the bound needs a few branches to rule a stop's other way out.
_BRANCHES_A_PROBE = 15


class Narrowing(Search):
    """Where a search rules out what cannot beat the plan in hand, this keeps all that equals it."""

    def narrowed(self, link_prices: Floats) -> Ints | None:
        """None if no plan fits. The bound on what is left goes to the standings."""
        choice, plan = self._work.root_choice.copy(), self._standing.plan
        served = choice != SKIP if plan is None else plan.served.copy()
        root = Branch(self._standing.bound, Node.unpriced(choice, link_prices, served))
        for _ in range(_ROUNDS):
            if self._is_ruled_out(root):
                self._work.standings.tighten(self.limited_trips, -math.inf)
                return None
            free = root.free_stops
            for stop in np.flatnonzero(choice == FREE).tolist():
                self._probe(root, stop)
            if root.free_stops == free:
                break
        self._work.standings.tighten(self.limited_trips, root.bound)
        return choice

    def _probe(self, root: Branch, stop: int) -> None:
        if self._work.budget.exhausted():
            return
        plan = self._standing.plan
        is_served = (root.node.served if plan is None else plan.served)[stop]
        other = root.stored().restored()
        other.node.choice[stop] = SKIP if is_served else SERVE
        if self._is_ruled_out(other, _BRANCHES_A_PROBE):
            root.node.choice[stop] = SERVE if is_served else SKIP

    def _is_ruled_out(self, branch: Branch, branches: int = 1) -> bool:
        self._explored, self._waiting = 1, []  # past the start, so that it may get squares
        for _ in range(branches):
            self._explore(branch, -math.inf)
            if branch.bound > self._target and not branch.free_stops:
                served, line = branch.node.choice == SERVE, self._work.line
                if plan_welfare(line, self._split, served, self._target) > self._target:
                    return False
            if not self._waiting:
                return True
            branch = self._waiting.pop().restored()
        return False

    @property
    def _target(self) -> float:
        score = self._standing.score
        return max(self._floor, score - _MARGIN - _RELATIVE_MARGIN * abs(score))
