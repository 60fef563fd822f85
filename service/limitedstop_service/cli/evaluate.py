"""`limitedstop evaluate`."""

import argparse

from limitedstop.v1.planner_pb2 import EvaluateRequest
from limitedstop_service.api import proto_json
from limitedstop_service.api.requests.assumptions import asks_for_a_verdict, completed_problem
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.cli import display, engines, inputs, plans
from limitedstop_service.report import wording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print only the EvaluateResponse")
    plans.add_arguments(parser)
    inputs.add_arguments(parser)
    engines.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    source = inputs.load_request(arguments)
    shares = source.options.include_pair_shares
    found = Findings()
    problem, _ = completed_problem(source.problem, source.options.conditions, "conditions", found)
    if asks_for_a_verdict(source.options.conditions):
        found.raise_errors()
    request = EvaluateRequest(
        problem=problem, plan=plans.read(arguments), include_pair_shares=shares
    )
    plans.pass_on_time_limit(source, request)
    with engines.engine(arguments) as engine:
        response = engine.evaluate(request)
    if arguments.json:
        print(proto_json.dump(response, indent=1))
        return 0
    screen = display.heading(response.corridor)
    if response.feasible:
        screen.print(wording.plan_sentence(response.plan), style="bold")
        display.show_plan(screen, response.plan)
    else:
        screen.print("This plan does not fit: the local buses would be overloaded.", style="bold")
        rows = [
            [link.from_stop, link.to_stop, f"{link.local_per_bus:.1f}", f"{link.bus_capacity:g}"]
            for link in response.overloads
        ]
        display.show_table(screen, ["From", "To", "Riders a bus", "Places"], rows, left=(0, 1))
    display.show_notices(screen, "Warning", response.warnings)
    return 0
