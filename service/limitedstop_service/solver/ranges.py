"""One bound for a whole run of trip counts at once.

With hundreds of trips on a long line there is no time to bound each count, and most cannot win.
"""

import math

import numpy as np

from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.problem import Problem, Split
from limitedstop_service.solver.branching import Workspace
from limitedstop_service.solver.kernels.backward import sweep_backward
from limitedstop_service.solver.kernels.flips import climb
from limitedstop_service.solver.kernels.forward import sweep_forward
from limitedstop_service.solver.kernels.line import SKIP
from limitedstop_service.solver.kernels.tables import Node

_ROOM = 0.04  # of the best welfare, left so that one or two sweeps suffice
_SWEEPS = 2
_SHORTEST = 4


def best_of_both(problem: Problem, one: int, other: int) -> Split:
    """Terms that are at least as kind to every plan as those of any count between the two."""
    fewest, most = problem.split(min(one, other)), problem.split(max(one, other))
    return most._replace(local_wait=fewest.local_wait, local_places=fewest.local_places)


def bound_in_runs(
    workspace: Workspace, counts: list[int], tolls: dict[int, Floats], enough: float
) -> None:
    """Bound `counts`, which lead towards the best, in runs that stay under `enough` if they can."""
    line, choice, tables = workspace.line, workspace.root_choice, workspace.tables
    node = Node(choice, np.zeros((len(choice), len(choice))), np.zeros(len(choice)), choice != SKIP)
    while counts and not workspace.budget.exhausted():
        node.toll[:] = tolls[counts[0]]
        length = _longest_run(workspace, node, counts, enough - _ROOM * abs(enough))
        run, counts = counts[:length], counts[length:]
        split = best_of_both(workspace.problem, run[0], run[-1])
        climb(line, split, node.toll, choice, node.served)
        for sweep in range(_SWEEPS):
            sweep_backward(line, split, node, tables, sweep == 0)
            bound, _ = sweep_forward(line, split, node, tables, -math.inf)  # so no stop is decided
            for limited_trips in run:
                workspace.standings.tighten(limited_trips, bound)
            if bound <= enough or length == _SHORTEST or workspace.budget.exhausted():
                break


def _longest_run(workspace: Workspace, node: Node, counts: list[int], ceiling: float) -> int:
    """By local search, which only guesses at the bound."""
    longest, length = _SHORTEST, 2 * _SHORTEST
    while length <= len(counts) and not workspace.budget.exhausted():
        split = best_of_both(workspace.problem, counts[0], counts[length - 1])
        if climb(workspace.line, split, node.toll, node.choice, node.served) > ceiling:
            break
        longest, length = length, length + (length + 1) // 2
    return longest
