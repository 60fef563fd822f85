"""`limitedstop schedule`: `solve` for the simulated gain, with every file that follows from it."""

import argparse
from pathlib import Path

from limitedstop_service.cli import solve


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
    if folder := arguments.output_dir:
        arguments.report = arguments.report or folder / "report.html"
        arguments.export_timetable = arguments.export_timetable or folder / "timetable.csv"
        arguments.save_answer = arguments.save_answer or folder / "answer.json"
        if arguments.gtfs:
            arguments.export_gtfs = arguments.export_gtfs or folder / "gtfs.zip"
    return solve.run(arguments)
