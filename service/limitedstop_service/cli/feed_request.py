"""A request whose stops and trips come from a feed, and its riders from a table."""

import argparse
from collections.abc import Callable
from functools import partial

import numpy as np

from limitedstop.v1.planner_pb2 import SolveRequest
from limitedstop.v1.problem_pb2 import Problem
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.problem import read_problem
from limitedstop_service.cli import overrides
from limitedstop_service.cli.terminal import note
from limitedstop_service.files.clock import Window, parse_date
from limitedstop_service.files.cutting import cut_demand
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs import patterns
from limitedstop_service.files.gtfs.corridor import corridor_of, limit_dwell, take_dwell_off_runs
from limitedstop_service.files.gtfs.export.options import ExportOptions
from limitedstop_service.files.gtfs.feed import Feed
from limitedstop_service.files.gtfs.rivals import limiteds_along
from limitedstop_service.files.gtfs.routes import Selection
from limitedstop_service.files.gtfs.timetable import Departure, Pattern, Timetable, read_timetable
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.reader import read_table
from limitedstop_service.files.tables.sheets import Sheet
from limitedstop_service.files.text import Note

_PROBES = 3  # of the busiest stops, at which other routes are looked for


def request_from_feed(
    sheet: Sheet, feed: Feed, choices: Choices, arguments: argparse.Namespace
) -> SolveRequest:
    window = choices.window
    if arguments.route is None or window is None:
        raise FileError("--gtfs needs --route, --date and --window")
    if choices.stops or choices.matrix_side:
        raise FileError("the feed gives the order of the stops; drop --stops and --matrix-side")
    day = parse_date(arguments.date) if arguments.date else None
    selection = Selection(arguments.route, arguments.direction, day, window)
    timetable = read_timetable(feed, selection)

    def riders_on(stops: Pattern) -> float:
        own = patterns.table_choices(
            choices, timetable.stops, stops, patterns.in_window(timetable, stops, window)
        )
        return _riders_on(partial(read_table, sheet, arguments.file, own))

    pattern = patterns.pick_pattern(timetable, selection, arguments.pattern, riders_on, note)
    stretch, departures = _stretch_and_trips(timetable, pattern, window, arguments)
    stops = pattern[stretch]
    if not departures:
        raise FileError(f"no trip is at stop {stops[0]!r} from {window}; try --whole-pattern")
    note(f"the feed has {len(departures)} trips over {len(stops)} stops from {window}")
    problem = read_table(
        sheet,
        arguments.file,
        patterns.table_choices(choices, timetable.stops, pattern, departures),
        note,
    )
    if stops != pattern:
        note(
            f"some trips run only from {stops[0]} to {stops[-1]}, so that stretch is the corridor, "
            "and riders who pass its ends board or alight there; --whole-pattern keeps every stop"
        )
        cut_demand(problem, stretch)
    scheduled = corridor_of(timetable, departures, selection)
    for stop, counted in zip(scheduled.stops, problem.corridor.stops, strict=True):
        stop.id = counted.id
        if counted.HasField("dwell_minutes"):
            stop.dwell_minutes = counted.dwell_minutes
    problem.corridor.CopyFrom(scheduled)
    request = SolveRequest(problem=problem)
    _point_out_other_service(feed, timetable, selection, problem, len(departures))
    if all(each.is_by_headway for each in departures) and arguments.even_headways is None:
        note("the feed publishes this service by its headways, so each line keeps an even one")
        request.problem.rules.even_headways = True
    overrides.apply(arguments, request)
    top_speed = arguments.top_speed_kmh or ExportOptions().top_speed_kmh
    is_scheduled = arguments.run_minutes is None
    limit_dwell(request.problem.corridor, departures, top_speed if is_scheduled else None, note)
    if is_scheduled:
        take_dwell_off_runs(request.problem.corridor)
    return request


def _stretch_and_trips(
    timetable: Timetable, pattern: Pattern, window: Window, arguments: argparse.Namespace
) -> tuple[slice, list[Departure]]:
    """A pattern that is named keeps its stops and its own trips, unless another flag widens it."""
    is_named = arguments.pattern is not None and arguments.whole_pattern is None
    if is_named or arguments.whole_pattern:
        stretch = slice(0, len(pattern))
    else:
        stretch = patterns.shared_stretch(timetable, pattern, window)
    covering = patterns.in_window(timetable, pattern[stretch], window)
    # A table with stops to drop is of the whole route, and holds the longer trips' riders too.
    if not is_named or arguments.drop_other_stops:
        return stretch, covering
    own = [departure for departure in covering if departure.pattern == pattern]
    if longer := len(covering) - len(own):
        note(
            f"{longer} longer trips also call at these stops, and are not counted or changed. If "
            "the table has their riders too, add --whole-pattern to count them"
        )
    return stretch, own


def _riders_on(read: Callable[[Note], Problem]) -> float:
    """Riders whom a pattern can carry: none if it lacks a stop, and few the wrong way."""
    try:
        problem, found = read(lambda _: None), Findings()
    except FileError:
        return 0.0
    model = read_problem(problem, found)
    return 0.0 if model is None or found.error_count else float(model.riders.sum())


def _point_out_other_service(
    feed: Feed, timetable: Timetable, selection: Selection, problem: Problem, trips: int
) -> None:
    stops = tuple(stop.gtfs_stop_id for stop in problem.corridor.stops)
    count, whole = patterns.partial_trips(timetable, stops, selection.window)
    if count:
        note(
            f"{count} more trips cover only part of these stops and are not counted, so the riders "
            "and the trips do not match: real headways are shorter and loads lighter. If the "
            f"table has their riders too, --scale {trips / (trips + whole):.2f} leaves those out"
        )
    model = read_problem(problem, Findings())
    busy = (
        np.zeros(len(stops))
        if model is None
        else model.riders.sum(axis=0) + model.riders.sum(axis=1)
    )
    busiest = [stops[place] for place in np.argsort(-busy)[:_PROBES]]
    for name, runs in limiteds_along(feed, timetable.route["route_id"], stops, busiest, selection):
        note(
            f"route {name} already runs {runs} limited-stop trips along these stops. Its trips and "
            "riders are not counted, so a plan would be a second limited beside it"
        )
