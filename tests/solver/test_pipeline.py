import itertools
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from limitedstop_service.examples import synthetic_request
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.limit import Limit
from limitedstop_service.model.solution import Method, MipOptions, Options, Status
from limitedstop_service.solver import check, exact, pipeline
from limitedstop_service.solver.assignment import assign
from limitedstop_service.solver.tuning import Survey
from tests.support import cases
from tests.support.proofs import problem_of


def stopping_after(polls):
    counter = itertools.count()
    return Budget(interrupted=lambda: next(counter) >= polls)


CROWDED = problem_of(synthetic_request(30, seed=2, fullness=0.98, dwell_spread=0.6))


@pytest.mark.parametrize("polls", [0, 5, 30, 60, 80, 100])
def test_a_search_stopped_at_any_point_holds_a_plan_and_valid_bounds(polls):
    proven = pipeline.solve(CROWDED, Options())
    events = []
    stopped = pipeline.solve(CROWDED, Options(), stopping_after(polls), events.append)
    assert [event.done for event in events] == list(range(1, 24))
    assert any(each.limit is Limit.INTERRUPTED for each in stopped.frequencies)
    for early, late in zip(stopped.frequencies, proven.frequencies, strict=True):
        assert assign(CROWDED, early.limited_trips, early.plan.served) is not None
        assert early.plan.welfare <= late.bound + 1e-6
        assert early.bound >= late.plan.welfare - 1e-6
        assert (early.status is Status.OPTIMAL) == (early.limit is None)


@pytest.mark.parametrize("method", Method)
def test_no_time_at_all_still_gives_a_plan_and_a_bound(method):
    solution = pipeline.solve(CROWDED, Options(method, time_limit=1e-9))
    assert (solution.status, solution.limit) == (Status.FEASIBLE, Limit.TIME)
    assert solution.plan.limited_trips == 0
    assert solution.bound >= pipeline.solve(CROWDED, Options()).plan.welfare


def test_surveying_the_roots_first_changes_no_answer(monkeypatch):
    direct = pipeline.solve(CROWDED, Options(relative_gap=0))
    monkeypatch.setattr(exact, "SURVEY", Survey(roots_from=0, runs_from=0))
    surveyed = pipeline.solve(CROWDED, Options(relative_gap=0))
    for one, other in zip(direct.frequencies, surveyed.frequencies, strict=True):
        assert other.status is Status.OPTIMAL
        assert other.plan.welfare == pytest.approx(one.plan.welfare, abs=1e-3)


def test_best_only_leaves_losers_unproven_and_says_why():
    solution = pipeline.solve(CROWDED, Options(best_only=True))
    assert solution.status is Status.OPTIMAL
    assert {each.limit for each in solution.frequencies} == {None, Limit.BEST_ONLY}


def test_both_checks_catch_a_wrong_welfare():
    plan = pipeline.solve(CROWDED, Options()).plan
    wrong = replace(plan, welfare=plan.welfare + 0.05)
    with pytest.raises(check.CheckError, match="CBC"):
        check.confirm_with_cbc(CROWDED, wrong)
    with pytest.raises(check.CheckError, match="shares"):
        check.audit(CROWDED, wrong, assign(CROWDED, plan.limited_trips, plan.served))


def test_no_solve_compiles_a_kernel_a_second_time():
    pipeline.solve(CROWDED, Options())
    kernels = {
        value
        for name, module in list(sys.modules.items())
        if ".kernels." in name
        for value in vars(module).values()
        if getattr(getattr(value, "stats", None), "cache_path", None)
    }
    assert len(kernels) > 5
    assert [k.__name__ for k in kernels if len(k.signatures) != 1] == []


def test_an_unwritable_cache_folder_is_passed_over(tmp_path):
    (tmp_path / "file").touch()
    blocked = {"NUMBA_CACHE_DIR": "file/a", "XDG_CACHE_HOME": "file/b", "TMPDIR": "."}
    environment = os.environ | {name: str(tmp_path / path) for name, path in blocked.items()}
    code = "from limitedstop_service.compiling import parts as c; print(c.cache_folder('solver'))"
    folder = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert folder.startswith(str(tmp_path / "limitedstop-"))


def only(problem, *trips):
    rules = replace(problem.rules, min_limited_trips=min(trips), max_limited_trips=max(trips))
    return replace(problem, rules=rules)


def test_the_reduction_cuts_off_an_optimum_and_does_not_call_the_rest_optimal():
    problem = only(problem_of(cases.own("reduction_cuts_optimum")), 9)
    for method in Method:
        assert pipeline.solve(problem, Options(method)).plan.welfare == cases.close_to(39.7222)
    devices = MipOptions(size_reduction=True, warm_start=False)
    reduced = pipeline.solve(problem, Options(Method.MIP, mip=devices))
    assert reduced.plan.welfare == pytest.approx(0, abs=1e-6)
    assert (reduced.status, reduced.limit) == (Status.FEASIBLE, Limit.RESTRICTED_SEARCH)
    assert reduced.bound >= 39.7222
    assert 0 < reduced.frequencies[0].arcs_removed < reduced.frequencies[0].arcs_total == 10


@pytest.mark.slow
def test_the_heuristic_cuts_off_an_optimum_and_does_not_call_the_rest_optimal():
    problem = problem_of(cases.own("nesting_cuts_optimum"))
    plans = {
        each.limited_trips: each.plan for each in pipeline.solve(problem, Options()).frequencies
    }
    assert plans[7].welfare == cases.close_to(1077.54)
    assert plans[7].served[12]
    assert not plans[8].served[12]

    # CBC needs minutes for all 35 stops, so those on which both optima agree are fixed.
    agreed = plans[7].served == plans[8].served
    rules = replace(
        problem.rules,
        must_serve=frozenset(np.flatnonzero(agreed & plans[7].served).tolist()),
        must_skip=frozenset(np.flatnonzero(agreed & ~plans[7].served).tolist()),
    )
    devices = MipOptions(nesting_heuristic=True, warm_start=False)
    options = Options(Method.MIP, time_limit=500, mip=devices)
    seven, eight = pipeline.solve(only(replace(problem, rules=rules), 7, 8), options).frequencies
    assert eight.status is Status.OPTIMAL
    assert seven.plan.welfare < 1075.84
    assert (seven.status, seven.limit) == (Status.FEASIBLE, Limit.RESTRICTED_SEARCH)
    assert seven.bound >= 1077.54
