"""Riders who use another stop than their own, because its service is better."""

from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Floats, Ints
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.timetable import Timetable
from limitedstop_service.simulation.kernels.chance import Draws

_FURTHEST = 3  # stops


class Walks(NamedTuple):
    """By a rider's own origin and destination: the stops that they use, and the walk's cost."""

    origins: Ints
    destinations: Ints
    minutes: Floats

    @staticmethod
    def under(problem: Problem, timetable: Timetable, per_stop: float) -> "Walks":
        """`problem` must have the dwell that riders can expect."""
        costs = _expected_costs(problem, timetable)
        stops = np.arange(len(costs), dtype=np.int64)
        own_origins, own_destinations = np.meshgrid(stops, stops, indexing="ij")
        best, least = Walks(own_origins, own_destinations, np.zeros(costs.shape)), costs
        for before, after in np.ndindex(2 * _FURTHEST + 1, 2 * _FURTHEST + 1):
            origins = (own_origins + before - _FURTHEST).clip(0, len(costs) - 1)
            destinations = (own_destinations + after - _FURTHEST).clip(0, len(costs) - 1)
            minutes = per_stop * (abs(origins - own_origins) + abs(destinations - own_destinations))
            # A walk must lead to better service, so what it takes off the ride is charged too.
            shorter = (
                problem.corridor.travel_minutes
                - problem.corridor.travel_minutes[origins, destinations]
            )
            minutes = minutes + np.maximum(shorter, 0)
            cost = costs[origins, destinations] + minutes
            better = cost < least - 1e-9
            best = Walks(
                *(
                    np.where(better, *pair)
                    for pair in zip((origins, destinations, minutes), best, strict=True)
                )
            )
            least = np.where(better, cost, least)
        return best

    def apply(self, draws: Draws, period: float) -> tuple[Draws, Floats]:
        """The riders at the stops that they use, and each run's minutes of walking."""
        runs, size = len(draws.firsts), len(self.origins)
        counts = np.diff(draws.firsts, axis=1).ravel()
        run, origin = np.divmod(np.repeat(np.arange(runs * size), counts), size)
        times, pairs = draws.times[: len(run)], (origin, draws.destinations[: len(run)])
        queues = run * size + self.origins[pairs]
        order = np.lexsort((times, queues))
        edges = np.arange(runs)[:, None] * size + np.arange(size + 1)
        moved = draws._replace(
            firsts=np.searchsorted(queues[order], edges).astype(np.int64),
            times=times[order],
            destinations=self.destinations[pairs][order].astype(np.int16),
        )
        counted = self.minutes[pairs] * ((times >= 0) & (times < period))
        return moved, np.bincount(run, counted, runs).astype(np.float64)


def _expected_costs(problem: Problem, timetable: Timetable) -> Floats:
    """Half of the mean gap, and the mean ride, of the trips that serve a pair."""
    corridor = problem.corridor
    trips, rides = np.zeros((2, corridor.size, corridor.size))
    for number, line in enumerate(timetable.lines):
        own = np.triu(np.outer(line.served, line.served), 1) * np.sum(
            timetable.trip_lines == number
        )
        leaving = line.leaving(corridor)
        trips += own
        rides += own * (leaving - corridor.dwell - leaving[:, None])
    waits = problem.parameters.wait_weight * timetable.cycle / 2
    costs = np.full(trips.shape, np.inf)
    np.divide(waits + rides, trips, out=costs, where=trips > 0)
    return costs
