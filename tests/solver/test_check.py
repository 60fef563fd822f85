"""The last check passes every right plan, at any size and scale, and no wrong one."""

import json
from dataclasses import replace

import numpy as np
import pytest

from limitedstop.v1.result_pb2 import STATUS_OPTIMAL
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.problem import read_problem
from limitedstop_service.api.solve import solve
from limitedstop_service.model.problem import Corridor, Problem, Rules, link_loads
from limitedstop_service.model.solution import ABSOLUTE_GAP, Method, Options, Plan, Status
from limitedstop_service.solver import check, pipeline
from limitedstop_service.solver.assignment import assign
from tests.support import cases, oracle
from tests.support.counts import counted_request
from tests.support.random_problems import FEATURES, random_problem


def both_checks(problem, plan):
    check.audit(problem, plan, assign(problem, plan.limited_trips, plan.served))
    check.confirm_with_cbc(problem, plan)


def wide_problem(seed):
    """Flows over many orders of magnitude, and a plan that fits."""
    rng = np.random.default_rng(seed)
    size = [20, 60, 120, 400][seed % 4] if seed < 16 else int(rng.integers(10, 130))
    largest = rng.choice([-7, -4, 0, 2, 7])
    riders = np.triu(10 ** rng.uniform(-9, largest, (size, size)), 1)
    riders[0, -1] = 10.0 ** rng.choice([largest, 3])
    capacity = link_loads(riders).max() / 24 / rng.choice([0.5, 0.9, 0.999])
    dwell = rng.lognormal(-1, 1, size) * rng.choice([1e-3, 1, 10])
    corridor = Corridor(tuple(map(str, range(size))), dwell, np.ones(size - 1), capacity=capacity)
    problem, trips = Problem(corridor, riders), int(rng.integers(1, 24))
    for skipped in (0.4, 0.1, 0.02, 0):
        served = rng.random(size) >= skipped
        if assignment := assign(problem, trips, served):
            return problem, Plan(trips, served, assignment.welfare)
    raise AssertionError("serving every stop always fits")


@pytest.mark.series(quick=2)
@pytest.mark.parametrize("seed", range(60))
def test_a_right_plan_passes_at_any_scale_and_a_wrong_welfare_does_not(seed):
    problem, plan = wide_problem(seed)
    both_checks(problem, plan)
    if problem.corridor.size < 400:
        error = 0.001 + 1e-5 * abs(plan.welfare) + 1e-6 * problem.riders.sum()
        for sign in (1, -1):
            with pytest.raises(check.CheckError, match="CBC"):
                check.confirm_with_cbc(problem, replace(plan, welfare=plan.welfare + sign * error))


def test_cbc_catches_wrong_stops_and_a_plan_that_does_not_fit():
    problem = read_problem(counted_request(120, seed=1).problem, Findings())
    plan = pipeline.solve(problem, Options(best_only=True)).plan
    assert plan.limited_trips
    for stop in np.flatnonzero(~plan.served)[:3]:
        with pytest.raises(check.CheckError, match="but CBC"):
            check.confirm_with_cbc(
                problem, replace(plan, served=plan.served | (np.arange(120) == stop))
            )
    ends_only = Plan(23, np.isin(np.arange(120), [0, 119]), 0.0)
    with pytest.raises(check.CheckError, match="INFEASIBLE"):
        check.confirm_with_cbc(problem, ends_only)


@pytest.mark.slow
@pytest.mark.parametrize("batch", range(4))
def test_count_tables_of_real_sizes_solve(batch):
    for seed in range(50 * batch, 50 * batch + 50):
        request = counted_request(100 + seed % 51, seed)
        request.options.best_only = True
        assert solve(request).status == STATUS_OPTIMAL, seed


@pytest.mark.series(quick=3)
@pytest.mark.parametrize("seed", range(120))
def test_tiny_buses_and_tiny_demand_solve(seed):
    problem = random_problem(seed, features=[FEATURES[seed % len(FEATURES)]])
    scale = 10.0 ** -(3 + seed % 7)
    # Validation lets the load pass the places by a hair, which is much for a tiny bus.
    short = min(9e-7 / problem.corridor.trips, scale / 100) * (seed % 2)
    corridor = replace(
        problem.corridor,
        capacity=problem.corridor.capacity * scale - short,
        dwell=problem.corridor.dwell * [1, 20][seed % 3 == 0],
    )
    rules = Rules(min_limited_trips=1) if seed % 4 < 2 else problem.rules
    tiny = Problem(corridor, problem.riders * scale, problem.parameters, rules)
    found = pipeline.solve(tiny, Options(Method.MIP if seed % 20 == 1 else Method.EXACT))
    # Brute force cannot tell at this scale, so it gets the same problem at its usual one.
    usual = replace(corridor, capacity=problem.corridor.capacity)
    truth = oracle.welfare_by_trips(Problem(usual, problem.riders, problem.parameters, rules))
    best = max(truth.values(), default=-np.inf)
    if best == -np.inf:
        assert (found.status, found.plan) == (Status.INFEASIBLE, None)
    else:
        assert found.status is Status.OPTIMAL
        assert found.plan.limited_trips in truth
        if best * scale > 10 * ABSOLUTE_GAP:  # below that, the gap lets nearly any plan pass
            assert found.plan.welfare == pytest.approx(best * scale, rel=1e-3, abs=ABSOLUTE_GAP)


@cases.needs_shared
@pytest.mark.parametrize(
    "name", ["light-demand", "tiny-capacity", "tiny-capacity-mip", "tiny-flows"]
)
def test_requests_that_once_failed(name):
    assert solve(cases.load(cases.SHARED / f"faults/requests/{name}.json")).HasField("plan")


@cases.needs_shared
def test_tables_that_once_failed(cli):
    table = cases.SHARED / "faults/tables/cbc-check-crash/t.csv"
    answer = json.loads(cli("solve", table, "--trips", 24, "--json")[1])
    assert answer["plan"]["welfareMinutes"] == pytest.approx(898.13, abs=0.005)
