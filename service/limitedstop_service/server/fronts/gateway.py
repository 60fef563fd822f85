"""What both fronts do for every call: authenticate, run, keep alive, log and count."""

import asyncio
import re
import time
import uuid
from collections.abc import AsyncGenerator, Awaitable, Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

import structlog

from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1.result_pb2 import Status
from limitedstop_service.api.requests.limits import MAX_MESSAGE_BYTES
from limitedstop_service.server.metrics import Metrics
from limitedstop_service.server.room import Place, Room
from limitedstop_service.server.security import Tokens
from limitedstop_service.server.settings import Settings
from limitedstop_service.server.statuses import CallError, failure
from limitedstop_service.server.workers.call import STREAMED, Call
from limitedstop_service.server.workers.supervision import Supervisor

SERVICE = pb.DESCRIPTOR.services_by_name["Planner"]

# For each place in the queue: a corridor of the most stops, with riders on every pair, fits.
_QUEUED_BYTES = 3 * 2**20
_ALERTED_CODES = ("INTERNAL", "RESOURCE_EXHAUSTED")
_log = structlog.get_logger()


def request_id_from(offered: str) -> str:
    """The caller's id if it is safe to echo in a header and a log, or else a new one."""
    return offered if re.fullmatch(r"[A-Za-z0-9._:/=+-]{1,128}", offered) else uuid.uuid4().hex


@dataclass(frozen=True)
class Caller:
    front: str
    request_id: str
    authorization: str
    deadline: float  # on the time.monotonic() clock


@dataclass(frozen=True)
class Upload:
    request: bytes  # serialised
    deadline: float  # the caller's, less what the front needs for the reply


class Gateway:
    def __init__(self, settings: Settings) -> None:
        self.metrics = Metrics()
        self.supervisor = Supervisor(settings, self.metrics)
        self.ready = False  # as told to load balancers
        self.accepting = False
        self._tokens = Tokens(settings.token_file)
        self._heartbeat = settings.heartbeat_seconds
        self._room = Room(max(settings.queue_size * _QUEUED_BYTES, 4 * MAX_MESSAGE_BYTES))
        self._running: set[asyncio.Task[None]] = set()
        # An alert on a rate misses a series' first sample, so these start at zero.
        for labels in product(SERVICE.methods_by_name, ("grpc", "rest"), _ALERTED_CODES):
            self.metrics.requests.labels(*labels)

    async def replies(
        self, method: str, read_request: Callable[[Place], Awaitable[Upload]], caller: Caller
    ) -> AsyncGenerator[bytes, None]:
        """A call's serialised responses. Closing the generator cancels it. Raises CallError.

        A call is admitted before its request is read, and keeps its place until its last reply is
        taken. A large request also holds room for its bytes, which `read_request` must take. So
        the queue's size bounds all that the server holds.
        """
        started, code, call = time.monotonic(), "CANCELLED", None
        facts: dict[str, Any] = {}
        task = None
        try:
            if not self._tokens.accept(caller.authorization):
                raise failure("UNAUTHENTICATED", "the bearer token is missing or wrong")
            if not self.accepting:
                raise failure("UNAVAILABLE", "the server is starting or shutting down", 0.5)
            with self.supervisor.admission(method), self._room.place() as place:
                upload = await read_request(place)
                place.keep_at_most(len(upload.request))
                call = Call(method, upload.request, upload.deadline)
                task = self._start(call)
                if not SERVICE.methods_by_name[method].server_streaming:
                    await asyncio.wait([task])  # so that its worker is free for the caller's next
                beating = False
                while (reply := await self._next(call, beating, started)) is not None:
                    beating = method in STREAMED
                    facts.update(self._observe(call.result_in(reply)))
                    yield reply
            task.result()
            code = "OK"
        except CallError as error:
            code = error.code
            raise
        finally:
            if task is not None:
                task.cancel()
            if call is not None and call.trace:
                facts["trace"] = call.trace
            self._record(method, caller, code, time.monotonic() - started, facts)

    def _start(self, call: Call) -> asyncio.Task[None]:
        def end(task: asyncio.Task[None]) -> None:
            self._running.discard(task)
            if not task.cancelled():
                task.exception()  # counts as seen, even if the caller has gone
            call.outbox.put(None)

        task = asyncio.create_task(self.supervisor.run(call))
        self._running.add(task)  # it can outlive its caller while it frees its worker
        task.add_done_callback(end)
        return task

    async def _next(self, call: Call, beating: bool, started: float) -> bytes | None:
        try:
            async with asyncio.timeout(self._heartbeat if beating else None):
                return await call.outbox.get()
        except TimeoutError:
            event = STREAMED[call.method]()
            event.heartbeat.elapsed.FromNanoseconds(int((time.monotonic() - started) * 1e9))
            return bytes(event.SerializeToString())

    def _observe(self, result: pb.SolveResponse | pb.DesignResponse | None) -> dict[str, Any]:
        """What the log says of a result. Never demand, and never stop names."""
        if result is None:
            return {}
        if isinstance(result, pb.DesignResponse):
            return {"route": result.route_id, "status": Status.Name(result.status)}
        if result.HasField("plan"):
            self.metrics.gap.observe(result.relative_gap)
        return {
            "corridor": result.corridor.id,
            "stops": result.corridor.stops,
            "status": Status.Name(result.status),
            "gap": result.relative_gap,
        }

    def _record(
        self, method: str, caller: Caller, code: str, seconds: float, facts: dict[str, Any]
    ) -> None:
        if code == "CANCELLED" and time.monotonic() >= caller.deadline - 0.01:
            code = "DEADLINE_EXCEEDED"
        self.metrics.requests.labels(method, caller.front, code).inc()
        self.metrics.latency.labels(method).observe(seconds)
        (_log.error if code == "INTERNAL" else _log.info)(
            "request",
            request_id=caller.request_id,
            method=method,
            front=caller.front,
            code=code,
            seconds=round(seconds, 4),
            **facts,
        )
