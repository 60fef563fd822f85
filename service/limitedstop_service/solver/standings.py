"""The best plan and the lowest valid bound so far, for each number of limited-stop trips.

Every status is derived here, from a plan and a bound, so no method can claim a proof it lacks.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from limitedstop_service.model.limit import Limit
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.solution import (
    FrequencyResult,
    Options,
    Plan,
    Progress,
    Solution,
    Status,
)

# Minutes. Smaller differences in a score are rounding, and count as ties.
TIE = 1e-7


@dataclass
class Standing:
    bound: float
    plan: Plan | None = None
    limit: Limit | None = None
    finished: bool = False
    seconds: float = 0.0
    arcs_total: int = 0
    arcs_removed: int = 0
    arcs_ruled_out: int = 0

    @property
    def score(self) -> float:
        return -math.inf if self.plan is None else self.plan.score


class Standings:
    def __init__(
        self,
        problem: Problem,
        options: Options,
        bounds: Mapping[int, float],
        on_progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self._options = options
        self._on_progress = on_progress
        self._standings = {f: Standing(bounds[f]) for f in problem.frequencies}
        self._done = 0
        self._floor = 0.0 if problem.may_change_nothing else -math.inf
        nothing = Plan(0, np.zeros(problem.corridor.size, np.bool_), 0.0)
        self.best_plan = nothing if problem.may_change_nothing else None

    def __getitem__(self, limited_trips: int) -> Standing:
        return self._standings[limited_trips]

    @property
    def best_score(self) -> float:
        return -math.inf if self.best_plan is None else self.best_plan.score

    @property
    def bound(self) -> float:
        return max([self._floor, *(standing.bound for standing in self._standings.values())])

    def above_best(self, share: float) -> float:
        """The score that is this share above the best plan's; -inf without a plan."""
        best = self.best_plan
        return -math.inf if best is None else best.score + share * abs(best.score)

    def unfinished(self) -> list[int]:
        return [f for f, standing in self._standings.items() if not standing.finished]

    def offer(self, plan: Plan) -> None:
        """Keep a plan that fits the buses and the rules, if it beats what is held."""
        standing = self._standings[plan.limited_trips]
        if plan.score <= standing.score + TIE:
            return
        standing.plan = plan
        standing.bound = max(standing.bound, plan.score)
        best = self.best_plan
        if (
            best is None
            or plan.score > best.score + TIE
            or (plan.score >= best.score - TIE and plan.limited_trips < best.limited_trips)
        ):
            self.best_plan = plan

    def tighten(self, limited_trips: int, bound: float) -> None:
        """Record that no plan, other than those offered, beats `bound`; -inf if there is none."""
        standing = self._standings[limited_trips]
        standing.bound = max(min(standing.bound, bound), standing.score)

    def is_proven(self, limited_trips: int) -> bool:
        standing = self._standings[limited_trips]
        return self._status(standing.plan, standing.bound) in (Status.OPTIMAL, Status.INFEASIBLE)

    def cannot_win(self, limited_trips: int) -> bool:
        """Its bound is low enough to prove the best plan optimal as far as it is concerned."""
        bound = self._standings[limited_trips].bound
        return self._status(self.best_plan, bound) is Status.OPTIMAL

    def finish(self, limited_trips: int, limit: Limit | None = None) -> None:
        """End work on a number of trips. `limit` is reported only if it is left unproven."""
        standing = self._standings[limited_trips]
        standing.finished, standing.limit = True, limit
        self._done += 1
        if self._on_progress is not None:
            result = self._result(limited_trips, limit)
            total = len(self._standings)
            self._on_progress(Progress(self._done, total, result, self.best_plan, self.bound))

    def solution(self, pending: Limit = Limit.TIME) -> Solution:
        """The answer as it stands; `pending` explains the numbers of trips still unfinished."""
        results = tuple(
            self._result(f, standing.limit if standing.finished else pending)
            for f, standing in self._standings.items()
        )
        bound = self.bound
        status = self._status(self.best_plan, bound)
        limit = None
        if status in (Status.FEASIBLE, Status.UNKNOWN):
            unproven = [result for result in results if result.limit is not None]
            limit = max(unproven, key=lambda result: result.bound).limit if unproven else pending
        return Solution(status, self.best_plan, bound, limit, self._options.method, results)

    def _result(self, limited_trips: int, limit: Limit | None) -> FrequencyResult:
        standing = self._standings[limited_trips]
        return FrequencyResult(
            limited_trips,
            self._status(standing.plan, standing.bound),
            standing.plan,
            standing.bound,
            None if self.is_proven(limited_trips) else limit,
            standing.seconds,
            standing.arcs_total,
            standing.arcs_removed,
            standing.arcs_ruled_out,
        )

    def _status(self, plan: Plan | None, bound: float) -> Status:
        if plan is None:
            return Status.INFEASIBLE if bound == -math.inf else Status.UNKNOWN
        proven = bound - plan.score <= self._options.tolerance(plan.score)
        return Status.OPTIMAL if proven else Status.FEASIBLE
