"""What the searches of one solve share."""

from dataclasses import dataclass

import numpy as np

from limitedstop_service.model.arrays import Ints
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.solution import Options
from limitedstop_service.solver.assignment import line_of
from limitedstop_service.solver.branches import Branch
from limitedstop_service.solver.kernels.line import Line
from limitedstop_service.solver.kernels.tables import Tables
from limitedstop_service.solver.local_search import root_choice
from limitedstop_service.solver.segments import Segments
from limitedstop_service.solver.standings import Standings


@dataclass(frozen=True)
class Workspace:
    problem: Problem
    options: Options
    budget: Budget
    standings: Standings
    line: Line
    tables: Tables
    root_choice: Ints
    segments: Segments

    @staticmethod
    def of(problem: Problem, options: Options, budget: Budget, standings: Standings) -> "Workspace":
        line = line_of(problem)
        tools = line, Tables.empty(line), root_choice(problem), Segments(problem)
        return Workspace(problem, options, budget, standings, *tools)

    def line_for(self, branch: Branch) -> Line:
        """The line as this branch's bound must see it."""
        line = self.segments.flattering(self.line, branch.node.choice, branch.barred)
        if branch.squares is None:
            return line
        # Squares tie every pair of stops, so no chain may end with its last rider.
        return line._replace(last=np.full_like(line.last, len(line.last) - 1))
