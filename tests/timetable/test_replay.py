import numpy as np
import pytest

from limitedstop import build_request
from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.api.evaluate import evaluate
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.problem import read_problem
from limitedstop_service.examples import synthetic_request
from limitedstop_service.timetable import replay
from limitedstop_service.timetable.departures import Scheduler
from tests.support import cases, riders
from tests.support.random_problems import for_timetables, random_problem, random_timetable

approx = pytest.approx


def timed(request, skipped, local, limited):
    trips = [{"line": "local", "departure_minutes": minute} for minute in local]
    trips += [{"line": "limited", "departure_minutes": minute} for minute in limited]
    plan = {"limited_trips": len(limited), "skipped_stops": skipped, "timetable": {"trips": trips}}
    return evaluate(pb.EvaluateRequest(problem=request.problem, plan=plan)).plan


def by_hand():
    return build_request(
        stops="ABCD",
        flows=[("C", "D", 100)],
        trips=2,
        period_minutes=20,
        dwell_minutes=[0, 4, 0, 0],
    )


def test_the_example_that_can_be_checked_by_hand():
    plan = timed(by_hand(), ["B"], [0], [10])
    assert (plan.welfare_minutes, plan.timetable.gain_minutes) == (0, approx(-80))
    assert [trip.peak_load for trip in plan.timetable.trips] == approx([70, 30])
    assert plan.timetable.travel_time_changes.worse_off_share == 1
    assert timed(by_hand(), ["B"], [0], [14]).timetable.gain_minutes == 0


def test_an_overtaking_is_placed():
    (passing,) = timed(by_hand(), ["B"], [19], [1]).timetable.overtakings
    assert (passing.trip, passing.overtaken_trip, passing.after_stop, passing.before_stop) == (
        1,
        0,
        "A",
        "C",
    )
    assert not timed(by_hand(), ["B"], [0], [10]).timetable.overtakings


@pytest.mark.series(quick=40)
@pytest.mark.parametrize("seed", range(124))
def test_any_lines_against_riders_followed_one_by_one(seed):
    problem = random_problem(seed, features=["express"] * (seed % 5 == 0))
    if seed >= 120:
        problem = read_problem(synthetic_request(45, seed=seed, dwell_spread=1).problem, Findings())
    problem = for_timetables(problem, seed)
    timetable = random_timetable(problem, np.random.default_rng(seed))
    gain, loads = riders.replayed(problem, timetable.cycle, riders.trips_of(timetable))
    replayed = replay.replay(problem, timetable)
    assert replay.gain(problem, replayed) == approx(gain, abs=1e-6)
    assert replayed.loads.max(axis=0) == approx(loads, abs=1e-6)
    assert replayed.boardings.sum() == approx(problem.riders.sum())


@pytest.mark.parametrize("seed", range(100))
def test_the_quick_form_for_two_lines_is_the_replay(seed):
    problem = random_problem(seed, 4 + seed % 30, ["express"] * (seed % 5 == 0))
    problem, rng = for_timetables(problem, 3 * seed + 2), np.random.default_rng(seed)
    served = rng.random(problem.corridor.size) < 0.7
    served[rng.choice(len(served), 2, replace=False)] = True
    scheduler = Scheduler(problem, int(rng.integers(1, problem.corridor.trips)))
    draft = scheduler.thorough_draft(served, 0.1)
    timetable = scheduler.timetable(draft)
    replayed = replay.replay(problem, timetable)
    if replayed.loads.max() <= problem.places:
        assert draft.score == approx(replay.gain(problem, replayed), abs=1e-6)
    else:
        assert draft.score < -1e8


@cases.needs_shared
def test_every_reference_timetable():
    references = cases.reference_timetables()
    assert len(references) == 38
    for request, reference in references:
        if lines := [reference[key] for key in reference if key != "gainMinutes"]:
            gain = timed(request, *lines).timetable.gain_minutes
            assert gain == approx(reference["gainMinutes"], abs=0.006)
