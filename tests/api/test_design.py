"""`Design` and its kin as callers meet them: errors, limits, streams and batches."""

import asyncio

import pytest

from limitedstop import AsyncClient, InvalidRequestError
from limitedstop.retrying import ResumableDesign
from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1 import result_pb2
from limitedstop_service.api.control import Control
from limitedstop_service.api.design import design
from limitedstop_service.planner import Planner
from tests.support import routes, servers
from tests.support.routes import COMMON_LINES, LOGIT, line


def small(seed=0):
    return routes.random_request(seed, 8, 12, COMMON_LINES, turns=[3])


def endless():
    request = routes.random_request(0, 60, 300, LOGIT, turns=[20, 40])
    request.rules.max_lines = 6
    request.candidate_lines.extend(routes.random_lines(request, 100, 0))
    request.options.time_limit.seconds = 3600
    return request


@pytest.mark.parametrize(
    ("spoil", "field"),
    [
        (lambda r: r.route.directions.pop(), "route.directions"),
        (lambda r: r.route.fleet.pop(), "route.fleet"),
        (lambda r: setattr(r.route.fleet[0], "buses", -1), "route.fleet[0].buses"),
        (lambda r: setattr(r.route, "layover_share", float("nan")), "route.layover_share"),
        (lambda r: setattr(r.riders, "model", 9), "riders.model"),
        (lambda r: setattr(r.rules, "max_lines", 7), "rules.max_lines"),
        (lambda r: r.rules.must_serve.append("x"), "rules.must_serve[0]"),
        (
            lambda r: r.route.turn_points.add(outbound_stop="o5", inbound_stop="i6"),
            "route.turn_points",
        ),
        (lambda r: r.candidate_lines.append(line(["o1", "o7"], [])), "candidate_lines[0]"),
        (
            lambda r: r.route.today_lines.append(routes.local(r)),
            "route.today_lines[0].buses",
        ),
        (
            lambda r: r.route.other_routes.add(stops=["o2", "o1"], headway_minutes=5),
            "route.other_routes[0].stops",
        ),
        (
            lambda r: setattr(r.route.directions[1].corridor, "period_minutes", 30),
            "route.directions[1].corridor.period_minutes",
        ),
    ],
)
def test_bad_input_names_its_field(limitedstop_client, spoil, field):
    spoil(request := small())
    with pytest.raises(InvalidRequestError) as caught:
        limitedstop_client.design(request)
    assert field in [violation.field for violation in caught.value.violations]


@pytest.mark.slow
def test_a_stream_gets_better_and_ends_with_the_answer(limitedstop_client):
    for engine in (limitedstop_client, Planner()):
        *events, last = engine.design_stream(small())
        minutes = [e.progress.best.rider_minutes for e in events if e.HasField("progress")]
        assert minutes == sorted(minutes, reverse=True)
        assert minutes[0] == last.result.all_stop.rider_minutes > minutes[-1]
        assert last.result.design == design(small()).design


def test_a_stream_that_starts_again_repeats_nothing():
    stream = ResumableDesign(small())
    events = [
        pb.DesignStreamResponse(progress={"best": {"objective_minutes": n, "feasible": True}})
        for n in (9, 7, 9, 7, 6)
    ]
    assert [stream.is_new(event) for event in events] == [True, True, False, False, True]


@pytest.mark.slow
def test_batches_give_each_request_its_outcome(limitedstop_server, limitedstop_client):
    requests = [small(1), pb.DesignRequest(), small(2)]

    async def with_asyncio():
        async with AsyncClient(limitedstop_server.grpc_address) as client:
            *_, last = [event async for event in client.design_stream(small(1))]
            own = pb.EvaluateDesignRequest(
                route=requests[0].route, riders=requests[0].riders, lines=last.result.design.lines
            )
            assert (await client.evaluate_design(own)).design == last.result.design
            return [outcome async for outcome in client.design_many(requests)]

    expected = [design(small(1)).design, None, design(small(2)).design]
    engines = (limitedstop_client, Planner())
    for outcomes in (asyncio.run(with_asyncio()), *(e.design_many(requests) for e in engines)):
        outcomes = sorted(outcomes, key=lambda outcome: outcome.index)
        assert [each.response and each.response.design for each in outcomes] == expected
        assert isinstance(outcomes[1].error, InvalidRequestError)


@pytest.mark.slow
def test_a_deadline_gives_the_best_so_far_and_no_proof(limitedstop_client):
    answer = limitedstop_client.design(endless(), timeout=4)
    assert (answer.status, answer.limit) == (result_pb2.STATUS_FEASIBLE, result_pb2.LIMIT_TIME)
    assert 0 < answer.bound_minutes < answer.design.objective_minutes


def test_a_search_that_is_stopped_at_once_advises_nothing():
    answer = design(small(), Control(interrupted=lambda: True))
    assert answer.limit == result_pb2.LIMIT_INTERRUPTED
    assert "NOTHING_FOUND_IN_TIME" in [warning.code for warning in answer.warnings]


def test_closing_a_stream_frees_its_worker(limitedstop_server, limitedstop_client):
    events = limitedstop_client.design_stream(endless())
    assert next(events).HasField("progress")
    events.close()
    servers.wait_for(lambda: servers.busy_workers(limitedstop_server) == 0)
