import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from limitedstop_service.model.problem import Corridor, Parameters, Problem, link_loads
from limitedstop_service.model.solution import Method, MipOptions, Options
from limitedstop_service.solver.assignment import assign
from tests.support import oracle
from tests.support.proofs import assert_agrees, without_local_search
from tests.support.random_problems import FEATURES, random_problem


@pytest.mark.series(quick=6)
@pytest.mark.parametrize("seed", range(120))
def test_exact_search(seed):
    problem = random_problem(seed, features=[FEATURES[seed % len(FEATURES)]])
    truth = assert_agrees(problem, Options(relative_gap=0))
    assert_agrees(problem, Options(best_only=True), truth)


@pytest.mark.series(quick=3)
@pytest.mark.parametrize("seed", range(40))
def test_bound_and_branching_find_the_optimum_without_local_search(seed, monkeypatch):
    without_local_search(monkeypatch)
    features = np.random.default_rng(seed).choice(FEATURES, 2).tolist()
    assert_agrees(random_problem(seed, 8 + seed % 3, features), Options(relative_gap=0))


@pytest.mark.series(quick=2)
@pytest.mark.parametrize("feature", [*FEATURES, "express"])
@pytest.mark.parametrize("seed", range(4))
def test_mip_exact_search_and_brute_force_agree(feature, seed):
    problem = random_problem(1000 + 17 * seed + len(feature), 6, [feature])
    truth = assert_agrees(problem, Options())
    for whole_model in (False, True):
        devices = MipOptions(warm_start=seed % 2 == 0, whole_model=whole_model)
        assert_agrees(problem, Options(Method.MIP, mip=devices), truth)


@st.composite
def round_problems(draw):
    """Round numbers, which make the ties and exactly full buses that random floats never do."""
    size, trips = draw(st.integers(2, 7)), draw(st.integers(2, 5))

    def array(values, count):
        return np.array(draw(st.lists(st.sampled_from(values), min_size=count, max_size=count)))

    riders = np.triu(array([0.0, 1.0, 5.0, 60.0], size * size).reshape(size, size), 1)
    capacity = max(link_loads(riders).max(), 1) / trips * draw(st.sampled_from([1, 1.1, 2]))
    dwell, run = array([0.0, 0.5, 1.0, 4.0], size), array([0.5, 1.5], size - 1)
    corridor = Corridor(tuple("abcdefg"[:size]), dwell, run, 4.0 * trips, trips, capacity)
    weight, elasticity = draw(st.sampled_from([0, 0.25, 1])), draw(st.floats(-1, 0))
    return Problem(corridor, riders, Parameters(weight, elasticity))


@pytest.mark.slow
@settings(max_examples=150)
@given(round_problems())
def test_exact_search_on_round_numbers(problem):
    assert_agrees(problem, Options())


@pytest.mark.slow
def test_assignment_matches_the_lp_where_either_service_is_full():
    full = {"local": 0, "limited": 0, "overloaded": 0}
    for seed in range(500):
        problem = random_problem(seed, 12, ["sensitivities", "express"][: seed % 3])
        rng = np.random.default_rng(seed)
        trips, served = int(rng.integers(1, problem.corridor.trips)), rng.random(12) < 0.8
        truth, found = oracle.plan_welfare(problem, trips, served), assign(problem, trips, served)
        if truth == -math.inf:
            assert found is None
            full["overloaded"] += 1
            continue
        assert found.welfare == pytest.approx(truth, abs=1e-6)
        split, carried = problem.split(trips), link_loads(problem.riders * found.shares)
        if found.capacity_binds:
            full["limited"] += carried.max() > split.limited_places - 1e-6
            full["local"] += (problem.load - carried).max() > split.local_places - 1e-6
    assert min(full.values()) >= 10, full
