"""`limitedstop batch`."""

import argparse
import copy
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from limitedstop.errors import LimitedStopError
from limitedstop.v1.planner_pb2 import DesignRequest, DesignResponse, SolveRequest, SolveResponse
from limitedstop.v1.result_pb2 import OBJECTIVE_SIMULATED
from limitedstop_service.api.requests.route import is_by_simulation
from limitedstop_service.api.responses.gain import Response
from limitedstop_service.api.responses.ranking import Entry
from limitedstop_service.cli import assuming, display, engines, inputs, overrides, schedule
from limitedstop_service.cli.exports import save
from limitedstop_service.cli.route_request import set_time_limit
from limitedstop_service.cli.terminal import console, note, progress_bar
from limitedstop_service.files import batch, request_json
from limitedstop_service.files.batch import RouteEntry
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.request_json import RouteRequest, settings_of
from limitedstop_service.files.text import read_bytes
from limitedstop_service.report import tables

_ROUTES: dict[str, Any] = overrides.STOPS | {"metavar": "ROUTE,ROUTE"}


class _Job(NamedTuple):
    """One file of the batch."""

    label: str
    is_route: bool
    request: SolveRequest | RouteRequest | None = None

    def entry(self, response: Response | None, error: object = None) -> Entry | RouteEntry:
        cause = None if error is None else str(error) or type(error).__name__
        if not self.is_route:
            assert response is None or isinstance(response, SolveResponse)
            return Entry(self.label, response, cause)
        assert not isinstance(response, SolveResponse)
        assert not isinstance(self.request, SolveRequest)
        route_id = self.request.route.id if self.request and response else None
        return RouteEntry(self.label, route_id, response, cause)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "paths",
        type=Path,
        nargs="+",
        metavar="PATH",
        help="request files, or folders of them; with --gtfs, a table of a whole network's riders",
    )
    add(
        "-o",
        "--output-dir",
        type=Path,
        metavar="FOLDER",
        help="gets ranking.csv, ranking.json and each answer, or a network's network.csv, "
        "report.html, gtfs.zip and routes (network); a second run resumes from it",
    )
    add("--json", action="store_true", help="print the ranking as JSON")
    add("--report", type=Path, metavar="HTML", help="write a page with charts")
    add(
        "--rank-by",
        choices=["minutes", "share"],
        default="minutes",
        help="or the share of travel time",
    )
    add(
        "--concurrency",
        type=overrides.whole_number,
        metavar="N",
        help="with --server (8), or routes of a network at once (every core)",
    )
    add = parser.add_argument_group("a network: a table and --gtfs").add_argument
    add(
        "--pick", **_ROUTES, help="routes whose changes go into gtfs.zip (all that are recommended)"
    )
    add("--only-days", type=overrides.id_list, metavar="DAY,DAY", help="on which gtfs.zip has them")
    inputs.add_table_flags(parser)
    schedule.add_route_arguments(parser)
    assuming.add_arguments(parser)
    overrides.add_arguments(parser)
    engines.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.gtfs is not None:
        from limitedstop_service.cli import network

        return network.run(arguments)
    of_a_network = ("pick", "only_days", "scale", "encoding", "top_speed_kmh")
    if flag := schedule.first_given(
        arguments, (*of_a_network, *inputs.TABLE_FLAGS, *schedule.ROUTE_FLAGS)
    ):
        raise FileError(f"{flag} is for a network, which takes a table and --gtfs")
    files, folder = batch.request_files(arguments.paths), arguments.output_dir
    if folder:
        files = [file for file in files if file.resolve() != (folder / "ranking.json").resolve()]
    if arguments.report and arguments.report.resolve() in {file.resolve() for file in files}:
        raise FileError(f"{arguments.report} is an input; choose another name")
    assuming.check(arguments)
    answers = []
    with progress_bar() as advance:
        for answer in _answers(arguments, files):
            answers.append(answer)
            advance(len(answers), len(files), "requests")
    by_share = arguments.rank_by == "share"
    corridors = batch.ranked(
        [each for each in answers if isinstance(each, Entry)], by_share=by_share
    )
    routes = batch.ranked(
        [each for each in answers if isinstance(each, RouteEntry)], by_share=by_share
    )
    try:
        _write(arguments, corridors, routes)
    finally:
        _show(arguments, corridors, routes)
    return int(any(answer.error for answer in answers))


def _write(arguments: argparse.Namespace, corridors: list[Entry], routes: list[RouteEntry]) -> None:
    if folder := arguments.output_dir:
        save(folder / "ranking.csv", batch.ranking_csv(corridors))
        save(folder / "ranking.json", batch.ranking_json(corridors, routes))
        if routes:
            save(folder / "routes.csv", batch.routes_csv(routes))
    if arguments.report:
        from limitedstop_service.report.studies import batch_report

        save(arguments.report, batch_report(corridors, routes))


def _show(arguments: argparse.Namespace, corridors: list[Entry], routes: list[RouteEntry]) -> None:
    if arguments.json:
        print(batch.ranking_json(corridors, routes), end="")
        return
    rows = [[str(rank), *tables.batch_row(entry)] for rank, entry in enumerate(corridors, 1)]
    display.show_table(console(), ["#", *tables.BATCH_COLUMNS], rows, left=(1, 8))
    correlations = tables.correlation_rows(corridors) if corridors else []
    display.show_table(console(), tables.CORRELATION_COLUMNS, correlations, left=(0,))
    display.show_table(console(), tables.ROUTE_COLUMNS, map(tables.route_row, routes), left=(0, 6))


def _answers(arguments: argparse.Namespace, files: list[Path]) -> Iterator[Entry | RouteEntry]:
    """Saved ones first, and each of the others as soon as it is worked out and saved."""
    saved, waiting, resumed = batch.SavedAnswers(arguments.output_dir), [], 0
    corridors = [file for file in files if not request_json.is_about_a_route(file)]
    names_differ = len({file.name for file in corridors}) == len(corridors)
    for file in files:
        is_route = file not in corridors
        job = _Job(
            label=file.name if names_differ and not is_route else str(file), is_route=is_route
        )
        try:
            stated = _read(arguments, file, is_route)
            job = job._replace(request=_with_assumptions(arguments, stated))
        except Exception as error:  # no fault of one file may end the batch
            yield job.entry(None, error)
            continue
        response = _saved_answer(saved, job.request)
        if response is None and arguments.preset is None and arguments.calibration is None:
            response = _answer_without_verdict(saved, stated, file)
        if response is None:
            waiting.append(job)
            continue
        if is_route:
            note(f"{file} was already designed in {arguments.output_dir}")
        else:
            resumed += 1
        yield job.entry(response)
    if resumed:
        note(
            f"{resumed} of {len(corridors)} corridors were already solved in {arguments.output_dir}"
        )
    with engines.engine(arguments) as engine:
        concurrency = 8 if arguments.concurrency is None else max(arguments.concurrency, 1)
        for job, response, fault in _worked_out(engine, waiting, concurrency):
            if response is not None:
                _save(saved, job, response)
            yield job.entry(response, fault)


def _read(arguments: argparse.Namespace, file: Path, is_route: bool) -> SolveRequest | RouteRequest:
    """Of the flags that change a request, only the time limit and the simulated objective hold
    for a route here."""
    if not is_route:
        request = request_json.read_request(file, note)
        overrides.apply(arguments, request)
        return request
    route_request = request_json.parse_route_request(read_bytes(file), file, note, None)
    if arguments.time_limit is not None:
        set_time_limit(route_request, arguments.time_limit)
    if arguments.objective == "simulated" and isinstance(route_request, DesignRequest):
        route_request.options.objective = OBJECTIVE_SIMULATED
    if is_by_simulation(route_request):
        settings_of(route_request).conditions.SetInParent()  # so that it gets the preset
    return route_request


def _with_assumptions(
    arguments: argparse.Namespace, stated: SolveRequest | RouteRequest
) -> SolveRequest | RouteRequest:
    request = copy.deepcopy(stated)
    if isinstance(request, SolveRequest):
        corridor, options = request.problem.corridor, request.options
        simulates = options.objective == OBJECTIVE_SIMULATED
        assuming.apply_to_corridor(arguments, corridor, options.conditions, simulates=simulates)
        return request
    owner = settings_of(request)
    if owner.HasField("conditions"):
        assuming.apply_to_route(arguments, request.route, owner.conditions)
    return request


def _saved_answer(
    saved: batch.SavedAnswers, request: SolveRequest | RouteRequest | None
) -> Response | None:
    if isinstance(request, SolveRequest):
        return saved.load(request, SolveResponse())
    if isinstance(request, DesignRequest):
        return saved.load(request, DesignResponse())
    return None


def _answer_without_verdict(
    saved: batch.SavedAnswers, stated: SolveRequest | RouteRequest, file: Path
) -> Response | None:
    """A release without presets saved its answer under the request as it is stated."""
    response = _saved_answer(saved, stated)
    if response is None or response.HasField("verdict"):
        return None
    note(f"the saved answer to {file} is for slow stops; --preset typical works it out again")
    return response


def _worked_out(
    engine: engines.Engine, jobs: list[_Job], concurrency: int
) -> Iterator[tuple[_Job, Response | None, Exception | None]]:
    solves, designs = [], []
    for job in jobs:
        if isinstance(job.request, SolveRequest):
            solves.append((job, job.request))
        elif isinstance(job.request, DesignRequest):
            designs.append((job, job.request))
        elif job.request is not None:
            try:
                yield job, engine.evaluate_design(job.request), None
            except LimitedStopError as error:
                yield job, None, error
    for solved in engine.solve_many([each for _, each in solves], concurrency=concurrency):
        yield solves[solved.index][0], solved.response, solved.error
    for designed in engine.design_many([each for _, each in designs], concurrency=concurrency):
        yield designs[designed.index][0], designed.response, designed.error


def _save(saved: batch.SavedAnswers, job: _Job, response: Response) -> None:
    assert job.request is not None
    if batch.is_unfinished(response):
        note(f"{job.label} was cut short, and will be solved again in the next run")
    try:
        saved.save(job.request, response)
    except FileError as error:
        note(f"{error}; the answer is in the ranking, but will not be resumed")
