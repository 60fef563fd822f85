"""`limitedstop demo`."""

import argparse
from pathlib import Path

from limitedstop.v1.result_pb2 import OBJECTIVE_SIMULATED
from limitedstop_service.api import proto_json
from limitedstop_service.cli import display, engines
from limitedstop_service.cli.exports import save
from limitedstop_service.cli.solve import solve_with_progress
from limitedstop_service.cli.terminal import console, note
from limitedstop_service.compiling.parts import ANY_SOLVE, is_compiled
from limitedstop_service.examples import demo_request
from limitedstop_service.report import wording
from limitedstop_service.server.local import local_server


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--save-request", type=Path, metavar="JSON", help="also write the request")


def run(arguments: argparse.Namespace) -> int:
    request = demo_request()
    if arguments.save_request:
        save(arguments.save_request, proto_json.dump(request, indent=1) + "\n")
    note("starting a server on loopback, and streaming a synthetic corridor through the client")
    if not is_compiled(*ANY_SOLVE):
        engines.announce_compiling()
    with local_server(compile_ahead="solve") as server, server.client() as client:
        proven = client.solve(request)
        request.options.objective = OBJECTIVE_SIMULATED
        response = solve_with_progress(client, request)
    display.show_answer(request, response)
    console().print(
        f"\nFor comparison, `solve` goes by the formula alone.\n{wording.certainty(proven)}"
    )
    return 0
