"""The searches for lines, against brute force, the rules and the references."""

import math
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest

from limitedstop.v1 import result_pb2
from limitedstop.v1.planner_pb2 import DesignRequest
from limitedstop_service.api import proto_json
from limitedstop_service.api.design import design
from limitedstop_service.api.design_job import DesignJob
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.lines import read_lines
from limitedstop_service.design import check, pipeline
from tests.support import cases, routes
from tests.support.routes import COMMON_LINES, LOGIT, MODELS, TIMETABLE, evaluated, line


def least_minutes(request, sets):
    """Over every way to give the sets of lines their buses."""
    least, fleet = math.inf, request.route.fleet[0].buses
    route = DesignJob.of(request, None, "").problem
    for messages in sets:
        lines = read_lines(
            [line(x.outbound_stops, x.inbound_stops, 1) for x in messages], route, "", 9, Findings()
        )
        for buses in product(range(1, fleet + 1), repeat=len(lines)):
            # In a timetable a spare bus can stand idle, so it never does harm.
            if sum(buses) == fleet or (sum(buses) < fleet and request.riders.model != TIMETABLE):
                own = [replace(x, buses=n) for x, n in zip(lines, buses, strict=True)]
                found = pipeline.as_given(route, own).design
                least = min(least, found.objective if found.is_feasible else math.inf)
    return least


def every_line(request):
    def patterns(stops):
        inner = (c for n in range(len(stops) - 1) for c in combinations(stops[1:-1], n))
        return [[], *([stops[0], *kept, stops[-1]] for kept in inner)]

    sides = (patterns(routes.ids(request, side)) for side in (0, 1))
    return [line(out, back) for out, back in product(*sides) if out or back]


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(4))
def test_free_search_equals_brute_force(seed, model):
    request = routes.random_request(seed, 4, 6, model)
    local = routes.local(request)
    least = least_minutes(request, [[local], *([local, other] for other in every_line(request))])
    answer = design(request)
    assert (answer.status, answer.bound_minutes) == (result_pb2.STATUS_FEASIBLE, 0)
    assert answer.design.objective_minutes <= least * (1 + 1e-5)
    if model != TIMETABLE:  # whose departures are no finite set, so that the search can do better
        assert answer.design.objective_minutes == pytest.approx(least)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_no_grid_of_departures_beats_a_timetable(seed):
    """Two lines with one trip each in a cycle, replayed by other code."""
    request = routes.random_request(seed, 5, 8, TIMETABLE)
    lines = [routes.local(request, 4), line(["o0", "o4"], ["i0", "i4"], 4)]
    found = evaluated(request, lines).design
    ours = found.rider_minutes
    out, back = ([x.directions[side].run_minutes * 1.1 for x in found.lines] for side in (0, 1))
    cycle = (out[0] + back[0]) / 4
    for each in found.lines:
        each.headway_minutes = cycle
    for phase, pause in product(np.linspace(0.01, 0.99, 20) * cycle, np.linspace(0, 1, 20)):
        del found.trips[:]
        turn = phase + out[1] + pause * (4 * cycle - out[1] - back[1])
        for (number, inbound), time in zip(
            product((0, 1), (0, 1)), (0, out[0], phase, turn), strict=True
        ):
            found.trips.add(
                line=found.lines[number].id, inbound=inbound, departure_minutes=time % cycle
            )
        assert ours <= routes.replayed_minutes(request, found) * (1 + 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("model", [COMMON_LINES, LOGIT])
@pytest.mark.parametrize("seed", range(6))
def test_the_proof_among_listed_lines_equals_brute_force(seed, model):
    request = routes.random_request(seed, 7, 8, model, turns=[3])
    request.rules.max_lines, request.riders.walking = 3, seed == 5
    if seed % 2:  # buses so small that the loads decide
        peak = max(max(s.loads) for s in design(request).all_stop.lines[0].directions)
        request.route.fleet[0].places = 1.03 * peak
    if seed == 4:
        request.route.fleet[0].cost_per_hour, request.riders.value_of_time_per_hour = 30, 20
    local, others = routes.local(request), list(routes.random_lines(request, 4, seed))
    request.candidate_lines.extend([local, *others])
    least = least_minutes(request, ([local, *c] for n in range(3) for c in combinations(others, n)))
    answer = design(request)
    assert answer.status == result_pb2.STATUS_OPTIMAL
    assert answer.design.objective_minutes == pytest.approx(least, rel=1e-6)
    assert least * (1 - 2e-6) <= answer.bound_minutes <= least * (1 + 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_the_rules_and_the_places_hold(model):
    request = routes.random_request(3, 16, 40, model, turns=[5, 11])
    free = design(request)
    skipped = sorted(set(routes.ids(request, 0)[1:5]) - set(free.design.lines[-1].outbound_stops))
    rules, peak = request.rules, max(max(s.loads) for s in free.all_stop.lines[0].directions)
    request.route.fleet[0].places = 1.1 * peak
    rules.max_lines, rules.max_local_headway_minutes, rules.same_stops_both_ways = 3, 8, True
    rules.must_serve.extend(skipped[:1])
    rules.must_skip.append("i7")
    answer = design(request).design
    assert answer.feasible
    assert answer.lines[0].headway_minutes <= 8
    assert list(answer.lines[0].outbound_stops) == routes.ids(request, 0)
    assert 1 < len(answer.lines) <= 3
    for each in answer.lines[1:]:
        assert [f"i{15 - int(s[1:])}" for s in each.outbound_stops][::-1] == list(
            each.inbound_stops
        )
        assert "i7" not in each.inbound_stops
        assert each.outbound_stops[0] != "o0" or set(skipped[:1]) <= set(each.outbound_stops)
    assert max(max(s.loads) for x in answer.lines for s in x.directions) <= 1.1 * peak * (1 + 1e-8)
    routes.assert_blocks_fit(request, answer)
    assert evaluated(request, answer.lines).design.rider_minutes == pytest.approx(
        answer.rider_minutes, rel=2e-3 if model == TIMETABLE else 1e-12
    )


def objectives_by_most_lines(request, counts):
    for count in counts:
        request.rules.max_lines = count
        answer = design(request)
        assert answer.limit in (result_pb2.LIMIT_LOCAL_SEARCH, result_pb2.LIMIT_UNSPECIFIED)
        yield answer.design.objective_minutes


@pytest.mark.slow
def test_the_example_is_no_worse_with_three_lines_than_with_two():
    request = proto_json.parse((cases.ROOT / "examples/route.json").read_text(), DesignRequest())
    request.riders.model, request.options.time_limit.seconds = TIMETABLE, 500
    two, three = objectives_by_most_lines(request, (2, 3))
    assert three <= two


@pytest.mark.series(quick=1)
@pytest.mark.parametrize("seed", range(1, 9))
def test_allowing_more_lines_never_gives_a_worse_design(seed):
    request = routes.random_request(seed, 6, 14, [TIMETABLE, TIMETABLE, LOGIT][seed % 3], [2])
    request.rules.all_stop_line = seed % 4 != 3
    if seed % 2:
        request.candidate_lines.extend([routes.local(request), *routes.random_lines(request, 5, 1)])
    objectives = list(objectives_by_most_lines(request, (1, 2, 3, 4)))
    assert objectives == sorted(objectives, reverse=True)


@pytest.mark.series(quick=1)
@pytest.mark.parametrize("seed", ["sample", *range(12)])
def test_its_own_lines_sent_back_are_timed_no_better(seed):
    if seed == "sample":
        request = cases.service_sample("design-and-evaluate-differ", DesignRequest)
    else:
        request = routes.random_request(seed, 5, 9, TIMETABLE, turns=[2])
        request.rules.max_lines = 3
        if seed % 2:
            request.candidate_lines.extend(routes.random_lines(request, 4, seed))
    found = design(request).design
    assert found.objective_minutes <= evaluated(request, found.lines).design.objective_minutes


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("walking_is_free", [False, True])
def test_riders_who_lose_no_time_get_all_stop_service(model, walking_is_free):
    request = cases.service_sample("design-no-riders-500", DesignRequest)
    request.riders.model = model
    if walking_is_free:
        request.route.directions[0].demand.od_matrix.flows.add(
            origin="A", destination="B", passengers=5
        )
        request.riders.walking, request.riders.walk_weight = True, 0
        for side in request.route.directions:
            side.walk_minutes.extend([1, 1])
    answer = design(request)
    assert [each.id for each in answer.design.lines] == ["local"]
    assert answer.effects.gain_minutes == answer.design.rider_minutes == 0


@pytest.mark.slow
def test_a_peak_direction_gets_buses_that_run_back_empty():
    request = routes.random_request(1, 10, 20, COMMON_LINES)
    del request.route.directions[1].demand.od_matrix.flows[:]
    answer = design(request).design
    assert any(len(each.inbound_stops) in (0, 2) for each in answer.lines)
    routes.assert_blocks_fit(request, answer)


@pytest.mark.slow
def test_each_type_of_bus_is_used_within_its_number():
    request = routes.random_request(2, 10, 12, COMMON_LINES)
    request.route.fleet[0].id = "large"
    request.route.fleet.add(id="small", buses=8, places=500)
    answer = design(request)
    assert {each.bus_type: each.buses for each in answer.design.lines} == {"large": 12, "small": 8}
    assert answer.all_stop.buses == 20


@pytest.mark.slow
def test_too_few_places_are_proven_only_of_listed_lines():
    request = routes.random_request(0, 6, 4, COMMON_LINES, places=0.1)
    answer = design(request)
    assert (answer.status, answer.HasField("design")) == (result_pb2.STATUS_UNKNOWN, False)
    assert "BUS_OVERLOADED" in [warning.code for warning in answer.warnings]
    request.candidate_lines.append(routes.local(request))
    assert design(request).status == result_pb2.STATUS_INFEASIBLE


@pytest.mark.slow
def test_a_sweep_gives_the_next_bus_and_the_fewest():
    request = routes.random_request(4, 14, 40, COMMON_LINES)
    request.options.sweep_fleet = True
    answer = design(request)
    sweep, level = answer.fleet_sweep, answer.all_stop.rider_minutes
    minutes = {size.buses: size.design.rider_minutes for size in sweep.sizes}
    assert sweep.next_bus_minutes == pytest.approx(minutes[40] - minutes[41])
    assert sweep.fewest_buses < 40
    assert minutes[sweep.fewest_buses] <= level
    assert minutes.get(sweep.fewest_buses - 1, math.inf) > level or min(minutes) == 1
    for size in sweep.sizes[::5]:
        assert size.design.buses <= size.buses
        assert evaluated(request, size.design.lines).design.rider_minutes == pytest.approx(
            minutes[size.buses]
        )


@pytest.mark.slow
def test_cbc_refuses_a_wrong_figure(monkeypatch):
    confirm = check.confirm_with_cbc

    def with_a_slip(route, found, budget):
        confirm(
            route,
            replace(
                found,
                rider_minutes=found.rider_minutes * 0.999,
                costs=tuple(c * 0.999 for c in found.costs),
            ),
            budget,
        )

    monkeypatch.setattr(check, "confirm_with_cbc", with_a_slip)
    with pytest.raises(Exception, match="CBC"):
        design(routes.random_request(0, 8, 10, COMMON_LINES))


@pytest.mark.slow
def test_without_noise_the_simulation_gives_the_timetables_gain():
    request = routes.random_request(1, 10, 16, TIMETABLE)
    for side in request.route.directions:
        side.corridor.period_minutes = 600
    conditions = request.options.conditions
    conditions.stops_only_for_riders, conditions.runs = False, 400
    conditions.boarding_seconds = conditions.alighting_seconds = 0
    conditions.run_time_variation = conditions.dispatch_variation_minutes = 0
    effects = design(request).effects
    assert effects.simulated.gain_low_minutes > 0
    assert effects.simulated.gain_minutes == pytest.approx(effects.gain_minutes, rel=0.05)


@pytest.mark.slow
@cases.needs_shared
@pytest.mark.parametrize("path", routes.SHARED, ids=lambda path: path.stem)
def test_free_search_reaches_the_references(path):
    request, expected = routes.shared(path)
    request.options.time_limit.seconds = 500
    found = design(request).design
    assert found.feasible
    assert found.rider_minutes <= expected["commonLines"]["riderMinutes"] + 0.01
    routes.assert_blocks_fit(request, found)
    if reference := expected.get("timetable"):
        request.riders.model = TIMETABLE
        answer = design(request)
        assert answer.all_stop.rider_minutes == pytest.approx(reference["allStopMinutes"], abs=0.01)
        assert answer.effects.gain_minutes >= 0.9 * reference["gainMinutes"]
        routes.assert_blocks_fit(request, answer.design)
        replayed = routes.replayed_minutes(request, answer.design)
        assert answer.design.rider_minutes == pytest.approx(replayed)


@pytest.mark.series(quick=3)
@pytest.mark.parametrize("seed", range(45))
def test_any_mix_of_features_gives_a_design_that_holds(seed):
    """Under common lines, CBC checks each of them too."""
    rng = np.random.default_rng(seed)
    request = routes.random_request(seed, 6, int(rng.choice([1, 5, 60])), MODELS[seed % 3], [2])
    riders, rules, route = request.riders, request.rules, request.route
    riders.walking, rules.all_stop_line, rules.same_stops_both_ways = (rng.random(3) < 0.5).tolist()
    riders.wait_weight, rules.max_lines = rng.choice([0, 1, 100]), rng.integers(1, 4)
    request.options.sweep_fleet, request.options.conditions.runs = seed % 4 == 0, 4
    scale = rng.choice([0, 1e-6, 1, 100])
    for flow in route.directions[seed % 2].demand.od_matrix.flows:
        flow.passengers *= scale
    route.fleet[0].id, route.fleet[0].places = "large", 1e6
    if rng.random() < 0.4:
        route.fleet.add(id="small", buses=3, places=40, cost_per_hour=10)
        route.fleet[0].cost_per_hour, riders.value_of_time_per_hour = 50, 15
    if rng.random() < 0.4:
        route.other_routes.add(stops=["o1", "o3", "o5"], run_minutes=[3, 2], headway_minutes=7)
    if rng.random() < 0.4:
        route.today_lines.extend([routes.local(request, 2), *routes.random_lines(request, 1, seed)])
    if rng.random() < 0.3:
        request.candidate_lines.extend([routes.local(request), *routes.random_lines(request, 3, 1)])
    answer = design(request)
    assert answer.design.feasible
    assert len(answer.design.lines) <= rules.max_lines
    if answer.all_stop.feasible and not request.candidate_lines:
        assert answer.design.objective_minutes <= answer.all_stop.objective_minutes * (1 + 1e-9)
    routes.assert_blocks_fit(request, answer.design)
