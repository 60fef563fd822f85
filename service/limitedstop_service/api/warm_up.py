"""Gets the kernels ready. As a program, it compiles the parts that it is given, or all."""

import argparse
import gc
import os
import subprocess
import threading
from importlib import import_module

from limitedstop_service.api.solve import solve
from limitedstop_service.compiling.parts import (
    PARTS,
    SOLVING,
    compiler_command,
    is_compiled,
    mark_compiled,
)
from limitedstop_service.examples import known_examples
from limitedstop_service.model.cores import available_cpus
from limitedstop_service.model.processes import when_parent_ends

_loaded: set[str] = set()
_one_at_a_time = threading.Lock()


def is_loaded(*parts: str) -> bool:
    """Whether this process has these parts in memory."""
    return _loaded.issuperset(parts)


def warm_up(*parts: str) -> None:
    """Compile or load these parts, or all. If they can, they then solve a real request."""
    parts = parts or tuple(PARTS)
    with _one_at_a_time:
        _compile_on_all_cores(parts)
        _load(*parts)  # which also compiles whatever a helper failed to
    if set(SOLVING) <= set(parts):
        solve(known_examples()["crowded"].request)


def _compile_on_all_cores(parts: tuple[str, ...]) -> None:
    own, *others = shared_out([part for part in parts if not is_compiled(part)], available_cpus())
    helpers = [
        subprocess.Popen(compiler_command("--alone", *share), stdin=subprocess.PIPE)
        for share in others
        if share
    ]
    try:
        _load(*own)
        for helper in helpers:
            helper.wait()
    finally:
        for helper in helpers:
            helper.kill()
            helper.communicate()


def shared_out(parts: list[str], cores: int) -> list[list[str]]:
    """The longest first, each to the core with the least to do."""
    shares: list[list[str]] = [[] for _ in range(cores)]
    for part in sorted(parts, key=lambda part: -PARTS[part].effort):
        min(shares, key=lambda share: sum(PARTS[each].effort for each in share)).append(part)
    return shares


def _load(*parts: str) -> None:
    """The compiler makes millions of objects, and collecting them costs a tenth of its time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        for part in parts:
            getattr(import_module(f"limitedstop_service.{PARTS[part].engine}.warm_up"), part)()
            mark_compiled(part)
            _loaded.add(part)
    finally:
        if was_collecting:
            gc.enable()


def _main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--alone", action="store_true", help="start no helper processes")
    parser.add_argument("--parent", type=int, help="end with this process")
    arguments = parser.parse_args()
    if arguments.parent:
        when_parent_ends(arguments.parent, lambda: os._exit(1))
    if arguments.alone:
        _load(*arguments.parts)
    else:
        warm_up(*arguments.parts)


if __name__ == "__main__":
    _main()
