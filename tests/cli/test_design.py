"""`limitedstop design`, with its files read by other code."""

import csv
import json
import re
from collections import defaultdict
from itertools import combinations, pairwise

import pytest

from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.api import proto_json
from tests.support import browser, cases, feeds, routes

STOPS = 12
SELECT = ["--route", "7,7X", "--date", "2026-03-03", "--window", "07:00-09:00"]


@pytest.fixture
def agency(tmp_path):
    """Route 7 both ways, a short turn of it, and a limited with stops of its own."""
    folder = feeds.synthetic_feed(tmp_path / "feed", 2, [0])
    header = "route_id,agency_id,route_short_name,route_long_name,route_type"
    feeds.write(folder, "routes", header, "7,a,7,Main Street,3", "7X,a,7X,Main Street Rapid,3")
    days = "monday,tuesday,wednesday,thursday,friday,saturday,sunday"
    calendar = ["all,1,1,1,1,1,1,1,20260101,20261231", "week,1,1,1,1,1,0,0,20260101,20261231"]
    feeds.write(folder, "calendar", f"service_id,{days},start_date,end_date", *calendar)
    places = [
        (f"{kind}{side}{n}", f"Stop {n}", 10 + n / 150, 20 + (side == "s") / 5000)
        for kind in ("", "x")
        for side in "ns"
        for n in range(STOPS)
    ]
    feeds.write(folder, "stops", "stop_id,stop_name,stop_lat,stop_lon", *places)
    patterns = [("7", "all", "", range(STOPS), 600), ("7", "all", "", range(7), 1800)]
    trips, calls = [], []
    for route, days, kind, stops, headway in [*patterns, ("7X", "week", "x", [0, 4, 11], 1200)]:
        for way, side in enumerate("ns"):
            for start in range(6 * 3600, 10 * 3600, headway):
                trip, order = f"t{len(trips)}", list(stops)[:: -1 if way else 1]
                trips.append((route, days, trip, "Town Centre", way, ""))
                for call, stop in enumerate(order):
                    time = feeds.clock(start + 120 * abs(stop - order[0]) + 60 * call)
                    calls.append((trip, time, time, f"{kind}{side}{stop}", call + 1))
    header = "route_id,service_id,trip_id,trip_headsign,direction_id,block_id"
    feeds.write(folder, "trips", header, *trips)
    feeds.write(
        folder, "stop_times", "trip_id,arrival_time,departure_time,stop_id,stop_sequence", *calls
    )
    rows = [
        (route, way, f"{kind}{side}{a}", f"{kind}{side}{b}", riders)
        for route, kind, stops, riders in (("7", "", range(STOPS), 2), ("7X", "x", [0, 4, 11], 150))
        for way, side, order in (("North", "n", stops), ("South", "s", stops[::-1]))
        for a, b in combinations(order, 2)
    ]
    feeds.write(tmp_path, "riders", "route,direction,from,to,riders", *rows)
    return [tmp_path / "riders.txt", "--gtfs", folder, *SELECT]


def stored(folder):
    request = proto_json.parse((folder / "request.json").read_text(), pb.DesignRequest())
    return request, proto_json.parse((folder / "answer.json").read_text(), pb.DesignResponse())


@pytest.mark.slow
def test_a_table_and_a_feed_become_a_route_with_todays_lines(cli, agency, tmp_path):
    status, output, errors = cli(
        "design", *agency, "-o", tmp_path / "out", "--runs", 20, "--buses", 16
    )
    assert status == 0, errors
    request, answer = stored(tmp_path / "out")
    today = {
        (x.id, tuple(x.outbound_stops), x.inbound_stops[0]): x.buses
        for x in request.route.today_lines
    }
    north = tuple(f"n{n}" for n in range(STOPS))
    # Round trips of 66, 36 and 48 minutes and a tenth, every 10, 30 and 20, need 11.2.
    assert today == {
        ("7", north, "s11"): 8,
        ("7", north[:7], "s6"): 1,
        ("7X", ("n0", "n4", "n11"), "s11"): 3,
    }
    assert [(t.outbound_stop, t.inbound_stop) for t in request.route.turn_points] == [("n6", "s6")]
    for side in request.route.directions:
        assert sum(flow.passengers for flow in side.demand.od_matrix.flows) == 66 * 2 + 3 * 150
    assert answer.design.buses <= 16
    assert answer.effects.gain_on_today_minutes > 0
    assert answer.effects.simulated.runs == answer.effects.simulated_on_today.runs == 20
    assert f"riders gain {answer.effects.gain_on_today_minutes:,.0f} minutes" in output


@pytest.mark.slow
@pytest.mark.parametrize("model", ["timetable", "common-lines"])
def test_the_feed_has_the_designs_trips_and_no_other_change(cli, agency, tmp_path, model):
    out, feed = tmp_path / "out", agency[2]
    assert (
        cli("design", *agency, "-o", out, "--runs", 0, "--rider-model", model, "--buses", 16)[0]
        == 0
    )
    (request, answer), exported = stored(out), out / "gtfs.zip"
    assert feeds.new_findings(feed, exported, "2026-03-03") == {}
    trips = {trip["trip_id"]: trip for trip in feeds.table(exported, "trips")}
    old, new = dict(feeds.runs(feed)), dict(feeds.runs(exported))
    calendar = {row["service_id"]: row for row in feeds.table(exported, "calendar")}
    for before in feeds.table(feed, "trips"):
        trip = before["trip_id"]
        if not 420 <= min(old[trip].values())[1] < 540:
            assert (trips[trip], new[trip]) == (before, old[trip])
        elif before["service_id"] == "week":
            assert trip not in new
        else:
            days = calendar[trips[trip]["service_id"]]
            assert (days["tuesday"], days["sunday"], new[trip]) == ("0", "1", old[trip])
    lines = {each.id: each for each in answer.design.lines}
    planned = [t for t in answer.design.trips if routes.served_by(lines[t.line], t.inbound)]
    added, blocks = [trip for trip in trips if trip not in old], defaultdict(list)
    added.sort(key=lambda trip: trips[trip]["direction_id"])
    planned.sort(key=lambda trip: trip.inbound)
    for trip, plan in zip(added, planned, strict=True):
        times = routes.stop_times(
            request, plan.inbound, routes.served_by(lines[plan.line], plan.inbound)
        )
        assert (list(new[trip]), trips[trip]["direction_id"]) == (
            list(times),
            str(int(plan.inbound)),
        )
        for stop, (_, leaves) in list(times.items())[:-1]:
            assert new[trip][stop][1] == pytest.approx(
                420 + plan.departure_minutes + leaves, abs=0.01
            )
        blocks[trips[trip]["block_id"]].append(sorted(new[trip].values()))
    assert len(blocks) <= 16
    assert all(a[-1][0] < b[0][1] for block in blocks.values() for a, b in pairwise(sorted(block)))
    rows = list(csv.DictReader((out / "timetable.csv").read_text("utf-8-sig").splitlines()))
    assert sorted((int(row["block"]), row["line"]) for row in rows) == sorted(
        (trip.block, trip.line) for trip in answer.design.trips
    )


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--direction", "0"], "a design has both"),
        (["--turn-at", "s3"], "'s3' is no stop of the way from 'n0'"),
        (["--max-lines", "9"], "rules.max_lines"),
        (["--timetable-start", "07:00"], "--window sets it"),
    ],
)
def test_a_flag_that_cannot_hold_is_named(cli, agency, flags, words):
    status, _, errors = cli("design", *agency, *flags)
    assert (status, words in errors) == (2, True)


@pytest.mark.slow
def test_a_page_keeps_text_as_text(cli, tmp_path):
    request, text = routes.random_request(0, 9, 14, routes.LOGIT), "<script>$x_$</script>"
    request.route.name = request.route.directions[0].corridor.stops[1].name = text
    own = pb.EvaluateDesignRequest(route=request.route, riders=request.riders)
    own.lines.extend([routes.local(request, 8), routes.line(["o0", "o8"], [], 6, id=text)])
    (tmp_path / "own.json").write_text(proto_json.dump(own))
    status, output, _ = cli("design", tmp_path / "own.json", "--report", tmp_path / "page.html")
    assert (status, "These are your own lines" in output) == (0, True)
    with browser.chromium_page() as page:
        page.goto((tmp_path / "page.html").as_uri())
        assert (page.inner_text("h1"), page.locator("script").count()) == (text, 0)
        assert page.locator("#loads svg, #changes svg").count() == 2
        assert "runs empty this way" in page.content()


@pytest.mark.slow
def test_a_batch_ranks_routes_beside_corridors_and_resumes(cli, tmp_path):
    for seed in range(3):
        request = routes.random_request(seed, 8, 12, routes.COMMON_LINES)
        request.route.fleet[0].buses *= seed
        (tmp_path / f"{seed}.json").write_text(proto_json.dump(request))
    command = ["batch", tmp_path, cases.OWN / "like_route_a_35.json", "--json"]
    command += ["--output-dir", tmp_path / "out", "--report", tmp_path / "out/page.html"]
    status, output, _ = cli(*command)
    ranking = json.loads(output)
    best, second, failed = ranking["routes"]
    assert (status, len(ranking["corridors"]), "route.fleet" in failed["error"]) == (1, 1, True)
    assert best["gain_minutes"] >= second["gain_minutes"] > 0
    _, again, errors = cli(*command)
    assert (again, errors.count("already designed")) == (output, 2)
    assert len((tmp_path / "out/routes.csv").read_text().splitlines()) == 4


@pytest.mark.slow
@cases.needs_shared
def test_a_real_local_and_its_rapid(cli, tmp_path):
    folder = cases.SHARED / "agency-files/vta"
    flags = "--route 22,522 --date 2014-10-14 --window 15:00-18:30 --runs 10 --time-limit 25"
    flags += " --column boardings=BOARD_ALL --column alightings=ALIGHT_ALL"
    files = [folder / "WEEKDAY.XLSX", "--gtfs", folder / "gtfs_2014.zip", "-o", tmp_path]
    status, _, errors = cli("design", *files, *flags.split(), "--period", "PM Peak")
    assert status == 0, errors
    request, answer = stored(tmp_path)
    # The 522 leaves the 22's street at both ends, so its trips stay as they are.
    assert [each.id for each in answer.today.lines] == ["22"]
    assert all(trip.fixed for trip in request.route.schedule.trips if trip.line == "522")
    assert answer.design.buses <= answer.today.buses
    assert answer.design.rider_minutes <= answer.today.rider_minutes
    directions = request.route.directions
    flows = [flow for d in directions for flow in (*d.demand.od_matrix.flows, *d.side_flows.flows)]
    riders = sum(flow.passengers for flow in flows)
    left_out = sum(map(int, re.findall(r"(\d+) riders are left out", errors)))
    assert riders + left_out == pytest.approx(1366 + 1136 + 1102 + 788, rel=0.002)
    routes.assert_blocks_fit(request, answer.design)


def test_a_stop_that_is_off_the_route_is_named_or_left_out(cli, agency):
    agency[0].write_text(agency[0].read_text().replace("South,s3,s1,", "South,s3,depot,"))
    status, _, errors = cli("design", *agency, "--runs", 0)
    assert (status, "stop 'depot' is not on the route" in errors) == (2, True)
    assert cli("design", *agency, "--runs", 0, "--max-lines", 1, "--drop-other-stops")[0] == 0
