import asyncio
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import psutil
import pytest

import limitedstop
from limitedstop import AsyncClient, Client, build_request
from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.examples import hand_checked_request, synthetic_request
from limitedstop_service.testing import local_server
from tests.support.servers import busy_workers, endless_request, metric, wait_for


def test_a_numpy_matrix_is_solved_in_a_few_lines(limitedstop_client):
    matrix = np.array([[0, 0, 100], [0, 0, 4], [0, 0, 0]])
    dwell = np.array([0, 2, 0], np.float32)
    request = build_request(
        matrix=matrix, trips=np.int64(2), period_minutes=20, dwell_minutes=dwell
    )
    assert limitedstop_client.solve(request).plan.skipped_stops == ["2"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "either matrix or flows"),
        ({"flows": []}, "give stops too"),
        ({"matrix": [[0, 1]]}, "must be 1 by 1"),
        ({"matrix": np.zeros((4, 4)), "run_minutes": [1, 2]}, "one number or 3"),
    ],
)
def test_the_builder_names_what_is_wrong(arguments, words):
    with pytest.raises(ValueError, match=words):
        build_request(trips=4, **arguments)


@pytest.mark.slow
def test_a_server_that_is_not_there():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        with (
            Client(address) as client,
            pytest.raises(limitedstop.UnavailableError, match="refused"),
        ):
            client.solve(hand_checked_request())


def test_an_oversized_request_is_the_callers_fault(limitedstop_server):
    request = hand_checked_request()
    request.problem.corridor.name = "x" * (17 << 20)
    with (
        limitedstop_server.client(max_attempts=1) as client,
        pytest.raises(limitedstop.InvalidRequestError),
    ):
        client.solve(request)


def test_the_async_client_has_every_call(limitedstop_server):
    request = hand_checked_request()

    async def calls():
        async with AsyncClient(limitedstop_server.grpc_address) as client:
            plan = (await client.solve(request)).plan
            assert [e async for e in client.solve_stream(request)][-1].result.plan == plan
            assert (
                await client.evaluate(pb.EvaluateRequest(problem=request.problem, plan=plan))
            ).plan == plan
            sweep = pb.SweepRequest(problem=request.problem, parameter=1, values=[2])
            assert [each.result.plan async for each in client.sweep(sweep)] == [plan]
            assert (await client.validate(request)).valid
            with pytest.raises(limitedstop.InvalidRequestError):
                await client.estimate_demand(pb.EstimateDemandRequest())
            many = client.solve_many([request, pb.SolveRequest(), request], concurrency=2)
            return {each.index: each.error and each.error.code async for each in many}

    assert asyncio.run(calls()) == {0: None, 1: "INVALID_ARGUMENT", 2: None}


@pytest.mark.slow
def test_solve_many_waits_out_a_full_queue():
    with local_server(queue_size=0) as server, server.client(max_attempts=1) as client:
        outcomes = list(client.solve_many(synthetic_request(40, seed=n) for n in range(6)))
        assert sorted(o.index for o in outcomes if o.response) == list(range(6))
        assert metric(server, "limitedstop_requests_total", code="RESOURCE_EXHAUSTED") > 0


def test_leaving_solve_many_cancels_its_calls(limitedstop_server, limitedstop_client):
    outcomes = limitedstop_client.solve_many([pb.SolveRequest(), endless_request()], concurrency=1)
    assert next(outcomes).error.code == "INVALID_ARGUMENT"
    outcomes.close()
    wait_for(lambda: busy_workers(limitedstop_server) == 0)


@pytest.mark.slow
def test_streams_move_to_another_replica_without_repeating_events():
    request = endless_request()
    request.options.time_limit.FromSeconds(2)
    sweep = pb.SweepRequest(
        problem=request.problem, options=request.options, parameter=2, values=[9, 0.25, 8]
    )
    with ExitStack() as stack:
        replicas = [stack.enter_context(local_server()) for _ in range(3)]
        client = stack.enter_context(Client([replica.grpc_address for replica in replicas]))

        def losing_a_replica(events, after):
            seen = [next(events) for _ in range(after)]
            (victim,) = [replica for replica in replicas if busy_workers(replica)]
            victim.process.kill()
            replicas.remove(victim)
            return [*seen, *events]

        # Most of its work comes after its first frequency, however slow the machine is.
        steady = synthetic_request(140, seed=1)
        steady.options.time_limit.FromSeconds(300)
        events = losing_a_replica(client.solve_stream(steady), after=2)
        assert [event.HasField("accepted") for event in events].count(True) == 1
        progress = [event.progress for event in events if event.HasField("progress")]
        assert [each.done for each in progress] == list(range(1, 24))
        assert {each.frequency.limited_trips for each in progress} == set(range(1, 24))
        assert events[-1].result.plan.welfare_minutes > 0
        answers = losing_a_replica(client.sweep(sweep), after=1)
        assert [(a.value, a.done, a.total) for a in answers] == [(9, 1, 3), (0.25, 2, 3), (8, 3, 3)]


@pytest.mark.slow
def test_connections_are_renewed_without_failing_a_call():
    request = endless_request()
    request.options.time_limit.FromSeconds(1)
    with (
        local_server(max_connection_age_seconds=0.3) as server,
        server.client(max_attempts=1) as client,
    ):
        peers = set()
        for _ in range(3):
            next(events := client.solve_stream(request))
            port = int(server.grpc_address.rpartition(":")[2])
            peers |= {
                c.laddr
                for c in psutil.Process().net_connections()
                if c.raddr and c.raddr.port == port
            }
            assert list(events)[-1].HasField("result")
        assert len(peers) >= 2


@pytest.mark.slow
def test_calls_that_cross_a_shutdown_fail_as_retryable():
    """gRPC itself answers CANCELLED to calls that it had not yet handed to the server."""

    def call_until_refused(client):
        for _ in range(5000):
            client.validate(hand_checked_request())

    with local_server() as server, server.client(max_attempts=1) as client:
        with ThreadPoolExecutor(24) as threads:
            callers = [threads.submit(call_until_refused, client) for _ in range(24)]
            wait_for(lambda: metric(server, "limitedstop_requests_total") > 100)
            server.process.terminate()
        assert {type(caller.exception()) for caller in callers} == {limitedstop.UnavailableError}
