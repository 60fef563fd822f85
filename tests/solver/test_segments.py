from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest

from limitedstop_service.api.solve import solve
from limitedstop_service.examples import synthetic_request
from limitedstop_service.model.solution import Options, Status
from limitedstop_service.solver import exact, pipeline
from limitedstop_service.solver.assignment import line_of
from limitedstop_service.solver.kernels.line import FREE, SERVE
from limitedstop_service.solver.segments import Segments
from limitedstop_service.solver.tuning import Survey
from tests.support import cases
from tests.support.proofs import assert_agrees, problem_of, without_local_search
from tests.support.random_problems import FEATURES, random_node, random_problem, with_bypasses


def express_problem(seed, stops):
    """With many segments or with a few, which are branched on in different ways."""
    problem = random_problem(seed, stops, ["express", FEATURES[seed % len(FEATURES)]])
    kept = list(problem.corridor.express_savings.items())[:: 1 + seed % 3]
    return replace(problem, corridor=replace(problem.corridor, express_savings=dict(kept)))


@pytest.mark.series(quick=4)
@pytest.mark.parametrize("seed", range(60))
def test_the_exact_search_agrees_with_brute_force(seed, monkeypatch):
    problem = express_problem(seed, 7 + seed % 2)
    truth = assert_agrees(problem, Options(best_only=True))
    without_local_search(monkeypatch)
    if seed % 4 == 0:
        monkeypatch.setattr(exact, "SURVEY", Survey(roots_from=0, runs_from=0))
    assert_agrees(problem, Options(relative_gap=0), truth)


@pytest.mark.slow
def test_the_dwell_flatters_every_plan_and_is_exact_for_a_decided_one():
    for seed in range(300):
        problem, rng = express_problem(seed, 14), np.random.default_rng(seed)
        segments, line, node = Segments(problem), line_of(problem), random_node(rng, 14, False)
        served = np.where(node.choice == FREE, rng.random(14) < 0.3, node.choice == SERVE)
        open_dwell = segments.flattering(line, node.choice).dwell
        decided_dwell = segments.flattering(line, served.astype(np.int64)).dwell
        for start, end in pairwise(np.flatnonzero(served)):
            saving = problem.corridor.segment_savings[start, end]
            assert open_dwell[start + 1 : end].sum() >= saving - 1e-12
            assert decided_dwell[start + 1 : end].sum() == pytest.approx(saving, abs=1e-12)


def without_segments(problem, used):
    """Rules force each used segment, and its saving becomes dwell, at the same travel times."""
    corridor, serve, skip = problem.corridor, set(), set()
    dwell = corridor.dwell.copy()
    for start, end in used:
        dwell[start + 1] += corridor.express_savings[start, end] - dwell[start + 1 : end].sum()
        serve, skip = serve | {start, end}, skip | set(range(start + 1, end))
    rates = {tuple(pair): problem.sensitivity[*pair] for pair in np.argwhere(problem.riders)}
    return replace(
        problem,
        corridor=replace(corridor, dwell=dwell, express_savings={}),
        parameters=replace(problem.parameters, pair_sensitivities=rates),
        rules=replace(problem.rules, must_serve=frozenset(serve), must_skip=frozenset(skip)),
    )


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "fullness"), [(1, 0.6), (2, 0.95)])
def test_bypasses_on_a_real_size_equal_the_best_of_every_way_to_use_them(seed, fullness):
    request = synthetic_request(55, seed=seed, dwell_spread=0.3, fullness=fullness)
    problem, options = problem_of(with_bypasses(request, 3, seed)), Options(relative_gap=0)
    given = problem.corridor.express_savings
    scores = []
    for uses in product((False, True), repeat=3):
        plain = without_segments(problem, [s for s, use in zip(given, uses, strict=True) if use])
        results = pipeline.solve(plain, options).frequencies
        scores.append([each.plan.welfare if each.plan else -np.inf for each in results])
    found = pipeline.solve(problem, options).frequencies
    assert {each.status for each in found} == {Status.OPTIMAL}
    assert [each.plan.welfare for each in found] == pytest.approx(np.max(scores, axis=0), abs=2e-3)
    assert (np.max(scores, axis=0) > np.array(scores[0]) + 1).any()


def bypass_that_no_flip_finds():
    """Skipping any one of the three stops in the middle loses, and skipping all three gains."""
    request = synthetic_request(30, seed=3, variability=0, fullness=0.3, trips=12)
    for stop in request.problem.corridor.stops:
        stop.run_minutes = 6
    request.problem.corridor.express_savings.add(from_stop="s13", to_stop="s17", saving_minutes=22)
    return request


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["WELFARE", "TIMETABLE", "SIMULATED"])
def test_every_objective_finds_a_bypass_and_its_times_show_the_saving(objective):
    request = bypass_that_no_flip_finds()
    request.options.objective = f"OBJECTIVE_{objective}"
    answer = solve(request)
    ahead = {stop.id: stop.minutes_ahead for stop in answer.plan.stops if stop.served}
    assert not ahead.keys() & {"s14", "s15", "s16"}
    assert ahead["s17"] - ahead["s13"] == pytest.approx(22)
    assert answer.plan.timetable.gain_minutes > 0
    assert answer.bound_minutes < 2 * answer.objective_minutes
    del request.problem.corridor.express_savings[:]
    assert not solve(request).plan.limited_trips


@cases.needs_shared
def test_a_bypass_on_a_real_route_is_proven():
    answer = solve(cases.load(cases.SHARED / "faults/requests/bypass.json"))
    assert answer.plan.welfare_minutes == pytest.approx(2135.68, abs=0.005)
    assert answer.relative_gap <= 1e-4
