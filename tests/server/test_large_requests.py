"""Large requests hold up no small one, and the server holds only so many of their bytes."""

import asyncio
import gzip
import math
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import httpx
import pytest

from limitedstop.v1.planner_pb2_grpc import PlannerStub
from limitedstop_service.api import proto_json
from limitedstop_service.examples import hand_checked_request
from limitedstop_service.server.fronts.conversions import Conversions
from limitedstop_service.server.room import Room
from limitedstop_service.server.statuses import CallError
from limitedstop_service.testing import local_server

SERVER_MEMORY_MB = 512  # what the manifest leaves beside the workers


def test_a_small_conversion_passes_the_large_ones_that_wait():
    release = threading.Event()

    async def scenario():
        conversions = Conversions()
        large = [
            asyncio.create_task(conversions.run(lambda _: release.wait(), bytes(5_000_000)))
            for _ in range(20)
        ]
        try:
            await asyncio.sleep(0)
            for size in (100, 39_000, 1_000_000):
                assert await asyncio.wait_for(conversions.run(len, bytes(size)), 30) == size
            with pytest.raises(CallError, match="busy with other large requests"):
                await conversions.run(len, bytes(5_000_000), time.monotonic() + 0.01)
            assert not any(task.done() for task in large)
        finally:
            release.set()
        assert all(await asyncio.gather(*large))

    asyncio.run(scenario())


def test_room_is_given_in_turn_and_none_is_lost():
    async def scenario():
        room, order = Room(10), []

        async def call(name, amount):
            with room.place() as place:
                await place.hold(amount)
                order.append(name)

        with room.place() as first:
            await first.hold(8, deadline=-math.inf)  # free room is given whatever the deadline
            waiting = {
                n: asyncio.create_task(call(n, a)) for n, a in (("a", 9), ("b", 5), ("c", 1))
            }
            await asyncio.sleep(0)
            assert order == []
            waiting["a"].cancel()
            first.keep_at_most(3)
            await asyncio.wait(waiting.values())
        assert order == ["b", "c"]
        await asyncio.wait_for(call("all", 10), 30)

    asyncio.run(scenario())


def padded_body():
    """Nearly 16 MiB, and quick to parse."""
    return proto_json.dump(hand_checked_request()).encode() + b" " * (2**24 - 5000)


def dense_body():
    """Nearly 16 MiB of flows, which take ten times that once parsed."""
    request = hand_checked_request()
    request.problem.corridor.bus_capacity = 1e6
    for _ in range(290_000):
        request.problem.demand.od_matrix.flows.add(origin="A", destination="C", passengers=0.5)
    return proto_json.dump(request).encode()


def peak_megabytes(server):
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024


@pytest.mark.slow
def test_a_full_queue_of_the_largest_posts_is_answered_within_the_manifests_memory():
    padded = padded_body()
    posts = [(dense_body(), {})] * 2 + [(padded, {})] * 22
    posts += [(gzip.compress(padded, 1), {"content-encoding": "gzip"})] * 10
    with local_server(workers=2) as server, ThreadPoolExecutor(len(posts)) as threads:
        url = f"{server.http_url}/v1/plans:solve"
        with httpx.Client(timeout=500) as http:
            answers = [threads.submit(http.post, url, content=b, headers=h) for b, h in posts]
            assert [each.result().json()["status"] for each in answers] == ["STATUS_OPTIMAL"] * 34
        assert peak_megabytes(server) < SERVER_MEMORY_MB


@pytest.mark.slow
def test_the_largest_grpc_requests_are_answered_or_put_off_within_that_memory():
    request = hand_checked_request()
    request.problem.corridor.gtfs.route_id = "x" * (2**24 - 5000)

    def call(_):
        own_connection = [("grpc.use_local_subchannel_pool", 1)]
        with grpc.insecure_channel(server.grpc_address, own_connection) as channel:
            return PlannerStub(channel).Solve.future(request).code()

    with local_server(workers=2) as server, ThreadPoolExecutor(34) as threads:
        codes = set(threads.map(call, range(34)))
        assert codes - {grpc.StatusCode.RESOURCE_EXHAUSTED} == {grpc.StatusCode.OK}
        assert peak_megabytes(server) < SERVER_MEMORY_MB


def test_a_large_body_of_unknown_length_is_read_whole(limitedstop_server):
    body = b" " * 3_000_000 + proto_json.dump(hand_checked_request()).encode()
    chunks = (body[start : start + 70_000] for start in range(0, len(body), 70_000))
    response = httpx.post(
        f"{limitedstop_server.http_url}/v1/plans:solve", content=chunks, timeout=120
    )
    assert response.json()["plan"]["welfareMinutes"] == pytest.approx(80)
