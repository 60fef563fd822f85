"""Ordinary routes on which a design from a table and a feed once went wrong. All are synthetic."""

import csv
import json
import re
from itertools import pairwise
from pathlib import Path

import pytest

from limitedstop.v1 import problem_pb2
from limitedstop_service.files.importer import ImportOptions, Window, import_route
from tests.support import cases, feeds

SAMPLES = cases.ROOT / "tests/data/routes"
approx = pytest.approx


class Result:
    def __init__(self, status, output, notes):
        self.status, self.output, self.notes = status, " ".join(output.split()), notes
        if status == 0:
            self.route = json.loads(Path("request.json").read_text())["route"]
            self.answer = json.loads(Path("answer.json").read_text())
            self.old, self.new = feeds.trips_of(Path("feed")), feeds.trips_of(Path("new.zip"))
            self.added = {key: trip for key, trip in self.new.items() if key not in self.old}

    @property
    def is_unchanged(self):
        return feeds.files(Path("new.zip")) == feeds.files(Path("feed"))


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    """The sample's own command, but without the report, which takes most of the time."""

    def run(name, *flags, without=()):
        command = feeds.sample(SAMPLES / name, tmp_path, monkeypatch)
        command = [part for part in command[: command.index("-o")] if part not in without]
        files = "--save-request request.json --save-answer answer.json --export-gtfs new.zip"
        return Result(*cli(*command, *files.split(), "--export-timetable", "trips.csv", *flags))

    return run


def imported(name, *routes):
    options = ImportOptions(
        table=SAMPLES / name / "t.csv",
        feed=SAMPLES / name / "feed",
        routes=routes or ("9",),
        date="2026-03-03",
        window=Window.parse("07:00-09:00"),
    )
    return import_route(options, lambda _: None)


def riders(route):
    return [
        sum(flow.passengers for flow in [*side.demand.od_matrix.flows, *side.side_flows.flows])
        for side in route.directions
    ]


@pytest.mark.parametrize(
    ("name", "routes", "stops", "expected"),
    [
        ("direction-id-all-zero", (), 10, [507, 243]),
        ("one-odd-trip-refused", (), 10, [507, 243]),
        ("rare-detour-becomes-route", (), 10, [507, 243]),
        ("route-per-direction", ("9a", "9b"), 10, [507, 243]),
        ("total-rows-added", (), 10, [507, 243]),
        ("two-way-flows-refused", (), 10, [225, 225]),
        ("two-way-loop", (), 13, [585, 585]),
        ("branch-loses-service", (), 10, [567, 283]),
    ],
)
def test_each_direction_gets_its_stops_and_its_riders(name, routes, stops, expected):
    route = imported(name, *routes)
    assert [len(side.corridor.stops) for side in route.directions] == [stops, stops]
    assert riders(route) == approx(expected)


def test_nobody_rides_from_one_branch_to_the_other():
    outbound = imported("branch-loses-service").directions[0]
    assert {flow.origin for flow in outbound.side_flows.flows} <= {
        f"E0{n}" for n in range(1, 8)
    } | {"B1"}


@pytest.mark.slow
def test_a_branch_keeps_its_calls(run):
    result = run("branch-loses-service")
    before, after = (feeds.calls_by_stop(each) for each in (result.old, result.new))
    assert result.added
    assert all(after[stop] == before[stop] for stop in ("B1", "B2", "C1", "C2"))


@pytest.mark.slow
def test_a_branch_that_is_given_up_is_named_before_the_feed_is_written(run):
    result = run("branch-loses-service", "--replace-branches")
    said = result.notes.partition("wrote new.zip")[0]
    lost = re.search("4 stops lose the calls.*132 minutes: (.*)", said)[1]
    assert set(re.findall(r"Stop (\w+)", lost)) == {"B1", "B2", "C1", "C2"}


@pytest.mark.slow
def test_two_lines_keep_their_buses_and_the_stated_gain_is_the_feeds(run):
    result = run("buses-rounded-down")
    assert result.route["fleet"][0]["buses"] == 4
    assert [line["headwayMinutes"] for line in result.answer["today"]["lines"]] == approx([12, 12])
    flows = [
        problem_pb2.Flow(**flow)
        for side in result.route["directions"]
        for flow in side["demand"]["odMatrix"]["flows"]
    ]
    before, after = (
        feeds.riders_minutes([times for _, times in feeds.runs(Path(name))], flows, 120)
        for name in ("feed", "new.zip")
    )
    assert before - after == approx(result.answer["effects"]["gainOnTodayMinutes"], rel=0.01)


@pytest.mark.slow
def test_a_gap_at_the_edge_of_the_window_is_given(run):
    assert run("gap-at-window-edge").is_unchanged
    result = run("gap-at-window-edge", "--buses", 6)
    longest = max(
        later - earlier
        for times in feeds.calls_by_stop(result.new).values()
        for earlier, later in pairwise(times)
    )
    assert f"the longest gap is {longest:.1f} minutes" in result.notes.partition("wrote new.zip")[0]


@pytest.mark.slow
def test_locals_keep_their_signs_and_the_express_gets_a_route(run):
    result = run("headsigns-wiped", "--buses", 6)
    signs = {}
    for call in feeds.table(Path("new.zip"), "stop_times"):
        if trip := result.added.get(call["trip_id"]):
            signs.setdefault((trip["route_id"], len(trip["calls"])), set()).add(
                call["stop_headsign"]
            )
    assert signs == {
        ("9", 10): {"Harbour", "Town Hall"},
        ("9-limited", 3): {"Harbour (Express)", "Town Hall (Express)"},
    }


@pytest.mark.slow
def test_todays_lines_are_shown_and_kept_as_they_run(run):
    result = run("keep-today-cuts-trips")
    assert result.answer["today"]["lines"][0]["headwayMinutes"] == approx(12)
    assert len(feeds.leaving(result.new)) > 20  # three buses have time for more
    result = run("keep-today-cuts-trips", "--layover-share", 0.3)
    assert ("Keep today's lines" in result.output, result.is_unchanged) == (True, True)


@pytest.mark.slow
def test_a_design_that_loses_in_simulation_is_exported_only_if_a_flag_insists(run):
    assert run("losing-design-exported").is_unchanged
    losing = ["losing-design-exported", "--buses", 6, "--preset", "slow"]
    result = run(*losing)
    assert result.answer["effects"]["simulatedOnToday"]["gainHighMinutes"] < 0
    assert (result.is_unchanged, "--force-export" in result.notes) == (True, True)
    assert len(list(csv.DictReader(Path("trips.csv").read_text().splitlines()))) == 40
    forced = run(*losing, "--force-export")
    assert (bool(forced.added), "in simulation riders lose" in forced.notes) == (True, True)


def test_a_mistyped_direction_is_named_with_its_line(run):
    result = run("mistyped-direction")
    assert (result.status, "'Outbund' on line 2" in result.notes) == (2, True)


def test_the_column_with_the_feeds_ids_is_named(run):
    result = run("no-id-matches")
    assert (result.status, "none of the 20 ids" in result.notes) == (2, True)
    assert result.notes.strip().endswith("--column stop=sign_number")
    result = run("no-id-matches", "--column", "stop=sign_number", "--max-lines", 1)
    flows = [f for side in result.route["directions"] for f in side["demand"]["odMatrix"]["flows"]]
    assert sum(flow["passengers"] for flow in flows) == approx(750)


def test_where_picks_a_route_that_the_table_calls_otherwise(run):
    result = run("route-label-differs", "--max-lines", 1)
    flows = [f for side in result.route["directions"] for f in side["demand"]["odMatrix"]["flows"]]
    assert sum(flow["passengers"] for flow in flows) == approx(750)
    result = run("route-label-differs", without=("--where", "route=9"))
    assert (result.status, "there are '9'. --where route=" in result.notes) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "fleet", "stops"),
    [
        ("one-odd-trip-refused", 5, 0),
        ("one-trip-gets-a-bus", 3, 4),
        ("rare-detour-becomes-route", 5, 14),
    ],
)
def test_a_single_trip_stays_as_it_is_and_gets_no_bus(run, name, fleet, stops):
    result = run(name)
    (single,) = (trip for trip in result.route["schedule"]["trips"] if trip["fixed"])
    assert result.new[single["id"]] == result.old[single["id"]]
    assert stops in (0, len(single["stops"]))
    assert "left as they are, with their riders: 1 trip" in result.notes
    assert result.route["fleet"][0]["buses"] == fleet
    assert result.added
    assert all(t["calls"][-1][1] - t["calls"][0][1] <= 13.51 for t in result.added.values())


@pytest.mark.slow
def test_a_peak_direction_keeps_its_trips(run):
    result = run("peak-direction-averaged")
    (line,) = result.answer["today"]["lines"]
    assert [side["headwayMinutes"] for side in line["directions"]] == approx([5, 15])
    assert "5.0 out, 15.0 back" in result.output
    assert result.is_unchanged


def test_a_route_for_each_direction_is_one_line(run):
    result = run("route-per-direction", "--max-lines", 1, "--buses", 7)
    assert [line["id"] for line in result.answer["today"]["lines"]] == ["9a/9b"]
    starts = {(trip["route_id"], trip["calls"][0][0]) for trip in result.added.values()}
    assert starts == {(trip["route_id"], trip["calls"][0][0]) for trip in result.old.values()}
