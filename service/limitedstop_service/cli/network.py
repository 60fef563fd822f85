"""`limitedstop batch TABLE --gtfs FEED`: every route of a network, with one report and feed."""

import argparse
import json
from pathlib import Path

from limitedstop_service.cli import agency_files, assuming, display, exports, inputs, schedule
from limitedstop_service.cli.network_feed import export
from limitedstop_service.cli.network_screening import screened
from limitedstop_service.cli.terminal import note, notes_so_far
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.export.days import chosen_days
from limitedstop_service.files.network.outcomes import Outcome, network_csv, ranked
from limitedstop_service.files.network.routes import Network, picker
from limitedstop_service.files.stop_ids import without_call_numbers
from limitedstop_service.files.text import Doubt, printable
from limitedstop_service.report import network_figures
from limitedstop_service.server.settings import flag_of

_USUAL_FOLDER = Path("network")
_STOP_FLAGS = ("must_serve", "must_skip", "must_stay_open", "hold_stops")
_OF_ONE_ROUTE = ("direction", "buses", "turn_at")


def run(arguments: argparse.Namespace) -> int:
    check(arguments)
    with agency_files.reading_progress() as progress:
        options = agency_files.route_options(arguments, whole_day=True)
        network = Network(options, note, progress)
    _check_stops(arguments, network)
    is_picked = picker(arguments.pick, network.routes, "--pick") if arguments.pick else None
    if arguments.route and (arguments.output_dir / "network.csv").exists():
        note(Doubt("the report, network.csv and gtfs.zip now have only the routes of --route"))
    try:
        outcomes = ranked(screened(network, arguments), by_share=arguments.rank_by == "share")
    except KeyboardInterrupt:
        note("stopped; the same command goes on with the routes that are not yet planned")
        raise
    _refuse_a_common_fault(outcomes)
    picked = [o for o in outcomes if is_picked is None or is_picked(o.route)]
    for each in picked if is_picked else ():
        if not each.is_a_change:
            note(Doubt(f"--pick: no change is recommended for route {each.route.label}"))
    try:
        exported = export(network, [each for each in picked if each.is_a_change], arguments)
        outcomes = [exported.get(each.route, each) for each in outcomes]
    finally:
        _write_and_show(outcomes, arguments)
    has_failed = any(each.has_failed for each in outcomes)
    return int(has_failed or all(each.verdict is None for each in outcomes))


def check(arguments: argparse.Namespace) -> None:
    """Before any route is read, so that a slip costs no time."""
    if len(arguments.paths) != 1:
        raise FileError("with --gtfs, batch takes one table of the whole network's riders")
    arguments.file, arguments.output_dir = arguments.paths[0], arguments.output_dir or _USUAL_FOLDER
    arguments.objective = arguments.objective or "simulated"
    if flag := schedule.flag_for_a_direction(arguments) or schedule.first_given(
        arguments, _OF_ONE_ROUTE
    ):
        raise FileError(f"{flag} is for one route or direction, and this is a network")
    if arguments.period is not None and arguments.window is None:
        raise FileError(
            "--period needs --window, with its hours; without both, the whole day is planned"
        )
    inputs.is_for_a_day(arguments)
    chosen_days(arguments.only_days or ())
    assuming.check(arguments)
    names = ("network.csv", "gtfs.zip")
    arguments.report = arguments.report or arguments.output_dir / "report.html"
    inputs.refuse_overwriting(
        arguments, arguments.report, *(arguments.output_dir / n for n in names)
    )


def _check_stops(arguments: argparse.Namespace, network: Network) -> None:
    """Each route passes over the stops that it lacks, and so would over a mistyped one."""
    for flag in _STOP_FLAGS:
        stops = without_call_numbers(getattr(arguments, flag) or ())
        if unknown := [stop for stop in stops if stop not in network.stop_ids]:
            raise FileError(f"{flag_of(flag)}: {arguments.gtfs} has no stop {unknown[0]!r}")


def _refuse_a_common_fault(outcomes: list[Outcome]) -> None:
    """It is the table's, and no route's."""
    tried = [each for each in outcomes if not each.route.fault]
    are_unread = all(each.riders is None and not each.has_failed for each in tried)
    if are_unread and len({each.reason for each in tried}) == 1:
        raise FileError(f"no route can be read: {tried[0].reason}")


def _write_and_show(outcomes: list[Outcome], arguments: argparse.Namespace) -> None:
    from limitedstop_service.report.network import network_report

    hours = f"{arguments.date}, {arguments.window or 'the whole day'}"
    for doubt in network_figures.common_warnings(outcomes):
        note(Doubt(doubt))
    doubts = [each for each in notes_so_far() if isinstance(each, Doubt)]
    try:
        exports.save(arguments.output_dir / "network.csv", network_csv(outcomes))
        page = network_report(outcomes, hours, doubts, arguments.output_dir, arguments.report)
        exports.save(arguments.report, page)
    finally:
        if arguments.json:
            print(json.dumps({"routes": [each.as_row() for each in outcomes]}, indent=1))
        else:
            _show(outcomes, hours)


def _show(outcomes: list[Outcome], hours: str) -> None:
    """The routes that are kept are only counted."""
    screen = display.titled("The network", hours)
    screen.print(printable(network_figures.headline(outcomes)), style="bold")
    for sentence in network_figures.remarks(outcomes):
        screen.print(printable(sentence))
    for section in network_figures.sections(outcomes):
        if section.table.name != "kept":
            display.show_whole(screen, section.table)
