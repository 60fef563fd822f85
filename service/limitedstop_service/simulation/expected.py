"""A problem as a replay should see it, to come near to a simulation."""

from dataclasses import replace

from limitedstop_service.model.estimation import chance_of_stopping
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.simulation import Conditions


def with_expected_dwell(problem: Problem, conditions: Conditions, share: float = 1.0) -> Problem:
    """A stop that a bus often passes anyway saves that much less."""
    corridor, chance = (
        problem.corridor,
        chance_of_stopping(problem.riders / conditions.group_size, problem.corridor.trips),
    )
    dwell = corridor.dwell
    if conditions.stops_only_for_riders:
        dwell = chance * corridor.halt
    return replace(problem, corridor=replace(corridor, dwell=dwell * share))
