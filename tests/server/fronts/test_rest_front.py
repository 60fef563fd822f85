import gzip
import json
import subprocess
import sys

import httpx
import psutil
import pytest
from openapi_spec_validator import validate

from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.api import proto_json
from tests.support import cases

ROUTES = {
    "/v1/plans:solve": ("solve", pb.SolveRequest),
    "/v1/plans:solveStream": ("solve_stream", pb.SolveRequest),
    "/v1/plans:evaluate": ("evaluate", pb.EvaluateRequest),
    "/v1/plans:simulate": ("simulate", pb.SimulateRequest),
    "/v1/plans:sweep": ("sweep", pb.SweepRequest),
    "/v1/routes:design": ("design", pb.DesignRequest),
    "/v1/routes:designStream": ("design_stream", pb.DesignRequest),
    "/v1/routes:evaluate": ("evaluate_design", pb.EvaluateDesignRequest),
    "/v1/routes:simulate": ("simulate_schedule", pb.SimulateScheduleRequest),
    "/v1/problems:validate": ("validate", pb.ValidateRequest),
    "/v1/demand:estimate": ("estimate_demand", pb.EstimateDemandRequest),
}


@pytest.fixture
def http(limitedstop_server):
    with httpx.Client(base_url=limitedstop_server.http_url, timeout=120) as client:
        yield client


def example(http, route):
    operation = http.get("/openapi.json").json()["paths"][route]["post"]
    return operation["requestBody"]["content"]["application/json"]["example"]


def parse_without_times(text):
    return json.loads(text, object_hook=lambda d: {k: v for k, v in d.items() if k != "solveTime"})


@pytest.mark.parametrize("route", ROUTES)
def test_each_example_gives_the_same_answer_as_grpc(http, limitedstop_client, route):
    (method, kind), body = ROUTES[route], example(http, route)
    answer = getattr(limitedstop_client, method)(proto_json.parse(json.dumps(body), kind()))
    messages = list(answer) if method in ("solve_stream", "design_stream", "sweep") else [answer]
    response = http.post(route, json=body)
    assert response.status_code == 200
    lines = [parse_without_times(line) for line in response.text.splitlines()]
    assert lines == [parse_without_times(proto_json.dump(message)) for message in messages]


def test_a_real_sized_request_and_server_sent_events(http):
    path = cases.OWN / "like_route_a_35.json"
    headers = {"accept": "text/event-stream", "x-request-id": "mine"}
    response = http.post("/v1/plans:solveStream", content=path.read_bytes(), headers=headers)
    assert response.headers["content-type"] == "text/event-stream"
    assert response.headers["x-request-id"] == "mine"
    last = response.text.split("\n\n")[-2].removeprefix("data: ")
    cases.assert_proven(
        proto_json.parse(last, pb.SolveStreamResponse()).result, cases.expected(path)
    )


@pytest.mark.parametrize("route", ["/v1/plans:solve", "/v1/plans:solveStream"])
def test_errors_are_rpc_statuses(http, route):
    body = example(http, route)
    body["problem"]["corridor"]["busCapacity"] = "NaN"
    response = http.post(route, json=body, headers={"x-request-id": "a b<"})
    assert (response.status_code, response.json()["code"]) == (400, 3)
    assert response.json()["details"][0]["fieldViolations"][0]["field"].endswith("bus_capacity")
    assert response.headers["x-request-id"].isalnum()
    body["problem"]["corridor"]["busCapacity"] = 1
    assert http.post(route, json=body).json()["code"] == 9
    assert http.post(route, json=body, headers={"x-server-timeout": "soon"}).json()["code"] == 3
    assert (http.get(route).status_code, http.post("/v1/x").json()["code"]) == (405, 5)


def test_hostile_sizes_are_refused_in_bounded_memory(http, limitedstop_server):
    server = psutil.Process(limitedstop_server.process.pid)
    before = server.memory_info().rss
    bodies = {
        "larger than 16 MiB": (b" " * 2**20 for _ in range(17)),
        "nested too deeply": b'{"problem":' * 50_000,
        "more than 400,000": b"[" + b"{}," * 5_000_000 + b"{}]",
        "not UTF-8": b"\xff\xfe{\x00",
    }
    for words, body in bodies.items():
        response = http.post("/v1/plans:solve", content=body)
        assert response.status_code == 400
        assert words in response.json()["message"]
    assert server.memory_info().rss < before + 100 * 2**20


def test_probes(http):
    assert [http.get(path).status_code for path in ("/healthz", "/readyz", "/metrics")] == [200] * 3


@pytest.mark.slow
@pytest.mark.timeout(1500)
def test_schemathesis_finds_no_server_error_and_no_undocumented_answer(
    http, limitedstop_server, tmp_path
):
    validate(http.get("/openapi.json").json())
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,"
    checks += "response_schema_conformance"
    command = [
        sys.executable,
        "-m",
        "schemathesis.cli",
        "run",
        f"{limitedstop_server.http_url}/openapi.json",
    ]
    flags = [
        "--checks",
        checks,
        "--seed=1",
        "--max-examples=25",
        "--phases=examples,coverage,fuzzing",
    ]
    run = subprocess.run(command + flags, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout[-3000:]
    assert "passed" in run.stdout
    assert not [entry for entry in limitedstop_server.logs() if entry["level"] == "error"]


def test_gzip_bodies_count_by_their_unzipped_size(http):
    def post(body, encoding="gzip"):
        return http.post("/v1/plans:solve", content=body, headers={"content-encoding": encoding})

    request = (cases.ROOT / "examples/request.json").read_bytes()
    assert post(gzip.compress(request)).json()["status"] == "STATUS_OPTIMAL"
    assert post(request, "utf-8").status_code == 200
    refusals = {
        "larger than 16 MiB": post(gzip.compress(request + b" " * 2**27, 1)),
        "not valid gzip": post(gzip.compress(request)[:-20]),
        "br is not supported": post(request, "br"),
    }
    for words, response in refusals.items():
        assert response.status_code == 400
        assert words in response.json()["message"]
