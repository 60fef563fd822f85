import pytest

from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1 import result_pb2 as result
from limitedstop_service.api.control import Control
from limitedstop_service.api.requests.sweep_parameters import scale_demand
from limitedstop_service.api.simulate import simulate
from limitedstop_service.api.solve import solve
from limitedstop_service.examples import synthetic_request
from limitedstop_service.report.wording import certainty, recommendation
from limitedstop_service.simulation import world
from tests.support import cases


def by_simulation(request, *control):
    request.options.objective = result.OBJECTIVE_SIMULATED
    return solve(request, *control)


def quiet():
    return synthetic_request(20, seed=2, variability=1.8, fullness=0.35, trips=12)


@pytest.mark.slow
def test_a_busy_corridor_gains_on_runs_that_did_not_choose_the_plan(monkeypatch):
    drawn, draws = [], world.World.draws
    monkeypatch.setattr(
        world.World,
        "draws",
        lambda self, first, runs: drawn.append(first) or draws(self, first, runs),
    )
    request = cases.own("like_route_a_35")
    request.problem.rules.max_local_headway_minutes = 11
    answer = by_simulation(request)
    streams = [
        first // world.PILOT_RUNS * world.PILOT_RUNS for first in drawn if first != world.PILOT_RUNS
    ]
    assert streams == sorted(streams, reverse=True)
    assert set(streams) == {world.SEARCH_RUNS, world.REPORTED_RUNS}

    assert (
        answer.objective_minutes
        == answer.simulation.gain_minutes
        > answer.simulation.gain_low_minutes
        > 1000
    )
    assert (answer.status, answer.bound_objective) == (
        result.STATUS_FEASIBLE,
        result.OBJECTIVE_TIMETABLE,
    )
    assert answer.plan.timetable.lines[0].longest_gap_minutes <= 11
    again = simulate(pb.SimulateRequest(problem=request.problem, plan=answer.plan))
    assert again.gain_minutes == answer.simulation.gain_minutes
    other = simulate(
        pb.SimulateRequest(problem=request.problem, plan=answer.plan, conditions={"seed": 1})
    )
    assert other.gain_minutes != again.gain_minutes
    assert other.gain_low_minutes < again.gain_high_minutes


@pytest.mark.slow
def test_a_gain_that_only_the_replay_sees_is_not_recommended_and_what_would_pay_is_true():
    request = quiet()
    request.options.objective = result.OBJECTIVE_TIMETABLE
    assert solve(request).objective_minutes > 20
    answer = by_simulation(request)
    assert (answer.plan.limited_trips, answer.limit) == (0, result.LIMIT_LOCAL_SEARCH)
    assert answer.simulation.gain_low_minutes <= 0
    assert recommendation(answer).startswith("Change nothing")
    assert "would pay with" in certainty(answer)
    found = answer.break_even
    assert found.HasField("demand_scale") or found.HasField("dwell_scale")
    if found.HasField("demand_scale"):
        scale_demand(request.problem.demand, found.demand_scale)
        request.problem.corridor.trips = found.trips
        assert by_simulation(request).plan.limited_trips
    if found.HasField("dwell_scale"):
        request = quiet()
        for stop in request.problem.corridor.stops:
            stop.dwell_minutes *= found.dwell_scale
        assert by_simulation(request).plan.limited_trips


@pytest.mark.slow
def test_rules_can_force_a_limited_and_the_answer_says_so():
    request = quiet()
    request.problem.rules.min_limited_trips = 8
    request.problem.rules.must_skip.append("s2")
    answer = by_simulation(request)
    assert answer.plan.limited_trips >= 8
    assert "s2" in answer.plan.skipped_stops
    assert certainty(answer).startswith("The rules demand a limited")


@pytest.mark.parametrize("control", [Control(deadline=0), Control(interrupted=lambda: True)])
def test_no_time_is_no_advice(control):
    assert recommendation(by_simulation(quiet(), control)).startswith("No answer")
