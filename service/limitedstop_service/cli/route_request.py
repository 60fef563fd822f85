"""The input of `limitedstop design`: a stored request, or both directions from files."""

import argparse
from collections.abc import Callable

from limitedstop.v1 import route_pb2
from limitedstop.v1.planner_pb2 import DesignRequest
from limitedstop_service.api.requests.direction import all_stops
from limitedstop_service.api.requests.route import is_by_simulation
from limitedstop_service.cli import assuming, inputs, overrides
from limitedstop_service.cli.overrides import COUNT, NUMBER, SECONDS, STOPS, SWITCH
from limitedstop_service.cli.terminal import note
from limitedstop_service.files import request_json
from limitedstop_service.files.errors import FileError, OneWayError
from limitedstop_service.files.request_json import RouteRequest, settings_of
from limitedstop_service.files.scaling import scale_route
from limitedstop_service.files.text import read_bytes

_MODELS = ["timetable", "common-lines", "logit"]
FLEET_FLAGS = {
    "buses": (COUNT, "the fleet (from a feed: what today's lines need)"),
    "bus_capacity": (NUMBER, "places on a bus (80)"),
    "cost_per_hour": (NUMBER, "of one bus in service (0)"),
}
FLAGS: overrides.Flags = {
    "route": {"layover_share": (NUMBER, "least layover, as a share of a trip's time (0.1)")},
    "riders": {
        "wait_weight": (NUMBER, "worth of a minute's wait (1)"),
        "wait_factor": (NUMBER, "mean wait as a share of the headway; not in a timetable (1)"),
        "transfer_penalty_minutes": (NUMBER, "for each transfer (10)"),
        "logit_sensitivity": (NUMBER, "for each minute (0.2)"),
        "walking": (SWITCH, "riders may walk to a neighbouring stop"),
        "walk_weight": (NUMBER, "worth of a minute's walk (2)"),
        "demand_elasticity": (NUMBER, "for the growth in riders, such as -0.4 (0)"),
        "value_of_time_per_hour": (NUMBER, "weigh riders' time against --cost-per-hour"),
    },
    "rules": {
        "max_lines": (COUNT, "most lines (2)"),
        "max_headway_minutes": (NUMBER, "longest headway of any line"),
        "max_local_headway_minutes": (NUMBER, "longest headway of the all-stop line"),
        "all_stop_line": (SWITCH, "one line serves every stop (yes)"),
        "must_serve": (STOPS, "stops that every line must serve"),
        "must_skip": (STOPS, "stops that only the all-stop line may serve"),
        "same_stops_both_ways": (SWITCH, "a line serves opposite stops alike"),
        "may_close_stops": (SWITCH, "a search by simulation may close stops for every line (no)"),
        "must_stay_open": (STOPS, "stops that are not closed, though a line may skip them"),
        "max_stop_gap_meters": (NUMBER, "the longest gap that closing a stop may leave (500)"),
    },
}
_SEARCH_FLAGS: overrides.Flags = {
    "options": {
        "time_limit": (SECONDS, "then the best design so far is returned (60)"),
        "sweep_fleet": (SWITCH, "show what more or fewer buses give"),
        "objective": ({"choices": ["simulated"]}, "search by simulation, as schedule does"),
    }
}
_SECONDS_FOR_A_DAY = 300  # in the place of the usual time limit
_FLEET = {"buses": "buses", "bus_capacity": "places", "cost_per_hour": "cost_per_hour"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_table_arguments(parser)
    add = parser.add_argument_group("the route and its fleet").add_argument
    add("--rider-model", choices=_MODELS, help="how riders choose (timetable)")
    overrides.add_flags(add, FLEET_FLAGS)
    add(
        "--dwell-minutes",
        **NUMBER,
        help="from a feed: what skipping any stop saves (by the preset)",
    )
    add_street_arguments(add)
    add("--hold-stops", **STOPS, help="timepoints, at which early buses wait in the simulation")
    add("--runs", **COUNT, help="periods to simulate; 0 for none (200)")
    add_day_arguments(parser)
    assuming.add_arguments(parser)
    overrides.add_arguments(parser, FLAGS | _SEARCH_FLAGS)
    parser.set_defaults(trips=None)


def add_street_arguments(add: Callable[..., object]) -> None:
    """Those that say what a design may do with a feed's route."""
    add("--turn-at", **STOPS, help="from a feed: further outbound stops where a line can turn")
    add(
        "--replace-branches",
        action="store_true",
        default=None,
        help="from a feed: a design may also replace lines that leave the street for a while",
    )


def add_day_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "a whole day: a table and a feed, without --window"
    ).add_argument
    add(
        "--period-hours",
        type=inputs.name_and_value,
        action="append",
        metavar="NAME=HH:MM-HH:MM",
        help="the hours of one of the table's periods; give it once for each",
    )
    add(
        "--daily-counts",
        action="store_true",
        default=None,
        help="the table has the whole day's riders, and no times or periods",
    )


def load(
    arguments: argparse.Namespace, data: bytes | None = None, flags: overrides.Flags | None = None
) -> RouteRequest:
    """`data` is the file's content, if it has been read already. `flags` are further ones that
    change a request for a search."""
    data = read_bytes(arguments.file) if data is None else data
    request: RouteRequest
    is_table = not request_json.is_json(data, arguments.file)
    if not is_table:
        inputs.refuse_table_flags(arguments)
        if arguments.turn_at or arguments.replace_branches or arguments.dwell_minutes is not None:
            raise FileError(
                "--turn-at, --replace-branches and --dwell-minutes are for tables, but "
                f"{arguments.file} is a request"
            )
        request = request_json.parse_route_request(data, arguments.file, note, arguments.encoding)
        if arguments.gtfs and not request.route.schedule.gtfs_route_ids:
            raise FileError(
                f"--gtfs is for a route that was read from a feed, and {arguments.file} is none"
            )
        if arguments.gtfs and not arguments.export_gtfs:
            note(f"--gtfs is not read: {arguments.file} is a request, and no feed is exported")
        scale_route(request.route, arguments.scale)
    else:
        request = _from_files(data, arguments)
    apply_flags(arguments, request, flags, data if is_table else None)
    return request


def apply_flags(
    arguments: argparse.Namespace,
    request: RouteRequest,
    flags: overrides.Flags | None,
    table_data: bytes | None,
) -> None:
    """`table_data` is the content of the table that its route was read from, if it was."""
    _apply(arguments, request)
    overrides.apply(arguments, request, flags or {})
    owner = settings_of(request)
    if owner.HasField("conditions"):
        assuming.apply_to_route(arguments, request.route, owner.conditions, table_data)
    elif {arguments.preset, arguments.calibration} - {None, "none"}:
        raise FileError(
            "--preset and --calibration are for a design that is simulated; drop --runs 0"
        )


def _from_files(data: bytes, arguments: argparse.Namespace) -> DesignRequest:
    from limitedstop_service.cli import agency_files

    if arguments.direction is not None:
        raise FileError("--direction is for one direction, and a design has both")
    by_simulation = bool(arguments.objective)
    route = agency_files.route(
        data,
        arguments,
        with_surroundings=by_simulation,
        whole_day=inputs.is_for_a_day(arguments) and by_simulation,
    )
    return request_for(route, arguments)


def request_for(route: route_pb2.Route, arguments: argparse.Namespace) -> DesignRequest:
    """Of a route that was read from files. Raises OneWayError."""
    if len(route.directions) < 2:
        when = f"from {arguments.window}" if arguments.window else "that day"
        raise OneWayError(
            f"route {arguments.route} has no trips in both directions {when}, by "
            "their direction_id or by their stops. If the other direction is a route of its own, "
            "name both, as in --route 9a,9b; limitedstop schedule --direction plans just one"
            + ("" if arguments.window else ", in a --window")
        )
    request = DesignRequest(route=route)
    if not arguments.objective:
        request.rules.max_lines = min(max(len(route.today_lines), 2), 3)
    if route.day_parts:
        set_time_limit(request, _SECONDS_FOR_A_DAY)
    return request


def set_time_limit(request: RouteRequest, seconds: float) -> None:
    owner = settings_of(request)
    owner.time_limit.FromNanoseconds(int(seconds * 1e9))


def _apply(arguments: argparse.Namespace, request: RouteRequest) -> None:
    overrides.apply(arguments, request, FLAGS)
    if isinstance(request, DesignRequest):
        overrides.apply(arguments, request, _SEARCH_FLAGS)
    elif arguments.sweep_fleet:
        raise FileError("--sweep-fleet is for a search, but the file has lines")
    elif arguments.objective:
        raise FileError(
            f"{arguments.file} has lines of its own, so there is nothing to search for; "
            "limitedstop design gives their figures"
        )
    elif arguments.time_limit is not None:
        set_time_limit(request, arguments.time_limit)
    if arguments.rider_model:
        name = f"RIDER_MODEL_{arguments.rider_model}".upper().replace("-", "_")
        request.riders.model = route_pb2.RiderModel.Value(name)
    for flag, field in _FLEET.items():
        if (value := getattr(arguments, flag)) is not None:
            if len(request.route.fleet) != 1:
                raise FileError(f"--{flag.replace('_', '-')} needs a fleet of one type of bus")
            setattr(request.route.fleet[0], field, value)
    owner = settings_of(request)
    owner.conditions.SetInParent()
    if arguments.runs:
        owner.conditions.runs = arguments.runs
    elif arguments.runs == 0 and is_by_simulation(request):
        raise FileError("a search by simulation needs runs; drop --runs 0")
    elif arguments.runs == 0:
        owner.ClearField("conditions")
    if arguments.hold_stops is not None:
        _set_timepoints(request.route, arguments.hold_stops)


def _set_timepoints(route: route_pb2.Route, stops: list[str]) -> None:
    known = [{stop.id for stop in all_stops(direction)} for direction in route.directions]
    if unknown := [stop for stop in stops if not any(stop in own for own in known)]:
        raise FileError(f"--hold-stops: the route has no stop {unknown[0]!r}")
    for direction, own in zip(route.directions, known, strict=True):
        direction.timepoints[:] = [stop for stop in dict.fromkeys(stops) if stop in own]
