"""Good plans, quickly and without proof."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats, Ints
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.problem import Problem, Split
from limitedstop_service.model.solution import Plan
from limitedstop_service.solver.assignment import line_of
from limitedstop_service.solver.kernels.flips import climb
from limitedstop_service.solver.kernels.line import FREE, SERVE, SKIP, Line
from limitedstop_service.solver.kernels.link_prices import Pool, price_links
from limitedstop_service.solver.kernels.polish import polish
from limitedstop_service.solver.kernels.shares import favoured_shares_fit, plan_welfare
from limitedstop_service.solver.segments import Segments
from limitedstop_service.solver.standings import TIE, Standings
from limitedstop_service.solver.tuning import LOCAL_SEARCH


def root_choice(problem: Problem) -> Ints:
    """The stops that the rules decide, and those that some best plan is known to serve or skip."""
    line, rules = line_of(problem), problem.rules
    choice = np.full(problem.corridor.size, FREE, np.int64)
    plain = ~Segments(problem).touched(len(choice))
    passed = np.zeros(len(choice), np.bool_)
    passed[1:] = np.maximum.accumulate(line.last)[:-1] > np.arange(1, len(choice))
    choice[plain & (line.busy == 0)] = SKIP
    choice[plain & (~passed | (line.dwell == 0))] = SERVE  # calling there delays nobody
    choice[list(rules.must_serve)] = SERVE
    choice[list(rules.must_skip)] = SKIP
    allowed = [stop for stop in range(len(choice)) if stop not in rules.must_skip]
    choice[[allowed[0], allowed[-1]]] = SERVE  # nobody aboard rides through either end
    return choice


class _Visit(NamedTuple):
    favourite: Flags  # the best stops if the buses had no limit
    fitting: Flags
    link_prices: Floats


class FirstPlans:
    """Offers a plan for each number of trips. Each search starts from the nearest one before it."""

    def __init__(self, problem: Problem, budget: Budget, standings: Standings) -> None:
        self._problem, self._budget, self._standings = problem, budget, standings
        self._line, self._choice = line_of(problem), root_choice(problem)
        self._segments, self._generous = Segments(problem), self._choice != SKIP
        self._unpriced = np.zeros(len(self._choice))
        self._visits: dict[int, _Visit] = {}
        self._pairs = max(1, self._line.riders.size * len(problem.frequencies))

    def link_prices(self, limited_trips: int) -> Floats:
        return self._nearest(limited_trips).link_prices.copy()

    def likely_score(self, limited_trips: int) -> float:
        """For all that is known, one that has not been tried is as good as the best."""
        is_tried = limited_trips in self._visits
        return self._standings[limited_trips].score if is_tried else self._standings.best_score

    def scout(self) -> None:
        """On a large problem, home in on the best number of trips before trying them all."""
        counts = self._problem.frequencies
        if self._pairs <= LOCAL_SEARCH.scouting_from or not counts:
            return
        here, stride = len(counts) // 2, max(len(counts) // LOCAL_SEARCH.scouting_parts, 1)
        while stride and not self._budget.exhausted():
            score = self._score(counts[here])
            # Too many trips gain nothing, whichever way one looks, so a tie there leads to fewer.
            for there in (min(here + stride, len(counts) - 1), max(here - stride, 0)):
                other = self._score(counts[there])
                if other > score + TIE or (there < here and score <= TIE and other >= score - TIE):
                    here = there
                    break
            else:
                stride //= 2
        self._search(counts[here])  # from its own link prices, it often does better

    def untried(self) -> list[int]:
        """Outward from the best that scouting found, or else rising."""
        best = max(self._visits, key=lambda count: self._standings[count].score, default=0)
        counts = [count for count in self._problem.frequencies if count not in self._visits]
        return sorted(counts, key=lambda count: abs(count - best))

    def visit(self, limited_trips: int) -> None:
        if limited_trips not in self._visits:
            self._search(limited_trips)

    def _search(self, limited_trips: int) -> None:
        if self._budget.exhausted():
            return
        line, choice, split = self._line, self._choice, self._problem.split(limited_trips)
        near = self._nearest(limited_trips)
        favourite = near.favourite.copy()
        welfare = self._segments.climb(line, split, self._unpriced, choice, favourite)
        if welfare < 0:  # a local optimum that this many trips can no longer afford
            restart = self._generous.copy()
            value = self._segments.climb(line, split, self._unpriced, choice, restart)
            if value > welfare:
                favourite, welfare = restart, value
        if self._pairs > LOCAL_SEARCH.scouting_from:
            favourite, welfare = self._with_pairs(split, favourite, welfare)
        if favoured_shares_fit(line, split, favourite):
            visit = _Visit(favourite, favourite, self._unpriced)
        else:
            visit, welfare = self._fitted(split, near._replace(favourite=favourite))
        self._visits[limited_trips] = visit
        if welfare > -np.inf:
            self._standings.offer(Plan(limited_trips, visit.fitting.copy(), welfare))

    def _with_pairs(self, split: Split, served: Flags, welfare: float) -> tuple[Flags, float]:
        """In sparse demand, two stops can be worth serving together and neither alone."""
        skipped = (self._choice == FREE) & ~served
        pairs = self._close_pairs[skipped[self._close_pairs].all(axis=1)]
        for pair in pairs[: LOCAL_SEARCH.pair_tries]:
            trial, held = served.copy(), self._choice.copy()
            trial[pair], held[pair] = True, SERVE
            if climb(self._line, split, self._unpriced, held, trial) > welfare + TIE:
                served = trial
                welfare = climb(self._line, split, self._unpriced, self._choice, served)
        return served, welfare

    @cached_property
    def _close_pairs(self) -> Ints:
        """Those that bring one of their stops much of its riders, the busiest first."""
        riders, busy = self._line.riders, self._line.busy
        pairs = np.argwhere(riders > LOCAL_SEARCH.close_share * np.minimum.outer(busy, busy))
        return pairs[np.argsort(-riders[*pairs.T], kind="stable")]

    def _fitted(self, split: Split, start: _Visit) -> tuple[_Visit, float]:
        line, choice = self._line, self._choice
        link_prices, pool = start.link_prices.copy(), Pool.empty(len(choice))
        known = [self._generous, start.fitting, start.favourite]
        served, welfare = _best_fit(line, split, known)
        if not self._budget.exhausted():
            rounds = min(LOCAL_SEARCH.pricing_rounds, self._budget.passes_left(self._problem))
            trial, target = start.fitting.copy(), max(welfare, 0.0)
            price_links(line, split, choice, pool, link_prices, trial, target, rounds)
            served, welfare = _best_fit(line, split, [served, *pool.served[pool.weight > 0]])
        if welfare == -np.inf:
            return start._replace(link_prices=link_prices), welfare
        served = served.copy()
        if not self._budget.exhausted():
            tries = min(LOCAL_SEARCH.polish_tries, LOCAL_SEARCH.polish_pairs // self._pairs)
            welfare = polish(line, split, link_prices, choice, served, welfare, tries)
        return _Visit(start.favourite, served, link_prices), welfare

    def _score(self, limited_trips: int) -> float:
        self.visit(limited_trips)
        return self._standings[limited_trips].score

    def _nearest(self, limited_trips: int) -> _Visit:
        if not self._visits:
            return _Visit(self._generous, self._generous, self._unpriced)
        for count in (limited_trips, limited_trips - 1, limited_trips + 1):
            if count in self._visits:
                return self._visits[count]
        return self._visits[min(self._visits, key=lambda count: abs(count - limited_trips))]


def _best_fit(line: Line, split: Split, plans: list[Flags]) -> tuple[Flags, float]:
    best, welfare = plans[0], -np.inf
    for served in plans:
        value = plan_welfare(line, split, served, welfare)
        if value > welfare:
            best, welfare = served, value
    return best, welfare
