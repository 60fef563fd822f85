"""What runs inside a worker process."""

import multiprocessing
import os
import select
import socket
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

from google.protobuf.message import DecodeError, Message

from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.api.control import Control
from limitedstop_service.api.errors import RefusedError
from limitedstop_service.api.estimate_demand import estimate_demand
from limitedstop_service.api.evaluate import evaluate
from limitedstop_service.api.requests.limits import DEFAULT_TIME_LIMIT
from limitedstop_service.api.solve import solve
from limitedstop_service.api.sweep import sweep
from limitedstop_service.api.validate import validate
from limitedstop_service.examples import hand_checked_request
from limitedstop_service.server import statuses
from limitedstop_service.server.workers import frames

_METHODS = pb.DESCRIPTOR.services_by_name["Planner"].methods_by_name
_SIMPLE: dict[str, Callable[[Any], Message]] = {
    "Evaluate": evaluate,
    "Validate": validate,
    "EstimateDemand": estimate_demand,
}


def main(link: socket.socket) -> None:
    threading.Thread(target=_exit_with_server, daemon=True).start()
    link.setblocking(True)
    solve(hand_checked_request())  # CBC can fail on a CPU only when it really runs
    try:
        link.sendall(frames.encode(frames.End()))
        while header := link.recv(frames.HEADER.size, socket.MSG_WAITALL):
            (length,) = frames.HEADER.unpack(header)
            frame = frames.decode(link.recv(length, socket.MSG_WAITALL))
            if isinstance(frame, frames.Task):  # a Stop here came too late for its task
                link.sendall(frames.encode(_attempt(frame, link)))
    except ConnectionError:
        return


def _exit_with_server() -> None:
    server = multiprocessing.parent_process()
    assert server is not None
    server.join()
    os._exit(1)


def _attempt(task: frames.Task, link: socket.socket) -> frames.End:
    trace = ""
    try:
        _perform(task, link)
    except RefusedError as error:
        failure = statuses.refusal(error)
    except DecodeError:
        failure = statuses.failure(
            "INVALID_ARGUMENT", "the request is not a valid protobuf message"
        )
    except MemoryError:
        failure = statuses.failure("UNAVAILABLE", "the worker ran out of memory", 1.0)
    except Exception as error:
        failure = statuses.failure("INTERNAL", "internal error; the server's log has the details")
        # Without the exception's text, which could quote the caller's data.
        trace = "".join(traceback.format_tb(error.__traceback__)) + type(error).__name__
    else:
        return frames.End()
    return frames.End(failure.status.SerializeToString(), trace)


def _perform(task: frames.Task, link: socket.socket) -> None:
    request = getattr(pb, _METHODS[task.method].input_type.name).FromString(task.request)

    def reply(message: Message) -> None:
        link.sendall(frames.encode(frames.Reply(message.SerializeToString())))

    def checkpoint(response: pb.SolveResponse) -> None:
        limit = request.options.time_limit.ToNanoseconds() / 1e9 or DEFAULT_TIME_LIMIT
        started = time.monotonic() - response.solve_time.ToNanoseconds() / 1e9
        overdue = started + limit + max(0.03 * limit, 0.03)
        link.sendall(frames.encode(frames.Checkpoint(response.SerializeToString(), overdue)))

    def interrupted() -> bool:
        """Only a Stop can arrive during a task."""
        return bool(select.select([link], [], [], 0)[0])

    on_event = reply if task.method == "SolveStream" else None
    control = Control(task.deadline, interrupted, on_event, checkpoint)
    if task.method == "Solve":
        reply(solve(request, control))
    elif task.method == "SolveStream":
        reply(pb.SolveStreamResponse(result=solve(request, control)))
    elif task.method == "Sweep":
        for response in sweep(request, control):
            reply(response)
    else:
        reply(_SIMPLE[task.method](request))
