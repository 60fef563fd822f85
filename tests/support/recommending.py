"""Requests for a whole route's recommendation, and checks that share no code with the product."""

from collections import defaultdict
from itertools import combinations, pairwise

import numpy as np

from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.api import proto_json
from tests.support import cases, routes, street

# The percent of riders' time that a crude search by another simulation saves on all-stop service,
# with every stop open and with closing.
FLOORS = {
    "muni_geary_pm": (3.7, 4.9),
    "muni_mission_pm": (1.4, 2.5),
    "vta_22_pm": (0.0, 0.6),
    "istanbul_am": (1.2, None),
}


def real(name, closing=False):
    text = (cases.SHARED / f"real-routes/{name}.json").read_text()
    request = proto_json.parse(text, pb.DesignRequest())
    request.options.objective, request.rules.may_close_stops = "OBJECTIVE_SIMULATED", closing
    request.options.time_limit.seconds = 3600
    return request


def trunk(stops=13, buses=16, *, seed=0, through=500, others=300, runs=40, halt=0.6):
    """Synthetic, for two hours. Riders each way: those `through` between its ends and its middle,
    and the `others` anywhere. Its stops are about 200 m apart."""
    rng, request = np.random.default_rng(seed), pb.DesignRequest()
    pull, pairs = rng.lognormal(0, 0.7, stops), list(combinations(range(stops), 2))
    scale = others / sum(pull[a] * pull[b] for a, b in pairs)
    hubs = {(0, stops - 1): 0.6, (0, stops // 2): 0.2, (stops // 2, stops - 1): 0.2}
    riders = {(a, b): pull[a] * pull[b] * scale + through * hubs.get((a, b), 0) for a, b in pairs}
    for letter, step in (("o", 1), ("i", -1)):
        ids = [f"{letter}{place}" for place in range(stops)]
        flows = [(*(ids[end] for end in pair[::step]), count) for pair, count in riders.items()]
        side = routes.direction(ids[::step], flows, run=1.5, dwell=halt)
        side.corridor.period_minutes = 120
        for stop in side.corridor.stops:
            place = int(stop.id[1:])
            stop.name, stop.latitude, stop.longitude = f"Stop {place}", 0.0018 * place, step / 1e4
        request.route.directions.append(side)
    request.route.fleet.add(buses=buses)
    request.riders.wait_weight, request.options.objective = 1, "OBJECTIVE_SIMULATED"
    request.options.time_limit.seconds = 3600
    conditions = request.options.conditions
    conditions.runs, conditions.boarding_seconds, conditions.alighting_seconds = runs, 1.6, 0.8
    return request


def percent_gained(answer, design=None):
    """On all-stop service."""
    return 100 * (1 - (design or answer.design).rider_minutes / answer.all_stop.rider_minutes)


def changes_tried(answer):
    return {each.change: each for each in answer.recommendation.alternatives}


def assert_can_be_driven(request, design):
    """Within the fleet, with the layover, and at times that riders can learn."""
    lines, blocks = {line.id: line for line in design.lines}, defaultdict(list)
    share = street.given(request.route, "layover_share", 0.1)
    for trip in design.trips:
        blocks[trip.block].append(trip)
        line = lines[trip.line]
        grid = 0.5 if line.headway_minutes < 3 else 1
        times = [trip.departure_minutes, *line.directions[trip.inbound].stop_minutes]
        assert all(time % grid == 0 for time in times)
    assert 0 < len(blocks) <= design.buses <= sum(kind.buses for kind in request.route.fleet)
    for kind in request.route.fleet:
        assert sum(trips[0].bus_type == kind.id for trips in blocks.values()) <= kind.buses
    for before, after in (pair for trips in blocks.values() for pair in pairwise(trips)):
        assert (after.line, after.inbound) == (before.line, not before.inbound)
        minutes = lines[before.line].directions[before.inbound].run_minutes
        assert after.departure_minutes - before.departure_minutes >= minutes * (1 + share) - 1e-6


def assert_closes_by_the_rules(request, answer):
    """And says of each closed stop what the request shows."""
    listed = {(stop.inbound, stop.id): stop for stop in answer.recommendation.closed_stops}
    longest, found = street.given(request.rules, "max_stop_gap_meters", 500), set()
    for side, direction in enumerate(request.route.directions):
        stops = direction.corridor.stops
        served = {stop for line in answer.design.lines for stop in routes.served_by(line, side)}
        along = np.cumsum([0, *(street.metres_between(*pair) for pair in pairwise(stops))])
        kept = [number for number, stop in enumerate(stops) if stop.id in served]
        assert {0, len(stops) - 1} <= set(kept)
        for before, after in pairwise(kept):
            for number in range(before + 1, after):
                stop, flows = stops[number].id, direction.demand.od_matrix.flows
                closed, here = listed[side, stop], along[number]
                found.add((side, stop))
                assert stop not in [*request.rules.must_serve, *direction.timepoints]
                assert along[after] - along[before] <= longest + 1
                riders = sum(f.passengers for f in flows if stop in (f.origin, f.destination))
                assert abs(closed.riders - riders) < 1e-6
                walk = min(here - along[before], along[after] - here)
                assert abs(closed.longest_extra_walk_meters - walk) < 1
    assert found == listed.keys()


def on_the_street(request, design, runs):
    """By the second simulation: the percent that it gains on all-stop service, and each line's
    mean run time."""
    other = street.Street(request)
    before, _ = other.simulate(other.timed(other.all_stop), runs)
    after, run_minutes = other.simulate(street.trips_of(request, design), runs)
    return 100 * (1 - after.mean() / before.mean()), run_minutes
