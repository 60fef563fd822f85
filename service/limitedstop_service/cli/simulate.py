"""`limitedstop simulate`."""

import argparse

from limitedstop.v1.planner_pb2 import SimulateRequest
from limitedstop_service.api import proto_json
from limitedstop_service.cli import display, engines, inputs, plans
from limitedstop_service.report import simulated


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print only the SimulateResponse")
    plans.add_arguments(parser)
    inputs.add_arguments(parser)
    engines.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    source = inputs.load_request(arguments)
    request = SimulateRequest(
        problem=source.problem, plan=plans.read(arguments), conditions=source.options.conditions
    )
    plans.pass_on_time_limit(source, request)
    with engines.engine(arguments) as engine:
        response = engine.simulate(request)
    if arguments.json:
        print(proto_json.dump(response, indent=1))
        return 0
    screen = display.heading(response.corridor)
    screen.print(simulated.verdict(response), style="bold")
    if response.runs:
        display.show_simulation(screen, response)
    display.show_notices(screen, "Warning", response.warnings)
    return 0
