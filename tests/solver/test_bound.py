import math
from dataclasses import replace

import numpy as np
import pytest

from limitedstop_service.model.solution import Options, Status
from limitedstop_service.solver import exact, pipeline, ranges
from limitedstop_service.solver.assignment import line_of
from limitedstop_service.solver.kernels.backward import sweep_backward
from limitedstop_service.solver.kernels.flips import climb
from limitedstop_service.solver.kernels.forward import sweep_forward
from limitedstop_service.solver.kernels.line import FREE, SERVE
from limitedstop_service.solver.kernels.tables import Node, Tables
from tests.support import oracle
from tests.support.random_problems import random_problem


def random_node(rng, size, tolled):
    """Any fixed stops, any zero-sum prices and any link prices."""
    choice = rng.choice([0, 1, FREE, FREE, FREE], size)
    choice[rng.choice(size, 2, replace=False)] = SERVE
    toll = np.cumsum(rng.normal(0, 1, size) * (rng.random(size) < 0.3)) * tolled
    served = np.where(choice == FREE, rng.random(size) < 0.5, choice == SERVE)
    return Node(choice, np.zeros((size, size)), toll, served)


def coarse_tables(line):
    """Three grid points, so that even ten stops need interpolation."""
    tables = Tables.empty(line)
    values = np.empty((*tables.future.values.shape[:2], 4))
    return tables._replace(future=tables.future._replace(values=values))


def fixed_stops(choice):
    return {stop: bool(value == SERVE) for stop, value in enumerate(choice) if value != FREE}


@pytest.mark.parametrize("seed", range(200))
def test_bound_is_never_below_the_best_completion(seed):
    rng = np.random.default_rng(seed)
    features = [["plain"], ["sensitivities"], ["frequency_aware", "sensitivities"]][seed % 3]
    problem = random_problem(seed, 10, features)
    trips = int(rng.integers(1, problem.corridor.trips))
    line, split, node = line_of(problem), problem.split(trips), random_node(rng, 10, seed % 2)
    tables = coarse_tables(line) if seed % 4 < 2 else Tables.empty(line)
    best = oracle.best_welfare(problem, trips, fixed_stops(node.choice))
    # Just under the optimum, the sweeps decide all they can, and must not lose it.
    target = best - 1e-3 if seed % 5 else -math.inf
    for sweep in range(12):
        sweep_backward(line, split, node, tables, sweep == 0)
        bound, ruled_out = sweep_forward(line, split, node, tables, target)
        assert bound >= best - 1e-7
        assert ruled_out <= target
    assert oracle.best_welfare(problem, trips, fixed_stops(node.choice)) >= best - 1e-3


@pytest.mark.parametrize("seed", range(10))
def test_chains_are_exact_on_long_lines_up_to_thinning(seed):
    """On 60 stops hulls overflow. With any prices, the chains still cover every single plan."""
    rng = np.random.default_rng(seed)
    problem = random_problem(8 * seed + 3, 60)
    line, split = line_of(problem), problem.split(1)
    choice = np.full(60, FREE)
    node, tables = Node(choice, np.zeros((60, 60)), np.zeros(60), choice > 0), Tables.empty(line)
    for sweep in range(30):
        sweep_backward(line, split, node, tables, sweep == 0)
        bound, _ = sweep_forward(line, split, node, tables, -math.inf)
    for flips in range(10):
        served = (tables.lean > 0) ^ (rng.random(60) < flips / 100)
        assert bound >= oracle.plan_welfare(problem, 1, served) - 1e-6


def test_thinning_a_hull_never_lowers_it():
    from numba import njit

    from limitedstop_service.solver.kernels.hull import thin

    savings = np.cumsum(np.random.default_rng(0).uniform(0.1, 1, 30))
    points = np.array([savings, -(savings**2)])
    drop_one = njit(lambda points, end: thin(points, 0, end))
    for end in range(30, 3, -1):
        drop_one(points, end)
        assert (np.interp(savings, *points[:, : end - 1]) >= -(savings**2) - 1e-12).all()


def with_more_trips(problem, times):
    corridor = problem.corridor
    more = replace(corridor, trips=corridor.trips * times, capacity=corridor.capacity / times)
    return replace(problem, corridor=more)


@pytest.mark.parametrize("features", [[], ["sensitivities"], ["frequency_aware", "sensitivities"]])
def test_every_plan_lies_under_the_chord_between_the_ends_of_a_run(features):
    for seed in range(300):
        rng = np.random.default_rng(seed)
        problem = with_more_trips(random_problem(seed, 9, features), 5)
        first, last = rng.choice(problem.frequencies, 2, replace=False).tolist()
        run = list(range(min(first, last), max(first, last) + 1))[:: 1 if first < last else -1]
        line, node = line_of(problem), random_node(rng, 9, seed % 2)
        fixed = node.served.astype(np.int64)
        splits = [*ranges.kinder_ends(problem, run), *map(problem.split, run)]
        near, far, *priced = (climb(line, each, node.toll, fixed, node.served) for each in splits)
        assert (np.linspace(near, far, len(run)) >= np.array(priced) - 1e-7).all()


@pytest.mark.parametrize("room", [ranges._ROOM, -1e9], ids=["usual runs", "longest runs"])
def test_a_bound_for_a_run_of_trip_counts_holds_for_each(room, monkeypatch):
    """With no search after the runs, their bounds stand."""
    monkeypatch.setattr(exact, "_HUGE", 0)
    monkeypatch.setattr(ranges, "_ROOM", room)
    monkeypatch.setattr(exact.Search, "start", lambda *_: None)
    lowered = 0
    for seed in range(30):
        features = ["frequency_aware", "sensitivities"][: seed % 3]
        problem = with_more_trips(random_problem(seed, 6, features), 3)
        crude = pipeline.solve(problem, Options(time_limit=1e-9)).frequencies
        for each, first in zip(pipeline.solve(problem, Options()).frequencies, crude, strict=True):
            assert each.bound >= oracle.best_welfare(problem, each.limited_trips) - 1e-7
            lowered += each.bound < first.bound
    assert lowered > 100


def test_the_path_of_the_largest_problems_still_ends_in_the_optimum(monkeypatch):
    monkeypatch.setattr(exact, "_HUGE", 0)
    monkeypatch.setattr(exact, "_LARGE", 0)
    for seed in range(20):
        problem = with_more_trips(random_problem(seed, 6, ["trip_range"][: seed % 2]), 3)
        for each in pipeline.solve(problem, Options(relative_gap=0)).frequencies:
            assert each.status is Status.OPTIMAL
            best = oracle.best_welfare(problem, each.limited_trips)
            assert each.plan.welfare == pytest.approx(best, abs=1e-3)
