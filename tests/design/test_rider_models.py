"""The three models of riders, against published figures, other code, and sums done by hand."""

import math
import warnings
from itertools import pairwise

import numpy as np
import pytest

from limitedstop.v1 import planner_pb2 as pb
from tests.support import cases, routes
from tests.support.routes import COMMON_LINES, LOGIT, TIMETABLE, direction, evaluated, line


def three_stops(model, flows=(("A", "C", 60),), buses=4):
    """A local takes 12 minutes each way and an express 10, with no layover."""
    route = {
        "directions": [direction("ABC", flows, dwell=2), direction("cba", dwell=2)],
        "fleet": [{"buses": buses}],
        "layover_share": 0,
    }
    return pb.DesignRequest(route=route, riders={"model": model})


LOCAL_AND_EXPRESS = [line("ABC", "cba", 2), line("AC", "ca", 2)]  # every 12 and every 10 minutes


@pytest.mark.parametrize(("origin", "minutes"), [("A", 27.75), ("X", 19.0714), ("Y", 11.5)])
def test_the_example_of_spiess_and_florian(origin, minutes):
    request = three_stops(COMMON_LINES)
    request.route.directions[0].CopyFrom(direction("AXYB", [(origin, "B", 1)]))
    request.riders.wait_factor, request.riders.transfer_penalty_minutes = 0.5, 0
    lines = [("AB", [25], 12), ("AXY", [7, 6], 12), ("XYB", [4, 4], 30), ("YB", [10], 6)]
    for stops, runs, headway in lines:
        request.route.other_routes.add(stops=stops, run_minutes=runs, headway_minutes=headway)
    design = evaluated(request, []).design
    assert design.rider_minutes == pytest.approx(minutes, abs=5e-5)
    if origin == "A":
        assert list(design.other_route_boardings) == pytest.approx([1 / 2, 1 / 2, 1 / 12, 5 / 12])


def hyperpath_minutes(request, lines, side):
    """AequilibraE's. A first boarding has no penalty, so each stop has a second node for later
    ones; and walking is only before the first ride and after the last."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import pandas as pd
        from aequilibrae.paths import HyperpathGenerating

    riders, way, stops = request.riders, request.route.directions[side], routes.ids(request, side)
    edges, nodes = [], {}

    def edge(tail, head, minutes, frequency=np.inf):
        ends = (nodes.setdefault(node, len(nodes)) for node in (tail, head))
        edges.append((*ends, minutes, frequency))

    for place, stop in enumerate(stops):
        edge(("changing", stop), ("waiting", stop), riders.transfer_penalty_minutes)
        edge(("start", stop), ("off", stop), 0)
        for other in range(
            max(place - riders.walking, 0), min(place + 1 + riders.walking, len(stops))
        ):
            walk = 0 if other == place else 2 * way.walk_minutes[min(place, other)]
            edge(("start", stop), ("waiting", stops[other]), walk)
            edge(("start", stop), ("off", stops[other]), walk)
            edge(("off", stops[other]), ("end", stop), walk)
    for number, each in enumerate(lines):
        both = [routes.stop_times(request, s, routes.served_by(each, s)) for s in (0, 1)]
        frequency = each.buses / (1.1 * sum(list(times.values())[-1][0] for times in both))
        calls = list(both[side].items())
        for (stop, (arrives, leaves)), (after, (reaches, _)) in pairwise(calls):
            edge(("waiting", stop), (number, "leaves", stop), 0, frequency / riders.wait_weight)
            edge((number, "reaches", stop), (number, "leaves", stop), leaves - arrives)
            edge((number, "leaves", stop), (number, "reaches", after), reaches - leaves)
            edge((number, "reaches", after), ("off", after), 0)
            edge((number, "reaches", after), ("changing", after), 0)
    every, total = np.arange(len(nodes)), 0.0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        table = pd.DataFrame(edges, columns=["tail", "head", "trav_time", "freq"])
        paths = HyperpathGenerating(
            table, nodes_to_indices=every, o_vert_ids=every, d_vert_ids=every
        )
        for flow in way.demand.od_matrix.flows:
            paths.run(nodes["start", flow.origin], nodes["end", flow.destination], 1.0)
            total += flow.passengers * paths.u_i_vec[nodes["start", flow.origin]]
    return total


@pytest.mark.slow
@pytest.mark.parametrize("walking", [False, True])
@pytest.mark.parametrize("seed", range(15))
def test_common_lines_equal_aequilibrae(seed, walking):
    request = routes.random_request(seed, 8 + seed, 50, COMMON_LINES, turns=[3, 5])
    request.riders.walking = walking
    lines = [routes.local(request, 4), *routes.random_lines(request, 1 + seed % 4, seed)]
    theirs = sum(hyperpath_minutes(request, lines, side) for side in (0, 1))
    design = evaluated(request, lines).design
    assert design.rider_minutes == pytest.approx(theirs, rel=1e-9)


@cases.needs_shared
@pytest.mark.parametrize("path", routes.SHARED, ids=lambda path: path.stem)
def test_reference_lines_have_their_reference_minutes(path):
    request, expected = routes.shared(path)
    reference = expected["commonLines"]
    lines = [line(x["outboundStops"], x["inboundStops"], x["buses"]) for x in reference["lines"]]
    answer = evaluated(request, lines)
    assert answer.design.feasible
    assert answer.design.rider_minutes == pytest.approx(reference["riderMinutes"], abs=0.01)
    assert answer.all_stop.rider_minutes == pytest.approx(reference["allStopMinutes"], abs=0.01)


def test_logit_by_hand():
    design = evaluated(three_stops(LOGIT), LOCAL_AND_EXPRESS).design
    express = 1 / (1 + math.exp(-0.2 * (24 - 20)))  # a wait and a ride of 12, or of 10
    assert design.rider_minutes == pytest.approx(60 * (20 * express + 24 * (1 - express)))
    assert design.lines[1].directions[0].boardings == pytest.approx(60 * express)
    assert list(design.lines[1].directions[0].loads) == pytest.approx([10 * express] * 2)


def test_logit_with_a_transfer_by_hand():
    request = three_stops(LOGIT)
    request.route.turn_points.add(outbound_stop="B", inbound_stop="b")
    request.riders.transfer_penalty_minutes = 3
    design = evaluated(request, [line("ABC", "cba", 2), line("AB", "ba", 2)]).design
    direct, changing = 12 + 12, 5 + 5 + 3 + 12 + 5
    share = 1 / (1 + math.exp(0.2 * (changing - direct)))
    assert design.rider_minutes == pytest.approx(60 * (direct + share * (changing - direct)))
    assert [x.directions[0].boardings for x in design.lines] == pytest.approx([60, 60 * share])


def test_costs_and_growth_by_hand():
    request = three_stops(COMMON_LINES)
    request.route.fleet[0].cost_per_hour = 100
    request.riders.value_of_time_per_hour, request.riders.demand_elasticity = 20, -0.5
    answer = evaluated(request, LOCAL_AND_EXPRESS)
    minutes = (1 + 12 / 12 + 10 / 10) / (1 / 12 + 1 / 10)
    assert answer.design.rider_minutes == pytest.approx(60 * minutes)
    assert answer.design.operator_cost == 400
    assert answer.design.objective_minutes == pytest.approx(60 * minutes + 400 / 20 * 60)
    # n buses on the local cost 60 (12 + 24 / n) + 300 n minutes, which is least at 2.
    assert (answer.all_stop.buses, answer.all_stop.objective_minutes) == (2, pytest.approx(2040))
    assert answer.effects.ridership_growth == pytest.approx(60 * ((minutes / 24) ** -0.5 - 1))


def test_a_timetable_beside_another_route_by_hand():
    """Ours comes every 6 minutes and theirs every 12, at a random point: the wait is the mean of
    the lesser of two uniform draws, 6/2 - 36/72, and theirs is first for a quarter."""
    request = three_stops(TIMETABLE)
    request.route.other_routes.add(id="9", stops="AC", run_minutes=[8], headway_minutes=12)
    design = evaluated(request, [line("ABC", "cba", 4)]).design
    assert design.rider_minutes == pytest.approx(60 * (2.5 + 8 / 4 + 12 * 3 / 4))
    assert list(design.other_route_boardings) == pytest.approx([15])


@pytest.mark.parametrize("model", routes.MODELS)
def test_riders_walk_to_a_served_stop_or_have_no_way(model):
    request = three_stops(model, [("A", "C", 10)])
    request.route.directions[0].CopyFrom(direction("ABCD", [("B", "D", 10)]))
    request.route.directions[0].walk_minutes.extend([1, 50, 50])
    request.route.directions[1].walk_minutes.extend([1, 1])
    answer = evaluated(request, [line("AD", "ca", 5)])
    assert (answer.design.unserved_riders, answer.design.feasible) == (10, False)
    assert "RIDERS_UNSERVED" in [warning.code for warning in answer.warnings]
    request.riders.walking, wait = True, 2.5 if model == TIMETABLE else 5
    assert evaluated(request, [line("AD", "ca", 5)]).design.rider_minutes == pytest.approx(
        10 * (2 + wait + 15)
    )


@pytest.mark.series(quick=2)
@pytest.mark.parametrize("seed", range(10))
def test_a_timetable_gives_its_minutes_in_a_replay_of_its_trips(seed):
    request = routes.random_request(seed, 12, 60, TIMETABLE, turns=[3, 8])
    for side in request.route.directions:
        side.corridor.period_minutes = 600
    lines = [routes.local(request, 9), *routes.random_lines(request, 1 + seed % 3, seed)]
    design = evaluated(request, lines).design
    assert design.rider_minutes == pytest.approx(routes.replayed_minutes(request, design))
    routes.assert_blocks_fit(request, design)
