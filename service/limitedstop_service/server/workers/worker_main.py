"""What runs inside a worker process."""

import multiprocessing
import os
import select
import socket
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

from google.protobuf.message import DecodeError, Message

from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.api.control import Control
from limitedstop_service.api.design import design
from limitedstop_service.api.errors import RefusedError
from limitedstop_service.api.estimate_demand import estimate_demand
from limitedstop_service.api.evaluate import evaluate
from limitedstop_service.api.evaluate_design import evaluate_design
from limitedstop_service.api.requests.options import seconds_of
from limitedstop_service.api.simulate import simulate
from limitedstop_service.api.simulate_schedule import simulate_schedule
from limitedstop_service.api.solve import solve
from limitedstop_service.api.sweep import sweep_value
from limitedstop_service.api.validate import validate
from limitedstop_service.examples import hand_checked_request
from limitedstop_service.model.budget import overdue_at
from limitedstop_service.server import statuses
from limitedstop_service.server.workers import frames
from limitedstop_service.server.workers.call import STREAMED

_METHODS = pb.DESCRIPTOR.services_by_name["Planner"].methods_by_name
_UNARY: dict[str, Callable[[Any, Control], Message]] = {
    "Solve": solve,
    "Evaluate": evaluate,
    "Simulate": simulate,
    "Design": design,
    "EvaluateDesign": evaluate_design,
    "SimulateSchedule": simulate_schedule,
    "Validate": validate,
    "EstimateDemand": estimate_demand,
}


def main(link: socket.socket) -> None:
    threading.Thread(target=_exit_with_server, daemon=True).start()
    import_module(f"{__package__}.preload")  # the fork server, where there is one, has done so
    link.setblocking(True)
    solve(hand_checked_request())  # CBC can fail on a CPU only when it really runs
    with suppress(ConnectionError):
        link.sendall(frames.encode(frames.End()))
        while True:
            (length,) = frames.HEADER.unpack(_receive(link, frames.HEADER.size))
            frame = frames.decode(_receive(link, length))
            if isinstance(frame, frames.Task):  # a Stop here came too late for its task
                link.sendall(frames.encode(_attempt(frame, link)))


def _receive(link: socket.socket, size: int) -> bytes:
    """Unbuffered, so that `select` sees a Stop."""
    data = bytearray()
    while len(data) < size:
        if not (more := link.recv(min(size - len(data), 2**20))):
            raise ConnectionResetError
        data += more
    return bytes(data)


def _exit_with_server() -> None:
    server = multiprocessing.parent_process()
    assert server is not None
    server.join()
    os._exit(1)


def _attempt(task: frames.Task, link: socket.socket) -> frames.End:
    trace = ""
    try:
        has_more_parts = _perform(task, link)
    except RefusedError as error:
        failure = statuses.refusal(error)
    except DecodeError:
        failure = statuses.failure(
            "INVALID_ARGUMENT", "the request is not a valid protobuf message"
        )
    except MemoryError:
        failure = statuses.worker_died("the worker ran out of memory")
    except Exception as error:
        failure = statuses.failure("INTERNAL", "internal error; the server's log has the details")
        # Without the exception's text, which could quote the caller's data.
        trace = "".join(traceback.format_tb(error.__traceback__)) + type(error).__name__
    else:
        return frames.End(has_more_parts=has_more_parts)
    return frames.End(failure.status.SerializeToString(), trace)


def _perform(task: frames.Task, link: socket.socket) -> bool:
    """Returns whether the call has more parts."""
    started = time.monotonic()
    request = getattr(pb, _METHODS[task.method].input_type.name).FromString(task.request)

    def reply(message: Message, is_last: bool = True) -> None:
        link.sendall(frames.encode(frames.Reply(message.SerializeToString(), is_last)))

    def checkpoint(response: pb.SolveResponse) -> None:
        overdue = overdue_at(started, seconds_of(request.options.time_limit))
        link.sendall(frames.encode(frames.Checkpoint(response.SerializeToString(), overdue)))

    def interrupted() -> bool:
        """Only a Stop can arrive during a task."""
        return bool(select.select([link], [], [], 0)[0])

    on_event = partial(reply, is_last=False) if task.method in STREAMED else None
    control = Control(task.deadline, interrupted, on_event, checkpoint, task.memory_mb)
    if task.method == "Sweep":
        reply(response := sweep_value(request, task.part, control))
        return response.done < response.total
    if task.method in STREAMED:
        result = _UNARY[task.method.removesuffix("Stream")](request, control)
        reply(STREAMED[task.method](result=result))
    else:
        reply(_UNARY[task.method](request, control))
    return False
