"""Gets the engines ready. As a program, it compiles the one that it is given, or all."""

import subprocess
import sys
from importlib import import_module

from limitedstop_service.api.solve import solve
from limitedstop_service.examples import hand_checked_request
from limitedstop_service.solver.compilation import ENGINES, is_compiled, mark_compiled


def warm_up(*engines: str) -> None:
    """Compile or load the kernels of these engines, or of all, and solve a real request."""
    engines = engines or ENGINES
    missing = [engine for engine in engines if not is_compiled(engine)]
    helpers = [subprocess.Popen([sys.executable, "-m", __spec__.name, e]) for e in missing[1:]]
    try:
        if missing:
            _load(missing[0])
        for helper in helpers:
            helper.wait()
    finally:
        for helper in helpers:
            helper.kill()
    for engine in engines:
        _load(engine)
    solve(hand_checked_request())


def _load(engine: str) -> None:
    import_module(f"limitedstop_service.{engine}.warm_up").warm_up()
    mark_compiled(engine)


if __name__ == "__main__":
    if sys.argv[1:]:
        _load(sys.argv[1])
    else:
        warm_up()
