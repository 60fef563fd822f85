"""The in-process planner stands in for the client."""

import inspect
import subprocess
import sys
import threading

import pytest

import limitedstop
from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1.result_pb2 import LIMIT_TIME, METHOD_MIP
from limitedstop_service.examples import hand_checked_request
from limitedstop_service.planner import Planner
from tests.support import cases
from tests.support.servers import assert_best_so_far, endless_request


@pytest.fixture
def planner():
    with Planner() as opened:
        yield opened


def test_it_has_every_method_of_the_client():
    for name, method in inspect.getmembers(limitedstop.Client, inspect.isfunction):
        if not name.startswith("_"):
            assert inspect.signature(getattr(Planner, name)) == inspect.signature(method)


def test_it_gives_the_servers_answers(planner, limitedstop_client):
    request = cases.own("like_route_a_35")
    plan = {"limited_trips": 3, "skipped_stops": ["s5"]}
    sweep = pb.SweepRequest(problem=request.problem, parameter=1, values=[0.3, 0.6])

    def answers(engine):
        return [
            cases.without_times(engine.solve(request)),
            [event.WhichOneof("event") for event in engine.solve_stream(request)],
            [cases.without_times(each.result) for each in engine.sweep(sweep)],
            engine.evaluate(pb.EvaluateRequest(problem=request.problem, plan=plan)),
            engine.validate(request),
        ]

    assert answers(planner) == answers(limitedstop_client)


def test_it_raises_the_clients_errors(planner):
    request = hand_checked_request()
    request.problem.corridor.bus_capacity = 1
    with pytest.raises(limitedstop.FailedPreconditionError, match="overloaded"):
        list(planner.solve_stream(request))
    (outcome,) = planner.solve_many([pb.SolveRequest()])
    assert isinstance(outcome.error, limitedstop.InvalidRequestError)
    assert outcome.error.violations[0].field == "problem.corridor.stops"


@pytest.mark.slow
def test_a_timeout_gives_the_best_so_far_and_closing_a_stream_ends_its_solve(planner):
    assert_best_so_far(planner.solve(endless_request(), timeout=2), LIMIT_TIME)
    before = set(threading.enumerate())
    events = planner.solve_stream(endless_request())
    assert next(events).HasField("accepted")
    events.close()
    assert set(threading.enumerate()) <= before


@pytest.mark.slow
def test_the_mip_runs_too(planner):
    request = hand_checked_request()
    request.options.method = METHOD_MIP
    assert planner.solve(request).plan.welfare_minutes == pytest.approx(80)


@pytest.mark.slow
def test_threads_can_make_their_first_calls_together():
    program = """
from concurrent.futures import ThreadPoolExecutor
from limitedstop_service.examples import hand_checked_request
from limitedstop_service.planner import Planner
with ThreadPoolExecutor(8) as threads:
    answers = threads.map(Planner().solve, [hand_checked_request()] * 8)
    assert [round(answer.plan.welfare_minutes) for answer in answers] == [80] * 8
"""
    subprocess.run([sys.executable, "-c", program], check=True)
