"""Finding replicas, losing them, and never asking a proxy for this machine."""

import os
import socket
import struct
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

import psutil
import pytest

from limitedstop import Client
from limitedstop_service.examples import hand_checked_request
from limitedstop_service.testing import local_server
from tests.support import cases
from tests.support.servers import busy_workers, endless_request, port_of, wait_for

pytestmark = pytest.mark.slow

FIXTURE_TEST = """
def test_it(limitedstop_client, limitedstop_examples):
    assert limitedstop_client.solve(limitedstop_examples["by_hand"].request).plan.limited_trips
"""


@contextmanager
def name_server(records):
    """Answers every question for an IPv4 address with `records` as they then stand."""

    def answer(listener):
        while not done.is_set():
            with suppress(TimeoutError):
                query, asker = listener.recvfrom(512)
                question = query[12 : query.index(b"\0", 12) + 5]
                found = list(records) if question[-4:-2] == b"\0\1" else []
                head = query[:2] + struct.pack("!5H", 0x8180, 1, len(found), 0, 0)
                record = struct.pack("!HHHIH", 0xC00C, 1, 1, 0, 4)
                body = b"".join(record + socket.inet_aton(address) for address in found)
                listener.sendto(head + question + body, asker)

    done = threading.Event()
    with socket.socket(type=socket.SOCK_DGRAM) as listener, ThreadPoolExecutor() as threads:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(0.05)
        threads.submit(answer, listener)
        try:
            yield f"127.0.0.1:{listener.getsockname()[1]}"
        finally:
            done.set()


def test_a_rolling_update_that_replaces_every_address_fails_no_call():
    records = ["127.0.0.1"]
    with local_server() as old, name_server(records) as authority:
        port = port_of(old.grpc_address)
        with (
            local_server(host="127.0.0.2", grpc_port=port),
            Client(f"dns://{authority}/farm.test.:{port}") as client,
        ):
            assert client.solve(hand_checked_request()).plan.limited_trips == 1
            records[:] = ["127.0.0.2"]
            old.process.terminate()
            old.process.wait(60)
            assert client.solve(hand_checked_request()).plan.limited_trips == 1


def test_a_call_leaves_a_frozen_replica_well_within_a_minute():
    request = endless_request()
    request.options.time_limit.FromSeconds(2)
    with ExitStack() as stack, ThreadPoolExecutor() as threads:
        replicas = [stack.enter_context(local_server()) for _ in range(2)]
        client = stack.enter_context(Client([each.grpc_address for each in replicas]))
        solving = threads.submit(client.solve, request, timeout=55)
        (victim,) = wait_for(lambda: list(filter(busy_workers, replicas)))
        frozen = psutil.Process(victim.process.pid)
        frozen.suspend()
        stack.callback(frozen.resume)
        assert solving.result().plan.limited_trips


@pytest.mark.parametrize("use", ["demo", "mip", "fixture"])
def test_loopback_never_goes_through_a_proxy(use, tmp_path):
    (tmp_path / "test_it.py").write_text(FIXTURE_TEST)
    request = cases.ROOT / "examples/request.json"
    arguments = {
        "demo": ["limitedstop_service", "demo"],
        "mip": ["limitedstop_service", "solve", request, "--method=mip"],
        "fixture": ["pytest", "test_it.py"],
    }
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        proxy = f"http://127.0.0.1:{refusing.getsockname()[1]}"
        environment = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
        command = [sys.executable, "-m", *arguments[use]]
        subprocess.run(command, env=environment | {"https_proxy": proxy}, cwd=tmp_path, check=True)
