"""How much time a simulation covers, and so how much work it is. Cheap to import."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.problem import Problem
from limitedstop_service.model.simulation import Conditions
from limitedstop_service.model.timetable import Timetable


def usual_work(problem: Problem) -> float:
    """The riders and calls of one period, without its warm-up."""
    return float(problem.riders.sum() + problem.corridor.trips * problem.corridor.size)


class Horizon(NamedTuple):
    period: float  # whose riders are counted: a whole number of cycles
    margin: float  # simulated before and after it, so that it has no first or last bus

    @staticmethod
    def of(problem: Problem, conditions: Conditions, timetables: Iterable[Timetable]) -> "Horizon":
        corridor, period, reach = problem.corridor, 0.0, 0.0
        for timetable in timetables:
            period = timetable.cycle * max(1, round(corridor.period / timetable.cycle))
            for number, line in enumerate(timetable.lines):
                ahead = np.abs(corridor.minutes_ahead(line.served)).max()
                reach = max(reach, 2 * timetable.longest_gap(number) + ahead)
        return Horizon._around(problem, conditions, period, reach)

    @staticmethod
    def longest(problem: Problem, conditions: Conditions) -> "Horizon":
        """For any timetable that a search may find."""
        corridor = problem.corridor
        reach = 2 * corridor.period + max(corridor.most_saved.max(), corridor.dwell.sum())
        return Horizon._around(problem, conditions, corridor.period, reach)

    @staticmethod
    def _around(problem: Problem, conditions: Conditions, period: float, reach: float) -> "Horizon":
        corridor = problem.corridor
        delays = conditions.run_time_variation * np.linalg.norm(corridor.run)
        drift = 3 * math.hypot(delays, conditions.dispatch_variation)
        return Horizon(period, float(reach + drift + 2 * corridor.period / corridor.trips))

    @property
    def minutes(self) -> float:
        return self.period + 2 * self.margin

    def riders(self, problem: Problem) -> float:
        return float(problem.riders.sum() * self.minutes / problem.corridor.period)

    def work(self, problem: Problem) -> float:
        """Of one run: its riders, and its buses' calls."""
        return usual_work(problem) * self.minutes / problem.corridor.period
