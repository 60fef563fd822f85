import csv
import json
import shutil
import zipfile
from collections import Counter
from itertools import pairwise

import partridge
import pytest

from limitedstop_service.examples import synthetic_request
from tests.support import cases

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:partridge")

EXAMPLES = cases.ROOT / "examples"
SELECT = ["--route", "7", "--date", "2026-01-05", "--window", "07:00-09:00"]
AGENCY = cases.SHARED / "agency-files"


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
    assert [run[0] for run in new] == [run[0] for run in old]
    changed = list((Counter(new) - Counter(old)).elements())
    assert len(changed) == plan["limitedTrips"] > 0
    assert {run[1:] for run in changed} == {(len(plan["servedStops"]), True)}
    return sorted(run[0] for run in changed)


def solved(cli, *arguments):
    status, output, errors = cli("solve", *arguments, "--json")
    assert status == 0, errors
    return json.loads(output)["plan"]


def test_a_repeating_trip_with_blank_times_goes_in_and_out(cli, feed, tmp_path):
    out = {kind: tmp_path / f"out.{kind}" for kind in ("timetable", "geojson")}
    out["gtfs"] = tmp_path / "out.zip"
    stored = tmp_path / "request.json"
    assert cli("import", EXAMPLES / "counts.csv", "--gtfs", feed, *SELECT, "-o", stored)[0] == 0
    corridor = json.loads(stored.read_text())["problem"]["corridor"]
    assert (corridor["trips"], corridor["periodMinutes"]) == (24, 120)
    assert [stop["runMinutes"] for stop in corridor["stops"][:-1]] == [1.5] * 6 + [2]
    plan = solved(cli, stored, "--gtfs", feed, *(f"--export-{k}={p}" for k, p in out.items()))

    starts = assert_exported(feed, out["gtfs"], plan)
    gaps = [later - earlier for earlier, later in pairwise(starts)]
    assert max(gaps) - min(gaps) <= 300
    with zipfile.ZipFile(out["gtfs"]) as archive:
        for name in ("agency.txt", "calendar.txt", "routes.txt", "stops.txt"):
            assert archive.read(name) == (feed / name).read_bytes()
    rows = list(csv.DictReader(out["timetable"].read_text("utf-8-sig").splitlines()))
    limited = next(row for row in rows if row["service"] == "limited")
    minutes = [
        int(limited[stop][3:5]) + int(limited[stop][6:]) / 60 for stop in ("Depot", "Station")
    ]
    assert (len(rows), limited["Orchard"]) == (24, "")
    assert minutes[1] - minutes[0] == 14 - plan["service"]["runMinutesSaved"]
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
    assert "pick one with --pattern" in cli("solve", *flags, "2026-01-10")[2]
    plan = solved(cli, *flags, "2026-01-10", "--pattern", 1, "--export-gtfs", tmp_path / "out.zip")
    assert plan["servedStops"] == ["001", "003", "001#2"]
    assert_exported(feed, tmp_path / "out.zip", plan)
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        assert archive.read("trips.txt") == (feed / "trips.txt").read_bytes()


def test_names_stay_text_in_the_timetable_and_inputs_are_never_overwritten(cli, feed, tmp_path):
    stops = feed / "stops.txt"
    stops.write_text(stops.read_text().replace("Depot", "=1+1"))
    flags = [EXAMPLES / "counts.csv", "--gtfs", feed, *SELECT]
    solved(cli, *flags, "--export-timetable", tmp_path / "t.csv")
    assert ",'=1+1," in (tmp_path / "t.csv").read_text()
    assert "already an input" in cli("solve", *flags, "--export-gtfs", feed)[2]


@cases.needs_shared
@pytest.mark.parametrize(
    ("name", "select", "trips"),
    [
        ("poa", ["--route", "T2", "--direction", "0", "--date", "2019-03-12"], 17),
        ("spo", ["--route", "2002-10", "--direction", "0", "--date", "2019-03-12"], None),
    ],
)
def test_published_feeds(cli, tmp_path, name, select, trips):
    source = AGENCY / "gtfs" / f"{name}_gtfs.zip"
    flags = ["--gtfs", source, *select, "--window", "07:00-09:00"]
    table = tmp_path / "flows.csv"
    published = partridge.load_feed(
        str(source), {"trips.txt": {"route_id": select[1], "direction_id": "0"}}
    )
    calls = published.stop_times.sort_values("stop_sequence")
    stops = calls[calls.trip_id == calls.trip_id.iloc[0]].stop_id.tolist()
    flows = synthetic_request(
        len(stops), seed=1, trips=6, variability=1.5
    ).problem.demand.od_matrix.flows
    rows = (
        f"{stops[int(f.origin[1:]) - 1]},{stops[int(f.destination[1:]) - 1]},{f.passengers}\n"
        for f in flows
    )
    table.write_text("from,to,riders\n" + "".join(rows))
    plan = solved(cli, table, *flags, "--export-gtfs", tmp_path / "out.zip")
    assert trips in (None, plan["limitedTrips"] + plan["localTrips"])
    assert_exported(source, tmp_path / "out.zip", plan)


@cases.needs_shared
@pytest.mark.parametrize(
    ("file", "flags", "welfare"),
    [
        (
            "king-county/2019_route40_stopLevelData.csv",
            "--direction O --period PM --trips 18 --scale 0.5",
            654.26,
        ),
        (
            "mbta/data_route57_time_periods.csv",
            "--period time_period_06 --trips 23 --period-minutes 150",
            None,
        ),
        (
            "xiamen/line2_passenger_dataframe_direction0.csv",
            "--window 07:00-09:00 --trips 17",
            257.28,
        ),
        ("twente/hourly_OD_matrix.xlsx", "--trips 12 --period-minutes 60", None),
    ],
)
def test_published_tables(cli, file, flags, welfare):
    plan = solved(cli, AGENCY / file, *flags.split())
    assert plan["ridership"]["riders"] > 900
    assert welfare is None or plan["welfareMinutes"] == cases.close_to(welfare)


@cases.needs_shared
def test_interleaved_variants_get_a_message(cli):
    file = AGENCY / "mbta/data_route66_time_periods.csv"
    status, _, message = cli("solve", file, "--period", "time_period_02", "--trips", 10)
    assert (status, "mix variants" in message) == (2, True)
