"""Corridors through three real replicas, while one is killed and another restarted."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from limitedstop import Client
from limitedstop_service.api.solve import solve
from limitedstop_service.examples import synthetic_request
from limitedstop_service.testing import local_server
from tests.support import cases
from tests.support.envoy import envoy
from tests.support.servers import (
    busy_workers,
    finished_calls,
    port_of,
    wait_until_reached,
)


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


def _is_at_work(replica):
    return finished_calls(replica, "Solve") and busy_workers(replica)


def study(count, behind_envoy):
    """Checks every answer against one process's, and returns what each replica solved."""
    requests = corridors(count)
    with ExitStack() as stack, ThreadPoolExecutor() as threads:
        replicas = [stack.enter_context(local_server()) for _ in range(3)]
        target = [replica.grpc_address for replica in replicas]
        target = stack.enter_context(envoy(target)) if behind_envoy else target
        client = stack.enter_context(Client(target))
        wait_until_reached(client, replicas)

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
        solved = [finished_calls(replica, "Solve") for replica in replicas]
    assert sorted(outcome.index for outcome in outcomes) == list(range(count))
    for outcome in outcomes:
        assert outcome.error is None, (outcome.error.code, outcome.error)
        alone = solve(requests[outcome.index])
        assert cases.without_times(outcome.response) == cases.without_times(alone)
    return solved
