"""Stored requests."""

import json
from contextlib import suppress
from pathlib import Path

from limitedstop.v1.planner_pb2 import (
    DesignOptions,
    DesignRequest,
    DesignResponse,
    EvaluateDesignRequest,
    EvaluateDesignResponse,
    SimulateScheduleRequest,
    SolveRequest,
)
from limitedstop.v1.schedule_pb2 import Schedule
from limitedstop_service.api import proto_json
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.text import Note, decode, read_bytes

RouteRequest = DesignRequest | EvaluateDesignRequest


def settings_of(request: RouteRequest) -> DesignOptions | EvaluateDesignRequest:
    """The message that holds a route request's conditions and its time limit."""
    return request.options if isinstance(request, DesignRequest) else request


def read_request(path: Path, note: Note, encoding: str | None = None) -> SolveRequest:
    return parse_request(read_bytes(path), path, note, encoding)


def parse_route_request(data: bytes, path: Path, note: Note, encoding: str | None) -> RouteRequest:
    """One with `lines` asks for their figures."""
    text = decode(data, str(path), note, encoding)
    if "lines" in _keys(text):
        return proto_json.parse(text, EvaluateDesignRequest())
    return proto_json.parse(text, DesignRequest())


def parse_schedule_request(
    data: bytes, path: Path, note: Note, encoding: str | None
) -> SimulateScheduleRequest:
    """A request for a design gives its route, its riders and its conditions."""
    text = decode(data, str(path), note, encoding)
    if _keys(text).isdisjoint(("options", "rules", "lines", "candidateLines", "candidate_lines")):
        return proto_json.parse(text, SimulateScheduleRequest())
    source = parse_route_request(data, path, note, encoding)
    if isinstance(source, EvaluateDesignRequest):
        note(f"{path}: its lines are not simulated here, but by limitedstop design")
    conditions = settings_of(source).conditions
    return SimulateScheduleRequest(route=source.route, riders=source.riders, conditions=conditions)


def parse_plan(data: bytes, path: Path, note: Note) -> Schedule:
    """A schedule, or that of a design's answer."""
    text = decode(data, str(path), note)
    if "trips" in _keys(text):
        return proto_json.parse(text, Schedule())
    answer = DesignResponse() if "status" in _keys(text) else EvaluateDesignResponse()
    design = proto_json.parse(text, answer).design
    if not design.schedule.trips:
        raise FileError(f"{path} has no schedule; an answer has one if its request did")
    return design.schedule


def is_about_a_route(path: Path, data: bytes | None = None) -> bool:
    """`data` is the file's content, if it has been read already."""
    with suppress(FileError):
        data = read_bytes(path) if data is None else data
        return "route" in _keys(decode(data, str(path), lambda _: None, None))
    return False


def _keys(text: str) -> set[str]:
    with suppress(ValueError, RecursionError, AttributeError):
        return set(json.loads(text).keys())
    return set()


def parse_request(data: bytes, path: Path, note: Note, encoding: str | None) -> SolveRequest:
    return proto_json.parse(decode(data, str(path), note, encoding), SolveRequest())


def is_json(data: bytes, path: Path) -> bool:
    return (
        path.suffix.lower() == ".json" or data.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] == b"{"
    )
