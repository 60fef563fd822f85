"""The one way into the simulation: schedules side by side, with the same riders and delays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from limitedstop_service.model.alarm import Alarm
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.budget import Budget, OutOfTimeError
from limitedstop_service.model.route import Route
from limitedstop_service.model.schedule import Schedule
from limitedstop_service.model.simulation import Conditions, Estimate, ServiceOutcome
from limitedstop_service.simulation.horizon import Horizon
from limitedstop_service.simulation.population import Population
from limitedstop_service.simulation.record import Record
from limitedstop_service.simulation.world import REPORTED_RUNS, World

_NORMAL = 1.959964
_STUDENT = {1: 12.7062, 2: 4.3027, 3: 3.1824, 4: 2.7764, 5: 2.5706}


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
) -> Comparison:
    """Simulate the schedules for as many of the runs as there is time for.

    The first is today's: the street's times are fitted to it. Raises OutOfTimeError if there is
    no time for two runs.
    """
    with Alarm(budget.before_adding_up()) as alarm:
        world = World(route, conditions, horizon, schedules[0], alarm)
        records = [Record(world, world.operation(schedule)) for schedule in schedules]
        runs = 0
        try:
            for draws in world.batches(REPORTED_RUNS, conditions.runs):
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


def estimate(samples: Floats) -> Estimate:
    """The mean with Student's 95% confidence interval, from its series in 1 / freedom."""
    freedom, z = len(samples) - 1, _NORMAL
    terms = (
        z,
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
    )
    quantile = _STUDENT.get(freedom) or sum(term / freedom**n for n, term in enumerate(terms))
    mean = math.fsum(samples) / len(samples)
    error = math.sqrt(math.fsum((samples - mean) ** 2) / freedom / len(samples))
    return Estimate(mean, mean - quantile * error, mean + quantile * error)
