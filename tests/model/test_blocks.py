from itertools import pairwise

import numpy as np
import pytest
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching

from limitedstop.v1 import route_pb2
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.route import read_route
from limitedstop_service.api.requests.schedule import read_schedule
from tests.support import routes

IDS = "abcdef"


@pytest.mark.parametrize("seed", range(12))
def test_trips_without_blocks_get_the_fewest_buses(seed):
    """Stops are 5 minutes apart, and both directions call at the same six places."""
    rng = np.random.default_rng(seed)
    message = route_pb2.Route(directions=[routes.direction(IDS), routes.direction(IDS[::-1])])
    for _ in range(rng.integers(5, 120)):
        inbound, (first, last) = rng.random() < 0.3, sorted(rng.choice(6, 2, replace=False))
        stops = (IDS[::-1] if inbound else IDS)[first : last + 1]
        message.schedule.trips.add(
            inbound=inbound, stops=stops, departure_minutes=rng.uniform(0, 300)
        )
    route = read_route(message, route_pb2.Riders(), Findings(), for_design=False)
    schedule = read_schedule(message.schedule, route, "", Findings())

    def place(trip, call):
        stop = trip.pattern.stops[call]
        return 5 - stop if trip.pattern.direction else stop

    def can_follow(before, after):
        deadhead = 5 * abs(place(before, -1) - place(after, 0))
        return after.departure - before.departure >= 1.1 * (before.run_minutes + deadhead)

    assert all(can_follow(*pair) for block in schedule.blocks for pair in pairwise(block))
    links = csr_matrix([[can_follow(a, b) for b in schedule.trips] for a in schedule.trips])
    assert len(schedule.blocks) == (maximum_bipartite_matching(links) < 0).sum()
