import math
from dataclasses import replace

import numpy as np
import pytest

from limitedstop_service.examples import synthetic_request
from limitedstop_service.model.budget import UNLIMITED
from limitedstop_service.model.solution import Options, Status
from limitedstop_service.solver import branching, pipeline
from limitedstop_service.solver.assignment import line_of
from limitedstop_service.solver.descent import Aim, Descent
from limitedstop_service.solver.kernels.backward import sweep_backward
from limitedstop_service.solver.kernels.forward import sweep_forward
from limitedstop_service.solver.kernels.line import FREE
from limitedstop_service.solver.kernels.soft_chains import soft_total
from limitedstop_service.solver.kernels.tables import Node, Tables
from limitedstop_service.solver.local_search import FirstPlans, root_choice
from limitedstop_service.solver.tuning import STRENGTHENING, Strengthening
from tests.support import oracle
from tests.support.proofs import assert_agrees, problem_of, without_local_search
from tests.support.random_problems import FEATURES, random_node, random_problem, random_squares

ALWAYS = Strengthening(1, -1, 1, -1, 0, stubborn_gap=1e9, last_stops=3)
NEVER = Strengthening(fewest_stops=1000)


def flat(stops, trips, seed=1, **shape):
    request = synthetic_request(stops, seed=seed, variability=0, **{"dwell_spread": 0.3, **shape})
    request.problem.parameters.wait_weight = 0.25
    problem = problem_of(request)
    rules = replace(problem.rules, min_limited_trips=trips, max_limited_trips=trips)
    return replace(problem, rules=rules)


@pytest.fixture
def descents(monkeypatch):
    made = []
    monkeypatch.setattr(
        branching, "Descent", lambda *given: made.append(given[-1]) or Descent(*given)
    )
    return made


def test_a_plans_bonus_is_the_sum_of_its_squares():
    for seed in range(50):
        rng = np.random.default_rng(seed)
        node = random_node(rng, 12, False)
        squares = random_squares(rng, node)
        served = np.where(node.choice == FREE, rng.random(12) < 0.5, node.served) * 1.0
        total = served @ np.tril(squares.bonus(node.choice)) @ served
        assert total == pytest.approx(((squares.factors @ served + squares.constants) ** 2).sum())


@pytest.mark.slow
@pytest.mark.parametrize("is_thorough", [False, True])
def test_with_squares_everywhere_the_search_agrees_with_brute_force(
    monkeypatch, descents, is_thorough
):
    stubborn_gap = -1 if is_thorough else ALWAYS.stubborn_gap
    monkeypatch.setattr(branching, "STRENGTHENING", replace(ALWAYS, stubborn_gap=stubborn_gap))
    for name in ("THOROUGH", "AFTER_THOROUGH"):  # shorter, since any squares must do
        monkeypatch.setattr(branching, name, replace(getattr(branching, name), steps=12))
    for seed in range(50):
        features = [FEATURES[seed % len(FEATURES)], *["express"] * (seed % 3 == 0)]
        problem = random_problem(seed, 8, features)
        truth = assert_agrees(problem, Options(relative_gap=0))
        with monkeypatch.context() as inner:
            without_local_search(inner)
            assert_agrees(problem, Options(relative_gap=0), truth)
    assert len(descents) > 200
    assert not is_thorough or descents.count(branching.THOROUGH) > 20


@pytest.mark.slow
@pytest.mark.parametrize(
    ("trips", "shape"), [(14, {}), (9, {"fullness": 0.9}), (12, {"density": 0.8})]
)
def test_at_a_real_size_squares_change_no_optimum(trips, shape, monkeypatch, descents):
    problem, options = flat(56, trips, **shape), Options(relative_gap=0, time_limit=500)
    monkeypatch.setattr(branching, "STRENGTHENING", NEVER)
    plain = pipeline.solve(problem, options)
    assert not descents
    monkeypatch.setattr(branching, "STRENGTHENING", replace(ALWAYS, last_stops=20))
    monkeypatch.setattr(FirstPlans, "visit", lambda *_: None)
    strengthened = pipeline.solve(problem, options)
    assert descents
    assert (plain.status, strengthened.status) == (Status.OPTIMAL, Status.OPTIMAL)
    assert strengthened.plan.welfare == pytest.approx(plain.plan.welfare, abs=2e-3)


def test_squares_close_nine_tenths_of_the_gap_of_flat_demand():
    problem = flat(70, 15)
    best = pipeline.solve(problem, Options(time_limit=500)).plan
    line, split = line_of(problem), problem.split(15)
    node, tables = (
        Node.unpriced(root_choice(problem), np.zeros(70), best.served),
        Tables.empty(line),
    )

    def bound(sweeps, stride):
        for sweep in range(sweeps):
            sweep_backward(line, split, node, tables, sweep == 0)
            latest, _ = sweep_forward(line, split, node, tables, -math.inf, stride)
        return latest

    plain = bound(10, 0.9)
    descent = Descent(line, split, node, tables.weight, None)
    descent.pursue(Aim(plain, best.welfare, best.welfare), UNLIMITED)
    welfare = oracle.plan_welfare(problem, 15, best.served)
    assert 0 <= bound(1, 0.0) - welfare < 0.1 * (plain - welfare)


def test_with_one_dwell_for_all_stops_a_thorough_descent_halves_the_roots_gap(monkeypatch):
    def root_gap(stubborn_gap):
        tuning = replace(STRENGTHENING, stubborn_gap=stubborn_gap)
        monkeypatch.setattr(branching, "STRENGTHENING", tuning)
        branched = []
        monkeypatch.setattr(
            branching, "halves", lambda *given: branched.append(given[3].bound) or []
        )
        plan = pipeline.solve(flat(70, 13, dwell_spread=0), Options(time_limit=500)).plan
        return branched[0] - plan.welfare

    assert 0 < root_gap(STRENGTHENING.stubborn_gap) < 0.5 * root_gap(1e9)


def test_the_slope_of_the_softened_chains_is_that_of_their_total():
    rng = np.random.default_rng(0)
    problem = flat(30, 12)
    line, node = line_of(problem), random_node(rng, 30, True)
    descent = Descent(line, problem.split(12), node, Tables.empty(line).weight, None)
    point = descent._point + rng.normal(0, 1, len(descent._point))

    def total(at, slope):
        terms = descent._terms(at), descent._terms(slope)
        softness, anchor = descent._softness(5000.0), descent._anchor
        return soft_total(descent._lattice, softness, anchor, *terms, anchor.copy())

    slope, unused = np.empty((2, len(point)))
    total(point, slope)
    for _ in range(20):
        move = rng.normal(0, 0.01, len(point))
        rise = (total(point + move, unused) - total(point - move, unused)) / 2
        assert rise == pytest.approx(slope @ move, abs=2e-3, rel=0.01)
