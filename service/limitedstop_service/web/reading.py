"""From what a planner drops in to a route's request, by the steps of `schedule`."""

import argparse
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from limitedstop.v1.planner_pb2 import DesignRequest, EvaluateDesignRequest
from limitedstop.v1.result_pb2 import OBJECTIVE_SIMULATED
from limitedstop_service.api import proto_json
from limitedstop_service.api.requests.limits import MAX_TEXT
from limitedstop_service.cli import route_request, schedule
from limitedstop_service.cli.overrides import id_list
from limitedstop_service.cli.terminal import collected_notes, note
from limitedstop_service.files import request_json, synthetic_trunk
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.feed import Feed
from limitedstop_service.files.gtfs.routes import bare_route
from limitedstop_service.files.importer.source import quietly
from limitedstop_service.files.tables.sheets import RIDE_FILES
from limitedstop_service.files.text import Doubt, read_bytes
from limitedstop_service.web.flags import Answers, as_flags, parsed
from limitedstop_service.web.messages import Json, field, optional
from limitedstop_service.web.workspace import OpenRoute, Upload, Workspace

_FEED_FILES = ("stops.txt", "stop_times.txt", "trips.txt", "routes.txt", "calendar.txt")


@dataclass(frozen=True)
class Files:
    """A table with its feed, and what the planner has said about them."""

    table: Upload
    feed: Upload
    answers: Answers

    @staticmethod
    def of(message: Json, workspace: Workspace) -> "Files":
        return Files(
            table=workspace.upload(field(message, "table", dict)),
            feed=workspace.upload(field(message, "feed", dict)),
            answers=optional(message, "answers", dict) or {},
        )

    @property
    def uploads(self) -> tuple[Upload, Upload]:
        return self.table, self.feed

    def words(self, **chosen: str | None) -> list[str]:
        """A command line's, with these further flags. Only a whole day has some of the answers."""
        is_a_day = chosen.get("window") is None
        answers = {
            key: value
            for key, value in self.answers.items()
            if is_a_day or not key.startswith(("period-hours", "daily-counts"))
        }
        further = (f"--{name}={value}" for name, value in chosen.items() if value is not None)
        return [str(self.table.path), f"--gtfs={self.feed.path}", *as_flags(answers), *further]


def kinds_of(upload: Upload) -> list[str]:
    """A request, a table or a feed; GTFS-ride can be the last two. Raises FileError."""
    with upload.path.open("rb") as file:
        start = file.read(1024)
    if not start:
        raise FileError(f"{upload.name} is empty")
    if request_json.is_json(start, upload.path):
        return ["request"]
    if upload.name.lower() in _FEED_FILES:
        raise FileError(f"{upload.name} is one file of a feed; drop in the whole feed, as a zip")
    if upload.path.suffix == ".zip":
        try:
            with Feed(upload.path, quietly) as feed:
                return ["feed", "table"] if feed.files.keys() & set(RIDE_FILES) else ["feed"]
        except FileError as error:
            # Any other zip may hold a table.
            if "has no trips.txt" not in str(error):
                raise
    return ["table"]


def route_from_files(files: Files, message: Json) -> OpenRoute:
    """Raises FileError and RefusedError."""
    chosen = {name: optional(message, name, str) for name in ("route", "date", "window", "period")}
    arguments = parsed(schedule, files.words(**chosen))
    route = _loaded(arguments, files.table, files.feed)
    route.request.route.id = "+".join(map(bare_route, id_list(arguments.route)))[:MAX_TEXT]
    return route


def route_from_request(request: Upload, feed: Upload | None) -> OpenRoute:
    """A feed is for the map and the export. Raises FileError and RefusedError."""
    data = read_bytes(request.path)
    if not request_json.is_about_a_route(request.path, data):
        request_json.parse_request(data, request.path, quietly, None)  # raises what is no JSON
        raise FileError(
            f"{request.name} is no request for a whole route, in both directions. One direction "
            "is planned by the command limitedstop schedule"
        )
    own = request_json.parse_route_request(data, request.path, quietly, None)
    if isinstance(own, DesignRequest):
        return _loaded(parsed(schedule, [str(request.path)]), request, feed)
    return _loaded(parsed(schedule, ["lines.json"]), request, feed, _as_a_plan(own))


def example_files(workspace: Workspace) -> tuple[Path, Path]:
    """The demo's synthetic table, and its feed as a zip."""
    table, feed = synthetic_trunk.write_files(Path(tempfile.mkdtemp(dir=workspace.scratch)))
    return table, Path(shutil.make_archive(str(feed), "zip", feed))


def example_route(table: Upload, feed: Upload) -> OpenRoute:
    words = Files(table, feed, {}).words(**synthetic_trunk.FLAGS)
    return _loaded(parsed(schedule, words), table, feed)


def _loaded(
    arguments: argparse.Namespace, source: Upload, feed: Upload | None, data: bytes | None = None
) -> OpenRoute:
    with collected_notes() as notes:
        request = route_request.load(arguments, data, schedule.ROUTE_CONDITIONS)
        if feed is not None and not request.route.schedule.gtfs_route_ids:
            note(Doubt(f"the route was not read from a feed, so {feed.name} is only for the map"))
    assert isinstance(request, DesignRequest)
    named = [_with_own_names(text, source, feed) for text in notes]
    return OpenRoute(request, named, feed, arguments.encoding)


def _with_own_names(text: str, *uploads: Upload | None) -> str:
    kind = Doubt if isinstance(text, Doubt) else str
    for upload in filter(None, uploads):
        text = text.replace(str(upload.path), upload.name)
    return kind(text)


def _as_a_plan(lines: EvaluateDesignRequest) -> bytes:
    request = DesignRequest(route=lines.route, riders=lines.riders, rules=lines.rules)
    request.options.objective = OBJECTIVE_SIMULATED
    request.options.conditions.CopyFrom(lines.conditions)
    request.plan.lines.extend(lines.lines)
    return proto_json.dump(request).encode()
