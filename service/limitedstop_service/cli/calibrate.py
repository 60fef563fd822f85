"""`limitedstop calibrate`."""

import argparse
from pathlib import Path

from limitedstop_service.cli import display, inputs, overrides
from limitedstop_service.cli.agency_files import reading_choices
from limitedstop_service.cli.exports import save
from limitedstop_service.cli.terminal import note
from limitedstop_service.files.clock import Window
from limitedstop_service.files.text import printable
from limitedstop_service.files.visits.calibrating import calibrate, calibration_json
from limitedstop_service.report import quantities

_MOST_LINES = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="VISITS", help="a row for each trip and stop: CSV or Parquet")
    add("-o", "--output", type=Path, metavar="JSON", help="for --calibration of other commands")
    add("--json", action="store_true", help="print only the calibration")
    add = parser.add_argument_group("the trips to use (all those of Monday to Friday)").add_argument
    add("--route", type=overrides.id_list, metavar="ID,ID", help="of these routes")
    add("--direction", help="of this direction")
    add("--date", type=overrides.id_list, metavar="YYYY-MM-DD,...", help="of these service days")
    add("--window", metavar="HH:MM-HH:MM", help="that start at this time of day")
    inputs.add_reading_arguments(parser.add_argument_group("reading the table").add_argument)
    parser.set_defaults(gtfs=None)


def run(arguments: argparse.Namespace) -> int:
    inputs.refuse_overwriting(arguments, arguments.output)
    calibration = calibrate(
        arguments.file,
        routes=arguments.route or (),
        direction=arguments.direction,
        dates=arguments.date or (),
        window=Window.parse(arguments.window) if arguments.window else None,
        choices=reading_choices(arguments),
    )
    try:
        if arguments.output:
            save(arguments.output, calibration_json(calibration))
    finally:
        if arguments.json:
            for text in calibration.notes:
                note(text)
            print(calibration_json(calibration), end="")
        else:
            screen = display.titled(
                arguments.file.name, quantities.calibration_facts(calibration), end=""
            )
            rows = quantities.calibration_rows(calibration)
            display.show_table(screen, quantities.CALIBRATION_COLUMNS, rows, left=(0,))
            lines = map(quantities.line_row, calibration.lines[:_MOST_LINES])
            display.show_table(screen, quantities.LINE_COLUMNS, lines, left=(0, 1, 2))
            if (more := len(calibration.lines) - _MOST_LINES) > 0:
                screen.print(f"and {more:,} more; --route measures one route alone")
            screen.print()
            for text in calibration.notes:
                screen.print(printable(f"{text[0].upper()}{text[1:]}."))
            if not arguments.output:
                screen.print(
                    "\n--output FILE saves this with the link times, for --calibration FILE."
                )
    return 0
