"""The whole routes of a batch."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from limitedstop.errors import LimitedStopError
from limitedstop.v1.planner_pb2 import DesignRequest, DesignResponse
from limitedstop.v1.result_pb2 import Limit, Status
from limitedstop_service.api.errors import RefusedError
from limitedstop_service.cli import engines
from limitedstop_service.cli.route_request import set_time_limit
from limitedstop_service.cli.terminal import note
from limitedstop_service.files.batch import SavedAnswers, is_unfinished
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.request_json import RouteRequest, parse_route_request
from limitedstop_service.files.text import read_bytes
from limitedstop_service.report.design_figures import RouteResponse, compared, reason_not_to_run

COLUMNS = (
    "file",
    "route",
    "status",
    "gain_minutes",
    "gain_share",
    "lines",
    "buses",
    "error",
    "limit",
)
HEADER = ["Route", "Gain (min)", "Share", "Lines", "Buses", "Proof"]

_STOPPED = {"LIMIT_TIME": "the time limit", "LIMIT_INTERRUPTED": "a shutdown"}

Row = dict[str, Any]


def ranked_routes(arguments: argparse.Namespace, files: Sequence[Path]) -> list[Row]:
    key = "gain_minutes" if arguments.rank_by == "minutes" else "gain_share"
    rows = list(_rows(arguments, files)) if files else []
    return sorted(rows, key=lambda row: (row[key] is None, -(row[key] or 0), row["file"]))


def cells(row: Row) -> list[str]:
    if row["error"]:
        return [row["file"], "", "", "", "", f"error: {row['error']}"]
    proof = "optimal of its listed lines" if row["status"] == "STATUS_OPTIMAL" else "none"
    if cause := _STOPPED.get(row["limit"]):
        proof += f"; stopped by {cause}"
    figures = f"{row['gain_minutes']:,.1f}", f"{row['gain_share']:.2%}"
    return [row["file"], *figures, str(row["lines"]), str(row["buses"]), proof]


def _rows(arguments: argparse.Namespace, files: Sequence[Path]) -> Iterator[Row]:
    saved, waiting = SavedAnswers(arguments.output_dir), list[tuple[Path, DesignRequest]]()

    def keep(file: Path, request: RouteRequest, response: RouteResponse) -> Row:
        if is_unfinished(response):
            note(f"{file} was cut short, and will be worked out again in the next run")
        try:
            saved.save(request, response)
        except FileError as error:
            note(f"{error}; the answer is in the ranking, but will not be resumed")
        return _row(file, request, response)

    with engines.engine(arguments) as engine:
        for file in files:
            try:
                request = parse_route_request(read_bytes(file), file, note, None)
                if arguments.time_limit is not None:
                    set_time_limit(request, arguments.time_limit)
                if not isinstance(request, DesignRequest):
                    yield keep(file, request, engine.evaluate_design(request))
                    continue
            except (FileError, RefusedError, LimitedStopError) as error:
                yield _failed(file, error)
                continue
            if (response := saved.load(request, DesignResponse())) is not None:
                note(f"{file} was already designed in {arguments.output_dir}")
                yield _row(file, request, response)
            else:
                waiting.append((file, request))
        requests = [request for _, request in waiting]
        for outcome in engine.design_many(requests, concurrency=max(arguments.concurrency, 1)):
            file, request = waiting[outcome.index]
            answer = outcome.response
            yield _failed(file, outcome.error) if answer is None else keep(file, request, answer)


def _failed(file: Path, cause: object) -> Row:
    return dict.fromkeys(COLUMNS) | {"file": str(file), "status": "ERROR", "error": str(cause)}


def _limit_of(response: RouteResponse) -> "Limit.ValueType":
    if isinstance(response, DesignResponse) and response.limit:
        return response.limit
    return response.cut_short


def _row(file: Path, request: RouteRequest, response: RouteResponse) -> Row:
    status = Status.Name(response.status) if isinstance(response, DesignResponse) else "EVALUATED"
    row = _failed(file, reason_not_to_run(response)) | {"route": request.route.id, "status": status}
    if limit := _limit_of(response):
        row["limit"] = Limit.Name(limit)
    if reason_not_to_run(response):
        return row
    design, before = response.design, compared(response)[1].rider_minutes
    gain = before - design.rider_minutes
    return row | {
        "gain_minutes": gain,
        "gain_share": gain / before if before else 0.0,
        "lines": len(design.lines),
        "buses": design.buses,
        "error": None,
    }
