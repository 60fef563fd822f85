"""OBJECTIVE_TIMETABLE: stops, split and departures together, by local search under a valid bound.

Every number of trips first gets a rough timetable, so that a time limit finds a good one in hand.
"""

import time
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from limitedstop_service.model.alarm import Alarm
from limitedstop_service.model.arrays import Flags, Ints
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.limit import Limit
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.solution import Options, Plan, Progress, Solution
from limitedstop_service.solver.assignment import paper_welfare
from limitedstop_service.solver.standings import TIE, Standings
from limitedstop_service.timetable import replay
from limitedstop_service.timetable.bound import Bounds
from limitedstop_service.timetable.departures import Draft, Scheduler
from limitedstop_service.timetable.limits import breaches
from limitedstop_service.timetable.tuning import DEPARTURES, STOPS


def solve(
    problem: Problem,
    options: Options,
    budget: Budget,
    on_progress: Callable[[Progress], None] | None = None,
) -> Solution:
    with Alarm(budget.within(options.time_limit).before_replaying(problem)) as alarm:
        return _Search(problem, options, alarm, on_progress).run()


def sketches(problem: Problem, options: Options, budget: Budget) -> list[Plan]:
    """A rough plan for each number of trips that has one, without bounds."""
    with Alarm(budget.before_replaying(problem)) as alarm:
        return _Search(problem, options, alarm, None).sketches()


class _Search:
    def __init__(
        self,
        problem: Problem,
        options: Options,
        alarm: Alarm,
        on_progress: Callable[[Progress], None] | None,
    ) -> None:
        self._problem, self._options = problem, options
        self._alarm, self._budget = alarm, alarm.budget
        self._bounds = Bounds(problem, options, self._budget)
        opening = self._bounds.by_arithmetic(problem.frequencies)
        self._standings = Standings(problem, options, opening, on_progress)
        self._drafts: dict[int, Draft] = {}
        stops, rules = np.arange(problem.corridor.size), problem.rules
        self._allowed = ~np.isin(stops, list(rules.must_skip))
        self._free = stops[self._allowed & ~np.isin(stops, list(rules.must_serve))]

    def run(self) -> Solution:
        standings = self._standings
        for rank, limited_trips in enumerate(self._rough_drafts()):
            if self._budget.exhausted():
                break
            started, limit = time.perf_counter(), Limit.BEST_ONLY
            draft = self._drafts[limited_trips]
            standings.tighten(limited_trips, self._bounds.of_trips(limited_trips, draft.served))
            if not (self._options.best_only and standings.cannot_win(limited_trips)):
                self._improve(self._scheduler(limited_trips), rank < STOPS.finalists)
                limit = self._budget.exhausted() or Limit.LOCAL_SEARCH
            standings[limited_trips].seconds += time.perf_counter() - started
            standings.finish(limited_trips, limit)
        limit = self._budget.exhausted() or Limit.TIME
        for limited_trips in standings.unfinished():
            standings.finish(limited_trips, limit)
        return standings.solution(limit)

    def sketches(self) -> list[Plan]:
        plans = (self._standings[limited_trips].plan for limited_trips in self._rough_drafts())
        return [plan for plan in plans if plan is not None]

    def _scheduler(self, limited_trips: int) -> Scheduler:
        return Scheduler(self._problem, limited_trips, alarm=self._alarm)

    def _rough_drafts(self) -> list[int]:
        """Returns the numbers of trips, the most promising first."""
        half = self._problem.corridor.trips / 2
        for limited_trips in sorted(self._problem.frequencies, key=lambda f: abs(f - half)):
            if self._budget.exhausted():
                break
            scheduler = self._scheduler(limited_trips)
            starts = [self._bounds.promising_stops(limited_trips, self._allowed), self._allowed]
            if self._drafts:
                starts.append(
                    self._drafts[min(self._drafts, key=lambda f: abs(f - limited_trips))].served
                )
            draft = max(map(scheduler.first_draft, starts), key=lambda each: each.score)
            draft = self._climb(scheduler, draft, self._single_flips)
            self._keep(scheduler, draft)
            self._drafts[limited_trips] = draft
        return sorted(self._drafts, key=lambda f: -self._drafts[f].score)

    def _improve(self, scheduler: Scheduler, is_finalist: bool) -> None:
        draft = self._drafts[scheduler.limited_trips]
        is_small = len(self._free) <= STOPS.few_stops
        if not (is_finalist or is_small):
            return
        for served in self._other_stops(scheduler.limited_trips, is_small):
            if self._budget.exhausted():
                return
            if self._bounds.of_stops(scheduler.limited_trips, served[None])[0] <= draft.score:
                continue
            other = scheduler.thorough_draft(served, DEPARTURES.last_step)
            other = other if is_small else self._climb(scheduler, other, self._single_flips)
            draft = max(draft, other, key=lambda each: each.score)
        draft = self._climb(scheduler, draft, self._exchanges)
        if scheduler.repeats > 1:
            scheduler, draft = scheduler.unrolled(draft)
            other = scheduler.thorough_draft(draft.served, DEPARTURES.last_step)
            draft = max(draft, other, key=lambda each: each.score)
        self._keep(scheduler, scheduler.retimed(draft, DEPARTURES.finest_step, mixed=True))

    def _other_stops(self, limited_trips: int, every_set: bool) -> Iterator[Flags]:
        if every_set:
            sets = np.tile(self._allowed, (2 ** len(self._free), 1))
            sets[:, self._free] = list(product((True, False), repeat=len(self._free)))
            sets = sets[sets.sum(axis=1) >= 2]
            order = np.argsort(-self._bounds.of_stops(limited_trips, sets), kind="stable")
            yield from sets[order[: STOPS.sets_timed]]
            return
        yield self._bounds.promising_stops(limited_trips, self._allowed)
        yield self._allowed
        for near in (limited_trips - 1, limited_trips + 1):
            if near in self._drafts:
                yield self._drafts[near].served

    def _climb(self, scheduler: Scheduler, draft: Draft, moves: Callable[[Flags], Ints]) -> Draft:
        at_once = max(1, STOPS.flip_work // self._problem.riders.size)
        while not self._budget.exhausted():
            before, flips = draft, moves(draft.served)
            for start in range(0, len(flips), at_once):
                if not self._budget.exhausted():
                    draft = scheduler.flipped(draft, flips[start : start + at_once])
            if (draft.served == before.served).all():
                break
            draft = scheduler.retimed(draft, DEPARTURES.rough_step)
        return draft

    def _single_flips(self, _: Flags) -> Ints:
        return np.column_stack([self._free, self._free])

    def _exchanges(self, served: Flags) -> Ints:
        """Single flips, and pairs of near stops of which at least one is skipped, or neighbours."""
        one, other = np.meshgrid(self._free, self._free, indexing="ij")
        apart = other - one
        near = (apart >= 0) & (apart <= np.where(served[one] & served[other], 1, STOPS.reach))
        return np.column_stack([one[near], other[near]])

    def _keep(self, scheduler: Scheduler, draft: Draft) -> None:
        """The exact replay has the last word on the gain and on every limit."""
        problem, limited_trips = self._problem, scheduler.limited_trips
        if draft.score <= self._standings[limited_trips].score + TIE:
            return
        timetable = scheduler.timetable(draft)
        replayed = replay.replay(problem, timetable)
        if not any(breaches(problem, timetable, replayed)):
            welfare = paper_welfare(problem, limited_trips, draft.served)
            gain = replay.gain(problem, replayed)
            self._standings.offer(Plan(limited_trips, draft.served, welfare, timetable, gain))
