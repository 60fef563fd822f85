"""The timetables that are worth simulating, and the best of them after refining."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.simulation import Conditions
from limitedstop_service.model.solution import Options, Plan
from limitedstop_service.model.timetable import LIMITED, Line, Timetable
from limitedstop_service.simulation.expected import with_expected_dwell
from limitedstop_service.simulation.horizon import Horizon
from limitedstop_service.simulation.tuning import SEARCHING, Effort
from limitedstop_service.simulation.world import SEARCH, World
from limitedstop_service.solver.assignment import flip_welfares
from limitedstop_service.timetable import search


class Trial:
    """Runs on which timetables are compared. None of them is ever reported."""

    def __init__(
        self,
        problem: Problem,
        conditions: Conditions,
        like: list[Timetable],
        work: int,
        budget: Budget,
    ) -> None:
        self._world = world = World(problem, conditions, Horizon.of(problem, conditions, like))
        runs = min(
            max(int(work / world.horizon.work(problem)), SEARCHING.fewest_runs), SEARCHING.most_runs
        )
        self._draws = list(world.batches(SEARCH, runs, budget))
        self._today = self._costs(world.today)

    def gains(self, timetable: Timetable) -> Floats:
        return self._today - self._costs(timetable)

    def _costs(self, timetable: Timetable) -> Floats:
        world, service = self._world, self._world.service(timetable)
        return np.concatenate([world.costs(world.run(service, draws)) for draws in self._draws])


def best_finalist(
    problem: Problem, options: Options, budget: Budget, effort: Effort, known: list[Plan]
) -> tuple[Timetable, float] | None:
    """With its mean gain in the trial, which choosing it has flattered."""
    timetables = _finalists(problem, options, budget, effort, known)
    if not timetables or budget.exhausted():
        return None
    trial = Trial(problem, options.conditions, timetables, effort.work, budget)
    ranked = [(timetables[0], trial.gains(timetables[0]))]
    ranked += [(each, trial.gains(each)) for each in timetables[1:] if not budget.exhausted()]
    ranked.sort(key=lambda entry: -entry[1].mean())
    refined = [
        _refined(problem, options.conditions, trial, *entry, effort, budget)
        for entry in ranked[: effort.refined]
    ]
    return max(refined, key=lambda entry: entry[1])


def _finalists(
    problem: Problem, options: Options, budget: Budget, effort: Effort, known: list[Plan]
) -> list[Timetable]:
    views = (with_expected_dwell(problem, options.conditions, s) for s in effort.dwell_shares)
    groups = [search.sketches(view, options, budget) for view in views]
    found: dict[tuple[int, bytes], Timetable] = {}
    for plans in [*groups, known]:
        skipping = [
            plan for plan in plans if not (plan.served.all() and problem.may_change_nothing)
        ]
        for plan in sorted(skipping, key=lambda plan: -plan.score)[: effort.finalists_each]:
            assert plan.timetable is not None
            found.setdefault((plan.limited_trips, plan.served.tobytes()), plan.timetable)
    return list(found.values())


def _refined(
    problem: Problem,
    conditions: Conditions,
    trial: Trial,
    timetable: Timetable,
    gains: Floats,
    effort: Effort,
    budget: Budget,
) -> tuple[Timetable, float]:
    expected = with_expected_dwell(problem, conditions)
    step = SEARCHING.first_shift * problem.corridor.period / problem.corridor.trips

    def keeps(other: Timetable) -> bool:
        nonlocal timetable, gains
        if budget.exhausted():
            return False
        theirs = trial.gains(other)
        if is_better := _is_above_zero(theirs - gains, SEARCHING.confidence):
            timetable, gains = other, theirs
        return is_better

    for _ in range(effort.rounds):
        if _is_above_zero(-gains, SEARCHING.hopeless) and problem.may_change_nothing:
            break
        for signed in (step, -step):
            before = timetable
            while keeps(_slid(timetable, signed)):
                pass
            if timetable is not before:
                break
        for stop in _doubtful_stops(expected, timetable, effort.flips):
            flipped = _flipped(timetable, stop, expected.corridor.dwell[stop])
            if not flipped.lines[1].served.all():
                keeps(flipped)
        step /= 1.5
    return timetable, float(gains.mean())


def _is_above_zero(samples: Floats, errors: float) -> bool:
    return bool(samples.mean() > errors * samples.std() / np.sqrt(len(samples)))


def _slid(timetable: Timetable, minutes: float) -> Timetable:
    """All limiteds together, which keeps each line's gaps, and so the headway rules."""
    departures = (timetable.departures + minutes * timetable.trip_lines) % timetable.cycle
    order = np.argsort(departures, kind="stable")
    return replace(timetable, trip_lines=timetable.trip_lines[order], departures=departures[order])


def _flipped(timetable: Timetable, stop: int, dwell: float) -> Timetable:
    local, served = timetable.lines[0], timetable.lines[1].served.copy()
    served[stop] = not served[stop]
    flipped = replace(timetable, lines=(local, Line(LIMITED, served)))
    return _slid(flipped, dwell / 2 * (-1 if served[stop] else 1))


def _doubtful_stops(problem: Problem, timetable: Timetable, count: int) -> Iterator[int]:
    served, rules = timetable.lines[1].served, problem.rules
    welfares = np.nan_to_num(
        flip_welfares(problem, int(timetable.trip_lines.sum()), served), nan=-1e300
    )
    first, *_, last = np.flatnonzero(served)
    fixed = rules.must_serve | rules.must_skip
    stops = [s for s in range(first + 1, last) if s not in fixed and problem.corridor.dwell[s] > 0]
    yield from sorted(stops, key=lambda stop: -welfares[stop])[:count]
