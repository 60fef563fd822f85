"""Lines found freely. One is added at a time, from every pair of turn points and a few thinned
patterns; then lines are replaced and shaken until the work is spent. It proves nothing."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations, product
from operator import attrgetter

import numpy as np

from limitedstop_service.design.evaluator import Draft
from limitedstop_service.design.improving import Improver, trip_patterns
from limitedstop_service.design.tuning import SEARCHING
from limitedstop_service.model.lines import RouteLine
from limitedstop_service.model.route import INBOUND, OUTBOUND, RiderModel

_score = attrgetter("score")


def _runs_through(line: RouteLine) -> bool:
    return all(served[0] and served[-1] for served in line.served)


class FreeSearch:
    """For designs of up to `most_lines` lines, whatever the route's own rule on their number."""

    def __init__(
        self, improver: Improver, most_lines: int, report: Callable[[float, Draft], None]
    ) -> None:
        self._most_lines = most_lines
        self._improver, self._evaluator, self._report = improver, improver.evaluator, report
        self._route = route = improver.evaluator.route
        self._random = np.random.default_rng(0)
        self._new_lines = [line for line in self._patterns() if route.allows(line)]
        size, lines = self._evaluator.size, self._most_lines + len(route.other_routes)
        longer = min(max(size / SEARCHING.usual_stops, 1) ** 6, SEARCHING.longest)
        each: float = size**2 * lines * (lines if route.riders.model is RiderModel.LOGIT else 1)
        if route.walk_minutes is not None:
            each *= 3
        elif route.riders.model is RiderModel.COMMON_LINES:
            each *= SEARCHING.vectorised
        self._layouts: dict[tuple[object, ...], Draft] = {}
        self._first = self._evaluator.scores_made
        self._allowed = min(SEARCHING.work * longer / each, SEARCHING.most_scores)

    def run(self, best: Draft) -> Draft:
        route = self._route
        kinds = route.types_with_buses
        local = route.calling_everywhere()
        largest = max(kinds, key=lambda n: route.fleet[n].buses * route.fleet[n].places)
        current = self._evaluator.draft(
            [replace(local, buses=route.fleet[largest].buses, bus_type=largest)]
        )
        whole = self._keep(current)
        # A short line can win early and lose in the end, so whole lines are also followed alone.
        through = [line for line in self._new_lines if _runs_through(line)]
        partial = [line for line in self._new_lines if not _runs_through(line)]
        for _ in range(1, self._most_lines):
            own = [
                d
                for share in SEARCHING.new_shares
                for d in self._with_one_more(whole, through, share, 1)
            ]
            added = [*own, *self._with_one_more(current, partial)]
            added += self._with_one_more(current, through) if current is not whole else []
            if not added:
                break
            current, whole = (min(each, key=_score, default=whole) for each in (added, own))
            best = self._better(best, current)
        free = sum(problem.corridor.size - 2 for problem in route.directions) + len(kinds) - 1
        for _ in range(SEARCHING.shakes * self._most_lines * max(free, 1) ** 2):
            if self._spent >= 1 or self._improver.budget.exhausted():
                break
            # Other layouts get their turns early, and the best one most of the later ones.
            ranked = sorted(self._layouts.values(), key=lambda d: (len(d.ids) == 1, d.score))
            rank = self._random.geometric(0.35 + 0.6 * min(self._spent, 1)) - 1
            parent = ranked[rank % len(ranked)]
            if (shaken := self._shaken(parent, kinds)) is not None:
                is_close = abs(shaken.score - parent.score) < 0.003 * parent.score
                if is_close and not self._evaluator.is_timed:
                    better, worse = sorted((parent, shaken), key=_score)
                    best = self._better(best, self._keep(self._improver.crossed(better, worse)))
                best = self._better(best, self._keep(shaken))
        retimed = SEARCHING.retiming_work // (self._evaluator.size * self._most_lines) ** 2
        for draft in sorted(self._layouts.values(), key=_score)[
            : retimed * self._evaluator.is_timed
        ]:
            if draft.score < 1.02 * best.score and not self._improver.budget.exhausted():
                best = self._better(best, self._improver.as_given(self._evaluator.lines_of(draft)))
        return self._improver.with_final_times(best)

    def _keep(self, draft: Draft) -> Draft:
        """As the best of its layout: its lines' turn points, directions and trips."""
        arrays = draft.lines
        columns = np.column_stack([arrays.turns, arrays.served.any(axis=2), arrays.trips])
        layout = tuple(sorted(map(tuple, columns.tolist())))
        self._layouts[layout] = min(self._layouts.get(layout, draft), draft, key=_score)
        return draft

    @property
    def _spent(self) -> float:
        return (self._evaluator.scores_made - self._first) / self._allowed

    def _better(self, best: Draft, draft: Draft) -> Draft:
        if draft.score < best.score * (1 - 1e-9) and all(
            map(self._route.allows, self._evaluator.lines_of(draft))
        ):
            self._report(min(self._spent, 1), draft)
            return draft
        return best

    def _with_one_more(
        self, current: Draft, new_lines: list[RouteLine], share: float = 1.0, followed: int = 2
    ) -> list[Draft]:
        improver, lines = self._improver, self._evaluator.lines_of(current)
        weights = [
            *current.lines.buses.tolist(),
            share * current.lines.buses.sum() / (len(lines) + 1),
        ]
        trips = [*current.lines.trips.tolist(), 1]
        best_by_turns: dict[tuple[object, ...], Draft] = {}
        for line, kind in product(new_lines, self._route.types_with_buses):
            if improver.budget.exhausted():
                break
            draft = improver.with_shared_buses(
                [*lines, replace(line, bus_type=kind)], weights, trips
            )
            key = line.turns, kind, round(2 * line.served[0].mean() + 2 * line.served[1].mean())
            if draft is not None and (
                key not in best_by_turns or draft.score < best_by_turns[key].score
            ):
                best_by_turns[key] = draft
        ranked = sorted(best_by_turns.values(), key=_score)[:followed]
        return [self._keep(improver.with_best_stops(draft)) for draft in ranked]

    def _shaken(self, draft: Draft, kinds: list[int]) -> Draft | None:
        """Annealed, or with another line, stops, buses or trips; then improved."""
        improver, random = self._improver, self._random
        if random.random() < 0.2 + 0.6 * self._spent and not self._evaluator.is_timed:
            return improver.with_best_stops(improver.annealed(draft, random), draft.score * 1.0002)
        lines, trips = self._evaluator.lines_of(draft), draft.lines.trips.tolist()
        movable = range(self._route.rules.all_stop_line, len(lines))
        # At times from equal shares, or a line that has shrunk to one bus would never recover.
        weights = draft.lines.buses ** (random.random() < 0.6) * random.uniform(
            0.6, 1.4, len(lines)
        )
        dice, number = random.random(), random.choice(movable) if movable else 0
        if movable and dice < 0.35 and self._new_lines:
            lines[number] = replace(
                self._new_lines[random.integers(len(self._new_lines))],
                bus_type=lines[number].bus_type,
            )
        elif movable and dice < 0.75:
            lines[number] = self._with_flips(lines[number], lines[random.integers(len(lines))])
        if self._evaluator.is_timed and (dice >= 0.75 or random.random() < 0.25):
            patterns = trip_patterns(len(lines))
            trips = list(patterns[int(len(patterns) * random.random() ** 2)])
        if len(kinds) > 1 and random.random() < 0.5:
            lines = [replace(line, bus_type=int(random.choice(kinds))) for line in lines]
        shaken = improver.with_shared_buses(lines, weights.tolist(), trips)
        if shaken is None:
            return None
        if self._evaluator.is_timed and len(lines) > 1 and random.random() < 0.3:
            giver, taker = random.choice(len(lines), 2, replace=False)
            arrays = shaken.lines
            if arrays.buses[giver] > 1 and arrays.types[giver] == arrays.types[taker]:
                arrays.buses[[giver, taker]] += [-1, 1]
                shaken = improver.placed(shaken)
        return improver.with_best_stops(shaken, draft.score * 1.0002)

    def _with_flips(self, line: RouteLine, other: RouteLine) -> RouteLine:
        """A stretch of its stops is served, skipped, made as another line's, or flipped."""
        served, random = [flags.copy() for flags in line.served], self._random
        free = list(self._improver.free_stops(line))
        start, end = sorted(random.integers(0, len(free) + 1, 2))
        way = random.integers(4)
        for direction, stop in free[start : end + 1]:
            flipped = served[direction][stop] != (random.random() < 0.3)
            served[direction][stop] = (True, False, other.served[direction][stop], flipped)[way]
        return self._mirrored(replace(line, served=(served[0], served[1])))

    def _mirrored(self, line: RouteLine) -> RouteLine:
        route = self._route
        (first, last), (low, high) = (route.span(line.turns, d) for d in (OUTBOUND, INBOUND))
        for out, back in enumerate(route.opposite if route.rules.same_stops else ()):
            if first < out < last and low < back < high:
                is_ruled = back in route.rules.must_serve[INBOUND] | route.rules.must_skip[INBOUND]
                kept = line.served[INBOUND][back] if is_ruled else line.served[OUTBOUND][out]
                line.served[OUTBOUND][out] = line.served[INBOUND][back] = kept
        return line

    def _patterns(self) -> Iterator[RouteLine]:
        route = self._route
        for turns in combinations(range(len(route.turn_points)), 2):
            if self._improver.budget.exhausted():
                return
            for share in SEARCHING.kept_shares:
                line = route.calling_everywhere(turns)
                for direction, served in enumerate(line.served):
                    served[self._quiet_stops(turns, direction, 1 - share)] = False
                    served[list(route.rules.must_skip[direction])] = False
                ends = (
                    served[list(route.span(turns, d))].all() for d, served in enumerate(line.served)
                )
                if not all(ends):
                    continue
                yield self._mirrored(line)
                for direction in (OUTBOUND, INBOUND) if share in SEARCHING.kept_shares[::2] else ():
                    out, back = (flags & (d == direction) for d, flags in enumerate(line.served))
                    yield replace(line, served=(out, back))

    def _quiet_stops(self, turns: tuple[int, int], direction: int, share: float) -> list[int]:
        """Those with the fewest riders for the delay that they cause."""
        problem, (first, last) = (
            self._route.directions[direction],
            self._route.span(turns, direction),
        )
        riders = problem.riders[first : last + 1, first : last + 1]
        busy = riders.sum(axis=0) + riders.sum(axis=1)
        passing = np.cumsum(riders.sum(axis=1) - riders.sum(axis=0)) - riders.sum(axis=1)
        worth = busy / (np.maximum(passing, 0) * problem.corridor.dwell[first : last + 1] + 1e-9)
        needed = self._route.rules.must_serve[direction]
        stops = [stop for stop in range(first + 1, last) if stop not in needed]
        return sorted(stops, key=lambda stop: worth[stop - first])[: round(share * len(stops))]
