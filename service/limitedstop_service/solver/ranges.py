"""Two bounds for a whole run of trip counts.

With hundreds of trips on a long line there is no time to bound each count. Both waits are convex in
the count, so their tangents are never above them. With tangents for waits, every plan's priced
welfare is convex in the count, and so lies under the chord between bounds at the run's two ends.
"""

import math

import numpy as np

from limitedstop_service.model.problem import Problem, Split
from limitedstop_service.solver.kernels.averaging import DAMPING
from limitedstop_service.solver.kernels.backward import sweep_backward
from limitedstop_service.solver.kernels.flips import climb
from limitedstop_service.solver.kernels.forward import sweep_forward
from limitedstop_service.solver.kernels.line import SKIP
from limitedstop_service.solver.kernels.tables import Node
from limitedstop_service.solver.local_search import FirstPlans
from limitedstop_service.solver.tuning import SURVEY
from limitedstop_service.solver.workspace import Workspace


def kinder_ends(problem: Problem, run: list[int]) -> tuple[Split, Split]:
    """Terms for the first and the last of two or more counts. At each count between them, their
    straight blend is at least as kind to every plan as the true terms."""
    fewest, most = min(run), max(run)
    middle = (fewest + most) // 2
    here, beyond = problem.split(middle), problem.split(middle + 1)

    def at(count: int) -> Split:
        steps = count - middle
        return problem.split(count)._replace(
            local_wait=here.local_wait + steps * (beyond.local_wait - here.local_wait),
            hold_out_wait=here.hold_out_wait + steps * (beyond.hold_out_wait - here.hold_out_wait),
            # These two would break the convexity if they varied.
            hold_out_threshold=problem.split(most).hold_out_threshold,
            hold_out_cap=problem.split(fewest).hold_out_cap,
        )

    return at(run[0]), at(run[-1])


def bounds_in_runs(
    workspace: Workspace, counts: list[int], plans: FirstPlans, goal: float, shortest: int
) -> dict[int, float]:
    """Bounds for neighbouring `counts`, from runs that stay under `goal` if they can."""
    choice = workspace.root_choice
    bounds: dict[int, float] = {}
    node = Node.unpriced(choice, np.zeros(len(choice)), choice != SKIP)
    while len(counts) > 1 and not workspace.budget.exhausted():
        run = _longest_run(workspace, node, counts, plans, goal, shortest)
        # A last count cannot be bounded alone, so it shares a run with the one before it.
        counts = counts[len(run) - (len(counts) == len(run) + 1) :]
        node.link_prices[:] = plans.link_prices(run[len(run) // 2])
        near, far = kinder_ends(workspace.problem, run)
        first = _bound(workspace, node, near, goal)
        node.prices[:] *= run[-1] / run[0]
        last = _bound(workspace, node, far, goal)
        if math.isfinite(first + last):
            for count in run:
                bound = first + (count - run[0]) / (run[-1] - run[0]) * (last - first)
                bounds[count] = min(bound, bounds.get(count, math.inf))
    return bounds


def _longest_run(
    workspace: Workspace,
    node: Node,
    counts: list[int],
    plans: FirstPlans,
    goal: float,
    shortest: int,
) -> list[int]:
    """By local search, which only guesses at the bounds."""
    longest = counts[:shortest]
    while len(longest) < len(counts) and not workspace.budget.exhausted():
        run = counts[: len(longest) * 3 // 2]
        known = max(0.0, *(plans.likely_score(count) for count in run))
        link_prices, served = plans.link_prices(run[len(run) // 2]), node.served.copy()
        for split in kinder_ends(workspace.problem, run):
            guess = climb(workspace.line, split, link_prices, node.choice, served)
            if guess > goal - SURVEY.room * (goal - known):
                return longest
        longest = run
    return longest


def _bound(workspace: Workspace, node: Node, split: Split, goal: float) -> float:
    line, tables = workspace.segments.flattering(workspace.line, node.choice), workspace.tables
    floor = climb(line, split, node.link_prices, node.choice, node.served)
    goal = max(goal, floor + SURVEY.closest * abs(floor))
    bound = math.inf
    while bound > goal and not workspace.budget.exhausted():
        sweep_backward(line, split, node, tables, bound == math.inf)
        latest, _ = sweep_forward(
            line, split, node, tables, -math.inf, DAMPING
        )  # so no stop is decided
        if bound - latest < SURVEY.stall * (latest - goal):
            return min(bound, latest)
        bound = latest
    return bound
