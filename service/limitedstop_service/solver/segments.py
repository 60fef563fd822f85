"""Express savings, for a bound that knows only dwell times.

A segment's bonus is what it saves beyond the dwell of the stops inside it. While a plan can still
use the segment, the bound spreads that bonus over those stops, as if each earned its part alone.
That flatters every plan, and is exact once the segment is decided.
"""

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats, Ints
from limitedstop_service.model.problem import Problem, Split
from limitedstop_service.solver.kernels.flips import climb
from limitedstop_service.solver.kernels.line import FREE, SERVE, SKIP, Line
from limitedstop_service.solver.tuning import LOCAL_SEARCH

# Segments, by their number, whose use another branch of the search covers.
Barred = tuple[int, ...]


class Segments:
    def __init__(self, problem: Problem) -> None:
        corridor = problem.corridor
        pairs = np.array(sorted(corridor.express_savings), np.int64).reshape(-1, 2)
        self._starts, self._ends = starts, ends = pairs.T
        self._plain = corridor.dwell_between[starts, ends]
        self._bonus = corridor.segment_savings[starts, ends] - self._plain
        self._stakes = np.zeros(0)
        if len(pairs):
            through = np.cumsum(np.cumsum(problem.riders[:, ::-1], axis=1)[:, ::-1], axis=0)
            self._stakes = self._bonus * through[starts, ends]

    def touched(self, size: int) -> Flags:
        """The stops that are at either end of a segment or inside one."""
        change = np.bincount(self._starts, minlength=size + 1)
        return np.cumsum(change - np.bincount(self._ends + 1, minlength=size + 1))[:size] > 0

    def flattering(self, line: Line, choice: Ints, barred: Barred = ()) -> Line:
        """A line whose dwell saves each plan within `choice` no less than it really saves."""
        if not len(self._bonus):
            return line
        possible, decided = self._states(choice, barred)
        gains = possible & (self._bonus > 0)
        starts, ends = self._starts[gains], self._ends[gains]
        # Most goes to the stops that are dearest to skip. Whole numbers, so the sums are exact.
        dearness = 1000 + 1e6 * line.busy / (line.busy.max() or 1)
        weights = np.where(choice == FREE, dearness, 1).astype(np.int64)
        before = np.append(0, np.cumsum(weights))
        rates = np.zeros_like(line.savings)
        rates[starts, ends] = self._bonus[gains] / (before[ends] - before[starts + 1])
        rates = np.maximum.accumulate(np.maximum.accumulate(rates)[:, ::-1], axis=1)[:, ::-1]
        dwell = line.dwell.copy()
        dwell[1:-1] += weights[1:-1] * np.diagonal(rates, 2)
        losses = decided & (self._bonus < 0)
        dwell[self._starts[losses] + 1] += self._bonus[losses]
        savings, rows = line.savings.copy(), list(barred)
        savings[self._starts[rows], self._ends[rows]] = self._plain[rows]
        return line._replace(dwell=dwell, savings=savings)

    def to_branch_on(self, choice: Ints, barred: Barred, least_stake: float) -> int | None:
        """The open segment that flatters most. Where they outnumber the free stops, deciding a
        stop settles more."""
        possible, decided = self._states(choice, barred)
        stakes = np.where(possible & ~decided, self._stakes, 0.0)
        if not 0 < np.count_nonzero(stakes > 0) <= np.count_nonzero(choice == FREE):
            return None
        return int(stakes.argmax()) if stakes.max() > least_stake else None

    def stop_in_a_loss(self, choice: Ints, served: Flags) -> int | None:
        """A free stop in a segment that `served` uses, if that saves less than the bound thinks."""
        used = self._states(np.where(choice == FREE, served, choice), ())[1]
        for segment in np.flatnonzero(used & (self._stakes < 0)):
            start, end = self._starts[segment], self._ends[segment]
            if len(free := np.flatnonzero(choice[start : end + 1] == FREE)):
                return int(start + free[len(free) // 2])
        return None

    def using(self, segment: int, choice: Ints) -> Ints:
        start, end, decided = self._starts[segment], self._ends[segment], choice.copy()
        decided[start:end], decided[[start, end]] = SKIP, SERVE
        return decided

    def climb(
        self, line: Line, split: Split, link_prices: Floats, choice: Ints, served: Flags
    ) -> float:
        """`flips.climb`, which also tries whole segments: no single flip leads into one."""
        value = climb(line, split, link_prices, choice, served)
        if not len(self._bonus):
            return value
        stakes = np.where(self._states(choice, ())[0], self._stakes, 0.0)
        for segment in np.argsort(-stakes, kind="stable")[: LOCAL_SEARCH.segment_tries]:
            held = self.using(segment, choice)
            trial = np.where(held == FREE, served, held == SERVE)
            if stakes[segment] <= 0 or (trial == served).all():
                continue
            if climb(line, split, link_prices, held, trial) > value:
                served[:] = trial
                value = climb(line, split, link_prices, choice, served)
        return value

    def _states(self, choice: Ints, barred: Barred) -> tuple[Flags, Flags]:
        """Which segments some plan within `choice` uses, and which all of them use."""
        starts, ends = self._starts, self._ends
        calls, free = (np.append(0, np.cumsum(choice == state)) for state in (SERVE, FREE))
        possible = (choice[starts] != SKIP) & (choice[ends] != SKIP)
        possible &= calls[ends] == calls[starts + 1]
        possible[list(barred)] = False
        return possible, possible & (free[ends + 1] == free[starts])
