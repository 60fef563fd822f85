"""Stored requests."""

from pathlib import Path

from limitedstop.v1.planner_pb2 import SolveRequest
from limitedstop_service.api import proto_json
from limitedstop_service.files.text import Note, decode, read_bytes


def read_request(path: Path, note: Note, encoding: str | None = None) -> SolveRequest:
    return parse_request(read_bytes(path), path, note, encoding)


def parse_request(data: bytes, path: Path, note: Note, encoding: str | None) -> SolveRequest:
    return proto_json.parse(decode(data, str(path), note, encoding), SolveRequest())


def is_json(data: bytes, path: Path) -> bool:
    return (
        path.suffix.lower() == ".json" or data.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] == b"{"
    )
