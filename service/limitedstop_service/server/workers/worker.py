"""The server's handle on one worker process."""

import asyncio
import multiprocessing
import os
import signal
import socket
import sys
import threading
from contextlib import suppress
from multiprocessing.process import BaseProcess
from typing import Any

import psutil

from limitedstop_service.compiling.parts import compiler_command, is_compiled
from limitedstop_service.server.settings import StartupError
from limitedstop_service.server.workers import frames, worker_main

# gRPC cannot survive a plain fork. A fork server has never run it, and holds the warm solver.
# Windows has none, so each worker there loads the solver for itself.
_HAS_FORK_SERVER = "forkserver" in multiprocessing.get_all_start_methods()
_CONTEXT: Any = multiprocessing.get_context("forkserver" if _HAS_FORK_SERVER else "spawn")
_STARTING = threading.Lock()


async def prepare(parts: tuple[str, ...]) -> None:
    """Compile the kernels if need be: in a process of their own, since LLVM keeps its memory."""
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    if _HAS_FORK_SERVER:
        _CONTEXT.set_forkserver_preload([f"{__package__}.preload", worker_main.__name__])
    if is_compiled(*parts):
        return
    compiler = await asyncio.create_subprocess_exec(
        *compiler_command(*parts), stdin=asyncio.subprocess.PIPE, start_new_session=True
    )
    try:
        if await compiler.wait():
            raise StartupError("the solver failed its first run; its error is above")
    except asyncio.CancelledError:
        with suppress(ProcessLookupError):
            if sys.platform == "win32":  # its helpers follow as soon as they notice
                compiler.kill()
            else:
                os.killpg(compiler.pid, signal.SIGKILL)
        await compiler.wait()
        raise


class Worker:
    def __init__(self, process: BaseProcess, writer: asyncio.StreamWriter) -> None:
        self._writer = writer
        self._handle = psutil.Process(process.pid)
        self.inbox: asyncio.Queue[frames.Frame | None] = asyncio.Queue()  # None: it has ended
        self.end_reason: str | None = None
        self.tasks_done = 0
        self.has_task = False
        self.fresh_memory_mb = 0.0

    @staticmethod
    async def start() -> tuple["Worker", asyncio.Task[None]]:
        """A worker that has run a real solve, and a task that ends when it does."""
        starting = asyncio.create_task(Worker._start())
        try:
            return await asyncio.shield(starting)
        except asyncio.CancelledError:
            # The fork server prints a traceback if a request to it breaks off halfway, and so
            # does a new process whose instructions do. So see the start through, then end it.
            with suppress(OSError, EOFError, psutil.Error):
                worker, listening = await starting
                worker.kill("shutdown")
                await listening
            raise

    @staticmethod
    async def _start() -> tuple["Worker", asyncio.Task[None]]:
        ours, theirs = socket.socketpair()
        reader, writer = await asyncio.open_connection(sock=ours, limit=1 << 20)
        try:
            with theirs:
                worker = Worker(await asyncio.to_thread(_fork, theirs), writer)
                listening = asyncio.create_task(worker._listen(reader))
        except BaseException:
            writer.close()
            raise
        if await worker.receive() is None:
            raise ChildProcessError("a worker died in its first solve")
        worker.fresh_memory_mb = worker.memory_mb()
        return worker, listening

    def send(self, frame: frames.Frame) -> None:
        self.has_task |= isinstance(frame, frames.Task)
        if self.end_reason is None:
            self._writer.write(frames.encode(frame))

    async def receive(self) -> frames.Frame | None:
        frame = await self.inbox.get()
        self.has_task &= not isinstance(frame, frames.End)
        return frame

    def memory_mb(self) -> float:
        with suppress(psutil.Error):
            return self._handle.memory_info().rss / 2**20
        return 0.0

    def kill(self, reason: str) -> None:
        self.end_reason = self.end_reason or reason
        with suppress(psutil.Error):
            self._handle.kill()
        self._writer.close()

    async def _listen(self, reader: asyncio.StreamReader) -> None:
        try:
            with suppress(asyncio.IncompleteReadError, ConnectionError):
                while True:
                    (length,) = frames.HEADER.unpack(await reader.readexactly(frames.HEADER.size))
                    self.inbox.put_nowait(frames.decode(await reader.readexactly(length)))
        finally:
            self.kill("crash")
            self.inbox.put_nowait(None)


def _fork(link: socket.socket) -> BaseProcess:
    with _STARTING:
        process: BaseProcess = _CONTEXT.Process(target=worker_main.main, args=(link,))
        process.start()
        return process
