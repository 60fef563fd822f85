"""A design's export has all that a corridor's has."""

import json
import shutil
from collections import Counter

import pytest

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

    def export(lines, *flags, date="2026-03-03", window="07:00-09:00"):
        selection = "--gtfs", feed, "--route", 9, "--date", date, "--window", window
        status, output, notes = cli("import", SAMPLE / "t.csv", *selection, "--with-trips")
        assert status == 0, notes
        request = json.loads(output) | {"lines": lines}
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
