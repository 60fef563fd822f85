"""Joins a ridership table, a GTFS feed and the flags into one request."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from limitedstop.v1.planner_pb2 import SolveRequest
from limitedstop.v1.problem_pb2 import Corridor
from limitedstop_service.cli import overrides
from limitedstop_service.cli.terminal import note, progress_bar
from limitedstop_service.files.clock import Window, parse_date
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.corridor import corridor_of, pick_pattern, take_dwell_off_runs
from limitedstop_service.files.gtfs.feed import Feed
from limitedstop_service.files.gtfs.routes import Selection
from limitedstop_service.files.gtfs.timetable import read_timetable
from limitedstop_service.files.stop_ids import clean_id
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.reader import read_table


def request_from_table(data: bytes, arguments: argparse.Namespace) -> SolveRequest:
    choices, scheduled, by_headway = _choices(arguments), None, False
    if arguments.gtfs:
        scheduled, choices, by_headway = _from_feed(arguments, choices)
    request = SolveRequest(problem=read_table(data, arguments.file, choices, note))
    corridor = request.problem.corridor
    if scheduled is not None:
        for stop, counted in zip(scheduled.stops, corridor.stops, strict=True):
            if counted.HasField("dwell_minutes"):
                stop.dwell_minutes = counted.dwell_minutes
        corridor.CopyFrom(scheduled)
    else:
        parts = [arguments.file.stem, *choices.filters.values()]
        corridor.id = " ".join(parts).encode(errors="replace").decode()[:200]
        if choices.window is not None:
            corridor.period_minutes = choices.window.minutes
    if by_headway and arguments.even_headways is None:
        note("the feed publishes this service by its headways, so each line keeps an even one")
        request.problem.rules.even_headways = True
    overrides.apply(arguments, request)
    if scheduled is not None and arguments.run_minutes is None:
        take_dwell_off_runs(corridor)
    if not corridor.HasField("trips"):
        raise FileError(
            f"{arguments.file} does not show the number of bus trips; give --trips or --gtfs"
        )
    if not corridor.HasField("period_minutes"):
        note("the period is taken to be 120 minutes; --period-minutes gives another")
    return request


def _choices(arguments: argparse.Namespace) -> Choices:
    filters = {role: getattr(arguments, role) for role in ("route", "direction", "period", "date")}
    return Choices(
        sheet=arguments.sheet,
        encoding=arguments.encoding,
        decimal=arguments.decimal,
        columns=dict(arguments.column or ()),
        where=arguments.where or (),
        filters={role: value for role, value in filters.items() if value is not None},
        window=Window.parse(arguments.window) if arguments.window else None,
        stops=[clean_id(stop) for stop in arguments.stops] if arguments.stops else None,
        drop_stops=arguments.drop_stop or (),
        matrix_side=arguments.matrix_side,
        trips=arguments.trips,
    )


def _from_feed(arguments: argparse.Namespace, choices: Choices) -> tuple[Corridor, Choices, bool]:
    if arguments.route is None or choices.window is None:
        raise FileError("--gtfs needs --route, --date and --window")
    if choices.stops or choices.matrix_side:
        raise FileError("the feed gives the order of the stops; drop --stops and --matrix-side")
    day = parse_date(arguments.date) if arguments.date else None
    selection = Selection(arguments.route, arguments.direction, day, choices.window)
    with open_feed(arguments) as feed:
        timetable = read_timetable(feed, selection)
    pattern = pick_pattern(timetable, selection, arguments.pattern)
    departures = [each for each in timetable.covering(pattern) if choices.window.holds(each.start)]
    note(f"the feed has {len(departures)} trips over {len(pattern)} stops from {choices.window}")
    choices = replace(
        choices,
        stops=pattern,
        trips=choices.trips or len(departures),
        feed_trips=frozenset(departure.trip_id for departure in departures),
    )
    return (
        corridor_of(timetable, departures, selection),
        choices,
        all(d.is_by_headway for d in departures),
    )


@contextmanager
def open_feed(arguments: argparse.Namespace) -> Iterator[Feed]:
    with progress_bar() as advance:

        def progress(done: int, total: int, name: str) -> None:
            advance(done, total, f"MB of {name}")

        with Feed(arguments.gtfs, note, arguments.encoding, progress) as feed:
            yield feed
