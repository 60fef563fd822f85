"""Installs the project outside the checkout, as its users do."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import web
from tests.support.cases import ROOT
from tests.support.corpus import RELEASES

pytestmark = pytest.mark.slow

UV = [Path(sys.executable).with_name("uv"), "--quiet"]

RELEASED_PROGRAMS = {"091dce7": "released_program.py", "8a212ce": "released_program_8a212ce.py"}
REQUEST = ROOT / "examples/request.json"

OVER_REST = """
import sys, urllib.request
from limitedstop_service.testing import local_server
with local_server() as server, open(sys.argv[1], "rb") as request:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    print(direct.open(server.http_url + "/v1/plans:solve", request.read()).read())
"""
ON_THE_PAGE = """
import json, sys, urllib.request
direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
route = json.load(direct.open(sys.argv[1] + "page/open/example", b""))["id"]
step = b'{"plan": {}, "settings": {"runs": 10}}'
print(direct.open(f"{sys.argv[1]}page/routes/{route}/figures", step).read().decode())
"""
OUTSIDE_TEST = """
def test_known_answers(limitedstop_client, limitedstop_examples):
    for example in limitedstop_examples.values():
        assert limitedstop_client.solve(example.request).plan.limited_trips == example.limited_trips
"""
CLIENT_ALONE = """
import importlib.util, sys
import google.protobuf, limitedstop
assert google.protobuf.__version__.startswith("4.25")
assert not any(map(importlib.util.find_spec, ["mip", "numba", "numpy", "limitedstop_service"]))
request = limitedstop.build_request(
    stops="ABC", flows=[("A", "C", 100), ("B", "C", 4)], trips=2, period_minutes=20, dwell_minutes=2
)
with limitedstop.Client(sys.argv[1]) as client:
    print(round(client.solve(request).plan.welfare_minutes))
"""


def run(folder, *command):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "UV_SYSTEM_CERTS": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # uv leaves the bytecode to the first import
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def install(folder, *packages):
    run(folder, *UV, "venv", "--allow-existing", "--python", sys.executable, "venv")
    run(folder, *UV, "pip", "install", "--python", "venv/bin/python", *packages)
    return folder / "venv/bin"


@pytest.mark.timeout(1500)
def test_from_a_wheel_and_from_a_git_url_on_the_lowest_declared_versions(tmp_path):
    """One test, because each new environment compiles every kernel again."""
    run(tmp_path, *UV, "build", "--wheel", "--out-dir", "dist", ROOT)
    install(tmp_path, "--resolution", "lowest-direct", "-r", ROOT / "pyproject.toml")
    programs = install(tmp_path, *tmp_path.glob("dist/*.whl"), "pytest")
    lowest = re.search(r'"numba>=([\d.]+)"', (ROOT / "pyproject.toml").read_text())[1]
    assert list(tmp_path.glob(f"venv/lib/*/site-packages/numba-{lowest}.*"))
    first = run(tmp_path, programs / "limitedstop", "demo", "--save-request", "demo.json")
    assert "compiling" in first.stderr
    assert "Proven optimal" in first.stdout
    counts = [ROOT / "examples/counts.csv", "--trips=24", "--report=plan.html"]
    for given in (["demo.json"], counts):
        assert "Proven optimal" in run(tmp_path, programs / "limitedstop", "solve", *given).stdout
    (tmp_path / "test_outside.py").write_text(OUTSIDE_TEST)
    assert "1 passed" in run(tmp_path, programs / "pytest", "test_outside.py").stdout
    assert "STATUS_OPTIMAL" in run(tmp_path, programs / "python", "-c", OVER_REST, REQUEST).stdout

    static = "limitedstop_service/web/static"
    (installed,) = tmp_path.glob(f"venv/lib/*/site-packages/{static}")
    assert {path.relative_to(installed) for path in installed.rglob("*")} == {
        path.relative_to(ROOT / "service" / static)
        for path in (ROOT / "service" / static).rglob("*")
    }
    with web.web(tmp_path / "work", python=programs / "python", cache=tmp_path / "cache") as site:
        assert (
            '"isFinal": true'
            in run(tmp_path, programs / "python", "-c", ON_THE_PAGE, site.address).stdout
        )

    # The same environment, so that the kernels need not be compiled again.
    run(tmp_path, *UV, "pip", "uninstall", "--python", programs / "python", "limitedstop")
    source = tmp_path / "source"
    for folder in ("client", "service"):
        shutil.copytree(ROOT / folder, source / folder)
    for file in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / file, source)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], [*identity, "commit", "-m", "Copy"]):
        run(source, "git", *step)
    install(tmp_path, f"git+{source.as_uri()}")
    second = run(tmp_path, programs / "limitedstop", "demo")
    assert second.stdout == first.stdout
    assert "compiling" not in second.stderr


def test_the_client_installs_alone_on_an_old_protobuf(tmp_path, limitedstop_server):
    programs = install(tmp_path, ROOT / "client", "protobuf==4.25.*")
    called = run(tmp_path, programs / "python", "-c", CLIENT_ALONE, limitedstop_server.grpc_address)
    assert called.stdout == "80\n"


@pytest.mark.parametrize("release", RELEASES)
def test_the_released_client_works_against_this_server(tmp_path, limitedstop_server, release):
    archive = subprocess.run(["git", "archive", release, "client"], cwd=ROOT, capture_output=True)
    if archive.returncode and not os.environ.get("CI"):
        pytest.skip("this copy of the project has no history")
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=tmp_path, check=True)
    programs = install(tmp_path, tmp_path / "client")
    program = ROOT / "tests/client" / RELEASED_PROGRAMS[release]
    called = run(tmp_path, programs / "python", program, limitedstop_server.grpc_address)
    assert called.stdout == "every call works\n"
