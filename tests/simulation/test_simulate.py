from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.problem import read_problem
from limitedstop_service.examples import synthetic_request
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.problem import Corridor, Problem
from limitedstop_service.model.route import Route
from limitedstop_service.model.simulation import Conditions
from limitedstop_service.model.statistics import estimate
from limitedstop_service.model.timetable import Timetable
from limitedstop_service.simulation.corridor import schedule_of, simulate
from limitedstop_service.simulation.horizon import Horizon
from limitedstop_service.simulation.world import REPORTED_RUNS, World
from limitedstop_service.timetable import replay
from limitedstop_service.timetable.departures import good_timetable
from tests.support.random_problems import for_timetables, random_problem, random_timetable

approx = pytest.approx
CLOCKWORK = Conditions(False, 0, 0, 0, 0)


def run(problem, timetable=None, conditions=CLOCKWORK, **changes):
    timetable = timetable or Timetable.all_stop(problem.corridor)
    return simulate(problem, timetable, replace(conditions, **changes), Budget())


def busy(fullness=0.6):
    problem = read_problem(synthetic_request(30, seed=7, fullness=fullness).problem, Findings())
    served = problem.riders.sum(axis=0) + problem.riders.sum(axis=1) > 60
    served[[0, -1]] = True
    return problem, good_timetable(problem, 12, served)


@pytest.mark.series(quick=2)
@pytest.mark.parametrize("seed", range(40))
def test_without_chance_in_the_running_the_gain_is_the_replays(seed):
    problem = for_timetables(random_problem(seed, 8, ["express"] * (seed % 4 == 0)), seed)
    weight = max(problem.parameters.wait_weight, 0.25)
    problem = Problem(
        replace(problem.corridor, capacity=1e6),
        problem.riders,
        replace(problem.parameters, wait_weight=weight),
    )
    timetable = random_timetable(problem, np.random.default_rng(seed))
    outcome = run(problem, timetable, runs=2000)
    exact, width = (
        replay.gain(problem, replay.replay(problem, timetable)),
        outcome.gain.high - outcome.gain.low,
    )
    assert outcome.gain.mean == approx(exact, abs=width + 1e-6)
    assert outcome.run_time_scale == 1


@pytest.mark.slow
def test_the_interval_holds_the_replayed_gain_95_times_in_100():
    problem, timetable = busy(0.3)
    exact = replay.gain(problem, replay.replay(problem, timetable))
    gains = [run(problem, timetable, runs=6, seed=seed).gain for seed in range(300)]
    assert 0.91 < np.mean([gain.low < exact < gain.high for gain in gains]) < 0.98


@pytest.mark.parametrize("count", [2, 3, 4, 5, 8, 200])
def test_the_interval_is_students(count):
    samples = np.random.default_rng(count).normal(size=count)
    found = estimate(samples)
    expected = stats.t.interval(0.95, count - 1, samples.mean(), stats.sem(samples))
    assert found.high - found.low == approx(expected[1] - expected[0], rel=1e-3)


@pytest.mark.parametrize("late", [0, 1, 2])
def test_the_mean_wait_follows_from_the_headways(late):
    corridor = Corridor(("a", "b"), np.zeros(2), np.ones(1), 240.0, 24, 1e6)
    today = run(
        Problem(corridor, np.array([[0, 2000.0], [0, 0]])), dispatch_variation=late, runs=600
    ).today
    assert today.headway_variation == approx(2**0.5 * late / 10, abs=0.01)
    assert today.mean_wait == approx(10 * (1 + today.headway_variation**2) / 2, rel=0.005)
    assert late or today.long_wait == approx(9.5, abs=0.05)


@pytest.mark.series(quick=2)
@pytest.mark.parametrize(
    "changes", [{}, {"group_size": 3}, {"walk_per_stop": 0.5}, {"overtaking": False}]
)
@pytest.mark.parametrize("fullness", [0.3, 1])
def test_no_rider_is_created_or_lost(fullness, changes):
    problem, timetable = busy(fullness)
    outcome = run(problem, timetable, Conditions(), **changes)
    assert outcome.today.riders == outcome.planned.riders == approx(problem.riders.sum(), rel=0.02)
    for service in (outcome.today, outcome.planned):
        assert sum(line.riders for line in service.lines) + service.stranded == approx(
            service.riders
        )
        assert (service.left_behind > 100) == (fullness == 1) or "group_size" in changes
    assert (outcome.planned.walked > 0) == ("walk_per_stop" in changes)
    assert outcome.today.walked == 0


def test_no_bus_carries_more_than_its_places():
    corridor = Corridor(("a", "b"), np.zeros(2), np.ones(1), 60.0, 6, 10.0)
    problem = Problem(corridor, np.array([[0, 600.0], [0, 0]]))
    horizon = Horizon(60.0, warm_up=0.0, cool_down=0.0)
    today = schedule_of(corridor, Timetable.all_stop(corridor), horizon)
    world = World(Route.of_corridor(problem), CLOCKWORK, horizon, today)
    tally = world.run(world.operation(today), world.draws(REPORTED_RUNS, 7))
    assert tally.boardings.tolist() == [7 * 5 * 10]  # nobody has come before the first of six


def test_both_services_get_the_same_riders_and_delays():
    outcome = run(busy()[0], conditions=Conditions())
    assert (outcome.gain.low, outcome.gain.high) == (0, 0)


def test_today_keeps_its_time_and_buses_stop_as_often_as_chance_has_it():
    problem, _ = busy(0.2)
    calm = Conditions(
        boarding_seconds=0, alighting_seconds=0, run_time_variation=0, dispatch_variation=0
    )
    (line,) = run(problem, conditions=Conditions()).today.lines
    assert line.run_minutes == approx(problem.corridor.travel_minutes[0, -1], rel=0.005)
    problem = replace(
        problem, corridor=replace(problem.corridor, dwell=problem.corridor.dwell / 100)
    )
    (line,) = run(problem, conditions=calm).today.lines
    chance = -np.expm1(-(problem.riders.sum(axis=0) + problem.riders.sum(axis=1)) / 24)
    assert line.stopping_shares[1:] == approx(chance[1:], abs=0.03)


def test_holding_evens_the_gaps_and_a_ban_on_overtaking_slows_the_limited():
    problem, timetable = busy()
    free = run(problem, timetable, Conditions())
    held = run(problem, timetable, Conditions(), hold_stops=frozenset(range(5, 30, 5)))
    assert held.today.headway_variation < 0.85 * free.today.headway_variation
    stuck = run(problem, timetable, Conditions(), overtaking=False)
    assert stuck.planned.lines[1].run_minutes > free.planned.lines[1].run_minutes


def test_a_longer_warm_up_has_the_same_riders_and_the_same_gain():
    problem, timetable = busy()
    usual = Horizon.of_timetables(problem, Conditions(), [timetable])

    def gains(horizon):
        timetables = Timetable.all_stop(problem.corridor), timetable
        schedules = [schedule_of(problem.corridor, each, horizon) for each in timetables]
        world = World(Route.of_corridor(problem), Conditions(), horizon, schedules[0])
        draws = world.draws(REPORTED_RUNS, 300)
        today, planned = (world.run(world.operation(each), draws) for each in schedules)
        return world.costs(today) - world.costs(planned), today.runs[:, 0].tolist()

    (short, riders), (long, same_riders) = (
        gains(usual),
        gains(replace(usual, warm_up=4 * usual.warm_up, cool_down=4 * usual.cool_down)),
    )
    assert riders == same_riders
    assert abs((short - long).mean()) < stats.sem(short)
