import numpy as np
import pytest

from limitedstop.v1.result_pb2 import LIMIT_MODEL_SIZE, METHOD_MIP, STATUS_FEASIBLE
from limitedstop_service.api.control import Control
from limitedstop_service.api.solve import solve
from limitedstop_service.examples import synthetic_request
from limitedstop_service.model.solution import Method, MipOptions, Options
from limitedstop_service.solver import pipeline
from limitedstop_service.solver.kernels.line import FREE
from limitedstop_service.solver.narrowing import Narrowing
from limitedstop_service.solver.paper import method
from limitedstop_service.solver.standings import Standings
from tests.support import cases, oracle
from tests.support.proofs import assert_agrees, without_local_search
from tests.support.random_problems import FEATURES, random_problem

COLD = Options(Method.MIP, mip=MipOptions(warm_start=False))


def problem_for(seed):
    return random_problem(seed, 8, [FEATURES[seed % len(FEATURES)], *["express"] * (seed % 2)])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_the_reduction_keeps_the_optimum_when_it_starts_from_a_poor_plan(seed, monkeypatch):
    without_local_search(monkeypatch)
    assert_agrees(problem_for(seed), COLD)


@pytest.mark.series(quick=2)
@pytest.mark.parametrize("seed", range(30))
def test_cbc_alone_finds_and_proves_the_optimum_of_a_partly_decided_model(seed, monkeypatch):
    """Half of the decided stops are freed again, and the bound's own findings are thrown away."""
    rng, narrowed = np.random.default_rng(seed), Narrowing.narrowed

    def loosely(self, link_prices):
        with monkeypatch.context() as inner:
            inner.setattr(Standings, "tighten", lambda *_: None)
            choice = narrowed(self, link_prices)
        self._standing.plan = self._work.standings.best_plan = None
        if choice is not None:
            choice[(rng.random(len(choice)) < 0.5) & (self._work.root_choice == FREE)] = FREE
        return choice

    monkeypatch.setattr(Narrowing, "narrowed", loosely)
    problem = problem_for(seed)
    for each in pipeline.solve(problem, COLD).frequencies:
        best = oracle.best_welfare(problem, each.limited_trips)
        if best > -np.inf:
            assert each.plan.welfare == pytest.approx(best, abs=2e-3)
        assert each.bound == pytest.approx(best, abs=2e-3)


@pytest.mark.slow
def test_every_frequency_of_the_papers_size_is_solved_by_cbc_and_proven(monkeypatch):
    outcomes, optimise = [], method._optimise
    monkeypatch.setattr(
        method, "_optimise", lambda *given: outcomes.append(optimise(*given)) or outcomes[-1]
    )
    path = cases.OWN / "like_route_a_35.json"
    request = cases.load(path)
    request.options.method, request.options.time_limit.seconds = METHOD_MIP, 500
    answer = solve(request)
    cases.assert_proven(answer, cases.expected(path))
    for outcome, each in zip(outcomes[::-1], answer.frequencies, strict=True):
        assert outcome.finished
        assert outcome.bound == pytest.approx(each.welfare_minutes, rel=1e-4, abs=2e-3)
        assert each.arcs_removed == 0 < each.arcs_ruled_out < each.arcs_total


def test_what_the_reduction_leaves_too_large_is_not_built(monkeypatch):
    monkeypatch.setattr(Narrowing, "narrowed", lambda self, _: self._work.root_choice)
    request = synthetic_request(30, seed=1, trips=6)
    request.options.method = METHOD_MIP
    answer = solve(request, Control(memory_mb=300))
    assert (answer.status, answer.limit) == (STATUS_FEASIBLE, LIMIT_MODEL_SIZE)
