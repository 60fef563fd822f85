"""Joins a ridership table, a GTFS feed and the flags into one request."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager

from limitedstop.v1.planner_pb2 import SolveRequest
from limitedstop_service.cli import overrides
from limitedstop_service.cli.feed_request import request_from_feed
from limitedstop_service.cli.terminal import note, progress_bar
from limitedstop_service.files.clock import Window
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.feed import Feed
from limitedstop_service.files.gtfs.routes import bare_route
from limitedstop_service.files.stop_ids import clean_id
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.columns import AMOUNTS
from limitedstop_service.files.tables.reader import read_table
from limitedstop_service.files.tables.sheets import read_sheet
from limitedstop_service.files.text import Doubt


def request_from_table(data: bytes, arguments: argparse.Namespace) -> SolveRequest:
    choices = table_choices(arguments)
    sheet = read_sheet(data, arguments.file, choices, note)
    if arguments.gtfs:
        with open_feed(arguments) as feed:
            return request_from_feed(sheet, feed, choices, arguments)
    if arguments.pattern is not None:
        note(Doubt("--pattern needs --gtfs, and is not used"))
    for flag in ("whole_pattern", "top_speed_kmh"):
        if getattr(arguments, flag) is not None:
            raise FileError(f"--{flag.replace('_', '-')} needs --gtfs")
    request = SolveRequest(problem=read_table(sheet, arguments.file, choices, note))
    corridor = request.problem.corridor
    parts = [arguments.file.stem, *choices.filters.values()]
    corridor.id = " ".join(parts).encode(errors="replace").decode()[:200]
    if choices.window is not None:
        corridor.period_minutes = choices.window.minutes
    overrides.apply(arguments, request)
    if not corridor.HasField("period_minutes"):
        note("the period is taken to be 120 minutes; --period-minutes gives another")
    return request


def table_choices(arguments: argparse.Namespace) -> Choices:
    """What the flags say about the table."""
    filters = {role: getattr(arguments, role) for role in ("route", "direction", "period", "date")}
    filters["route"] = filters["route"] and (
        bare_route(filters["route"]) if arguments.gtfs else filters["route"]
    )
    columns = dict(arguments.column or ())
    for role in {role: name for role, name in arguments.column or () if columns[role] != name}:
        if role.startswith(AMOUNTS):  # the first release lost the riders of the earlier column
            raise FileError(f"--column {role} is given twice; to add columns, write {role}=A,B")
        note(Doubt(f"--column {role} is given twice, and the last, {columns[role]!r}, is used"))
    return Choices(
        sheet=arguments.sheet,
        encoding=arguments.encoding,
        decimal=arguments.decimal,
        columns=columns,
        where=arguments.where or (),
        filters={role: value for role, value in filters.items() if value is not None},
        window=Window.parse(arguments.window) if arguments.window else None,
        stops=[clean_id(stop) for stop in arguments.stops] if arguments.stops else None,
        drop_stops=arguments.drop_stop or (),
        matrix_side=arguments.matrix_side,
        transpose=arguments.transpose,
        separator={"tab": "\t", "space": " "}.get(arguments.separator, arguments.separator),
        time_unit=arguments.time_unit,
        drop_other_stops=bool(arguments.drop_other_stops),
        trust_counts=bool(arguments.trust_counts),
        weekday_mean=bool(arguments.weekday_mean),
        scale=arguments.scale,
        period_minutes=vars(arguments).get("period_minutes"),  # which a design does not have
        trips=arguments.trips,
    )


@contextmanager
def open_feed(arguments: argparse.Namespace) -> Iterator[Feed]:
    with progress_bar() as advance:

        def progress(done: int, total: int, name: str) -> None:
            advance(done, total, f"MB of {name}")

        with Feed(arguments.gtfs, note, arguments.encoding, progress) as feed:
            yield feed
