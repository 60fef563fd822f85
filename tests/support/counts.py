"""Synthetic requests from stop counts, whose estimated matrices have many tiny flows."""

import numpy as np

from limitedstop.v1.planner_pb2 import SolveRequest


def counted_request(stops, seed, trips=24):
    """Whole riders who each stay aboard for a few stops, counted on and off."""
    rng = np.random.default_rng(seed)
    weight = rng.lognormal(0, 1, stops)
    ride = rng.uniform(4, 25)
    request, aboard = SolveRequest(), 0
    request.problem.corridor.trips = trips
    per_weight = rng.uniform(0.1, 0.4) * trips * 80 / ride / weight.mean()
    loads = []
    for stop in range(stops):
        is_last = stop == stops - 1
        off = aboard if is_last else rng.binomial(aboard, -np.expm1(-weight[stop] / ride))
        on = 0 if is_last else rng.poisson(per_weight * weight[stop])
        aboard += on - off
        loads.append(aboard)
        request.problem.corridor.stops.add(id=f"s{stop}")
        request.problem.demand.stop_counts.counts.add(stop=f"s{stop}", boardings=on, alightings=off)
    request.problem.corridor.bus_capacity = max(80, max(loads) / trips / 0.95)
    return request
