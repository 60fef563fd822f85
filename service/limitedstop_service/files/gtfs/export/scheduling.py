"""Which of a feed's trips become limited, when each leaves, and what riders get from that."""

from dataclasses import dataclass, replace

import numpy as np

from limitedstop.v1.plan_pb2 import Plan
from limitedstop.v1.planner_pb2 import SolveRequest
from limitedstop.v1.problem_pb2 import Corridor
from limitedstop.v1.result_pb2 import OBJECTIVE_WELFARE
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.problem import read_problem
from limitedstop_service.files.clock import Window, parse_date
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.export import account, headways
from limitedstop_service.files.gtfs.export.blocks import Blocks
from limitedstop_service.files.gtfs.export.options import ExportOptions
from limitedstop_service.files.gtfs.export.runs import Run, calls_of, running_ahead
from limitedstop_service.files.gtfs.feed import Feed, Record
from limitedstop_service.files.gtfs.routes import Selection
from limitedstop_service.files.gtfs.timetable import Timetable, read_timetable
from limitedstop_service.model.arrays import Flags, Floats
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.timetable import LIMITED, LOCAL, Line
from limitedstop_service.timetable.fitting import Fitting, Leeway
from limitedstop_service.timetable.window import ServiceWindow


@dataclass(frozen=True)
class Schedule:
    timetable: Timetable
    runs: list[Run]  # of the window
    by_headway: bool = False
    account: tuple[str, ...] = ()  # what it does for riders, in sentences


def selection_of(corridor: Corridor) -> Selection:
    source = corridor.gtfs
    return Selection(
        f"id:{source.route_id}",
        str(source.direction_id) if source.HasField("direction_id") else None,
        parse_date(source.service_date),
        Window.parse(f"{source.window_start}-{source.window_end}"),
    )


def schedule(feed: Feed, request: SolveRequest, plan: Plan, options: ExportOptions) -> Schedule:
    corridor, blocks = request.problem.corridor, Blocks(feed)
    selection = selection_of(corridor)
    timetable = read_timetable(feed, selection, blocks.mates)
    day = timetable.covering(tuple(stop.gtfs_stop_id for stop in corridor.stops))
    today = [Run.unchanged(each) for each in day if selection.window.holds(each.start)]
    if len(today) != corridor.trips:
        raise FileError(
            f"the plan is for {corridor.trips} trips, but {feed.path} has {len(today)} "
            "over these stops in that window"
        )
    if not plan.limited_trips:
        return Schedule(timetable, today, account=("nothing is changed",))
    problem = read_problem(request.problem, Findings())
    assert problem is not None
    as_local, as_limited = _forms(today, plan, timetable.stops, options)
    before = [Run.unchanged(each) for each in day if each.start < selection.window.start]
    after = [Run.unchanged(each) for each in day if each.start >= selection.window.end]
    forms = (today, as_local, as_limited, before, after)
    window = ServiceWindow(problem, *(calls_of(runs, len(plan.stops)) for runs in forms))

    earlier, later = blocks.slack(timetable, today, options.min_layover_minutes)
    most = np.floor(60 * options.max_shift_minutes)
    latest = [later - [a.end - b.end for a, b in zip(f, today, strict=True)] for f in forms[1:3]]
    # No time may fall before 00:00.
    earliest = np.minimum(earlier, [run.arrivals[0] - run.source.offset for run in today])
    leeway = Leeway(-np.minimum(earliest, most) / 60, *(np.minimum(x, most) / 60 for x in latest))
    fitting = Fitting(window, leeway)
    by_headway = all(run.source.is_by_headway for run in today)
    if by_headway:
        change = headways.best_change(window, fitting, today, plan.limited_trips)
    else:
        change = fitting.best(*_pattern(plan, problem), plan.timetable.cycle_minutes)
    runs = [
        (as_limited if limited else as_local)[index].shifted(round(60 * shift))
        for index, (limited, shift) in enumerate(zip(*change, strict=True))
    ]

    gain = account.Gain.of(window, change, options.max_shift_minutes)
    must_gain = request.options.objective > OBJECTIVE_WELFARE and problem.may_change_nothing
    if must_gain and gain.minutes <= 0:
        return Schedule(timetable, today, account=(gain.refusal(),))
    sentences = [gain.sentence(), *account.cautions(window, change, runs, plan)]
    sentences += account.of_blocks(runs, later)
    sentences += [headways.caution(window, today, plan.limited_trips, gain)] if by_headway else []
    return Schedule(timetable, runs, by_headway, tuple(sentences))


def _forms(
    today: list[Run], plan: Plan, stops: dict[str, Record], options: ExportOptions
) -> tuple[list[Run], list[Run]]:
    """Every trip as a local and as a limited, before it is moved."""
    served = np.array([stop.served for stop in plan.stops])
    ahead = np.array([stop.minutes_ahead for stop in plan.stops])
    limiteds = [running_ahead(r.source, served, ahead, stops, options.top_speed_kmh) for r in today]
    return today, [replace(run, limited=True) for run in limiteds]


def _pattern(plan: Plan, problem: Problem) -> tuple[Flags, Floats]:
    if not plan.timetable.trips:
        raise FileError("the server gave the plan no timetable; it is of an older release")
    limited = np.array([trip.line == LIMITED for trip in plan.timetable.trips])
    local = Line(LOCAL, np.ones(len(plan.stops), np.bool_)).leaving(problem.corridor)
    joins = local[[stop.served for stop in plan.stops].index(True)]
    departures = np.array([trip.departure_minutes for trip in plan.timetable.trips])
    return limited, departures - joins * limited
