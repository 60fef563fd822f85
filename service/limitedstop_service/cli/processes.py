"""Processes that work for a command, one for each core."""

import multiprocessing
import os
import queue
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

Result = TypeVar("Result")


class WorkerDiedError(Exception):
    """It was killed in the middle of its work."""


class Workers:
    """Threads share them. Each has a pool of its own, so that one which dies takes no other's work
    with it."""

    def __init__(self, count: int) -> None:
        self._strangers = set(multiprocessing.active_children())
        self._idle: queue.SimpleQueue[ProcessPoolExecutor] = queue.SimpleQueue()
        self._pools: list[ProcessPoolExecutor] = []
        self._starting, self._is_closed = threading.Lock(), False
        for _ in range(count):
            self._idle.put(self._new_pool())

    def run(self, work: Callable[..., Result], *arguments: Any) -> Result:
        """On the next that is free. Raises WorkerDiedError."""
        pool = self._idle.get()
        try:
            with self._starting:
                if self._is_closed:
                    raise WorkerDiedError
                future = pool.submit(work, *arguments)
            return future.result()
        except BrokenProcessPool:
            pool = self._new_pool()
            raise WorkerDiedError from None
        finally:
            self._idle.put(pool)

    def close(self, *, at_once: bool) -> None:
        with self._starting:
            self._is_closed = True
        for worker in set(multiprocessing.active_children()) - self._strangers if at_once else ():
            worker.kill()
        for pool in list(self._pools):
            pool.shutdown()

    def _new_pool(self) -> ProcessPoolExecutor:
        self._pools.append(ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _start))
        return self._pools[-1]


def _start() -> None:
    """The command handles Ctrl-C, and no worker outlives it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
