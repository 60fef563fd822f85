import itertools
import math

import numpy as np
import pytest

from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1 import result_pb2 as result
from limitedstop_service.api.evaluate import evaluate
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.problem import read_problem
from limitedstop_service.api.solve import solve
from limitedstop_service.examples import known_examples, synthetic_request
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.limit import Limit
from limitedstop_service.model.solution import Options
from limitedstop_service.model.timetable import Line, Timetable
from limitedstop_service.timetable import replay, search
from tests.support import cases, riders
from tests.support.random_problems import FEATURES, for_timetables, random_problem


def within_limits(problem, timetable, loads):
    rules = problem.rules.max_local_headway, problem.rules.max_limited_headway
    for line, rule in enumerate(rules):
        own = sorted(timetable.departures[timetable.trip_lines == line])
        if own and max(np.diff([*own, own[0] + timetable.cycle])) > (rule or math.inf) + 1e-6:
            return False
    return np.max(loads) <= problem.corridor.capacity * (1 + 1e-7)


def brute_force(problem, limited_trips, points):
    """Over every set of stops and a grid of departures, a little apart so that none tie."""
    corridor, rules, best = problem.corridor, problem.rules, -math.inf
    grid = np.arange(points) * corridor.period / points
    locals_ = corridor.trips - limited_trips
    trip_lines = np.repeat([0, 1], [locals_, limited_trips])
    for flags in itertools.product((True, False), repeat=corridor.size):
        calls = {stop for stop, flag in enumerate(flags) if flag}
        if len(calls) < 2 or not rules.must_serve <= calls or rules.must_skip & calls:
            continue
        lines = Line("local", np.ones(corridor.size, np.bool_)), Line("limited", np.array(flags))
        for local in itertools.combinations(grid[1:], locals_ - 1):
            for limited in itertools.combinations(grid + 1e-4, limited_trips):
                timetable = Timetable(
                    corridor.period, lines, trip_lines, np.array([0, *local, *limited])
                )
                replayed = replay.replay(problem, timetable)
                gain = replay.gain(problem, replayed)
                if gain > best and within_limits(problem, timetable, replayed.loads):
                    best = gain
    return best


def small_problem(seed):
    features = [(*FEATURES[:7], "express")[seed % 8]]
    for draw in itertools.count(1000 * seed):
        problem = random_problem(draw, 5, features)
        if problem.corridor.trips <= 4 and problem.riders.any() and problem.frequencies:
            return for_timetables(problem, seed // 8)
    raise AssertionError


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(48))
def test_the_search_reaches_brute_force_and_the_bound_is_never_below_it(seed):
    problem = small_problem(seed)
    points = {2: 40, 3: 12, 4: 8}[problem.corridor.trips]
    for each in search.solve(problem, Options(), Budget()).frequencies:
        best = brute_force(problem, each.limited_trips, points)
        assert each.bound >= best - 1e-6
        if each.plan is None:
            assert best == -math.inf
            continue
        timetable = each.plan.timetable
        gain, loads = riders.replayed(problem, timetable.cycle, riders.trips_of(timetable))
        assert each.plan.gain == pytest.approx(gain, abs=1e-6)
        assert gain >= best - 1e-3
        assert within_limits(problem, timetable, loads)
        calls = set(np.flatnonzero(each.plan.served))
        assert problem.rules.must_serve <= calls
        assert not problem.rules.must_skip & calls


@pytest.mark.series(quick=5)
@pytest.mark.parametrize("seed", range(40))
def test_no_timetable_found_passes_the_bound_before_it_is_raised_to_meet_it(seed):
    problem = for_timetables(random_problem(seed, 14, ["express"] * (seed % 4 == 0)), seed)
    bounds = search.Bounds(problem, Options(), Budget())
    for each in search.solve(problem, Options(), Budget()).frequencies:
        trips, everywhere = each.limited_trips, np.ones(14, np.bool_)
        bound = min(bounds.of_trips(trips, everywhere), bounds.by_arithmetic([trips])[trips])
        assert each.plan is None or each.plan.gain <= bound + 1e-6


def by_timetable(request):
    request.options.objective = result.OBJECTIVE_TIMETABLE
    return solve(request)


@pytest.mark.slow
@pytest.mark.parametrize("choice", ["RIDER_CHOICE_FIRST_BUS", "RIDER_CHOICE_BEST_BUS"])
def test_a_crowded_corridor_of_real_size_keeps_every_gap_and_load(choice):
    request = synthetic_request(40, seed=3, fullness=0.9, dwell_spread=0.5, variability=1.3)
    request.problem.rules.max_local_headway_minutes = 11
    request.problem.parameters.rider_choice = choice
    answer = by_timetable(request)
    plan, problem = answer.plan, read_problem(request.problem, Findings())
    served = {"local": [True] * 40, "limited": [stop.served for stop in plan.stops]}
    trips = [(served[trip.line], trip.departure_minutes) for trip in plan.timetable.trips]
    gain, loads = riders.replayed(problem, 120, trips)
    assert answer.bound_minutes > answer.objective_minutes == pytest.approx(gain)
    assert gain > 0
    assert max(loads) <= 80 + 1e-6
    assert plan.timetable.lines[0].longest_gap_minutes <= 11 + 1e-6
    assert (answer.objective, answer.limit) == (
        result.OBJECTIVE_TIMETABLE,
        result.LIMIT_LOCAL_SEARCH,
    )
    assert evaluate(pb.EvaluateRequest(problem=request.problem, plan=plan)).plan == plan
    assert cases.without_times(by_timetable(request)) == cases.without_times(answer)


def test_change_nothing_wins_where_nothing_gains():
    plan = by_timetable(known_examples()["change_nothing"].request).plan
    assert (plan.limited_trips, plan.timetable.gain_minutes, len(plan.timetable.trips)) == (
        0,
        0,
        16,
    )


@pytest.mark.parametrize("polls", [0, 3, 40, 120])
def test_a_search_stopped_at_any_point_reports_each_number_of_trips_with_a_valid_bound(polls):
    problem = read_problem(synthetic_request(30, seed=2).problem, Findings())
    finished, events, counter = search.solve(problem, Options(), Budget()), [], itertools.count()
    budget = Budget(interrupted=lambda: next(counter) >= polls)
    stopped = search.solve(problem, Options(), budget, events.append)
    assert [event.done for event in events] == list(range(1, 24))
    assert any(each.limit is Limit.INTERRUPTED for each in stopped.frequencies)
    for early, late in zip(stopped.frequencies, finished.frequencies, strict=True):
        assert early.bound >= late.plan.gain


@pytest.mark.slow
@cases.needs_shared
def test_the_reference_gains_are_reached():
    total = 0
    for request, reference in cases.reference_timetables():
        gain = by_timetable(request).plan.timetable.gain_minutes
        assert gain >= 0.99 * reference["gainMinutes"]
        total += gain * ("route_a" not in request.problem.corridor.id)
    assert 4222 <= total < 5000
