"""The most that any timetable can gain.

Let each pair have the timetable that suits it best. With `k = T mu / f`, a served pair then gains
at most `phi S + (1 - phi) min(S^2 / (2 k), S)`, and any other loses at least `D`. That is the
paper's welfare for riders who hold out for free, at the rate `(1 - phi) / (2 k)`, on buses without
a limit. So the exact search's own bound holds for it.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.problem import Problem, Split
from limitedstop_service.model.solution import Options
from limitedstop_service.solver import relaxation
from limitedstop_service.solver.assignment import line_of
from limitedstop_service.solver.kernels.line import Line

_INSTANT = 1e9  # a rate at which everyone holds out for any saving


@dataclass(frozen=True, eq=False)
class _KindestTimetable(Problem):
    def split(self, limited_trips: int) -> Split:
        room = float(self.riders.sum()) + 1
        return (
            super()
            .split(limited_trips)
            ._replace(
                hold_out_wait=0.0, hold_out_threshold=0.0, limited_places=room, local_places=room
            )
        )


class Bounds:
    def __init__(self, problem: Problem, options: Options, budget: Budget) -> None:
        parameters = replace(problem.parameters, wait_factor=0.5)
        self._problem = _KindestTimetable(
            problem.corridor, problem.riders, parameters, problem.rules
        )
        self._relaxation = relaxation.Relaxation(self._problem, options, budget)

    def by_arithmetic(self, frequencies: Iterable[int]) -> dict[int, float]:
        """Every pair saves all that it could, and none is left out."""
        corridor = self._problem.corridor
        saved = self._problem.riders * corridor.most_saved
        by_all, squared = float(saved.sum()), float((saved * corridor.most_saved).sum())
        return {
            f: min(by_all, by_all * f / corridor.trips + self._rate(f) * squared)
            for f in frequencies
        }

    def of_stops(self, limited_trips: int, sets: Flags) -> Floats:
        return self._relaxation.values(self._line(limited_trips), limited_trips, sets)

    def promising_stops(self, limited_trips: int, start: Flags) -> Flags:
        return self._relaxation.climb(self._line(limited_trips), limited_trips, start)

    def of_trips(self, limited_trips: int, start: Flags) -> float:
        return self._relaxation.root_bound(self._line(limited_trips), limited_trips, start)

    def _rate(self, limited_trips: int) -> float:
        corridor = self._problem.corridor
        k = corridor.period * self._problem.parameters.wait_weight / limited_trips
        return min((1 - limited_trips / corridor.trips) / (2 * k), _INSTANT) if k else _INSTANT

    def _line(self, limited_trips: int) -> Line:
        line = line_of(self._problem)
        return line._replace(sensitivity=np.full_like(line.riders, self._rate(limited_trips)))
