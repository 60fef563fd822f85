"""A design's export has all that a corridor's has."""

import json
import shutil
from collections import Counter

import pytest

from limitedstop.v1.planner_pb2 import EvaluateDesignResponse
from limitedstop.v1.route_pb2 import SimulatedGain
from limitedstop_service.files.gtfs.export.lines import reason_to_keep_today
from limitedstop_service.files.gtfs.export.options import ExportOptions
from tests.support import cases, feeds

SAMPLE = cases.ROOT / "tests/data/routes/gap-at-window-edge"
OUT, BACK = [f"E{n:02}" for n in range(1, 11)], [f"W{n:02}" for n in range(10, 0, -1)]
LOCAL = {"outboundStops": OUT, "inboundStops": BACK, "buses": 3}
EXPRESS = {"outboundStops": OUT[::9], "inboundStops": BACK[::9], "buses": 2}
SHORT = {"outboundStops": OUT[:6], "inboundStops": BACK[4:], "buses": 2}


@pytest.fixture
def feed(tmp_path):
    return shutil.copytree(SAMPLE / "feed", tmp_path / "feed")


@pytest.fixture
def export(cli, feed, tmp_path):
    """Imports the route, and exports these lines from the saved request."""

    def export(lines, *flags, date="2026-03-03", window="07:00-09:00", route=9, sample=SAMPLE):
        selection = "--gtfs", feed, "--route", route, "--date", date, "--window", window
        status, output, notes = cli("import", sample / "t.csv", *selection, "--with-trips")
        assert status == 0, notes
        request = json.loads(output) | {"lines": lines}
        if SHORT in lines:
            request["route"]["turnPoints"] = [{"outboundStop": "E06", "inboundStop": "W06"}]
        (tmp_path / "own.json").write_text(json.dumps(request))
        new = tmp_path / "new.zip"
        files = "--gtfs", feed, "--export-gtfs", new
        status, _, notes = cli("design", tmp_path / "own.json", "--runs", 0, *files, *flags)
        assert status == 0, notes
        assert feeds.new_findings(feed, new, date) == {}
        return new, notes

    return export


def added(new):
    return [trip for key, trip in feeds.trips_of(new).items() if key.startswith("design")]


def test_each_line_is_signed_for_what_it_does(export):
    new, _ = export([LOCAL, EXPRESS, SHORT], "--limited-label", "Rapid", "--limited-route", "9R")
    signs = {(trip["route_id"], trip["trip_headsign"], len(trip["calls"])) for trip in added(new)}
    assert signs == {
        *(("9", sign, 10) for sign in ("To E10", "To W01")),
        *(("9-limited", f"{sign} (Rapid)", 2) for sign in ("To E10", "To W01")),
        *(("9", sign, 6) for sign in ("Stop E06", "To W01")),
    }


def rewrite(feed, name, change):
    """`change` gives the rows that stand for each."""
    rows = [new for row in feeds.table(feed, name) for new in change(row)]
    feeds.write(feed, name, ",".join(rows[0]), *(row.values() for row in rows))


def test_with_a_route_for_each_direction_a_limited_stays_on_each(export, feed):
    sample = SAMPLE.with_name("route-per-direction")
    shutil.copytree(sample / "feed", feed, dirs_exist_ok=True)
    out, back = [str(stop) for stop in range(100, 110)], [str(stop) for stop in range(119, 109, -1)]
    local = {"outboundStops": out, "inboundStops": back, "buses": 3}
    express = {"outboundStops": out[::9], "inboundStops": back[::9], "buses": 2, "id": "BRT"}
    new, _ = export([local, express], route="9a,9b", sample=sample)
    starts = {(trip["route_id"], trip["calls"][0][0]) for trip in added(new)}
    assert starts == {("9a", out[0]), ("9b", back[0])}
    assert any(trip["trip_headsign"].endswith("(BRT)") for trip in added(new))


def test_a_limited_can_keep_the_route_of_todays_limited(export, feed, tmp_path):
    rows = (SAMPLE / "t.csv").read_text().splitlines()
    (tmp_path / "t.csv").write_text("\n".join(row.partition(",")[2] for row in rows))
    with (feed / "routes.txt").open("a") as routes:
        routes.write("x,A,9X,Rapid,3\n")
    rewrite(feed, "trips", lambda t: [t | {"route_id": "x"} if "0736" in t["trip_id"] else t])
    new, _ = export([LOCAL, EXPRESS], "--limited-route", "9X", route="9,9X", sample=tmp_path)
    assert {(t["route_id"], len(t["calls"])) for t in added(new)} == {("9", 10), ("x", 2)}


def test_one_trips_ban_on_boarding_is_not_handed_on(export, feed):
    rewrite(feed, "stop_times", lambda c: [c | {"pickup_type": int(c["trip_id"] == "9-a-0800")}])
    new, _ = export([LOCAL | {"buses": 6}])
    assert {call["pickup_type"] for call in feeds.table(new, "stop_times")} == {"0"}


def test_trips_that_replace_none_are_exact_ones(export, feed):
    for name in ("trips", "stop_times"):
        rewrite(feed, name, lambda row: [row] if row["trip_id"][-4:] in ("0706", "0854") else [])
    new, _ = export([LOCAL])
    assert added(new)
    assert "frequencies.txt" not in feeds.files(new)


def later(call):
    time = feeds.clock(round(60 * feeds.minutes(call["arrival_time"])) + 180)
    return call | {"arrival_time": time, "departure_time": time}


@pytest.mark.parametrize("change", ["moved", "more"])
def test_a_feed_that_has_changed_since_the_import_is_refused(export, feed, cli, tmp_path, change):
    export([LOCAL])
    if change == "moved":
        rewrite(feed, "stop_times", lambda call: [later(call)])
    else:
        for name in ("trips", "stop_times"):
            rewrite(feed, name, lambda row: [row, row | {"trip_id": "x" + row["trip_id"]}])
    files = "--gtfs", feed, "--export-gtfs", tmp_path / "again.zip"
    status, _, notes = cli("design", tmp_path / "own.json", "--runs", 0, *files)
    assert (status, "import the route from this feed again" in notes) == (2, True)


def test_flags_for_the_feed_are_refused_where_only_a_timetable_is_written(export, cli, tmp_path):
    export([LOCAL])
    flags = "--gtfs", tmp_path / "feed", "--export-timetable", tmp_path / "t.csv"
    assert cli("design", tmp_path / "own.json", *flags, "--only-days", "tue")[0] == 2


def test_a_short_turn_that_cannot_be_signed_is_named(export, feed):
    rewrite(feed, "trips", lambda trip: [{k: v for k, v in trip.items() if k != "trip_headsign"}])
    assert "nothing shows that a trip turns short" in export([LOCAL, SHORT])[1]


def test_other_days_keep_todays_trips(export, feed):
    new, notes = export([LOCAL, EXPRESS], "--only-days", "tue")
    days = {row["service_id"]: row for row in feeds.table(new, "calendar")}
    trips = feeds.leaving(feeds.trips_of(new))
    counts = Counter(
        (days[t["service_id"]]["tuesday"], days[t["service_id"]]["monday"]) for t in trips.values()
    )
    assert counts == {("1", "0"): len(added(new)), ("0", "1"): 40}
    assert "they stay as they are on" in notes


def test_records_that_name_a_replaced_trip_go_with_it(export, feed):
    header = "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type"
    feeds.write(
        feed, "transfers", header, "E10,W10,9-a-0706,9-b-0724,1", "E10,W10,9-a-0600,9-b-0618,1"
    )
    new, notes = export([LOCAL, EXPRESS])
    assert [row["from_trip_id"] for row in feeds.table(new, "transfers")] == ["9-a-0600"]
    assert "1 records of transfers.txt name a replaced trip" in notes


def test_service_by_headways_stays_so(export, feed):
    for name in ("trips", "stop_times"):
        header, *rows = (feed / f"{name}.txt").read_text().splitlines()
        feeds.write(feed, name, header, *(row for row in rows if "-0600" in row))
    spans = [f"9-{side}-0600,06:00:00,10:00:00,360" for side in "ab"]
    feeds.write(feed, "frequencies", "trip_id,start_time,end_time,headway_secs", *spans)
    new, notes = export([LOCAL | {"buses": 6}])
    starts = sorted(times["E01"][1] for _, times in feeds.runs(new) if "E01" in times)
    assert len(feeds.table(new, "trips")) == 4
    assert [time for time in starts if not 420 <= time < 540] == [
        *range(360, 420, 6),
        *range(540, 600, 6),
    ]
    assert (
        f"replaced by {sum(420 <= min(times.values())[1] < 540 for _, times in feeds.runs(new))},"
        in notes
    )


def test_trips_of_the_day_before_are_replaced_on_their_own_days(export, feed):
    """Friday's service runs until 03:00 on Saturday, when Saturday has none."""
    rows = feeds.table(feed, "stop_times")
    for row in rows:
        later = feeds.clock(round(60 * feeds.minutes(row["arrival_time"])) + 17 * 3600 + 1800)
        row["arrival_time"] = row["departure_time"] = later
    feeds.write(feed, "stop_times", ",".join(rows[0]), *(row.values() for row in rows))
    new, _ = export([LOCAL, EXPRESS], date="2026-03-07", window="00:30-02:30")
    trips = feeds.leaving(feeds.trips_of(new), 24.5 * 60, 26.5 * 60)
    assert list(trips.values()) == added(new)
    assert {trip["service_id"] for trip in trips.values()} == {"WK"}


def test_buses_that_work_another_route_are_named(export, feed):
    header, *rows = (feed / "trips.txt").read_text().splitlines()
    rows = [row + (",shared" if "9-a-0706" in row else ",") for row in rows]
    feeds.write(feed, "trips", f"{header},block_id", *rows, "8,WK,other,Away,0,shared")
    with (feed / "routes.txt").open("a") as routes, (feed / "stop_times.txt").open("a") as calls:
        routes.write("8,A,8,Elsewhere,3\n")
        calls.write("other,07:30:00,07:30:00,E10,1\nother,07:50:00,07:50:00,E01,2\n")
    _, notes = export([LOCAL, EXPRESS])
    assert "1 of the replaced trips are in blocks that also work other routes" in notes


def test_a_design_is_drawn_on_a_map(export, tmp_path):
    export([LOCAL, EXPRESS], "--export-geojson", tmp_path / "map.json")
    features = json.loads((tmp_path / "map.json").read_text())["features"]
    assert Counter(each["geometry"]["type"] for each in features) == {"LineString": 4, "Point": 20}


@pytest.mark.parametrize(
    ("code", "low", "is_kept"),
    [("NOT_SIMULATED", None, True), ("CUT_SHORT", -9, True), ("CUT_SHORT", 9, False)],
)
def test_today_is_kept_if_an_unfinished_simulation_shows_no_gain(code, low, is_kept):
    answer = EvaluateDesignResponse(
        design={"rider_minutes": 100}, today={"rider_minutes": 200}, warnings=[{"code": code}]
    )
    if low is not None:
        gain = {"gain_minutes": 50, "gain_low_minutes": low, "gain_high_minutes": 99, "runs": 2}
        answer.effects.simulated_on_today.CopyFrom(SimulatedGain(**gain))
    assert bool(reason_to_keep_today(answer, ExportOptions())) == is_kept
    assert reason_to_keep_today(answer, ExportOptions(is_forced=True)) is None
