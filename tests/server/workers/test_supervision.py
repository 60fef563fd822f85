"""Each fault, on real processes."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import grpc
import httpx
import pytest

import limitedstop
from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1 import result_pb2 as result
from limitedstop.v1.planner_pb2_grpc import PlannerStub
from limitedstop_service.api import proto_json
from limitedstop_service.examples import hand_checked_request, synthetic_request
from limitedstop_service.testing import local_server
from tests.support.envoy import envoy
from tests.support.servers import (
    assert_best_so_far,
    busy_workers,
    endless_request,
    metric,
    occupy,
    port_of,
    solving_worker,
    stuck_request,
    wait_for,
    wait_until_reached,
    workers_lost,
)

SMALL_WINDOW = [("grpc.http2.bdp_probe", 0), ("grpc.http2.lookahead_bytes", 1024)]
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


@pytest.mark.slow
@LONG
def test_a_deadline_gives_the_best_plan_so_far(client, make):
    assert_best_so_far(client.solve(make(), timeout=4), result.LIMIT_TIME)


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_deadline_that_passes_in_the_queue_still_gives_a_plan_and_a_bound(client):
    running = occupy(client, endless_request())
    answer = client.solve(hand_checked_request(), timeout=3)
    assert (answer.status, answer.limit) == (result.STATUS_FEASIBLE, result.LIMIT_TIME)
    assert answer.bound_minutes >= 80
    assert "NOTHING_FOUND_IN_TIME" in {warning.code for warning in answer.warnings}
    assert client.validate(hand_checked_request()).valid  # never waits for a solver
    running.close()


@pytest.mark.slow
@LONG
def test_a_cancel_frees_the_worker(server, client, make):
    running = occupy(client, make())
    assert busy_workers(server) == 1
    running.close()
    wait_for(lambda: busy_workers(server) == 0)


@pytest.mark.slow
@pytest.mark.parametrize("route", ["solve", "solveStream"])
def test_a_disconnect_frees_the_worker(server, client, route):
    body = proto_json.dump(endless_request()).encode()
    head = f"POST /v1/plans:{route} HTTP/1.1\r\nHost: x\r\nContent-Length: {len(body)}\r\n\r\n"
    with socket.create_connection(("127.0.0.1", httpx.URL(server.http_url).port)) as connection:
        connection.sendall(head.encode() + body)
        wait_for(lambda: busy_workers(server) == 1)
    wait_for(lambda: busy_workers(server) == 0)


@pytest.mark.slow
def test_a_reader_that_stalls_holds_no_worker(server, client):
    request = synthetic_request(60, seed=1)
    request.options.include_pair_shares = True
    sweep = pb.SweepRequest(
        problem=request.problem, options=request.options, parameter=1, values=[0.3] * 30
    )
    with grpc.insecure_channel(server.grpc_address, SMALL_WINDOW) as channel:
        stalled = PlannerStub(channel).Sweep(sweep)
        next(stalled)
        wait_for(lambda: busy_workers(server) == 0)
        assert len(list(stalled)) == 29


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize("call", ["solve", "solve_many", "solve_stream"])
def test_a_request_over_the_memory_cap_costs_one_worker(call):
    with local_server(worker_memory_mb=260) as small, small.client() as client:
        error = failure_of(client, call, synthetic_request(400, seed=1))
        assert isinstance(error, limitedstop.UnavailableError)
        assert "260 MB" in str(error)
        assert client.solve(hand_checked_request()).plan.limited_trips == 1
        assert metric(small, "limitedstop_worker_restarts_total", reason="memory") == 1


def failure_of(client, call, request):
    if call == "solve_many":
        return next(client.solve_many([request])).error
    with pytest.raises(limitedstop.LimitedStopError) as failure:
        list(client.solve_stream(request)) if call == "solve_stream" else client.solve(request)
    return failure.value


@pytest.mark.slow
@pytest.mark.parametrize("call", ["solve_many", "solve_stream", "behind Envoy"])
def test_a_request_that_kills_each_worker_is_tried_only_max_attempts_times(call):
    with ExitStack() as stack, ThreadPoolExecutor() as threads:
        server = stack.enter_context(local_server())
        target = server.grpc_address
        if call == "behind Envoy":
            target, call = stack.enter_context(envoy([target])), "solve_many"
        client = stack.enter_context(limitedstop.Client(target, max_attempts=3))
        wait_until_reached(client, [server])
        failing = threads.submit(failure_of, client, call, endless_request())
        for lost in (1, 2, 3):
            solving_worker(server).kill()
            wait_for(lambda lost=lost: workers_lost(server) == lost)
        assert failing.result(30).reason == "WORKER_DIED"


@pytest.mark.slow
def test_the_mips_size_limit_follows_the_memory_cap(limitedstop_client):
    request = synthetic_request(40, seed=1)
    request.options.method = "METHOD_MIP"
    request.options.mip.disable_safe_reduction = True
    assert limitedstop_client.validate(request).valid
    with local_server(worker_memory_mb=512) as small, small.client() as client:
        assert [error.code for error in client.validate(request).errors] == ["MIP_TOO_LARGE"]
        with pytest.raises(limitedstop.FailedPreconditionError, match="512 MB"):
            client.solve(request)
        assert workers_lost(small) == 0


@pytest.mark.slow
def test_an_unread_sweep_waits_for_its_reader_and_keeps_its_place():
    request = synthetic_request(120, seed=1)
    request.options.include_pair_shares = request.options.best_only = True
    sweep = pb.SweepRequest(
        problem=request.problem, options=request.options, parameter=1, values=[0.01] * 40
    )
    with (
        local_server(queue_size=0) as server,
        server.client(max_attempts=1) as client,
        grpc.insecure_channel(server.grpc_address, SMALL_WINDOW) as channel,
    ):
        stalled = PlannerStub(channel).Sweep(sweep)
        next(stalled)
        wait_for(lambda: busy_workers(server) == 0)
        with pytest.raises(limitedstop.ServerBusyError):
            client.solve(hand_checked_request())
        # A sweep that had gone on would have all its answers by now, and need no worker again.
        leases = metric(server, "limitedstop_queue_wait_seconds_count", pool="solve")
        assert [each.done for each in stalled] == list(range(2, 41))
        assert metric(server, "limitedstop_queue_wait_seconds_count", pool="solve") > leases


@pytest.mark.slow
def test_a_full_server_refuses_before_it_reads_the_body(server, client):
    running = occupy(client, endless_request())
    head = b"POST /v1/plans:solve HTTP/1.1\r\nHost: x\r\nContent-Length: 5000000\r\n\r\n"
    with ThreadPoolExecutor() as threads:
        threads.submit(client.solve, hand_checked_request())
        wait_for(lambda: metric(server, "limitedstop_queue_depth", pool="solve") == 1)
        try:
            with socket.create_connection(("127.0.0.1", port_of(server.http_url)), 30) as post:
                post.sendall(head)
                assert post.recv(100).startswith(b"HTTP/1.1 429")
        finally:
            running.close()
