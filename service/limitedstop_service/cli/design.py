"""`limitedstop design`."""

import argparse
from contextlib import closing
from pathlib import Path

from limitedstop.v1.planner_pb2 import DesignRequest
from limitedstop_service.api import proto_json
from limitedstop_service.api.responses.gain import RouteResponse
from limitedstop_service.cli import answers, engines, exports, route_request
from limitedstop_service.cli.terminal import progress_bar
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.request_json import RouteRequest


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print only the response")
    parser.add_argument(
        "-o",
        "--output-dir",
        type=Path,
        metavar="FOLDER",
        help="gets report.html, timetable.csv, request.json, answer.json and any gtfs.zip",
    )
    route_request.add_arguments(parser)
    exports.add_arguments(parser, for_route=True)
    engines.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.gtfs and arguments.timetable_start is not None:
        raise FileError("--timetable-start is for a request; with a feed, --window sets it")
    exports.put_in_folder(arguments)
    exports.refuse_clashes(arguments)
    request = route_request.load(arguments)
    exports.check(arguments, request)
    if arguments.save_request:
        exports.save(arguments.save_request, proto_json.dump(request, indent=1) + "\n")
    with engines.engine(arguments) as engine:
        response = _answer(engine, request)
    answers.write_and_show(arguments, request, response)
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
