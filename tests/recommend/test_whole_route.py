"""`Design` under OBJECTIVE_SIMULATED, on routes without a schedule."""

import os
import subprocess
import sys
from functools import cache
from itertools import compress, pairwise, product

import pytest

from limitedstop.v1 import recommendation_pb2 as kinds
from limitedstop.v1 import result_pb2, verdict_pb2
from limitedstop_service.api import proto_json
from limitedstop_service.api.control import Control
from limitedstop_service.api.design import design
from limitedstop_service.api.errors import InvalidRequestError
from tests.support import cases, recommending, routes
from tests.support.recommending import changes_tried, percent_gained, trunk


@cache
def busy():
    request = trunk()
    return request, design(request)


def closable():
    """Its buses are too few for a limited, and most of its riders pass many quiet stops."""
    request = trunk(buses=6, through=300, others=120)
    request.rules.may_close_stops, request.rules.max_lines = True, 1
    return request


def codes(answer):
    return [warning.code for warning in answer.warnings]


def test_a_limited_that_pays_is_recommended_with_its_verdict_and_its_trips():
    request, answer = busy()
    assert answer.recommendation.change == kinds.CHANGE_LIMITED
    assert (answer.status, answer.limit) == (
        result_pb2.STATUS_FEASIBLE,
        result_pb2.LIMIT_LOCAL_SEARCH,
    )
    gain = answer.effects.simulated
    assert gain.gain_low_minutes > 0
    assert gain.gain_minutes == pytest.approx(
        answer.all_stop.rider_minutes - answer.design.rider_minutes
    )
    assert answer.verdict.kind == verdict_pb2.VERDICT_GAINS
    assert answer.verdict.cases[0].gain_minutes == pytest.approx(gain.gain_minutes)
    assert list(changes_tried(answer)) == [kinds.CHANGE_ALL_STOP, kinds.CHANGE_LIMITED]
    recommending.assert_can_be_driven(request, answer.design)


@pytest.mark.slow
def test_another_simulation_of_its_trips_and_blocks_finds_the_same_gain_and_run_times():
    request, answer = busy()
    gained, run_minutes = recommending.on_the_street(request, answer.design, runs=200)
    assert percent_gained(answer) > 2
    assert gained == pytest.approx(percent_gained(answer), abs=1.2)
    for line, side in product(answer.design.lines, (0, 1)):
        assert run_minutes[line.id, side] == pytest.approx(line.directions[side].run_minutes, abs=1)


def test_saved_time_becomes_trips():
    _, answer = busy()
    frequency = sum(1 / line.headway_minutes for line in answer.design.lines)
    assert frequency > 1.03 / answer.all_stop.lines[0].headway_minutes


def test_a_line_serves_the_same_places_both_ways():
    for line in busy()[1].design.lines:
        assert [stop[1:] for stop in line.outbound_stops[::-1]] == [
            stop[1:] for stop in line.inbound_stops
        ]


def test_those_who_gain_and_those_who_lose_add_up_to_the_gain():
    _, answer = busy()
    groups, gain = answer.recommendation.rider_groups, answer.effects.gain_minutes
    assert sum(group.riders * group.gain_minutes for group in groups) == pytest.approx(gain)
    assert min(group.gain_minutes for group in groups) < 0
    by_stop = sum(stop.riders * stop.gain_minutes for stop in answer.recommendation.stop_effects)
    assert by_stop == pytest.approx(2 * gain, rel=0.05)  # each rider has two stops


@pytest.mark.slow
def test_a_quiet_route_keeps_all_stop_service():
    answer = design(trunk(buses=4, through=20, others=80))
    assert answer.recommendation.change == kinds.CHANGE_ALL_STOP
    assert answer.verdict.kind == verdict_pb2.VERDICT_NO_GAIN
    assert answer.effects.gain_minutes == 0
    assert answer.design.trips


def test_good_lines_of_today_are_kept():
    request, found = trunk(), busy()[1].design
    request.route.today_lines.extend(found.lines)
    request.options.conditions.least_gain_share = 0.02
    answer = design(request)
    assert answer.recommendation.change == kinds.CHANGE_NONE
    assert answer.design.keeps_today
    assert answer.design.rider_minutes == answer.today.rider_minutes
    recommending.assert_can_be_driven(request, answer.design)


@pytest.mark.slow
def test_a_limited_that_loses_gives_way_to_all_stop_service():
    request = trunk(buses=6, through=20, others=300)
    rapid = routes.line(["o0", "o12"], ["i12", "i0"], 3, id="rapid")
    request.route.today_lines.extend([routes.local(request, 3), rapid])
    answer = design(request)
    assert answer.recommendation.change == kinds.CHANGE_ALL_STOP
    assert answer.effects.simulated_on_today.gain_low_minutes > 0


@pytest.mark.slow
def test_a_short_turn_is_found_where_the_riders_keep_to_one_end():
    request = trunk(through=0, others=100, halt=0.2)
    for direction in request.route.directions:
        for flow in direction.demand.od_matrix.flows:
            flow.passengers += 100 * (int(flow.origin[1:]) <= 4 >= int(flow.destination[1:]))
    request.route.turn_points.add(outbound_stop="o4", inbound_stop="i4")
    answer = design(request)
    assert answer.recommendation.change == kinds.CHANGE_SHORT_TURN
    assert answer.design.lines[1].outbound_stops[-1] == "o4"
    recommending.assert_can_be_driven(request, answer.design)


@pytest.mark.slow
def test_stops_are_closed_only_on_request_and_by_the_rules():
    request = closable()
    request.rules.must_serve.extend(["o3", "o4", "i9"])
    request.route.directions[1].timepoints.append("i2")
    for stop in request.route.directions[0].corridor.stops:
        stop.other_routes.append("44")
    answer = design(request)
    assert answer.recommendation.change == kinds.CHANGE_CLOSE_STOPS
    recommending.assert_closes_by_the_rules(request, answer)
    for stop in answer.recommendation.closed_stops:
        assert stop.other_routes == ([] if stop.inbound else ["44"])
    gained, _ = recommending.on_the_street(request, answer.design, runs=60)
    assert gained == pytest.approx(percent_gained(answer), abs=1.5)
    request.rules.max_stop_gap_meters = 390
    assert not design(request).recommendation.closed_stops
    request.rules.ClearField("max_stop_gap_meters")
    request.rules.may_close_stops = False
    assert list(changes_tried(design(request))) == [kinds.CHANGE_ALL_STOP]


def test_closing_needs_distances():
    request = closable()
    request.route.directions[0].corridor.stops[3].ClearField("latitude")
    request.route.directions[0].corridor.stops[3].ClearField("longitude")
    with pytest.raises(InvalidRequestError, match="may_close_stops"):
        design(request)


def test_rules_on_stops_and_headways_hold():
    request = trunk()
    request.rules.must_serve.extend(["o2", "i2"])
    request.rules.must_skip.extend(["o6", "i6"])
    request.rules.max_local_headway_minutes = 6
    answer = design(request)
    local, limited = changes_tried(answer)[kinds.CHANGE_LIMITED].design.lines
    assert local.headway_minutes <= 6
    assert {"o2", "o6"} & set(limited.outbound_stops) == {"o2"}
    assert {"i2", "i6"} & set(limited.inbound_stops) == {"i2"}


def test_a_headway_that_the_fleet_cannot_keep_gives_no_design_and_says_why():
    request = trunk(buses=4)
    request.rules.max_headway_minutes = 3
    answer = design(request)
    assert (answer.status, answer.HasField("design")) == (result_pb2.STATUS_UNKNOWN, False)
    assert codes(answer) == ["GAP_TOO_LONG"]
    assert "would need about 19 buses" in answer.warnings[0].message


def test_listed_lines_are_the_only_ones_tried():
    request = trunk()
    good = routes.line(["o0", "o6", "o12"], ["i12", "i6", "i0"], id="good")
    poor = routes.line(["o0", "o1", "o2", "o12"], ["i12", "i2", "i1", "i0"], id="poor")
    request.candidate_lines.extend([routes.local(request), poor, good])
    assert [line.id for line in design(request).design.lines] == ["local", "good"]


def test_several_types_of_bus_and_half_minutes():
    request = trunk(buses=20, through=900, others=500, runs=20)
    request.route.fleet[0].id = "standard"
    request.route.fleet.add(id="articulated", buses=14, places=120)
    answer = design(request)
    recommending.assert_can_be_driven(request, answer.design)
    assert any(trip.departure_minutes % 1 for trip in answer.design.trips)


def test_large_buses_go_to_the_line_that_needs_them():
    request = trunk(buses=8, through=1500, others=200, runs=20)
    request.route.fleet[0].id, request.route.fleet[0].places = "small", 30
    request.route.fleet.add(id="large", buses=12, places=120)
    answer = design(request)
    assert [line.bus_type for line in answer.design.lines] == ["small", "large"]
    recommending.assert_can_be_driven(request, answer.design)


def test_a_listed_line_that_leaves_riders_without_a_bus_is_not_tried():
    request = trunk(others=20)
    request.rules.all_stop_line = False
    request.candidate_lines.append(routes.line(["o0", "o6", "o12"], ["i12", "i6", "i0"]))
    assert list(changes_tried(design(request))) == [kinds.CHANGE_ALL_STOP]


@pytest.mark.slow
def test_a_simpler_change_that_is_too_small_does_not_hide_one_that_is_not():
    request = trunk()
    request.rules.may_close_stops = True
    shares = {kind: each.gain_share for kind, each in changes_tried(design(request)).items()}
    limited, closing = shares[kinds.CHANGE_LIMITED], shares[kinds.CHANGE_CLOSE_STOPS]
    assert limited + 0.005 < closing
    request.options.conditions.least_gain_share = (limited + closing) / 2
    assert design(request).recommendation.change == kinds.CHANGE_CLOSE_STOPS


@pytest.mark.parametrize(
    ("rules", "buses", "obstacle"),
    [
        ({}, 30, kinds.OBSTACLE_FLEET),
        ({"max_lines": 1}, 8, kinds.OBSTACLE_LINES),
        ({"must_serve": ["o3"]}, 8, kinds.OBSTACLE_STOPS),
        ({"max_headway_minutes": 6}, 8, kinds.OBSTACLE_HEADWAY),
    ],
)
def test_today_gives_way_if_it_breaks_the_fleet_or_a_rule(rules, buses, obstacle):
    request = trunk(runs=10)
    request.rules.MergeFrom(type(request.rules)(**rules))
    rapid = routes.line(["o0", "o6", "o12"], ["i12", "i6", "i0"], 8)
    request.route.today_lines.extend([routes.local(request, buses), rapid])
    answer = design(request)
    assert changes_tried(answer)[kinds.CHANGE_NONE].obstacle == obstacle
    assert "RULE_BROKEN" in codes(answer)
    assert not answer.design.keeps_today
    recommending.assert_can_be_driven(request, answer.design)


def test_all_stop_service_stays_a_choice_where_today_has_too_many_of_one_type():
    request = trunk(buses=8, runs=10)
    request.route.fleet[0].id, request.rules.max_lines = "old", 1
    request.route.fleet.add(id="new", buses=8)
    request.route.today_lines.append(routes.local(request, 16))
    assert design(request).recommendation.change == kinds.CHANGE_ALL_STOP


def test_todays_lines_count_towards_the_size_of_a_request():
    request = trunk(3, 1)
    for direction in request.route.directions:
        direction.corridor.period_minutes = 1440
    request.route.today_lines.append(routes.local(request, 2000))
    with pytest.raises(InvalidRequestError, match=r"route\.today_lines"):
        design(request)


def test_so_does_the_warm_up_that_a_rare_line_beside_a_frequent_one_needs():
    request = trunk(3, 1, through=0, others=0)
    for direction in request.route.directions:
        direction.corridor.stops[
            0 if direction.corridor.stops[0].id == "i2" else 1
        ].run_minutes = 1440
    request.route.turn_points.add(outbound_stop="o1", inbound_stop="i1")
    short = routes.line(["o0", "o1"], ["i1", "i0"], 40)
    request.route.today_lines.extend([routes.local(request, 1), short])
    with pytest.raises(InvalidRequestError, match="trips in a run with its warm-up"):
        design(request)


def test_what_it_does_not_read_is_named():
    request = trunk(5, 4, runs=10)
    request.options.sweep_fleet, request.options.relative_gap = True, 0.1
    request.rules.all_stop_line, request.rules.max_stop_gap_meters = False, 300
    request.riders.value_of_time_per_hour = 20
    assert codes(design(request)).count("NOT_READ") == 5


def test_progress_begins_with_all_stop_service_and_only_improves():
    events = []
    answer = design(trunk(), Control(on_event=lambda event: events.append(event.progress)))
    assert [len(event.best.lines) for event in events] == [1, 2]
    assert events[1].best.objective_minutes < events[0].best.objective_minutes
    assert answer.design == busy()[1].design


def small(seed):
    return trunk(5, 8, seed=seed, through=350, others=150, runs=200, halt=1 + seed / 2)


def minutes_of(request, lines):
    """As today's lines, they are timed and simulated in the runs that report any answer."""
    request = type(request).FromString(request.SerializeToString())
    request.route.today_lines.extend(lines)
    request.rules.max_lines = 1  # which leaves nothing to search
    return design(request).today.rider_minutes


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_on_a_small_route_it_is_within_noise_of_simulating_every_design(seed):
    request = small(seed)
    request.rules.same_stops_both_ways, request.options.conditions.least_gain_share = True, 0
    answer, (out, back) = design(request), (routes.ids(request, side) for side in (0, 1))
    minutes = [answer.all_stop.rider_minutes]
    for inner, buses in product(list(product((0, 1), repeat=3))[:-1], range(1, 8)):
        served = [1, *inner, 1]
        limited = routes.line(compress(out, served), compress(back, served[::-1]), buses)
        minutes.append(minutes_of(request, [routes.local(request, 8 - buses), limited]))
    assert min(minutes) < 0.98 * minutes[0]
    gain = answer.effects.simulated
    assert answer.design.rider_minutes <= min(minutes) + gain.gain_high_minutes - gain.gain_minutes


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 4))
def test_allowing_more_never_gives_less(seed):
    request, gains = trunk(9, 12, seed=seed, through=250 + 100 * seed), {}
    for lines, closing in product((1, 2, 3), (False, True)):
        request.rules.max_lines, request.rules.may_close_stops = lines, closing
        gains[lines, closing] = design(request).effects.simulated
    steps = [((lines, False), (lines, True)) for lines in (1, 2, 3)]
    steps += [((a, closing), (b, closing)) for a, b in pairwise((1, 2, 3)) for closing in (0, 1)]
    for less, more in steps:
        assert gains[more].gain_high_minutes >= gains[less].gain_minutes
    assert gains[3, True].gain_low_minutes > 0


@pytest.mark.slow
def test_one_request_gives_one_answer_on_any_number_of_cores(tmp_path):
    request = trunk()
    request.rules.may_close_stops = True
    (tmp_path / "route.json").write_text(proto_json.dump(request))
    here, cores = design(request), sorted(os.sched_getaffinity(0))
    for number, own in enumerate((cores[:1], cores)):
        code = f"import os, runpy; os.sched_setaffinity(0, {own}); "
        code += "runpy.run_module('limitedstop_service', run_name='__main__')"
        command = [sys.executable, "-c", code, "design", "route.json", "--json", "--preset=none"]
        environment = os.environ | {"PYTHONHASHSEED": str(number)}
        there = proto_json.parse(
            subprocess.check_output(command, cwd=tmp_path, env=environment, text=True), type(here)()
        )
        there.solve_time.CopyFrom(here.solve_time)
        assert there == here


@cases.needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("name", recommending.FLOORS)
def test_real_routes_reach_their_floors_and_never_lose_to_today(name):
    for closing, floor in zip((False, True), recommending.FLOORS[name], strict=True):
        if floor is not None:
            request = recommending.real(name, closing)
            answer = design(request)
            assert percent_gained(answer) >= floor
            assert answer.effects.gain_on_today_minutes >= 0
            recommending.assert_can_be_driven(request, answer.design)
        if closing and floor:
            recommending.assert_closes_by_the_rules(request, answer)


@cases.needs_shared
@pytest.mark.slow
def test_another_simulation_confirms_a_real_routes_closed_stops():
    request = recommending.real("muni_geary_pm", closing=True)
    answer = design(request)
    gained, run_minutes = recommending.on_the_street(request, answer.design, runs=30)
    assert gained == pytest.approx(percent_gained(answer), abs=1.2)
    for line, side in product(answer.design.lines, (0, 1)):
        assert run_minutes[line.id, side] < line.directions[side].run_minutes + 1.5
