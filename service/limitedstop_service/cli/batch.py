"""`limitedstop batch`."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from limitedstop.v1.planner_pb2 import SolveRequest, SolveResponse
from limitedstop_service.api.responses import ranking
from limitedstop_service.api.responses.ranking import Entry
from limitedstop_service.cli import display, engines, overrides, route_batch
from limitedstop_service.cli.exports import save
from limitedstop_service.cli.terminal import console, note, progress_bar
from limitedstop_service.files import batch
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.request_json import is_about_a_route, read_request
from limitedstop_service.files.text import spreadsheet_csv
from limitedstop_service.report import tables

_BENEFITS = {"minutes": ranking.value, "share": ranking.share_of_time}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", type=Path, nargs="+", metavar="PATH", help="request files, or folders of them")
    add(
        "--output-dir",
        type=Path,
        metavar="FOLDER",
        help="gets ranking.csv, ranking.json and each answer; a second run resumes from it",
    )
    add("--json", action="store_true", help="print the ranking as JSON")
    add("--report", type=Path, metavar="HTML", help="write a page with charts")
    add("--rank-by", choices=_BENEFITS, default="minutes", help="or the share of travel time")
    add(
        "--concurrency",
        type=overrides.whole_number,
        default=8,
        metavar="N",
        help="with --server (8)",
    )
    overrides.add_arguments(parser)
    engines.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    files, folder = batch.request_files(arguments.paths), arguments.output_dir
    if folder:
        files = [file for file in files if file.resolve() != (folder / "ranking.json").resolve()]
    if arguments.report and arguments.report.resolve() in {file.resolve() for file in files}:
        raise FileError(f"{arguments.report} is an input; choose another name")
    whole = [file for file in files if is_about_a_route(file)]
    files, entries = [file for file in files if file not in whole], []
    with progress_bar() as advance:
        for entry in _answers(arguments, files):
            entries.append(entry)
            advance(len(entries), len(files), "corridors")
    entries = ranking.ranked(entries, _BENEFITS[arguments.rank_by])
    routes = route_batch.ranked_routes(arguments, whole)
    try:
        _write(arguments, entries, routes)
    finally:
        _show(arguments, entries, routes)
    return int(any(entry.error for entry in entries) or any(r["status"] == "ERROR" for r in routes))


def _write(
    arguments: argparse.Namespace, entries: list[Entry], routes: list[route_batch.Row]
) -> None:
    if folder := arguments.output_dir:
        save(folder / "ranking.csv", batch.ranking_csv(entries))
        save(folder / "ranking.json", batch.ranking_json(entries, routes))
        if routes:
            rows = [route_batch.COLUMNS, *(list(row.values()) for row in routes)]
            save(folder / "routes.csv", spreadsheet_csv(rows))
    if arguments.report:
        from limitedstop_service.report.studies import batch_report

        table = route_batch.HEADER, [route_batch.cells(row) for row in routes]
        save(arguments.report, batch_report(entries, [table] * bool(routes)))


def _show(
    arguments: argparse.Namespace, entries: list[Entry], routes: list[route_batch.Row]
) -> None:
    if arguments.json:
        print(batch.ranking_json(entries, routes), end="")
        return
    rows = [[str(rank), *tables.batch_row(entry)] for rank, entry in enumerate(entries, 1)]
    display.show_table(console(), ["#", *tables.BATCH_COLUMNS], rows, left=(1, 8))
    correlations = tables.correlation_rows(entries) if entries else []
    display.show_table(console(), tables.CORRELATION_COLUMNS, correlations, left=(0,))
    display.show_table(console(), route_batch.HEADER, map(route_batch.cells, routes), left=(0, 5))


def _answers(arguments: argparse.Namespace, files: list[Path]) -> Iterator[Entry]:
    saved, resumed = batch.SavedAnswers(arguments.output_dir), 0
    names_differ = len({file.name for file in files}) == len(files)
    labels: list[str] = []
    requests: list[SolveRequest] = []
    for file in files:
        label = file.name if names_differ else str(file)
        try:
            request = read_request(file, note)
            overrides.apply(arguments, request)
        except Exception as error:  # no fault of one corridor may end the batch
            yield Entry(label, error=str(error) or type(error).__name__)
            continue
        if (response := saved.load(request, SolveResponse())) is not None:
            resumed += 1
            yield Entry(label, response)
        else:
            labels.append(label)
            requests.append(request)
    if resumed:
        note(f"{resumed} of {len(files)} corridors were already solved in {arguments.output_dir}")
    with engines.engine(arguments) as engine:
        for outcome in engine.solve_many(requests, concurrency=max(arguments.concurrency, 1)):
            if outcome.response is not None:
                if batch.is_unfinished(outcome.response):
                    label = labels[outcome.index]
                    note(f"{label} was cut short, and will be solved again in the next run")
                try:
                    saved.save(requests[outcome.index], outcome.response)
                except FileError as error:
                    note(f"{error}; the answer is in the ranking, but will not be resumed")
            cause = None if outcome.error is None else str(outcome.error)
            yield Entry(labels[outcome.index], outcome.response, cause)
