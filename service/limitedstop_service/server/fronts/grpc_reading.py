"""Reads gRPC requests a few at a time, since each one's size is known only once it is in memory."""

import asyncio
import math
import time
from typing import Any

import psutil

from limitedstop_service.server.room import LARGE_BYTES, Place, Room

_AT_ONCE = 2
_LOOK_SECONDS = 0.05
_LONGEST_TURN_SECONDS = 2.0


class Reading:
    """A read that takes its time lets the next begin, unless large uploads are coming in. So those
    take turns, and stalled ones delay other calls only by a look each.

    gRPC does not tell how much of a request has come. The signs of a large one are that the
    server's memory is changing, or that another has just been read: the next then fills the memory
    which that one frees, and no change shows.
    """

    def __init__(self) -> None:
        self._turns, self._process = Room(_AT_ONCE), psutil.Process()
        self._last_large_read = -math.inf

    async def request_of(self, context: Any) -> object:
        with self._turns.place() as turn:
            await turn.hold(1)
            watching = asyncio.create_task(self._give_up_when_idle(turn))
            try:
                request = await context.read()
            finally:
                watching.cancel()
            if isinstance(request, bytes) and len(request) > LARGE_BYTES:
                self._last_large_read = time.monotonic()
            return request

    async def _give_up_when_idle(self, turn: Place) -> None:
        end = time.monotonic() + _LONGEST_TURN_SECONDS
        while time.monotonic() < end:
            before = self._process.memory_info().rss
            await asyncio.sleep(_LOOK_SECONDS)
            is_steady = abs(self._process.memory_info().rss - before) < LARGE_BYTES
            if is_steady and time.monotonic() > self._last_large_read + _LONGEST_TURN_SECONDS:
                break
        turn.keep_at_most(0)
