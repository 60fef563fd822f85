"""Programs of each release work with today's packages. tests/test_packaging.py runs them with
their own release's client."""

import runpy
import sys
from pathlib import Path

import pytest

PROGRAMS = sorted(Path(__file__).parent.glob("released_program*.py"))


@pytest.mark.slow
@pytest.mark.parametrize("program", PROGRAMS, ids=lambda program: program.stem)
def test_a_released_program_works(program, limitedstop_server, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [str(program), limitedstop_server.grpc_address])
    runpy.run_path(str(program))
    assert capsys.readouterr().out == "every call works\n"


def test_the_local_server_is_still_where_the_first_release_had_it():
    from limitedstop_service import testing
    from limitedstop_service.testing.server import LocalServer, StartupError, local_server

    assert (LocalServer, local_server) == (testing.LocalServer, testing.local_server)
    with pytest.raises(StartupError), local_server(no_such_setting=1):
        pass
