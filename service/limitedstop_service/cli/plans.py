"""Flags that give a plan of the user's own."""

import argparse
from pathlib import Path

from limitedstop.v1.plan_pb2 import Plan
from limitedstop.v1.planner_pb2 import (
    EvaluateRequest,
    SimulateRequest,
    SimulateScheduleRequest,
    SolveRequest,
    SolveResponse,
)
from limitedstop_service.api import proto_json
from limitedstop_service.api.requests.limits import MAX_TIME_LIMIT
from limitedstop_service.cli.overrides import id_list, whole_number
from limitedstop_service.cli.terminal import note
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.text import decode, read_bytes
from limitedstop_service.model.timetable import LIMITED, LOCAL


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the plan")
    add = group.add_argument
    add("--limited-trips", type=whole_number, metavar="N", help="its limited-stop trips")
    stops = group.add_mutually_exclusive_group().add_argument
    stops("--serve", type=id_list, metavar="ID,ID", help="the stops that they serve")
    stops("--skip", type=id_list, metavar="ID,ID", help="or those that they skip")
    stops("--plan", type=Path, metavar="JSON", help="or the plan of an answer that was saved")
    for line in (LOCAL, LIMITED):
        add(f"--{line}-departures", type=_minutes, metavar="X,X", help="minutes into the cycle")
    add("--cycle-minutes", type=float, metavar="X", help="after which they repeat (the period)")


def read(arguments: argparse.Namespace) -> Plan:
    if arguments.plan is arguments.serve is arguments.skip is None:
        raise FileError("one of the arguments --serve --skip --plan is required")
    if file := arguments.plan:
        plan = proto_json.parse(decode(read_bytes(file), str(file), note), SolveResponse()).plan
    elif arguments.limited_trips is None:
        raise FileError("--serve and --skip need --limited-trips")
    else:
        plan = Plan(served_stops=arguments.serve, skipped_stops=arguments.skip)
    if arguments.limited_trips is not None:
        plan.limited_trips = arguments.limited_trips
    lines = {LOCAL: arguments.local_departures, LIMITED: arguments.limited_departures}
    if any(lines.values()):
        plan.ClearField("timetable")
        for minute, line in sorted((m, name) for name, own in lines.items() for m in own or ()):
            plan.timetable.trips.add(line=line, departure_minutes=minute)
        if arguments.cycle_minutes is not None:
            plan.timetable.cycle_minutes = arguments.cycle_minutes
    elif arguments.cycle_minutes is not None:
        raise FileError("--cycle-minutes needs --local-departures and --limited-departures")
    return plan


def _minutes(text: str) -> list[float]:
    try:
        return [float(part) for part in id_list(text)]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of minutes") from None


def pass_on_time_limit(
    source: SolveRequest, request: EvaluateRequest | SimulateRequest | SimulateScheduleRequest
) -> None:
    """A limit of 0, or one beyond the longest, stands for as much time as a call can have."""
    if source.options.HasField("time_limit"):
        seconds = source.options.time_limit.ToNanoseconds() / 1e9
        seconds = seconds if 0 < seconds < MAX_TIME_LIMIT else MAX_TIME_LIMIT
        request.time_limit.FromNanoseconds(round(seconds * 1e9))
