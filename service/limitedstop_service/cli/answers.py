"""What a command does with its answer."""

import argparse

from limitedstop_service.api import proto_json
from limitedstop_service.api.responses.gain import Response
from limitedstop_service.cli import display, exports


def write_and_show(
    arguments: argparse.Namespace, request: exports.Request, response: Response
) -> None:
    """Neither a closed pipe nor a file that cannot be written may cost the other output."""
    export: exports.Account = ()
    try:
        export = exports.write(arguments, request, response)
    finally:
        if arguments.json:
            print(proto_json.dump(response, indent=1))
        else:
            display.show_answer(request, response, export)
