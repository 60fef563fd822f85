"""A command's input: a stored request, or an agency's files."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from limitedstop.v1.planner_pb2 import SolveRequest
from limitedstop.v1.result_pb2 import OBJECTIVE_SIMULATED
from limitedstop_service.cli import assuming, overrides
from limitedstop_service.cli.terminal import note
from limitedstop_service.files import request_json
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.scaling import scale_riders
from limitedstop_service.files.tables.times import UNITS
from limitedstop_service.files.text import read_bytes
from limitedstop_service.server.settings import flag_of

DAY_FLAGS = ("period_hours", "daily_counts")
TABLE_FLAGS = (
    *("route", "direction", "period", "date", "window", "where", "column", "sheet"),
    *("decimal", "stops", "drop_stop", "matrix_side", "pattern", "whole_pattern", "transpose"),
    *("separator", "time_unit", "drop_other_stops", "trust_counts", "weekday_mean"),
)
_ON: dict[str, Any] = {"action": "store_true", "default": None}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_table_arguments(parser)
    assuming.add_arguments(parser)
    overrides.add_arguments(parser)


def add_table_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, help="a request (JSON) or a table (CSV, workbook, Parquet)"
    )
    add_table_flags(parser)


def add_table_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("tables and GTFS").add_argument
    add("--gtfs", type=Path, metavar="FEED", help="zip or folder with the stops and trips")
    add("--route", help="keep this route")
    add("--direction", help="keep this direction")
    add("--period", help="keep this named period, such as PM")
    add("--date", metavar="YYYY-MM-DD", help="keep this service day")
    add(
        "--weekday-mean", **_ON, help="of a table of several days, use the mean of Monday to Friday"
    )
    add("--window", metavar="HH:MM-HH:MM", help="keep this time of day")
    add(
        "--pattern", type=overrides.whole_number, metavar="N", help="which stop pattern of the feed"
    )
    add("--whole-pattern", **overrides.SWITCH, help="keep stops that only some of the trips serve")
    add("--top-speed-kmh", type=_speed, metavar="X", help="limits what a limited saves (60)")
    add("--scale", type=float, metavar="X", help="multiply all riders")
    add("--stops", type=overrides.id_list, metavar="ID,ID", help="the order of the stops")
    add("--drop-stop", action="append", metavar="ID", help="leave out this stop's rows")
    add("--matrix-side", choices=["upper", "lower"], help="the direction of a two-way matrix")
    add("--drop-other-stops", **_ON, help="leave out the riders of stops that are off the route")
    add("--transpose", action=argparse.BooleanOptionalAction, help="destinations are down the side")
    add("--trust-counts", **_ON, help="use counts that look impossible")
    add_reading_arguments(add)


def add_reading_arguments(add: Callable[..., object]) -> None:
    """Those that say how to read any table."""
    add(
        "--where",
        type=name_and_value,
        action="append",
        metavar="COLUMN=VALUE",
        help="keep these rows",
    )
    add(
        "--column",
        type=name_and_value,
        action="append",
        metavar="ROLE=NAME",
        help="what a column holds",
    )
    add("--sheet", metavar="NAME", help="the sheet of a workbook, or file of a GTFS-ride zip")
    add("--time-unit", choices=UNITS, help="of times that are plain numbers")
    add("--separator", type=_separator, metavar="MARK", help="one character, tab or space")
    add("--decimal", choices=["point", "comma"], help="the decimal mark")
    add("--encoding", metavar="NAME", help="the code page, such as cp1250")


def load_request(
    arguments: argparse.Namespace, data: bytes | None = None, *, simulates: bool = False
) -> SolveRequest:
    """`data` is the file's content, if it has been read already. With `simulates`, the request is
    for a simulation whatever its objective."""
    data = read_bytes(arguments.file) if data is None else data
    is_table = not request_json.is_json(data, arguments.file)
    if is_table:
        from limitedstop_service.cli.agency_files import corridor_request

        request = corridor_request(data, arguments)
    else:
        refuse_table_flags(arguments)
        if arguments.gtfs and not (
            vars(arguments).get("export_gtfs") or vars(arguments).get("export_timetable")
        ):
            note(f"--gtfs is not read: {arguments.file} is a request, and nothing is exported")
        request = request_json.parse_request(data, arguments.file, note, arguments.encoding)
        overrides.apply(arguments, request)
        scale_riders(request.problem.demand, arguments.scale)
    assuming.apply_to_corridor(
        arguments,
        request.problem.corridor,
        request.options.conditions,
        simulates=simulates or request.options.objective == OBJECTIVE_SIMULATED,
        table_data=data if is_table else None,
    )
    return request


def is_for_a_day(arguments: argparse.Namespace) -> bool:
    """Whether the flags pick no hours of a table and a feed. Raises FileError if they do, and a
    flag for a whole day is given too."""
    has_no_hours = arguments.window is None and arguments.period is None
    for flag in DAY_FLAGS:
        if vars(arguments).get(flag) is not None and not (has_no_hours and arguments.gtfs):
            raise FileError(
                f"{flag_of(flag)} is for a whole day: --gtfs, without --window or --period"
            )
    return has_no_hours and arguments.gtfs is not None


def refuse_table_flags(arguments: argparse.Namespace) -> None:
    used = [flag for flag in (*TABLE_FLAGS, *DAY_FLAGS) if vars(arguments).get(flag) is not None]
    if arguments.calibration is not None and "window" in used:
        used.remove("window")  # which picks the calibration's hours
    if used:
        flag = used[0].replace("_", "-")
        raise FileError(f"--{flag} is for tables, but {arguments.file} is a request")


def refuse_overwriting(arguments: argparse.Namespace, *outputs: Path | None) -> None:
    read = (arguments.file, arguments.gtfs, vars(arguments).get("calibration"))
    taken = [Path(path).resolve() for path in read if path]
    for output in filter(None, outputs):
        if output.resolve() in taken:
            raise FileError(f"{output} is already an input or an output; choose another name")
        taken.append(output.resolve())


def name_and_value(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not sign or not name:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    return name, value


def _separator(text: str) -> str:
    if text not in ("tab", "space") and (len(text) != 1 or text in '"\r\n'):
        raise argparse.ArgumentTypeError(f"{text!r} is not one character, tab or space")
    return text


def _speed(text: str) -> float:
    if not (speed := float(text)) > 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a speed above 0")
    return speed
