"""Synthetic whole routes, and checks of a design that share no code with the product."""

import json
from collections import defaultdict
from itertools import accumulate, combinations, pairwise

import numpy as np
import pytest

from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1 import route_pb2
from limitedstop_service.api import proto_json
from limitedstop_service.api.evaluate_design import evaluate_design
from tests.support import cases, riders

TIMETABLE, COMMON_LINES, LOGIT = MODELS = (1, 2, 3)
SHARED = sorted((cases.SHARED / "routes").glob("*.json"))


def shared(path):
    expected = json.loads((path.parent / "expected" / path.name).read_text())
    return proto_json.parse(path.read_text(), pb.DesignRequest()), expected


def direction(ids, flows=(), run=5.0, dwell=1.0):
    stops = [{"id": stop, "run_minutes": run, "dwell_minutes": dwell} for stop in ids]
    flows = [{"origin": a, "destination": b, "passengers": n} for a, b, n in flows]
    return route_pb2.Direction(
        corridor={"period_minutes": 60, "stops": stops}, demand={"od_matrix": {"flows": flows}}
    )


def random_request(seed, stops, buses, model, turns=(), places=1000):
    """Most riders go between a few busy stops, so that skipping the others can pay."""
    rng, request = np.random.default_rng(seed), pb.DesignRequest()
    for letter in "oi":
        ids, pull = [f"{letter}{n}" for n in range(stops)], rng.lognormal(0, 1.2, stops)
        pull[[0, -1]] += 5
        flows = [(ids[a], ids[b], pull[a] * pull[b]) for a, b in combinations(range(stops), 2)]
        side = direction(ids, flows)
        for stop in side.corridor.stops:
            stop.run_minutes, stop.dwell_minutes = rng.uniform(1, 3), rng.uniform(0.5, 4)
        side.walk_minutes.extend(rng.uniform(0.5, 4, stops - 1))
        request.route.directions.append(side)
    for stop in turns:
        request.route.turn_points.add(outbound_stop=f"o{stop}", inbound_stop=f"i{stops - 1 - stop}")
    request.route.fleet.add(buses=buses, places=places)
    request.riders.model, request.riders.wait_weight = model, rng.uniform(0.2, 1)
    request.riders.transfer_penalty_minutes = rng.uniform(0, 2)
    return request


def ids(request, side):
    return [stop.id for stop in request.route.directions[side].corridor.stops]


def line(out, back, buses=0, **others):
    return route_pb2.RouteLine(outbound_stops=out, inbound_stops=back, buses=buses, **others)


def local(request, buses=0):
    return line(ids(request, 0), ids(request, 1), buses)


def random_lines(request, count, seed):
    rng, (out, back) = np.random.default_rng(seed), (ids(request, side) for side in (0, 1))
    points = [(t.outbound_stop, t.inbound_stop) for t in request.route.turn_points]
    points = sorted(
        [(out[0], back[-1]), (out[-1], back[0]), *points], key=lambda p: out.index(p[0])
    )

    def thinned(stops, first, last, share):
        inner = stops[stops.index(first) + 1 : stops.index(last)]
        return [first, *(stop for stop in inner if rng.random() < share), last]

    for _ in range(count):
        near, far = (points[n] for n in sorted(rng.choice(len(points), 2, replace=False)))
        share = rng.uniform(0.2, 0.9)
        yield line(
            thinned(out, near[0], far[0], share),
            thinned(back, far[1], near[1], share),
            int(rng.integers(2, 9)),
        )


def evaluated(request, lines):
    parts = {"route": request.route, "riders": request.riders, "rules": request.rules}
    return evaluate_design(pb.EvaluateDesignRequest(**parts, lines=lines))


def stop_times(request, side, served):
    """By stop, from the departure: when a bus arrives and leaves."""
    times, clock = {}, 0.0
    stops = request.route.directions[side].corridor.stops
    for stop in stops[ids(request, side).index(served[0]) :]:
        if stop.id in served:
            dwell = stop.dwell_minutes if stop.HasField("dwell_minutes") else 0.5
            times[stop.id] = (clock, clock := clock + dwell * (stop.id != served[0]))
        clock += stop.run_minutes if stop.HasField("run_minutes") else 1.5
    return times


def served_by(each, side):
    return list(each.inbound_stops if side else each.outbound_stops)


def assert_blocks_fit(request, design):
    """Each bus turns at the ends of its line, with its layover, and the fleet has them all."""
    lines, blocks = {each.id: each for each in design.lines}, defaultdict(list)
    share = request.route.layover_share if request.route.HasField("layover_share") else 0.1
    for trip in design.trips:
        blocks[trip.block].append(trip)
    assert 0 < len(blocks) <= design.buses <= sum(kind.buses for kind in request.route.fleet)
    assert max(blocks) <= design.buses
    for trips in blocks.values():
        for before, after in pairwise(trips):
            assert (after.line, after.inbound) == (before.line, not before.inbound)
            served = served_by(lines[before.line], before.inbound)
            minutes = lines[before.line].directions[before.inbound].run_minutes
            if served:
                assert minutes == pytest.approx(
                    stop_times(request, before.inbound, served)[served[-1]][0]
                )
            assert (
                after.departure_minutes - before.departure_minutes >= minutes * (1 + share) - 1e-6
            )


def replayed_minutes(request, design):
    """Of riders who take the first of the design's trips, which must cover two cycles or more."""
    period, total = request.route.directions[0].corridor.period_minutes, 0.0
    cycle = next(
        cycle
        for cycle in accumulate([design.lines[0].headway_minutes] * 5)
        if all(abs((n := cycle / x.headway_minutes) - round(n)) < 1e-6 for x in design.lines)
    )
    assert cycle < period
    weight = request.riders.wait_weight if request.riders.HasField("wait_weight") else 1
    for side, way in enumerate(request.route.directions):
        lines = {
            x.id: stop_times(request, side, own)
            for x in design.lines
            if (own := served_by(x, side))
        }
        starts = [
            t for t in design.trips if t.inbound == side and t.departure_minutes < cycle - 1e-9
        ]
        laps = range(-int(max(t for x in lines.values() for _, t in x.values()) / cycle) - 2, 3)
        buses = [
            {s: (a + start, d + start) for s, (a, d) in lines[trip.line].items()}
            for trip in starts
            if trip.line in lines
            for start in (trip.departure_minutes + lap * cycle for lap in laps)
        ]
        for flow in way.demand.od_matrix.flows:
            rides = riders.ride(buses, flow.origin, flow.destination, 0, cycle, weight, False)
            total += flow.passengers / cycle * sum(span * cost for span, cost, _ in rides)
    return total
