"""One schedule's tallies, added up into its figures."""

from collections.abc import Iterator

import numpy as np

from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.simulation import LineOutcome, ServiceOutcome
from limitedstop_service.simulation.kernels import data
from limitedstop_service.simulation.kernels.data import NONE, Tally
from limitedstop_service.simulation.world import Operation, World

_SUMMED = ("waits", "boardings", "standing", "steps", "gaps", "pairs")


class Record:
    """`add` at least one tally before asking for figures."""

    def __init__(self, world: World, operation: Operation) -> None:
        self._world, self.operation = world, operation
        self._sums: Tally | None = None
        self._costs: list[Floats] = []
        self._totals = np.zeros(data.COST + 1)
        # By path: the run time of each reported trip in each run.
        self._run_minutes: list[list[Floats]] = [[] for _ in operation.layout.paths]
        # By trip: the runs in which it is reported, and the sum of its run times in those.
        self._trip_runs, self._trip_minutes = np.zeros((2, len(operation.trips.paths)))

    def add(self, tally: Tally) -> None:
        self._costs.append(self._world.costs(tally))
        self._totals += tally.runs.sum(axis=0)
        is_reported, first_trips = tally.run_minutes >= 0, self.operation.trips.first_trips
        self._trip_runs += is_reported.sum(axis=0)
        self._trip_minutes += tally.run_minutes.sum(axis=0, where=is_reported)
        for path, minutes in enumerate(self._run_minutes):
            own = slice(first_trips[path], first_trips[path + 1])
            minutes.append(tally.run_minutes[:, own][is_reported[:, own]])
        if self._sums is None:
            self._sums = tally
        else:
            for name in _SUMMED:
                getattr(self._sums, name)[:] += getattr(tally, name)

    @property
    def costs(self) -> Floats:
        """Of each run."""
        return np.concatenate(self._costs)

    def outcome(self) -> ServiceOutcome:
        assert self._sums is not None
        world, sums, totals = self._world, self._sums, self._totals
        per_period = world.route.period / world.horizon.period / len(self.costs)
        riders = max(totals[data.RIDERS], 1)
        long_wait = np.searchsorted(sums.waits.cumsum(), 0.95 * totals[data.RIDERS]) + 0.5
        minutes = world.street.wait_weight * totals[data.WAITED] + totals[data.RIDDEN]
        minutes += totals[data.WALKED]
        if totals[data.TRANSFERS]:
            minutes += totals[data.TRANSFERS] * world.street.transfer_penalty
        variation, bunched = self._regularity(sums)
        return ServiceOutcome(
            riders=totals[data.RIDERS] * per_period,
            stranded=totals[data.STRANDED] * per_period,
            left_behind=totals[data.LEFT_BEHIND] * per_period,
            transfers=totals[data.TRANSFERS] * per_period,
            rider_minutes=minutes * per_period,
            mean_wait=totals[data.WAITED] / riders,
            long_wait=float(long_wait * sums.wait_step) if totals[data.RIDERS] else 0.0,
            mean_ride=totals[data.RIDDEN] / riders,
            headway_variation=variation,
            bunched_share=bunched,
            walked=totals[data.WALKED] * per_period,
            lines=tuple(self._lines(sums, per_period)),
            pair_riders=self._by_direction(sums.pairs[:, data.PAIR_RIDERS] * per_period),
            pair_minutes=self._by_direction(sums.pairs[:, data.PAIR_COST] * per_period),
        )

    def _by_direction(self, by_pair: Floats) -> tuple[Floats, ...]:
        """As a matrix of origins and destinations for each."""
        matrices, first = [], 0
        for direction, pairs in zip(
            self._world.route.directions, self._world.population.pairs, strict=True
        ):
            matrices.append(np.zeros(direction.problem.riders.shape))
            matrices[-1][pairs] = by_pair[first : first + len(pairs[0])]
            first += len(pairs[0])
        return tuple(matrices)

    def _regularity(self, sums: Tally) -> tuple[float, float]:
        """The mean coefficient of variation of the gaps at a stop, and the share of short gaps."""
        has_gaps = sums.gaps[data.GAP_MINUTES] > 0
        has_gaps[self.operation.layout.first_stops[1:] - 1] = False  # nobody waits at a last stop
        gaps, minutes, squares, short = sums.gaps[:, has_gaps]
        variation = np.sqrt(np.maximum(squares * gaps / minutes**2 - 1, 0))
        mean = float(variation.mean()) if len(variation) else 0.0
        return mean, float(short.sum() / max(gaps.sum(), 1))

    def _lines(self, sums: Tally, per_period: float) -> Iterator[LineOutcome]:
        """Those that have a reported trip or rider."""
        layout = self.operation.layout
        for number, path in enumerate(layout.paths):
            minutes = np.concatenate(self._run_minutes[number])
            if not (len(minutes) or sums.boardings[number]):
                continue
            calls = layout.first_steps[number] + np.flatnonzero(path.is_call)
            means = sums.steps[:, calls] / max(len(minutes), 1)
            leaving = np.append(means[data.LEFT, :-1], means[data.ARRIVED, -1])
            yield LineOutcome(
                pattern=path.pattern,
                trips=len(minutes) * per_period,
                riders=sums.boardings[number] * per_period,
                run_minutes=float(minutes.mean()) if len(minutes) else 0.0,
                slow_run_minutes=float(np.quantile(minutes, 0.9)) if len(minutes) else 0.0,
                run_deviation_minutes=float(minutes.std()) if len(minutes) else 0.0,
                stop_minutes=leaving - leaving[0],
                stopping_shares=means[data.HALTED],
                fullest_loads=sums.steps[data.FULLEST, calls] / len(self.costs),
                late_start_minutes=float(leaving[0]),
                held_minutes=float(means[data.HELD].sum()),
                layover_minutes=self._layover(number),
                is_other_route=path.other_route is not None,
            )

    def _layover(self, path: int) -> float | None:
        trips = self.operation.trips
        own = np.flatnonzero((trips.paths == path) & (trips.following != NONE))
        if not (runs := self._trip_runs[own].sum()):
            return None
        allowed = trips.departures[trips.following[own]] - trips.departures[own]
        allowed -= trips.deadheads[own]
        return float((allowed * self._trip_runs[own] - self._trip_minutes[own]).sum() / runs)
