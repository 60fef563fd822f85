"""Branch and bound for one number of limited-stop trips."""

import math

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats
from limitedstop_service.model.solution import Plan
from limitedstop_service.solver.branches import Branch, Waiting
from limitedstop_service.solver.descent import Aim, Descent
from limitedstop_service.solver.kernels.averaging import DAMPING
from limitedstop_service.solver.kernels.backward import sweep_backward
from limitedstop_service.solver.kernels.flips import climb
from limitedstop_service.solver.kernels.forward import sweep_forward
from limitedstop_service.solver.kernels.line import FREE, SERVE
from limitedstop_service.solver.kernels.link_prices import Pool, price_links
from limitedstop_service.solver.kernels.polish import polish
from limitedstop_service.solver.kernels.shares import favoured_shares_fit, plan_welfare
from limitedstop_service.solver.kernels.tables import Node
from limitedstop_service.solver.segments import Barred
from limitedstop_service.solver.splitting import halves, segment_to_split
from limitedstop_service.solver.standings import TIE
from limitedstop_service.solver.tuning import (
    AFTER_THOROUGH,
    BRANCHING,
    LOCAL_SEARCH,
    SOFTENING,
    STRENGTHENING,
    THOROUGH,
    Softening,
)
from limitedstop_service.solver.workspace import Workspace


class Search:
    def __init__(self, workspace: Workspace, limited_trips: int) -> None:
        self.limited_trips = limited_trips
        self._work = workspace
        self._line = workspace.line  # as the bound of the branch in hand sees it
        self._standing = workspace.standings[limited_trips]
        self._split = split = workspace.problem.split(limited_trips)
        # Every plan that fits is better than this, so a bound below it proves that none does.
        self._floor = -(split.local_wait + split.hold_out_wait) * self._line.total_riders - 1
        self._ruled_out = -math.inf
        self._waiting: list[Waiting] = []
        self._pool: Pool | None = None
        self._pool_barred: Barred = ()
        self._valued: set[bytes] = set()
        self._explored = 0  # branches, not counting the start

    @property
    def is_done(self) -> bool:
        return not self._waiting

    def start(self, root: Node, enough: float) -> None:
        """Bound the root, but pause once its bound is down to `enough`, or it needs squares."""
        self._explore(Branch(self._standing.bound, root), enough)
        self._report()

    def resume(self, enough: float = -math.inf) -> None:
        """Search depth first until no bound is above `enough`, or the budget ends."""
        put_off: list[Waiting] = []
        room = BRANCHING.put_off_prices // self._line.riders.size
        room //= len(self._work.problem.frequencies)
        while self._waiting and not self._work.budget.exhausted():
            waiting = self._waiting.pop()
            pause_at = enough if len(put_off) < room else -math.inf
            if self._target < waiting.bound <= pause_at:
                put_off.append(waiting)
            else:
                self._explored += 1
                self._explore(waiting.restored(), pause_at)
        self._waiting += put_off[::-1]
        self._report()

    def _report(self) -> None:
        bound = max([self._ruled_out, *(waiting.bound for waiting in self._waiting)])
        bound = bound if bound > self._floor else -math.inf
        self._work.standings.tighten(self.limited_trips, bound)
        self._pool = None

    @property
    def _target(self) -> float:
        """Plans that are no better than this need not be found."""
        options = self._work.options
        welfare = self._work.standings.best_score if options.best_only else self._standing.score
        if welfare == -math.inf:
            return self._floor
        return max(self._floor, welfare + BRANCHING.aim * options.tolerance(welfare))

    def _explore(self, branch: Branch, enough: float) -> None:
        """Rule the branch out, or put it or its two halves on the waiting list."""
        node, mixture, priced = branch.node, None, -math.inf
        self._line = self._work.line_for(branch)
        if branch.barred != self._pool_barred:
            self._pool, self._pool_barred = None, branch.barred
        plan = node.served
        for _ in range(BRANCHING.renewals):
            free = node.choice == FREE
            if branch.bound <= self._target or not free.any():
                break
            plan = np.where(free, plan, node.choice == SERVE)
            value = climb(self._line, self._split, node.link_prices, node.choice, plan)
            if priced > -math.inf and value <= max(priced, self._target) + TIE:
                break
            node.served[:] = plan
            priced, mixture = self._price_links(node, value)
            self._tighten(branch, priced, enough)
            is_paused = branch.bound <= enough or bool(self._work.budget.exhausted())
            is_paused = is_paused or (not self._explored and self._needs_squares(branch, priced))
            if branch.bound > self._target and is_paused:
                self._waiting.append(branch.stored())
                return
            plan = self._work.tables.lean > 0  # the chains may know a better plan

        if branch.bound <= self._target:
            self._ruled_out = max(self._ruled_out, branch.bound)
        elif (node.choice == FREE).any():
            gap = branch.bound - max(priced, self._target)
            self._waiting += halves(self._work, self._split, self._line, branch, gap, mixture)
        else:
            self._consider(node.choice == SERVE, node.link_prices)

    def _price_links(self, node: Node, priced: float) -> tuple[float, Floats | None]:
        """Renew the link prices if they matter. Returns the best priced welfare that was seen,
        and the share of the best mixture of plans that serves each stop."""
        line, split, mixture = self._line, self._split, None
        if priced > self._target and (
            node.link_prices.any() or not favoured_shares_fit(line, split, node.served)
        ):
            pool = self._pool = self._pool or Pool.empty(len(node.choice))
            priced = price_links(
                line,
                split,
                node.choice,
                pool,
                node.link_prices,
                node.served,
                self._target,
                BRANCHING.pricing_rounds,
            )
            used = pool.weight > 0
            if used.any():
                weights = pool.weight[used, None]
                mixture = (weights * pool.served[used]).sum(axis=0) / weights.sum()
            for served in pool.served[used]:
                if not self._work.budget.exhausted():
                    self._consider(served, node.link_prices)
        if priced > self._standing.score + TIE and not self._work.budget.exhausted():
            self._consider(node.served, node.link_prices)
        return priced, mixture

    def _tighten(self, branch: Branch, priced: float, enough: float) -> None:
        """No chain prices can push the bound below `priced`."""
        node, work = branch.node, self._work
        if branch.squares is not None and branch.free_stops < STRENGTHENING.last_stops:
            branch.squares, node.bonus[:], node.prices[:] = None, 0, 0
            self._line = work.line_for(branch)
        if branch.squares is None:
            self._sweep(branch, priced, enough, DAMPING)
            if not (self._explored and self._needs_squares(branch, priced)):
                return
        is_thorough = (
            branch.squares is not None and len(branch.squares.constants) == THOROUGH.squares
        )
        self._descend(branch, priced, enough, AFTER_THOROUGH if is_thorough else SOFTENING)
        is_stubborn = branch.bound > work.standings.above_best(STRENGTHENING.stubborn_gap)
        if (
            is_stubborn
            and not is_thorough
            and self._is_wide(branch, priced, STRENGTHENING.stubborn_gap)
        ):
            self._descend(branch, priced, enough, THOROUGH)

    def _descend(self, branch: Branch, priced: float, enough: float, tuning: Softening) -> None:
        work, aim = self._work, Aim(branch.bound, max(self._target, enough), priced)
        if aim.bound > aim.goal and not work.budget.exhausted():
            weights = work.tables.weight
            descent = Descent(self._line, self._split, branch.node, weights, branch.squares, tuning)
            branch.squares = descent.pursue(aim, work.budget)
            self._line = work.line_for(branch)
            self._sweep(branch, priced, enough, STRENGTHENING.stride)

    def _is_wide(self, branch: Branch, priced: float, share: float) -> bool:
        """It has many free stops, and a gap of over this share of its plan."""
        gap = branch.bound - max(priced, self._target)
        return branch.free_stops >= STRENGTHENING.many_stops and gap > share * abs(priced)

    def _needs_squares(self, branch: Branch, priced: float) -> bool:
        gap, free = branch.bound - max(priced, self._target), branch.free_stops
        if free < STRENGTHENING.fewest_stops or gap <= STRENGTHENING.least_gap * abs(priced):
            return False
        if segment_to_split(self._work, self._split, branch, gap) is not None:
            return False  # no square undoes the flattery of an open segment
        is_wide = self._is_wide(branch, priced, STRENGTHENING.wide_gap)
        return is_wide or self._explored > STRENGTHENING.after_branches

    def _sweep(self, branch: Branch, priced: float, enough: float, stride: float) -> None:
        """While it pays. A short stride is for prices that are good already, and gets one sweep."""
        line, split, tables, target = self._line, self._split, self._work.tables, self._target
        previous = math.inf
        while not self._work.budget.exhausted():
            sweep_backward(line, split, branch.node, tables, previous == math.inf)
            latest, ruled_out = sweep_forward(line, split, branch.node, tables, target, stride)
            self._ruled_out = max(self._ruled_out, ruled_out)
            branch.bound = min(branch.bound, latest)
            stalled = previous - latest <= BRANCHING.stall * (latest - max(target, priced)) + TIE
            must_branch = latest - priced < BRANCHING.hopeless * (priced - target)
            if branch.bound <= max(target, enough) or stalled or must_branch or stride < DAMPING:
                break
            previous = latest

    def _consider(self, served: Flags, link_prices: Floats) -> None:
        """Value a plan exactly; if it is the best so far, improve it and keep it."""
        if (key := served.tobytes()) in self._valued:
            return
        if len(self._valued) >= BRANCHING.remembered_plans:
            self._valued.clear()
        self._valued.add(key)
        line, split, best = self._work.line, self._split, self._standing.score
        welfare = plan_welfare(line, split, served, best)
        if welfare > best + TIE:
            served = served.copy()
            choice = self._work.root_choice
            welfare = polish(
                line, split, link_prices, choice, served, welfare, LOCAL_SEARCH.polish_tries
            )
            self._work.standings.offer(Plan(self.limited_trips, served, welfare))
