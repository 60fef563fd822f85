"""Whole routes in the simulation, through `SimulateSchedule`, against figures that are known."""

import math

import numpy as np
import pytest

from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1 import schedule_pb2
from limitedstop_service.api import proto_json
from limitedstop_service.api.evaluate_design import evaluate_design
from limitedstop_service.api.simulate import simulate
from limitedstop_service.api.simulate_schedule import simulate_schedule
from limitedstop_service.examples import synthetic_request
from tests.support import cases, routes

approx = pytest.approx
CLOCKWORK = {
    "stops_only_for_riders": False,
    "boarding_seconds": 0,
    "alighting_seconds": 0,
    "run_time_variation": 0,
    "dispatch_variation_minutes": 0,
}


def every(minutes, first=0, **trip):
    """Trips from two hours before the period until two hours after it."""
    times = np.arange(first - 120, 180, minutes)
    return [schedule_pb2.ScheduledTrip(departure_minutes=time, **trip) for time in times]


def request_for(flows, trips, stops="abcd", **conditions):
    """One direction of 60 minutes, with 5 between two stops and no dwell."""
    request = pb.SimulateScheduleRequest(conditions=CLOCKWORK | conditions)
    request.route.directions.append(routes.direction(stops, flows, dwell=0))
    request.route.schedule.trips.extend(trips)
    request.route.fleet.add(buses=99, places=1e5)
    return request


def shuttle(layover, **conditions):
    """Three buses, whose trips of 15 minutes each way are all `layover` apart."""
    half = 15 + layover
    request = request_for([], [], **conditions)
    request.route.directions.append(routes.direction("dcba", dwell=0))
    for bus in range(3):
        for turn in range(-10, 14):
            leaves = (turn + 2 * bus / 3) * half
            request.route.schedule.trips.add(
                inbound=turn % 2, departure_minutes=leaves, block=str(bus)
            )
    return request


def test_a_late_bus_starts_its_next_trip_late():
    def late_start(layover):
        answer = simulate_schedule(shuttle(layover, run_time_variation=0.4, runs=1500))
        assert [line.layover_minutes for line in answer.today.lines] == approx(
            [layover] * 2, abs=0.2
        )
        return np.mean([line.late_start_minutes for line in answer.today.lines])

    # A trip's overrun beyond its layover is the least that the next is late, by three links' law.
    spread = math.sqrt(math.log(1.16))
    trips = 5 * np.random.default_rng(0).lognormal(-(spread**2) / 2, spread, (10**5, 3)).sum(axis=1)
    overrun = np.maximum(trips - 15 - 6, 0).mean()
    assert late_start(40) == approx(0, abs=1e-9)
    assert late_start(6) == approx(overrun, rel=0.25)
    assert late_start(0) > 10 * overrun


def test_a_block_that_cannot_be_driven_is_named_and_runs_late():
    answer = simulate_schedule(shuttle(-2))
    assert {warning.code for warning in answer.warnings} == {"BLOCK_OVERLAPS", "LAYOVER_NOT_KEPT"}
    assert answer.today.lines[0].late_start_minutes > 4


def test_riders_come_by_time_of_day():
    """Buses come every 5 minutes in the first half hour, and every 15 in the second."""
    trips = [t for t in every(5) if t.departure_minutes <= 30 or t.departure_minutes % 15 == 0]
    request = request_for([("a", "d", 600)], trips)
    assert simulate_schedule(request).today.mean_wait_minutes == approx(5, rel=0.02)
    periods = request.route.directions[0].demand_periods
    periods.add(start_minutes=0, end_minutes=30, scale=0)
    flow = {"origin": "b", "destination": "c", "passengers": 90}
    periods.add(start_minutes=30, end_minutes=60, od_matrix={"flows": [flow]})
    today = simulate_schedule(request).today
    assert (today.riders, today.mean_wait_minutes) == approx((90, 7.5), rel=0.03)
    assert today.mean_ride_minutes == approx(5)


def test_riders_transfer_where_no_trip_takes_them_all_the_way():
    feeder, trunk = every(10, stops="ab"), every(10, first=8, stops="bcd")
    request = request_for([("a", "d", 300), ("b", "c", 100)], feeder + trunk)
    request.riders.transfer_penalty_minutes = 7
    today = simulate_schedule(request).today
    assert (today.riders, today.transfers, today.stranded_riders) == approx((400, 300, 0), rel=0.02)
    # 5 minutes for the first bus, 3 for the second, 15 aboard and the penalty; the others 5 and 5.
    assert today.rider_minutes == approx(300 * (5 + 3 + 15 + 7) + 100 * 10, rel=0.02)
    assert sum(line.riders_per_trip * line.trips for line in today.lines) == approx(700, rel=0.02)


@pytest.mark.parametrize(("penalty", "share"), [(1, 1), (30, 0)])
def test_riders_change_to_an_express_only_if_that_is_worth_the_penalty(penalty, share):
    ids = [f"s{number}" for number in range(12)]
    trips = every(4) + every(1, first=0.5, stops=["s1", "s11"])
    request = request_for([("s0", "s11", 200)], trips, ids)
    for stop in request.route.directions[0].corridor.stops:
        stop.dwell_minutes = 2
    request.riders.transfer_penalty_minutes = penalty
    today = simulate_schedule(request).today
    assert today.transfers == approx(share * today.riders)


def test_closing_a_stop_costs_its_riders_half_a_link():
    """They start anywhere within half a link of it, and walk to the nearer neighbour."""
    request = request_for([("b", "d", 600)], every(2), runs=400)
    for stop in request.route.directions[0].corridor.stops:
        stop.run_minutes = 0.05
    request.route.directions[0].walk_minutes.extend([4, 4, 400])
    request.riders.walking, request.riders.walk_weight = True, 2
    request.plan.trips.extend(every(2, stops="acd"))
    answer = simulate_schedule(request)
    assert answer.today.walk_minutes == 0
    assert answer.planned.walk_minutes / answer.planned.riders == approx(2 * 4 / 2, rel=0.01)
    assert "STOP_LOSES_SERVICE" in [warning.code for warning in answer.warnings]


def test_other_routes_take_their_share_in_no_step_with_the_route():
    request = request_for([("a", "d", 600)], every(10), runs=1500)
    request.route.other_routes.add(id="X", stops="ad", run_minutes=[15], headway_minutes=10)
    today = simulate_schedule(request).today
    # Two even services at a uniform offset u give a wait of (u^2 + (10 - u)^2) / 20.
    assert today.mean_wait_minutes == approx(10 / 3, rel=0.02)
    assert [(line.other_route, round(line.rider_share, 1)) for line in today.lines] == [
        (False, 0.5),
        (True, 0.5),
    ]


def test_an_early_bus_is_held_for_its_published_time():
    request = request_for([], every(10), run_time_variation=0.3, hold_stops=["b"], runs=1000)
    (line,) = simulate_schedule(request).today.lines
    spread = math.sqrt(math.log(1.09))
    assert line.held_minutes == approx(5 * math.erf(spread / 2 / math.sqrt(2)), rel=0.04)


def test_holding_to_the_mean_time_counts_from_the_scheduled_departure():
    """With a half-normal late start alone, the mean hold is E[max(mean - late, 0)]."""
    problem = synthetic_request(6, seed=1, density=0).problem
    conditions = CLOCKWORK | {"dispatch_variation_minutes": 1, "hold_stops": ["s3"], "runs": 500}
    request = pb.SimulateRequest(problem=problem, plan={}, conditions=conditions)
    late = np.abs(np.random.default_rng(0).normal(size=10**6)) / math.sqrt(1 - 2 / math.pi)
    expected = np.maximum(late.mean() - late, 0).mean()
    assert simulate(request).today.lines[0].held_minutes == approx(expected, rel=0.1)


@pytest.mark.parametrize("correlation", [0, 0.5, 1])
def test_a_trip_shares_its_delays(correlation):
    ids = [f"s{number}" for number in range(17)]
    request = request_for(
        [], every(10), ids, run_time_variation=0.1, run_time_correlation=correlation
    )
    request.conditions.runs = 1000
    (line,) = simulate_schedule(request).today.lines
    deviation = 5 * 0.1 * math.sqrt(16 * (1 - correlation) + 16**2 * correlation)
    assert line.run_minutes == approx(80, rel=0.005)
    assert line.run_p90_minutes - 80 == approx(1.2816 * deviation, rel=0.08)


def test_each_bus_has_the_places_of_its_type():
    trips = every(20, line="small", bus_type="small") + every(
        20, 10, line="large", bus_type="large"
    )
    request = request_for([("a", "d", 6000)], trips)
    del request.route.fleet[:]
    request.route.fleet.add(id="small", buses=5, places=20)
    request.route.fleet.add(id="large", buses=5, places=5000)
    small, large = sorted(simulate_schedule(request).today.lines, key=lambda x: x.riders_per_trip)
    assert (small.line, small.riders_per_trip) == ("small", approx(20, rel=0.1))
    assert large.riders_per_trip == approx(1980, rel=0.02)


def test_trips_keep_the_run_times_of_their_time_of_day():
    trips = every(10)
    for trip in trips:
        trip.line, link = ("slow", 8) if trip.departure_minutes >= 30 else ("quick", 4)
        trip.stop_minutes.extend(link * np.arange(4))
    lines = simulate_schedule(request_for([], trips)).today.lines
    assert {line.line: line.run_minutes for line in lines} == approx({"quick": 12, "slow": 24})


def test_one_odd_trip_does_not_set_the_pace_of_the_others():
    usual = every(10, line="usual", stops="abde", stop_minutes=[0, 5, 15, 20])
    odd = schedule_pb2.ScheduledTrip(departure_minutes=25, stop_minutes=[0, 10, 20, 30, 40])
    lines = simulate_schedule(request_for([], [*usual, odd], "abcde")).today.lines
    assert {line.line: line.run_minutes for line in lines}["usual"] == approx(20)


def test_a_branch_keeps_its_own_times_whatever_the_streets_are():
    main = every(10, line="main", stop_minutes=[0, 10, 20, 30])
    request = request_for([], main + every(20, line="branch", stops="ax", stop_minutes=[0, 12]))
    request.route.directions[0].side_stops.add(stop={"id": "x"}, after_stop="a")
    lines = simulate_schedule(request).today.lines
    assert {line.line: line.run_minutes for line in lines} == approx({"main": 30, "branch": 12})


def test_time_at_stops_that_does_not_fit_into_the_published_times_is_named():
    request = request_for([("a", "c", 600)], every(10), alighting_seconds=30)
    assert "RUN_TIME_NOT_KEPT" in [each.code for each in simulate_schedule(request).warnings]


def with_a_school_trip(stop, departure):
    school = {"stops": [stop, "school"], "stop_minutes": [0, 6], "departure_minutes": departure}
    request = request_for([("a", "d", 60)], [*every(10), schedule_pb2.ScheduledTrip(**school)])
    request.route.directions[0].side_stops.add(stop={"id": "school"}, after_stop=stop)
    return request


@pytest.mark.parametrize(
    ("stop", "departure"), [("b", 25), ("a", 0), ("a", 4), ("c", 1), ("a", 59)]
)
def test_the_riders_of_a_single_trip_come_for_that_trip(stop, departure):
    request = with_a_school_trip(stop, departure)
    flows = request.route.directions[0].side_flows.flows
    flows.add(origin=stop, destination="school", passengers=40)
    today = simulate_schedule(request).today
    assert (today.riders, today.stranded_riders) == approx((100, 0), rel=0.03)
    assert today.wait_p95_minutes < 10


def test_the_riders_of_a_time_of_day_all_come_for_their_single_trip():
    request = with_a_school_trip("a", 25)
    flow = {"origin": "a", "destination": "school", "passengers": 40}
    periods = request.route.directions[0].demand_periods
    periods.add(start_minutes=0, end_minutes=60, od_matrix={"flows": [flow]})
    today = simulate_schedule(request).today
    assert (today.riders, today.stranded_riders) == approx((40, 0), rel=0.03)


def feeder_and_trunk():
    return every(10, line="feeder", stops="ab") + every(10, first=8, line="trunk", stops="bcd")


def test_one_through_trip_takes_only_the_riders_of_its_time():
    through = schedule_pb2.ScheduledTrip(line="through", departure_minutes=25)
    today = simulate_schedule(request_for([("a", "d", 600)], [*feeder_and_trunk(), through])).today
    assert (today.riders, today.stranded_riders) == approx((600, 0), rel=0.02)
    riders = {line.line: line.riders_per_trip for line in today.lines}
    assert riders["through"] == approx(50, rel=0.05)


def test_riders_transfer_again_when_the_through_trips_have_ended():
    request = request_for([("a", "d", 300)], feeder_and_trunk())
    request.plan.trips.extend(feeder_and_trunk())
    for time in range(2, 60, 10):
        request.plan.trips.add(line="through", departure_minutes=time)
    answer = simulate_schedule(request)
    assert answer.planned.stranded_riders == 0
    # An hour's riders are spared 3 minutes for the second bus, and the penalty of 10.
    assert answer.gain.gain_minutes == approx(300 * 13, rel=0.05)


def test_a_bus_that_is_held_takes_those_who_change_to_it_meanwhile():
    """The trunk stands at c from minute 8 to 13, and the feeder arrives at minute 10."""
    trips = every(30, first=5, line="feeder", stops="bc", stop_minutes=[0, 5])
    trips += every(30, first=-2, line="trunk", stops="acd", stop_minutes=[0, 15, 20])
    request = request_for([("b", "d", 600)], trips, hold_stops=["c"])
    request.route.directions[0].corridor.stops[2].run_minutes = 10
    assert simulate_schedule(request).today.mean_wait_minutes == approx(15 + 3, rel=0.02)


def test_a_trip_early_in_the_period_has_only_the_periods_riders():
    school = {"stops": ["b", "school"], "stop_minutes": [0, 6], "bus_type": "small"}
    trips = [schedule_pb2.ScheduledTrip(departure_minutes=time, **school) for time in (-40, 12)]
    request = request_for([], [*every(10), *trips])
    request.route.fleet[0].id = "large"
    request.route.fleet.add(id="small", buses=1, places=80)
    request.route.directions[0].side_stops.add(stop={"id": "school"}, after_stop="b")
    request.route.directions[0].side_flows.flows.add(
        origin="b", destination="school", passengers=40
    )
    today = simulate_schedule(request).today
    assert (today.riders, today.stranded_riders) == approx((40, 0), rel=0.03)


def test_boarding_takes_time_where_a_short_line_starts():
    flows = [("a", "b", 600), ("b", "d", 600)]
    trips = every(10, line="first", stops="ab") + every(10, line="short", stops="bcd")
    lines = simulate_schedule(request_for(flows, trips, boarding_seconds=0.6)).today.lines
    late = {line.line: line.late_start_minutes for line in lines}
    assert late == approx({"first": 0, "short": 1}, abs=0.02)


def busy_route():
    text = (cases.ROOT / "examples/route.json").read_text()
    return proto_json.parse(text, pb.DesignRequest())


@pytest.mark.series(quick=1)
@pytest.mark.parametrize("share", [0.25, 0.5, 0.8])
def test_a_schedule_gains_nothing_on_itself_shifted_in_time(share):
    """The period is no whole number of headways, so the riders at its edges would tell."""
    headway, request = 17.3, pb.SimulateScheduleRequest(route=busy_route().route)
    request.conditions.runs, request.route.fleet[0].places = 500, 1000
    request.conditions.boarding_seconds = request.conditions.alighting_seconds = 0
    for schedule, shift in ((request.route.schedule, 0), (request.plan, share * headway)):
        for inbound in (False, True):
            for time in np.arange(-300, 420, headway):
                schedule.trips.add(inbound=inbound, departure_minutes=time + shift)
    answer = simulate_schedule(request)
    assert answer.gain.gain_low_minutes <= 0 <= answer.gain.gain_high_minutes
    assert (
        answer.gain.gain_high_minutes - answer.gain.gain_low_minutes
        < 0.005 * answer.today.rider_minutes
    )


@pytest.mark.parametrize(("headway", "period"), [(60, 60), (90, 120), (120, 60)])
def test_nor_does_a_schedule_with_long_headways(headway, period):
    request = request_for([("a", "d", 60)], [], runs=4000)
    request.route.directions[0].corridor.period_minutes = period
    for time in range(-720, 900, headway):
        request.route.schedule.trips.add(departure_minutes=time)
        request.plan.trips.add(departure_minutes=time + 0.3 * headway)
    answer = simulate_schedule(request)
    assert answer.gain.gain_minutes == approx(0, abs=0.015 * answer.today.rider_minutes)


def test_lines_that_repeat_are_met_at_every_phase():
    """Two lines of all-stop buses that interleave are the one line, with another cycle."""
    request = routes.random_request(3, 6, 8, routes.TIMETABLE)
    lines = [routes.local(request, 4)] * 2
    own = pb.EvaluateDesignRequest(
        route=request.route, lines=lines, conditions=CLOCKWORK | {"runs": 3000}
    )
    answer = evaluate_design(own)
    assert answer.effects.gain_minutes == approx(0, abs=0.5)
    assert answer.effects.simulated_service.rider_minutes == approx(
        answer.design.rider_minutes, rel=0.005
    )
    assert abs(answer.effects.simulated.gain_minutes) < 0.001 * answer.design.rider_minutes


def test_a_line_whose_cycle_is_far_longer_than_the_period_is_simulated():
    request = routes.random_request(1, 12, 1, routes.TIMETABLE, places=1e6)
    for side in request.route.directions:
        side.corridor.period_minutes = 20
    lines = [routes.local(request, 1)]
    own = pb.EvaluateDesignRequest(
        route=request.route, lines=lines, conditions=CLOCKWORK | {"runs": 2000}
    )
    answer = evaluate_design(own)
    service, headway = answer.effects.simulated_service, answer.design.lines[0].headway_minutes
    assert headway > 40
    assert [line.trips for line in service.lines] == approx([20 / headway] * 2, rel=0.15)
    assert service.mean_wait_minutes == approx(headway / 2, rel=0.05)


def test_a_line_whose_simulated_trips_eat_its_layover_is_named():
    request = busy_route()
    out, back = (routes.ids(request, side) for side in (0, 1))
    lines = [
        routes.local(request, 6),
        routes.line([out[0], out[-1]], [back[0], back[-1]], 6, id="far"),
    ]
    answer = evaluate_design(
        pb.EvaluateDesignRequest(route=request.route, lines=lines, conditions={})
    )
    named = [w.message for w in answer.warnings if w.code == "LAYOVER_NOT_KEPT"]
    late = [
        line.line for line in answer.effects.simulated_service.lines if line.late_start_minutes > 2
    ]
    assert late
    assert all(any(f'"{line}"' in text for text in named) for line in late)


def test_other_routes_and_designs_without_a_local_are_simulated():
    request = routes.random_request(2, 5, 8, routes.COMMON_LINES, turns=[2])
    out, back = routes.ids(request, 0), routes.ids(request, 1)
    request.route.other_routes.add(stops=out[:2], run_minutes=[3], headway_minutes=12)
    halves = [routes.line(out[:3], back[2:], 4), routes.line(out[2:], back[:3], 4)]
    own = pb.EvaluateDesignRequest(
        route=request.route, riders=request.riders, lines=halves, conditions={}
    )
    effects = evaluate_design(own).effects
    assert effects.simulated.runs == 200
    assert effects.simulated_service.transfers > 0
    assert effects.simulated_service.stranded_riders < 0.01 * effects.simulated_service.riders
