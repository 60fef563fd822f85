"""The best of the caller's own lines. Where buses set the frequencies, it is proven."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from limitedstop_service.design.evaluator import Draft
from limitedstop_service.design.improving import Improver, trip_patterns
from limitedstop_service.design.kernels.allotment import allot
from limitedstop_service.design.kernels.score import Context
from limitedstop_service.design.tuning import SEARCHING
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.lines import RouteLine, RouteProblem

_CHEAPEST_WAY = 1e12  # a logit sensitivity at which everyone takes it
_PATTERNS_TIMED = 7


class Choice(NamedTuple):
    best: Draft | None
    bound: float  # no choice costs less


def choices(route: RouteProblem, listed: Sequence[RouteLine]) -> Iterator[tuple[RouteLine, ...]]:
    """Every set of the lines that the rules allow, each line with each type of bus."""
    kinds = route.types_with_buses
    lines = sorted(filter(route.allows, listed), key=lambda line: not line.is_all_stop)
    typed = [replace(line, bus_type=kind, buses=1) for line, kind in product(lines, kinds)]
    for count in range(route.rules.max_lines):
        for place, first in enumerate(typed):
            if first.is_all_stop or not route.rules.all_stop_line:
                yield from ((first, *rest) for rest in combinations(typed[place + 1 :], count))


def search(
    improver: Improver,
    listed: Sequence[RouteLine],
    gap: float,
    report: Callable[[float, Draft], None],
) -> Choice:
    evaluator, budget = improver.evaluator, improver.budget
    route, best = evaluator.route, None
    kinds = len(route.types_with_buses)
    passes = 1 if evaluator.is_timed else 2
    total = passes * sum(
        math.comb(len(listed) * kinds, n + 1) for n in range(route.rules.max_lines)
    )
    done = 0
    # By their number of lines: the drafts that were the best so far. Choices come by that number.
    leaders: dict[int, Draft] = {}
    for lines in choices(route, listed):
        if budget.exhausted():
            break
        done += 1
        for draft in _good_drafts(improver, lines):
            if draft.is_feasible and (best is None or draft.score < best.score * (1 - 1e-9)):
                report(done / total, best := draft)
                leaders[len(lines)] = draft
    kind = _kindest(evaluator.context)
    floor = _floor(route)
    if evaluator.is_timed:
        # Each would have won under a rule of fewer lines, and may still once it is well timed.
        timed = [improver.with_final_times(draft) for draft in reversed(leaders.values())]
        return Choice(min(timed, key=lambda draft: draft.score, default=None), floor)
    values = np.array([best.score if best else np.inf, gap, np.inf])
    for lines in choices(route, listed):
        done += 1
        draft, before = evaluator.draft(lines), values[0]
        is_whole = _allot(improver, kind, draft, values)
        if values[0] < before:
            draft.score = float(values[0])
            report(done / total, best := draft)
        if not is_whole:
            return Choice(best, floor)
    return Choice(best, float(min(values[0], values[2])))


def _good_drafts(improver: Improver, lines: Sequence[RouteLine]) -> Iterator[Draft]:
    for trips in trip_patterns(len(lines))[: _PATTERNS_TIMED if improver.evaluator.is_timed else 1]:
        if draft := improver.with_shared_buses(lines, [1.0] * len(lines), trips):
            yield improver.with_best_buses(draft)


def _allot(improver: Improver, kind: Context, draft: Draft, values: Floats) -> bool:
    """Leaves the best buses in the draft, if they beat the best so far. False if time ran out."""
    context, arrays = improver.evaluator.context, draft.lines
    lines, best_buses = len(draft.ids), arrays.buses.copy()
    boxes, count = np.ones((16 * lines + 2, 2, lines), np.int64), 1
    boxes[0, 1] = context.limits.buses[arrays.types]
    steps = max(1, SEARCHING.work_at_once // (improver.evaluator.size**2 * lines))
    while count and not improver.budget.exhausted():
        count = allot((context, kind), arrays, boxes, best_buses, values, (count, steps))
    arrays.buses[:] = best_buses
    return not count


def _kindest(context: Context) -> Context:
    return context._replace(behaviour=context.behaviour._replace(sensitivity=_CHEAPEST_WAY))


def _floor(route: RouteProblem) -> float:
    """Nobody waits, and every ride is as fast as if the bus made no call on the way."""
    if route.other_routes or route.walk_minutes:
        return 0.0
    fastest = (
        (p.riders * (p.corridor.travel_minutes - p.corridor.most_saved)).sum()
        for p in route.directions
    )
    return float(sum(fastest))
