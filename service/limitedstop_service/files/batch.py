"""A batch's inputs, its saved answers, and its ranking as a table."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from google.protobuf.message import Message

from limitedstop.retrying import Answer, was_cut_short
from limitedstop.v1.planner_pb2 import DesignResponse, EvaluateDesignResponse, SolveResponse
from limitedstop.v1.recommendation_pb2 import Change
from limitedstop.v1.result_pb2 import LIMIT_UNSPECIFIED, OBJECTIVE_WELFARE, Limit, Objective, Status
from limitedstop.v1.verdict_pb2 import VERDICT_GAINS, VERDICT_NO_GAIN, VerdictKind
from limitedstop_service.api import proto_json
from limitedstop_service.api.errors import RefusedError
from limitedstop_service.api.requests.findings import CUT_SHORT
from limitedstop_service.api.responses import ranking
from limitedstop_service.api.responses.gain import (
    Gain,
    RouteResponse,
    gain_of,
    reason_not_to_run,
    recommendation_of,
)
from limitedstop_service.api.responses.ranking import Entry
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.text import spreadsheet_csv, write_file

# Part of every saved answer's name. A change would leave stored folders unread.
_FORMAT = b"0.1.0"

Resumable = TypeVar("Resumable", SolveResponse, DesignResponse)

COLUMNS = (
    *("rank", "file", "corridor", "status"),
    *ranking.BENEFITS,
    *("limited_trips", "trips", "skipped_stops"),
    *ranking.ATTRIBUTES,
    *("error", "objective", "objective_minutes", "timetable_gain_minutes", "verdict"),
)
ROUTE_COLUMNS = (
    *("file", "route", "status", "gain_minutes", "gain_share", "lines", "buses", "error", "limit"),
    *("simulated_gain_minutes", "simulated_gain_low_minutes", "simulated_gain_high_minutes"),
    *("verdict", "change"),
)


class RouteEntry(NamedTuple):
    """One whole route of a batch: its answer, or why it has none."""

    label: str
    route_id: str | None = None
    response: RouteResponse | None = None
    error: str | None = None

    @property
    def fault(self) -> str | None:
        """Why it has no place in the ranking."""
        return self.error if self.response is None else reason_not_to_run(self.response)

    @property
    def gain(self) -> Gain | None:
        return None if self.response is None or self.fault else gain_of(self.response)

    @property
    def limit(self) -> "Limit.ValueType":
        if isinstance(self.response, DesignResponse) and self.response.limit:
            return self.response.limit
        return LIMIT_UNSPECIFIED if self.response is None else self.response.cut_short


Ranked = TypeVar("Ranked", Entry, RouteEntry)


def ranked(entries: Iterable[Ranked], *, by_share: bool) -> list[Ranked]:
    """By their verdicts, and then the largest gain first; those without advice come last. A route's
    gain by the model alone comes after every simulated gain, and before every simulated loss."""

    def place(entry: Ranked) -> tuple[int, float, str]:
        gain = None if entry.response is None else gain_of(entry.response)
        if gain is None:
            return 5, 0.0, entry.label
        if isinstance(entry, RouteEntry) and gain.simulated is None:
            group = 3
        elif gain.minutes <= 0:
            group = 4
        else:
            group = {None: 0, VERDICT_GAINS: 0, VERDICT_NO_GAIN: 2}.get(gain.kind, 1)
        return group, -gain.share if by_share else -gain.minutes, entry.label

    return sorted(entries, key=place)


def request_files(paths: Iterable[Path]) -> list[Path]:
    """A folder stands for the JSON files directly in it."""
    files: list[Path] = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
        elif inside := sorted(f for f in path.iterdir() if f.suffix.lower() == ".json"):
            files += inside
        else:
            raise FileError(f"{path} holds no .json files")
    return list(dict.fromkeys(files))


def is_unfinished(response: Answer | EvaluateDesignResponse) -> bool:
    """A search's best at its own time limit counts as finished: a second run would do no better."""
    if any(warning.code == CUT_SHORT for warning in response.warnings):
        return True
    return isinstance(response, Answer) and was_cut_short(response)


class SavedAnswers:
    """One file for each finished request, named by its content, so that a run can resume."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder

    def load(self, request: Message, empty: Resumable) -> Resumable | None:
        with suppress(OSError, UnicodeError, RefusedError):  # it is then solved again
            if path := self._path(request):
                response = proto_json.parse(path.read_text("utf-8"), empty)
                return None if ranking.found_nothing(response) else response
        return None

    def save(self, request: Message, response: Answer | EvaluateDesignResponse) -> None:
        if not is_unfinished(response) and (path := self._path(request)):
            write_file(path, proto_json.dump(response))

    def _path(self, request: Message) -> Path | None:
        digest = hashlib.sha256(_FORMAT + request.SerializeToString(deterministic=True))
        return self._folder and self._folder / "answers" / f"{digest.hexdigest()[:32]}.json"


def rows(entries: Sequence[Entry]) -> list[dict[str, Any]]:
    table = []
    for rank, entry in enumerate(entries, 1):
        row: dict[str, Any] = dict.fromkeys(COLUMNS) | {"file": entry.label, "error": entry.error}
        row["status"] = "ERROR"
        if (response := entry.response) is not None:
            row.update(corridor=response.corridor.id, status=Status.Name(response.status))
            row.update({name: value(response) for name, value in ranking.ATTRIBUTES.items()})
            row.update(trips=response.corridor.trips, verdict=_verdict_name(response))
            if ranking.found_nothing(response):
                row.update(error=ranking.NOTHING_FOUND)
            elif response.HasField("plan"):
                row.update({name: value(response) for name, value in ranking.BENEFITS.items()})
                row.update(rank=rank, limited_trips=response.plan.limited_trips)
                objective = Objective.Name(response.objective or OBJECTIVE_WELFARE)
                row.update(objective=objective, objective_minutes=ranking.value(response))
                if response.plan.HasField("timetable"):
                    row.update(timetable_gain_minutes=response.plan.timetable.gain_minutes)
                row.update(skipped_stops=len(response.plan.skipped_stops))
        table.append(row)
    return table


def route_row(entry: RouteEntry) -> dict[str, Any]:
    """With ROUTE_COLUMNS. The gain and its share are by the objective of the search."""
    row: dict[str, Any] = dict.fromkeys(ROUTE_COLUMNS)
    row.update(file=entry.label, route=entry.route_id, status="ERROR", error=entry.fault)
    if (response := entry.response) is None:
        return row
    row["status"] = (
        Status.Name(response.status) if isinstance(response, DesignResponse) else "EVALUATED"
    )
    row["verdict"] = _verdict_name(response)
    if (recommendation := recommendation_of(response)) and recommendation.change in Change.values():
        row["change"] = Change.Name(recommendation.change)
    if entry.limit:
        row["limit"] = Limit.Name(entry.limit)
    if (gain := entry.gain) is not None:
        row.update(
            gain_minutes=gain.modelled,
            gain_share=gain.modelled / gain.total if gain.total else 0.0,
            lines=len(response.design.lines),
            buses=response.design.buses,
        )
        if simulated := gain.simulated:
            row.update(
                simulated_gain_minutes=simulated.mean,
                simulated_gain_low_minutes=simulated.low,
                simulated_gain_high_minutes=simulated.high,
            )
    return row


def _verdict_name(response: SolveResponse | RouteResponse) -> str | None:
    kind = response.verdict.kind
    return (
        VerdictKind.Name(kind) if response.verdict.cases and kind in VerdictKind.values() else None
    )


def ranking_csv(entries: Sequence[Entry]) -> str:
    return spreadsheet_csv([COLUMNS, *(list(row.values()) for row in rows(entries))])


def routes_csv(routes: Sequence[RouteEntry]) -> str:
    return spreadsheet_csv([ROUTE_COLUMNS, *(list(route_row(each).values()) for each in routes)])


def ranking_json(entries: Sequence[Entry], routes: Sequence[RouteEntry] = ()) -> str:
    table = {"corridors": rows(entries), "correlations": ranking.correlations(entries)}
    if routes:
        table["routes"] = [route_row(each) for each in routes]
    return json.dumps(table, indent=1) + "\n"
