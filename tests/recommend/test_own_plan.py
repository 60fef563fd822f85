"""`Design` with a plan of the caller's own."""

import json

import pytest

from limitedstop.errors import InvalidRequestError
from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1 import recommendation_pb2 as kinds
from limitedstop.v1.verdict_pb2 import VERDICT_NO_GAIN
from limitedstop_service.api import proto_json
from limitedstop_service.planner import Planner
from limitedstop_service.report.advice import Advice
from tests.support import days, recommending, routes

design = Planner().design


def with_plan(request, limited=(), buses=(8, 8), closed=()):
    """A local, and a limited at these places of a `recommending.trunk`."""
    own = pb.DesignRequest()
    own.CopyFrom(request)
    own.plan.lines.append(routes.local(request, buses[0]))
    if limited:
        out, back = [f"o{n}" for n in limited], [f"i{n}" for n in reversed(limited)]
        own.plan.lines.append(routes.line(out, back, buses[1], id="X"))
    own.plan.closed_outbound_stops.extend(f"o{n}" for n in closed)
    own.plan.closed_inbound_stops.extend(f"i{n}" for n in closed)
    return own


def messages(answer, code):
    return [warning.message for warning in answer.warnings if warning.code == code]


def test_the_searchs_plan_gives_the_searchs_design_again():
    request = recommending.trunk(through=900)
    request.rules.may_close_stops = True
    found = design(request)
    assert len(found.design.lines) == 2
    assert not found.recommendation.own_plan
    request.plan.CopyFrom(found.recommendation.plan)
    again = design(request)
    assert again.recommendation.own_plan
    assert again.recommendation.plan == found.recommendation.plan
    gain = found.effects.simulated
    assert gain.gain_low_minutes < again.effects.simulated.gain_minutes < gain.gain_high_minutes
    recommending.assert_can_be_driven(request, again.design)


def test_a_plan_that_loses_is_still_the_design_and_the_second_simulation_agrees():
    request = with_plan(recommending.trunk(), limited=(0, 1, 12), buses=(5, 11))
    answer = design(request)
    assert [(line.id, line.buses) for line in answer.design.lines] == [("local", 5), ("X", 11)]
    assert list(answer.design.lines[1].outbound_stops) == ["o0", "o1", "o12"]
    assert answer.verdict.kind == VERDICT_NO_GAIN
    on_the_street, _ = recommending.on_the_street(request, answer.design, runs=40)
    assert recommending.percent_gained(answer) < -5
    assert recommending.percent_gained(answer) == pytest.approx(on_the_street, abs=2.5)


def test_a_plan_without_lines_is_today_and_is_not_held_against_all_stop_service():
    request = recommending.trunk()
    request.route.today_lines.extend(with_plan(request, limited=(0, 6, 12)).plan.lines)
    request.plan.SetInParent()
    answer = design(request)
    assert answer.design.keeps_today
    assert not answer.HasField("all_stop")
    assert not answer.effects.HasField("simulated")
    assert [line.buses for line in answer.recommendation.plan.lines] == [8, 8]


def test_closed_stops_need_no_rule_and_may_be_left_out_of_the_lines():
    request = with_plan(recommending.trunk(), buses=(16,), closed=(3,))
    listed = design(request)
    assert [stop.id for stop in listed.recommendation.closed_stops] == ["o3", "i3"]
    request.plan.lines[0].outbound_stops.remove("o3")
    request.plan.lines[0].inbound_stops.remove("i3")
    assert design(request).design == listed.design


def test_broken_rules_are_warnings():
    request = with_plan(recommending.trunk(), limited=(0, 6, 12), closed=(3, 4, 5))
    request.rules.must_serve.append("o2")
    request.rules.must_stay_open.append("i4")
    request.rules.max_headway_minutes = 2
    answer = design(request)
    said = " ".join(messages(answer, "RULE_BROKEN"))
    for text in ('"X" breaks a rule', "Stop 4 is closed", "gap of over 500 m", "longer gaps"):
        assert text in said
    assert not answer.design.feasible


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        ({"buses": (17,)}, "17 buses, and the fleet has 16"),
        ({"buses": (16,), "closed": (0,)}, 'trips start or end at "o0"'),
        ({"buses": (16,), "closed": (2, 3, 4, 5)}, "at most 3 stops in a row"),
        ({"buses": (16,), "closed": (99,)}, "o99"),
        ({"limited": (1, 12)}, "turn points"),
    ],
)
def test_refusals(plan, cause):
    with pytest.raises(InvalidRequestError, match=cause):
        design(with_plan(recommending.trunk(), **plan))


def test_a_plan_whose_buses_cannot_keep_up_is_refused_before_it_is_simulated():
    request = recommending.trunk(buses=600, through=40_000, others=20_000, runs=4)
    request.route.fleet[0].places = 1e6
    with pytest.raises(InvalidRequestError, match="cannot keep up"):
        design(with_plan(request, buses=(1,)))


def test_a_plan_that_closes_stops_has_an_answer_whatever_the_time():
    request = with_plan(recommending.trunk(), buses=(16,), closed=(3,))
    request.options.time_limit.FromNanoseconds(1000)
    answer = design(request)
    assert answer.cut_short
    assert "o3" not in answer.design.lines[0].outbound_stops


def test_a_plan_must_leave_every_rider_a_way_if_only_with_a_transfer():
    request = with_plan(recommending.trunk(), limited=(0, 6, 12))
    del request.plan.lines[0]
    with pytest.raises(InvalidRequestError, match="riders have no way"):
        design(request)
    request.route.turn_points.add(outbound_stop="o6", inbound_stop="i6")
    del request.plan.lines[0]
    for half in (range(7), range(6, 13)):
        out, back = [f"o{n}" for n in half], [f"i{n}" for n in reversed(half)]
        request.plan.lines.append(routes.line(out, back, 8))
    assert design(request).effects.simulated_service.transfers > 0


def test_todays_lines_on_too_many_buses_become_a_plan_on_the_fleet():
    request = recommending.trunk()
    request.route.today_lines.extend(with_plan(request, (0, 6, 12), buses=(10, 10)).plan.lines)
    request.plan.SetInParent()
    request.plan.CopyFrom(design(request).recommendation.plan)
    assert design(request).design.buses == 16


def test_todays_service_does_not_depend_on_the_plans_fleet():
    minutes = []
    for buses in (16, 32):
        request = recommending.trunk(buses=buses, through=900)
        request.route.today_lines.append(routes.local(request, 16))
        minutes.append(design(with_plan(request, buses=(buses,))).today.rider_minutes)
    assert minutes[1] == pytest.approx(minutes[0], rel=0.01)


def test_a_plan_that_only_adds_trips_says_so():
    request = recommending.trunk(buses=24)
    request.route.today_lines.append(routes.local(request, 16))
    request = with_plan(request, buses=(24,))
    assert "run them more often" in Advice(request, design(request)).headline


def test_all_stop_service_by_another_name_is_no_changed_plan():
    request = with_plan(recommending.trunk(), buses=(16,))
    request.plan.lines[0].id = "mine"
    assert messages(design(request), "PLAN_CHANGED") == []


def test_closing_a_timepoint_is_warned_of():
    request = with_plan(recommending.trunk(), buses=(16,), closed=(3,))
    request.route.directions[0].timepoints.append("o3")
    assert messages(design(request), "RULE_BROKEN") == ["Stop 3 is closed, but must stay"]


@pytest.mark.slow
def test_a_day_runs_every_line_of_a_plan_or_says_that_it_had_no_time(tmp_path):
    agency = days.Agency(tmp_path)
    agency.route("1", days.BUSY)
    request = days.request_of(agency.with_blocks())
    for name, places in (("1", range(13)), ("A", (0, 1, 12)), ("B", (0, 12))):
        out, back = [f"r0n{n}" for n in places], [f"r0s{n}" for n in reversed(places)]
        request.plan.lines.append(routes.line(out, back, 5, id=name))
    assert {trip.line for trip in design(request).design.schedule.trips} == {"1", "A", "B"}
    request.options.time_limit.FromNanoseconds(1000)
    assert "the plan was not judged" in messages(design(request), "NOTHING_FOUND_IN_TIME")[0]


def test_a_plan_needs_the_simulation():
    request = with_plan(recommending.trunk(), buses=(16,))
    request.options.ClearField("objective")
    with pytest.raises(InvalidRequestError, match="OBJECTIVE_SIMULATED"):
        design(request)


def test_a_stop_that_must_stay_open_can_still_be_skipped():
    request = recommending.trunk(through=900)
    request.rules.may_close_stops = True
    closed = [stop.id for stop in design(request).recommendation.closed_stops]
    assert closed
    request.rules.must_stay_open.extend(closed)
    answer = design(request)
    assert not {stop.id for stop in answer.recommendation.closed_stops} & set(closed)
    assert not set(closed) <= set(answer.design.lines[1].outbound_stops)


def test_each_stops_estimate_has_the_sign_and_size_of_the_simulated_change():
    request = with_plan(recommending.trunk(through=900, runs=200), limited=(0, 3, 6, 12))
    request.options.estimate_stop_changes = True
    before = design(request)
    changes = {(c.line, c.outbound_stop): c for c in before.recommendation.stop_changes}
    assert len(changes) == 2 * 11
    hub = changes["X", "o6"]
    assert (hub.inbound_stop, hub.adds_calls) == ("i6", False)
    assert changes["X", "o5"].adds_calls
    after = design(with_plan(recommending.trunk(through=900, runs=200), limited=(0, 3, 12)))
    simulated = after.effects.gain_minutes - before.effects.gain_minutes
    assert simulated < 0
    assert hub.gain_minutes == pytest.approx(simulated, rel=0.5)


def test_a_first_figure_has_only_the_central_case():
    request = with_plan(recommending.trunk(through=900), limited=(0, 6, 12))
    request.options.conditions.preset = "PRESET_TYPICAL"
    full = design(request)
    request.options.shortcuts.central_case_only = True
    first = design(request)
    assert len(full.verdict.cases) > 1
    assert list(first.verdict.cases) == [full.verdict.cases[0]]
    assert (first.verdict.kind, first.cut_short) == (0, 0)


@pytest.mark.slow
def test_a_whole_day_takes_a_plans_lines_and_closed_stops(tmp_path):
    agency = days.Agency(tmp_path)
    agency.route("1", days.BUSY)
    request = days.request_of(agency.with_blocks())
    request.plan.SetInParent()
    request.options.estimate_stop_changes = True
    today = design(request)
    assert today.design.keeps_today
    change = next(each for each in today.recommendation.stop_changes if not each.line)
    request.plan.CopyFrom(today.recommendation.plan)
    request.plan.closed_outbound_stops.append(change.outbound_stop)
    answer = design(request)
    assert answer.recommendation.change == kinds.CHANGE_CLOSE_STOPS
    outbound = [trip for trip in answer.design.schedule.trips if not trip.inbound]
    assert outbound
    assert not any(change.outbound_stop in trip.stops for trip in outbound)
    assert answer.design.buses <= today.design.buses


def test_schedule_judges_a_requests_plan(cli, tmp_path):
    request = with_plan(recommending.trunk(), limited=(0, 1, 12), buses=(5, 11))
    (tmp_path / "plan.json").write_text(proto_json.dump(request))
    status, output, _ = cli("schedule", tmp_path / "plan.json", "-o", tmp_path / "out")
    assert status == 0
    assert "The plan is to run a limited" in output
    assert "riders lose" in " ".join(output.split())
    assert "recommended" not in output
    assert json.loads((tmp_path / "out/answer.json").read_text())["recommendation"]["ownPlan"]
    assert "Nothing was searched" in (tmp_path / "out/report.html").read_text()
