"""A batch's inputs, its saved answers, and its ranking as a table."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from google.protobuf.message import Message

from limitedstop.retrying import Answer, was_cut_short
from limitedstop.v1.planner_pb2 import DesignResponse, EvaluateDesignResponse, SolveResponse
from limitedstop.v1.result_pb2 import OBJECTIVE_WELFARE, Objective, Status
from limitedstop_service.api import proto_json
from limitedstop_service.api.errors import RefusedError
from limitedstop_service.api.requests.findings import CUT_SHORT
from limitedstop_service.api.responses import ranking
from limitedstop_service.api.responses.ranking import Entry
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.text import spreadsheet_csv, write_file

# Part of every saved answer's name. A change would leave stored folders unread.
_FORMAT = b"0.1.0"

Response = TypeVar("Response", SolveResponse, DesignResponse)

COLUMNS = (
    *("rank", "file", "corridor", "status"),
    *ranking.BENEFITS,
    *("limited_trips", "trips", "skipped_stops"),
    *ranking.ATTRIBUTES,
    *("error", "objective", "objective_minutes", "timetable_gain_minutes"),
)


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

    def load(self, request: Message, empty: Response) -> Response | None:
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
            row.update(trips=response.corridor.trips)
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


def ranking_csv(entries: Sequence[Entry]) -> str:
    return spreadsheet_csv([COLUMNS, *(list(row.values()) for row in rows(entries))])


def ranking_json(entries: Sequence[Entry], routes: Sequence[dict[str, Any]] = ()) -> str:
    table = {"corridors": rows(entries), "correlations": ranking.correlations(entries)}
    return json.dumps(table | ({"routes": routes} if routes else {}), indent=1) + "\n"
