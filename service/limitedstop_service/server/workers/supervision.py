"""Sees one call through the workers, whatever becomes of them."""

import asyncio
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from google.rpc import status_pb2

from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1.result_pb2 import LIMIT_INTERRUPTED, LIMIT_TIME, FrequencyResult
from limitedstop_service.server.metrics import Metrics
from limitedstop_service.server.settings import Settings, available_cpus
from limitedstop_service.server.statuses import CallError, failure
from limitedstop_service.server.workers import frames, worker
from limitedstop_service.server.workers.pool import Pool

_TICK = 0.02  # seconds between looks at the clock and at a worker's memory
_STOP_PATIENCE = 0.25  # seconds between asking CBC's worker to stop and killing it
_SOLVES = ("Solve", "SolveStream", "Sweep")


@dataclass
class Call:
    method: str
    request: bytes
    deadline: float  # the caller's, on the time.monotonic() clock
    deliver: Callable[[bytes], None]  # never waits, so a slow reader cannot hold a worker
    trace: str = ""  # of an internal error
    delivered: int = 0


class Supervisor:
    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self._memory_cap = settings.worker_memory_mb
        self.workers = settings.workers or available_cpus()
        self._solvers = Pool("solve", self.workers, settings, metrics)
        # For calls that take no search, so that they never wait behind one.
        self._quick = Pool("quick", 1, settings, metrics)
        self._interrupted = math.inf

    async def start(self) -> None:
        await worker.prepare()
        await self._solvers.start()
        await self._quick.start()

    def interrupt(self) -> None:
        """From now on every solve gives the best answer that it has."""
        self._interrupted = min(self._interrupted, time.monotonic())

    def close(self) -> None:
        self._solvers.close()
        self._quick.close()

    async def run(self, call: Call) -> None:
        pool = self._solvers if call.method in _SOLVES else self._quick
        # The margin leaves time to kill a worker and to send the answer.
        margin = min(max((call.deadline - time.monotonic()) / 10, 0.15), 2.0)
        search_end = call.deadline - margin
        request: bytes | None = call.request
        with pool.admission():
            while request is not None:
                task = frames.Task(call.method, request, search_end)
                try:
                    patience = search_end if pool is self._solvers else math.inf
                    async with pool.lease(patience) as leased:
                        request = await self._watch(call, task, leased, search_end + margin / 3)
                except TimeoutError:
                    # Its time went in the queue. With none left, a solve returns at once.
                    async with self._quick.lease(math.inf) as leased:
                        request = await self._watch(call, task, leased, math.inf)

    async def _watch(
        self, call: Call, task: frames.Task, leased: worker.Worker, latest: float
    ) -> bytes | None:
        """Relay a task's replies. Returns the rest of a sweep whose worker had to be killed."""
        leased.send(task)
        checkpoint, stopped, next_look = None, math.inf, 0.0
        while True:
            if (now := time.monotonic()) >= next_look:
                next_look = now + _TICK
                if self._interrupted <= now < stopped:
                    leased.send(frames.Stop())
                    stopped = now
                if leased.memory_mb() > self._memory_cap:
                    leased.kill("memory")
                    message = f"the request needed more than a worker's {self._memory_cap} MB"
                    raise failure("UNAVAILABLE", message, 1.0)
            due = min(latest, stopped + _STOP_PATIENCE)
            if checkpoint and leased.inbox.empty() and now >= min(checkpoint.overdue, due):
                leased.kill("overrun")
                return _answer_from(checkpoint, call, interrupted=stopped < math.inf)
            try:
                async with asyncio.timeout(_TICK):
                    frame = await leased.inbox.get()
            except TimeoutError:
                continue
            match frame:
                case frames.Checkpoint():
                    checkpoint = frame
                case frames.Reply():
                    _deliver(call, frame.message, resumed=task.request is not call.request)
                    checkpoint = checkpoint if _is_progress(call, frame) else None
                case frames.End(status=b""):
                    return None
                case frames.End():
                    call.trace = frame.trace
                    raise CallError(status_pb2.Status.FromString(frame.status))
                case _:
                    raise failure("UNAVAILABLE", "the worker died; the call can be retried", 0.2)


def _is_progress(call: Call, reply: frames.Reply) -> bool:
    is_stream = call.method == "SolveStream"
    return is_stream and not pb.SolveStreamResponse.FromString(reply.message).HasField("result")


def _deliver(call: Call, message: bytes, resumed: bool) -> None:
    call.delivered += 1
    if resumed:  # the worker counts only the rest of the sweep
        response = pb.SweepResponse.FromString(message)
        response.total += call.delivered - response.done
        response.done = call.delivered
        message = response.SerializeToString()
    call.deliver(message)


def _answer_from(checkpoint: frames.Checkpoint, call: Call, interrupted: bool) -> bytes | None:
    result = pb.SolveResponse.FromString(checkpoint.solve_response)
    parts: list[pb.SolveResponse | FrequencyResult] = [result, *result.frequencies]
    for part in parts if interrupted else ():
        if part.limit == LIMIT_TIME:
            part.limit = LIMIT_INTERRUPTED
    if call.method != "Sweep":
        answer = result if call.method == "Solve" else pb.SolveStreamResponse(result=result)
        _deliver(call, answer.SerializeToString(), resumed=False)
        return None
    sweep, done = pb.SweepRequest.FromString(call.request), call.delivered + 1
    response = pb.SweepResponse(
        parameter=sweep.parameter,
        value=sweep.values[done - 1],
        done=done,
        total=len(sweep.values),
        result=result,
    )
    _deliver(call, response.SerializeToString(), resumed=False)
    del sweep.values[:done]
    return sweep.SerializeToString() if sweep.values else None
