"""Stored requests."""

import json
from contextlib import suppress
from pathlib import Path

from limitedstop.v1.planner_pb2 import DesignRequest, EvaluateDesignRequest, SolveRequest
from limitedstop_service.api import proto_json
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.text import Note, decode, read_bytes

RouteRequest = DesignRequest | EvaluateDesignRequest


def read_request(path: Path, note: Note, encoding: str | None = None) -> SolveRequest:
    return parse_request(read_bytes(path), path, note, encoding)


def parse_route_request(data: bytes, path: Path, note: Note, encoding: str | None) -> RouteRequest:
    """One with `lines` asks for their figures."""
    text = decode(data, str(path), note, encoding)
    if "lines" in _keys(text):
        return proto_json.parse(text, EvaluateDesignRequest())
    return proto_json.parse(text, DesignRequest())


def is_about_a_route(path: Path) -> bool:
    with suppress(FileError):
        return "route" in _keys(decode(read_bytes(path), str(path), lambda _: None, None))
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
