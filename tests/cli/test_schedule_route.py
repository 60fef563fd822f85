"""`limitedstop schedule` on a whole route, with its files read by other code."""

import csv
import json
from collections import defaultdict
from itertools import combinations, pairwise

import pytest

from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1 import recommendation_pb2 as kinds
from limitedstop_service.api import proto_json
from limitedstop_service.recommend.whole_route import finalists
from tests.support import feeds, recommending

STOPS, HEADWAY = 13, 4
QUICKLY = ["--runs", 30, "--dwell-minutes", 0.8, "--wait-weight", 1, "--bus-capacity", 120]


def write_agency(folder, *, through=1000, others=500, has_directions=True, jitter=0):
    """Route 7 both ways on 16 buses with hardly a minute to spare, and route 8 at two of its stops.
    With `jitter`, every other trip leaves so many minutes late, and there are two buses more."""
    feed = feeds.synthetic_feed(folder / "feed", 2, [0])
    places = [
        (f"{side}{n}", f"Stop {n}", 10 + n / 500, 20 + (side == "s") / 5000)
        for side in "ns"
        for n in range(STOPS)
    ]
    feeds.write(feed, "stops", "stop_id,stop_name,stop_lat,stop_lon", *places)
    points = [
        (way, n, 10 + abs(24 * way - n) / 1000, 20.0001)
        for way in (0, 1)
        for n in range(2 * STOPS - 1)
    ]
    feeds.write(feed, "shapes", "shape_id,shape_pt_sequence,shape_pt_lat,shape_pt_lon", *points)
    trips, calls, half = [], [], 36 if jitter else 32
    for way, side in enumerate("ns"):
        for start in range(5 * 60, 11 * 60, HEADWAY):
            trip, block = f"{side}{start}", (start - way * half) % (2 * half)
            trips.append((7, "all", trip, "Town", way if has_directions else "", f"b{block}", way))
            start += jitter * (start // HEADWAY % 2)
            for call, stop in enumerate(range(STOPS)[:: -1 if way else 1]):
                time = feeds.clock(60 * round(start + call * 29 / (STOPS - 1)))
                calls.append((trip, time, time, f"{side}{stop}", call + 1))
    trips.append((8, "all", "other", "Depot", 0, "", ""))
    calls += [("other", *[f"08:0{n}:00"] * 2, f"n{n}", n) for n in range(1, 6)]
    header = "route_id,service_id,trip_id,trip_headsign,direction_id,block_id,shape_id"
    feeds.write(feed, "trips", header, *trips)
    header = "trip_id,arrival_time,departure_time,stop_id,stop_sequence"
    feeds.write(feed, "stop_times", header, *calls)
    pairs = list(combinations(range(STOPS), 2))
    rows = [
        (way, *(f"{side}{end}" for end in (a, b)[:: -1 if way else 1]), round(riders, 2))
        for way, side in enumerate("ns")
        for a, b in pairs
        for riders in [others / len(pairs) + through * (b - a == STOPS - 1)]
    ]
    feeds.write(folder, "riders", "direction,from,to,riders", *rows)
    return [folder / "riders.txt", "--gtfs", feed, *feeds.SELECT]


def stored(folder):
    request = proto_json.parse((folder / "request.json").read_text(), pb.DesignRequest())
    return request, proto_json.parse((folder / "answer.json").read_text(), pb.DesignResponse())


def assert_blocks_can_be_driven(folder, buses):
    """In the feed, each of route 7's buses turns where it arrives, or drives back empty, after its
    layover. So it does in the answer's schedule, whose blocks join the new trips to today's."""
    published, planned = defaultdict(list), defaultdict(list)
    for trip in feeds.trips_of(folder / "gtfs.zip").values():
        if trip["route_id"] != "8":
            published[trip["block_id"]].append(trip["calls"])
    for trip in stored(folder)[1].design.schedule.trips:
        times = [trip.departure_minutes + minutes for minutes in trip.stop_minutes]
        planned[trip.block].append(list(zip(trip.stops, times, strict=True)))
    for trips in (*published.values(), *planned.values()):
        trips.sort(key=lambda calls: calls[0][1])
        for before, after in pairwise(trips):
            empty = 0 if before[-1][0][1:] == after[0][0][1:] else 15
            run = before[-1][1] - before[0][1]
            assert after[0][1] - before[0][1] >= 1.1 * run + empty - 1e-6
    spans = [(trips[0][0][1], trips[-1][-1][1]) for trips in planned.values()]
    assert max(sum(a <= start <= b for a, b in spans) for start, _ in spans) <= buses


@pytest.mark.series(quick=1)
@pytest.mark.parametrize("has_directions", [True, False])
def test_a_table_and_a_feed_give_one_answer_and_a_feed_that_can_be_driven(
    cli, tmp_path, has_directions
):
    agency, out = write_agency(tmp_path, has_directions=has_directions), tmp_path / "out"
    status, output, errors = cli("schedule", *agency, *QUICKLY, "-o", out)
    assert status == 0, errors
    request, answer = stored(out)
    gain, screen = answer.effects.simulated_on_today, " ".join(output.split())
    each = gain.gain_minutes / answer.effects.simulated_service.riders
    assert output.splitlines()[2].startswith("Run a limited")
    assert f"riders gain {each:.1f} minutes each" in screen
    assert "with the same 16 buses" in screen
    assert screen.index(answer.verdict.summary) < screen.index("All-stop service")
    assert "formula" not in screen
    assert [line for line in errors.splitlines() if "wrote" not in line and line] == [
        line for line in errors.splitlines() if "routine notes" in line
    ]
    assert len(request.route.directions[0].shape) == 2 * STOPS - 1
    assert feeds.new_findings(agency[2], out / "gtfs.zip", "2026-03-03") == {}
    assert_blocks_can_be_driven(out, 16)
    published = feeds.leaving(feeds.trips_of(out / "gtfs.zip"))
    published = [trip["calls"] for trip in published.values() if trip["route_id"] != "8"]
    assert sorted(calls[0][1] - 420 for calls in published) == [
        trip.departure_minutes for trip in answer.design.trips if trip.id
    ]
    assert all(time % 1 == 0 for calls in published for _, time in calls)
    with (out / "timetable.csv").open(encoding="utf-8-sig") as file:
        assert len(list(csv.DictReader(file))) == len(answer.design.trips)
    again = json.loads(cli("schedule", out / "request.json", "--json")[1])
    assert again["design"] == json.loads((out / "answer.json").read_text())["design"]


@pytest.mark.slow
def test_closed_stops_are_named_with_their_other_routes_and_leave_the_feed(cli, tmp_path):
    agency, out = write_agency(tmp_path, others=300), tmp_path / "out"
    flags = ["--may-close-stops", "--max-lines", 1, "--max-local-headway-minutes", 4]
    status, output, errors = cli("schedule", *agency, *QUICKLY, *flags, "-o", out, "--verbose")
    assert status == 0, errors
    request, answer = stored(out)
    recommending.assert_closes_by_the_rules(request, answer)
    closed = {stop.id: stop.other_routes for stop in answer.recommendation.closed_stops}
    assert f"Close {len(closed)} of the 26 stops" in output
    assert ["8"] in closed.values()
    assert closed == {stop: ["8"] * (stop in {f"n{n}" for n in range(1, 6)}) for stop in closed}
    trips = feeds.leaving(feeds.trips_of(out / "gtfs.zip")).values()
    own = [trip for trip in trips if trip["route_id"] != "8"]
    assert {trip["trip_headsign"] for trip in own} == {"Town"}
    assert closed.keys().isdisjoint(stop for trip in own for stop, _ in trip["calls"])
    leaving = sorted(trip["calls"][0][1] for trip in own if trip["calls"][0][0] == "n0")
    assert max(after - before for before, after in pairwise(leaving)) <= 4
    assert "By the formula" in output
    assert "the feed's blocks have 16 buses" in errors


@pytest.mark.slow
def test_uneven_times_are_evened(cli, tmp_path):
    agency, out = write_agency(tmp_path, through=0, others=600, jitter=2), tmp_path / "out"
    status, output, errors = cli("schedule", *agency, *QUICKLY, "--max-lines", 1, "-o", out)
    assert status == 0, errors
    _, answer = stored(out)
    evener = recommending.changes_tried(answer)[kinds.CHANGE_EVEN_TIMES]
    assert evener.gain.gain_low_minutes > 0
    assert "even out their times" in output
    assert_blocks_can_be_driven(out, 18)


@pytest.mark.slow
def test_todays_own_trips_are_exported_at_their_evener_times(cli, tmp_path):
    agency, out = write_agency(tmp_path, through=0, others=600, jitter=2), tmp_path / "out"
    flags = ["--max-lines", 1, "--layover-share", 0.2]  # which leaves no time for more trips
    status, output, errors = cli("schedule", *agency, *QUICKLY, *flags, "-o", out)
    assert status == 0, errors
    assert "get new times" in output
    before, after = feeds.trips_of(agency[2]), feeds.trips_of(out / "gtfs.zip")
    blocks = [{key: trip["block_id"] for key, trip in own.items()} for own in (before, after)]
    assert blocks[0] == blocks[1]
    moved = {key for key in before if before[key]["calls"] != after[key]["calls"]}
    assert moved
    assert moved <= feeds.leaving(before).keys()
    for trip in stored(out)[1].design.schedule.trips:
        times = [420 + trip.departure_minutes + minutes for minutes in trip.stop_minutes]
        assert after[trip.id]["calls"] == list(zip(trip.stops, times, strict=True))
    assert feeds.new_findings(agency[2], out / "gtfs.zip", "2026-03-03") == {}
    assert_blocks_can_be_driven(out, 18)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [(",", ";", "no shape '0' is found"), ("10.001,", "n/a,", "2 of the route's points")],
)
def test_shapes_that_cannot_be_read_are_noted(cli, tmp_path, old, new, words):
    agency, shapes = write_agency(tmp_path), tmp_path / "feed/shapes.txt"
    shapes.write_text(shapes.read_text().replace(old, new))
    status, _, errors = cli("schedule", *agency, "--runs", 2, "--max-lines", 1, "--verbose")
    assert status == 0
    assert words in errors


@pytest.mark.slow
def test_a_quiet_route_keeps_its_feed(cli, tmp_path):
    agency, out = write_agency(tmp_path, through=0, others=200), tmp_path / "out"
    status, output, _ = cli("schedule", *agency, *QUICKLY, "--least-gain-share", 0.05, "-o", out)
    assert (status, output.splitlines()[2][:21]) == (0, "Keep today's service:")
    assert feeds.trips_of(out / "gtfs.zip") == feeds.trips_of(agency[2])


@pytest.mark.slow
@pytest.mark.parametrize("longest", [8, 9, 10, 12])
def test_a_headway_rule_does_not_keep_new_trips_from_fitting_among_todays(cli, tmp_path, longest):
    flags = ["--max-headway-minutes", longest, "--json"]
    answer = json.loads(cli("schedule", *write_agency(tmp_path), *QUICKLY, *flags)[1])
    assert answer["recommendation"]["change"] == "CHANGE_LIMITED"
    leaving = defaultdict(list)
    for trip in answer["design"]["trips"]:
        leaving[trip["line"], trip.get("inbound")].append(trip.get("departureMinutes", 0))
    assert max(b - a for times in leaving.values() for a, b in pairwise(times)) <= longest


@pytest.mark.slow
def test_a_smaller_fleet_is_planned_and_exported_though_riders_lose(cli, tmp_path):
    agency, out = write_agency(tmp_path, through=0), tmp_path / "out"
    status, output, _ = cli("schedule", *agency, *QUICKLY, "--buses", 10, "-o", out)
    assert status == 0
    assert "Today's service needs more buses, and cannot be kept" in output
    assert "riders lose" in " ".join(output.split())
    assert len(feeds.trips_of(out / "gtfs.zip")) < len(feeds.trips_of(agency[2]))


@pytest.mark.slow
def test_fitting_new_trips_that_is_cut_short_says_so(cli, tmp_path, monkeypatch):
    spliced = finalists.AmongToday.spliced
    monkeypatch.setattr(
        finalists.AmongToday,
        "spliced",
        lambda self, timed, change, budget: spliced(self, timed, change, budget.within(-1)),
    )
    answer = json.loads(cli("schedule", *write_agency(tmp_path), *QUICKLY, "--json")[1])
    assert answer["cutShort"] == "LIMIT_TIME"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--direction", 0, "--may-close-stops"], "--may-close-stops is for a whole route"),
        (["--max-lines", 2, "--max-limited-trips", 3], "--max-limited-trips is for one direction"),
        (["--max-limited-trips", 3], "pick one with --direction"),
        (["--runs", 0], "needs runs"),
    ],
)
def test_flags_that_do_not_fit_are_refused(cli, tmp_path, flags, words):
    status, _, errors = cli("schedule", *write_agency(tmp_path), *flags)
    assert status == 2
    assert words in errors


@pytest.mark.slow
def test_a_batch_and_a_server_give_the_same_recommendation(
    cli, tmp_path, limitedstop_server, limitedstop_client
):
    request = recommending.trunk(runs=10)
    request.options.conditions.preset = "PRESET_TYPICAL"
    *progress, last = limitedstop_client.design_stream(request)
    assert progress[-1].progress.best.lines[1].id == last.result.design.lines[1].id
    request.options.ClearField("objective")
    (tmp_path / "route.json").write_text(proto_json.dump(request))
    flags = ["--objective", "simulated", "--server", limitedstop_server.grpc_address, "--json"]
    (row,) = json.loads(cli("batch", tmp_path / "route.json", *flags)[1])["routes"]
    assert (row["change"], row["verdict"]) == ("CHANGE_LIMITED", "VERDICT_GAINS")
    assert row["simulated_gain_minutes"] == last.result.effects.simulated.gain_minutes
