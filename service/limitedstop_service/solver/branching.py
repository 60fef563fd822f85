"""Branch and bound for one number of limited-stop trips."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from limitedstop_service.model.arrays import Flags, Floats, Ints
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.solution import Options, Plan
from limitedstop_service.solver.kernels.backward import sweep_backward
from limitedstop_service.solver.kernels.flips import climb
from limitedstop_service.solver.kernels.forward import sweep_forward
from limitedstop_service.solver.kernels.line import FREE, SERVE, SKIP, Line
from limitedstop_service.solver.kernels.link_prices import Pool, price_links
from limitedstop_service.solver.kernels.polish import polish
from limitedstop_service.solver.kernels.shares import favoured_shares_fit, plan_welfare
from limitedstop_service.solver.kernels.tables import Node, Tables
from limitedstop_service.solver.standings import TIE, Standings
from limitedstop_service.solver.tuning import BRANCHING, LOCAL_SEARCH


@dataclass(frozen=True)
class Workspace:
    """What the searches of one solve share."""

    problem: Problem
    options: Options
    budget: Budget
    standings: Standings
    line: Line
    tables: Tables
    root_choice: Ints


class Waiting(NamedTuple):
    """A node, stored small: any prices give a valid bound, so they can be rounded."""

    bound: float
    choice: Ints
    free_prices: NDArray[np.float32]
    link_prices: Floats
    served: Flags

    @staticmethod
    def of(bound: float, node: Node) -> "Waiting":
        prices = node.prices[node.choice == FREE].astype(np.float32)
        return Waiting(bound, node.choice, prices, node.link_prices, node.served)

    def node(self) -> Node:
        prices = np.zeros((len(self.choice), len(self.choice)))
        prices[self.choice == FREE] = self.free_prices
        diagonal = prices.reshape(-1)[:: len(prices) + 1]
        diagonal -= prices.sum(axis=1)  # each stop's prices must still sum to zero
        return Node(self.choice.copy(), prices, self.link_prices.copy(), self.served.copy())


class Search:
    def __init__(self, workspace: Workspace, limited_trips: int) -> None:
        self.limited_trips = limited_trips
        self._work, self._line = workspace, workspace.line
        self._standing = workspace.standings[limited_trips]
        self._split = split = workspace.problem.split(limited_trips)
        # Every plan that fits is better than this, so a bound below it proves that none does.
        self._floor = -(split.local_wait + split.hold_out_wait) * self._line.total_riders - 1
        self._ruled_out = -math.inf
        self._waiting: list[Waiting] = []
        self._pool: Pool | None = None
        self._valued: set[bytes] = set()

    @property
    def is_done(self) -> bool:
        return not self._waiting

    def start(self, root: Node, enough: float) -> None:
        """Bound the root, but pause once its bound is down to `enough`."""
        self._explore(self._standing.bound, root, enough)
        self._report()

    def resume(self) -> None:
        """Search depth first until nothing is left or the budget ends."""
        while self._waiting and not self._work.budget.exhausted():
            waiting = self._waiting.pop()
            self._explore(waiting.bound, waiting.node(), -math.inf)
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

    def _explore(self, bound: float, node: Node, enough: float) -> None:
        """Rule the node out, or put it or its two halves on the waiting list."""
        mixture, priced = None, -math.inf
        plan = node.served
        for _ in range(BRANCHING.renewals):
            free = node.choice == FREE
            if bound <= self._target or not free.any():
                break
            plan = np.where(free, plan, node.choice == SERVE)
            value = climb(self._line, self._split, node.link_prices, node.choice, plan)
            if priced > -math.inf and value <= max(priced, self._target) + TIE:
                break
            node.served[:] = plan
            priced, mixture = self._price_links(node, value)
            bound = self._tighten(bound, node, priced, enough)
            if bound > self._target and (bound <= enough or self._work.budget.exhausted()):
                self._waiting.append(Waiting.of(bound, node))
                return
            plan = self._work.tables.lean > 0  # the chains may know a better plan

        if bound <= self._target:
            self._ruled_out = max(self._ruled_out, bound)
        elif (node.choice == FREE).any():
            self._branch(bound, node, mixture)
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

    def _tighten(self, bound: float, node: Node, priced: float, enough: float) -> float:
        """Sweep while it pays. No chain prices can push the bound below `priced`."""
        line, split, tables, target = self._line, self._split, self._work.tables, self._target
        previous = math.inf
        while not self._work.budget.exhausted():
            sweep_backward(line, split, node, tables, previous == math.inf)
            latest, ruled_out = sweep_forward(line, split, node, tables, target)
            self._ruled_out = max(self._ruled_out, ruled_out)
            bound = min(bound, latest)
            stalled = previous - latest <= BRANCHING.stall * (latest - max(target, priced)) + TIE
            must_branch = latest - priced < BRANCHING.hopeless * (priced - target)
            if bound <= max(target, enough) or stalled or must_branch:
                break
            previous = latest
        return bound

    def _consider(self, served: Flags, link_prices: Floats) -> None:
        """Value a plan exactly; if it is the best so far, improve it and keep it."""
        if (key := served.tobytes()) in self._valued:
            return
        if len(self._valued) >= BRANCHING.remembered_plans:
            self._valued.clear()
        self._valued.add(key)
        line, split, best = self._line, self._split, self._standing.score
        welfare = plan_welfare(line, split, served, best)
        if welfare > best + TIE:
            served = served.copy()
            choice = self._work.root_choice
            welfare = polish(
                line, split, link_prices, choice, served, welfare, LOCAL_SEARCH.polish_tries
            )
            self._work.standings.offer(Plan(self.limited_trips, served, welfare))

    def _branch(self, bound: float, node: Node, mixture: Floats | None) -> None:
        """Split where most is at stake: on a busy stop that delays many, at which the chains
        need high prices to agree, and about which the mixture is least sure."""
        line = self._line
        passing = (np.append(0.0, line.load) + np.append(line.load, 0.0) - line.busy) / 2
        score = np.abs(node.prices).sum(axis=1) * line.busy * (passing * line.dwell) ** 2 + 1e-12
        if mixture is not None:
            score *= np.minimum(mixture, 1 - mixture).clip(0) + BRANCHING.least_doubt
        stop = int(np.where(node.choice == FREE, score, -1).argmax())
        likely = node.served[stop] if mixture is None else mixture[stop] > 0.5
        node.choice[stop] = SKIP if likely else SERVE
        unlikely = Waiting.of(bound, node)
        choice = node.choice.copy()
        choice[stop] = SERVE if likely else SKIP
        self._waiting += [unlikely, unlikely._replace(choice=choice)]
