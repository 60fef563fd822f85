"""`limitedstop batch TABLE --gtfs FEED`, with its files read by other code."""

import csv
import json
import os
import re
from urllib.parse import unquote

import pytest

from limitedstop_service.cli.processes import WorkerDiedError, Workers
from limitedstop_service.testing import local_server
from tests.support import days, feeds
from tests.support.browser import chromium_page
from tests.support.days import BUSY, HOURS, QUICKLY, SELDOM, Agency
from tests.support.servers import finished_calls

MARKUP = "=<b>9/x</b>"
LIGHT = {"Peak": (9, 90), "Day": (20, 200)}


def network(folder):
    agency = Agency(folder)
    agency.route("7", BUSY)
    agency.route(MARKUP, BUSY, days.RIDERS | {"Peak": (1200, 500)})
    local = agency.route("5", SELDOM, LIGHT)
    agency.route("5X", SELDOM, {"Peak": (30, 10)}, on=local, every=4, run=22)
    agency.route("6", SELDOM, LIGHT)
    agency.rows = [
        (*row[:3], "elsewhere", "nowhere", 1) if row[0] == '"6"' else row for row in agency.rows
    ]
    agency.route("Tram", SELDOM, LIGHT, kind=0)
    agency.route("4", SELDOM, {})
    agency.rows.append(("3", "Peak", 0, "a", "b", 5))
    return agency


def rows_of(out):
    with (out / "network.csv").open(encoding="utf-8-sig") as file:
        return {row["route"].lstrip("'"): row for row in csv.DictReader(file)}


@pytest.mark.slow
def test_a_network_gets_a_ranking_a_report_and_one_feed_and_resumes(cli, tmp_path):
    agency, out = network(tmp_path), tmp_path / "out"
    command = ["batch", *agency.write(), *HOURS, *QUICKLY, "-o", out]
    status, output, errors = cli(*command)
    assert status == 0, errors
    rows = rows_of(out)
    assert (
        (out / "network.csv")
        .read_text("utf-8-sig")
        .startswith("route,verdict,gain_minutes,gain_percent,")
    )
    assert f"'{MARKUP}" in (out / "network.csv").read_text()
    assert list(rows)[:3] == ["7", MARKUP, "5+5X"]
    assert [row["verdict"] for row in rows.values()] == ["VERDICT_GAINS"] * 2 + [
        "VERDICT_NO_GAIN"
    ] + [""] * 4
    reasons = {
        "6": "none of the 2 ids",
        "Tram": "no bus route",
        "4": "not in the table",
        "3": "not in the feed",
    }
    assert all(words in rows[route]["reason"] for route, words in reasons.items())
    assert len(re.findall(r"note: \d of 4: route", errors)) == 4
    for route, ids in (("7", ["r0"]), ("5+5X", ["r2", "r3"])):
        riders = sum(row[-1] for row in agency.rows if row[0].strip('"') in route.split("+"))
        assert float(rows[route]["riders"]) == pytest.approx(riders, abs=0.06)
        assert int(rows[route]["trips"]) == sum(trip["route"] in ids for trip in agency.trips)

    assert feeds.new_findings(agency.feed, out / "gtfs.zip", days.DAY) == {}
    before, after = days.trips_on(agency.feed), days.trips_on(out / "gtfs.zip")
    for route, route_id in (("7", "r0"), (MARKUP, "r1")):
        own = days.of_routes(after, [route_id])
        assert any(len(trip["calls"]) < days.STOPS for trip in own.values())
        assert days.buses_of(out / "gtfs.zip", after, own) <= int(rows[route]["buses_planned"])
        blocks = {trip["block_id"] for trip in own.values()}
        assert all(t["route_id"] == route_id for t in after.values() if t["block_id"] in blocks)
    others = [f"r{number}" for number in range(2, 7)]
    assert days.of_routes(after, others) == days.of_routes(before, others)

    total = sum(float(row["gain_minutes"] or 0) for row in rows.values())
    assert f"gain {total / 60:,.0f} hours a day" in " ".join(output.split())
    with chromium_page() as page:
        page.goto((out / "report.html").as_uri())
        assert page.locator("#changes a").all_inner_texts() == ["7", MARKUP]
        assert page.locator("#map svg").count() == 1
        links = [each.get_attribute("href") for each in page.locator("table a").all()]
        assert [unquote(link) for link in links] == [
            row["page"] for row in rows.values() if row["page"]
        ]
        page.locator("#changes a").last.click()
        assert "limited" in page.locator(".lead").inner_text()

    status, output, errors = cli(*command, "--pick", "7", "--json")
    assert "3 of 4 routes were already planned" in errors
    again = {row["route"]: row for row in json.loads(output)["routes"]}
    assert [again[route]["in_feed"] for route in ("7", MARKUP)] == ["yes", "no"]
    assert again["7"]["gain_minutes"] == float(rows["7"]["gain_minutes"])
    assert days.of_routes(days.trips_on(out / "gtfs.zip"), ["r1"]) == days.of_routes(before, ["r1"])
    agency.rows = [(*row[:-1], 2 * row[-1]) if row[0] == '"5X"' else row for row in agency.rows]
    agency.write()
    assert "2 of 4 routes were already planned" in cli(*command)[2]
    assert float(rows_of(out)["5+5X"]["riders"]) == pytest.approx(
        float(rows["5+5X"]["riders"]) + 80, abs=0.2
    )


@pytest.mark.slow
def test_a_farm_gives_the_answers_of_this_machine_and_shared_buses_change_once(cli, tmp_path):
    agency = Agency(tmp_path)
    agency.route("7", BUSY)
    agency.route("8", BUSY)
    agency.with_blocks()
    last, first = (next(t for t in agency.trips if t["id"] == key) for key in ("r0n300", "r1s1140"))
    first["block"] = last["block"] = "shared"
    command = ["batch", *agency.write(), *HOURS, *QUICKLY]
    assert cli(*command, "-o", tmp_path / "here")[0] == 0
    with local_server() as server:
        status, _, errors = cli(*command, "-o", tmp_path / "farm", "--server", server.grpc_address)
        assert (status, finished_calls(server, "Design")) == (0, 2)
    rows = rows_of(tmp_path / "farm")
    assert rows == rows_of(tmp_path / "here")
    assert [row["in_feed"] for row in rows.values()] == ["yes", "no"]
    assert f"shares buses with route {next(iter(rows))}" in errors
    assert feeds.new_findings(agency.feed, tmp_path / "farm/gtfs.zip", days.DAY) == {}


@pytest.mark.slow
def test_a_window_changes_no_trip_outside_it_though_its_limited_gets_other_stops(cli, tmp_path):
    agency, out = Agency(tmp_path), tmp_path / "out"
    local = agency.route("7", range(300, 1200, 6), {"Peak": (800, 500)})
    agency.route("7X", range(303, 1200, 6), {"Peak": (900, 10)}, on=local, every=2, run=25)
    window = ["--window", "07:00-10:00", "--period", "Peak"]
    assert cli("batch", *agency.write(), *window, *QUICKLY, "-o", out)[0] == 0
    before, after = (
        [t["calls"] for t in days.trips_on(path).values()]
        for path in (agency.feed, out / "gtfs.zip")
    )
    assert {len(calls) for calls in after} > {len(calls) for calls in before}
    before, after = (sorted(c for c in own if not 420 <= c[0][1] < 600) for own in (before, after))
    assert after == before


def test_a_worker_that_dies_costs_only_its_own_work():
    workers = Workers(1)
    with pytest.raises(WorkerDiedError):
        workers.run(os._exit, 1)
    assert workers.run(abs, -3) == 3
    workers.close(at_once=False)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--date", "2031-01-01"], "no trip runs on 2031-01-01; the calendar"),
        (["--pick", "99"], "--pick: there is no route '99'"),
        (["--route", "99"], "--route: there is no route '99'"),
        (["--must-serve", "r0n1,nope"], "has no stop 'nope'"),
        (["--buses", "9"], "--buses is for one route or direction"),
        (["--period", "Peak"], "--period needs --window"),
        (["--window", "07:00-09:00", "--daily-counts"], "--daily-counts is for a whole day"),
        (["--period-hours", "Peak=late"], "--period-hours must be like"),
        (["--column", "route="], "has no column of routes"),
        (["--only-days", "someday"], "--only-days takes names of days"),
    ],
)
def test_a_slip_is_named_before_any_route_is_planned(cli, tmp_path, flags, words):
    agency = Agency(tmp_path)
    agency.route("5", SELDOM, LIGHT)
    status, _, errors = cli("batch", *agency.write(), *flags, "-o", tmp_path / "out")
    assert (status, words in errors) == (2, True), errors
    assert not (tmp_path / "out").exists()


def test_a_flag_for_a_network_needs_a_feed(cli, tmp_path):
    status, _, errors = cli("batch", tmp_path, "--may-close-stops")
    assert (status, "--may-close-stops is for a network" in errors) == (2, True)
