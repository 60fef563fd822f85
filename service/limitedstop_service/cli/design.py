"""`limitedstop design`."""

import argparse
from contextlib import closing
from pathlib import Path

from limitedstop.v1.planner_pb2 import DesignRequest
from limitedstop_service.api.responses.gain import RouteResponse
from limitedstop_service.cli import answers, engines, exports, route_request
from limitedstop_service.cli.overrides import Flags
from limitedstop_service.cli.terminal import Wrote, notes_last, progress_bar
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.request_json import RouteRequest
from limitedstop_service.files.text import counted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print only the response")
    add_output_arguments(parser)
    route_request.add_arguments(parser)
    exports.add_arguments(parser, for_route=True)
    engines.add_arguments(parser)


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output-dir",
        type=Path,
        metavar="FOLDER",
        help="gets report.html, timetable.csv, answer.json, a whole route's request.json, and "
        "with --gtfs, gtfs.zip",
    )
    parser.add_argument(
        "-v",
        "--verbose",
        action="store_true",
        help="with a whole route's recommendation, also print its grounds and all notes",
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.objective:
        recommend(arguments)
    else:
        _answer(arguments, _checked_request(arguments))
    return 0


def recommend(
    arguments: argparse.Namespace,
    data: bytes | None = None,
    flags: Flags | None = None,
) -> None:
    """The answer comes first, and the routine notes after it. `data` is the file's content, if it
    has been read already, and `flags` are further ones that change the request."""
    with notes_last() as notes:
        _answer(arguments, _checked_request(arguments, data, flags))
        routine = [note for note in notes if not isinstance(note, Wrote)]
        if routine and not arguments.verbose:
            where = "the report and --verbose show" if arguments.report else "--verbose shows"
            count = counted(len(routine), "routine note")
            notes[:] = [note for note in notes if isinstance(note, Wrote)]
            notes.append(f"{where} {count} on what was read and written")


def _checked_request(
    arguments: argparse.Namespace,
    data: bytes | None = None,
    flags: Flags | None = None,
) -> RouteRequest:
    if arguments.gtfs and arguments.timetable_start is not None:
        raise FileError("--timetable-start is for a request; with a feed, --window sets it")
    exports.put_in_folder(arguments)
    exports.refuse_clashes(arguments)
    request = route_request.load(arguments, data, flags)
    exports.check(arguments, request)
    return request


def _answer(arguments: argparse.Namespace, request: RouteRequest) -> None:
    exports.save_request(arguments, request)
    with engines.engine(arguments) as engine:
        response = _response(engine, request)
    answers.write_and_show(arguments, request, response)


def _response(engine: engines.Engine, request: RouteRequest) -> RouteResponse:
    if not isinstance(request, DesignRequest):
        return engine.evaluate_design(request)
    with progress_bar() as advance, closing(engine.design_stream(request)) as events:
        for event in events:
            if event.HasField("progress"):
                best = f"best so far {event.progress.best.objective_minutes:,.0f} minutes"
                advance(round(100 * event.progress.share_done), 100, best)
    return event.result
