import grpc
import pytest
from google.protobuf.descriptor import FieldDescriptor
from grpc_health.v1 import health_pb2, health_pb2_grpc
from hypothesis import given, settings
from hypothesis import strategies as st

import limitedstop
from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.api.proto_json import is_repeated
from limitedstop_service.examples import hand_checked_request, synthetic_request
from tests.support import cases, servers


@pytest.mark.parametrize("path", sorted(cases.OWN.glob("*.json")), ids=lambda path: path.stem)
def test_own_cases(grpc_stub, path):
    cases.assert_proven(grpc_stub.Solve(cases.load(path)), cases.expected(path))


@pytest.mark.slow
@cases.needs_shared
def test_every_shared_case_at_every_frequency(limitedstop_client):
    paths = sorted(cases.SHARED.glob("cases/*/*.json"))
    assert len(paths) >= 53
    for path in paths:
        cases.assert_proven(limitedstop_client.solve(cases.load(path)), cases.expected(path))


def test_a_stream_is_accepted_then_each_frequency_then_the_result(grpc_stub):
    request = cases.own("like_route_a_35")
    first, *middle, last = grpc_stub.SolveStream(request)
    progress = [event.progress for event in middle if event.HasField("progress")]
    assert first.accepted.total == 23
    assert [each.done for each in progress] == list(range(1, 24))
    assert progress[0].frequency.limited_trips == 15  # the most promising first
    bounds = [each.bound_minutes for each in progress]
    assert bounds == sorted(bounds, reverse=True)
    assert cases.without_times(last.result) == cases.without_times(grpc_stub.Solve(request))


@pytest.mark.parametrize("service", ["", "limitedstop.v1.Planner"])
def test_health(grpc_channel, service):
    check = health_pb2_grpc.HealthStub(grpc_channel).Check
    answer = check(health_pb2.HealthCheckRequest(service=service))
    assert answer.status == health_pb2.HealthCheckResponse.SERVING


def test_thousands_of_long_errors_still_arrive_as_invalid_argument(limitedstop_client):
    request = hand_checked_request()
    for _ in range(5000):
        request.problem.demand.od_matrix.flows.add(origin="🚌" * 200, destination="駅" * 200)
    with pytest.raises(limitedstop.InvalidRequestError) as refusal:
        limitedstop_client.solve(request)
    assert refusal.value.violations[0].field == "problem.demand.od_matrix.flows[2].origin"
    assert "more errors" in refusal.value.violations[-1].message
    assert limitedstop_client.solve(hand_checked_request()).plan.limited_trips == 1


@pytest.mark.parametrize(
    ("payload", "code"),
    [
        (b"\xff\xff\xff", "INVALID_ARGUMENT"),
        (b"\x7b" * 100_000, "INVALID_ARGUMENT"),
        (bytes(17 << 20), "RESOURCE_EXHAUSTED"),
    ],
    ids=["garbage", "deeply nested", "oversized"],
)
def test_bytes_that_are_no_request(grpc_channel, payload, code):
    with pytest.raises(grpc.RpcError) as failure:
        grpc_channel.unary_unary("/limitedstop.v1.Planner/Solve")(payload)
    assert failure.value.code().name == code


def test_one_log_line_with_the_callers_id_and_no_demand(limitedstop_server, limitedstop_client):
    request = hand_checked_request()
    request.problem.demand.od_matrix.flows[0].passengers = 98.7654
    request.problem.corridor.id = 'two\nlines"'
    before = servers.metric(
        limitedstop_server, "limitedstop_requests_total", method="Solve", code="OK"
    )
    limitedstop_client.solve(request, request_id="caller-17")
    (line,) = [e for e in limitedstop_server.logs() if e.get("request_id") == "caller-17"]
    assert (line["method"], line["code"], line["corridor"]) == ("Solve", "OK", 'two\nlines"')
    assert "98.7654" not in limitedstop_server.log_file.read_text()
    after = servers.metric(
        limitedstop_server, "limitedstop_requests_total", method="Solve", code="OK"
    )
    assert after == before + 1


EDGES = [0, 1e-300, 1e-9, 0.5, 1, 2, 10, 60, 100, 1440, 1e6, 1e7, -0.5, -10]
VALUES = {
    FieldDescriptor.TYPE_DOUBLE: st.sampled_from(EDGES) | st.floats(),
    FieldDescriptor.TYPE_INT32: st.integers(-1, 9) | st.sampled_from([360, 2**31 - 1]),
    FieldDescriptor.TYPE_INT64: st.sampled_from([-1, 0, 1, 2**62]),
    FieldDescriptor.TYPE_ENUM: st.integers(0, 6),
    FieldDescriptor.TYPE_BOOL: st.booleans(),
    FieldDescriptor.TYPE_STRING: st.sampled_from(["s1", "s2", "s3", "s5"]) | st.text(max_size=3),
}


def mutate(draw, message):
    field = draw(st.sampled_from(sorted(message.DESCRIPTOR.fields, key=lambda f: f.number)))
    current = getattr(message, field.name)
    if field.message_type and is_repeated(field):
        index = draw(st.integers(0, len(current)))
        mutate(draw, current[index] if index < len(current) else current.add())
    elif field.message_type:
        mutate(draw, current)
    elif is_repeated(field):
        current.append(draw(VALUES[field.type]))
    else:
        setattr(message, field.name, draw(VALUES[field.type]))


@pytest.mark.slow
@settings(max_examples=600)
@given(st.data())
def test_no_request_gets_an_internal_error(limitedstop_client, limitedstop_server, data):
    problem = synthetic_request(
        5, seed=data.draw(st.integers(0, 9)), trips=4, variability=2
    ).problem
    problem.corridor.period_minutes = 8
    counts = {"counts": [{"stop": "s1", "boardings": 9}, {"stop": "s5", "alightings": 8}]}
    requests = {
        "solve": pb.SolveRequest(problem=problem),
        "solve_stream": pb.SolveRequest(problem=problem),
        "validate": pb.ValidateRequest(problem=problem),
        "evaluate": pb.EvaluateRequest(
            problem=problem, plan={"limited_trips": 2, "skipped_stops": ["s3"]}
        ),
        "simulate": pb.SimulateRequest(
            problem=problem,
            plan={"limited_trips": 2, "skipped_stops": ["s3"]},
            conditions={"runs": 3},
        ),
        "sweep": pb.SweepRequest(problem=problem, parameter=1, values=[1]),
        "estimate_demand": pb.EstimateDemandRequest(corridor=problem.corridor, stop_counts=counts),
    }
    method = data.draw(st.sampled_from(list(requests)))
    for _ in range(data.draw(st.integers(0, 3))):
        mutate(data.draw, requests[method])
    try:
        answer = getattr(limitedstop_client, method)(requests[method])
        assert method not in ("solve_stream", "sweep") or list(answer)
    except (limitedstop.InvalidRequestError, limitedstop.FailedPreconditionError) as refusal:
        violations = refusal.violations
    else:
        violations = [None]
    assert violations
    assert not [entry for entry in limitedstop_server.logs()[-3:] if entry["level"] != "info"]
