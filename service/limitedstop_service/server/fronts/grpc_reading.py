"""Reads gRPC requests a few at a time, since each one's size is known only once it is in memory."""

import asyncio
from typing import Any

import psutil

from limitedstop_service.server.room import LARGE_BYTES, Place, Room

_AT_ONCE = 2
_LOOK_SECONDS = 0.05
_MOST_LOOKS = 20


class Reading:
    """A read that takes its time lets the next begin, unless the server's memory is changing. So
    large uploads take turns, and stalled ones delay other calls only by a look each."""

    def __init__(self) -> None:
        self._turns, self._process = Room(_AT_ONCE), psutil.Process()

    async def request_of(self, context: Any) -> object:
        with self._turns.place() as turn:
            await turn.hold(1)
            watching = asyncio.create_task(self._give_up_when_idle(turn))
            try:
                return await context.read()
            finally:
                watching.cancel()

    async def _give_up_when_idle(self, turn: Place) -> None:
        for _ in range(_MOST_LOOKS):
            before = self._process.memory_info().rss
            await asyncio.sleep(_LOOK_SECONDS)
            if abs(self._process.memory_info().rss - before) < LARGE_BYTES:
                break
        turn.keep_at_most(0)
