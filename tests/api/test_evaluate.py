"""Departures in `Evaluate`, and the timetable that every plan carries."""

import pytest

from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.api.errors import InvalidRequestError
from limitedstop_service.api.evaluate import evaluate
from limitedstop_service.api.solve import solve
from limitedstop_service.api.sweep import sweep
from limitedstop_service.examples import hand_checked_request, synthetic_request
from limitedstop_service.report.wording import recommendation


def evaluated(request, trips, **fields):
    listed = [{"line": line, "departure_minutes": minute} for line, minute in trips]
    plan = {"limited_trips": 1, "skipped_stops": ["B"], "timetable": {"trips": listed, **fields}}
    return evaluate(pb.EvaluateRequest(problem=request.problem, plan=plan))


def codes(answer):
    return {warning.code for warning in answer.warnings}


def test_every_call_gives_its_plan_departures():
    request = synthetic_request(30, seed=6)
    solved = solve(request).plan
    (swept,) = sweep(pb.SweepRequest(problem=request.problem, parameter=2, values=[1]))
    bare = {"limited_trips": solved.limited_trips, "served_stops": solved.served_stops}
    again = evaluate(pb.EvaluateRequest(problem=request.problem, plan=bare)).plan
    assert solved.timetable == swept.result.plan.timetable == again.timetable
    assert [trip.line for trip in solved.timetable.trips].count("limited") == solved.limited_trips
    assert solved.timetable.gain_minutes > solved.welfare_minutes / 2


def test_a_plan_that_no_timetable_delivers_says_so_first():
    request = synthetic_request(30, seed=6, trips=11, fullness=0.4, variability=0.7)
    request.problem.rules.max_limited_trips = 2
    answer = solve(request)
    assert answer.plan.timetable.gain_minutes < answer.plan.welfare_minutes / 2
    assert "TIMETABLE_FALLS_SHORT" in codes(answer)
    assert recommendation(answer).startswith("Take care: with 2 of 11 trips")


def test_own_departures_are_warned_of_where_they_break_a_limit():
    request = hand_checked_request()
    request.problem.corridor.trips, request.problem.corridor.period_minutes = 3, 30
    request.problem.corridor.bus_capacity = 60
    request.problem.rules.max_local_headway_minutes = 16
    answer = evaluated(request, [("local", 0), ("local", 4), ("limited", 28)])
    assert {"BUS_OVERLOADED", "GAP_TOO_LONG", "TIMETABLE_FALLS_SHORT"} <= codes(answer)
    assert answer.plan.timetable.lines[0].longest_gap_minutes == 26


def test_other_lines_and_a_longer_cycle():
    trips = [("local", 0), ("limited", 10), ("local", 20), ("short", 31)]
    short = [{"name": "short", "served_stops": ["B", "C"]}]
    timetable = evaluated(
        hand_checked_request(), trips, cycle_minutes=40, other_lines=short
    ).plan.timetable
    assert [(x.line, x.trips) for x in timetable.lines] == [
        ("local", 2),
        ("limited", 1),
        ("short", 1),
    ]
    assert sum(trip.riders for trip in timetable.trips) == pytest.approx(2 * 104)


@pytest.mark.parametrize(
    ("trips", "words"),
    [
        ([("local", 0)], "has 1 trips in 20 minutes, but today's service has 2"),
        ([("local", 0), ("local", 9)], "has 0 limited trips"),
        ([("local", 0), ("express", 9)], r"trips\[1\].line"),
        ([("local", float("nan")), ("limited", 9)], "departure_minutes"),
        ([("limited", 0), ("limited", 9)], 'no trip takes the riders from "B" to "C"'),
    ],
)
def test_departures_that_cannot_be_are_named(trips, words):
    with pytest.raises(InvalidRequestError, match=words):
        evaluated(hand_checked_request(), trips)


def test_a_returned_plan_can_still_be_edited_and_sent_back():
    request = synthetic_request(30, seed=6)
    plan = solve(request).plan
    plan.limited_trips -= 1
    answer = evaluate(pb.EvaluateRequest(problem=request.problem, plan=plan))
    assert answer.plan.timetable.lines[1].trips == plan.limited_trips
    assert "TIMETABLE_REPLACED" in codes(answer)
