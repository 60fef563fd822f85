"""Synthetic feeds with the troubles of real ones."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

from limitedstop_service.examples import synthetic_request
from limitedstop_service.files.gtfs import archive, rows
from tests.support import corpus, feeds

JANUARY = ["--date", "2026-01-05", "--window", "07:00-09:00"]

# The words that must be said, the flags that settle a refusal, and the trips and stops.
SAMPLES = {
    "bad-trip-outside-window": ("1 trips are left out", None, (12, 8)),
    "count-date-vs-feed-date": ("the counts are of 2025-10-14", None, (12, 8)),
    "counts-by-stop-code": ("by stop_code", None, (12, 8)),
    "existing-limited-ignored": ("5X Quay Rapid already runs 6 limited-stop trips", None, (8, 8)),
    "no-direction-id": ("signed Heron Quay", None, (12, 8)),
    "pass-through-stops-credited": ("saves nothing there", None, (12, 8)),
    "route-id-shadows-name": ("could be 2 routes", "name:5", (12, 8)),
    "route-versions": ("", None, (12, 8)),
    "saving-exceeds-schedule": ("cut to what the schedule leaves", None, (12, 8)),
    "short-turns-not-counted": ("some trips run only from s1 to s7", None, (12, 7)),
    "unclosed-quote-in-stops": ("opens a quote that is not closed", "", None),
    "zip-in-zip": ("its bus.zip is read", None, (12, 8)),
    "zip-two-feeds": ("not that in archive", None, (12, 8)),
}


@pytest.mark.series(quick=3)
@pytest.mark.parametrize("name", SAMPLES)
def test_sample(cli, tmp_path, monkeypatch, name):
    words, route, size = SAMPLES[name]
    command = [*feeds.sample(feeds.SAMPLES / name, tmp_path, monkeypatch), "--json"]
    status, output, notes = cli(*command)
    assert words in notes
    assert status == (0 if route is None else 2)
    if route:
        command[command.index("--route") + 1] = route
        status, output, notes = cli(*command)
    if size:
        answer = json.loads(output)
        assert (answer["corridor"]["trips"], answer["corridor"]["stops"]) == size
        assert answer["corridor"]["name"] == "5 Quay Line"
        assert (answer["plan"]["limitedTrips"] == 0) == name.startswith("pass-through")
        assert not Path("feed").is_dir() or not feeds.new_findings(
            Path("feed"), Path("out.zip"), "2026-03-03"
        )


@pytest.fixture
def imported(cli, tmp_path):
    table = feeds.flows_table(tmp_path / "flows.csv", synthetic_request(10, seed=1, trips=3))

    def run(feed, *flags):
        status, output, notes = cli("import", table, "--gtfs", feed, *(flags or feeds.SELECT))
        return json.loads(output)["problem"]["corridor"] if status == 0 else None, notes

    return run


def test_the_trips_of_the_day_before_count_after_midnight(imported, tmp_path):
    starts = [*range(600, 3600, 1200), *range(24 * 3600, 25 * 3600, 600)]
    feed = feeds.synthetic_feed(tmp_path / "feed", 10, starts)
    assert imported(feed, *feeds.SELECT[:4], "--window=00:00-01:00")[0]["trips"] == 9
    assert imported(feed, "--route=7", "--date=2026-01-01", "--window=00:00-01:00")[0]["trips"] == 3


@pytest.mark.slow
def test_longer_trips_count_and_an_on_demand_trip_stops_nothing(imported, cli, tmp_path):
    feed = feeds.synthetic_feed(tmp_path / "feed", 12, np.arange(6 * 3600, 10 * 3600, 600))
    head, *calls = (feed / "stop_times.txt").read_text().splitlines()
    short = [c for c in calls if int(c.split(",")[0][1:]) % 2 or int(c.split(",")[-1]) <= 10]
    feeds.write(feed, "stop_times", head, *short, "call,,,,1", "call,,,,2")
    with (feed / "trips.txt").open("a") as trips:
        trips.write("7,all,call,Anywhere,\n")
    corridor, notes = imported(feed)
    assert (corridor["trips"], len(corridor["stops"]), "on demand" in notes) == (12, 10, True)
    out = tmp_path / "out.zip"
    flags = [
        "--gtfs",
        feed,
        *feeds.SELECT,
        "--min-limited-trips=8",
        "--must-skip=s3",
        "--export-gtfs",
        out,
    ]
    assert cli("solve", tmp_path / "flows.csv", *flags, "--bus-capacity=999")[0] == 0
    assert sum(call["stop_id"] == "s12" for call in feeds.table(out, "stop_times")) == 12


@pytest.fixture(scope="module")
def corpus_folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("corpus")
    corpus.lay_out_files(path)
    return path


@pytest.mark.parametrize(
    ("arguments", "words", "stops", "trips"),
    [
        ("counts.csv --gtfs two-patterns --pattern 1", "12 more trips cover only part", 8, 12),
        ("counts.csv --gtfs two-patterns --pattern 1 --no-whole-pattern", "run only from", 6, 24),
        ("forms/six-stops.csv --gtfs two-patterns --pattern 2", "12 longer trips also", 6, 12),
        ("counts.csv --gtfs id-is-a-name", "--route name:7 is 7 Harbour Shuttle", 8, 12),
        ("counts.csv --gtfs zips/two-folders.zip", "not that in archive", 8, 12),
        ("counts.csv --gtfs repeated-trip-row", "lists 1 trips more than once", 8, 12),
        ("counts.csv --gtfs mistyped-time", "1 trips are left out", 8, 12),
        ("counts.csv --gtfs impossible-dates", "20260231, which is no date", 8, 12),
        ("counts.csv --gtfs impossible-dates", "20260230, which is no date", 8, 12),
    ],
)
def test_a_doubt_is_a_note(cli, corpus_folder, monkeypatch, arguments, words, stops, trips):
    monkeypatch.chdir(corpus_folder)
    status, output, notes = cli("import", *arguments.split(), *feeds.SELECT[:2], *JANUARY)
    assert (status, words in notes) == (0, True), notes
    corridor = json.loads(output)["problem"]["corridor"]
    assert (len(corridor["stops"]), corridor["trips"]) == (stops, trips)


@pytest.mark.parametrize(
    ("day", "runs"),
    [("2025-11-28", False), ("2025-12-01", True), ("2026-02-27", True), ("2026-03-02", False)],
)
def test_a_date_past_its_months_end_keeps_its_place(cli, corpus_folder, monkeypatch, day, runs):
    monkeypatch.chdir(corpus_folder)
    flags = ["--gtfs=impossible-dates", "--route=7", f"--date={day}", "--window=07:00-09:00"]
    status, _, notes = cli("import", "counts.csv", *flags)
    assert (status == 0, "does not run" not in notes) == (runs, runs)


def test_a_faulty_trip_that_leaves_in_the_window_is_refused(cli, corpus_folder, monkeypatch):
    monkeypatch.chdir(corpus_folder)
    flags = ["--gtfs=mistyped-time", "--route=7", *JANUARY[:2], "--window=08:30-09:30"]
    status, _, notes = cli("import", "counts.csv", *flags)
    assert (status, "run backwards" in notes) == (2, True)


def test_any_size_of_block_reads_the_same(imported, tmp_path, monkeypatch):
    feed = feeds.synthetic_feed(tmp_path / "feed", 10, np.arange(6 * 3600, 10 * 3600, 600))
    stops = feed / "stops.txt"
    stops.write_text(
        stops.read_text().replace("Stop 3", '"Two\nlines, ""quoted"""').replace("Stop 5", '5" Gate')
    )
    whole = imported(feed)[0]
    assert [stop["name"] for stop in whole["stops"][2:5:2]] == ['Two\nlines, "quoted"', '5" Gate']
    for size in range(62, 75):
        monkeypatch.setattr(rows, "_BLOCK", size + 40)
        assert imported(feed)[0] == whole


def test_a_feed_past_a_limit_is_refused_before_it_is_read(imported, tmp_path, monkeypatch):
    feed = feeds.synthetic_feed(tmp_path / "feed", 10, [7 * 3600, 8 * 3600])
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as bomb:
        bomb.writestr("stop_times.txt", b"\n" * 2**26)
    assert "over 200 times its size" in imported(tmp_path / "bomb.zip")[1]
    (feed / "stop_times.txt").write_text("x" * 2**22)
    assert "has a line of over" in imported(feed)[1]
    monkeypatch.setattr(archive, "MAX_FEED_BYTES", 2**20)
    assert "more than the limit" in imported(feed)[1]
