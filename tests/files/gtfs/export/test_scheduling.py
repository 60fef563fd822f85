"""The export is the timetable: what it states is what its own stop times give."""

import csv
import json
from datetime import date
from itertools import pairwise

import numpy as np
import pytest

from limitedstop_service.examples import synthetic_request
from limitedstop_service.files.clock import Window
from limitedstop_service.files.gtfs.feed import Feed
from limitedstop_service.files.gtfs.routes import Selection
from limitedstop_service.files.gtfs.timetable import read_timetable
from tests.support import cases, feeds

EVERY_TEN_MINUTES = np.arange(5 * 3600, 11 * 3600, 600)


@pytest.fixture
def export(cli, tmp_path):
    def run(feed, request, *flags):
        table, out = feeds.flows_table(tmp_path / "flows.csv", request), tmp_path / "out.zip"
        status, output, notes = cli(
            "solve", table, "--gtfs", feed, *feeds.SELECT, "--export-gtfs", out, "--json", *flags
        )
        assert status == 0, notes
        assert feeds.new_findings(feed, out, "2026-03-03") == {}
        return json.loads(output)["plan"], notes, out

    return run


def buses(path):
    return [times for trip, times in feeds.runs(path) if trip.startswith("t")]


def busy(seed=1, stops=16):
    return synthetic_request(stops, seed=seed, trips=12, variability=1.8, fullness=0.5)


@pytest.mark.series(quick=1)
@pytest.mark.parametrize("seed", range(16))
def test_the_stated_gain_is_what_comes_out(export, tmp_path, seed):
    rng, is_even = np.random.default_rng(seed), seed % 4 < 2
    starts = EVERY_TEN_MINUTES + (0 if is_even else rng.integers(0, 300, len(EVERY_TEN_MINUTES)))
    feed, request = feeds.synthetic_feed(tmp_path / "feed", 16, starts, seed), busy(seed)
    if seed % 8 == 5:  # and published by its headways
        feed = feeds.synthetic_feed(feed, 16, [5 * 3600], seed)
        feeds.write(
            feed,
            "frequencies",
            "trip_id,start_time,end_time,headway_secs",
            "t0,05:00:00,11:00:00,600",
        )
    flags = ["--objective=timetable"] * (seed % 2) + ["--rider-choice=best-bus"] * (seed % 3 == 0)
    flags += ["--max-shift-minutes=0"] * (seed % 8 > 5)
    _, notes, out = export(feed, request, *flags)

    def cost(timetable):
        flows = request.problem.demand.od_matrix.flows
        return feeds.riders_minutes(timetable, flows, 120, best_bus=seed % 3 == 0)

    today = buses(feed)
    inside = [bus for bus in today if 420 <= bus["s1"][1] < 540]
    even = np.linspace(inside[0]["s1"][1], inside[-1]["s1"][1], len(inside))
    evened = [bus for bus in today if bus not in inside] + [
        {stop: tuple(time + start - bus["s1"][1] for time in times) for stop, times in bus.items()}
        for bus, start in zip(inside, even, strict=True)
    ]
    baseline = cost(today) if "evenly spaced" not in notes else cost(evened)
    assert baseline <= cost(today)
    if "nothing is changed" in notes:
        assert feeds.files(out) == feeds.files(feed)
    else:
        assert feeds.stated_gain(notes) == pytest.approx(baseline - cost(buses(out)), abs=0.11)
        assert feeds.stated_gain(notes) > 0 or "--objective=timetable" not in flags
    assert len(buses(out)) == len(today)


@pytest.mark.slow
def test_an_even_feed_delivers_nearly_all_of_the_plans_gain(export, tmp_path):
    feed = feeds.synthetic_feed(tmp_path / "feed", 30, EVERY_TEN_MINUTES)
    plan, notes, _ = export(feed, busy(stops=30), "--objective=timetable")
    assert feeds.stated_gain(notes) > 0.9 * plan["timetable"]["gainMinutes"] > 100


def test_no_shift_keeps_the_departures_and_chooses_trips_by_time(export, tmp_path):
    # Buses leave in pairs. The first of a pair has the riders, so it is the one to speed up.
    starts = np.sort(np.concatenate([EVERY_TEN_MINUTES[::2], EVERY_TEN_MINUTES[::2] + 240]))
    feed = feeds.synthetic_feed(tmp_path / "feed", 16, starts)
    rules = ["--min-limited-trips=6", "--max-limited-trips=6", "--bus-capacity=200"]
    _, _, out = export(feed, busy(), "--max-shift-minutes=0", *rules)
    assert sorted(bus["s1"] for bus in buses(out)) == sorted(bus["s1"] for bus in buses(feed))
    assert [bus["s1"][1] % 20 for bus in buses(out) if len(bus) < 16] == [0] * 6


def test_shifts_gaps_and_layovers_keep_their_limits(export, tmp_path):
    feed = feeds.synthetic_feed(tmp_path / "feed", 16, EVERY_TEN_MINUTES, layover=330)
    flags = ["--objective=timetable", "--max-shift-minutes=1", "--max-local-headway-minutes=21"]
    _, notes, out = export(feed, busy(), *flags)
    old, new = dict(feeds.runs(feed)), dict(feeds.runs(out))
    shifts = [abs(new[trip]["s1"][1] - old[trip]["s1"][1]) for trip in old]
    assert 0 < max(shifts) <= 1 + 1e-9
    for number in range(len(EVERY_TEN_MINUTES)):
        assert new[f"t{number}"]["s1"][1] - new[f"in{number}"]["s1"][0] >= 5 - 1e-9
        assert new[f"out{number}"]["s16"][1] - new[f"t{number}"]["s16"][0] >= 5 - 1e-9
    local = sorted(bus["s1"][1] for bus in buses(out) if len(bus) == 16)
    assert max(later - earlier for earlier, later in pairwise(local)) <= 21 + 1e-9
    assert "every block stays workable" in notes


@pytest.mark.slow
def test_the_days_last_bus_still_calls_everywhere(export, tmp_path):
    feed = feeds.synthetic_feed(tmp_path / "feed", 16, EVERY_TEN_MINUTES[:24])
    plan, _, out = export(feed, busy())
    assert plan["limitedTrips"]
    assert len(max(buses(out), key=lambda bus: bus["s1"])) == 16


def test_a_timetable_needs_no_feed(cli, tmp_path):
    flags = [
        "--trips=24",
        "--timetable-start=07:00",
        "--export-timetable",
        tmp_path / "t.csv",
        "--json",
    ]
    plan = json.loads(cli("solve", cases.ROOT / "examples/counts.csv", *flags)[1])["plan"]
    rows = list(csv.reader((tmp_path / "t.csv").read_text("utf-8-sig").splitlines()))[1:]
    for row, trip in zip(rows, plan["timetable"]["trips"], strict=True):
        assert feeds.minutes(row[2]) == pytest.approx(420 + trip["departureMinutes"], abs=0.01)
        assert row.count("") == len(plan["skippedStops"]) * (row[1] == trip["line"] == "limited")


@pytest.mark.slow
@cases.needs_shared
@pytest.mark.parametrize(
    "flags", [[], ["--objective=timetable", "--only-days=tue", "--limited-route=X1"]]
)
@pytest.mark.parametrize(
    ("file", "route", "direction", "day"),
    [
        ("gtfs/poa_gtfs.zip", "T2", "0", "2019-03-12"),
        ("gtfs/spo_gtfs.zip", "2002-10", "0", "2019-03-12"),
        ("vta/gtfs_2014.zip", "23", None, "2014-10-14"),
    ],
)
def test_published_feeds_gain_no_error_or_warning(
    cli, tmp_path, file, route, direction, day, flags
):
    source, out = cases.SHARED / "agency-files" / file, tmp_path / "out.zip"
    with Feed(source, print) as feed:
        selection = Selection(route, direction, date.fromisoformat(day), Window(7 * 3600, 9 * 3600))
        stops, *_ = read_timetable(feed, selection).patterns(selection.window)
    request = synthetic_request(len(stops), seed=1, trips=4, variability=1.8)
    table = feeds.flows_table(tmp_path / "flows.csv", request, stops)
    select = [
        "--route",
        route,
        "--date",
        day,
        "--window=07:00-09:00",
        "--pattern=1",
        "--whole-pattern",
    ]
    select += ["--direction", direction] * bool(direction)
    status, output, notes = cli(
        "solve", table, "--gtfs", source, *select, *flags, "--export-gtfs", out, "--json"
    )
    assert status == 0, notes
    assert "the exported timetable" in notes
    assert feeds.new_findings(source, out, day) == {}
    assert json.loads(output)["plan"]["limitedTrips"]
