"""Starting and stopping, on real processes."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import psutil
import pytest

import limitedstop
from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1 import result_pb2 as result
from limitedstop_service.api import proto_json
from limitedstop_service.examples import hand_checked_request
from limitedstop_service.testing import local_server
from tests.support import cases
from tests.support.servers import (
    assert_best_so_far,
    busy_workers,
    endless_request,
    is_gone,
    metric,
    occupy,
    solving_worker,
    stuck_request,
    wait_for,
)

# A worker's start is cancelled while its thread has yet to speak to the fork server.
CANCELLED_START = """
import asyncio
from limitedstop_service.server.workers import worker

async def main():
    await worker.prepare(())
    first, _ = await worker.Worker.start()
    with worker._STARTING:
        second = asyncio.create_task(worker.Worker.start())
        await asyncio.sleep(0.2)
        second.cancel()
        await asyncio.sleep(0.2)
    await asyncio.wait([second])
    await asyncio.sleep(0.5)
    first.kill("shutdown")

asyncio.run(main())
"""


def assert_only_json_in_log(server, family):
    wait_for(lambda: all(map(is_gone, family)))
    assert all(json.loads(line) for line in server.log_file.read_text().splitlines())


@pytest.mark.slow
def test_a_cancelled_start_leaves_no_traceback():
    run = subprocess.run([sys.executable, "-c", CANCELLED_START], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")


def slow_sweep(values):
    request = endless_request()
    request.options.time_limit.FromMilliseconds(700)
    return pb.SweepRequest(
        problem=request.problem, options=request.options, parameter=1, values=[0.5] * values
    )


@pytest.mark.slow
def test_sigterm_moves_the_rest_of_a_sweep_to_another_replica():
    with ExitStack() as stack:
        replicas = [stack.enter_context(local_server(shutdown_grace_seconds=2)) for _ in range(2)]
        client = stack.enter_context(limitedstop.Client([each.grpc_address for each in replicas]))
        answers = client.sweep(slow_sweep(6))
        first = next(answers)
        next(filter(busy_workers, replicas)).process.terminate()
        answers = [first, *answers]
    assert [(each.done, each.total) for each in answers] == [(n, 6) for n in range(1, 7)]
    for each in answers:
        assert_best_so_far(each.result, result.LIMIT_TIME)


@pytest.mark.slow
def test_sigterm_with_no_other_replica_fails_a_sweep_rather_than_fill_it():
    answers = []
    with local_server(shutdown_grace_seconds=2) as server, server.client() as client:
        stream = client.sweep(slow_sweep(30))
        answers.append(next(stream))
        server.process.terminate()
        with pytest.raises(limitedstop.UnavailableError):
            answers.extend(stream)
    assert all(each.result.plan.limited_trips for each in answers)
    assert [each.done for each in answers] == list(range(1, len(answers) + 1))


@pytest.mark.slow
def test_sigterm_refuses_a_queued_solve_as_retryable():
    with (
        local_server(heartbeat_seconds=0.2) as server,
        server.client(max_attempts=1) as client,
        ThreadPoolExecutor() as threads,
    ):
        running = occupy(client, endless_request())
        queued = threads.submit(client.solve, hand_checked_request())
        wait_for(lambda: metric(server, "limitedstop_queue_depth", pool="solve") == 1)
        server.process.terminate()
        assert isinstance(queued.exception(), limitedstop.UnavailableError)
        assert queued.exception().retry_delay
        assert_best_so_far(list(running)[-1].result, result.LIMIT_INTERRUPTED)


@pytest.mark.slow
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
        family = psutil.Process(server.process.pid).children(recursive=True)
        server.process.send_signal(signal.SIGTERM)
        wait_for(lambda: httpx.get(f"{server.http_url}/readyz").status_code == 503)
        assert_best_so_far(over_grpc.result(), result.LIMIT_INTERRUPTED)
        answer = proto_json.parse(over_rest.result().text, pb.SolveResponse())
        assert_best_so_far(answer, result.LIMIT_INTERRUPTED)
        assert server.process.wait(60) == 0
        assert_only_json_in_log(server, family)


@pytest.mark.slow
def test_workers_die_with_the_server():
    with local_server(heartbeat_seconds=0.2) as server, server.client(max_attempts=1) as client:
        running = occupy(client, stuck_request())
        family = psutil.Process(server.process.pid).children(recursive=True)
        server.process.kill()
        wait_for(lambda: all(map(is_gone, family)))
        with pytest.raises(limitedstop.UnavailableError):
            list(running)


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize("command", ["serve", "solve"])
def test_no_compiler_outlives_the_process_that_started_it(tmp_path, command, number):
    arguments = {
        "serve": ["--grpc-port=0", "--http-port=0"],
        "solve": [str(cases.ROOT / "examples/request.json")],
    }[command]
    # Two cores, whatever the machine has, so that there is a helper.
    (tmp_path / "sitecustomize.py").write_text("import os; os.sched_getaffinity = lambda _: {0, 1}")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(tmp_path)}
    program = [sys.executable, "-m", "limitedstop_service", command, *arguments]
    with psutil.Popen(program, env=environment, stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(lambda: any("--alone" in p.cmdline() for p in process.children(True)))
            family = process.children(recursive=True)
        finally:
            process.send_signal(number)
    wait_for(lambda: all(map(is_gone, family)), seconds=300)
    assert list(tmp_path.glob("*/compiled-*")) == []  # so none of them went on to its end


@pytest.mark.slow
def test_a_rest_call_that_outlasts_the_grace_gets_a_status_to_retry():
    with local_server(shutdown_grace_seconds=1) as server, ThreadPoolExecutor() as threads:
        body, url = proto_json.dump(endless_request()), f"{server.http_url}/v1/plans:solve"
        call = threads.submit(httpx.post, url, content=body, timeout=120)
        solving_worker(server).suspend()
        server.process.terminate()
        assert (call.result().status_code, call.result().json()["code"]) == (503, 14)
        assert server.process.wait(60) == 0


@pytest.mark.series(quick=1)
@pytest.mark.parametrize("front", ["grpc", "http"])
def test_a_port_in_use_is_named(limitedstop_server, front):
    server = limitedstop_server
    port = (server.grpc_address if front == "grpc" else server.http_url).rpartition(":")[2]
    flags = ["--grpc-port=0", "--http-port=0", f"--{front}-port={port}"]
    command = [sys.executable, "-m", "limitedstop_service", "serve", *flags]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert run.returncode == 2
    assert f"cannot listen on 127.0.0.1:{port}" in run.stderr
    assert "Traceback" not in run.stderr
