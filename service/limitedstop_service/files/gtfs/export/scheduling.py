"""Which of a feed's trips become limited, when each leaves, and what riders get from that."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from limitedstop.v1.plan_pb2 import Plan
from limitedstop.v1.planner_pb2 import SolveRequest, SolveResponse
from limitedstop.v1.problem_pb2 import Corridor
from limitedstop.v1.result_pb2 import OBJECTIVE_WELFARE
from limitedstop_service.api.requests.assumptions import completed_problem
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.problem import read_problem
from limitedstop_service.api.responses.stop_times import stop_minutes
from limitedstop_service.files.clock import Window, parse_date
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.blocks import Blocks
from limitedstop_service.files.gtfs.export import account, headways
from limitedstop_service.files.gtfs.export.change import (
    DirectionChange,
    FeedChange,
    losses_at_stops,
)
from limitedstop_service.files.gtfs.export.options import ExportOptions
from limitedstop_service.files.gtfs.export.runs import Run, calls_of, plain_limited, running_ahead
from limitedstop_service.files.gtfs.feed import Feed, Record
from limitedstop_service.files.gtfs.routes import Selection
from limitedstop_service.files.gtfs.timetable import Departure, Timetable, read_timetable
from limitedstop_service.model.arrays import Flags, Floats
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.timetable import LIMITED, LOCAL, Line
from limitedstop_service.timetable.fitting import Fitting, Leeway
from limitedstop_service.timetable.window import Change, ServiceWindow


def selection_of(corridor: Corridor) -> Selection:
    source = corridor.gtfs
    return Selection(
        f"id:{source.route_id}",
        str(source.direction_id) if source.HasField("direction_id") else None,
        parse_date(source.service_date),
        Window.parse(f"{source.window_start}-{source.window_end}"),
    )


def change_for_plan(
    feed: Feed, request: SolveRequest, response: SolveResponse, options: ExportOptions
) -> FeedChange:
    """Today's trips of the window, each as it runs under the plan. Raises FileError if the feed
    does not have the request's trips."""
    corridor, plan, blocks = request.problem.corridor, response.plan, Blocks(feed)
    selection = selection_of(corridor)
    timetable = read_timetable(feed, selection, blocks.mates)
    day = _trips_of_the_day(timetable, corridor, selection.window)
    today = [Run.unchanged(each) for each in day if selection.window.holds(each.start)]
    if len(today) != corridor.trips:
        raise FileError(
            f"the plan is for {corridor.trips} trips, but {feed.path} has {len(today)} "
            "over these stops in that window"
        )
    routes = {timetable.route["route_id"]: timetable.route}
    unchanged = FeedChange(routes=routes, stops=timetable.stops, runs=today)
    if not plan.limited_trips:
        return replace(unchanged, account=("nothing is changed",))
    if not (plan.timetable.trips or options.is_plain):
        raise FileError("the server gave the plan no timetable; it is of an older release")
    source, _ = completed_problem(request.problem, request.options.conditions, "", Findings())
    problem = read_problem(source, Findings())
    assert problem is not None
    if options.is_plain:
        forms = [today, _plain_form(today, plan)]
    else:
        lines, stops = (LOCAL, LIMITED), timetable.stops
        forms = [_form(line, today, problem, response, stops, options) for line in lines]
    before = [Run.unchanged(each) for each in day if each.start < selection.window.start]
    after = [Run.unchanged(each) for each in day if each.start >= selection.window.end]
    groups = (today, *forms, before, after)
    window = ServiceWindow(problem, *(calls_of(runs, len(plan.stops)) for runs in groups))
    if options.is_plain:
        runs, sentences = _plain_runs(window, forms, plan.limited_trips)
        return replace(unchanged, runs=runs, account=(*sentences, *_losses(timetable, runs)))
    sources = [run.source for run in today]
    earlier, later = blocks.slack(timetable, sources, options.min_layover_minutes)
    fitting = Fitting(window, _leeway(today, forms, earlier, later, options))

    change, does_gain, sentences = _choose(request, response, window, fitting, today, options)
    must_gain = response.objective > OBJECTIVE_WELFARE and problem.may_change_nothing
    if must_gain and not does_gain and not options.is_forced:
        return replace(unchanged, account=(account.REFUSAL,))
    runs = [
        forms[int(limited)][index].shifted(round(60 * shift))
        for index, (limited, shift) in enumerate(zip(*change, strict=True))
    ]
    saving = 0.0 if response.HasField("simulation") else plan.service.run_minutes_saved
    sentences += [*account.cautions(window, change, runs, saving), *account.of_blocks(runs, later)]
    sentences += _losses(timetable, runs)
    return replace(unchanged, runs=runs, by_headway=_is_by_headway(today), account=tuple(sentences))


def _losses(timetable: Timetable, runs: list[Run]) -> Iterator[str]:
    def identity(departure: Departure) -> tuple[str, float]:
        return departure.trip_id, float(departure.departures[0])

    changed = {identity(run.source) for run in runs}
    kept = [departure for departure in timetable.departures if identity(departure) not in changed]
    direction = DirectionChange(name="", kept=kept, removed=[r.source for r in runs], added=runs)
    return (loss.message for loss in losses_at_stops([direction], timetable.stops))


def _trips_of_the_day(timetable: Timetable, corridor: Corridor, window: Window) -> list[Departure]:
    """All that cover the corridor or, where the request counted only those, its pattern's own."""
    stops = tuple(stop.gtfs_stop_id for stop in corridor.stops)
    covering = timetable.covering(stops)
    own = [departure for departure in covering if departure.pattern == stops]
    in_window = [each for each in covering if window.holds(each.start)]
    own_in_window = [each for each in own if window.holds(each.start)]
    return own if len(in_window) > len(own_in_window) == corridor.trips else covering


def _plain_form(today: list[Run], plan: Plan) -> list[Run]:
    served = np.array([stop.served for stop in plan.stops])
    ahead = np.array([stop.minutes_ahead for stop in plan.stops])
    return [plain_limited(run.source, served, ahead) for run in today]


def _plain_runs(
    window: ServiceWindow, forms: list[list[Run]], limited_trips: int
) -> tuple[list[Run], list[str]]:
    """Each limited is the middle one of an equal share of today's trips, and none moves."""
    trips = len(window.starts)
    limited = np.zeros(trips, np.bool_)
    limited[(2 * np.arange(limited_trips) + 1) * trips // (2 * limited_trips)] = True
    change = Change(limited, np.zeros(trips))
    runs = [forms[int(is_limited)][index] for index, is_limited in enumerate(limited)]
    gain = account.Gain.of(window, change, max_shift=0.0)
    cautions = account.cautions(window, change, runs, saving=0.0)
    return runs, [gain.sentence(), *cautions, account.PLAIN]


def _choose(
    request: SolveRequest,
    response: SolveResponse,
    window: ServiceWindow,
    fitting: Fitting,
    today: list[Run],
    options: ExportOptions,
) -> tuple[Change, bool, list[str]]:
    """The change, whether it gains, and by how much in words."""
    plan, by_headway = response.plan, _is_by_headway(today)
    pattern = *_pattern(plan, window.problem), plan.timetable.cycle_minutes
    if response.HasField("simulation"):
        from limitedstop_service.files.gtfs.export import simulated

        changes = (
            headways.even_changes(today, plan.limited_trips)
            if by_headway
            else fitting.laid_over(*pattern)
        )
        change, estimate = simulated.best_change(request, window, fitting, changes)
        return (
            change,
            estimate.low > 0,
            [simulated.sentence(estimate), *[headways.IN_STEP] * by_headway],
        )
    change = (
        headways.best_change(window, fitting, today, plan.limited_trips)
        if by_headway
        else fitting.best(*pattern)
    )
    gain = account.Gain.of(window, change, options.max_shift_minutes)
    sentences = [gain.sentence()]
    sentences += [headways.caution(window, today, plan.limited_trips, gain)] if by_headway else []
    return change, gain.minutes > 0, sentences


def _is_by_headway(runs: list[Run]) -> bool:
    return all(run.source.is_by_headway for run in runs)


def _form(
    line: str,
    today: list[Run],
    problem: Problem,
    response: SolveResponse,
    stops: dict[str, Record],
    options: ExportOptions,
) -> list[Run]:
    """Every trip as one of this line, before it is moved."""
    corridor, minutes = problem.corridor, stop_minutes(response)[line]
    served = np.isin(corridor.stop_ids, list(minutes))
    first, last = np.flatnonzero(served)[[0, -1]]
    ahead = Line(LOCAL, np.ones(corridor.size, np.bool_)).leaving(corridor)
    ahead -= ahead[first]
    ahead[served] -= list(minutes.values())
    ahead[last] -= corridor.dwell[last]
    runs = (running_ahead(r.source, served, ahead, stops, options.top_speed_kmh) for r in today)
    return [replace(run, limited=line == LIMITED) for run in runs]


def _leeway(
    today: list[Run], forms: list[list[Run]], earlier: Floats, later: Floats, options: ExportOptions
) -> Leeway:
    most = np.floor(60 * options.max_shift_minutes)
    latest = [later - [a.end - b.end for a, b in zip(form, today, strict=True)] for form in forms]
    # No time may fall before 00:00.
    earliest = np.minimum(earlier, [run.arrivals[0] - run.source.offset for run in today])
    return Leeway(-np.minimum(earliest, most) / 60, *(np.minimum(x, most) / 60 for x in latest))


def _pattern(plan: Plan, problem: Problem) -> tuple[Flags, Floats]:
    limited = np.array([trip.line == LIMITED for trip in plan.timetable.trips])
    local = Line(LOCAL, np.ones(len(plan.stops), np.bool_)).leaving(problem.corridor)
    joins = local[[stop.served for stop in plan.stops].index(True)]
    departures = np.array([trip.departure_minutes for trip in plan.timetable.trips])
    return limited, departures - joins * limited
