"""A quantity that calls share, such as memory, and their turns for it."""

import asyncio
import math
import time
from collections import deque
from typing import Self

from limitedstop_service.server.statuses import failure

# A request of up to so many bytes never waits for room: the queue's length bounds them all.
LARGE_BYTES = 2**20


class Room:
    """First come, first served."""

    def __init__(self, size: int) -> None:
        self._free = size
        self._waiting: deque[tuple[int, asyncio.Event]] = deque()

    def place(self) -> "Place":
        """For one call. It holds nothing at first, and gives all back at the end of its block."""
        return Place(self)

    async def take(self, amount: int, deadline: float) -> None:
        """Raises CallError if it would have to wait past `deadline`."""
        entry = amount, asyncio.Event()
        self._waiting.append(entry)
        self._give_turns()
        try:
            async with asyncio.timeout(
                None if deadline == math.inf else deadline - time.monotonic()
            ):
                await entry[1].wait()
        except (TimeoutError, asyncio.CancelledError) as error:
            if entry[1].is_set():  # its turn came in the same moment
                self.give_back(amount)
            else:
                self._waiting.remove(entry)
                self._give_turns()
            if isinstance(error, TimeoutError):
                text = "the server is busy with other large requests"
                raise failure("RESOURCE_EXHAUSTED", text, 1.0) from None
            raise

    def give_back(self, amount: int) -> None:
        self._free += amount
        self._give_turns()

    def _give_turns(self) -> None:
        while self._waiting and self._waiting[0][0] <= self._free:
            wanted, turn = self._waiting.popleft()
            self._free -= wanted
            turn.set()


class Place:
    def __init__(self, room: Room) -> None:
        self._room, self._held = room, 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.keep_at_most(0)

    async def hold(self, amount: int, deadline: float = math.inf) -> None:
        """Wait to hold so much in all. Raises CallError if that would last past `deadline`."""
        if amount > self._held:
            self.keep_at_most(0)  # or two that each hold a part could wait for each other
            await self._room.take(amount, deadline)
            self._held = amount

    def keep_at_most(self, amount: int) -> None:
        if amount < self._held:
            self._room.give_back(self._held - amount)
            self._held = amount
