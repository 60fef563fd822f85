"""Fits a plan's timetable onto an agency's real trips: which are limited, and when each leaves."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats
from limitedstop_service.timetable.kernels.score import PENALTY
from limitedstop_service.timetable.tuning import FITTING
from limitedstop_service.timetable.window import Change, Effect, ServiceWindow

_SECOND = 1 / 60
_BETTER = 1e-6  # minutes


class Leeway(NamedTuple):
    """How far each trip may move, in minutes. A limited ends sooner, so it may leave later."""

    earliest: Floats
    latest_local: Floats
    latest_limited: Floats

    def holding(self, change: Change) -> Change:
        latest = np.where(change.limited, self.latest_limited, self.latest_local)
        shifts = np.maximum(np.minimum(change.shifts, latest), self.earliest)
        return Change(change.limited, np.round(shifts * 60) / 60)


class Fitting:
    def __init__(self, window: ServiceWindow, leeway: Leeway) -> None:
        starts = window.starts
        # No trip leaves the span of today's, so none is handed to riders outside the period.
        self._leeway = Leeway(
            np.maximum(leeway.earliest, starts[0] - starts),
            np.minimum(leeway.latest_local, starts[-1] - starts),
            np.minimum(leeway.latest_limited, starts[-1] - starts),
        )
        self._window, self._today = window, window.all_stop()
        self._left = FITTING.work // (window.problem.riders.size * len(starts))

    def best(self, limited: Flags, departures: Floats, cycle: float) -> Change:
        """From a repeating timetable, given as the times of locals that its trips run beside."""
        starts = sorted(self.laid_over(limited, departures, cycle), key=self._score, reverse=True)
        return max(map(self._improved, starts[: FITTING.starts]), key=self._score)

    def laid_over(self, limited: Flags, departures: Floats, cycle: float) -> Iterator[Change]:
        """The timetable from each of its trips on, against the start, the middle or the end."""
        order, seen = np.argsort(departures % cycle, kind="stable"), set()
        for turn in range(0, len(order), -(-len(order) // FITTING.turns)):
            trips = np.roll(order, -turn)
            shifts = (departures[trips] - departures[trips[0]]) % cycle - self._window.starts
            for anchor in (shifts[0], shifts.mean(), shifts[-1]):
                change = self._leeway.holding(Change(limited[trips], shifts - anchor))
                if (key := change.limited.tobytes() + change.shifts.tobytes()) not in seen:
                    seen.add(key)
                    yield change

    def excess(self, change: Change, effect: Effect) -> float:
        """Over the rules and the places. What today's service breaks as well is not counted."""
        problem, today = self._window.problem, self._today
        longest = np.full(len(effect.local_gaps), problem.rules.max_local_headway or np.inf)
        if not self._window.repeats:
            longest[[0, -1]] = np.maximum(longest[[0, -1]], today.local_gaps[[0, -1]])
        shares = np.concatenate(
            [
                effect.loads / np.maximum(today.loads, problem.places),
                effect.local_gaps / longest,
                effect.limited_gaps / (problem.rules.max_limited_headway or np.inf),
            ]
        )
        over = shares[shares > 1 + 1e-9] - 1
        last = np.argmax(self._window.starts + change.shifts)
        strands_riders = self._window.ends_the_day and change.limited[last]
        return float((over + over**2).sum()) + FITTING.stranding * strands_riders

    def _score(self, change: Change) -> float:
        self._left -= 1
        effect = self._window.effect(self._window.calls(change), change.limited)
        return -effect.cost - PENALTY * self.excess(change, effect)

    def _improved(self, change: Change) -> Change:
        corridor, best = self._window.problem.corridor, self._score(change)
        step = corridor.period / corridor.trips * FITTING.first_step
        while step >= _SECOND and self._left > 0:
            before = best
            for move in self._moves(change, step):
                trial = self._leeway.holding(move(change))
                is_new = any((a != b).any() for a, b in zip(trial, change, strict=True))
                if is_new and self._left > 0 and (value := self._score(trial)) > best + _BETTER:
                    change, best = trial, value
            step *= 1 if best > before else 0.5
        return change

    def _moves(self, change: Change, step: float) -> Iterator[Callable[[Change], Change]]:
        trips = np.arange(len(change.limited))
        for signed in (step, -step):
            yield partial(_shift, minutes=np.where(change.limited, signed, 0.0))
        for trip in trips:
            for signed in (step, -step):
                yield partial(_shift, minutes=signed * (trips == trip))
        if step * FITTING.swapping_steps >= self._window.problem.corridor.period / len(trips):
            for one, other in combinations(range(len(trips)), 2):
                yield partial(_swap, one=one, other=other)


def _shift(change: Change, minutes: Floats) -> Change:
    return Change(change.limited, change.shifts + minutes)


def _swap(change: Change, one: int, other: int) -> Change:
    limited = change.limited.copy()
    limited[[one, other]] = limited[[other, one]]
    return Change(limited, change.shifts)
