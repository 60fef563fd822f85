from dataclasses import replace

import numpy as np
import pytest

from limitedstop_service.model.solution import Options, Status
from limitedstop_service.solver import exact, pipeline, ranges
from limitedstop_service.solver.assignment import line_of
from limitedstop_service.solver.kernels.flips import climb
from limitedstop_service.solver.tuning import Survey
from tests.support import oracle
from tests.support.random_problems import random_node, random_problem


def with_more_trips(problem, times):
    corridor = problem.corridor
    more = replace(corridor, trips=corridor.trips * times, capacity=corridor.capacity / times)
    return replace(problem, corridor=more)


@pytest.mark.slow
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
        near, far, *priced = (
            climb(line, each, node.link_prices, fixed, node.served) for each in splits
        )
        assert (np.linspace(near, far, len(run)) >= np.array(priced) - 1e-7).all()


@pytest.mark.slow
@pytest.mark.parametrize("room", [Survey().room, -1e9], ids=["usual runs", "longest runs"])
def test_a_bound_for_a_run_of_trip_counts_holds_for_each(room, monkeypatch):
    """With no search after the runs, their bounds stand."""
    monkeypatch.setattr(exact, "SURVEY", Survey(roots_from=0, runs_from=0))
    monkeypatch.setattr(ranges, "SURVEY", Survey(room=room))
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


@pytest.mark.slow
def test_the_path_of_the_largest_problems_still_ends_in_the_optimum(monkeypatch):
    monkeypatch.setattr(exact, "SURVEY", Survey(roots_from=0, runs_from=0))
    for seed in range(20):
        problem = with_more_trips(random_problem(seed, 6, ["trip_range"][: seed % 2]), 3)
        for each in pipeline.solve(problem, Options(relative_gap=0)).frequencies:
            assert each.status is Status.OPTIMAL
            best = oracle.best_welfare(problem, each.limited_trips)
            assert each.plan.welfare == pytest.approx(best, abs=1e-3)
