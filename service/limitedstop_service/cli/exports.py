"""The files that can be written from a plan."""

import argparse
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

from limitedstop.v1.planner_pb2 import SolveRequest, SolveResponse
from limitedstop_service.api import proto_json
from limitedstop_service.api.responses.ranking import has_advice
from limitedstop_service.cli.inputs import refuse_overwriting
from limitedstop_service.cli.overrides import id_list
from limitedstop_service.cli.terminal import note
from limitedstop_service.files.clock import Window, parse_time
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.export.options import ExportOptions
from limitedstop_service.files.text import write_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("files to write").add_argument
    add("--report", type=Path, metavar="HTML", help="a page with charts")
    add("--save-answer", type=Path, metavar="JSON", help="the SolveResponse")
    add("--export-gtfs", type=Path, metavar="ZIP", help="the feed of --gtfs under the plan")
    add("--export-timetable", type=Path, metavar="CSV", help="the trips and their times")
    add(
        "--timetable-start", type=clock_time, metavar="HH:MM", help="without a feed: its first trip"
    )
    add("--export-geojson", type=Path, metavar="JSON", help="both routes and the stops")
    add = parser.add_argument_group("exporting to a feed").add_argument
    add("--max-shift-minutes", type=_amount, metavar="X", help="0 keeps today's departures")
    add("--min-layover-minutes", type=_amount, metavar="X", help="kept in each block (5)")
    add("--limited-label", dest="label", metavar="TEXT", help="added to its headsign (Limited)")
    add("--limited-route", dest="route_name", metavar="NAME", help="give it a route of its own")
    add("--only-days", type=id_list, metavar="DAY,DAY", help="such as weekdays, tue or a date")
    add(
        "--plain-export",
        dest="is_plain",
        action="store_true",
        help="keep today's departures, trip ids, route and headsigns, as the first release did",
    )


def check(arguments: argparse.Namespace, request: SolveRequest) -> None:
    """Before the solve, so that no answer is worked out in vain."""
    outputs = (arguments.export_gtfs, arguments.export_timetable, arguments.export_geojson)
    refuse_overwriting(arguments, arguments.report, arguments.save_answer, *outputs)
    if arguments.export_gtfs and not _uses_feed(arguments, request):
        raise FileError("--export-gtfs needs --gtfs, and a corridor that was read from it")
    options = _options(arguments)
    if options != ExportOptions(top_speed_kmh=options.top_speed_kmh) and not _uses_feed(
        arguments, request
    ):
        raise FileError(
            "the flags for exporting to a feed need --gtfs, and a feed or timetable to write"
        )
    plain = ExportOptions(top_speed_kmh=options.top_speed_kmh, is_plain=True)
    if options.is_plain and options != plain:
        raise FileError("--plain-export goes with no other flag for exporting to a feed")
    if arguments.timetable_start is not None and (_uses_feed(arguments, request) or not outputs[1]):
        raise FileError("--timetable-start is for --export-timetable without a feed")
    if not options.label.strip():
        raise FileError("--limited-label must not be empty")
    if options.only_days:
        from limitedstop_service.files.gtfs.export.days import chosen_days

        chosen_days(options.only_days)


def write(
    arguments: argparse.Namespace, request: SolveRequest, response: SolveResponse
) -> tuple[str, ...]:
    """Returns what the export does. The report says that too, and is written even if it fails."""
    account: tuple[str, ...] = ()
    try:
        if arguments.save_answer:
            save(arguments.save_answer, proto_json.dump(response, indent=1) + "\n")
        if arguments.export_gtfs or arguments.export_timetable or arguments.export_geojson:
            account = _export(arguments, request, response)
    finally:
        if arguments.report:
            from limitedstop_service.report.plan import plan_report

            save(arguments.report, plan_report(request, response, account))
    return account


def _export(
    arguments: argparse.Namespace, request: SolveRequest, response: SolveResponse
) -> tuple[str, ...]:
    from limitedstop_service.files import plan_files

    corridor, plan = request.problem.corridor, response.plan
    if not has_advice(response):
        raise FileError("there is no plan to export")
    if arguments.export_geojson:
        save(arguments.export_geojson, plan_files.geojson(corridor, plan))
    if _uses_feed(arguments, request):
        return _export_to_feed(arguments, request, response)
    if arguments.export_timetable:
        start = parse_time(corridor.gtfs.window_start) or 0
        start = Window.parse(arguments.window).start if arguments.window else start
        start = start if arguments.timetable_start is None else arguments.timetable_start
        rows = plan_files.planned_rows(response, start)
        save(arguments.export_timetable, plan_files.timetable_csv(corridor, rows))
    return ()


def _export_to_feed(
    arguments: argparse.Namespace, request: SolveRequest, response: SolveResponse
) -> tuple[str, ...]:
    from limitedstop_service.cli.agency_files import open_feed
    from limitedstop_service.files import plan_files
    from limitedstop_service.files.gtfs.export.publishing import Publication
    from limitedstop_service.files.gtfs.export.scheduling import schedule

    options = _options(arguments)
    with open_feed(arguments) as feed:
        scheduled = schedule(feed, request, response, options)
        for sentence in scheduled.account:
            note(sentence)
        publication = Publication(feed, scheduled, options)
        if arguments.export_gtfs:
            publication.write(arguments.export_gtfs)
            note(f"wrote {arguments.export_gtfs}")
    if arguments.export_timetable:
        rows = plan_files.exported_rows(publication.trip_ids)
        save(arguments.export_timetable, plan_files.timetable_csv(request.problem.corridor, rows))
    return scheduled.account


def _uses_feed(arguments: argparse.Namespace, request: SolveRequest) -> bool:
    is_wanted = arguments.export_gtfs or arguments.export_timetable
    return bool(is_wanted and arguments.gtfs and request.problem.corridor.HasField("gtfs"))


def _options(arguments: argparse.Namespace) -> ExportOptions:
    given = {option.name: getattr(arguments, option.name) for option in fields(ExportOptions)}
    given["only_days"] = tuple(given["only_days"] or ())
    return ExportOptions(**{name: value for name, value in given.items() if value is not None})


def clock_time(text: str) -> int:
    if (seconds := parse_time(text)) is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a time such as 07:00")
    return seconds


def _amount(text: str) -> float:
    with suppress(ValueError):
        if float(text) >= 0:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of 0 or more")


def save(path: Path, content: str | bytes) -> None:
    write_file(path, content)
    note(f"wrote {path}")
