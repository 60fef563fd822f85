"""The replies of one call, between its worker and its reader."""

import asyncio

_FULL_BYTES = 2**20


class Outbox:
    """`put` never waits, so that a slow reader cannot hold a worker. Work that could go on without
    end asks for room before each part."""

    def __init__(self) -> None:
        self._replies: asyncio.Queue[bytes | None] = asyncio.Queue()
        self._bytes = 0
        self._taken = asyncio.Event()

    @property
    def is_full(self) -> bool:
        return self._bytes > _FULL_BYTES

    def put(self, reply: bytes | None) -> None:
        """None ends the call."""
        self._bytes += len(reply or b"")
        self._replies.put_nowait(reply)

    async def get(self) -> bytes | None:
        reply = await self._replies.get()
        self._bytes -= len(reply or b"")
        self._taken.set()
        return reply

    async def wait_for_room(self) -> None:
        while self.is_full:
            self._taken.clear()
            await self._taken.wait()
