"""Converts between JSON and protobuf, without holding up other calls."""

import asyncio
import math
from bisect import bisect_left
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from limitedstop_service.server.room import Room

Data = TypeVar("Data", bytes, bytearray)
Result = TypeVar("Result")

_INLINE_BYTES = 20_000  # converted in less time than a hop to a thread takes
# The largest of each lane but the last, so that nothing waits behind many times its own size.
_LANE_BYTES = (250_000, 2_000_000)


class Conversions:
    """Each lane does one at a time, which bounds the memory that parsed JSON takes."""

    def __init__(self) -> None:
        self._lanes = [(Room(1), ThreadPoolExecutor(1)) for _ in range(len(_LANE_BYTES) + 1)]

    async def run(
        self, conversion: Callable[[Data], Result], data: Data, deadline: float = math.inf
    ) -> Result:
        """Raises CallError if its turn would come after `deadline`."""
        if len(data) < _INLINE_BYTES:
            return conversion(data)
        turns, thread = self._lanes[bisect_left(_LANE_BYTES, len(data))]
        with turns.place() as turn:
            await turn.hold(1, deadline)
            return await asyncio.get_running_loop().run_in_executor(thread, conversion, data)
