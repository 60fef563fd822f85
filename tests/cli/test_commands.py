import csv
import json
import os
import shutil
import subprocess
import sys

import pytest

from limitedstop_service.api import proto_json
from limitedstop_service.examples import hand_checked_request
from tests.support import cases
from tests.support.servers import metric

REQUEST = cases.ROOT / "examples" / "request.json"
COMMAND = [sys.executable, "-m", "limitedstop_service"]


@pytest.fixture(params=["in process", "server"])
def where(request, limitedstop_server):
    return ["--server", limitedstop_server.grpc_address] * (request.param == "server")


@pytest.mark.slow
def test_solve_prints_the_plan(cli, where):
    status, output, _ = cli("solve", cases.OWN / "like_route_a_35.json", *where)
    assert status == 0
    assert "Run 15 of 24 trips" in output
    assert "Proven optimal: no plan gives more than 1,752." in output


@pytest.mark.slow
@cases.needs_shared
def test_a_real_corridor_and_a_real_batch(cli):
    output = cli("solve", cases.SHARED / "cases/real/kcm2019_40out_pm.json")[1]
    assert all(words in output for words in ("9 of 18 trips", "654.3 minutes", "Proven optimal"))
    ranking = json.loads(cli("batch", cases.SHARED / "cases/real", "--json")[1])["corridors"]
    assert [row["rank"] for row in ranking] == list(range(1, 37))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["exact", "mip"])
def test_json_is_all_that_reaches_standard_output(method):
    output = subprocess.check_output([*COMMAND, "solve", REQUEST, "--json", "--method", method])
    assert json.loads(output)["method"] == f"METHOD_{method.upper()}"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_request_json_in_any_encoding(cli, tmp_path, encoding):
    (tmp_path / "r.json").write_text(REQUEST.read_text().replace("Foundry", "Café"), encoding)
    assert "Café" in cli("solve", tmp_path / "r.json")[1]


@pytest.mark.parametrize("text", ["", " \r\n"])
def test_an_empty_request_file_is_called_empty(cli, tmp_path, text):
    (tmp_path / "r.json").write_text(text)
    status, _, errors = cli("solve", tmp_path / "r.json")
    assert status == 2
    assert "is empty" in errors


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "nowhere.json"], "cannot read nowhere.json"),
        (["solve", REQUEST, "--must-serve", "Q"], 'must_serve[0]: the corridor has no stop "Q"'),
        (["solve", REQUEST, "--bus-capacity", "5"], "overloaded"),
        (["solve", REQUEST, "--route", "7"], "--route is for tables"),
        (["solve", REQUEST, "--report", REQUEST], "already an input"),
        (["sweep", REQUEST, "--vary", "wait-weight", "--values", "-1"], "values[0]"),
    ],
)
def test_bad_input_exits_2_with_its_cause(cli, where, arguments, words):
    status, output, message = cli(*arguments, *where)
    assert (status, output) == (2, "")
    assert words in message


@pytest.mark.parametrize(
    ("command", "first", "last"),
    [
        ("import", "--time-limit 60", "--time-limit 5"),
        ("import", "--method mip", "--method exact"),
        ("import", "--best-only", "--no-best-only"),
        ("import", "--no-end-to-end", "--end-to-end"),
        ("evaluate --limited-trips 4", "--skip B", "--skip D"),
        ("sweep --vary wait-weight", "--values 1 2", "--values 3"),
        ("batch", "--wait-weight 1", "--wait-weight 3"),
    ],
)
def test_the_last_of_a_repeated_flag_wins_with_a_note(cli, command, first, last):
    name, *flags = command.split()

    def run(text):
        return cli(name, REQUEST, *flags, *text.split())

    status, output, notes = run(f"{first} {last}")
    assert (status, output) == run(last)[:2] != run(first)[:2]
    assert notes.count("is given more than once") == 1
    assert last.split()[0] in notes


@pytest.mark.parametrize("command", ["serve --workers 1 --workers 0", "design x --runs 1 --runs 2"])
def test_a_repeated_flag_is_noted_before_the_command_runs(cli, command):
    assert cli(*command.split())[2].startswith(f"note: {command.split()[-2]} is given more")


def test_lists_add_up_and_a_repeat_of_the_same_value_needs_no_note(cli):
    flags = ["--must-serve=B", "--must-serve=D", "--trips=12", "--trips=12"]
    _, output, notes = cli("import", REQUEST, *flags)
    assert json.loads(output)["problem"]["rules"]["mustServe"] == ["B", "D"]
    assert "more than once" not in notes


@pytest.mark.parametrize("flag", ["--tls", "--token-file=token.txt"])
def test_a_flag_for_a_server_without_one_gets_a_note(cli, flag):
    status, _, notes = cli("validate", REQUEST, flag)
    assert (status, f"{flag.partition('=')[0]} is not used without --server" in notes) == (0, True)


def test_a_pattern_without_a_feed_gets_a_note(cli):
    status, _, notes = cli("import", REQUEST.with_name("counts.csv"), "--trips=24", "--pattern=1")
    assert (status, "--pattern needs --gtfs, and is not used" in notes) == (0, True)


def test_evaluate_sweep_and_validate(cli, where):
    assert (
        "Run 4 of 12 trips"
        in cli("evaluate", REQUEST, "--limited-trips", 4, "--skip", "B", *where)[1]
    )
    assert (
        "does not fit" in cli("evaluate", REQUEST, "--limited-trips", 11, "--skip", "A", *where)[1]
    )
    lines = cli("sweep", REQUEST, "--vary", "bus-capacity", "--values", 1, 80, *where)[1]
    assert "overloaded" in lines
    assert "proven" in lines
    assert cli("validate", REQUEST, *where)[0] == 0
    assert cli("validate", REQUEST, "--trips", 1, *where)[0] == 2


@pytest.mark.slow
def test_names_stay_text_on_any_terminal(tmp_path):
    request = hand_checked_request()
    request.problem.corridor.stops[1].name = "[red]駅\x1b[2J"
    (tmp_path / "r.json").write_text(proto_json.dump(request))
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    output = subprocess.check_output([*COMMAND, "solve", tmp_path / "r.json"], env=environment)
    assert b"[red]??[2J" in output


@pytest.mark.slow
def test_a_closed_pipe_does_not_cost_the_report(tmp_path):
    command = [*COMMAND, "solve", REQUEST, "--report", tmp_path / "plan.html"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert b"Traceback" not in process.stderr.read()
    assert (tmp_path / "plan.html").exists()


def test_help_loads_no_heavy_library():
    output = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True
    )
    assert "batch" in output.stdout
    assert not [name for name in ("numpy", "grpc", "numba", "rich") if name in output.stderr]


def test_a_batch_ranks_goes_on_past_errors_and_resumes(cli, tmp_path, limitedstop_server):
    folder = shutil.copytree(cases.OWN, tmp_path / "in")
    (folder / "=broken.json").write_text("{")
    flags = [folder, "--server", limitedstop_server.grpc_address, "--output-dir", tmp_path / "out"]
    assert cli("batch", *flags)[0] == 1
    table = (tmp_path / "out/ranking.csv").read_text("utf-8-sig")
    rows = list(csv.DictReader(table.splitlines()))
    assert [row["file"][:7] for row in rows] == ["like_ro", "nesting", "reducti", "'=broke"]
    assert "not valid JSON" in rows[-1]["error"]
    correlations = json.loads((tmp_path / "out/ranking.json").read_text())["correlations"]
    assert correlations["riders"]["welfare_minutes"] > 0.9

    next((tmp_path / "out/answers").iterdir()).write_text('{"status": "STATUS_OPT')
    before = metric(limitedstop_server, "limitedstop_requests_total")
    assert "2 of 4 corridors were already solved" in cli("batch", *flags)[2]
    assert metric(limitedstop_server, "limitedstop_requests_total") == before + 1
    assert (tmp_path / "out/ranking.csv").read_text("utf-8-sig") == table


@pytest.fixture
def failing_check(monkeypatch):
    def audit(problem, *_):
        if problem.corridor.size == 5:
            raise RuntimeError("the check failed")

    monkeypatch.setattr("limitedstop_service.solver.check.audit", audit)


@pytest.mark.usefixtures("failing_check")
def test_a_fault_in_one_corridor_ends_no_batch_and_prints_no_traceback(cli):
    status, output, _ = cli("batch", cases.OWN, "--json")
    errors = [row["error"] for row in json.loads(output)["corridors"]]
    assert (status, errors[:2]) == (1, [None, None])
    assert "the check failed" in errors[2]
    status, _, errors = cli("solve", cases.OWN / "reduction_cuts_optimum.json")
    assert status == 1
    assert "internal error" in errors


def test_a_fault_outside_the_solver_prints_no_traceback_either(cli, monkeypatch):
    monkeypatch.setattr("limitedstop_service.cli.display.titled", lambda *_: 1 / 0)
    status, _, errors = cli("solve", REQUEST)
    assert status == 1
    assert "internal error: ZeroDivisionError" in errors


@pytest.mark.parametrize("command", ["solve", "sweep", "batch"])
def test_nothing_found_in_time_never_reads_as_change_nothing(cli, tmp_path, command):
    flags = ["--time-limit", 1e-9, "--report", tmp_path / "page.html"]
    flags += ["--vary", "wait-weight", "--values", 1] * (command == "sweep")
    flags += ["--output-dir", tmp_path] * (command == "batch")
    for text in (cli(command, REQUEST, *flags)[1], (tmp_path / "page.html").read_text()):
        assert "nothing was found in time" in " ".join(text.split())
        assert "change nothing" not in text.lower()
    if command == "batch":
        (row,) = json.loads((tmp_path / "ranking.json").read_text())["corridors"]
        assert (row["welfare_minutes"], row["error"]) == (None, "nothing was found in time")
        assert "already solved" not in cli(command, REQUEST, *flags)[2]


def test_a_batch_folder_of_the_first_release_resumes(cli, tmp_path):
    stored = cases.OWN.parent / "release-0.1"
    folder = shutil.copytree(stored / "batch", tmp_path / "out")
    status, _, notes = cli("batch", stored / "request.json", "--output-dir", folder)
    assert status == 0
    assert "1 of 1 corridors were already solved" in notes
    before, after = (
        json.loads((f / "ranking.json").read_text()) for f in (stored / "batch", folder)
    )
    assert before["corridors"][0].items() <= after["corridors"][0].items()


@pytest.mark.slow
@cases.needs_shared
def test_a_real_route_of_109_stops(cli):
    flags = ["--where", "ROUTE_NUMBER=22", "--where", "DIRECTION_NAME=EAST", "--period", "PM Peak"]
    for role, name in (
        ("sequence", "SORT_ORDER"),
        ("boardings", "BOARD_ALL"),
        ("alightings", "ALIGHT_ALL"),
    ):
        flags += ["--column", f"{role}={name}"]
    table = cases.SHARED / "agency-files/vta/WEEKDAY.XLSX"
    status, output, errors = cli("solve", table, *flags, "--trips", 16, "--json")
    assert status == 0, errors
    assert (json.loads(output)["corridor"]["stops"], json.loads(output)["status"]) == (
        109,
        "STATUS_OPTIMAL",
    )
