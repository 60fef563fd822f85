"""`limitedstop schedule`: `solve` for the simulated gain, with every file that follows from it."""

import argparse
from pathlib import Path

from limitedstop_service.cli import exports, solve


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output-dir",
        type=Path,
        metavar="FOLDER",
        help="gets report.html, timetable.csv, answer.json and, with --gtfs, gtfs.zip",
    )
    solve.add_arguments(parser)
    parser.set_defaults(objective="simulated")


def run(arguments: argparse.Namespace) -> int:
    exports.put_in_folder(arguments)
    return solve.run(arguments)
