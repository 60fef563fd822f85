"""The manual's examples run, and its tables match the product."""

import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import fields

import pytest

from limitedstop_service.files.tables.columns import ROLES
from limitedstop_service.files.visits.roles import VISIT_ROLES
from limitedstop_service.server.metrics import Metrics
from limitedstop_service.server.settings import Settings, flag_of
from tests.support.cases import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.S | re.M)
    return [block for page in PAGES for block in pattern.findall(page.read_text())]


COMMANDS = [
    line.removeprefix(".venv/bin/")
    for block in blocks("sh")
    for line in block.splitlines()
    if line.startswith(
        (
            "limitedstop ",
            ".venv/bin/limitedstop s",
            ".venv/bin/limitedstop d",
            ".venv/bin/limitedstop c",
            "curl ",
        )
    )
]


def pointed_at(server, text):
    text = text.replace("127.0.0.1:50051", server.grpc_address)
    return text.replace("http://127.0.0.1:8080", server.http_url)


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[:45])
def test_commands(command, cli, limitedstop_server, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    program, *arguments = shlex.split(pointed_at(limitedstop_server, command), comments=True)
    if program == "curl":
        assert b"STATUS_OPTIMAL" in subprocess.check_output([program, *arguments])
    else:
        status, _, errors = cli(*arguments)
        assert status == 0, errors


@pytest.mark.slow
@pytest.mark.parametrize("code", blocks("python"), ids=lambda code: code[:45])
def test_python(code, limitedstop_server):
    command = [sys.executable, "-c", pointed_at(limitedstop_server, code)]
    assert subprocess.check_output(command, cwd=ROOT)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    prose = re.sub(r"^    .*", "", page.read_text(), flags=re.M)
    targets = re.findall(r"\]\(([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_setting_metric_and_column_role_is_listed():
    page = (ROOT / "docs/operations.md").read_text()
    defaults = {
        flag_of(setting.name): str(setting.default).lower().removesuffix(".0")
        for setting in fields(Settings)
    }
    assert dict(re.findall(r"^\| `(--[\w-]+)` \| (\S+) \|", page, re.M)) == defaults
    listed = {name.removesuffix("_total") for name in re.findall(r"`(limitedstop_\w+)`", page)}
    assert listed == {m.name for m in Metrics().registry.collect() if "limitedstop" in m.name}
    data = (ROOT / "docs/data.md").read_text()
    assert [role for role in ROLES if f"`{role}`" not in data] == []
    measuring = (ROOT / "docs/calibration.md").read_text()
    assert [role for role in VISIT_ROLES if f"`{role}`" not in measuring] == []
