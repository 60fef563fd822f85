"""The exact search's tools, for an engine whose own objective a kinder welfare bounds."""

import math

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.solution import Options, Plan
from limitedstop_service.solver.assignment import line_of
from limitedstop_service.solver.branching import Search
from limitedstop_service.solver.kernels.line import FREE, SERVE, Line
from limitedstop_service.solver.kernels.shares import plan_welfare
from limitedstop_service.solver.kernels.tables import Node, Tables
from limitedstop_service.solver.local_search import root_choice
from limitedstop_service.solver.segments import Segments
from limitedstop_service.solver.standings import Standings
from limitedstop_service.solver.workspace import Workspace


class Relaxation:
    """The problem's buses must have no limit. Each call may bring a line of its own."""

    def __init__(self, problem: Problem, options: Options, budget: Budget) -> None:
        self._problem, self._options, self._budget = problem, options, budget
        self._choice, self._tables = root_choice(problem), Tables.empty(line_of(problem))
        self._segments = Segments(problem)
        self._unpriced = np.zeros(problem.corridor.size)

    def values(self, line: Line, limited_trips: int, sets: Flags) -> Floats:
        split = self._problem.split(limited_trips)
        return np.array([plan_welfare(line, split, served.copy(), -np.inf) for served in sets])

    def climb(self, line: Line, limited_trips: int, start: Flags) -> Flags:
        served = np.where(self._choice == FREE, start, self._choice == SERVE)
        split = self._problem.split(limited_trips)
        self._segments.climb(line, split, self._unpriced, self._choice, served)
        return served

    def root_bound(self, line: Line, limited_trips: int, start: Flags) -> float:
        """Without branching, so that its work has an end on any corridor."""
        problem, size = self._problem, len(self._choice)
        served = self.climb(line, limited_trips, start)
        standings = Standings(problem, self._options, dict.fromkeys(problem.frequencies, math.inf))
        (welfare,) = self.values(line, limited_trips, served[None])
        standings.offer(Plan(limited_trips, served.copy(), welfare))
        workspace = Workspace(
            problem,
            self._options,
            self._budget,
            standings,
            line,
            self._tables,
            self._choice,
            self._segments,
        )
        root = Node.unpriced(self._choice.copy(), np.zeros(size), served)
        Search(workspace, limited_trips).start(root, -math.inf)
        return standings[limited_trips].bound
