"""The one way into the simulation: schedules side by side, with the same riders and delays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from limitedstop_service.model.alarm import Alarm
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.budget import Budget, OutOfTimeError
from limitedstop_service.model.route import Route
from limitedstop_service.model.schedule import Schedule
from limitedstop_service.model.simulation import Conditions, ServiceOutcome
from limitedstop_service.model.statistics import Estimate, estimate
from limitedstop_service.simulation.horizon import Horizon
from limitedstop_service.simulation.population import Population
from limitedstop_service.simulation.record import Record
from limitedstop_service.simulation.world import REPORTED_RUNS, World


@dataclass(frozen=True, eq=False)
class Comparison:
    """Of schedules in the order in which they were given."""

    services: tuple[ServiceOutcome, ...]
    costs: Floats  # riders' weighted minutes, by schedule and run
    run_time_scales: tuple[float, ...]  # by direction

    @property
    def runs(self) -> int:
        return int(self.costs.shape[1])

    def gain(self, *, of: int, over: int) -> Estimate:
        """The minutes that riders save with one schedule against another."""
        return estimate(self.costs[over] - self.costs[of])


def compare(
    route: Route,
    schedules: Sequence[Schedule],
    conditions: Conditions,
    horizon: Horizon,
    budget: Budget,
    *,
    fitted_to: Schedule | None = None,
    first_run: int = REPORTED_RUNS,
) -> Comparison:
    """Simulate the schedules for as many of the runs as there is time for.

    The street's times are fitted to the first, which is today's, or else to `fitted_to`. Raises
    OutOfTimeError if there is no time for two runs.
    """
    with Alarm(budget.before_adding_up()) as alarm:
        world = World(route, conditions, horizon, fitted_to or schedules[0], alarm)
        records = [Record(world, world.operation(schedule)) for schedule in schedules]
        runs = 0
        try:
            for draws in world.batches(first_run, conditions.runs):
                tallies = [world.run(record.operation, draws) for record in records]
                for record, tally in zip(records, tallies, strict=True):
                    record.add(tally)
                runs += len(draws.keys)
        except OutOfTimeError:
            if runs < 2:
                raise
    return Comparison(
        services=tuple(record.outcome() for record in records),
        costs=np.array([record.costs for record in records]),
        run_time_scales=tuple(each.scale for each in world.running_times),
    )


def riders_in_a_run(route: Route, horizon: Horizon, today: Schedule) -> float:
    """Those who are drawn, with the warm-up's."""
    return Population(route, horizon, today, group_size=1.0).riders
