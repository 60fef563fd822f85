"""New trips among today's, without a further bus.

When the period begins, buses come at today's rate and from today's places, and when it ends today's
trips need them back. So a timetable is shifted and eased in, and may lose a first or last trip.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from limitedstop_service.design.splicing import Splice, Splicer
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.route import Route
from limitedstop_service.model.schedule import Schedule
from limitedstop_service.recommend.whole_route.timing import Fit, Pace, Timed
from limitedstop_service.recommend.whole_route.tuning import EFFORT


class Fitting:
    """Of one service, in the place of the trips that the splicer replaces."""

    def __init__(
        self, route: Route, splicer: Splicer, timed: Timed, pace: Pace, budget: Budget
    ) -> None:
        self._route, self._splicer, self._timed = route, splicer, timed
        self._pace, self._budget = pace, budget
        self._closed = timed.closed_stops(route)

    def first(self) -> Splice:
        """As the timetable falls, whatever buses that takes."""
        return self._splice(Fit())

    def best(self) -> Splice:
        """With the evenest gaps, of those that fit best. One is tried whatever the budget."""
        longest = math.ceil(self._timed.longest_gap)
        by_shift: dict[int, Splice] = {}
        for shift in sorted({longest * step // EFFORT.shifts for step in range(EFFORT.shifts)}):
            if by_shift and self._budget.exhausted():
                break
            by_shift[shift] = self._splice(Fit(shift))
        shifts = sorted(by_shift, key=lambda shift: self._merit(by_shift[shift]))
        best = by_shift[shifts[0]]
        while shifts and best.extra_buses and not self._budget.exhausted():
            some, shifts = shifts[: EFFORT.eased_shifts], shifts[EFFORT.eased_shifts :]
            tried = [each for shift in some for each in (by_shift[shift], *self._eased(shift))]
            tried.sort(key=self._merit)
            if tried[0].extra_buses:
                tried += filter(None, map(self._trimmed, tried[: EFFORT.trimmed_splices]))
            best = min([best, *tried], key=self._merit)
        return best

    def _splice(self, fit: Fit) -> Splice:
        trips = self._timed.trips(0, self._route.period, fit=fit, pace=self._pace)
        return self._splicer.with_trips(self._timed.design, trips)

    def _merit(self, splice: Splice) -> tuple[bool, int, float]:
        breaks_a_rule = not self._timed.keeps_headway_rules_in(splice.trips)
        return breaks_a_rule, splice.extra_buses, round(self._waiting(splice.schedule), 6)

    def _waiting(self, schedule: Schedule) -> float:
        """A quick measure of how two sets of trips join: the squared gaps at each stop that stays
        open, weighted by its boardings."""
        total = 0.0
        for side, direction in enumerate(self._route.directions):
            rows: list[Floats] = []
            for pattern, trips in schedule.by_pattern.items():
                if pattern.direction == side:
                    times = np.full((len(trips), direction.corridor.size), np.nan)
                    times[:, pattern.stops] = [trip.departure + trip.stop_minutes for trip in trips]
                    rows.append(times)
            if rows:
                boardings = direction.problem.riders.sum(axis=1)
                boardings[list(self._closed[side])] = 0.0
                gaps = np.diff(np.sort(np.concatenate(rows), axis=0), axis=0)
                total += float((np.nansum(gaps**2, axis=0) * boardings).sum())
        return total

    def _eased(self, shift: float) -> Iterator[Splice]:
        """With longer and longer delays, built up until its first buses are back, or over the whole
        period. A few more than its start needs are tried, as each ends the period differently."""
        timed, period = self._timed, self._route.period
        gap = 1 / sum(1 / rhythm.headway for rhythm in timed.rhythms)
        quickest = min(rhythm.buses * rhythm.headway for rhythm in timed.rhythms) / 2
        for ramp in sorted({min(quickest, period), period}):
            enough = 0
            for gaps in EFFORT.easing_gaps:
                fit = Fit(shift, delay=gaps * gap, ramp=ramp)
                if self._budget.exhausted() or fit.delay > EFFORT.most_easing * ramp:
                    break
                splice = self._splice(fit)
                if not timed.keeps_headway_rules_in(splice.trips):
                    break
                yield splice
                if not self._splicer.is_short_at_the_start(timed.design, splice):
                    enough += 1
                if not splice.extra_buses or enough == EFFORT.ample_easings:
                    break

    def _trimmed(self, splice: Splice) -> Splice | None:
        return self._splicer.trimmed(
            self._timed.design,
            splice,
            self._waiting,
            self._budget,
            is_thorough=True,
            longest_gaps=self._timed.allowed_gaps,
        )


def with_more_room(timed: Timed) -> Iterator[Timed]:
    """The line with the most room under the rules gives up more and more buses: to the line with
    the least, or to stand by. Without rules, those are the commonest line and the rarest."""
    if timed.candidate.has_own_types(timed.problem):
        return
    buses, headways = zip(*((each.buses, each.headway) for each in timed.rhythms), strict=True)
    tightness = list(zip(np.divide(headways, timed.allowed_gaps).tolist(), headways, strict=True))
    giver, taker = tightness.index(min(tightness)), tightness.index(max(tightness))
    for count in sorted({math.ceil(share * sum(buses)) for share in EFFORT.relieving_shares}):
        for given in (count, 0) if giver != taker else (0,):
            moved = list(buses)
            moved[giver] -= count
            moved[taker] += given
            if min(moved) > 0:
                relieved = replace(timed, candidate=timed.candidate.with_buses(moved))
                if relieved.keeps_headway_rules:
                    yield relieved
