import csv
import json
import re

import numpy as np
import pytest

from limitedstop_service.examples import synthetic_request
from tests.support import cases, feeds

STARTS = np.arange(5 * 3600, 11 * 3600, 300)


def schedule(cli, tmp_path, *flags, layover=None):
    feed = feeds.synthetic_feed(tmp_path / "feed", 20, STARTS, layover=layover)
    table = feeds.flows_table(
        tmp_path / "flows.csv", synthetic_request(20, seed=7, variability=1.8)
    )
    status, output, notes = cli(
        "schedule", table, "--gtfs", feed, *feeds.SELECT, "-o", tmp_path / "out", *flags
    )
    assert status == 0, notes
    assert feeds.new_findings(feed, tmp_path / "out/gtfs.zip", "2026-03-03") == {}
    return json.loads((tmp_path / "out/answer.json").read_text()), " ".join(output.split()), notes


@pytest.mark.slow
def test_one_command_gives_every_file_with_the_simulated_run_times(cli, tmp_path):
    answer, output, notes = schedule(cli, tmp_path)
    simulation = answer["simulation"]
    assert f"riders gain {simulation['gainMinutes']:,.0f} minutes in simulation" in output
    assert feeds.stated_gain(notes) == pytest.approx(simulation["gainMinutes"], rel=0.2)
    assert "gained in simulation" in (tmp_path / "out/report.html").read_text()
    buses = [bus for _, bus in feeds.runs(tmp_path / "out/gtfs.zip") if 420 <= bus["s1"][1] < 540]
    for line in simulation["planned"]["lines"]:
        own = [bus for bus in buses if list(bus) == line["servedStops"]]
        minutes = np.mean(
            [[left - bus["s1"][1] for _, left in bus.values()] for bus in own], axis=0
        )
        assert minutes == pytest.approx(line["stopMinutes"], abs=0.1)  # the feed's trips differ
    rows = list(csv.reader((tmp_path / "out/timetable.csv").read_text("utf-8-sig").splitlines()))
    assert [feeds.minutes(row[2]) for row in rows[1:]] == sorted(bus["s1"][1] for bus in buses)

    flags = [tmp_path / "flows.csv", "--gtfs", tmp_path / "feed", *feeds.SELECT]
    again = cli("simulate", *flags, "--plan", tmp_path / "out/answer.json", "--json")[1]
    assert json.loads(again)["gainMinutes"] == simulation["gainMinutes"]


@pytest.mark.slow
def test_slower_locals_that_break_their_blocks_are_counted(cli, tmp_path):
    _, _, notes = schedule(cli, tmp_path, "--min-limited-trips=12", layover=60)
    assert "12 trips cut into their layover" in notes
    assert "up to 12 more buses" in notes


def test_own_departures_on_the_command_line(cli):
    flags = [
        "--trips=24",
        "--limited-trips=12",
        "--skip=002",
        "--cycle-minutes=10",
        "--local-departures=0",
    ]
    output = cli(
        "simulate", cases.ROOT / "examples/counts.csv", *flags, "--limited-departures=0.5"
    )[1]
    assert "This plan costs riders time" in output


@pytest.mark.slow
def test_the_demo_streams_the_papers_search_and_then_recommends_a_limited(cli, tmp_path):
    status, output, errors = cli("demo", "-o", tmp_path)
    assert status == 0, errors
    stream, answer = output.split("2. The whole route")
    assert stream.count("of 60 trips limited") == 59
    assert "Proven optimal" in stream
    assert "Run a limited" in answer
    assert "Riders gain whatever is assumed" in answer
    assert float(re.search(r"\(([\d.]+)%\)", answer)[1]) > 5
    assert feeds.new_findings(tmp_path / "feed", tmp_path / "gtfs.zip", "2026-03-03") == {}
