"""Makes one design better: its buses, its departures and, where they are free, its stops."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from math import gcd

import numpy as np

from limitedstop_service.design.evaluator import Draft, Evaluator
from limitedstop_service.design.kernels.data import CYCLE, MOST_TRIPS
from limitedstop_service.design.kernels.moves import flip_stops, move_buses, place_line, retime
from limitedstop_service.design.tuning import SEARCHING
from limitedstop_service.model.arrays import Floats, Ints
from limitedstop_service.model.lines import RouteLine
from limitedstop_service.model.route import INBOUND

_PATTERNS_TIMED = 8  # of trips in a cycle, for given buses: those that leave the fewest idle


class Improver:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.budget = evaluator, evaluator.alarm.budget
        self._route, self._context = evaluator.route, evaluator.context

    def all_stop(self) -> Draft:
        """The best of one type's buses, however many, and the whole fleet mixed."""
        line, fleet = self._route.calling_everywhere(), self._route.fleet
        starts = [
            replace(line, buses=fleet[kind].buses, bus_type=kind)
            for kind in self._route.types_with_buses
        ]
        mixed = []
        if len(starts) > 1:  # scored first: it is the best guess if time runs out
            whole = replace(line, buses=self.evaluator.types[-1].buses, bus_type=len(fleet))
            mixed.append(self.evaluator.draft([whole]))
        drafts = [self.with_best_buses(self.evaluator.draft([start])) for start in starts]
        best = min([*drafts, *mixed], key=lambda draft: draft.score)
        return mixed[0] if mixed and best.score == np.inf else best

    def as_given(self, lines: Sequence[RouteLine]) -> Draft:
        """With their own buses. In a timetable they get the best departures that are found."""
        draft = self.evaluator.draft(lines)
        if not (self.evaluator.is_timed and lines):
            return draft
        rates = draft.lines.buses / self._context.work.round_trips[: len(lines)]

        def idle(trips: tuple[int, ...]) -> tuple[float, int]:
            cycle = (trips / rates).max()
            return round(float((draft.lines.buses * (1 - trips / rates / cycle)).sum()), 6), sum(
                trips
            )

        patterns = sorted(trip_patterns(len(lines)), key=idle)[:_PATTERNS_TIMED]
        # Every pattern is placed before any is refined, so that a time limit finds a fair one.
        drafts = [self.placed(self.evaluator.draft(lines, trips)) for trips in patterns]
        for draft in sorted(drafts, key=lambda each: each.score):
            self._retimed(draft)
        return self.with_best_times(min(drafts, key=lambda each: each.score))

    def with_final_times(self, draft: Draft) -> Draft:
        """For a winner: the better of its own departures, refined, and those that its lines get
        when a caller sends them back as their own."""
        best = self.with_best_times(draft)
        if self.evaluator.is_timed and len(best.ids) > 1 and not self.budget.exhausted():
            afresh = self.as_given(self.evaluator.lines_of(best))
            return min(best, afresh, key=lambda each: each.score)
        return best

    def with_best_times(self, best: Draft) -> Draft:
        """From further starts, since departures have many local optima."""
        best, random = self._retimed(best), np.random.default_rng(0)
        restarts = SEARCHING.restart_work // (self.evaluator.size * len(best.ids)) ** 2
        for _ in range(min(restarts, 12) if self.evaluator.is_timed and len(best.ids) > 1 else 0):
            if self.budget.exhausted():
                break
            draft = best.copy()
            arrays = self.evaluator.scored(draft).lines
            cycle, rounds = self._context.work.totals[CYCLE], self._context.work.round_trips
            spare = np.maximum(arrays.buses * cycle / arrays.trips - rounds[: len(draft.ids)], 0)
            steps = np.arange(MOST_TRIPS) + random.random((len(draft.ids), 1))
            arrays.phases[:] = steps / arrays.trips[:, None]
            arrays.pauses[:] = (spare * random.random(len(draft.ids)))[:, None]
            best = min(best, self._retimed(self.evaluator.scored(draft)), key=lambda d: d.score)
        return self.finished(best)

    def with_shared_buses(
        self,
        lines: Sequence[RouteLine],
        weights: Sequence[float],
        trips: Sequence[int] | None = None,
    ) -> Draft | None:
        """Each type's buses are dealt out by weight; in a timetable, by the trips' time."""
        draft = self.evaluator.draft([replace(line, buses=1) for line in lines], trips)
        arrays, shares = draft.lines, np.array(weights, np.float64)
        if self.evaluator.is_timed:
            shares = arrays.trips * self._context.work.round_trips[: len(lines)]
        for kind in set(arrays.types.tolist()):
            own, buses = np.flatnonzero(arrays.types == kind), self._context.limits.buses[kind]
            if buses < len(own):
                return None
            arrays.buses[own] = np.maximum(
                1, (shares[own] / shares[own].sum() * (buses - len(own))).astype(int)
            )
            for _ in range(buses - arrays.buses[own].sum()):
                arrays.buses[own[np.argmax(shares[own] / arrays.buses[own])]] += 1
        return self.placed(draft) if self.evaluator.is_timed else self.evaluator.scored(draft)

    def placed(self, draft: Draft) -> Draft:
        self.evaluator.scored(draft)
        for line in range(1, len(draft.ids)):
            if self.evaluator.alarm.was_heard:
                break
            draft.score = min(draft.score, place_line(self._context, draft.lines, line))
        return draft

    def with_best_buses(self, draft: Draft) -> Draft:
        stride = max(1, int(draft.lines.buses.max(initial=0)) // 8)
        draft.score = move_buses(self._context, draft.lines, draft.score, stride)
        if self.evaluator.is_timed and len(draft.ids) > 1:
            draft.score = retime(self._context, draft.lines, draft.score, SEARCHING.rough_step)
        return draft

    def with_best_stops(self, draft: Draft, to_beat: float = np.inf) -> Draft:
        """Flips and moves of buses in turn, until neither helps. Between two passes over all stops,
        only the close calls are tried; and only a draft under `to_beat` gets a second such pass."""
        flips = self.flips(draft)
        losses = np.zeros(len(flips))
        while not self.budget.exhausted():
            changed = self._flip(draft, flips, losses, np.arange(len(flips)))
            draft = self.with_best_buses(draft)
            if not changed:
                break
            close = np.sort(np.argsort(losses, kind="stable")[: len(flips) // 3 + 4])
            while self._flip(draft, flips, losses, close):
                draft = self.with_best_buses(draft)
            if draft.score >= to_beat * (1 - 1e-9):
                break
        return draft

    def annealed(self, draft: Draft, random: np.random.Generator) -> Draft:
        """Passes that keep some losing flips, ever fewer. Lines that share out the stops badly are
        no single flip from sharing them well."""
        draft, flips = draft.copy(), self.flips(draft)
        losses = np.zeros(len(flips))
        self._flip(draft, flips, losses, np.arange(len(flips)))
        known = losses[losses < draft.score]
        if not (len(known) and draft.is_feasible):
            return draft
        heat = float(np.quantile(known, random.uniform(0.1, 0.5)))
        for number, cooled in enumerate(heat * np.geomspace(1, 0.1, SEARCHING.annealing_passes)):
            rows = np.flatnonzero((losses < 5 * cooled) | (number % 4 == 3))
            slack = random.exponential(cooled, len(flips))
            self._flip(draft, flips, losses, random.permutation(rows), slack)
            if number % 2:
                draft = self.with_best_buses(draft)
        return draft

    def crossed(self, draft: Draft, donor: Draft) -> Draft:
        """With those of the donor's stops that help, up to a place or from it, in each direction.
        A design that is worse as a whole is often better along one stretch."""
        own, other = draft.lines, donor.lines
        if len(own.turns) != len(other.turns) or self._route.rules.same_stops:
            return draft
        is_alike = (own.turns == other.turns).all(axis=1)[:, None] & own.served.any(axis=2)
        is_alike &= other.served.any(axis=2)
        best = draft
        for direction in (0, 1):
            lines, start = np.flatnonzero(is_alike[:, direction]), best
            theirs = other.served[lines, direction]
            places = np.flatnonzero((own.served[lines, direction] != theirs).any(axis=0)).tolist()
            for stretch in [*(slice(p, None) for p in places), *(slice(p) for p in places[1:])]:
                child = start.copy()
                child.lines.served[lines, direction, stretch] = theirs[:, stretch]
                if not self.budget.exhausted() and self.evaluator.scored(child).score < best.score:
                    best = child
        return best if best is draft else self.with_best_stops(best)

    def _flip(
        self, draft: Draft, flips: Ints, losses: Floats, rows: Ints, slack: Floats | None = None
    ) -> bool:
        before = draft.score
        at_once = max(1, SEARCHING.work_at_once // (self.evaluator.size**2 * len(draft.ids)))
        for start in range(0, len(rows), at_once):
            if not self.budget.exhausted():
                part = rows[start : start + at_once]
                own = np.zeros(len(part)) if slack is None else slack[part]
                draft.score = flip_stops(self._context, draft.lines, draft.score, flips[part], own)
                losses[part] = own
        return draft.score < before

    def finished(self, draft: Draft) -> Draft:
        return self._retimed(draft, SEARCHING.fine_step)

    def _retimed(self, draft: Draft, last_step: float = SEARCHING.rough_step / 4) -> Draft:
        if self.evaluator.is_timed and len(draft.ids) > 1 and not self.budget.exhausted():
            draft.score = retime(self._context, draft.lines, draft.score, last_step)
        return draft

    def flips(self, draft: Draft) -> Ints:
        """The first line keeps every stop, where the rules want one that does."""
        route, rows = self._route, []
        for number, line in list(enumerate(self.evaluator.lines_of(draft)))[
            route.rules.all_stop_line :
        ]:
            rows += [(number, *each) for each in self.free_stops(line)]
        return np.array(rows, np.int64).reshape(-1, 3)

    def free_stops(self, line: RouteLine) -> Iterator[tuple[int, int]]:
        route, rules = self._route, self._route.rules
        (first, last), (low, high) = (route.span(line.turns, direction) for direction in (0, 1))
        twins = {
            o: i
            for o, i in enumerate(route.opposite)
            if rules.same_stops and first < o < last and low < i < high
        }
        fixed = [rules.must_serve[d] | rules.must_skip[d] for d in (0, 1)]
        fixed = [
            fixed[0] | {o for o, i in twins.items() if i in fixed[INBOUND]},
            fixed[1] | set(twins.values()),
        ]
        for direction, (start, end) in enumerate(((first, last), (low, high))):
            if line.served[direction].any():
                yield from (
                    (direction, s) for s in range(start + 1, end) if s not in fixed[direction]
                )


def trip_patterns(lines: int) -> list[tuple[int, ...]]:
    """How many trips each line may have in a cycle, the fewest first."""
    most = MOST_TRIPS if lines <= 2 else 3 if lines <= 4 else 2
    return sorted((p for p in product(range(1, most + 1), repeat=lines) if gcd(*p) == 1), key=sum)
