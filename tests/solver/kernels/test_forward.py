import math

import numpy as np
import pytest

from limitedstop_service.solver.assignment import line_of
from limitedstop_service.solver.kernels.averaging import DAMPING
from limitedstop_service.solver.kernels.backward import sweep_backward
from limitedstop_service.solver.kernels.forward import sweep_forward
from limitedstop_service.solver.kernels.line import FREE, SERVE
from limitedstop_service.solver.kernels.tables import Node, Tables
from tests.support import oracle
from tests.support.random_problems import random_node, random_problem, random_squares


def coarse_tables(line):
    """Three grid points, so that even ten stops need interpolation."""
    tables = Tables.empty(line)
    values = np.empty((*tables.future.values.shape[:2], 4))
    return tables._replace(future=tables.future._replace(values=values))


def fixed_stops(choice):
    return {stop: bool(value == SERVE) for stop, value in enumerate(choice) if value != FREE}


@pytest.mark.series(quick=12)
@pytest.mark.parametrize("seed", range(200))
def test_bound_is_never_below_the_best_completion(seed):
    rng = np.random.default_rng(seed)
    features = [["plain"], ["sensitivities"], ["frequency_aware", "sensitivities"]][seed % 3]
    problem = random_problem(seed, 10, features)
    trips = int(rng.integers(1, problem.corridor.trips))
    line, split, node = line_of(problem), problem.split(trips), random_node(rng, 10, seed % 2)
    tables = coarse_tables(line) if seed % 4 < 2 else Tables.empty(line)
    if seed % 7 < 3:
        node.bonus[:] = random_squares(rng, node).bonus(node.choice)
        line = line._replace(last=np.full(10, 9))
    best = oracle.best_welfare(problem, trips, fixed_stops(node.choice))
    # Just under the optimum, the sweeps decide all they can, and must not lose it.
    target = best - 1e-3 if seed % 5 else -math.inf
    for sweep in range(12):
        sweep_backward(line, split, node, tables, sweep == 0)
        bound, ruled_out = sweep_forward(line, split, node, tables, target, DAMPING)
        assert bound >= best - 1e-7
        assert ruled_out <= target
    assert oracle.best_welfare(problem, trips, fixed_stops(node.choice)) >= best - 1e-3


@pytest.mark.series(quick=1)
@pytest.mark.parametrize("seed", range(10))
def test_chains_are_exact_on_long_lines_up_to_thinning(seed):
    """On 60 stops hulls overflow. With any prices, the chains still cover every single plan."""
    rng = np.random.default_rng(seed)
    problem = random_problem(8 * seed + 3, 60)
    line, split = line_of(problem), problem.split(1)
    choice = np.full(60, FREE)
    node, tables = Node.unpriced(choice, np.zeros(60), choice > 0), Tables.empty(line)
    for sweep in range(30):
        sweep_backward(line, split, node, tables, sweep == 0)
        bound, _ = sweep_forward(line, split, node, tables, -math.inf, DAMPING)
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
