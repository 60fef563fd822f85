import pytest

from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1.result_pb2 import LIMIT_SIMULATION_SIZE, LIMIT_TIME
from limitedstop_service.api.control import Control
from limitedstop_service.api.errors import InvalidRequestError
from limitedstop_service.api.simulate_schedule import simulate_schedule
from tests.support import routes


def request():
    own = pb.SimulateScheduleRequest(conditions={"runs": 20})
    for ids in ("abcd", "dcba"):
        own.route.directions.append(
            routes.direction(ids, [(ids[0], ids[2], 50), (ids[1], ids[3], 9)])
        )
    for inbound in (False, True):
        for time in range(-60, 120, 10):
            trip_id = f"{time} {inbound}"
            own.route.schedule.trips.add(id=trip_id, inbound=inbound, departure_minutes=time)
    return own


def with_plan(own, change):
    own.plan.trips.extend(filter(change, own.route.schedule.trips))
    return own


def codes(answer):
    return {warning.code for warning in answer.warnings}


def test_one_request_gives_one_answer_and_a_schedule_gains_nothing_on_itself(limitedstop_client):
    own = with_plan(request(), lambda trip: True)
    answer = simulate_schedule(own)
    assert limitedstop_client.simulate_schedule(own) == answer
    assert (answer.today, answer.gain.gain_high_minutes, codes(answer)) == (
        answer.planned,
        0,
        set(),
    )


def test_a_gap_just_before_the_period_counts_and_is_named():
    own = with_plan(request(), lambda trip: trip.id not in ("-10 False", "0 False"))
    own.plan.trips.add(departure_minutes=-0.1)
    answer = simulate_schedule(own)
    assert answer.gain.gain_high_minutes < 0
    assert "GAP_AT_EDGE" in codes(answer)


def test_further_buses_are_named():
    own = with_plan(request(), lambda trip: True)
    for time in range(3, 60, 5):
        own.plan.trips.add(departure_minutes=time)
    assert {"MORE_BUSES", "MORE_BUS_HOURS"} <= codes(simulate_schedule(own))


def test_no_time_and_too_much_work_give_no_figures():
    own = request()
    own.route.directions[0].demand_periods.add(start_minutes=0, end_minutes=60, scale=1000)
    own.route.directions[0].demand.od_matrix.flows[0].passengers = 5000
    late = simulate_schedule(own, Control(deadline=0))
    assert (late.runs, late.limit, "NOT_SIMULATED" in codes(late)) == (0, LIMIT_TIME, True)
    own.route.directions[0].demand.od_matrix.flows[0].passengers = 50_000
    large = simulate_schedule(own)
    assert (large.runs, large.limit, large.HasField("today")) == (0, LIMIT_SIMULATION_SIZE, False)


def trip(**fields):
    return lambda own: own.route.schedule.trips.add(**fields)


def period(**fields):
    return lambda own: own.route.directions[0].demand_periods.add(**fields)


def side_stop(**fields):
    return lambda own: own.route.directions[0].side_stops.add(**fields)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ([lambda own: own.route.ClearField("schedule")], "there are no trips to simulate"),
        ([lambda own: own.route.directions.pop()], "inbound: the route has one direction"),
        ([lambda own: own.plan.SetInParent()], "plan.trips: must list 1 to 5000"),
        ([lambda own: own.conditions.hold_stops.append("x")], r"hold_stops\[0\]"),
        ([trip(id="0 True")], r"trips\[36\].id: .0 True. is also the id of"),
        ([trip(stops="ax")], 'the outbound direction has no stop "x"'),
        ([trip(stops="a")], "at least 2 stops"),
        ([trip(stops="acb")], '"b" does not come after "c"'),
        ([trip(stop_minutes=[0, 1])], "must list 4, one for each stop"),
        ([trip(stop_minutes=[7, 8, 9, 10])], "must start at 0"),
        ([trip(stop_minutes=[0, 3, 2, 4])], r"stop_minutes\[2\]: is before"),
        ([trip(stop_minutes=[0, 1, 2, float("nan")])], "must be from 0 to 20,160"),
        ([trip(departure_minutes=float("inf"))], "departure_minutes"),
        ([trip(bus_type="long")], 'the fleet has no "long"'),
        ([side_stop(stop={"id": "a"})], "is the id of another stop"),
        ([side_stop(stop={"id": "x"}, after_stop="y")], "after_stop"),
        (
            [side_stop(stop={"id": "x"}), trip(stops="xa")],
            "a trip with a side stop needs its times",
        ),
        ([period(end_minutes=9)], "needs either scale or od_matrix"),
        (
            [period(end_minutes=9, scale=1), period(start_minutes=8, end_minutes=20, scale=1)],
            "before the end",
        ),
    ],
)
def test_bad_input_names_its_cause(changes, words):
    own = request()
    for change in changes:
        change(own)
    with pytest.raises(InvalidRequestError, match=words):
        simulate_schedule(own)


def test_a_bus_that_cannot_get_to_its_next_trip_is_named():
    own = request()
    for time in (1, 21):
        own.route.schedule.trips.add(departure_minutes=time, block="hurried")
    assert codes(simulate_schedule(own)) == {"DEADHEAD_TOO_SHORT"}
