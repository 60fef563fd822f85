"""`limitedstop simulate`."""

import argparse

from limitedstop.v1.planner_pb2 import SimulateRequest, SolveRequest
from limitedstop_service.api import proto_json
from limitedstop_service.api.requests.findings import given
from limitedstop_service.cli import assuming, display, engines, inputs, overrides, plans
from limitedstop_service.cli.terminal import note
from limitedstop_service.files import request_json
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.scaling import scale_route
from limitedstop_service.files.text import read_bytes
from limitedstop_service.report import design_figures, simulated

_CONDITIONS = {"conditions": overrides.SOLVE_FLAGS["options.conditions"]}
_PLAN_FLAGS = (
    "serve",
    "skip",
    "limited_trips",
    "local_departures",
    "limited_departures",
    "cycle_minutes",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print only the response")
    plans.add_arguments(parser)
    inputs.add_arguments(parser)
    engines.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    data = read_bytes(arguments.file)
    if request_json.is_json(data, arguments.file) and request_json.is_about_a_route(
        arguments.file, data
    ):
        _simulate_route(arguments, data)
    else:
        _simulate_corridor(arguments, data)
    return 0


def _simulate_corridor(arguments: argparse.Namespace, data: bytes) -> None:
    source = inputs.load_request(arguments, data, simulates=True)
    request = SimulateRequest(
        problem=source.problem, plan=plans.read(arguments), conditions=source.options.conditions
    )
    plans.pass_on_time_limit(source, request)
    with engines.engine(arguments) as engine:
        response = engine.simulate(request)
    if arguments.json:
        print(proto_json.dump(response, indent=1))
        return
    screen = display.heading(response.corridor)
    screen.print(simulated.headline(response), style="bold")
    display.show_verdict(screen, response.verdict)
    if response.runs:
        display.show_simulation(screen, response)
    display.show_grounds(screen, response.verdict)
    display.show_notices(screen, "Warning", response.warnings)


def _simulate_route(arguments: argparse.Namespace, data: bytes) -> None:
    inputs.refuse_table_flags(arguments)
    _refuse_corridor_flags(arguments)
    request = request_json.parse_schedule_request(data, arguments.file, note, arguments.encoding)
    if arguments.plan:
        request.plan.CopyFrom(
            request_json.parse_plan(read_bytes(arguments.plan), arguments.plan, note)
        )
    overrides.apply(arguments, request, _CONDITIONS)
    if arguments.wait_weight is not None:
        request.riders.wait_weight = arguments.wait_weight
    if arguments.time_limit is not None:
        source = SolveRequest()
        source.options.time_limit.FromNanoseconds(int(arguments.time_limit * 1e9))
        plans.pass_on_time_limit(source, request)
    scale_route(request.route, arguments.scale)
    assuming.apply_to_route(arguments, request.route, request.conditions)
    with engines.engine(arguments) as engine:
        response = engine.simulate_schedule(request)
    if arguments.json:
        print(proto_json.dump(response, indent=1))
        return
    route = request.route
    period = given(route.directions[0].corridor, "period_minutes", 120)
    trips = sum(0 <= trip.departure_minutes < period for trip in route.schedule.trips)
    screen = display.titled(design_figures.title(route), f"{trips} trips in {period:g} minutes")
    screen.print(simulated.headline(response), style="bold")
    display.show_verdict(screen, response.verdict)
    if response.runs:
        display.show_schedules(screen, response)
    display.show_grounds(screen, response.verdict)
    display.show_notices(screen, "Warning", response.warnings)


def _refuse_corridor_flags(arguments: argparse.Namespace) -> None:
    allowed = {*_CONDITIONS["conditions"], "wait_weight", "time_limit"}
    flags = [*_PLAN_FLAGS, *(flag for own in overrides.SOLVE_FLAGS.values() for flag in own)]
    if used := [
        flag for flag in flags if flag not in allowed and getattr(arguments, flag) is not None
    ]:
        flag = used[0].replace("_", "-")
        raise FileError(f"--{flag} is for one corridor, but {arguments.file} is a whole route")
