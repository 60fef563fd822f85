import itertools
import json
import math

import numpy as np
import pytest
from google.protobuf import json_format

from limitedstop import build_request
from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1 import result_pb2 as result
from limitedstop_service.api import proto_json
from limitedstop_service.api.errors import InvalidRequestError
from limitedstop_service.api.evaluate import evaluate
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.problem import read_problem
from limitedstop_service.api.solve import solve
from limitedstop_service.api.sweep import sweep
from limitedstop_service.examples import hand_checked_request, known_examples, synthetic_request
from limitedstop_service.model.budget import Budget
from limitedstop_service.report.figures import reason
from tests.support import cases, oracle

approx = pytest.approx


def evaluated(request, trips, **stops):
    plan = {"limited_trips": trips, **stops}
    return evaluate(pb.EvaluateRequest(problem=request.problem, plan=plan))


def swept(request, parameter, values):
    parameter = f"SWEEP_PARAMETER_{parameter}"
    asked = pb.SweepRequest(problem=request.problem, parameter=parameter, values=values)
    return list(sweep(asked))


def test_every_figure_of_the_corridor_that_can_be_checked_by_hand():
    request = hand_checked_request()
    request.options.include_pair_shares = True
    plan = solve(request).plan
    assert (plan.limited_trips, plan.local_trips, plan.skipped_stops) == (1, 1, ["B"])
    assert plan.welfare_minutes == approx(80)
    assert plan.welfare.in_vehicle_saving_minutes == approx(100)
    assert plan.welfare.local_wait_cost_minutes == approx(20)
    assert plan.welfare.total_travel_minutes == approx(100 * (5 + 5) + 4 * (1.5 + 5))
    assert plan.ridership.covered_share == approx(100 / 104)
    assert plan.ridership.limited_share == approx(50 / 104)
    changes = plan.travel_time_changes
    assert [(c.change_minutes, c.riders) for c in changes.distribution] == [(-1, 100), (5, 4)]
    assert changes.worse_off_share == approx(4 / 104)
    loads = [(x.today_per_bus, x.local_per_bus, x.limited_per_bus) for x in plan.links]
    assert loads == [(50, 50, 50), (52, 54, 50)]
    service = plan.service
    assert (service.limited_run_minutes, service.bus_minutes_saved) == (3, 2)
    assert (service.today_headway_minutes, service.local_headway_minutes) == (10, 20)
    # Without A or C the limited carries too few, and the local's 80 places do not suffice.
    assert [stop.HasField("flip_cost_minutes") for stop in plan.stops] == [False, True, False]
    assert plan.stops[1].flip_cost_minutes == approx(80)
    assert [(pair.origin, pair.limited_share) for pair in plan.pair_shares] == [
        ("A", 0.5),
        ("B", 0),
    ]
    assert not plan.capacity_binds


def test_the_papers_extra_wait():
    plan = evaluated(cases.own("like_route_a_35"), 13, skipped_stops=["s5"]).plan
    assert plan.service.local_extra_wait_minutes == approx(2.95, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("fullness", [0.6, 0.99])
def test_figures_add_up_and_evaluate_repeats_them(fullness):
    request = synthetic_request(30, seed=6, fullness=fullness, dwell_spread=0.7)
    request.problem.parameters.wait_weight = 0.4
    response = solve(request)
    plan, parts = response.plan, response.plan.welfare
    costs = parts.local_wait_cost_minutes + parts.hold_out_wait_cost_minutes
    assert parts.hold_out_wait_cost_minutes > 0
    assert parts.in_vehicle_saving_minutes - costs == approx(plan.welfare_minutes)
    assert max(max(x.local_per_bus, x.limited_per_bus) for x in plan.links) <= 80 + 1e-6
    assert plan.capacity_binds == (fullness > 0.9)
    assert plan.capacity_binds == any(w.code == "CAPACITY_BINDS" for w in response.warnings)
    assert evaluate(pb.EvaluateRequest(problem=request.problem, plan=plan)).plan == plan
    assert cases.without_times(solve(request)) == cases.without_times(response)
    for stop in plan.stops:
        flipped = evaluated(
            request, plan.limited_trips, served_stops={*plan.served_stops} ^ {stop.id}
        )
        assert flipped.feasible == stop.HasField("flip_cost_minutes")
        if flipped.feasible:
            assert flipped.plan.welfare_minutes == approx(
                plan.welfare_minutes - stop.flip_cost_minutes
            )


def test_riders_who_save_nothing_keep_the_natural_share():
    request = cases.own("like_route_a_35")
    request.options.include_pair_shares = True
    plan = solve(request).plan
    shares = [p.limited_share for p in plan.pair_shares if p.served and p.saving_minutes == 0]
    assert shares == approx([15 / 24] * len(shares))
    assert shares


def test_evaluate_names_overloaded_links_and_broken_rules():
    request = hand_checked_request()
    request.problem.rules.must_serve.append("A")
    answer = evaluated(request, 1, skipped_stops=["A"])
    assert not answer.feasible
    assert [(o.from_stop, o.local_per_bus) for o in answer.overloads] == [("A", 100), ("B", 102)]
    assert [warning.code for warning in answer.warnings] == ["RULE_BROKEN"]
    with pytest.raises(InvalidRequestError, match='"C" must be in exactly one'):
        evaluated(request, 1, served_stops=["A", "B"], skipped_stops=["B"])


def test_rules_can_force_a_loss_or_leave_no_plan():
    request = hand_checked_request()
    request.problem.rules.must_skip.append("A")
    assert solve(request).plan.limited_trips == 0
    request.problem.rules.min_limited_trips = 1
    answer = solve(request)
    assert (answer.status, answer.HasField("plan")) == (result.STATUS_INFEASIBLE, False)
    request.problem.corridor.bus_capacity = 200
    assert solve(request).plan.welfare_minutes == approx(-500)


@pytest.mark.parametrize("method", [result.METHOD_EXACT, result.METHOD_MIP])
def test_either_method_takes_a_bypass(method):
    request = hand_checked_request()
    request.options.method = method
    request.problem.corridor.express_savings.add(from_stop="A", to_stop="C", saving_minutes=4)
    answer = solve(request)
    assert (answer.method, answer.status) == (method, result.STATUS_OPTIMAL)
    assert answer.plan.welfare_minutes == approx(50 * 4 - 20)


def test_quiet_stops_are_warned_of_or_discounted():
    request = build_request(
        stops="ABC", flows=[("A", "C", 500), ("B", "C", 1)], trips=12, period_minutes=60
    )
    assert "QUIET_STOPS" in {warning.code for warning in solve(request).warnings}
    request.problem.parameters.dwell_from_demand = True
    answer = solve(request)
    assert answer.plan.stops[1].dwell_minutes == approx(0.5 * (1 - math.exp(-1 / 12)))
    assert "QUIET_STOPS" not in {warning.code for warning in answer.warnings}


def test_sweeps_show_the_papers_findings():
    def welfares(parameter, values):
        answers = swept(cases.own("like_route_a_35"), parameter, values)
        return np.array([answer.result.plan.welfare_minutes for answer in answers])

    by_dwell = welfares("DWELL_MINUTES", [seconds / 60 for seconds in (10, 20, 30, 40, 50)])
    assert (np.diff(by_dwell) > 0).all()
    assert (np.diff(by_dwell, 2) > 0).all()
    assert (np.diff(welfares("WAIT_WEIGHT", [0.25, 0.5, 1, 2, 4])) < 0).all()
    by_elasticity = welfares("TRAVEL_TIME_ELASTICITY", [-0.7, -0.5, -0.3])
    assert 0 < np.ptp(by_elasticity) < 0.1 * by_elasticity[1]


def test_a_sweep_goes_on_past_a_value_that_overloads_today():
    answers = swept(hand_checked_request(), "DEMAND_SCALE", [10, 0.5])
    assert [error.code for error in answers[0].errors] == ["OVERLOADED_TODAY"]
    assert answers[1].result.plan.welfare_minutes == approx(40)
    with pytest.raises(InvalidRequestError, match=r"values\[1\]"):
        swept(hand_checked_request(), "WAIT_WEIGHT", [1, -1])


@pytest.mark.slow
@pytest.mark.parametrize("name", known_examples())
def test_known_examples_state_what_brute_force_finds(name):
    example = known_examples()[name]
    problem = read_problem(example.request.problem, Findings())
    plan = solve(example.request).plan
    assert plan.limited_trips == example.limited_trips
    assert plan.welfare_minutes == approx(example.welfare_minutes, abs=1e-3)
    assert max(oracle.welfare_by_trips(problem).values()) == approx(
        example.welfare_minutes, abs=1e-3
    )


@pytest.mark.parametrize("folder", sorted(cases.OWN.parent.glob("release-*")), ids=lambda f: f.name)
def test_files_stored_with_a_release_open_whole(folder):
    for name, kind in (("request", pb.SolveRequest), ("response", pb.SolveResponse)):
        text = (folder / f"{name}.json").read_text()
        assert json_format.MessageToDict(proto_json.parse(text, kind())) == json.loads(text)
    stored = proto_json.parse((folder / "response.json").read_text(), pb.SolveResponse())
    again = solve(cases.load(folder / "request.json"))
    assert again.plan.welfare_minutes == approx(stored.plan.welfare_minutes)


def test_flips_that_time_left_unvalued_are_marked_and_not_taken_for_overloads(monkeypatch):
    request, looks = synthetic_request(20, seed=1, variability=1.6), itertools.count()
    whole = solve(request)
    monkeypatch.setattr(Budget, "is_overrun", lambda _: next(looks) >= 5)
    hurried = solve(request)
    assert list(hurried.plan.stops[:5]) == list(whole.plan.stops[:5])
    assert [stop.flip_not_valued for stop in hurried.plan.stops] == [False] * 5 + [True] * 15
    assert "no time" in reason(hurried.plan.stops[5])
    codes = [{warning.code for warning in answer.warnings} for answer in (hurried, whole)]
    assert codes[0] - codes[1] == {"FLIPS_NOT_VALUED"}
