"""`limitedstop import`."""

import argparse
from pathlib import Path

from limitedstop.v1.planner_pb2 import SimulateScheduleRequest, SolveRequest
from limitedstop_service.api import proto_json
from limitedstop_service.api.errors import InvalidRequestError
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.simulate_schedule import read_request
from limitedstop_service.cli import assuming, inputs, overrides, route_request
from limitedstop_service.cli.exports import save
from limitedstop_service.cli.terminal import note
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.text import read_bytes
from limitedstop_service.planner import Planner


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, metavar="JSON", help="default: standard output"
    )
    parser.add_argument(
        "--with-trips",
        action="store_true",
        help="write the whole route with the feed's own trips and blocks, for simulate or design",
    )
    inputs.add_arguments(parser)
    add = parser.add_argument_group("with --with-trips").add_argument
    route_request.add_street_arguments(add)
    add("--layover-share", **overrides.NUMBER, help="least layover, as a share of a trip's time")
    route_request.add_day_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    inputs.refuse_overwriting(arguments, arguments.output)
    request = _whole_route(arguments) if arguments.with_trips else _corridor(arguments)
    text = proto_json.dump(request, indent=1)
    if arguments.output:
        save(arguments.output, text + "\n")
    else:
        print(text)
    return 0


def _corridor(arguments: argparse.Namespace) -> SolveRequest:
    for flag in ("turn_at", "replace_branches", "layover_share", *inputs.DAY_FLAGS):
        if getattr(arguments, flag) is not None:
            raise FileError(f"--{flag.replace('_', '-')} needs --with-trips")
    request = inputs.load_request(arguments)
    checked = Planner().validate(request)
    if not checked.valid:
        raise InvalidRequestError(checked.errors)
    for warning in checked.warnings:
        note(warning.message)
    return request


def _whole_route(arguments: argparse.Namespace) -> SimulateScheduleRequest:
    """With nothing but the route, unless flags ask for more, so that it serves a design too."""
    from limitedstop_service.cli import agency_files

    flags = (flag for own in overrides.SOLVE_FLAGS.values() for flag in own)
    allowed = ("dwell_minutes", "bus_capacity")
    if used := [
        flag for flag in flags if flag not in allowed and getattr(arguments, flag) is not None
    ]:
        raise FileError(f"--{used[0].replace('_', '-')} does not go with --with-trips")
    route = agency_files.route(
        read_bytes(arguments.file), arguments, whole_day=inputs.is_for_a_day(arguments)
    )
    if arguments.bus_capacity is not None:
        route.fleet[0].places = arguments.bus_capacity
    request = SimulateScheduleRequest(route=route)
    if arguments.preset or arguments.calibration:
        assuming.apply_to_route(arguments, request.route, request.conditions)
    read_request(request, Findings())
    return request
