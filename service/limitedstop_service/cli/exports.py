"""The files that can be written from an answer, of a corridor or of a whole route."""

import argparse
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING

from limitedstop.v1.planner_pb2 import SolveRequest, SolveResponse
from limitedstop.v1.route_pb2 import Route
from limitedstop_service.api import proto_json
from limitedstop_service.api.requests.assumptions import completed_route
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.responses.gain import (
    Response,
    RouteResponse,
    changes_nothing,
    gain_of,
    is_not_worth_a_change,
    reason_not_to_run,
)
from limitedstop_service.api.responses.ranking import has_advice
from limitedstop_service.cli.inputs import refuse_overwriting
from limitedstop_service.cli.overrides import id_list
from limitedstop_service.cli.terminal import Wrote, note, notes_so_far
from limitedstop_service.files.clock import Window, parse_time
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.export.options import ExportOptions
from limitedstop_service.files.request_json import RouteRequest, settings_of
from limitedstop_service.files.text import write_file

if TYPE_CHECKING:
    from limitedstop_service.files.gtfs.export.change import FeedChange
    from limitedstop_service.files.gtfs.export.publishing import Publication
    from limitedstop_service.files.gtfs.feed import Feed

Request = SolveRequest | RouteRequest
Account = tuple[str, ...]  # what an export does, in sentences

OUTPUTS = (
    "report",
    "save_request",
    "save_answer",
    "export_gtfs",
    "export_timetable",
    "export_geojson",
)
_IN_A_FOLDER = {
    "report": "report.html",
    "save_request": "request.json",
    "save_answer": "answer.json",
    "export_timetable": "timetable.csv",
}


def add_arguments(parser: argparse.ArgumentParser, *, for_route: bool = False) -> None:
    add = parser.add_argument_group("files to write").add_argument
    add("--report", type=Path, metavar="HTML", help="a page with charts")
    if for_route:
        add("--save-request", type=Path, metavar="JSON", help="the request, to edit or to send")
    add("--save-answer", type=Path, metavar="JSON", help="the response")
    add("--export-gtfs", type=Path, metavar="ZIP", help="the feed of --gtfs under the plan")
    add("--export-timetable", type=Path, metavar="CSV", help="the trips and their times")
    add("--timetable-start", type=_clock, metavar="HH:MM", help="without a feed: when it begins")
    add("--export-geojson", type=Path, metavar="JSON", help="the lines and the stops")
    add = parser.add_argument_group("exporting to a feed").add_argument
    if not for_route:  # a design's trips are new ones, with the layover of their own rule
        add("--max-shift-minutes", type=_amount, metavar="X", help="0 keeps today's departures")
        add("--min-layover-minutes", type=_amount, metavar="X", help="kept in each block (5)")
        add(
            "--plain-export",
            dest="is_plain",
            action="store_true",
            help="keep today's departures, trip ids, route and headsigns, as the first release did",
        )
    add("--limited-label", dest="label", metavar="TEXT", help="added to a limited's headsign")
    add("--limited-route", dest="route_name", metavar="NAME", help="give it a route of its own")
    add("--only-days", type=id_list, metavar="DAY,DAY", help="such as weekdays, tue or a date")
    add("--force-export", dest="is_forced", action="store_true", help="even if riders lose by it")


def put_in_folder(arguments: argparse.Namespace, *, with_request: bool = True) -> None:
    """With --output-dir, each file of the command that is not named goes there."""
    if not arguments.output_dir:
        return
    files = _IN_A_FOLDER | ({"export_gtfs": "gtfs.zip"} if arguments.gtfs else {})
    if not with_request:
        del files["save_request"]
    for name, file in files.items():
        if getattr(arguments, name) is None:
            setattr(arguments, name, arguments.output_dir / file)


def refuse_clashes(arguments: argparse.Namespace) -> None:
    refuse_overwriting(arguments, *(vars(arguments).get(name) for name in OUTPUTS))


def check(arguments: argparse.Namespace, request: Request) -> None:
    """Before the search, so that no answer is worked out in vain."""
    refuse_clashes(arguments)
    uses_feed, options = _uses_feed(arguments, request), export_options(arguments)
    if arguments.export_gtfs and not uses_feed:
        what = "corridor" if isinstance(request, SolveRequest) else "route"
        raise FileError(f"--export-gtfs needs --gtfs, and a {what} that was read from it")
    usual = ExportOptions(top_speed_kmh=options.top_speed_kmh, is_forced=options.is_forced)
    if options.label == "Limited" and isinstance(request, SolveRequest):
        options = replace(options, label=None)
    if options != usual and not uses_feed:
        wanted = "a feed or timetable" if isinstance(request, SolveRequest) else "a feed"
        raise FileError(f"the flags for exporting to a feed need --gtfs, and {wanted} to write")
    if options.is_plain and options != replace(usual, is_plain=True):
        raise FileError("--plain-export goes with no other flag for exporting to a feed")
    has_no_start = isinstance(request, SolveRequest) and (
        uses_feed or not arguments.export_timetable
    )
    if arguments.timetable_start is not None and has_no_start:
        raise FileError("--timetable-start is for --export-timetable without a feed")
    if options.label is not None and not options.label.strip():
        raise FileError("--limited-label must not be empty")
    if options.only_days:
        from limitedstop_service.files.gtfs.export.days import chosen_days

        chosen_days(options.only_days)


def save_request(arguments: argparse.Namespace, request: Request) -> None:
    if path := vars(arguments).get("save_request"):
        save(path, proto_json.dump(request, indent=1) + "\n")


def write(arguments: argparse.Namespace, request: Request, response: Response) -> Account:
    """Returns what the export does. The report says that too, and is written even if it fails."""
    account: Account = ()
    try:
        if arguments.save_answer:
            save(arguments.save_answer, proto_json.dump(response, indent=1) + "\n")
        if arguments.export_gtfs or arguments.export_timetable or arguments.export_geojson:
            if isinstance(response, SolveResponse):
                assert isinstance(request, SolveRequest)
                account = _export_plan(arguments, request, response)
            else:
                assert not isinstance(request, SolveRequest)
                account = _export_design(arguments, request, response)
    finally:
        if arguments.report:
            from limitedstop_service.report.answer import answer_report

            save(arguments.report, answer_report(request, response, account, notes_so_far()))
    return account


def save(path: Path, content: str | bytes) -> None:
    write_file(path, content)
    note(Wrote(f"wrote {path}"))


def _export_plan(
    arguments: argparse.Namespace, request: SolveRequest, response: SolveResponse
) -> Account:
    from limitedstop_service.files import geojson, timetable_csv
    from limitedstop_service.files.gtfs.export.scheduling import change_for_plan

    corridor, options = request.problem.corridor, export_options(arguments)
    if not has_advice(response):
        raise FileError("there is no plan to export")
    if arguments.export_geojson:
        save(arguments.export_geojson, geojson.of_plan(corridor, response.plan))
    if _uses_feed(arguments, request):
        account, publication = _publish(
            arguments, lambda feed: change_for_plan(feed, request, response, options)
        )
        if arguments.export_timetable:
            save(arguments.export_timetable, timetable_csv.of_runs(corridor, publication.trip_ids))
        return account
    if arguments.export_timetable:
        start = _timetable_start(arguments, corridor.gtfs.window_start)
        save(arguments.export_timetable, timetable_csv.of_plan(corridor, response, start))
    return ()


def _export_design(
    arguments: argparse.Namespace, request: RouteRequest, response: RouteResponse
) -> Account:
    from limitedstop_service.files import geojson, timetable_csv
    from limitedstop_service.files.gtfs.export.lines import change_for_design, reason_to_keep_today

    route, options, gain = request.route, export_options(arguments), gain_of(response)
    if (fault := reason_not_to_run(response)) or gain is None:
        note(f"no timetable is written: {fault}")
        return ()
    account: Account = ()
    keeping = reason_to_keep_today(response, options) if route.HasField("schedule") else None
    if not arguments.export_gtfs:
        if keeping:
            account = (keeping,)
        elif changes_nothing(response):
            account = (f"it holds {gain.against}, since no change is recommended",)
        elif gain.loses_in_simulation:
            account = (f"it holds a design that loses: in simulation {gain.in_words}",)
        elif is_not_worth_a_change(response):
            account = (f"it holds a design that is not recommended: in simulation {gain.in_words}",)
        for sentence in account:
            note(sentence)
    if arguments.export_geojson:
        design = response.today if keeping else response.design
        save(arguments.export_geojson, geojson.of_design(route, design))
    try:
        if arguments.export_gtfs:
            account, _ = _publish(
                arguments, lambda feed: change_for_design(feed, route, response, options)
            )
    finally:
        if arguments.export_timetable:
            start = _timetable_start(arguments, route.directions[0].corridor.gtfs.window_start)
            table = (
                timetable_csv.of_today(_as_simulated(request), start)
                if keeping
                else timetable_csv.of_design(route, response.design, start)
            )
            save(arguments.export_timetable, table)
    return account


def _as_simulated(request: RouteRequest) -> Route:
    """With the stop times of its conditions, from which a trip without times gets its own."""
    owner = settings_of(request)
    return completed_route(request.route, request.riders, owner.conditions, "", Findings())[0]


def _publish(
    arguments: argparse.Namespace, change_to: "Callable[[Feed], FeedChange]"
) -> "tuple[Account, Publication]":
    """Says what the change does, and only then writes the feed, if that is asked for."""
    from limitedstop_service.cli.agency_files import open_feed
    from limitedstop_service.files.gtfs.export.publishing import Publication

    with open_feed(arguments) as feed:
        change = change_to(feed)
        for sentence in change.account:
            note(sentence)
        publication = Publication(feed, change, export_options(arguments))
        if arguments.export_gtfs:
            publication.write(arguments.export_gtfs)
            note(Wrote(f"wrote {arguments.export_gtfs}"))
    return change.account, publication


def _timetable_start(arguments: argparse.Namespace, window_start: str) -> int:
    if arguments.timetable_start is not None:
        return int(arguments.timetable_start)
    return (
        Window.parse(arguments.window).start if arguments.window else parse_time(window_start) or 0
    )


def _uses_feed(arguments: argparse.Namespace, request: Request) -> bool:
    if not (arguments.gtfs and (arguments.export_gtfs or arguments.export_timetable)):
        return False
    if isinstance(request, SolveRequest):
        return request.problem.corridor.HasField("gtfs")
    return bool(arguments.export_gtfs and request.route.schedule.gtfs_route_ids)


def export_options(arguments: argparse.Namespace) -> ExportOptions:
    given = {option.name: vars(arguments).get(option.name) for option in fields(ExportOptions)}
    given["only_days"] = tuple(given["only_days"] or ())
    return replace(
        ExportOptions(), **{name: value for name, value in given.items() if value is not None}
    )


def _clock(text: str) -> int:
    if (seconds := parse_time(text)) is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a time such as 07:00")
    return seconds


def _amount(text: str) -> float:
    with suppress(ValueError):
        if float(text) >= 0:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of 0 or more")
