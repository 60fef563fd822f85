"""`limitedstop demo`."""

import argparse
import shlex
import tempfile
from contextlib import closing
from pathlib import Path

from limitedstop import Client
from limitedstop.v1.planner_pb2 import SolveRequest
from limitedstop_service.cli import engines, exports
from limitedstop_service.cli.main import main
from limitedstop_service.cli.terminal import console, note
from limitedstop_service.compiling.parts import ANY_SOLVE, is_compiled
from limitedstop_service.files import synthetic_trunk as trunk
from limitedstop_service.files.importer import ImportOptions, Window, import_corridor
from limitedstop_service.files.importer.source import quietly
from limitedstop_service.report import wording
from limitedstop_service.server.local import local_server


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output-dir",
        type=Path,
        metavar="FOLDER",
        help="gets the synthetic route's files, and the report, timetable and feed of its answer",
    )
    parser.add_argument(
        "--save-request", type=Path, metavar="JSON", help="also write one direction's request"
    )


def run(arguments: argparse.Namespace) -> int:
    with tempfile.TemporaryDirectory(prefix="limitedstop-") as scratch:
        table, feed = trunk.write_files(arguments.output_dir or Path(scratch))
        request = _outbound(table, feed)
        exports.save_request(arguments, request)
        note("starting a server on loopback, for a synthetic route whose buses stop everywhere")
        if not is_compiled(*ANY_SOLVE):
            engines.announce_compiling()
        with local_server(compile_ahead="solve") as server:
            with server.client() as client:
                _stream_the_papers_search(client, request)
            console().print("\n2. The whole route, searched by simulation\n", style="bold")
            return _schedule(table, feed, server.grpc_address, arguments.output_dir)


def _schedule(table: Path, feed: Path, server: str, folder: Path | None) -> int:
    given = [f"--{flag}={value}" for flag, value in {"gtfs": str(feed), **trunk.FLAGS}.items()]
    output = [f"--output-dir={folder}"] if folder else []
    status = main(["schedule", *given, *output, f"--server={server}", "--", str(table)])
    if not folder:
        note("limitedstop demo --output-dir FOLDER keeps the files, and writes the report and feed")
    elif not status:
        note(f"to try other flags: {shlex.join(['limitedstop', 'schedule', str(table), *given])}")
    return status


def _outbound(table: Path, feed: Path) -> SolveRequest:
    options = ImportOptions(
        table=table,
        feed=feed,
        routes=(trunk.ROUTE,),
        direction="0",
        date=trunk.DATE,
        window=Window.parse(trunk.WINDOW),
    )
    request = SolveRequest(problem=import_corridor(options, note=quietly))
    request.problem.corridor.bus_capacity = trunk.PLACES
    request.problem.parameters.wait_weight = trunk.WAIT_WEIGHT
    return request


def _stream_the_papers_search(client: Client, request: SolveRequest) -> None:
    screen, corridor = console(), request.problem.corridor
    screen.print(
        "1. One direction by the paper's formula, as the server streams it\n", style="bold"
    )
    with closing(client.solve_stream(request)) as events:
        for event in events:
            if event.HasField("progress"):
                found = event.progress.frequency
                text = f"{found.limited_trips:>4} of {corridor.trips} trips limited:"
                if found.served_stops:
                    skipped = len(corridor.stops) - len(found.served_stops)
                    text += f" {found.welfare_minutes:>7,.0f} minutes, {skipped:>2} stops skipped,"
                screen.print(f"{text} {wording.proof(found)}")
    screen.print(f"\n{wording.certainty(event.result)}")
