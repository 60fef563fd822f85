"""What the command line assumes and measures, for a request that leaves it unset."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from limitedstop.v1.calibration_pb2 import Calibration
from limitedstop.v1.problem_pb2 import Corridor, Stop
from limitedstop.v1.route_pb2 import Route
from limitedstop.v1.simulation_pb2 import PRESET_TYPICAL, PRESET_UNSPECIFIED, Conditions, Preset
from limitedstop_service.api.requests.direction import all_stops
from limitedstop_service.cli.overrides import id_list
from limitedstop_service.cli.terminal import note
from limitedstop_service.files import request_json
from limitedstop_service.files.clock import Window, parse_time
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.text import Doubt, read_bytes

_NONE = "none"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what is measured or assumed").add_argument
    add(
        "--calibration",
        metavar="FILE",
        help="from limitedstop calibrate, or a table of stop visits. A command that simulates "
        "measures its own table, unless this is none",
    )
    add(
        "--preset",
        choices=["quick", "typical", "slow", _NONE],
        help="stop times that are neither given nor measured (typical in a simulation); none is "
        "the API's defaults",
    )


def check(arguments: argparse.Namespace) -> None:
    """Raises FileError now for a calibration that cannot be read."""
    if arguments.calibration not in (None, _NONE):
        _named_calibration(arguments)


def apply_to_corridor(
    arguments: argparse.Namespace,
    corridor: Corridor,
    conditions: Conditions,
    *,
    simulates: bool,
    table_data: bytes | None = None,
) -> None:
    """`table_data` is the content of the command's file, if that is a table."""
    _apply(arguments, corridor, corridor.stops, conditions, simulates, table_data)


def apply_to_route(
    arguments: argparse.Namespace,
    route: Route,
    conditions: Conditions,
    table_data: bytes | None = None,
) -> None:
    """The same, for a route that is to be simulated."""
    stops = [stop for direction in route.directions for stop in all_stops(direction)]
    corridor = route.directions[0].corridor if route.directions else Corridor()
    _apply(arguments, corridor, stops, conditions, True, table_data)


def _apply(
    arguments: argparse.Namespace,
    corridor: Corridor,
    stops: Sequence[Stop],
    conditions: Conditions,
    simulates: bool,
    table_data: bytes | None,
) -> None:
    if arguments.preset not in (None, _NONE):
        conditions.preset = Preset.Value(f"PRESET_{arguments.preset.upper()}")
    elif arguments.preset == _NONE and conditions.preset:
        conditions.preset = PRESET_UNSPECIFIED
    elif arguments.preset is None and simulates and not conditions.preset:
        conditions.preset = PRESET_TYPICAL
    calibration = None
    if arguments.calibration == _NONE:
        if conditions.HasField("calibration"):
            conditions.ClearField("calibration")
    elif arguments.calibration is not None:
        calibration = _named_calibration(arguments)
    elif simulates and table_data is not None:
        calibration = _own_calibration(arguments, table_data)
    if calibration is not None:
        from limitedstop_service.files.visits import calibration_for

        window = _window(arguments, corridor)
        conditions.calibration.CopyFrom(calibration_for(calibration, stops, window, note))


def _named_calibration(arguments: argparse.Namespace) -> Calibration:
    """It is read once, however many requests a batch has."""
    from limitedstop_service.files.visits.calibrating import calibrate, parse_calibration

    if "read_calibration" not in arguments:
        path = Path(arguments.calibration)
        if not path.is_file() or path.suffix.lower() == ".json" or _starts_as_json(path):
            arguments.read_calibration = parse_calibration(read_bytes(path), path, note)
        else:
            try:
                arguments.read_calibration = _noted(
                    calibrate(path, days_like=vars(arguments).get("date")), path
                )
            except FileError as error:
                raise FileError(
                    f"--calibration: {error}. Those flags are for limitedstop calibrate, whose "
                    "--output is the file to give here"
                ) from None
    calibration: Calibration = arguments.read_calibration
    return calibration


def _starts_as_json(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return request_json.is_json(file.read(100), path)
    except OSError:
        return True  # whose reader names the cause


def _own_calibration(arguments: argparse.Namespace, data: bytes) -> Calibration | None:
    """Of the command's own table, if that has stop visits. All its hours are used, in both
    directions, on the days that are like that of --date."""
    from limitedstop_service.cli.agency_files import reading_choices
    from limitedstop_service.files.gtfs.routes import bare_route
    from limitedstop_service.files.visits.calibrating import calibrate
    from limitedstop_service.files.visits.roles import VISIT_ROLES, NotVisitsError

    choices = reading_choices(arguments)
    columns = {role: name for role, name in choices.columns.items() if role in VISIT_ROLES}
    routes = [bare_route(name) for name in id_list(arguments.route or "")]
    try:
        calibration = calibrate(
            arguments.file,
            routes=routes,
            days_like=arguments.date,
            # As for the riders, the feed's name for the route need not be the table's.
            choices=replace(
                choices, columns=columns, feed_trips=frozenset() if arguments.gtfs else None
            ),
            table_data=data,
        )
    except NotVisitsError:
        return None
    except FileError as error:
        note(Doubt(f"the stop times are assumed, since they cannot be measured: {error}"))
        return None
    _noted(calibration, arguments.file)
    if (
        arguments.window is None
        and arguments.period is None
        and calibration.links
        and not arguments.gtfs
    ):
        note(Doubt("all the table's trips are taken as one period; --window picks its hours"))
    if calibration.HasField("waiting_share") and arguments.gtfs is None:
        note(Doubt("the table has a limited already, but today is taken to be all-stop service"))
    return calibration if calibration.links else None


def _noted(calibration: Calibration, path: Path) -> Calibration:
    if calibration.links:
        note(f"measured {calibration.trips:,} trips of {path}; limitedstop calibrate shows more")
        for text in calibration.notes:
            if "UTC" in text or "a halt costs more" in text:  # the notes that bear on an answer
                note(Doubt(text))
    else:
        note(f"the times in {path} tell nothing of the stops; limitedstop calibrate says why")
    return calibration


def _window(arguments: argparse.Namespace, corridor: Corridor) -> Window | None:
    if text := vars(arguments).get("window"):
        return Window.parse(text)
    start, end = (
        parse_time(each) for each in (corridor.gtfs.window_start, corridor.gtfs.window_end)
    )
    return None if start is None or end is None else Window(start, end)
