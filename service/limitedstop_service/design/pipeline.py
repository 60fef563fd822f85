"""The one entry point of the search for lines."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from limitedstop_service.design import check, listed_search
from limitedstop_service.design.evaluator import Draft, Evaluator
from limitedstop_service.design.free_search import FreeSearch
from limitedstop_service.design.improving import Improver
from limitedstop_service.design.tuning import SEARCHING
from limitedstop_service.model.alarm import Alarm
from limitedstop_service.model.budget import UNLIMITED, Budget
from limitedstop_service.model.limit import Limit
from limitedstop_service.model.lines import Design, RouteLine, RouteProblem
from limitedstop_service.model.route import RiderModel
from limitedstop_service.model.solution import Status
from limitedstop_service.solver import cbc


@dataclass(frozen=True)
class Evaluated:
    """Lines that were given, with every figure."""

    design: Design
    draft: Draft
    limit: Limit | None  # set if more time might have found better buses or departures


@dataclass(frozen=True)
class Baselines:
    """What a design is held against. A free search starts from them."""

    all_stop: Evaluated
    today: Evaluated | None


@dataclass(frozen=True)
class Found:
    status: Status
    limit: Limit | None
    design: Design | None
    bound: float


@dataclass(frozen=True)
class FleetSweep:
    designs: list[tuple[int, Design]]  # by the buses of the first type, in rising order
    limit: Limit | None  # set if some fleets were left untried


def all_stop(route: RouteProblem, budget: Budget = UNLIMITED) -> Evaluated:
    """The best all-stop service of the route's fleet."""
    with _improving(route, 1, budget) as improver:
        draft = improver.all_stop()
    limit = budget.cause_of_cut() if improver.evaluator.alarm.was_heard else None
    return Evaluated(improver.evaluator.design(draft), draft, limit)


def as_given(
    route: RouteProblem, lines: Sequence[RouteLine], budget: Budget = UNLIMITED
) -> Evaluated:
    """With their own buses. In a timetable they get the best departures that are found in time."""
    with _improving(route, len(lines), budget) as improver:
        draft = improver.as_given(lines)
    was_searched = improver.evaluator.is_timed and len(lines) > 1
    limit = improver.budget.exhausted() if was_searched else None
    return Evaluated(improver.evaluator.design(draft), draft, limit)


def search(
    route: RouteProblem,
    listed: Sequence[RouteLine],
    baselines: Baselines,
    gap: float,
    budget: Budget,
    on_better: Callable[[float, Design], None] | None = None,
) -> Found:
    """Among the `listed` lines, or freely if there are none."""
    most_lines, least_reported = route.rules.max_lines, math.inf
    searching = budget.before_confirming(route)
    if on_better is not None:  # a report may be under way when the time is up
        searching = searching.before_describing(route, most_lines)

    def report(share: float, draft: Draft) -> None:
        nonlocal least_reported
        if on_better is not None and draft.is_feasible and draft.score < least_reported:
            least_reported = draft.score
            on_better(share, improver.evaluator.design(draft))

    best: Draft | None
    with _improving(route, most_lines, searching) as improver:
        if listed:
            best, bound = listed_search.search(improver, listed, gap, report)
        else:
            best, bound = _search_freely(improver, baselines, report), 0.0
    limit = improver.budget.exhausted() or Limit.LOCAL_SEARCH
    if best is None or not best.is_feasible:
        if bound == math.inf:
            return Found(Status.INFEASIBLE, None, None, 0.0)
        return Found(Status.UNKNOWN, limit, None, bound)
    if best is baselines.all_stop.draft:
        design = baselines.all_stop.design
    else:
        design = improver.evaluator.design(best)
    if route.riders.model is RiderModel.COMMON_LINES and cbc.is_installed():
        check.confirm_with_cbc(route, design, budget)
    if listed and not improver.evaluator.is_timed and bound >= design.objective * (1 - gap - 1e-12):
        return Found(Status.OPTIMAL, None, design, min(bound, design.objective))
    return Found(Status.FEASIBLE, limit, design, bound)


def other_fleets(
    route: RouteProblem, design: Design, may_change_stops: bool, level: float, budget: Budget
) -> FleetSweep:
    """The design adapted to a few more buses of the first type, and to ever fewer, until riders
    are worse off than at `level` minutes or no longer fit."""
    first, found, limit = route.fleet[0], {route.fleet[0].buses: design}, None
    trips = [len(service.departures[0]) for service in design.services]
    for step, count in ((1, SEARCHING.larger_fleets), (-1, SEARCHING.smaller_fleets)):
        lines = [service.line for service in design.services]
        for buses in range(first.buses + step, max(first.buses + step * (count + 1), 0), step):
            if limit := limit or budget.exhausted():
                break
            fleet = (first._replace(buses=buses), *route.fleet[1:])
            with _improving(replace(route, fleet=fleet), len(lines), budget) as improver:
                drafts = [improver.all_stop()] if may_change_stops else []
                if adapted := _adapted(improver, lines, trips, may_change_stops):
                    lines = improver.evaluator.lines_of(adapted)
                    drafts.append(adapted)
            # A fleet whose search was cut short would look worse than it is.
            if limit := improver.budget.exhausted():
                break
            best = min(drafts, key=lambda draft: draft.score, default=None)
            if best is None or not best.is_feasible:
                break
            found[buses] = improver.evaluator.design(best)
            if step < 0 and found[buses].rider_minutes > level:
                break
    return FleetSweep(sorted(found.items()), limit)


@contextmanager
def _improving(route: RouteProblem, most_lines: int, budget: Budget) -> Iterator[Improver]:
    """Its work ends early enough for the figures of one design to follow within the budget."""
    with Alarm(budget.before_describing(route, most_lines)) as alarm:
        yield Improver(Evaluator(route, most_lines, alarm))


def _search_freely(
    improver: Improver, baselines: Baselines, report: Callable[[float, Draft], None]
) -> Draft:
    """The best of one search for each limit on the lines, from the route's own downwards.

    Each is the very search that a request with that limit makes first, so allowing more lines
    never gives a worse design. One line that must serve every stop needs no search.
    """
    rules, best = improver.evaluator.route.rules, baselines.all_stop.draft
    today = _from_today(improver, baselines.today)
    limits = range(rules.max_lines, 1 if rules.all_stop_line else 0, -1)
    if today is not None and today.score < best.score:
        best = today
    for done, most_lines in enumerate(limits):
        if improver.budget.exhausted():
            break
        start = baselines.all_stop.draft
        if today is not None and len(today.ids) <= most_lines and today.score < start.score:
            start = today

        def report_share(share: float, draft: Draft, done: int = done) -> None:
            report((done + share) / len(limits), draft)

        found = FreeSearch(improver, most_lines, report_share).run(start.copy())
        best = min(best, found, key=lambda draft: draft.score)
    return best


def _from_today(improver: Improver, today: Evaluated | None) -> Draft | None:
    """So that the answer is never worse than today's lines, where the rules allow those."""
    if today is None:
        return None
    route, lines = improver.evaluator.route, [service.line for service in today.design.services]
    for number, kind in enumerate(route.fleet):
        if sum(line.buses for line in lines if line.bus_type == number) > kind.buses:
            return None
    if len(lines) > route.rules.max_lines or not all(map(route.allows, lines)):
        return None
    if route.rules.all_stop_line and not any(line.is_all_stop for line in lines):
        return None
    local_first = sorted(range(len(lines)), key=lambda number: not lines[number].is_all_stop)
    return improver.with_best_stops(today.draft.in_order(local_first))


def _adapted(
    improver: Improver, lines: list[RouteLine], trips: list[int], may_change_stops: bool
) -> Draft | None:
    """None if the lines share the whole fleet, mixed, or if there are fewer buses than lines."""
    if lines[0].bus_type == len(improver.evaluator.route.fleet):
        return None
    draft = improver.with_shared_buses(lines, [line.buses for line in lines], trips)
    if draft is None:
        return None
    improve = improver.with_best_stops if may_change_stops else improver.with_best_buses
    return improver.finished(improve(draft))
