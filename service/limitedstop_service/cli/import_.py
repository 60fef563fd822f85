"""`limitedstop import`."""

import argparse
from pathlib import Path

from limitedstop_service.api import proto_json
from limitedstop_service.api.errors import InvalidRequestError
from limitedstop_service.cli import inputs
from limitedstop_service.cli.exports import save
from limitedstop_service.cli.terminal import note
from limitedstop_service.planner import Planner


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, metavar="JSON", help="default: standard output"
    )
    inputs.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    inputs.refuse_overwriting(arguments, arguments.output)
    request = inputs.load_request(arguments)
    checked = Planner().validate(request)
    if not checked.valid:
        raise InvalidRequestError(checked.errors)
    for warning in checked.warnings:
        note(warning.message)
    text = proto_json.dump(request, indent=1)
    if arguments.output:
        save(arguments.output, text + "\n")
    else:
        print(text)
    return 0
