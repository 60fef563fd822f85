"""Holds the solver's answers against brute force."""

import math

import pytest

from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.problem import read_problem
from limitedstop_service.model.solution import Status
from limitedstop_service.solver import branching, pipeline
from limitedstop_service.solver.local_search import FirstPlans
from tests.support import oracle


def problem_of(request):
    return read_problem(request.problem, Findings())


def without_local_search(monkeypatch):
    """It nearly always finds the optimum, which would hide a bound that is too low."""
    monkeypatch.setattr(FirstPlans, "visit", lambda *_: None)
    monkeypatch.setattr(branching, "climb", lambda *_: -1e9)
    monkeypatch.setattr(branching, "polish", lambda *arguments: arguments[5])


def assert_agrees(problem, options, truth=None):
    truth = oracle.welfare_by_trips(problem) if truth is None else truth
    solution = pipeline.solve(problem, options)
    assert [each.limited_trips for each in solution.frequencies] == [f for f in truth if f]
    answers = [(solution, max(truth.values(), default=-math.inf))]
    for each in solution.frequencies:
        assert each.bound >= truth[each.limited_trips] - 1e-6
        answers += [] if options.best_only else [(each, truth[each.limited_trips])]
    for answer, best in answers:
        if best == -math.inf:
            assert (answer.status, answer.plan) == (Status.INFEASIBLE, None)
            continue
        plan = answer.plan
        assert answer.status is Status.OPTIMAL
        assert best - options.tolerance(plan.welfare) <= plan.welfare <= best + 1e-6
        if plan.limited_trips:
            value = oracle.plan_welfare(problem, plan.limited_trips, plan.served)
            assert plan.welfare == pytest.approx(value, abs=1e-6)
            assert plan.served[list(problem.rules.must_serve)].all()
            assert not plan.served[list(problem.rules.must_skip)].any()
    return truth
