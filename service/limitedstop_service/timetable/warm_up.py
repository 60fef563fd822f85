"""Compiles or loads this package's kernels."""

import numpy as np

from limitedstop_service.model.problem import Corridor, Problem
from limitedstop_service.timetable import replay
from limitedstop_service.timetable.departures import Scheduler


def timetable() -> None:
    problem = Problem(Corridor(tuple("abc"), np.ones(3), np.ones(2)), np.triu(np.ones((3, 3)), 1))
    scheduler = Scheduler(problem, 12)
    draft = scheduler.flipped(scheduler.first_draft(np.ones(3, np.bool_)), np.array([[1, 1]]))
    replay.replay(problem, scheduler.timetable(draft))
    replay.overtakings(problem, scheduler.timetable(draft))
