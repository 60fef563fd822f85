"""An agency's real trips in a window of one day, and what a change to them does for riders."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.timetable import Calls
from limitedstop_service.timetable.replay import replay_times


class Change(NamedTuple):
    limited: Flags  # for each trip of the window
    shifts: Floats  # minutes later than today, in whole seconds


class Effect(NamedTuple):
    cost: float  # riders' weighted minutes
    loads: Floats  # the fullest link of each trip, those outside the window too
    local_gaps: Floats
    limited_gaps: Floats


@dataclass(frozen=True, eq=False)
class ServiceWindow:
    """Times are minutes of the day. Each trip of the window is given in three forms, all from
    today's departure. With no trip before or after it, the window is taken to repeat."""

    problem: Problem
    today: Calls
    as_local: Calls
    as_limited: Calls
    before: Calls
    after: Calls

    @property
    def starts(self) -> Floats:
        starts: Floats = self.today.departures[0]
        return starts

    @property
    def repeats(self) -> bool:
        return not (self.before.served.size or self.after.served.size)

    @property
    def ends_the_day(self) -> bool:
        return not self.after.served.size

    def calls(self, change: Change) -> Calls:
        forms = zip(self.as_limited, self.as_local, strict=True)
        served, arrivals, departures = (np.where(change.limited, *form) for form in forms)
        return Calls(served, arrivals, departures).shifted(change.shifts)

    def with_neighbours(self, calls: Calls) -> Calls:
        return calls if self.repeats else Calls.joined(self._edges[0], calls, self._edges[1])

    def effect(self, calls: Calls, limited: Flags) -> Effect:
        problem, period = self.problem, self.problem.corridor.period
        replayed = replay_times(problem, self.with_neighbours(calls), period, once=not self.repeats)
        minutes = problem.parameters.wait_weight * replayed.waits + replayed.rides
        local = np.sort(calls.departures[0, ~limited])
        first_call = self.as_limited.served[:, 0].argmax()
        limiteds = np.sort(calls.departures[first_call, limited])
        if self.repeats:
            local = np.append(local, local[:1] + period)
        else:
            before, after = (edge.departures[0] for edge in self._edges)
            local = np.concatenate([before[-1:], local, after[:1]])
        cost = float((problem.riders * minutes).sum())
        return Effect(cost, replayed.loads.max(axis=0), np.diff(local), np.diff(limiteds))

    def all_stop(self, shifts: Floats | float = 0.0) -> Effect:
        return self.effect(self.today.shifted(shifts), np.zeros(len(self.starts), np.bool_))

    def evening_out(self) -> Floats:
        """The shifts that space today's trips evenly."""
        starts, period = self.starts, self.problem.corridor.period
        last = starts[0] + period * (1 - 1 / len(starts)) if self.repeats else starts[-1]
        shifts: Floats = np.linspace(starts[0], last, len(starts)) - starts
        return shifts

    @cached_property
    def _edges(self) -> tuple[Calls, Calls]:
        """The unchanged trips that a changed one can come near. Each side ends with one that no
        limited can pass: a stand-in, where the day has none."""
        corridor = self.problem.corridor
        headway = corridor.period / corridor.trips
        forms = (self.as_local, self.as_limited)
        moved = max(np.abs(f.departures - self.today.departures)[f.served].max() for f in forms)
        reach = moved + np.ptp(self.today.arrivals[-1] - self.starts)
        before, after = self.before, self.after
        if not before.served.size:
            before = self.today.of(slice(1)).shifted(-headway)
        if not after.served.size:
            after = self.today.of(slice(-1, None)).shifted(headway)
        early = before.departures[0] < self.starts[0] - reach
        late = after.departures[0] > self.starts[-1] + reach
        if early.any():
            before = before.of(slice(early.sum() - 1, None))
        else:
            before = Calls.joined(before.of(slice(1)).shifted(-reach - headway), before)
        if late.any():
            after = after.of(slice(late.argmax() + 1))
        else:
            after = Calls.joined(after, after.of(slice(-1, None)).shifted(reach + headway))
        return before, after
