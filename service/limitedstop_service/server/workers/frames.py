"""What the server and its workers say to each other."""

import pickle
import struct
from typing import NamedTuple

HEADER = struct.Struct("!I")


class Task(NamedTuple):
    method: str
    request: bytes
    deadline: float  # time.monotonic() is one clock for all processes of a machine
    memory_mb: int
    part: int  # a sweep is one task for each value


class Stop(NamedTuple):
    """Asks for the best answer so far."""


class Reply(NamedTuple):
    message: bytes
    is_last: bool  # of its task


class Checkpoint(NamedTuple):
    """The answer to give if the worker is still silent at `overdue`."""

    solve_response: bytes
    overdue: float


class End(NamedTuple):
    """The worker is ready for a task."""

    status: bytes = b""  # a google.rpc.Status, if the task failed
    trace: str = ""
    has_more_parts: bool = False


Frame = Task | Stop | Reply | Checkpoint | End


def encode(frame: Frame) -> bytes:
    body = pickle.dumps(frame)
    return HEADER.pack(len(body)) + body


def decode(body: bytes) -> Frame:
    """Both ends are this program, joined by a private socket pair."""
    frame: Frame = pickle.loads(body)
    return frame
