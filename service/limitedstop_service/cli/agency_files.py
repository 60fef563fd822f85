"""The flags about an agency's files, as the importer's options."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from limitedstop.v1.planner_pb2 import SolveRequest
from limitedstop.v1.route_pb2 import Route
from limitedstop_service.cli import overrides
from limitedstop_service.cli.terminal import note, progress_bar
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.feed import Feed, Progress
from limitedstop_service.files.importer import (
    Choices,
    ImportOptions,
    Window,
    import_corridor,
    import_route,
)
from limitedstop_service.files.stop_ids import clean_id
from limitedstop_service.files.tables.columns import AMOUNTS
from limitedstop_service.files.text import Doubt
from limitedstop_service.files.visits.roles import ONLY_OF_VISITS

_FOR_ONE_CORRIDOR = ("pattern", "whole_pattern", "stops", "matrix_side", "run_minutes")


def corridor_request(data: bytes, arguments: argparse.Namespace) -> SolveRequest:
    """One direction, with every flag applied."""
    if arguments.top_speed_kmh is not None and not arguments.gtfs:
        raise FileError("--top-speed-kmh needs --gtfs")
    options = replace(
        _options(arguments),
        routes=() if arguments.route is None else (arguments.route,),
        pattern=arguments.pattern,
        whole_pattern=arguments.whole_pattern,
        run_minutes=arguments.run_minutes,
        even_headways=arguments.even_headways,
    )
    with reading_progress() as progress:
        problem = import_corridor(options, note, progress=progress, table_data=data)
    request = SolveRequest(problem=problem)
    # The importer has set the stops' times, and fitted them to the feed's.
    flags = {path: own for path, own in overrides.SOLVE_FLAGS.items() if not path.endswith("stops")}
    overrides.apply(arguments, request, flags)
    return request


def route(
    data: bytes,
    arguments: argparse.Namespace,
    *,
    with_surroundings: bool = False,
    whole_day: bool = False,
) -> Route:
    """A whole route with its own trips."""
    options = route_options(arguments, with_surroundings=with_surroundings, whole_day=whole_day)
    with reading_progress() as progress:
        return import_route(options, note, progress=progress, table_data=data)


def route_options(
    arguments: argparse.Namespace, *, with_surroundings: bool = False, whole_day: bool = False
) -> ImportOptions:
    flags = vars(arguments)
    if used := [flag for flag in _FOR_ONE_CORRIDOR if flags.get(flag) is not None]:
        raise FileError(
            f"--{used[0].replace('_', '-')} is for one direction, and a design has both"
        )
    return replace(
        _options(arguments),
        routes=tuple(overrides.id_list(arguments.route or "")),
        layover_share=flags.get("layover_share"),
        turn_at=tuple(flags.get("turn_at") or ()),
        replace_branches=bool(flags.get("replace_branches")),
        with_surroundings=with_surroundings,
        whole_day=whole_day,
        period_hours=tuple(
            (name, Window.parse(hours, "--period-hours"))
            for name, hours in flags.get("period_hours") or ()
        ),
        daily_counts=bool(flags.get("daily_counts")),
    )


@contextmanager
def open_feed(arguments: argparse.Namespace) -> Iterator[Feed]:
    with (
        reading_progress() as progress,
        Feed(arguments.gtfs, note, arguments.encoding, progress) as feed,
    ):
        yield feed


def _options(arguments: argparse.Namespace) -> ImportOptions:
    """Those of one direction and of two alike."""
    return ImportOptions(
        table=arguments.file,
        feed=arguments.gtfs,
        date=arguments.date,
        window=Window.parse(arguments.window) if arguments.window else None,
        direction=arguments.direction,
        period=arguments.period,
        choices=_table_choices(arguments),
        dwell_minutes=arguments.dwell_minutes,
        top_speed_kmh=arguments.top_speed_kmh or ImportOptions.top_speed_kmh,
    )


def reading_choices(arguments: argparse.Namespace) -> Choices:
    """Those that hold for any table."""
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
        separator={"tab": "\t", "space": " "}.get(arguments.separator, arguments.separator),
        time_unit=arguments.time_unit,
    )


def _table_choices(arguments: argparse.Namespace) -> Choices:
    choices = reading_choices(arguments)
    return replace(
        choices,
        columns={
            role: name for role, name in choices.columns.items() if role not in ONLY_OF_VISITS
        },
        stops=[clean_id(stop) for stop in arguments.stops] if arguments.stops else None,
        drop_stops=arguments.drop_stop or (),
        matrix_side=arguments.matrix_side,
        transpose=arguments.transpose,
        drop_other_stops=bool(arguments.drop_other_stops),
        trust_counts=bool(arguments.trust_counts),
        weekday_mean=bool(arguments.weekday_mean),
        scale=arguments.scale,
        period_minutes=vars(arguments).get("period_minutes"),  # which a design does not have
        trips=arguments.trips,
    )


@contextmanager
def reading_progress() -> Iterator[Progress]:
    with progress_bar() as advance:
        yield lambda done, total, name: advance(done, total, f"MB of {name}")
