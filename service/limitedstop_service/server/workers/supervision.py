"""Sees one call through the workers, whatever becomes of them."""

import asyncio
import math
import time
from collections.abc import AsyncIterator
from contextlib import AbstractContextManager, asynccontextmanager, nullcontext, suppress

from google.rpc import status_pb2

from limitedstop.v1.result_pb2 import LIMIT_INTERRUPTED
from limitedstop_service.api.responses import ranking
from limitedstop_service.model.budget import CallTimes
from limitedstop_service.model.cores import available_cpus
from limitedstop_service.server import statuses
from limitedstop_service.server.metrics import Metrics
from limitedstop_service.server.room import LARGE_BYTES
from limitedstop_service.server.settings import Settings
from limitedstop_service.server.workers import frames, worker
from limitedstop_service.server.workers.call import Call
from limitedstop_service.server.workers.pool import Pool

_TICK = 0.02  # seconds between looks at the clock and at a worker's memory
_STOP_PATIENCE = 0.25  # seconds between asking CBC's worker to stop and killing it
_LEFT_OVER = 0.1  # of the memory cap: less from earlier calls is not why a request passed it
_QUICK_METHODS = ("Evaluate", "Validate", "EstimateDemand")


class Supervisor:
    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self._memory_cap = settings.worker_memory_mb
        self._kernel_parts = settings.kernel_parts
        self.workers = settings.workers or available_cpus()
        self._solvers = Pool("solve", self.workers, settings, metrics)
        # For calls that take no search, so that they never wait behind one.
        self._quick = Pool("quick", 1, settings, metrics)
        self._large_turn = asyncio.Lock()
        self._is_interrupted = False

    async def start(self) -> None:
        await worker.prepare(self._kernel_parts)
        await self._solvers.start()
        await self._quick.start()

    def drain(self) -> None:
        """From now on, a call without a worker is refused, so that it can go elsewhere."""
        self._solvers.drain()
        self._quick.drain()

    def interrupt(self) -> None:
        """From now on every solve gives the best answer that it has, and no sweep goes on."""
        self._is_interrupted = True

    async def close(self) -> None:
        await self._solvers.close()
        await self._quick.close()

    def admission(self, method: str) -> AbstractContextManager[None]:
        return self._pool_of(method).admission()

    async def run(self, call: Call) -> None:
        pool, times = self._pool_of(call.method), CallTimes.of(call.deadline)
        while not call.is_finished:
            await call.outbox.wait_for_room()
            if pool is self._solvers:
                with suppress(TimeoutError):
                    async with pool.lease(times.answer_by) as leased:
                        await self._use(leased, call, times)
                    continue
            # A search gets here if its time went in the queue. With none left, it returns at once.
            async with self._quick_worker(call) as leased:
                await self._use(leased, call, times._replace(kill_at=math.inf))

    @asynccontextmanager
    async def _quick_worker(self, call: Call) -> AsyncIterator[worker.Worker]:
        """Large requests come to its queue one at a time, so a small one waits for one at most."""
        is_large = len(call.request) > LARGE_BYTES
        async with (
            self._large_turn if is_large else nullcontext(),
            self._quick.lease(math.inf) as leased,
        ):
            yield leased

    def _pool_of(self, method: str) -> Pool:
        return self._quick if method in _QUICK_METHODS else self._solvers

    async def _use(self, leased: worker.Worker, call: Call, times: CallTimes) -> None:
        """Do the call's parts for as long as the worker lives and the reader keeps up."""
        while not (call.is_finished or call.outbox.is_full or leased.end_reason):
            if self._is_interrupted:
                raise statuses.stopping()
            call.is_finished = not await self._watch(leased, call, times)
            call.part += 1

    async def _watch(self, leased: worker.Worker, call: Call, times: CallTimes) -> bool:
        """Relay the replies of one part. Returns whether there are more parts."""
        left_over = leased.memory_mb() - leased.fresh_memory_mb
        task = frames.Task(call.method, call.request, times.answer_by, self._memory_cap, call.part)
        leased.send(task)
        checkpoint, stopped, next_look = None, math.inf, 0.0
        while True:
            if (now := time.monotonic()) >= next_look:
                next_look = now + _TICK
                if self._is_interrupted and now < stopped:
                    leased.send(frames.Stop())
                    stopped = now
                if leased.memory_mb() > self._memory_cap:
                    leased.kill("memory")
                    raise self._over_the_cap(left_over)
            due = math.inf
            if checkpoint is not None:
                due = min(checkpoint.overdue, times.kill_at, stopped + _STOP_PATIENCE)
                if now >= due and leased.inbox.empty():
                    leased.kill("overrun")
                    reply, more = call.reply_from(checkpoint.solve_response, stopped < math.inf)
                    self._deliver(call, reply)
                    return more
            try:
                async with asyncio.timeout(min(_TICK, due - now)):
                    frame = await leased.receive()
            except TimeoutError:
                continue
            match frame:
                case frames.Checkpoint():
                    checkpoint = frame
                case frames.Reply():
                    self._deliver(call, frame.message)
                    checkpoint = None if frame.is_last else checkpoint
                case frames.End(status=b""):
                    return frame.has_more_parts
                case frames.End():
                    call.trace = frame.trace
                    raise statuses.CallError(status_pb2.Status.FromString(frame.status))
                case _:
                    raise statuses.worker_died("the worker died; the call can be retried")

    def _deliver(self, call: Call, reply: bytes) -> None:
        """Work that the shutdown cut off before it found anything is no answer."""
        result = call.result_in(reply) if self._is_interrupted else None
        if self._is_interrupted and call.is_unsimulated(reply):
            raise statuses.stopping()
        if result and result.limit == LIMIT_INTERRUPTED and ranking.found_nothing(result):
            raise statuses.stopping()
        call.outbox.put(reply)

    def _over_the_cap(self, left_over_mb: float) -> statuses.CallError:
        message = f"the request needed more than a worker's {self._memory_cap} MB"
        if left_over_mb > _LEFT_OVER * self._memory_cap:
            return statuses.worker_died(f"{message}, some of it held from earlier calls")
        return statuses.over_memory_cap(f"{message}; --worker-memory-mb raises that")
