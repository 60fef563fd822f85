"""The timetables that are worth simulating, and the best of them after refining."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.alarm import Alarm
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.budget import Budget, OutOfTimeError
from limitedstop_service.model.limit import Limit
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.route import Route
from limitedstop_service.model.schedule import Schedule
from limitedstop_service.model.simulation import Conditions
from limitedstop_service.model.solution import Options, Plan
from limitedstop_service.model.timetable import LIMITED, Line, Timetable
from limitedstop_service.recommend.tuning import SEARCHING, Effort
from limitedstop_service.simulation.corridor import schedule_of
from limitedstop_service.simulation.expected import with_expected_dwell
from limitedstop_service.simulation.horizon import Horizon
from limitedstop_service.simulation.world import SEARCH_RUNS, World
from limitedstop_service.solver.assignment import flip_welfares
from limitedstop_service.timetable import search


class Finalist(NamedTuple):
    timetable: Timetable
    gain: float  # its mean in the trial, which choosing it has flattered
    limit: Limit | None  # set if some comparisons were left out


class Trial:
    """Runs on which timetables are compared. None of them is ever reported. Making it, and each
    comparison, raises OutOfTimeError if the alarm's budget does not last."""

    def __init__(
        self,
        problem: Problem,
        conditions: Conditions,
        like: list[Timetable],
        work: int,
        alarm: Alarm | None = None,
    ) -> None:
        self._corridor = problem.corridor
        horizon = Horizon.of_timetables(problem, conditions, like)
        today = schedule_of(problem.corridor, Timetable.all_stop(problem.corridor), horizon)
        route = Route.of_corridor(problem, timepoints=conditions.hold_stops)
        self._world = world = World(route, conditions, horizon, today, alarm)
        self.budget = world.budget
        runs = min(max(int(work / world.work), SEARCHING.fewest_runs), SEARCHING.most_runs)
        self._draws = list(world.batches(SEARCH_RUNS, runs))
        self._today = self._costs(today)
        self.limit = world.budget.cause_of_cut() if len(self._today) < runs else None

    def gains(self, timetable: Timetable) -> Floats:
        """Over evenly spaced all-stop trips, in each run."""
        return self._today - self._costs(
            schedule_of(self._corridor, timetable, self._world.horizon)
        )

    def gains_in_time(self, timetable: Timetable) -> Floats | None:
        """None, with `limit` set, where `gains` would raise."""
        try:
            return self.gains(timetable)
        except OutOfTimeError as error:
            self.limit = error.limit
            return None

    def _costs(self, schedule: Schedule) -> Floats:
        world, operation = self._world, self._world.operation(schedule)
        costs = []
        for draws in self._draws:
            if limit := world.budget.exhausted():
                raise OutOfTimeError(limit)
            costs.append(world.costs(world.run(operation, draws)))
        return np.concatenate(costs)


def best_finalist(
    problem: Problem, options: Options, budget: Budget, effort: Effort, known: list[Plan]
) -> Finalist | None:
    """Raises OutOfTimeError if there was no time to simulate any."""
    timetables = _finalists(problem, options, budget, effort, known)
    if limit := budget.exhausted():
        raise OutOfTimeError(limit)
    if not timetables:
        return None
    with Alarm(budget) as alarm:
        trial = Trial(problem, options.conditions, timetables, effort.work, alarm)
        ranked = [(timetables[0], trial.gains(timetables[0]))]
        for each in timetables[1:]:
            if (gains := trial.gains_in_time(each)) is not None:
                ranked.append((each, gains))
        ranked.sort(key=lambda entry: -entry[1].mean())
        refined = [
            _refined(problem, options.conditions, trial, *entry, effort)
            for entry in ranked[: effort.refined]
        ]
    return Finalist(*max(refined, key=lambda entry: entry[1]), limit=trial.limit)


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
) -> tuple[Timetable, float]:
    expected = with_expected_dwell(problem, conditions)
    step = SEARCHING.first_shift * problem.corridor.period / problem.corridor.trips

    def keeps(other: Timetable) -> bool:
        nonlocal timetable, gains
        if trial.limit or (theirs := trial.gains_in_time(other)) is None:
            return False
        if is_better := _is_above_zero(theirs - gains, SEARCHING.confidence):
            timetable, gains = other, theirs
        return is_better

    for _ in range(effort.rounds):
        if trial.limit:
            break
        if _is_above_zero(-gains, SEARCHING.hopeless) and problem.may_change_nothing:
            break
        for signed in (step, -step):
            before = timetable
            while keeps(_slid(timetable, signed)):
                pass
            if timetable is not before:
                break
        for stop in _doubtful_stops(expected, timetable, effort.flips, trial.budget):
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


def _doubtful_stops(
    problem: Problem, timetable: Timetable, count: int, budget: Budget
) -> Iterator[int]:
    served, rules = timetable.lines[1].served, problem.rules
    valued = flip_welfares(problem, int(timetable.trip_lines.sum()), served, budget)
    welfares = np.full(len(served), -np.inf)
    welfares[: len(valued)] = np.nan_to_num(valued, nan=-1e300)
    first, *_, last = np.flatnonzero(served)
    fixed = rules.must_serve | rules.must_skip
    stops = [s for s in range(first + 1, last) if s not in fixed and problem.corridor.dwell[s] > 0]
    yield from sorted(stops, key=lambda stop: -welfares[stop])[:count]
