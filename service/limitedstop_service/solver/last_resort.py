"""Quick bounds for the numbers of trips that the search will not reach before its time ends."""

from itertools import groupby

from limitedstop_service.solver.local_search import FirstPlans
from limitedstop_service.solver.ranges import bounds_in_runs
from limitedstop_service.solver.tuning import SURVEY
from limitedstop_service.solver.workspace import Workspace


class LastResort:
    """The bounds are held back until the end, so that a search that does finish never sees them,
    and its answer does not depend on the clock."""

    def __init__(self, workspace: Workspace, plans: FirstPlans) -> None:
        self._work, self._plans = workspace, plans
        self._bounds: dict[int, float] | None = None

    def consider(self) -> None:
        """Work the bounds out, once, if there is only just time for them."""
        problem, standings = self._work.problem, self._work.standings
        if self._bounds is not None or not self._work.budget.is_last_chance(problem):
            return
        self._bounds, goal = {}, standings.above_best(SURVEY.last_resort_gap)
        counts = problem.frequencies
        for is_crude, group in groupby(counts, lambda count: standings[count].bound > goal):
            run = list(group)
            if is_crude and len(counts) > 1:
                if len(run) == 1:
                    run.append(run[0] + (1 if run[0] < counts[-1] else -1))
                found = bounds_in_runs(self._work, run, self._plans, goal, 2)
                self._bounds.update(found)

    def report(self) -> None:
        standings = self._work.standings
        for count in standings.unfinished():
            standings.tighten(count, (self._bounds or {}).get(count, standings[count].bound))
