import csv
import json
import shutil
import zipfile

import partridge
import pytest

from tests.support import cases

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:partridge")

EXAMPLES = cases.ROOT / "examples"
SELECT = ["--route", "7", "--date", "2026-01-05", "--window", "07:00-09:00"]


@pytest.fixture
def feed(tmp_path):
    return shutil.copytree(EXAMPLES / "feed", tmp_path / "feed")


def departures(path):
    """By an independent library: the start and the number of calls of every run in a feed."""
    feed, runs = partridge.load_feed(str(path)), []
    spans = feed.frequencies
    for trip, calls in feed.stop_times.sort_values("stop_sequence").groupby("trip_id"):
        times = calls[["arrival_time", "departure_time"]].stack().dropna().tolist()
        starts = [
            start
            for span in spans[spans.trip_id == trip].itertuples()
            for start in range(int(span.start_time), int(span.end_time), int(span.headway_secs))
        ]
        runs += [(start, len(calls), times == sorted(times)) for start in starts or times[:1]]
    return sorted(runs)


def assert_exported(before, after, plan):
    old, new = departures(before), departures(after)
    assert len(new) == len(old)
    limited = [run for run in new if run[1] == len(plan["servedStops"])]
    assert len(limited) == plan["limitedTrips"] > 0
    assert all(in_order for _, _, in_order in new)


def solved(cli, *arguments):
    status, output, errors = cli("solve", *arguments, "--json")
    assert status == 0, errors
    return json.loads(output)["plan"]


@pytest.mark.slow
def test_a_repeating_trip_with_blank_times_goes_in_and_out(cli, feed, tmp_path):
    out = {kind: tmp_path / f"out.{kind}" for kind in ("timetable", "geojson")}
    out["gtfs"] = tmp_path / "out.zip"
    stored = tmp_path / "request.json"
    assert cli("import", EXAMPLES / "counts.csv", "--gtfs", feed, *SELECT, "-o", stored)[0] == 0
    corridor = json.loads(stored.read_text())["problem"]["corridor"]
    assert (corridor["trips"], corridor["periodMinutes"]) == (24, 120)
    assert [stop["runMinutes"] for stop in corridor["stops"][:-1]] == [1.5] * 6 + [2]
    plan = solved(cli, stored, "--gtfs", feed, *(f"--export-{k}={p}" for k, p in out.items()))

    assert_exported(feed, out["gtfs"], plan)
    with zipfile.ZipFile(out["gtfs"]) as archive:
        for name in ("agency.txt", "calendar.txt", "stops.txt"):
            assert archive.read(name) == (feed / name).read_bytes()
    rows = list(csv.DictReader(out["timetable"].read_text("utf-8-sig").splitlines()))
    limited = next(row for row in rows if row["service"] == "limited")
    minutes = [
        int(limited[stop][3:5]) + int(limited[stop][6:]) / 60 for stop in ("Depot", "Station")
    ]
    assert (len(rows), limited["Orchard"]) == (24, "")
    assert minutes[1] - minutes[0] == pytest.approx(14 - plan["service"]["runMinutesSaved"])
    features = json.loads(out["geojson"].read_text())["features"]
    assert features[1]["geometry"]["coordinates"][0] == [20, 10]
    assert len(features[1]["geometry"]["coordinates"]) == len(plan["servedStops"])


def test_a_night_loop_with_two_patterns_and_a_calendar_exception(cli, feed, tmp_path):
    (feed / "frequencies.txt").unlink()
    (feed / "calendar_dates.txt").write_text(
        "service_id,date,exception_type\nweekday,20260105,2\nweekday,20260110,1\n"
    )
    trips, calls = (
        ["route_id,service_id,trip_id"],
        ["trip_id,arrival_time,departure_time,stop_id,stop_sequence"],
    )
    for n in range(7):
        trips.append(f"7,weekday,t{n}")
        for k, stop in enumerate(["001", "002", "003", "001"] if n < 6 else ["001", "003"]):
            time = "{}:{:02}:00".format(*divmod(23 * 60 + 50 + 3 * n + 2 * k, 60))
            calls.append(f"t{n},{time},{time},{stop},{10 * k}")
    (feed / "trips.txt").write_text("\r\n".join(trips))
    (feed / "stop_times.txt").write_text("\r\n".join([calls[0], *calls[:0:-1]]))
    (tmp_path / "flows.csv").write_text("from,to,riders\n1,3,200\n3,1,50\n2,3,1\n")
    flags = [
        tmp_path / "flows.csv",
        "--gtfs",
        feed,
        "--route",
        "7",
        "--window",
        "23:50-24:10",
        "--date",
    ]
    assert "does not run on 2026-01-05" in cli("solve", *flags, "2026-01-05")[2]
    assert "the riders fit pattern 1 of 2" in cli("solve", *flags, "2026-01-10")[2]
    plan = solved(cli, *flags, "2026-01-10", "--pattern", 1, "--export-gtfs", tmp_path / "out.zip")
    assert plan["servedStops"] == ["001", "003", "001#2"]
    assert_exported(feed, tmp_path / "out.zip", plan)


@pytest.mark.slow
def test_names_stay_text_in_the_timetable_and_inputs_are_never_overwritten(cli, feed, tmp_path):
    stops = feed / "stops.txt"
    stops.write_text(stops.read_text().replace("Depot", "=1+1"))
    flags = [EXAMPLES / "counts.csv", "--gtfs", feed, *SELECT]
    solved(cli, *flags, "--export-timetable", tmp_path / "t.csv")
    assert ",'=1+1," in (tmp_path / "t.csv").read_text()
    assert "already an input" in cli("solve", *flags, "--export-gtfs", feed)[2]
