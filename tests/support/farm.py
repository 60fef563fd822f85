"""Corridors through three real replicas, while one is killed and another restarted."""

import random
import socket
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import yaml

from limitedstop import Client, UnavailableError
from limitedstop_service.api.solve import solve
from limitedstop_service.examples import hand_checked_request, synthetic_request
from limitedstop_service.testing import local_server
from tests.support import cases
from tests.support.servers import busy_workers, wait_for


def corridors(count):
    draw = random.Random(2013)
    sizes = [15, 104, *(draw.randint(15, 104) for _ in range(count - 2))]
    return [
        synthetic_request(
            stops,
            seed=seed,
            trips=draw.randint(8, 30),
            fullness=draw.uniform(0.3, 0.9),
            dwell_spread=draw.choice([0, 0.4]),
        )
        for seed, stops in enumerate(sizes)
    ]


def port_of(address):
    return int(address.rpartition(":")[2])


@contextmanager
def envoy(addresses):
    """The deployment's own configuration, with loopback addresses put in."""
    config = yaml.safe_load((cases.ROOT / "deploy/components/envoy/envoy.yaml").read_text())
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]

    def at(port):
        return {"socket_address": {"address": "127.0.0.1", "port_value": port}}

    (listener,), (cluster,) = config["static_resources"].values()
    listener["address"], cluster["type"] = at(port), "STATIC"
    endpoints = [{"endpoint": {"address": at(port_of(address))}} for address in addresses]
    cluster["load_assignment"]["endpoints"] = [{"lb_endpoints": endpoints}]
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
        yaml.safe_dump(config, file)
        file.flush()
        flags = ["-c", file.name, "--concurrency", "1", "--disable-hot-restart", "-l", "error"]
        with subprocess.Popen([Path(sys.executable).with_name("envoy"), *flags]) as process:
            try:
                yield f"127.0.0.1:{port}"
            finally:
                process.terminate()


def _answers(client):
    try:
        return client.validate(hand_checked_request()).valid
    except UnavailableError:
        return False


def _count(replica, method):
    return sum(e.get("method") == method and e["code"] == "OK" for e in replica.logs())


def _is_at_work(replica):
    return _count(replica, "Solve") and busy_workers(replica)


def study(count, behind_envoy):
    """Checks every answer against one process's, and returns what each replica solved."""
    requests = corridors(count)
    with ExitStack() as stack, ThreadPoolExecutor() as threads:
        replicas = [stack.enter_context(local_server()) for _ in range(3)]
        target = [replica.grpc_address for replica in replicas]
        target = stack.enter_context(envoy(target)) if behind_envoy else target
        client = stack.enter_context(Client(target))
        wait_for(lambda: _answers(client) and all(_count(r, "Validate") for r in replicas))

        def restart(replica):
            replica.process.terminate()
            assert replica.process.wait(60) == 0
            return stack.enter_context(local_server(grpc_port=port_of(replica.grpc_address)))

        outcomes, to_harm, restarting = [], list(replicas), None
        for outcome in client.solve_many(requests, concurrency=9):
            outcomes.append(outcome)
            is_due = len(to_harm) > 1 and len(outcomes) >= count * (4 - len(to_harm)) // 5
            if is_due and (victim := next(filter(_is_at_work, to_harm), None)):
                to_harm.remove(victim)
                if len(to_harm) == 2:
                    victim.process.kill()
                else:
                    restarting = threads.submit(restart, victim)
        replicas.append(restarting.result())
        solved = [_count(replica, "Solve") for replica in replicas]
    assert sorted(outcome.index for outcome in outcomes) == list(range(count))
    for outcome in outcomes:
        assert outcome.error is None, (outcome.error.code, outcome.error)
        alone = solve(requests[outcome.index])
        assert cases.without_times(outcome.response) == cases.without_times(alone)
    return solved
