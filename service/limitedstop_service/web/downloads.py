"""The files that a planner takes away, as `schedule` writes them."""

import re
import tempfile
from pathlib import Path
from typing import NamedTuple

from limitedstop.v1.planner_pb2 import DesignRequest, DesignResponse
from limitedstop_service.cli import exports, schedule
from limitedstop_service.cli.terminal import collected_notes, note
from limitedstop_service.files.errors import FileError
from limitedstop_service.web.flags import parsed
from limitedstop_service.web.questions import plain
from limitedstop_service.web.workspace import OpenRoute

# Each with the flag that writes it, and the end of its name.
KINDS = {
    "report": ("--report", "report.html"),
    "timetable": ("--export-timetable", "timetable.csv"),
    "feed": ("--export-gtfs", "gtfs.zip"),
    "request": ("--save-request", "request.json"),
}


class Download(NamedTuple):
    path: Path
    account: list[str]  # what the export did


def write(
    kind: str,
    route: OpenRoute,
    request: DesignRequest,
    response: DesignResponse | None,
    *,
    is_forced: bool,
    scratch: Path,
) -> Download:
    """The request alone needs no `response`. Raises FileError."""
    flag, ending = KINDS[kind]
    label = re.sub(r"[^0-9A-Za-z]+", "-", request.route.id).strip("-")[:40]
    path = Path(tempfile.mkdtemp(dir=scratch), f"route-{label}-{ending}".replace("--", "-"))
    arguments = parsed(schedule, ["request.json", f"{flag}={path}"])
    arguments.is_forced, arguments.encoding = is_forced, route.encoding
    if kind == "feed":
        if route.feed is None or not request.route.schedule.gtfs_route_ids:
            raise FileError("a feed is written only for a route that is opened with its own feed")
        arguments.gtfs = route.feed.path
    account: exports.Account = ()
    with collected_notes():
        for text in route.notes:
            note(type(text)(plain(text)))
        exports.save_request(arguments, request)
        if response is not None:
            account = exports.write(arguments, request, response)
    if not path.exists():
        raise FileError("the answer has no trips to write")
    return Download(path, [plain(sentence, [route.feed]) for sentence in account])
