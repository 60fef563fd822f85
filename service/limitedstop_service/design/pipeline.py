"""The one entry point of the search for lines."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from limitedstop_service.design import check, listed_search
from limitedstop_service.design.evaluator import Draft, Evaluator
from limitedstop_service.design.free_search import FreeSearch
from limitedstop_service.design.improving import Improver
from limitedstop_service.design.tuning import SEARCHING
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.route import Design, RiderModel, Route, RouteLine
from limitedstop_service.model.solution import Limit, Status
from limitedstop_service.solver import cbc


@dataclass(frozen=True)
class Found:
    status: Status
    limit: Limit | None
    design: Design | None
    bound: float


def all_stop(route: Route) -> Design:
    evaluator = Evaluator(route, 1)
    return evaluator.design(Improver(evaluator, Budget()).all_stop())


def as_given(route: Route, lines: Sequence[RouteLine]) -> Design:
    evaluator = Evaluator(route, len(lines))
    return evaluator.design(Improver(evaluator, Budget()).as_given(lines))


def search(
    route: Route,
    listed: Sequence[RouteLine],
    today: Sequence[RouteLine],
    gap: float,
    budget: Budget,
    on_better: Callable[[float, Design], None] | None = None,
) -> Found:
    """Among the `listed` lines, or freely if there are none."""
    evaluator = Evaluator(route, max(route.rules.max_lines, len(today)))
    improver = Improver(evaluator, budget.before_confirming(route))

    def report(share: float, draft: Draft) -> None:
        if on_better is not None and draft.is_feasible:
            on_better(share, evaluator.design(draft))

    best: Draft | None
    if listed:
        best, bound = listed_search.search(improver, listed, gap, report)
    else:
        starts = [improver.all_stop(), *_from_today(improver, today)]
        best, bound = FreeSearch(improver, report).run(min(starts, key=lambda d: d.score)), 0.0
    limit = improver.budget.exhausted() or Limit.LOCAL_SEARCH
    if best is None or not best.is_feasible:
        return (
            Found(Status.INFEASIBLE, None, None, 0.0)
            if bound == math.inf
            else Found(Status.UNKNOWN, limit, None, bound)
        )
    design = evaluator.design(best)
    if route.riders.model is RiderModel.COMMON_LINES and cbc.is_installed():
        check.confirm_with_cbc(route, design, budget)
    if listed and not evaluator.is_timed and bound >= design.objective * (1 - gap - 1e-12):
        return Found(Status.OPTIMAL, None, design, min(bound, design.objective))
    return Found(Status.FEASIBLE, limit, design, bound)


def _from_today(improver: Improver, today: Sequence[RouteLine]) -> Iterator[Draft]:
    """So that the answer is never worse than today's lines, where the rules allow those."""
    route, lines = improver.evaluator.route, sorted(today, key=lambda line: not line.is_all_stop)
    used = [
        sum(line.buses for line in lines if line.bus_type == n) for n in range(len(route.fleet))
    ]
    fits = all(own <= kind.buses for own, kind in zip(used, route.fleet, strict=True))
    is_allowed = 0 < len(lines) <= route.rules.max_lines and all(map(route.allows, lines))
    if fits and is_allowed and (lines[0].is_all_stop or not route.rules.all_stop_line):
        yield improver.with_best_stops(improver.as_given([replace(line, id="") for line in lines]))


def other_fleets(
    route: Route, design: Design, may_change_stops: bool, level: float, budget: Budget
) -> list[tuple[int, Design]]:
    """The design adapted to a few more buses of the first type, and to ever fewer, until riders
    are worse off than at `level` minutes or no longer fit."""
    first, found = route.fleet[0], [(route.fleet[0].buses, design)]
    for step, count in ((1, SEARCHING.larger_fleets), (-1, SEARCHING.smaller_fleets)):
        lines = [service.line for service in design.services]
        trips = [len(service.departures[0]) for service in design.services]
        for buses in range(first.buses + step, max(first.buses + step * (count + 1), 0), step):
            if budget.exhausted():
                break
            fleet = (first._replace(buses=buses), *route.fleet[1:])
            improver = Improver(Evaluator(replace(route, fleet=fleet), len(lines)), budget)
            drafts = [improver.all_stop()] * may_change_stops
            is_mixed = lines[0].bus_type == len(fleet)
            if not is_mixed and (
                own := improver.with_shared_buses(lines, [x.buses for x in lines], trips)
            ):
                own = (
                    improver.with_best_stops(own)
                    if may_change_stops
                    else improver.with_best_buses(own)
                )
                lines, drafts = improver.evaluator.lines_of(own), [*drafts, improver.finished(own)]
            best = min(drafts, key=lambda draft: draft.score, default=None)
            if best is None or not best.is_feasible:
                break
            found.append((buses, improver.evaluator.design(best)))
            if step < 0 and found[-1][1].rider_minutes > level:
                break
    return sorted(found, key=lambda entry: entry[0])
