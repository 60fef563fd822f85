"""The server's figures: `.venv/bin/python -m tests.benchmarks.service`."""

import statistics
import time
from itertools import cycle

import grpc
import httpx
import numpy as np
import psutil
from grpc_health.v1 import health_pb2, health_pb2_grpc

from limitedstop import Client
from limitedstop_service.api import proto_json
from limitedstop_service.api.solve import solve
from limitedstop_service.api.warm_up import warm_up
from limitedstop_service.examples import hand_checked_request
from limitedstop_service.testing import local_server
from tests.benchmarks.measure import median_seconds, run_parts, table
from tests.support import cases, farm
from tests.support.servers import endless_request, stuck_request, workers_of


def milliseconds(work, repeats):
    return 1000 * median_seconds(work, repeats)


def wire():
    request = cases.own("like_route_a_35")
    body = proto_json.dump(request)
    with local_server() as server, server.client() as client, httpx.Client() as http:
        ways = {
            "In process": lambda: solve(request),
            "gRPC `Solve`": lambda: client.solve(request),
            "gRPC `SolveStream`": lambda: list(client.solve_stream(request)),
            "REST": lambda: http.post(
                f"{server.http_url}/v1/plans:solve", content=body
            ).raise_for_status(),
        }
        rounds = [{way: milliseconds(work, 10) for way, work in ways.items()} for _ in range(15)]
    times = {way: statistics.median(each[way] for each in rounds) for way in ways}
    rows = ([way, f"{ms:.1f}", f"{ms - times['In process']:+.1f}"] for way, ms in times.items())
    table(["35 stops", "Milliseconds", "Over in process"], rows)


def under_load():
    rows = []
    with local_server() as server, server.client() as client:
        for name, make in (("the exact search", endless_request), ("CBC", stuck_request)):
            times = []
            for _ in range(10):
                next(events := client.solve_stream(make()))
                time.sleep(2)
                started = time.perf_counter()
                events.close()
                client.solve(hand_checked_request())
                times.append(1000 * (time.perf_counter() - started))
            rows.append([f"From cancelling {name} to the next answer", times])
    with local_server(workers=2) as server, server.client() as client, httpx.Client() as http:
        streams = [client.solve_stream(make()) for make in (endless_request, stuck_request)]
        [next(stream) for stream in streams]
        with grpc.insecure_channel(server.grpc_address) as channel:
            check = health_pb2_grpc.HealthStub(channel).Check
            probes = {
                "gRPC health": lambda: check(health_pb2.HealthCheckRequest()),
                "`/readyz`": lambda: http.get(f"{server.http_url}/readyz"),
            }
            rows += [
                [f"{name}, all workers busy", [milliseconds(probe, 1) for _ in range(1000)]]
                for name, probe in probes.items()
            ]
        [stream.close() for stream in streams]
    table(
        ["Milliseconds", "Tries", "Median", "99th percentile", "Slowest"],
        (
            [name, len(ms), *(f"{each:.1f}" for each in np.percentile(ms, (50, 99, 100)))]
            for name, ms in rows
        ),
    )


def memory():
    """Every 50th request is a route's."""
    request, routes = cases.own("like_route_a_35"), cycle(farm.routes(8))

    def rows(server, client):
        for count in range(1, 5501):
            if count % 50 == 0:
                client.design(next(routes))
            elif count % 2:
                list(client.solve_stream(request))
            else:
                client.solve(request)
            if count % 1000 == 500:
                worker = max(each.memory_info().rss for each in workers_of(server))
                own = psutil.Process(server.process.pid).memory_info().rss
                yield f"{count:,}", f"{own / 2**20:.1f}", f"{worker / 2**20:.1f}"

    with local_server() as server, server.client() as client:
        table(["Requests", "Server MB", "Worker MB"], rows(server, client))


def scaling():
    corridors = farm.corridors(178)
    studies = {
        "Corridors": corridors,
        "Corridors, four times": 4 * corridors,
        "Routes": farm.routes(40),
    }

    def seconds(addresses, requests):
        with Client(addresses) as client:
            started = time.perf_counter()
            outcomes = farm.answers(client, requests, concurrency=30 * len(addresses))
            assert all(each.response for _, each in outcomes)
            return time.perf_counter() - started

    def row(addresses, name, requests):
        runs = [(seconds(addresses[:1], requests), seconds(addresses, requests)) for _ in range(3)]
        one, two = map(statistics.median, zip(*runs, strict=True))
        count = len(requests)
        return name, count, f"{count / one:.1f}", f"{count / two:.1f}", f"{one / two:.2f}"

    with local_server() as first, local_server() as second:
        addresses = [first.grpc_address, second.grpc_address]
        table(
            ["Study", "Requests", "A second, one replica", "A second, two replicas", "Ratio"],
            (row(addresses, name, requests) for name, requests in studies.items()),
        )


def study():
    rows = (
        [name, 178 + 24, farm.study(178, envoy, route_count=24)]
        for name, envoy in (("The client", False), ("Envoy", True))
    )
    table(
        [
            "Balanced by",
            "Answers equal to one process's",
            "Solved by each replica, the restarted one last",
        ],
        rows,
    )


if __name__ == "__main__":
    warm_up()
    parts = {"wire": wire, "load": under_load, "memory": memory, "scaling": scaling, "study": study}
    run_parts(parts, __doc__)
