"""`limitedstop serve`."""

import argparse
import os
from dataclasses import fields

from limitedstop_service.server.settings import Settings, flag_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Each flag is also a variable: --grpc-port is LIMITEDSTOP_GRPC_PORT."
    for setting in fields(Settings):
        default = "" if setting.default is None else f" ({setting.default})"
        metavar = setting.name.rpartition("_")[2].upper()
        parser.add_argument(
            flag_of(setting.name), metavar=metavar, help=setting.metadata["help"] + default
        )


def run(arguments: argparse.Namespace) -> int:
    settings = Settings.load(vars(arguments), os.environ)

    from limitedstop_service.server.start import serve

    serve(settings)
    return 0
