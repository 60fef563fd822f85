"""Each fault, on real processes."""

import json
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import grpc
import httpx
import psutil
import pytest

import limitedstop
from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1 import result_pb2 as result
from limitedstop.v1.planner_pb2_grpc import PlannerStub
from limitedstop_service.api import proto_json
from limitedstop_service.examples import hand_checked_request, synthetic_request
from limitedstop_service.testing import local_server
from tests.support.servers import (
    busy_workers,
    endless_request,
    is_gone,
    metric,
    solving_worker,
    stuck_request,
    wait_for,
    workers_of,
)

LONG = pytest.mark.parametrize("make", [endless_request, stuck_request])


@pytest.fixture(scope="module")
def server():
    with local_server(queue_size=1, heartbeat_seconds=0.2) as running:
        yield running


@pytest.fixture
def client(server):
    with server.client(max_attempts=1) as connected:
        yield connected
        wait_for(lambda: busy_workers(server) == 0)
        assert connected.solve(hand_checked_request()).plan.limited_trips == 1


def occupy(client, request):
    """A stream whose solve is well under way."""
    events = client.solve_stream(request)
    next(event for event in events if event.HasField("heartbeat"))
    return events


def assert_best_so_far(answer, limit):
    assert (answer.status, answer.limit) == (result.STATUS_FEASIBLE, limit)
    assert answer.bound_minutes > answer.plan.welfare_minutes > 0
    assert answer.plan.links


@LONG
def test_a_deadline_gives_the_best_plan_so_far(client, make):
    assert_best_so_far(client.solve(make(), timeout=4), result.LIMIT_TIME)


def test_cbc_is_killed_when_it_overruns_the_time_limit_and_a_sweep_goes_on(server, client):
    request, before = (
        stuck_request(),
        metric(server, "limitedstop_worker_restarts_total", reason="overrun"),
    )
    request.options.time_limit.FromSeconds(3)
    sweep = pb.SweepRequest(
        problem=request.problem, options=request.options, parameter=1, values=[0.5, 0.6]
    )
    with ThreadPoolExecutor() as threads:
        answering = threads.submit(list, client.sweep(sweep))
        # CBC overruns only now and then; a suspended worker does every time.
        solving_worker(server).suspend()
        answers = answering.result()
    assert [(each.value, each.done, each.total) for each in answers] == [(0.5, 1, 2), (0.6, 2, 2)]
    for each in answers:
        assert_best_so_far(each.result, result.LIMIT_TIME)
    wait_for(lambda: metric(server, "limitedstop_worker_restarts_total", reason="overrun") > before)


def test_a_deadline_that_passes_in_the_queue_still_gives_a_plan_and_a_bound(client):
    running = occupy(client, endless_request())
    answer = client.solve(hand_checked_request(), timeout=3)
    assert (answer.status, answer.limit) == (result.STATUS_FEASIBLE, result.LIMIT_TIME)
    assert answer.bound_minutes >= 80
    assert client.validate(hand_checked_request()).valid  # never waits for a solver
    running.close()


@LONG
def test_a_cancel_frees_the_worker(server, client, make):
    running = occupy(client, make())
    assert busy_workers(server) == 1
    running.close()
    wait_for(lambda: busy_workers(server) == 0)


@pytest.mark.parametrize("route", ["solve", "solveStream"])
def test_a_disconnect_frees_the_worker(server, client, route):
    body = proto_json.dump(endless_request()).encode()
    head = f"POST /v1/plans:{route} HTTP/1.1\r\nHost: x\r\nContent-Length: {len(body)}\r\n\r\n"
    with socket.create_connection(("127.0.0.1", httpx.URL(server.http_url).port)) as connection:
        connection.sendall(head.encode() + body)
        wait_for(lambda: busy_workers(server) == 1)
    wait_for(lambda: busy_workers(server) == 0)


def test_a_reader_that_stalls_holds_no_worker(server, client):
    request = synthetic_request(60, seed=1)
    request.options.include_pair_shares = True
    sweep = pb.SweepRequest(
        problem=request.problem, options=request.options, parameter=1, values=[0.3] * 30
    )
    small_window = [("grpc.http2.bdp_probe", 0), ("grpc.http2.lookahead_bytes", 1024)]
    with grpc.insecure_channel(server.grpc_address, small_window) as channel:
        stalled = PlannerStub(channel).Sweep(sweep)
        next(stalled)
        wait_for(lambda: busy_workers(server) == 0)
        assert len(list(stalled)) == 29


def test_a_killed_worker_fails_only_its_own_request(server, client):
    running = occupy(client, endless_request())
    with ThreadPoolExecutor() as threads:
        queued = threads.submit(client.solve, hand_checked_request())
        wait_for(lambda: metric(server, "limitedstop_queue_depth", pool="solve") == 1)
        solving_worker(server).kill()
        with pytest.raises(limitedstop.UnavailableError, match="worker died"):
            list(running)
        assert queued.result().plan.limited_trips == 1
    assert metric(server, "limitedstop_worker_restarts_total", reason="crash") == 1


def test_a_full_queue_refuses_with_a_delay(server, client):
    running = occupy(client, endless_request())
    with ThreadPoolExecutor() as threads:
        queued = threads.submit(client.solve, hand_checked_request())
        wait_for(lambda: metric(server, "limitedstop_queue_depth", pool="solve") == 1)
        with pytest.raises(limitedstop.ServerBusyError) as refusal:
            client.solve(hand_checked_request())
        assert refusal.value.retry_delay == 1
        assert refusal.value.request_id
        response = httpx.post(f"{server.http_url}/v1/plans:solve", json={})
        assert (response.status_code, response.headers["retry-after"]) == (429, "1")
        running.close()
        assert queued.result().plan.limited_trips == 1


def test_a_worker_over_its_memory_cap_is_replaced():
    with local_server(worker_memory_mb=260) as small, small.client(max_attempts=1) as client:
        with pytest.raises(limitedstop.UnavailableError, match="260 MB"):
            client.solve(synthetic_request(400, seed=1))
        assert client.solve(hand_checked_request()).plan.limited_trips == 1
        assert metric(small, "limitedstop_worker_restarts_total", reason="memory") == 1


def test_sigterm_in_mid_solve_answers_both_fronts_and_exits_0():
    settings = {"workers": 2, "shutdown_delay_seconds": 2, "shutdown_grace_seconds": 6}
    with (
        local_server(**settings) as server,
        server.client() as client,
        ThreadPoolExecutor() as threads,
    ):
        body, url = proto_json.dump(endless_request()), f"{server.http_url}/v1/plans:solve"
        over_rest = threads.submit(httpx.post, url, content=body, timeout=120)
        over_grpc = threads.submit(client.solve, stuck_request())
        wait_for(lambda: busy_workers(server) == 2)
        workers = workers_of(server)
        server.process.send_signal(signal.SIGTERM)
        wait_for(lambda: httpx.get(f"{server.http_url}/readyz").status_code == 503)
        assert_best_so_far(over_grpc.result(), result.LIMIT_INTERRUPTED)
        answer = proto_json.parse(over_rest.result().text, pb.SolveResponse())
        assert_best_so_far(answer, result.LIMIT_INTERRUPTED)
        assert server.process.wait(60) == 0
        wait_for(lambda: all(map(is_gone, workers)))
        assert all(json.loads(line) for line in server.log_file.read_text().splitlines())


def test_workers_die_with_the_server():
    with local_server() as server, server.client(max_attempts=1) as client:
        running = occupy(client, stuck_request())
        family = psutil.Process(server.process.pid).children(recursive=True)
        server.process.kill()
        wait_for(lambda: all(map(is_gone, family)))
        with pytest.raises(limitedstop.UnavailableError):
            list(running)


@pytest.mark.parametrize("front", ["grpc", "http"])
def test_a_port_in_use_is_named(server, front):
    port = (server.grpc_address if front == "grpc" else server.http_url).rpartition(":")[2]
    flags = ["--grpc-port=0", "--http-port=0", f"--{front}-port={port}"]
    command = [sys.executable, "-m", "limitedstop_service", "serve", *flags]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert run.returncode == 2
    assert f"cannot listen on 127.0.0.1:{port}" in run.stderr
    assert "Traceback" not in run.stderr
