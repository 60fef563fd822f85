"""`limitedstop validate`."""

import argparse

from limitedstop_service.api import proto_json
from limitedstop_service.cli import display, engines, inputs
from limitedstop_service.cli.terminal import console


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print only the ValidateResponse")
    inputs.add_arguments(parser)
    engines.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    request = inputs.load_request(arguments)
    with engines.engine(arguments) as engine:
        response = engine.validate(request)
    if arguments.json:
        print(proto_json.dump(response, indent=1))
    else:
        screen = console()
        screen.print("The request is valid." if response.valid else "The request cannot be solved.")
        display.show_notices(screen, "Error", response.errors)
        display.show_notices(screen, "Warning", response.warnings)
    return 0 if response.valid else 2
