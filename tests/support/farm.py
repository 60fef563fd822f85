"""Corridors and routes through three real replicas, while one is killed and another restarted."""

import queue
import random
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

from limitedstop import Client
from limitedstop.v1.planner_pb2 import DesignRequest, SolveRequest
from limitedstop_service.api.design import design
from limitedstop_service.api.solve import solve
from limitedstop_service.examples import synthetic_request
from limitedstop_service.testing import local_server
from tests.support import cases, days, recommending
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


def routes(count, runs=40):
    """Requests for a recommendation, on synthetic routes of 8 to 30 stops each way. One in four is
    a whole day, of 13 stops."""
    draw, requests = random.Random(2013), []
    for seed in range(count):
        stops = draw.randint(8, 30)
        if seed % 4 < 3:
            requests.append(recommending.trunk(stops, buses=stops + 3, seed=seed, runs=runs))
            continue
        with tempfile.TemporaryDirectory() as folder:
            agency = days.Agency(Path(folder))
            agency.route("7", days.BUSY, days.RIDERS | {"Peak": (50 * stops, 600)})
            requests.append(days.request_of(agency, runs))
    draw.shuffle(requests)  # or round robin would give one of two replicas all the days
    return requests


def answers(client, requests, concurrency):
    """As they come, with the places of their requests. The two kinds are sent side by side."""
    arrived, kinds = (
        queue.SimpleQueue(),
        {SolveRequest: client.solve_many, DesignRequest: client.design_many},
    )

    def send(kind):
        places = [place for place, request in enumerate(requests) if isinstance(request, kind)]
        at_once = max(concurrency * len(places) // len(requests), 3)
        for outcome in kinds[kind]([requests[place] for place in places], concurrency=at_once):
            arrived.put((places[outcome.index], outcome))

    with ThreadPoolExecutor() as threads:
        senders = [threads.submit(send, kind) for kind in kinds]
        while not (all(sender.done() for sender in senders) and arrived.empty()):
            with suppress(queue.Empty):
                yield arrived.get(timeout=0.01)
        [sender.result() for sender in senders]


def _finished(replica):
    return finished_calls(replica, "Solve") + finished_calls(replica, "Design")


def _is_at_work(replica):
    return _finished(replica) and busy_workers(replica)


def study(count, behind_envoy, route_count=0):
    """Checks every answer against one process's, and returns what each replica solved."""
    requests = [*corridors(count), *routes(route_count)]
    count = len(requests)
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
        for outcome in answers(client, requests, concurrency=9):
            outcomes.append(outcome)
            is_due = len(to_harm) > 1 and len(outcomes) >= count * (4 - len(to_harm)) // 5
            if is_due and (victim := next(filter(_is_at_work, to_harm), None)):
                to_harm.remove(victim)
                if len(to_harm) == 2:
                    victim.process.kill()
                else:
                    restarting = threads.submit(restart, victim)
        replicas.append(restarting.result())
        solved = [_finished(replica) for replica in replicas]
    assert sorted(place for place, _ in outcomes) == list(range(count))
    for place, outcome in outcomes:
        assert outcome.error is None, (outcome.error.code, outcome.error)
        alone = (solve if isinstance(requests[place], SolveRequest) else design)(requests[place])
        assert cases.without_times(outcome.response) == cases.without_times(alone)
    return solved
