"""`limitedstop schedule` for a whole day, with its files read by other code."""

import json
from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest

from limitedstop.v1 import recommendation_pb2 as kinds
from tests.cli.test_schedule_route import stored
from tests.support import days, feeds
from tests.support.days import BUSY, HOURS, QUICKLY, SELDOM, Agency

pytestmark = pytest.mark.slow


def planned(cli, command, out, *flags, route="7"):
    status, output, errors = cli(
        "schedule", *command, "--route", route, *HOURS, *QUICKLY, *flags, "-o", out
    )
    assert status == 0, errors
    return (*stored(out), " ".join(output.split()))


def assert_keeps_the_days_rules(agency, out, route_ids=("r0",)):
    """Returns the route's trips in the new feed."""
    answer, path = stored(out)[1], out / "gtfs.zip"
    assert feeds.new_findings(agency.feed, path, days.DAY) == {}
    everything = days.trips_on(path)
    before, after = (
        days.of_routes(trips, route_ids) for trips in (days.trips_on(agency.feed), everything)
    )
    assert days.buses_of(path, everything, after) <= answer.design.buses <= answer.today.buses
    assert days.running_hours(after) == pytest.approx(answer.design.running_hours)
    assert days.running_hours(after) <= days.running_hours(before) + 1e-9
    assert answer.design.bus_hours <= answer.today.bus_hours
    for trips in (before, after):
        seldom = [t["calls"][0] for t in trips.values() if not 420 < t["calls"][0][1] < 960]
        assert sorted(seldom) == sorted(
            (stop, m) for stop in ("r0n0", "r0s12") for m in BUSY if not 420 < m < 960
        )
    return after


@pytest.mark.parametrize("blocks", ["given", "empty", "no column"])
def test_a_limited_runs_in_the_peak_alone_and_the_feed_gives_the_stated_gain(cli, tmp_path, blocks):
    agency, out = Agency(tmp_path), tmp_path / "out"
    agency.route("7", BUSY)
    if blocks == "given":
        agency.with_blocks()
    command = agency.write(has_block_column=blocks != "no column")
    request, answer, screen = planned(cli, command, out)
    assert answer.recommendation.change == kinds.CHANGE_LIMITED
    trips = assert_keeps_the_days_rules(agency, out)
    assert days.first_and_last_calls(trips) == days.first_and_last_calls(days.trips_on(agency.feed))
    starts = defaultdict(list)
    for trip in trips.values():
        starts[tuple(stop for stop, _ in trip["calls"])].append(trip["calls"][0][1])
    assert len(starts) == 4
    for stops, own in starts.items():
        if len(stops) < days.STOPS:
            assert 420 <= min(own) < max(own) - 100 < max(own) <= 600
        gaps = np.diff([start for start in sorted(own) if 420 <= start <= 960])
        assert all(abs(b - a) <= 1 + 0.35 * max(a, b) for a, b in pairwise(gaps))
    assert "Run a limited from 07:" in screen
    assert (
        f"{answer.design.bus_hours:.1f} bus-hours, against {answer.today.bus_hours:.1f}" in screen
    )
    if blocks == "given":
        stated, plan = answer.effects.simulated_on_today, days.schedule_from(request, trips)
        again = days.simulated_gain(request, plan, runs=60)
        assert max(again.gain_low_minutes, stated.gain_low_minutes) < min(
            again.gain_high_minutes, stated.gain_high_minutes
        )
        second, error = days.DayStreet(request).gain(plan, runs=20)
        assert (
            abs(second - stated.gain_minutes)
            < 3 * error + 0.01 * answer.today.rider_minutes
            < second
        )
        repeated = json.loads(cli("schedule", out / "request.json", "--json")[1])
        assert repeated["design"] == json.loads((out / "answer.json").read_text())["design"]


def test_a_stop_that_one_period_would_close_is_kept_for_the_day(cli, tmp_path):
    """Stops 4 and 8 are quiet in the peak, but stop 4 is busy for the rest of the day."""
    agency = Agency(tmp_path)
    riders = days.RIDERS | {"Peak": (1200, 600), "Day": (200, 500)}
    quiet = dict.fromkeys(days.PERIODS, 0.15)
    agency.route("7", BUSY, riders, busy={4: quiet | {"Day": 25}, 8: quiet})
    command, flags = agency.write(), ["--may-close-stops", "--max-lines", 1, "--bus-capacity", 200]
    peak = ["--window", "07:00-10:00", "--period", "Peak", "--route", "7", "-o", tmp_path / "peak"]
    assert cli("schedule", *command, *QUICKLY, *flags, *peak)[0] == 0
    closed = {stop.id for stop in stored(tmp_path / "peak")[1].recommendation.closed_stops}
    assert {"r0n4", "r0s4", "r0n8", "r0s8"} <= closed
    _, answer, screen = planned(cli, command, tmp_path / "day", *flags)
    closed = {stop.id for stop in answer.recommendation.closed_stops}
    assert {"r0n8", "r0s8"} <= closed
    assert closed.isdisjoint({"r0n4", "r0s4"})
    assert f"Close {len(closed)} of the 26 stops" in screen
    trips = assert_keeps_the_days_rules(agency, tmp_path / "day")
    assert feeds.calls_by_stop(trips).keys() == agency.stops.keys() - closed
    assert len(trips["r0n300"]["calls"]) == days.STOPS - len(closed) / 2


def test_trips_of_another_route_that_share_the_buses_keep_one(cli, tmp_path):
    agency, out = Agency(tmp_path), tmp_path / "out"
    agency.route("7", BUSY)
    agency.route("8", [345, 530, 700, 1000], {}, on="r0", every=12, run=20)
    request, answer, _ = planned(cli, agency.with_blocks().write(), out)
    assert len(request.route.schedule.duties) >= 4
    assert answer.recommendation.change == kinds.CHANGE_LIMITED
    own = assert_keeps_the_days_rules(agency, out)
    before, after = (days.trips_on(path) for path in (agency.feed, out / "gtfs.zip"))
    shared = {trip["block_id"] for trip in days.of_routes(before, ["r0"]).values()}
    for key, trip in days.of_routes(before, ["r1"]).items():
        assert after[key]["calls"] == trip["calls"]
        assert after[key]["block_id"].startswith("design") == (trip["block_id"] in shared)
    blocks = {trip["block_id"] for trip in after.values() if trip["block_id"].startswith("design")}
    assert len(blocks) <= answer.design.buses
    assert {trip["block_id"] for trip in own.values()} <= blocks
    assert "also work trips of 8" in (out / "report.html").read_text()


def test_the_other_days_of_its_trips_stay_as_they_are(cli, tmp_path):
    agency, out = Agency(tmp_path), tmp_path / "out"
    agency.route("7", BUSY)
    planned(cli, agency.with_blocks().write(), out, "--only-days", "weekdays", "--max-lines", 2)
    assert_keeps_the_days_rules(agency, out)
    assert days.trips_on(out / "gtfs.zip", "sunday").keys() == days.trips_on(agency.feed).keys()
    for key, trip in days.trips_on(out / "gtfs.zip", "sunday").items():
        assert trip | {"service_id": "all"} == feeds.trips_of(agency.feed)[key]


def test_trips_of_other_calendars_are_warned_of(cli, tmp_path):
    agency = Agency(tmp_path)
    agency.route("7", [*BUSY, 1300])
    command = agency.with_blocks().write()
    header, *rows = (agency.feed / "calendar.txt").read_text().splitlines()
    rows += [
        f"{name},{week},20260101,20261231"
        for name, week in (("fri", "0,0,0,0,1,0,0"), ("two", "0,1,0,0,1,0,0"))
    ]
    for trip in agency.trips:
        trip["service"] = {"r0n1300": "fri", "r0s1300": "two"}.get(trip["id"], "all")
    agency.write()
    feeds.write(agency.feed, "calendar", header, *rows)
    errors = cli("schedule", *command, "--route", "7", *HOURS, *QUICKLY, "-o", tmp_path / "out")[2]
    assert "WARNING: route 7 is changed only on 104 days" in errors
    assert "WARNING: 1 trip of route 7 or its old blocks, such as 'r0n1300'" in errors


def test_stops_close_on_a_seldom_route_only_on_the_days_of_its_timetable(cli, tmp_path):
    agency, out = Agency(tmp_path), tmp_path / "out"
    quiet = dict.fromkeys(days.PERIODS, 0.1)
    agency.route("7", SELDOM, dict.fromkeys(days.PERIODS, (100, 100)), busy={4: quiet, 8: quiet})
    agency.with_blocks().trips[5]["service"] = "weekdays"
    command = agency.write()
    header, *rows = (agency.feed / "calendar.txt").read_text().splitlines()
    feeds.write(agency.feed, "calendar", header, *rows, "weekdays,1,1,1,1,1,0,0,20260101,20261231")
    flags = ["--may-close-stops", "--least-gain-share", 0]
    assert planned(cli, command, out, *flags)[1].recommendation.closed_stops
    for weekday, is_changed in (("tuesday", True), ("sunday", False)):
        before, after = (
            sorted(t["calls"] for t in days.trips_on(path, weekday).values())
            for path in (agency.feed, out / "gtfs.zip")
        )
        assert [calls[0] for calls in after] == [calls[0] for calls in before]
        assert {len(calls) < days.STOPS for calls in after} == {is_changed}


def test_a_route_whose_buses_come_seldom_is_left_alone(cli, tmp_path):
    """Even gaps would shorten the wait of riders who came at random."""
    agency, out = Agency(tmp_path), tmp_path / "out"
    agency.route(
        "7",
        [start + 12 * (n % 2) for n, start in enumerate(SELDOM)],
        {"Day": (20, 200), "Peak": (9, 90)},
    )
    _, answer, screen = planned(cli, agency.write(), out)
    assert answer.design.keeps_today
    assert answer.recommendation.services_tried == answer.recommendation.day.frequent_trips == 0
    assert "too seldom" in screen
    assert feeds.files(out / "gtfs.zip") == feeds.files(agency.feed)


def test_a_headway_rule_and_a_smaller_fleet_hold_all_day(cli, tmp_path):
    agency, out = Agency(tmp_path), tmp_path / "out"
    agency.route("7", BUSY)
    _, answer, screen = planned(
        cli, agency.write(), out, "--buses", 14, "--max-local-headway-minutes", 9
    )
    assert "cannot be kept" in screen
    assert answer.design.buses <= 14 < answer.today.buses
    trips = assert_keeps_the_days_rules(agency, out)
    leaving = [
        t["calls"][0][1]
        for t in trips.values()
        if t["calls"][0][0] == "r0n0" and len(t["calls"]) == days.STOPS
    ]
    assert max(np.diff([start for start in sorted(leaving) if 440 <= start <= 940])) <= 9
