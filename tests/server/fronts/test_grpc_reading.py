"""Turns to read a gRPC request, in a server whose memory shows no change."""

import asyncio
from types import SimpleNamespace

import pytest

from limitedstop_service.server.fronts import grpc_reading
from limitedstop_service.server.room import LARGE_BYTES


class Call:
    def __init__(self, request=None):
        self.request, self.is_being_read = request, False

    async def read(self):
        self.is_being_read = True
        if self.request is None:
            await asyncio.Event().wait()
        return self.request


@pytest.fixture
def reading(monkeypatch):
    process = SimpleNamespace(memory_info=lambda: SimpleNamespace(rss=2**28))
    monkeypatch.setattr(grpc_reading.psutil, "Process", lambda: process)
    monkeypatch.setattr(grpc_reading, "_LOOK_SECONDS", 0.001)
    monkeypatch.setattr(grpc_reading, "_LONGEST_TURN_SECONDS", 1e6)
    return grpc_reading.Reading()


def test_large_uploads_take_turns_when_they_fill_memory_that_was_freed(reading):
    async def scenario():
        await reading.request_of(Call(bytes(LARGE_BYTES + 1)))
        calls = [Call() for _ in range(6)]
        reads = [asyncio.create_task(reading.request_of(call)) for call in calls]
        await asyncio.wait(reads, timeout=0.2)
        assert [call.is_being_read for call in calls] == [True] * 2 + [False] * 4

    asyncio.run(scenario())


@pytest.mark.parametrize("after_a_large_one", [False, True])
def test_stalled_uploads_let_another_call_pass(reading, monkeypatch, after_a_large_one):
    async def scenario():
        if after_a_large_one:
            monkeypatch.setattr(grpc_reading, "_LONGEST_TURN_SECONDS", 0.05)
        await reading.request_of(Call(bytes(LARGE_BYTES + after_a_large_one)))
        stalled = [asyncio.create_task(reading.request_of(Call())) for _ in range(6)]
        await asyncio.sleep(0)
        assert await asyncio.wait_for(reading.request_of(Call(b"small")), 60) == b"small"
        assert not any(read.done() for read in stalled)

    asyncio.run(scenario())
