"""The paper's model (1) to (23) for one number of limited-stop trips."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import mip
import numpy as np

from limitedstop_service.model.arrays import Flags, Ints
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.problem import LOAD_TOLERANCE, Pair, Problem
from limitedstop_service.solver.kernels.line import FREE, SERVE, SKIP
from limitedstop_service.solver.paper.size import VARIABLES_A_PAIR, flow_variables


def promising_segments(problem: Problem, limited_trips: int) -> Flags:
    """The express segments that the size reduction (24) keeps. It can cut off the optimum."""
    split, riders = problem.split(limited_trips), problem.riders
    size = len(riders)
    keep = np.zeros((size, size), np.bool_)
    for start, end in zip(*np.triu_indices(size, 1), strict=True):
        between = slice(start + 1, end)
        passing = min(split.limited_places, riders[: start + 1, end:].sum())
        left = riders[between].sum() + riders[:, between].sum() - riders[between, between].sum()
        most = problem.corridor.segment_savings[start, end] * passing - left * split.local_wait
        keep[start, end] = most >= -1e-9
    return keep


class Scope(NamedTuple):
    """What a model holds. In the paper's own, every stop is free and no segment is certain."""

    choice: Ints
    segments: Flags
    certain: Flags  # segments that every plan uses, and that need no flows of their own

    @staticmethod
    def whole(segments: Flags) -> "Scope":
        return Scope(np.full(len(segments), FREE), segments, np.zeros_like(segments))

    @staticmethod
    def within(choice: Ints) -> "Scope":
        def none_between(stops: Flags) -> Flags:
            through = np.cumsum(stops)
            return np.triu((through - stops)[None, :] == through[:, None], 1)

        served, possible = choice == SERVE, choice != SKIP
        segments = np.outer(possible, possible) & none_between(served)
        return Scope(choice, segments, np.outer(served, served) & none_between(possible))

    def variables(self, problem: Problem) -> int:
        pairs = np.outer(self.choice != SKIP, self.choice != SKIP)
        own = VARIABLES_A_PAIR * int(np.count_nonzero(problem.riders[pairs]))
        return own + flow_variables(problem, self.segments & ~self.certain, pairs)


class Formulation:
    """Its objective lacks the constant, which python-mip's bounds do not treat consistently."""

    def __init__(
        self, problem: Problem, limited_trips: int, scope: Scope, solver_name: str
    ) -> None:
        self._scope, segments = scope, scope.segments
        self._problem, self._split = problem, problem.split(limited_trips)
        self.constant = -self._split.local_wait * float(problem.riders.sum())
        self.model = model = mip.Model(sense=mip.MAXIMIZE, solver_name=solver_name)
        model.verbose, model.threads = 0, 1
        self._alpha = {
            (start, end): model.add_var(var_type=mip.BINARY)
            for start, end in np.argwhere(segments).tolist()
        }
        self._open = [(s, alpha) for s, alpha in self._alpha.items() if not scope.certain[s]]
        saved = (problem.corridor.segment_savings * scope.certain).sum(axis=0)
        self._certainly_ahead = np.cumsum(saved).tolist()
        self._starts_certain = (scope.certain.sum(axis=1) > 0).tolist()
        self._ends_certain = (scope.certain.sum(axis=0) > 0).tolist()
        self._first = [model.add_var(var_type=mip.BINARY) for _ in segments]
        self._last = [model.add_var(var_type=mip.BINARY) for _ in segments]
        self._beta = [model.add_var(ub=1) for _ in segments]
        self._tempted: dict[Pair, mip.Var] = {}
        self._objective: list[mip.LinExpr] = []
        self._on_segment: dict[Pair, list[mip.LinExpr]] = defaultdict(list)
        self._joining_local: dict[int, list[mip.LinExpr | float]] = defaultdict(list)

    def build(self, budget: Budget) -> bool:
        """False if the budget ran out first."""
        self._add_route()
        for origin, destination in np.argwhere(self._problem.riders).tolist():
            if budget.exhausted():
                return False
            self._add_pair(origin, destination)
        self._add_capacities()
        self.model.objective = mip.maximize(mip.xsum(self._objective))
        return True

    def start_from(self, served: Flags) -> None:
        """Hand CBC a first plan, unless it needs a segment that was removed."""
        calls = np.flatnonzero(served).tolist()
        used = set(pairwise(calls))
        if not used <= self._alpha.keys():
            return
        ahead = self._problem.corridor.minutes_ahead(served)
        start = [(variable, float(segment in used)) for segment, variable in self._alpha.items()]
        for ends, call in ((self._first, calls[0]), (self._last, calls[-1])):
            start += [(variable, float(stop == call)) for stop, variable in enumerate(ends)]
        for (origin, destination), variable in self._tempted.items():
            saving = ahead[destination] - ahead[origin]
            covered = served[origin] and served[destination]
            start.append((variable, float(covered and saving > self._split.hold_out_threshold)))
        self.model.start = start

    def served(self) -> Flags:
        return np.array([variable.x > 0.5 for variable in self._beta])

    def _add_route(self) -> None:
        add, rules = self.model.add_constr, self._problem.rules
        add(mip.xsum(self._first) == 1)  # (2), at any stop
        add(mip.xsum(self._last[1:]) == 1)  # (4)
        add(self._last[0] == 0)
        for stop, beta in enumerate(self._beta):
            arriving = mip.xsum(v for (_, end), v in self._alpha.items() if end == stop)
            leaving = mip.xsum(v for (start, _), v in self._alpha.items() if start == stop)
            add(arriving + self._first[stop] == leaving + self._last[stop])  # (3)
            add(beta == leaving + self._last[stop])  # (6)
            if stop in rules.must_serve | rules.must_skip:
                add(beta == int(stop in rules.must_serve))
            elif self._scope.choice[stop] != FREE:
                add(beta == int(self._scope.choice[stop] == SERVE))

    def _add_pair(self, origin: int, destination: int) -> None:
        model, add, split = self.model, self.model.add_constr, self._split
        riders = float(self._problem.riders[origin, destination])
        if SKIP in (self._scope.choice[origin], self._scope.choice[destination]):
            self._joining_local[origin].append(riders)
            self._joining_local[destination].append(-riders)
            return
        savings = self._problem.corridor.segment_savings
        gamma, local, holding_out = (model.add_var(ub=1) for _ in range(3))
        add(gamma <= self._beta[origin])  # (7)
        add(gamma <= self._beta[destination])  # (8)
        net_leaving: dict[int, list[mip.LinExpr]] = defaultdict(list)
        certain = self._certainly_ahead[destination] - self._certainly_ahead[origin]
        saved = [certain]
        if certain:
            self.constant += riders * certain
            self._objective.append(-riders * certain * local)
        for segment, alpha in self._open:
            if origin <= segment[0] and segment[1] <= destination:
                flow, minutes = model.add_var(ub=1), float(savings[segment])
                add(flow <= alpha)  # (11)
                net_leaving[segment[0]].append(1 * flow)
                net_leaving[segment[1]].append(-1 * flow)
                self._on_segment[segment].append(riders * flow)
                self._objective.append(riders * minutes * flow)
                saved.append(minutes * alpha)
        for stop in range(origin, destination):
            # The limited's share, where it comes onto the open segments or leaves them.
            joining = (stop == origin or self._ends_certain[stop]) - self._starts_certain[stop]
            if joining:
                add(joining * local + mip.xsum(net_leaving[stop]) == joining)  # (12)
            elif net_leaving.get(stop):
                add(mip.xsum(net_leaving[stop]) == 0)  # (13)
        self._joining_local[origin].append(riders * local)
        self._joining_local[destination].append(-riders * local)

        beyond_natural = 1 - local - split.natural_share
        rate = float(self._problem.sensitivity[origin, destination])
        tempting = mip.xsum(saved)
        if split.hold_out_threshold > 0:
            # max(0, saving - threshold) is not linear, so a binary picks its branch.
            tempted = self._tempted[origin, destination] = model.add_var(var_type=mip.BINARY)
            tempting -= split.hold_out_threshold * tempted
            add(beyond_natural <= tempted)
        add(beyond_natural <= rate * tempting)  # (21)
        add(holding_out >= beyond_natural)  # (22)
        self._objective += [
            riders * split.local_wait * gamma,
            -riders * split.hold_out_wait * holding_out,
        ]

    def _add_capacities(self) -> None:
        model, split = self.model, self._split
        aboard: mip.Var | float = 0.0
        for link in range(len(self._beta) - 1):
            fewest = 0.0
            if self._scope.certain[: link + 1, link + 1 :].any():
                fewest = self._problem.load[link] - split.limited_places - LOAD_TOLERANCE  # (19)
            load = model.add_var(
                lb=max(fewest, 0.0), ub=split.local_places + LOAD_TOLERANCE
            )  # (18)
            model.add_constr(load == mip.xsum(self._joining_local[link]) + aboard)  # (16), (17)
            aboard = load
        for segment, flows in self._on_segment.items():
            model.add_constr(mip.xsum(flows) <= split.limited_places * self._alpha[segment])  # (19)
