"""The clock is replaced, so that these tests are of the steps and not of this machine's speed."""

from dataclasses import replace

import pytest

from limitedstop_service.examples import synthetic_request
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.solution import Options, Status
from limitedstop_service.solver import exact, local_search, pipeline
from limitedstop_service.solver.local_search import FirstPlans
from limitedstop_service.solver.tuning import LocalSearch
from tests.support import oracle
from tests.support.proofs import assert_agrees, problem_of
from tests.support.random_problems import random_problem


@pytest.fixture
def last_chance(monkeypatch):
    monkeypatch.setattr(Budget, "is_last_chance", lambda *_: True)


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.setattr(exact, "_bound_roots", lambda *_: [])


@pytest.mark.slow
def test_the_quick_bounds_hold(last_chance, no_search):
    lowered = 0
    for seed in range(60):
        problem = random_problem(seed, 7, ["express", "frequency_aware", "trip_range"][: seed % 4])
        crude = pipeline.solve(problem, Options(time_limit=1e-9)).frequencies
        for each, first in zip(pipeline.solve(problem, Options()).frequencies, crude, strict=True):
            assert each.bound >= oracle.best_welfare(problem, each.limited_trips) - 1e-7
            lowered += each.bound < first.bound
    assert lowered > 50


@pytest.mark.parametrize("trips", [24, 240])
def test_they_bring_flat_demand_within_a_half(trips, last_chance, no_search):
    request = synthetic_request(104, seed=1, trips=trips, variability=0, dwell_spread=0.3)
    request.problem.parameters.wait_weight = 0.25
    solution = pipeline.solve(problem_of(request), Options())
    assert solution.status is Status.FEASIBLE
    assert solution.bound < 1.5 * solution.plan.welfare


def test_they_change_nothing_in_a_search_that_finishes(monkeypatch):
    problem = problem_of(synthetic_request(50, seed=4, fullness=0.9, dwell_spread=0.3))

    def answers():
        results = pipeline.solve(problem, Options(relative_gap=0.01)).frequencies
        return [(each.plan.served.tolist(), each.bound) for each in results]

    unhurried = answers()
    monkeypatch.setattr(Budget, "is_last_chance", lambda *_: True)
    assert answers() == unhurried


@pytest.mark.slow
@pytest.mark.parametrize(("stops", "trips"), [(140, 24), (70, 240)])
def test_scouting_alone_comes_within_two_percent(stops, trips, monkeypatch):
    problem = problem_of(synthetic_request(stops, seed=2, trips=trips, dwell_spread=0.3))
    best = pipeline.solve(problem, Options(best_only=True, relative_gap=0.002))
    monkeypatch.setattr(exact, "run", lambda p, _, b, s: FirstPlans(p, b, s).scout())
    scouted = pipeline.solve(problem, Options())
    assert scouted.plan.welfare > 0.98 * best.bound
    assert sum(each.plan.welfare > 0 for each in scouted.frequencies) < 16


@pytest.mark.slow
def test_scouting_changes_no_optimum(monkeypatch):
    monkeypatch.setattr(local_search, "LOCAL_SEARCH", replace(LocalSearch(), scouting_from=0))
    for seed in range(20):
        assert_agrees(random_problem(seed, 7, ["forced"][: seed % 2]), Options())
