"""An export that an agency can publish."""

import json
from collections import Counter
from datetime import date
from itertools import pairwise
from pathlib import Path

import partridge
import pytest

from tests.support import feeds

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:partridge")

FEED, OUT = Path("feed"), Path("out.zip")


@pytest.fixture
def export(cli, tmp_path, monkeypatch):
    def run(name, *flags, prepare=lambda: None):
        command = feeds.sample(feeds.SAMPLES / name, tmp_path, monkeypatch)
        prepare()
        status, output, notes = cli(*command, *flags, "--json")
        assert status == 0, notes
        assert feeds.new_findings(FEED, OUT, "2026-03-03") == {}
        return json.loads(output)["plan"], notes

    return run


def limited_trips():
    calls = Counter(row["trip_id"] for row in feeds.table(OUT, "stop_times"))
    return [trip for trip in feeds.table(OUT, "trips") if calls[trip["trip_id"]] < 8]


def test_only_a_limited_has_a_new_headsign(export):
    plan, _ = export("limited-unmarked")
    signs = Counter(trip["trip_headsign"] for trip in feeds.table(OUT, "trips"))
    assert signs == {"Heron Quay": plan["localTrips"], "Heron Quay (Limited)": plan["limitedTrips"]}
    assert {trip["trip_headsign"] for trip in limited_trips()} == {"Heron Quay (Limited)"}


def test_a_route_of_its_own_has_the_locals_fares_and_transfers(export):
    def prepare():
        feeds.write(
            FEED,
            "fare_attributes",
            "fare_id,price,currency_type,payment_method,transfers,agency_id",
            "f,1.00,EUR,0,,a",
        )
        feeds.write(FEED, "fare_rules", "fare_id,route_id", "f,r5")
        header = "from_stop_id,to_stop_id,from_route_id,from_trip_id,transfer_type"
        feeds.write(
            FEED, "transfers", header, "s8,s1,r5,,0", *(f"s8,s2,r5,t{n:02},0" for n in range(1, 13))
        )

    export("limited-unmarked", "--limited-route=5X", "--limited-label=Express", prepare=prepare)
    _, route = feeds.table(OUT, "routes")
    assert (route["route_short_name"], route["route_long_name"]) == ("5X", "Quay Line (Express)")
    assert {trip["route_id"] for trip in limited_trips()} == {route["route_id"]}
    assert [rule["route_id"] for rule in feeds.table(OUT, "fare_rules")] == [
        "r5",
        route["route_id"],
    ]
    assert len(feeds.table(OUT, "transfers")) == 14


@pytest.mark.series(quick=1)
@pytest.mark.parametrize("name", ["other-days-changed", "headway-service-shredded"])
@pytest.mark.parametrize(("days", "wednesday_too"), [("tue,wed", True), ("2026-03-03", False)])
def test_other_days_can_stay_as_they_are(export, name, days, wednesday_too):
    plan, notes = export(name, "--only-days", days)
    assert "Thursdays, Fridays" in notes

    def on(path, day):
        services = partridge.read_service_ids_by_date(str(path))[date(2026, 3, day)]
        trips = {t["trip_id"] for t in feeds.table(path, "trips") if t["service_id"] in services}
        return sorted(list(times.items()) for _, times in feeds.runs(path, trips))

    assert on(OUT, 5) == on(FEED, 5)
    assert on(OUT, 4) == (on(OUT, 3) if wednesday_too else on(FEED, 4))
    assert len(on(OUT, 3)) == len(on(FEED, 3))
    assert sum(len(calls) < 8 for calls in on(OUT, 3)) == plan["limitedTrips"]


def test_the_days_that_change_are_named(export):
    assert "Saturdays, Sundays" in export("other-days-changed")[1]


def test_nothing_refers_to_a_call_that_is_gone(export):
    def prepare():
        header = "table_name,field_name,language,translation,record_id,record_sub_id"
        rows = [
            f"stop_times,stop_headsign,fr,Quai,t{n:02},{k}" for n in range(1, 13) for k in (1, 5)
        ]
        feeds.write(FEED, "translations", header, *rows)
        with (FEED / "transfers.txt").open("a") as transfers:
            transfers.writelines(f"s5,s5,t{n:02},link,1\n" for n in range(2, 13))

    plan, notes = export("transfer-at-skipped-stop", prepare=prepare)
    assert f"{plan['limitedTrips']} transfers are dropped" in notes
    calls = feeds.table(OUT, "stop_times")
    at_s5 = {call["trip_id"] for call in calls if call["stop_id"] == "s5"} - {"link"}
    assert {each["from_trip_id"] for each in feeds.table(OUT, "transfers")} == at_s5
    translated = feeds.table(OUT, "translations")
    assert {each["record_id"] for each in translated if each["record_sub_id"] == "5"} == at_s5


def test_headway_based_service_stays_so(export):
    plan, _ = export("headway-service-shredded")
    spans = [
        (s["start_time"], s["end_time"], s["headway_secs"]) for s in feeds.table(OUT, "frequencies")
    ]
    local = ("07:00:00", "08:00:00", str(3600 // plan["localTrips"]))
    assert spans[:3] == [("06:00:00", "07:00:00", "300"), local, ("08:00:00", "10:00:00", "300")]
    assert [span[1:] for span in spans[3:]] == [("08:00:00", str(-(-3600 // plan["limitedTrips"])))]
    assert len(feeds.table(OUT, "trips")) == 2
    for line in plan["timetable"]["lines"]:
        assert line["longestGapMinutes"] == pytest.approx(60 / line["trips"])


def with_columns(names, values):
    head, *rows = (FEED / "stop_times.txt").read_text().splitlines()
    feeds.write(FEED, "stop_times", f"{head},{names}", *(f"{row},{values}" for row in rows))


def test_hail_and_ride_is_off_on_the_limited(export):
    export("hail-and-ride-kept")
    routes = {route["route_id"]: route for route in feeds.table(OUT, "routes")}
    assert {routes[trip["route_id"]]["continuous_pickup"] for trip in limited_trips()} == {"1"}
    export(
        "hail-and-ride-kept",
        prepare=lambda: with_columns("continuous_pickup,continuous_drop_off", ","),
    )
    limited = {trip["trip_id"] for trip in limited_trips()}
    for call in feeds.table(OUT, "stop_times"):
        assert call["continuous_drop_off"] == "1" * (call["trip_id"] in limited)


def test_estimated_times_are_not_published_as_exact(export):
    export("estimated-times-become-exact")
    blank = {
        call["stop_id"] for call in feeds.table(FEED, "stop_times") if not call["arrival_time"]
    }
    assert blank
    assert not any(
        c["arrival_time"] for c in feeds.table(OUT, "stop_times") if c["stop_id"] in blank
    )


def test_no_bus_is_faster_than_it_can_drive(export):
    _, notes = export("saving-exceeds-schedule", "--dwell-minutes=0.5")
    limited = [times for _, times in feeds.runs(OUT) if len(times) < 8]
    assert limited
    for (one, left), (other, reached) in (
        pair for bus in limited for pair in pairwise(bus.items())
    ):
        kilometres = 0.445 * (int(other[1]) - int(one[1]))
        assert kilometres / (reached[0] - left[1]) * 60 <= 61
    assert "driving time" in notes


def test_overtaking_is_avoided_or_reported(export):
    export("limited-overtakes")
    ends = sorted(times["s8"][0] for _, times in feeds.runs(OUT))
    assert min(later - earlier for earlier, later in pairwise(ends)) > 2
    assert "overtakes" in export("limited-overtakes", "--max-shift-minutes=0")[1]


def test_the_real_longest_gap_is_kept_or_reported(export):
    export("local-headway-broken")
    local = sorted(times["s1"][1] for _, times in feeds.runs(OUT) if len(times) == 8)
    assert max(later - earlier for earlier, later in pairwise(local)) <= 12 + 1e-9
    notes = export("local-headway-broken", "--max-shift-minutes=0")[1]
    assert "longest gap is 15.0 minutes, over the rule's 12" in notes


@pytest.mark.parametrize("name", ["encoding-flag-corrupts-feed", "trailing-commas"])
def test_unchanged_records_keep_their_bytes_and_changed_ones_their_width(export, name):
    export(name, "--max-shift-minutes=0")
    limited = tuple(trip["trip_id"].encode() for trip in limited_trips())
    before, after = feeds.files(FEED), feeds.files(OUT)
    for file, data in before.items():
        old, new = (
            [line for line in text.splitlines(True) if not any(trip in line for trip in limited)]
            for text in (data, after[file])
        )
        assert old == new
        assert len({line.count(b",") for line in after[file].splitlines()}) == 1
    assert "Ã" not in after["trips.txt"].decode()


def test_a_feed_in_several_encodings_comes_out_in_one(cli, tmp_path, monkeypatch):
    command = feeds.sample(feeds.SAMPLES / "limited-unmarked", tmp_path, monkeypatch)
    for name, codec in (("stops", "cp1252"), ("trips", "utf-16"), ("routes", "utf-8-sig")):
        file = FEED / f"{name}.txt"
        file.write_text(file.read_text().replace("Quay", "Quai Héron"), codec)
    assert cli(*command)[0] == 0
    assert all(
        "Héron" in feeds.files(OUT)[f"{n}.txt"].decode() for n in ("stops", "trips", "routes")
    )


def test_only_gtfs_files_are_packed(export):
    assert "driver-roster.csv" in export("stray-files-published")[1]
    assert feeds.files(OUT).keys() == feeds.files(FEED).keys() - {"driver-roster.csv"}


def test_a_plain_export_moves_and_marks_nothing_and_says_what_that_costs(
    cli, tmp_path, monkeypatch
):
    """tests/cli/test_corpus.py holds it against the first release's, record for record."""
    command = feeds.sample(feeds.SAMPLES / "limited-unmarked", tmp_path, monkeypatch)
    status, _, notes = cli(*command, "--plain-export")
    assert status == 0, notes
    assert feeds.files(OUT)["trips.txt"] == feeds.files(FEED)["trips.txt"]
    before, after = ([(trip, at["s1"]) for trip, at in feeds.runs(path)] for path in (FEED, OUT))
    assert (before, bool(limited_trips())) == (after, True)
    assert "review them before you publish" in notes
    assert feeds.stated_gain(notes) < feeds.stated_gain(cli(*command)[2])


@pytest.mark.parametrize("flag", ["--limited-route=5X", "--only-days=mon", "--max-shift-minutes=2"])
def test_a_plain_export_takes_no_flag_that_it_would_ignore(cli, tmp_path, monkeypatch, flag):
    command = feeds.sample(feeds.SAMPLES / "limited-unmarked", tmp_path, monkeypatch)
    status, _, notes = cli(*command, "--plain-export", flag)
    assert (status, "--plain-export goes with no other flag" in notes) == (2, True)
