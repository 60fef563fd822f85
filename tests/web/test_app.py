"""The page's server, without a browser."""

import asyncio
import json
import socket

import httpx
import psutil
import pytest

from limitedstop.v1.planner_pb2 import DesignRequest, DesignStreamResponse
from limitedstop_service.files.text import MAX_FILE_BYTES
from limitedstop_service.planner import Planner
from limitedstop_service.web import downloads
from limitedstop_service.web.answer_view import answer_view
from limitedstop_service.web.figures import Answerer
from limitedstop_service.web.questions import plain
from limitedstop_service.web.workspace import OpenRoute
from tests.support import recommending, routes, web

TODAY = {"plan": {}, "settings": {"runs": 20}}


@pytest.fixture(scope="module")
def http(site):
    with httpx.Client(base_url=site.address, timeout=120, trust_env=False) as client:
        yield client


@pytest.fixture(scope="module")
def files(http, tmp_path_factory):
    paths = web.agency_files(tmp_path_factory.mktemp("files"), routes=("7", "8"))
    return {kind: upload(http, path) for kind, path in zip(("table", "feed"), paths, strict=True)}


@pytest.fixture(scope="module")
def route(http, files):
    hours = {"date": "2026-03-03", "window": "07:00-10:00", "period": "07:00-10:00"}
    opened = http.post("/page/open/files", json=files | hours | {"route": "7"})
    return f"/page/routes/{opened.json()['id']}"


def upload(http, path, name=None):
    return http.post(
        "/page/uploads", params={"name": name or path.name}, content=path.read_bytes()
    ).json()


def events(response):
    return [json.loads(line) for line in response.text.splitlines()]


def test_it_listens_on_loopback_alone(site):
    connections = psutil.Process(site.process.pid).net_connections()
    assert {c.laddr.ip for c in connections if c.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "example.org"},
        {"Host": "localhost.example.org"},
        {"Origin": "http://example.org"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
    ids=str,
)
def test_other_hosts_and_origins_are_refused(http, headers):
    assert http.get("/page/alive").status_code == 200
    assert http.get("/page/alive", headers=headers).status_code == 403
    assert http.post("/page/open/example", headers=headers).status_code == 403


def test_the_page_loads_nothing_from_elsewhere_and_may_be_linked_to(http):
    response = http.get("/", headers={"Sec-Fetch-Site": "cross-site"})
    assert response.status_code == 200
    assert response.headers["content-security-policy"].startswith("default-src 'self';")
    assert http.get("/static/main.js").headers["content-type"].startswith("text/javascript")
    assert http.get("/static/..%2Fapp.py").status_code == 404


def test_the_farm_has_none_of_the_pages_routes(farm):
    for path in ("/static/main.js", "/page/alive"):
        assert httpx.get(farm.http_url + path, trust_env=False).status_code == 404


def test_an_upload_has_the_limit_of_its_kind_of_file(site, http):
    with socket.create_connection(("127.0.0.1", site.port)) as connection:
        head = "POST /page/uploads?name=a.csv HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n"
        connection.sendall(f"{head}Content-Length: {MAX_FILE_BYTES + 1}\r\n\r\n".encode())
        assert b"larger than the limit of 128 MiB" in connection.makefile("rb").read()


@pytest.mark.slow
def test_an_upload_of_no_stated_length_has_it_too(http):
    chunks = (bytes(2**20) for _ in range(MAX_FILE_BYTES // 2**20 + 1))
    response = http.post("/page/uploads?name=a.csv", content=chunks)
    assert "larger than the limit" in response.json()["text"]


def test_no_name_or_answer_reaches_a_path(http, files, tmp_path):
    (tmp_path / "t").write_text("a,b\n")
    assert "/" not in upload(http, tmp_path / "t", name="../../x/../../y.csv")["id"]
    outside = {"table": {"id": "../../etc/passwd", "name": "x"}}
    assert http.post("/page/holdings", json=files | outside).status_code == 400
    writing = {"answers": {"report": str(tmp_path / "written")}}
    assert http.post("/page/holdings", json=files | writing).status_code == 400


def test_what_the_files_hold(http, files):
    held = http.post("/page/holdings", json=files).json()
    assert [each["label"] for each in held["routes"]] == ["7", "8"]
    assert held["isNetwork"]
    assert ("07:00", "10:00") in [(each["start"], each["end"]) for each in held["hours"]]
    assert held["days"][0]["label"].endswith(f"{sum(r['trips'] for r in held['routes'])} trips")
    refused = http.post("/page/holdings", json=files | {"date": "1999-01-01"}).json()
    assert "o trip runs on 1999-01-01" in refused["text"]


def test_a_table_without_rows_is_named(http, files, tmp_path):
    (tmp_path / "none.csv").write_text("route,period,from,to,riders\n")
    table = upload(http, tmp_path / "none.csv")
    response = http.post("/page/holdings", json=files | {"table": table})
    assert response.json()["text"] == "none.csv has no rows below its header."


def test_a_route_has_its_places_and_the_other_routes(http, route):
    view = http.get(route).json()
    assert [place["ids"] for place in view["places"][:2]] == [["r0n0", "r0s0"], ["r0n1", "r0s1"]]
    assert sum(place["riders"] for place in view["places"]) == pytest.approx(4 * 2200, abs=1)
    assert len(http.get(f"{route}/surroundings").json()["ways"]) == 4


def test_figures_sharpen_and_are_then_kept(http, route):
    plan = events(http.post(f"{route}/figures", json=TODAY))[-2]["event"]["answer"]["plan"]
    step = {"plan": plan | {"closedOutboundStops": ["r0n3"]}, "settings": {"runs": 80}}
    *answers, end = events(http.post(f"{route}/figures", json=step))
    answers = [each["event"]["answer"] for each in answers]
    assert end == {"isDone": True}
    assert [(each["runs"], each["isFinal"]) for each in answers] == [
        (8, False),
        (40, False),
        (80, True),
    ]
    assert events(http.post(f"{route}/figures", json=step))[0]["event"]["answer"] == answers[-1]


def test_an_answer_that_was_cut_short_is_kept_until_it_is_asked_for_again():
    class Service:
        calls = 0

        async def design_stream(self, request):
            self.calls += 1
            yield DesignStreamResponse(result={"cut_short": "LIMIT_TIME"})

    async def calls_after_each(service):
        answerer, calls = Answerer(service), []
        for is_retry in (False, False, True):
            async for _ in answerer.figures(DesignRequest(), is_retry=is_retry):
                calls.append(service.calls)
        return calls

    assert asyncio.run(calls_after_each(Service())) == [1, 1, 2]


def test_a_plan_that_loses_is_exported_only_if_that_is_asked_for(http, route):
    plan = events(http.post(f"{route}/figures", json=TODAY))[-2]["event"]["answer"]["plan"]
    plan["lines"][0]["buses"] -= 4
    step = TODAY | {"plan": plan}
    answer = events(http.post(f"{route}/figures", json=step))[-2]["event"]["answer"]
    assert "riders lose" in answer["withheld"]
    for is_forced, words in ((False, "Nothing is changed"), (True, "are replaced by")):
        message = {"kind": "feed", "step": step, "isForced": is_forced}
        written = http.post(f"{route}/downloads", json=message).json()
        assert words in " ".join(written["account"])
        assert http.get(written["address"]).content.startswith(b"PK")


@pytest.mark.slow
def test_a_farm_that_is_down_is_named(tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with (
            web.web(tmp_path, "--server", f"127.0.0.1:{unused.getsockname()[1]}") as site,
            httpx.Client(base_url=site.address, timeout=120, trust_env=False) as http,
        ):
            route = http.post("/page/open/example").json()["id"]
            (end,) = events(http.post(f"/page/routes/{route}/figures", json=TODAY))
    assert "cannot be reached" in end["failure"]["text"]


def test_a_port_that_is_taken_is_named(site, cli, tmp_path):
    status, _, errors = cli("web", "--port", site.port, "--work-dir", tmp_path)
    assert status == 2
    assert f"cannot listen on port {site.port}" in errors


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("it is unclear; settle it with --decimal point or --decimal comma", "It is unclear."),
        ("--sheet: there is none", "There is none."),
        ("it takes 17 buses (--buses). That is all", "It takes 17 buses. That is all."),
        ("route 7 has no trip. Pick one with --date", "Route 7 has no trip."),
        ("trips.txt has no column", "trips.txt has no column."),
        ("does it hold riders? Say so with --column passengers=Z", "Does it hold riders?"),
        ('no stop "Elm St. --north" is on it', 'No stop "Elm St. --north" is on it.'),
        ("route name:9a has no trips", "Route 9a has no trips."),
        ("iPark is closed", "iPark is closed."),
        ("stop A--B has no riders", "Stop A--B has no riders."),
    ],
)
def test_a_message_loses_its_flags(message, shown):
    assert plain(message) == shown


def test_riders_who_lose_are_counted_although_their_group_gains():
    request = recommending.trunk(runs=4)
    request.plan.lines.append(routes.local(request, 15))
    response = Planner().design(request)
    for group in response.recommendation.rider_groups:
        group.gain_minutes = 0.1
    changes = response.effects.travel_time_changes.distribution
    del changes[:]
    for minutes, riders in ((-2, 500), (0.1, 300), (1, 60), (3, 20)):
        changes.add(change_minutes=minutes, riders=riders)
    assert answer_view(request, response, is_final=True)["losers"] == {"riders": 80, "each": 1.5}


def test_the_report_from_the_page_has_its_notes_without_their_flags(tmp_path):
    request = recommending.trunk(runs=4)
    request.plan.SetInParent()
    route = OpenRoute(request, ["the riders are few; correct that with --scale"], None, None)
    answer = Planner().design(request)
    written = downloads.write("report", route, request, answer, is_forced=False, scratch=tmp_path)
    assert "The riders are few." in written.path.read_text()


def test_a_periods_hours_are_shown_as_they_are_read(http, files):
    form = http.post("/page/holdings", json=files).json()["form"]
    hints = [each["hint"] for each in form if each["key"].startswith("period-hours")]
    assert hints == ["05:00-07:00", "07:00-10:00", "10:00-16:00", "16:00-20:00"]
