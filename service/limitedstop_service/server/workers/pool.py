"""A fixed number of warm workers, and a bounded queue for them."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress

import psutil
import structlog

from limitedstop_service.server.metrics import Metrics
from limitedstop_service.server.settings import Settings, StartupError
from limitedstop_service.server.statuses import failure, stopping
from limitedstop_service.server.workers import frames
from limitedstop_service.server.workers.worker import Worker

# Seconds that a cancelled task gets to stop by itself, which is cheaper than a new worker.
_CANCEL_PATIENCE = 0.02
_log = structlog.get_logger()


class Pool:
    def __init__(self, name: str, size: int, settings: Settings, metrics: Metrics) -> None:
        self._name, self._size, self._settings, self._metrics = name, size, settings, metrics
        self._idle: asyncio.Queue[Worker | None] = asyncio.Queue()  # None: draining
        self._live: set[Worker] = set()
        self._keepers: list[asyncio.Task[None]] = []
        self._admitted = 0
        self._is_draining = False
        self._busy, self._depth = metrics.busy.labels(name), metrics.queue_depth.labels(name)
        metrics.workers.labels(name).set_function(lambda: len(self._live))

    async def start(self) -> None:
        for _ in range(self._size):
            try:
                first = await Worker.start()
            except (OSError, EOFError, psutil.Error) as error:
                raise StartupError(f"cannot start a worker: {error}") from error
            self._live.add(first[0])
            self._keepers.append(asyncio.create_task(self._keep_filled(*first)))

    def drain(self) -> None:
        """Lease no more workers, and replace none."""
        self._is_draining = True
        self._idle.put_nowait(None)

    async def close(self) -> None:
        self.drain()
        for keeper in self._keepers:
            keeper.cancel()
        await asyncio.gather(*self._keepers, return_exceptions=True)
        for worker in self._live:
            worker.kill("shutdown")

    @contextmanager
    def admission(self) -> Iterator[None]:
        if self._admitted >= self._size + self._settings.queue_size:
            raise failure("RESOURCE_EXHAUSTED", "every worker is busy and the queue is full", 1.0)
        self._admitted += 1
        try:
            yield
        finally:
            self._admitted -= 1

    @asynccontextmanager
    async def lease(self, until: float) -> AsyncIterator[Worker]:
        """A worker for one task. Raises TimeoutError if none is free by `until`."""
        worker = await self._wait_for_worker(until)
        self._busy.inc()
        try:
            yield worker
        finally:
            try:
                if worker.has_task and worker.end_reason is None:
                    await _abandon_task(worker)
            finally:
                self._busy.dec()
                self._release(worker)

    async def _wait_for_worker(self, until: float) -> Worker:
        waiting = self._metrics.queue_wait.labels(self._name)
        with self._depth.track_inprogress(), waiting.time():
            async with asyncio.timeout(None if until == math.inf else until - time.monotonic()):
                while (worker := await self._idle.get()) and worker.end_reason is not None:
                    pass
        if worker is None or self._is_draining:
            self._idle.put_nowait(worker)  # None wakes the next in the queue
            raise stopping()
        return worker

    def _release(self, worker: Worker) -> None:
        worker.tasks_done += 1
        if worker.end_reason is not None:
            return
        # CBC leaks, and memory left over from one request must not fail the next.
        swollen = worker.memory_mb() > 0.75 * self._settings.worker_memory_mb
        if swollen or worker.tasks_done >= self._settings.worker_max_requests:
            worker.kill("recycle")
        else:
            self._idle.put_nowait(worker)

    async def _keep_filled(self, worker: Worker, lifetime: asyncio.Task[None]) -> None:
        while True:
            self._live.add(worker)
            self._idle.put_nowait(worker)
            await lifetime
            self._live.discard(worker)
            self._metrics.restarts.labels(worker.end_reason).inc()
            if worker.end_reason in ("crash", "memory"):
                _log.warning("worker lost", reason=worker.end_reason)
            while worker.end_reason is not None:
                if self._is_draining:
                    return
                try:
                    worker, lifetime = await Worker.start()
                except (OSError, EOFError, psutil.Error) as error:
                    _log.error("cannot start a worker", reason=str(error))
                    await asyncio.sleep(1)


async def _abandon_task(worker: Worker) -> None:
    worker.send(frames.Stop())
    stopped = False
    try:
        with suppress(TimeoutError):
            async with asyncio.timeout(_CANCEL_PATIENCE):
                while not isinstance(await worker.receive(), frames.End | None):
                    pass
                stopped = True
    finally:
        if not stopped:
            worker.kill("cancel")
