"""`limitedstop design`."""

import argparse
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from limitedstop.v1.planner_pb2 import DesignRequest
from limitedstop_service.api import proto_json
from limitedstop_service.cli import display, engines, inputs, route_request
from limitedstop_service.cli.exports import clock_time, save
from limitedstop_service.cli.terminal import console, note, progress_bar
from limitedstop_service.files.clock import parse_time
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.request_json import RouteRequest
from limitedstop_service.files.route.timetable import timetable_csv
from limitedstop_service.files.text import printable
from limitedstop_service.report import design_figures as figures
from limitedstop_service.report.design_figures import RouteResponse

if TYPE_CHECKING:
    from limitedstop_service.cli.route_from_files import Origin

_FILES = {
    "report": ("report.html", "a page with charts"),
    "save_request": ("request.json", "the request, to edit or to send"),
    "save_answer": ("answer.json", "the response"),
    "export_timetable": ("timetable.csv", "every trip, bus by bus"),
    "export_gtfs": ("gtfs.zip", "the feed of --gtfs under the design"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print only the response")
    route_request.add_arguments(parser)
    add = parser.add_argument_group("files to write").add_argument
    add("-o", "--output-dir", type=Path, metavar="FOLDER", help="gets all of the files below")
    for name, (file, text) in _FILES.items():
        add(f"--{name.replace('_', '-')}", type=Path, metavar=file.split(".")[1].upper(), help=text)
    add("--timetable-start", type=clock_time, metavar="HH:MM", help="without a feed (00:00)")
    engines.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.export_gtfs and not arguments.gtfs:
        raise FileError("--export-gtfs needs a table and --gtfs")
    if arguments.gtfs and arguments.timetable_start is not None:
        raise FileError("--timetable-start is for a request; with a feed, --window sets it")
    for name, (file, _) in _FILES.items() if arguments.output_dir else ():
        if getattr(arguments, name) is None and (arguments.gtfs or name != "export_gtfs"):
            setattr(arguments, name, arguments.output_dir / file)
    inputs.refuse_overwriting(arguments, *(getattr(arguments, name) for name in _FILES))
    request, origin = route_request.load(arguments)
    if arguments.save_request:
        save(arguments.save_request, proto_json.dump(request, indent=1) + "\n")
    with engines.engine(arguments) as engine:
        response = _answer(engine, request)
    try:  # a file that cannot be written must not cost the answer
        _write(arguments, request, response, origin)
    finally:
        if arguments.json:
            print(proto_json.dump(response, indent=1))
        else:
            _show(request, response)
    return 0


def _answer(engine: engines.Engine, request: RouteRequest) -> RouteResponse:
    if not isinstance(request, DesignRequest):
        return engine.evaluate_design(request)
    with progress_bar() as advance, closing(engine.design_stream(request)) as events:
        for event in events:
            if event.HasField("progress"):
                best = f"best so far {event.progress.best.objective_minutes:,.0f} minutes"
                advance(round(100 * event.progress.share_done), 100, best)
    return event.result


def _write(
    arguments: argparse.Namespace,
    request: RouteRequest,
    response: RouteResponse,
    origin: "Origin | None",
) -> None:
    route, design = request.route, response.design
    if arguments.save_answer:
        save(arguments.save_answer, proto_json.dump(response, indent=1) + "\n")
    if arguments.report:
        from limitedstop_service.report.design import design_report

        save(arguments.report, design_report(request, response))
    if not (arguments.export_timetable or arguments.export_gtfs):
        return
    if figures.reason_not_to_run(response):
        note(f"no timetable is written: {figures.reason_not_to_run(response)}")
        return
    if arguments.export_timetable:
        start = parse_time(route.directions[0].corridor.gtfs.window_start) or 0
        start = start if arguments.timetable_start is None else arguments.timetable_start
        save(arguments.export_timetable, timetable_csv(route, design, start))
    if arguments.export_gtfs and origin:
        from limitedstop_service.cli.agency_files import open_feed
        from limitedstop_service.files.route.publishing import DesignFeed

        with open_feed(arguments) as feed:
            DesignFeed(feed, *origin).write(route, design, arguments.export_gtfs)
        note(f"wrote {arguments.export_gtfs}")


def _show(request: RouteRequest, response: RouteResponse) -> None:
    screen = console()
    screen.print(printable(f"{figures.title(request.route)}: {figures.facts(request)}\n"))
    screen.print(figures.verdict(request, response), style="bold")
    screen.print(figures.certainty(response))
    display.show_table(screen, ["", ""], figures.effects(response), left=(1,))
    for header, rows in figures.tables(request, response):
        display.show_table(screen, header, rows, left=(0,))
    display.show_notices(screen, "Warning", response.warnings)
