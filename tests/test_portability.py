"""The commands, with what Windows or an older macOS lacks taken away. It is still this system."""

import os
import subprocess
import sys

import pytest

from tests.support.cases import ROOT

pytestmark = pytest.mark.slow

AS_WINDOWS = """
import asyncio, ctypes, multiprocessing, os, socket

def no_handlers(*_):
    raise NotImplementedError

def only_named(self, name, *arguments, load=ctypes.CDLL.__init__, **keywords):
    if name is None:
        raise TypeError("argument of type 'NoneType' is not iterable")
    load(self, name, *arguments, **keywords)

ctypes.CDLL.__init__ = only_named
asyncio.SelectorEventLoop.add_signal_handler = no_handlers
multiprocessing.get_all_start_methods = lambda: ["spawn"]
del multiprocessing.context._concrete_contexts["forkserver"]
del os.getuid, os.sched_getaffinity, socket.MSG_WAITALL
"""
WITHOUT_CBC = "import sys; sys.modules['mip'] = None"
REQUEST = ROOT / "examples/request.json"


def run(folder, preamble, *arguments):
    (folder / "sitecustomize.py").write_text(preamble)
    command = [sys.executable, "-m", "limitedstop_service", *arguments]
    environment = os.environ | {"PYTHONPATH": str(folder)}
    return subprocess.run(command, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize(
    "arguments",
    [["demo"], ["solve", REQUEST], ["solve", REQUEST, "--method=mip"]],
    ids=["demo", "exact", "mip"],
)
def test_without_what_windows_lacks(tmp_path, arguments):
    done = run(tmp_path, AS_WINDOWS, *arguments)
    assert "Proven optimal" in done.stdout, done.stderr


def test_without_cbc(tmp_path):
    assert "Proven optimal" in run(tmp_path, WITHOUT_CBC, "demo").stdout
    refused = run(tmp_path, WITHOUT_CBC, "solve", REQUEST, "--method=mip")
    assert refused.returncode == 2
    assert "needs CBC" in refused.stderr
