"""One route of a network, step by step. Each step runs in a process of the network's pool."""

import argparse
import copy
import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from limitedstop.errors import InvalidRequestError, LimitedStopError
from limitedstop.v1 import route_pb2
from limitedstop.v1.planner_pb2 import DesignRequest, DesignResponse
from limitedstop.v1.verdict_pb2 import VERDICT_NO_GAIN
from limitedstop_service.api import proto_json
from limitedstop_service.api.errors import RefusedError
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.route import read_route
from limitedstop_service.api.requests.schedule import read_schedule
from limitedstop_service.api.responses.gain import reason_not_to_run
from limitedstop_service.cli import agency_files, exports, route_request, schedule
from limitedstop_service.cli.terminal import collected_notes, note
from limitedstop_service.files import batch
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.importer import import_route
from limitedstop_service.files.importer.source import Excerpt
from limitedstop_service.files.network.outcomes import Outcome, folder_of
from limitedstop_service.files.network.routes import NetworkRoute
from limitedstop_service.files.text import Doubt, write_file
from limitedstop_service.planner import Planner
from limitedstop_service.recommend.whole_day.frequent import frequent_stretches
from limitedstop_service.report.day_advice import TOO_SELDOM, DayAdvice

# It holds the digest of what the folder's files were made from, and then the doubts about that.
_SOURCE_FILE = "source.txt"


@dataclass(frozen=True)
class Job:
    route: NetworkRoute
    excerpt: Excerpt
    flags: argparse.Namespace  # the command's
    settings: str  # those of its flags that bear on an answer

    @property
    def folder(self) -> Path:
        return Path(self.flags.output_dir, folder_of(self.route))

    @property
    def digest(self) -> str:
        digest = hashlib.sha256(repr((self.route.selectors, self.settings)).encode())
        digest.update(self.excerpt.table_as_csv)
        for name in sorted(self.excerpt.feed):
            digest.update(self.excerpt.feed[name])
        return digest.hexdigest()

    @property
    def arguments(self) -> argparse.Namespace:
        """As `schedule` would have them for this route, but for an exported feed."""
        own = copy.copy(self.flags)
        own.route, own.output_dir = ",".join(self.route.names), self.folder
        own.sheet = own.encoding = None  # the excerpt is past them
        return own


class Read(NamedTuple):
    """A route that is ready for its search."""

    request: DesignRequest
    notes: list[str]


class Unanswered(NamedTuple):
    reason: str
    has_failed: bool  # by no fault of the request

    @staticmethod
    def of(error: Exception) -> "Unanswered":
        cause = str(error) or type(error).__name__
        if isinstance(error, InvalidRequestError):
            return Unanswered(cause, has_failed=False)
        reason = f"its search failed, and is tried again in the next run: {cause}"
        return Unanswered(reason, has_failed=True)


def read(job: Job) -> Read | Outcome:
    """Its outcome, if it needs no search: it has one from an earlier run, or cannot be planned."""
    if (saved := _saved(job)) is not None:
        return saved
    arguments = job.arguments
    try:
        with collected_notes() as notes:
            options = agency_files.route_options(arguments, with_surroundings=True, whole_day=True)
            options = replace(options, routes=job.route.selectors)
            route = import_route(options, note, table_data=job.excerpt)
            route.id = job.route.label[:200]
        if len(route.directions) < 2:
            return _of_one_way(job.route, route, notes)
        with collected_notes() as further:
            if arguments.hold_stops is not None:
                stops = {s.id for side in route.directions for s in side.corridor.stops}
                arguments.hold_stops = [stop for stop in arguments.hold_stops if stop in stops]
            request = route_request.request_for(route, arguments)
            flags = schedule.ROUTE_CONDITIONS
            route_request.apply_flags(arguments, request, flags, job.excerpt.table_as_csv)
            _keep_own_stops(request)
    except (FileError, RefusedError) as error:
        return Outcome(route=job.route, reason=str(error))
    return Read(request, notes + further)


def design(request: DesignRequest) -> DesignResponse | Unanswered:
    try:
        return Planner().design(request)
    except LimitedStopError as error:
        return Unanswered.of(error)


def write(job: Job, ready: Read, response: DesignResponse) -> Outcome:
    """The route's own folder, as `schedule` writes it."""
    arguments, doubts = job.arguments, [each for each in ready.notes if isinstance(each, Doubt)]
    if response.HasField("design") and not response.recommendation.HasField("day"):
        return Outcome(
            route=job.route, reason="the server is too old to plan a day", has_failed=True
        )
    arguments.gtfs = arguments.report = None
    vars(arguments).update(dict.fromkeys(exports.OUTPUTS), timetable_start=None)
    exports.put_in_folder(arguments)
    with suppress(OSError):
        (job.folder / _SOURCE_FILE).unlink()
    with collected_notes():
        for text in ready.notes:
            note(text)
        exports.save_request(arguments, ready.request)
        exports.write(arguments, ready.request, response)
    if not batch.is_unfinished(response):
        lines = [job.digest, *(" ".join(doubt.split()) for doubt in doubts)]
        write_file(job.folder / _SOURCE_FILE, "\n".join(lines) + "\n")
    return _outcome(job.route, ready.request, response, doubts)


def stored(folder: Path) -> tuple[DesignRequest, DesignResponse]:
    """Raises OSError, UnicodeError or RefusedError."""
    return (
        proto_json.parse((folder / "request.json").read_text("utf-8"), DesignRequest()),
        proto_json.parse((folder / "answer.json").read_text("utf-8"), DesignResponse()),
    )


def _saved(job: Job) -> Outcome | None:
    with suppress(OSError, ValueError, RefusedError):  # it is then planned again
        digest, *doubts = (job.folder / _SOURCE_FILE).read_text("utf-8").splitlines()
        if digest == job.digest and (job.folder / "report.html").is_file():
            return replace(_outcome(job.route, *stored(job.folder), doubts), is_resumed=True)
    return None


def _keep_own_stops(request: DesignRequest) -> None:
    """The flags name stops of the whole network."""
    known = {stop.id for side in request.route.directions for stop in side.corridor.stops}
    for stops in (request.rules.must_serve, request.rules.must_skip, request.rules.must_stay_open):
        stops[:] = [stop for stop in stops if stop in known]


def _outcome(
    route: NetworkRoute, request: DesignRequest, response: DesignResponse, doubts: Sequence[str]
) -> Outcome:
    known = _of_the_files(route, request.route, doubts)
    known = replace(known, page=f"{folder_of(route)}/report.html")
    if (
        (fault := reason_not_to_run(response))
        or not response.verdict.kind
        or batch.is_unfinished(response)
    ):
        cause = fault or "its time ran out; run again, with a longer --time-limit if need be"
        return replace(known, reason=cause, has_failed=batch.is_unfinished(response))
    advice, today, planned = DayAdvice(request, response), response.today, response.design
    known = replace(
        known,
        verdict=response.verdict.kind,
        change=response.recommendation.change,
        advice=advice.in_short,
        buses=(today.buses, planned.buses),
        bus_hours=(today.bus_hours, planned.bus_hours),
        spare_buses=response.recommendation.day.spare_buses,
        shares_buses_with=tuple(advice.shared_with),
        has_a_fixed_line=advice.has_a_fixed_line,
        closed_stops=len(response.recommendation.closed_stops),
        warnings=(*doubts, *(each.message for each in response.warnings)),
    )
    if (gain := advice.gain) is None or gain.simulated is None:
        return known
    return replace(
        known,
        gain_minutes=gain.minutes,
        gain_share=gain.share,
        gain_range=(gain.simulated.low, gain.simulated.high),
    )


def _of_the_files(route: NetworkRoute, message: route_pb2.Route, doubts: Sequence[str]) -> Outcome:
    matrices = (own for d in message.directions for own in (d.demand.od_matrix, d.side_flows))
    period = message.directions[0].corridor.period_minutes
    return Outcome(
        route=route,
        riders=sum(flow.passengers for matrix in matrices for flow in matrix.flows),
        trips=sum(0 <= trip.departure_minutes < period for trip in message.schedule.trips),
        warnings=tuple(doubts),
    )


def _of_one_way(route: NetworkRoute, message: route_pb2.Route, notes: list[str]) -> Outcome:
    """A loop cannot be searched, but needs no search if its times are to be left alone."""
    found = Findings()
    model = read_route(message, route_pb2.Riders(), found, for_design=False)
    known = _of_the_files(route, message, [each for each in notes if isinstance(each, Doubt)])
    if frequent_stretches(model, read_schedule(message.schedule, model, "route.schedule", found)):
        reason = "it is a loop, or runs one way; limitedstop schedule plans a --window of it"
        return replace(known, reason=reason)
    return replace(known, verdict=VERDICT_NO_GAIN, advice=TOO_SELDOM)
