"""From visits to a verdict, on the command line."""

import json
import re
import shutil

import pytest

from limitedstop.v1.planner_pb2 import SolveRequest
from limitedstop_service.api import proto_json
from limitedstop_service.api.requests.assumptions import completed_problem
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.problem import read_problem
from limitedstop_service.model.assumptions import Quantity, Source
from tests.support import feeds, visits
from tests.support.cases import ROOT

EXAMPLES = ROOT / "examples"
WITH_FEED = ["--route", 7, "--date", "2026-01-05", "--window", "07:00-09:00"]
TIGHT = 20  # km/h, at which the feed leaves little time for stops
OWN_PLAN = ["--limited-trips", 6, "--skip", "S2,S3", "--runs", 40]
TRUTH = visits.Truth(days=10, trips=24, stops=14, halt=28, boarding=2.4, correlation=0.05)
FROM_VISITS = ["--weekday-mean", "--window", "07:00-09:00", "--column", "time=departure"]


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("visits") / "visits.csv"
    return visits.write(path, visits.as_rows(visits.generate(TRUTH)))


def answer_of(cli, *arguments):
    status, output, notes = cli(*arguments, "--json")
    assert status == 0, notes
    return json.loads(output)


def halt_of(answer):
    return answer["verdict"]["quantities"][0]


def test_a_table_of_visits_is_measured_and_today_is_checked(cli, table, tmp_path):
    answer = answer_of(cli, "simulate", table, *FROM_VISITS, *OWN_PLAN)
    assert halt_of(answer)["source"] == "QUANTITY_SOURCE_MEASURED"
    assert halt_of(answer)["value"] == pytest.approx(28, rel=0.15)
    checks = {c["figure"].removeprefix("CHECKED_FIGURE_"): c for c in answer["verdict"]["checks"]}
    tolerances = {
        "RUN_MINUTES": 0.03,
        "RUN_DEVIATION_MINUTES": 0.25,
        "HALT_SHARE": 0.05,
        "HEADWAY_VARIATION": 0.25,
    }
    assert checks.keys() == tolerances.keys()
    for name, check in checks.items():
        assert check["simulated"] == pytest.approx(check["observed"], rel=tolerances[name])
    assert not answer["verdict"]["poorMatch"]

    assert cli("calibrate", table, "-o", tmp_path / "c.json")[0] == 0
    assert answer == answer_of(
        cli, "simulate", table, *FROM_VISITS, *OWN_PLAN, "--calibration", tmp_path / "c.json"
    )
    unmeasured = answer_of(cli, "simulate", table, *FROM_VISITS, *OWN_PLAN, "--calibration", "none")
    assert (halt_of(unmeasured)["source"], halt_of(unmeasured)["value"]) == (
        "QUANTITY_SOURCE_ASSUMED",
        21,
    )


@pytest.mark.slow
def test_a_poor_match_is_said_in_the_headline(cli, table, tmp_path):
    slow_streets = ["--run-minutes", 3, "--runs", 20, "--max-limited-trips", 2]
    status, output, _ = cli("schedule", table, *FROM_VISITS, *slow_streets, "-o", tmp_path)
    assert status == 0
    lead = re.search('<p class="lead">.*?</p>', (tmp_path / "report.html").read_text(), re.S)[0]
    for text in (lead, " ".join(output.split("\n\n")[1].split())):
        assert re.search(r"matches today.*s service poorly \(run time, local is \d", text)
    assert '<table id="checks">' in (tmp_path / "report.html").read_text()


def test_the_formulas_keep_their_defaults_unless_asked(cli, tmp_path):
    counts = [EXAMPLES / "counts.csv", "--trips", 24]

    def welfare(command, *flags):
        return answer_of(cli, command, *counts, *flags)["plan"]["welfareMinutes"]

    (tmp_path / "c.json").write_text('{"haltSeconds": {"value": 45}}')
    assert welfare("solve") == welfare("solve", "--dwell-minutes", 0.5)
    assert welfare("solve", "--preset", "typical") == welfare("solve", "--dwell-minutes", 0.35)
    for command in (["solve"], ["evaluate", "--limited-trips", 8, "--skip", "002"]):
        measured = welfare(*command, "--calibration", tmp_path / "c.json")
        assert measured == welfare(*command, "--dwell-minutes", 0.75)


def completed(cli, feed, *flags):
    """The imported problem under the typical preset, and what its halt is taken to be."""
    status, output, notes = cli(
        "import", EXAMPLES / "counts.csv", "--gtfs", feed, *WITH_FEED, *flags
    )
    assert status == 0, notes
    request, found = proto_json.parse(output, SolveRequest()), Findings()
    request.options.conditions.preset = "PRESET_TYPICAL"
    source, basis = completed_problem(request.problem, request.options.conditions, "", found)
    return read_problem(source, found).corridor, basis.assumptions


def test_a_preset_leaves_the_feeds_time_from_end_to_end(cli):
    corridor, _ = completed(cli, EXAMPLES / "feed")
    assert corridor.dwell.tolist() == [0.35] * 8
    assert corridor.travel_minutes[0, -1] == pytest.approx(14, abs=1e-3)


def test_what_the_importer_works_out_does_not_pass_for_given(cli):
    corridor, assumptions = completed(cli, EXAMPLES / "feed", "--top-speed-kmh", TIGHT)
    limits = list(assumptions.open_halts[0].values())
    assert len(limits) == 8
    assert min(limits) < 0.5
    assert corridor.halt.tolist() == [min(limit, 0.35) for limit in limits]
    _, assumptions = completed(
        cli, EXAMPLES / "feed", "--top-speed-kmh", TIGHT, "--dwell-minutes", 0.5
    )
    assert assumptions.values[Quantity.HALT_SECONDS].source is Source.GIVEN


def test_a_limited_in_the_feed_shows_what_a_halt_costs(cli, tmp_path):
    files = feeds.files(EXAMPLES / "feed")
    files["routes.txt"] += files["routes.txt"].splitlines(True)[1].replace(b"7", b"7X")
    files["trips.txt"] += (
        files["trips.txt"].splitlines(True)[1].replace(b"7", b"7X").replace(b"morning", b"x")
    )
    for number, (stop, time) in enumerate(
        [("001", "07:30:00"), ("004", "07:35:20"), ("007", "07:40:40")]
    ):
        files["stop_times.txt"] += f"x,{time},{time},{stop},{number}\n".encode()
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    corridor, assumptions = completed(cli, tmp_path)
    halt = assumptions.values[Quantity.HALT_SECONDS]
    # 80 s are saved at four stops with 70 boardings and 34 alightings on 24 trips, and 2.6 halts.
    assert (halt.source, halt.central) == (Source.SCHEDULED, pytest.approx(28.2, abs=0.5))
    assert halt.low < halt.central < halt.high
    assert corridor.halt == pytest.approx(halt.central / 60)


def test_a_saturday_is_measured_on_saturdays(cli, tmp_path):
    rows = visits.as_rows(visits.generate(TRUTH))
    slower = visits.as_rows(visits.generate(TRUTH.but(days=4, halt=45)))
    saturdays = dict(zip(sorted({row["date"] for row in slower}), (7, 14, 21, 28), strict=True))
    rows += [row | {"date": f"2026-03-{saturdays[row['date']]:02}"} for row in slower]
    flags = ["--date", "2026-03-07", "--column", "trip=trip", *FROM_VISITS[1:], *OWN_PLAN]
    answer = answer_of(cli, "simulate", visits.write(tmp_path / "v.csv", rows), *flags)
    assert TRUTH.halt < halt_of(answer)["low"] < 45 < halt_of(answer)["high"]


@pytest.mark.slow
def test_a_design_that_is_not_worth_it_is_not_written_in_silence(cli, tmp_path):
    request = json.loads((EXAMPLES / "route.json").read_text())
    request.setdefault("options", {})["conditions"] = {"leastGainShare": 0.2, "runs": 20}
    (tmp_path / "route.json").write_text(json.dumps(request))
    _, output, notes = cli(
        "design", tmp_path / "route.json", "--export-timetable", tmp_path / "t.csv"
    )
    assert "Keep all-stop service" in output
    assert "it holds a design that is not recommended" in notes


@pytest.mark.slow
def test_a_batch_keeps_an_answer_of_a_release_without_verdicts(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "tests/data/release-8a212ce", tmp_path / "stored"))
    command = ["batch", "batch-input/SolveRequest.json", "--output-dir", "batch", "--json"]
    _, output, notes = cli(*command)
    assert "--preset typical works it out again" in notes
    assert json.loads(output)["corridors"][0]["verdict"] is None
    _, output, _ = cli(*command, "--preset", "typical")
    assert json.loads(output)["corridors"][0]["verdict"].startswith("VERDICT_")
