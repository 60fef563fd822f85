"""The files that can be written from a plan."""

import argparse
from pathlib import Path

from limitedstop.v1.planner_pb2 import SolveRequest, SolveResponse
from limitedstop_service.api.responses.ranking import has_advice
from limitedstop_service.cli.inputs import refuse_overwriting
from limitedstop_service.cli.terminal import note
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.text import write_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("files to write").add_argument
    add("--report", type=Path, metavar="HTML", help="a page with charts")
    add("--export-gtfs", type=Path, metavar="ZIP", help="the feed of --gtfs under the plan")
    add("--export-timetable", type=Path, metavar="CSV", help="its trips and times")
    add("--export-geojson", type=Path, metavar="JSON", help="both routes and the stops")


def check(arguments: argparse.Namespace, request: SolveRequest) -> None:
    """Before the solve, so that no answer is worked out in vain."""
    from_feed = (arguments.export_gtfs, arguments.export_timetable)
    refuse_overwriting(arguments, arguments.report, arguments.export_geojson, *from_feed)
    if any(from_feed) and not (arguments.gtfs and request.problem.corridor.HasField("gtfs")):
        raise FileError("a feed or a timetable needs --gtfs, and a corridor that was read from it")


def write(arguments: argparse.Namespace, request: SolveRequest, response: SolveResponse) -> None:
    corridor = request.problem.corridor
    if arguments.report:
        from limitedstop_service.report.plan import plan_report

        save(arguments.report, plan_report(request, response))
    if not (arguments.export_gtfs or arguments.export_timetable or arguments.export_geojson):
        return
    if not has_advice(response):
        raise FileError("there is no plan to export")
    from limitedstop_service.files import plan_files
    from limitedstop_service.files.gtfs import export
    from limitedstop_service.files.gtfs.feed import Feed

    if arguments.export_gtfs or arguments.export_timetable:
        feed = Feed(arguments.gtfs, note, arguments.encoding)
        runs = export.planned_runs(feed, corridor, response.plan)
        if arguments.export_gtfs:
            save(arguments.export_gtfs, export.rewritten_feed(feed, runs))
        if arguments.export_timetable:
            save(arguments.export_timetable, plan_files.timetable_csv(corridor, runs))
    if arguments.export_geojson:
        save(arguments.export_geojson, plan_files.geojson(corridor, response.plan))


def save(path: Path, content: str | bytes) -> None:
    write_file(path, content)
    note(f"wrote {path}")
