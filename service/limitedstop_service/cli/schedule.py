"""`limitedstop schedule`: the search by simulation, with every file that follows from it. It plans
a whole route where the input has both directions, and otherwise one direction."""

import argparse
from collections.abc import Iterable
from pathlib import Path

from limitedstop.v1.planner_pb2 import SolveRequest
from limitedstop_service.cli import design, exports, inputs, overrides, route_request, solve
from limitedstop_service.cli.overrides import SOLVE_FLAGS
from limitedstop_service.cli.terminal import forget_notes, notes_last
from limitedstop_service.files import request_json
from limitedstop_service.files.errors import FileError, NotOneCorridorError, OneWayError
from limitedstop_service.files.text import read_bytes
from limitedstop_service.server.settings import flag_of

# Those of `design` that steer only its formulas.
_NOT_OFFERED = (
    *("rider_model", "logit_sensitivity", "value_of_time_per_hour", "sweep_fleet"),
    "all_stop_line",
)
_OF_SOLVE = {name: flag for flags in SOLVE_FLAGS.values() for name, flag in flags.items()}
_OF_DESIGN = {
    name: flag
    for flags in (route_request.FLEET_FLAGS, *route_request.FLAGS.values())
    for name, flag in flags.items()
    if name not in _NOT_OFFERED
}
# A route's holding stops are its timepoints, and no field of its conditions.
_CONDITIONS = {
    name: flag for name, flag in SOLVE_FLAGS["options.conditions"].items() if name != "hold_stops"
}
_ONLY_FOR_A_ROUTE = {name: flag for name, flag in _OF_DESIGN.items() if name not in _OF_SOLVE}
ROUTE_FLAGS = (*_ONLY_FOR_A_ROUTE, "turn_at", "replace_branches", *inputs.DAY_FLAGS)
ROUTE_CONDITIONS = {"options.conditions": _CONDITIONS}
_FOR_BOTH = {*_OF_DESIGN, *_CONDITIONS, "objective", "time_limit", "dwell_minutes", "hold_stops"}
_ONLY_FOR_A_DIRECTION = (
    *(name for name in _OF_SOLVE if name not in _FOR_BOTH),
    *("wait_factor", "pattern", "whole_pattern", "stops", "matrix_side"),
    *("max_shift_minutes", "min_layover_minutes"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    design.add_output_arguments(parser)
    add_route_arguments(parser)
    solve.add_arguments(parser)
    parser.add_argument("--save-request", type=Path, metavar="JSON", help="write the request")
    parser.set_defaults(objective="simulated")


def add_route_arguments(parser: argparse.ArgumentParser) -> None:
    """Those of a whole route that a corridor does not have."""
    add = parser.add_argument_group("a whole route, in both directions").add_argument
    overrides.add_flags(add, _ONLY_FOR_A_ROUTE)
    route_request.add_street_arguments(add)
    route_request.add_day_arguments(parser)
    parser.set_defaults(**dict.fromkeys(_NOT_OFFERED))


def run(arguments: argparse.Namespace) -> int:
    # One direction's folder has no request, since a stored one of that name may be the input.
    exports.put_in_folder(arguments, with_request=False)
    data = read_bytes(arguments.file)
    if _asks_for_a_route(arguments, data):
        _plan_the_route(arguments, data)
        return 0
    try:
        with notes_last():
            request = _of_one_direction(arguments, data)
    except NotOneCorridorError as several:
        if not _may_be_a_route(arguments) or flag_for_a_direction(arguments):
            raise
        try:
            _plan_the_route(arguments, data)
        except OneWayError:
            raise several from None
    else:
        solve.answer(arguments, request)
    return 0


def _may_be_a_route(arguments: argparse.Namespace) -> bool:
    """For a table."""
    return arguments.gtfs is not None and arguments.direction is None


def _asks_for_a_route(arguments: argparse.Namespace, data: bytes) -> bool:
    """By the kind of its request, by a flag that only a whole route has, or by asking for a day."""
    is_request = request_json.is_json(data, arguments.file)
    if is_request and request_json.is_about_a_route(arguments.file, data):
        return True
    flag = first_given(arguments, ROUTE_FLAGS)
    if flag and (is_request or not _may_be_a_route(arguments)):
        raise FileError(
            f"{flag} is for a whole route: a request with a route, or a table with --gtfs and "
            "no --direction"
        )
    is_a_day = not is_request and inputs.is_for_a_day(arguments) and _may_be_a_route(arguments)
    return flag is not None or (is_a_day and not flag_for_a_direction(arguments))


def _of_one_direction(arguments: argparse.Namespace, data: bytes) -> SolveRequest:
    try:
        return inputs.load_request(arguments, data)
    except NotOneCorridorError:
        if _may_be_a_route(arguments):
            forget_notes()
        raise


def _plan_the_route(arguments: argparse.Namespace, data: bytes) -> None:
    if flag := flag_for_a_direction(arguments):
        remedy = "; pick one with --direction" if arguments.route else ""
        raise FileError(f"{flag} is for one direction, and this is a whole route{remedy}")
    design.recommend(arguments, data, ROUTE_CONDITIONS)


def flag_for_a_direction(arguments: argparse.Namespace) -> str | None:
    if arguments.objective != "simulated":
        return f"--objective {arguments.objective}"
    if vars(arguments).get("is_plain"):
        return "--plain-export"
    return first_given(arguments, _ONLY_FOR_A_DIRECTION)


def first_given(arguments: argparse.Namespace, names: Iterable[str]) -> str | None:
    return next((flag_of(name) for name in names if vars(arguments).get(name) is not None), None)
