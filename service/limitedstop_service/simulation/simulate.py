"""A timetable against today's service, with the same riders and the same delays."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from limitedstop_service.model.alarm import Alarm
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.budget import Budget, OutOfTimeError
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.simulation import (
    Conditions,
    Estimate,
    LineOutcome,
    Outcome,
    ServiceOutcome,
)
from limitedstop_service.model.timetable import Timetable
from limitedstop_service.simulation.horizon import Horizon
from limitedstop_service.simulation.kernels import operation
from limitedstop_service.simulation.kernels.operation import Fleet, Tally
from limitedstop_service.simulation.world import REPORTED, Service, World

_NORMAL = 1.959964
_STUDENT = {1: 12.7062, 2: 4.3027, 3: 3.1824, 4: 2.7764, 5: 2.5706}


def simulate(
    problem: Problem, timetable: Timetable, conditions: Conditions, budget: Budget
) -> Outcome:
    """From as many of the runs as there is time for. Raises OutOfTimeError if that is under two."""
    horizon = Horizon.of(problem, conditions, [timetable])
    with Alarm(budget.before_adding_up()) as alarm:
        world = World(problem, conditions, horizon, alarm)
        today, planned = _Record(world, world.today), _Record(world, timetable)
        for before, after in paired_runs(world, [today.service, planned.service], REPORTED):
            today.add(before)
            planned.add(after)
    gains = world.costs(today.tally) - world.costs(planned.tally)
    return Outcome(
        estimate(gains), len(gains), world.run_time_scale, today.outcome(), planned.outcome()
    )


def paired_runs(world: World, services: Sequence[Service], stream: int) -> Iterator[list[Tally]]:
    """Each service's tally on the same draws, a batch at a time, for as long as time lasts.
    Raises OutOfTimeError if that is under two runs."""
    done = 0
    try:
        for draws in world.batches(stream, world.conditions.runs):
            yield [world.run(service, draws) for service in services]
            done += len(draws.firsts)
    except OutOfTimeError:
        if done < 2:
            raise


def estimate(samples: Floats) -> Estimate:
    """Student's interval, from its series in 1 / freedom."""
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


class _Record:
    """One service's tallies, added up. Its `run_minutes` are of the counted buses alone."""

    def __init__(self, world: World, timetable: Timetable) -> None:
        self._world, self.service = world, world.service(timetable)
        self._runs: list[Floats] = []
        self._run_minutes: list[Floats] = []
        self._sums: Tally | None = None

    def add(self, tally: Tally) -> None:
        self._runs.append(tally.runs)
        self._run_minutes.append(tally.run_minutes[:, self.service.fleet.counted])
        if self._sums is None:
            self._sums = tally
            return
        for name in ("waits", "boardings", "stop_minutes", "stoppings", "gaps"):
            getattr(self._sums, name)[:] += getattr(tally, name)

    @cached_property
    def tally(self) -> Tally:
        assert self._sums is not None
        return self._sums._replace(
            runs=np.vstack(self._runs), run_minutes=np.vstack(self._run_minutes)
        )

    def outcome(self) -> ServiceOutcome:
        tally, world = self.tally, self._world
        sums = tally.runs.sum(axis=0)
        share = world.problem.corridor.period / world.horizon.period / len(tally.runs)
        riders = max(sums[operation.RIDERS], 1)
        long_wait = np.searchsorted(tally.waits.cumsum(), 0.95 * sums[operation.RIDERS])
        # Nobody waits at the last stop.
        gaps, minutes, squares, short = tally.gaps[:, :-1][
            :, tally.gaps[operation.GAP_MINUTES, :-1] > 0
        ]
        variation = np.sqrt(np.maximum(squares * gaps / minutes**2 - 1, 0))
        return ServiceOutcome(
            sums[operation.RIDERS] * share,
            sums[operation.STRANDED] * share,
            sums[operation.LEFT_BEHIND] * share,
            sums[operation.WAITED] / riders,
            float(long_wait + 0.5) * tally.wait_step * (sums[operation.RIDERS] > 0),
            sums[operation.RIDDEN] / riders,
            float(variation.mean()) if len(variation) else 0.0,
            short.sum() / max(gaps.sum(), 1),
            sums[operation.WALKED] * share,
            tuple(
                _line(tally, self.service.fleet, line, share)
                for line in range(len(tally.boardings))
            ),
        )


def _line(tally: Tally, fleet: Fleet, line: int, share: float) -> LineOutcome:
    runs = tally.run_minutes[:, fleet.lines[fleet.counted] == line].ravel()
    buses = max(len(runs), 1)
    return LineOutcome(
        len(runs) * share,
        tally.boardings[line] * share,
        runs.sum() / buses,
        float(np.quantile(runs, 0.9)) if len(runs) else 0.0,
        tally.stop_minutes[line] / buses,
        tally.stoppings[line] / buses,
    )
