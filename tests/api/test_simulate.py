import asyncio

import pytest

import limitedstop
from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1.result_pb2 import LIMIT_TIME
from limitedstop_service.api.errors import InvalidRequestError
from limitedstop_service.api.simulate import simulate
from limitedstop_service.examples import synthetic_request
from tests.support.servers import busy_workers, wait_for


def request(**conditions):
    problem = synthetic_request(30, seed=7).problem
    plan = {"limited_trips": 12, "skipped_stops": ["s4", "s11"]}
    return pb.SimulateRequest(problem=problem, plan=plan, conditions=conditions)


def test_one_request_gives_one_answer_in_every_process(limitedstop_client):
    answer = simulate(request())
    assert limitedstop_client.simulate(request()) == answer
    assert answer.gain_low_minutes < answer.gain_minutes < answer.gain_high_minutes
    local, limited = answer.planned.lines
    assert local.rider_share + limited.rider_share == pytest.approx(1)
    assert limited.run_minutes == pytest.approx(limited.stop_minutes[-1])
    assert limited.riders_per_bus_hour == pytest.approx(
        60 * limited.riders_per_trip / limited.run_minutes
    )


@pytest.mark.parametrize(
    ("conditions", "words"),
    [
        ({"runs": 1}, "conditions.runs: must be from 2"),
        ({"runs": 90_000}, "runs is the most"),
        ({"hold_stops": ["x"]}, r"hold_stops\[0\]"),
        ({"run_time_variation": -1}, "run_time_variation"),
    ],
)
def test_bad_conditions_are_named(conditions, words):
    with pytest.raises(InvalidRequestError, match=words):
        simulate(request(**conditions))


@pytest.mark.slow
def test_a_deadline_gives_the_runs_so_far_and_a_cancel_frees_the_worker(
    limitedstop_server, limitedstop_client
):
    long = request(runs=30_000)
    answer = limitedstop_client.simulate(long, timeout=2)
    assert (answer.limit, 2 <= answer.runs < 30_000) == (LIMIT_TIME, True)

    async def cancelled():
        async with limitedstop.AsyncClient(limitedstop_server.grpc_address) as client:
            call = asyncio.create_task(client.simulate(long, request_id="cancelled"))
            await asyncio.to_thread(wait_for, lambda: busy_workers(limitedstop_server))
            call.cancel()

    asyncio.run(cancelled())
    wait_for(lambda: busy_workers(limitedstop_server) == 0)
    codes = [e["code"] for e in limitedstop_server.logs() if e.get("request_id") == "cancelled"]
    assert codes == ["CANCELLED"]
