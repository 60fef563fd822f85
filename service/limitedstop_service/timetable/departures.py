"""Good departures for given stops and trips."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from limitedstop_service.model.alarm import Alarm
from limitedstop_service.model.arrays import Flags, Floats, Ints
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.timetable import LIMITED, LOCAL, Line, Timetable
from limitedstop_service.timetable.kernels.groups import Groups, Street
from limitedstop_service.timetable.kernels.moves import Effort, flip_stops, retime, score_starts
from limitedstop_service.timetable.kernels.score import Cycle
from limitedstop_service.timetable.tuning import DEPARTURES

_GOLDEN = 0.6180339887498949


@dataclass(frozen=True, eq=False)
class Draft:
    """Stops and departures in the form of `kernels.score`."""

    served: Flags
    times: Floats
    score: float


class Scheduler:
    """For one number of limited-stop trips. It works on the shortest cycle that can hold them,
    unless `whole` asks for the period, where no two cycles need be alike. Once the alarm is
    heard, a draft stays as it is, and a new one scores minus infinity."""

    def __init__(
        self, problem: Problem, limited_trips: int, whole: bool = False, alarm: Alarm | None = None
    ) -> None:
        self._alarm = alarm or Alarm()
        corridor, rules = problem.corridor, problem.rules
        self.problem, self.limited_trips = problem, limited_trips
        self.repeats = 1 if whole else math.gcd(corridor.trips, limited_trips)
        self._trips = corridor.trips // self.repeats
        limiteds = limited_trips // self.repeats
        self._cycle = Cycle(corridor.period / self.repeats, self._trips - limiteds, limiteds)
        local_gap, limited_gap = rules.longest_gaps(*self._cycle)
        self._street = Street(
            riders=np.ascontiguousarray(problem.riders, np.float64),
            savings=np.ascontiguousarray(corridor.segment_savings, np.float64),
            peak_load=float(problem.load.max()),
            period=float(corridor.period),
            headway=corridor.period / corridor.trips,
            places=problem.places,
            wait_weight=float(problem.parameters.wait_weight),
            best_bus=bool(problem.parameters.best_bus),
            longest_local_gap=float(local_gap),
            longest_limited_gap=float(limited_gap),
            alarm=self._alarm.cells,
        )
        self._groups = Groups.empty(self._street, self._trips)
        self._arguments = self._street, self._groups, self._cycle

    def first_draft(self, served: Flags, last_step: float = DEPARTURES.rough_step) -> Draft:
        """From the best of the even patterns."""
        return self.retimed(self._best_starts(served, self._even_starts, 1)[0], last_step)

    def thorough_draft(self, served: Flags, last_step: float) -> Draft:
        """From several starts: random ones too, where the cycle is short."""
        starts = self._best_starts(served, self._even_starts, 2)
        if self._trips <= DEPARTURES.few_trips:
            starts += self._best_starts(served, self._random_starts, DEPARTURES.starts_followed)
        drafts = [self.retimed(start, last_step, mixed=True) for start in starts]
        return max(drafts, key=lambda draft: draft.score)

    def retimed(self, draft: Draft, last_step: float, mixed: bool = False) -> Draft:
        times, headway = draft.times.copy(), self._street.headway
        stretches = int(np.count_nonzero(np.diff(draft.served))) // 2 + 2
        groups = stretches * stretches // 2 if self._street.best_bus else stretches
        scores = DEPARTURES.work // (groups * self._trips)
        effort = Effort(DEPARTURES.first_step * headway, last_step * headway, scores)
        directions = self._mixed_directions if mixed else self._directions
        score = retime(*self._arguments, draft.served, times, directions, effort)
        return draft if score == -np.inf else Draft(draft.served, times, score)

    def flipped(self, draft: Draft, flips: Ints) -> Draft:
        served, times = draft.served.copy(), draft.times.copy()
        flips = np.ascontiguousarray(flips, np.int64)
        return Draft(served, times, flip_stops(*self._arguments, served, times, flips, draft.score))

    def unrolled(self, draft: Draft) -> tuple[Self, Draft]:
        """The same timetable, with the period for its cycle."""
        laps = np.arange(self.repeats)[:, None] * self._cycle.minutes
        lines = np.split(draft.times, [self._cycle.locals])
        times = np.concatenate([(line + laps).ravel() for line in lines])
        whole = type(self)(self.problem, self.limited_trips, whole=True, alarm=self._alarm)
        return whole, replace(draft, times=times)

    def timetable(self, draft: Draft) -> Timetable:
        """Over the whole period, with a local first."""
        corridor = self.problem.corridor
        local = Line(LOCAL, np.ones(corridor.size, np.bool_))
        is_limited = np.arange(self._trips) >= self._cycle.locals
        times = draft.times - draft.times[0]
        times += is_limited * local.leaving(corridor)[draft.served.argmax()]
        laps = np.arange(self.repeats)[:, None] * self._cycle.minutes
        departures = (times + laps).ravel() % corridor.period
        order = np.argsort(departures, kind="stable")
        lines = np.tile(is_limited, self.repeats).astype(np.int64)
        limited = Line(LIMITED, draft.served)
        return Timetable(corridor.period, (local, limited), lines[order], departures[order])

    def _best_starts(self, served: Flags, starts: Floats, count: int) -> list[Draft]:
        served, scores = np.array(served, np.bool_), np.empty(len(starts))
        score_starts(*self._arguments, served, starts, scores)
        best = np.argsort(-scores, kind="stable")[:count]
        return [Draft(served, starts[index], scores[index]) for index in best]

    @cached_property
    def _even_starts(self) -> Floats:
        """All buses evenly spaced, each line evenly spaced, and blends of the two."""
        minutes, locals_, limiteds = self._cycle
        slots = np.arange(locals_) * self._trips // locals_
        free = np.ones(self._trips, np.bool_)
        free[slots] = False
        together = np.concatenate([slots, np.flatnonzero(free)]) * self._street.headway
        apart = np.concatenate([np.arange(n) * (minutes / n) for n in (locals_, limiteds)])
        is_limited = np.arange(self._trips) >= locals_
        for line in (is_limited, ~is_limited):
            apart[line] += (together[line] - apart[line]).mean()
        locals_apart = np.where(is_limited, together, apart)
        shapes = np.stack([together, (together + apart) / 2, apart, locals_apart])
        span = minutes / max(locals_, limiteds)
        # Off the round numbers, at which two buses would leave together.
        offsets = np.append(
            (np.arange(1, DEPARTURES.offsets) + _GOLDEN / 10) / DEPARTURES.offsets, 0
        )
        starts = shapes[:, None] + (offsets * span)[:, None] * is_limited
        return np.ascontiguousarray(starts.reshape(-1, self._trips))

    @cached_property
    def _random_starts(self) -> Floats:
        draws = np.random.default_rng(0).random((DEPARTURES.random_starts, self._trips))
        lines = np.split(draws * self._cycle.minutes, [self._cycle.locals], axis=1)
        return np.ascontiguousarray(np.hstack([np.sort(line, axis=1) for line in lines]))

    @cached_property
    def _directions(self) -> Floats:
        """All limiteds together, then each bus."""
        together = np.arange(self._trips) >= self._cycle.locals
        return np.vstack([together, np.eye(self._trips)[: self._trips * (self._trips > 2)]])

    @cached_property
    def _mixed_directions(self) -> Floats:
        shape = DEPARTURES.mixed_directions * (self._trips > 2), self._trips
        draw = np.random.default_rng(0)
        mixes = [draw.integers(0, 2, shape), draw.uniform(-1, 1, shape)]
        return np.vstack([self._directions, *mixes])


def good_timetable(
    problem: Problem, limited_trips: int, served: Flags, alarm: Alarm | None = None
) -> Timetable:
    """The most gain that is found within the rules and the buses, or else the least excess."""
    if limited_trips == 0:
        return Timetable.all_stop(problem.corridor)
    scheduler = Scheduler(problem, limited_trips, alarm=alarm)
    return scheduler.timetable(scheduler.first_draft(served, DEPARTURES.last_step))
