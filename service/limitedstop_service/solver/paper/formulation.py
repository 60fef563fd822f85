"""The paper's model (1) to (23) for one number of limited-stop trips."""

from collections import defaultdict
from itertools import pairwise

import mip
import numpy as np

from limitedstop_service.model.arrays import Flags
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.problem import LOAD_TOLERANCE, Pair, Problem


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


class Formulation:
    """Its objective lacks the constant, which python-mip's bounds do not treat consistently."""

    def __init__(
        self, problem: Problem, limited_trips: int, segments: Flags, solver_name: str
    ) -> None:
        self._problem, self._split = problem, problem.split(limited_trips)
        self.constant = -self._split.local_wait * float(problem.riders.sum())
        self.model = model = mip.Model(sense=mip.MAXIMIZE, solver_name=solver_name)
        model.verbose, model.threads = 0, 1
        self._alpha = {
            (start, end): model.add_var(var_type=mip.BINARY)
            for start, end in np.argwhere(segments).tolist()
        }
        self._first = [model.add_var(var_type=mip.BINARY) for _ in segments]
        self._last = [model.add_var(var_type=mip.BINARY) for _ in segments]
        self._beta = [model.add_var(ub=1) for _ in segments]
        self._tempted: dict[Pair, mip.Var] = {}
        self._objective: list[mip.LinExpr] = []
        self._on_segment: dict[Pair, list[mip.LinExpr]] = defaultdict(list)
        self._joining_local: dict[int, list[mip.LinExpr]] = defaultdict(list)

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

    def _add_pair(self, origin: int, destination: int) -> None:
        model, add, split = self.model, self.model.add_constr, self._split
        riders = float(self._problem.riders[origin, destination])
        savings = self._problem.corridor.segment_savings
        gamma, local, holding_out = (model.add_var(ub=1) for _ in range(3))
        add(gamma <= self._beta[origin])  # (7)
        add(gamma <= self._beta[destination])  # (8)
        net_leaving: dict[int, list[mip.LinExpr]] = defaultdict(list)
        saved = []
        for segment, alpha in self._alpha.items():
            if origin <= segment[0] and segment[1] <= destination:
                flow, minutes = model.add_var(ub=1), float(savings[segment])
                add(flow <= alpha)  # (11)
                net_leaving[segment[0]].append(1 * flow)
                net_leaving[segment[1]].append(-1 * flow)
                self._on_segment[segment].append(riders * flow)
                self._objective.append(riders * minutes * flow)
                saved.append(minutes * alpha)
        add(local + mip.xsum(net_leaving[origin]) == 1)  # (12)
        for stop in range(origin + 1, destination):
            if net_leaving[stop]:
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
            load = model.add_var(ub=split.local_places + LOAD_TOLERANCE)  # (18)
            model.add_constr(load == mip.xsum(self._joining_local[link]) + aboard)  # (16), (17)
            aboard = load
        for segment, flows in self._on_segment.items():
            model.add_constr(mip.xsum(flows) <= split.limited_places * self._alpha[segment])  # (19)
