"""Compiles or loads this package's kernels."""

import numpy as np

from limitedstop_service.model.budget import UNLIMITED
from limitedstop_service.model.problem import Corridor, Problem
from limitedstop_service.model.simulation import Conditions
from limitedstop_service.model.timetable import Timetable
from limitedstop_service.simulation.corridor import simulate


def simulation() -> None:
    problem = Problem(Corridor(tuple("abc"), np.ones(3), np.ones(2)), np.triu(np.ones((3, 3)), 1))
    simulate(
        problem,
        Timetable.all_stop(problem.corridor),
        Conditions(runs=2, walk_per_stop=1.0),
        UNLIMITED,
    )
