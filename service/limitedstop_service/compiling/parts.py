"""Where compiled kernels are kept between runs. Cheap to import: Numba is not loaded here."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from limitedstop_service.compiling import cache_files
from limitedstop_service.compiling.cache_files import CHECKSUMS

_MARKER = "compiled"
# Kernels that those of every engine may call.
_SHARED_SOURCES = ("compiling/jit.py", "compiling/alarm.py", "model/alarm.py")


class Part(NamedTuple):
    """Kernels that are compiled together, by the function of its name in `<engine>.warm_up`."""

    engine: str  # the package; each has a cache of its own, which no edit to another one voids
    effort: int  # relative, to share the parts out over the cores


PARTS = {
    "plans": Part("solver", 18),
    "link_prices": Part("solver", 10),
    "sweeps": Part("solver", 15),
    "squares": Part("solver", 11),
    "timetable": Part("timetable", 12),
    "simulation": Part("simulation", 16),
    "proposals": Part("recommend", 6),
    "design": Part("design", 73),
}
DESCRIBING = ("plans", "timetable")
SOLVING = (*DESCRIBING, "link_prices", "sweeps")
RECOMMENDING = ("plans", "link_prices", "sweeps", "squares", "simulation", "proposals")
# All but the design by formula, which takes as long to compile as these together.
ANY_SOLVE = (*SOLVING, "squares", "simulation", "proposals")


@cache
def cache_folder(engine: str) -> Path:
    """A writable folder: without one Numba fails at import, even if all is compiled already."""
    name = f"{engine}-{_fingerprint(engine)}"
    read_only: Path | None = None
    for parent in _parents():
        folder = parent / name
        if _can_write(folder):
            if read_only is not None and not (folder / CHECKSUMS).exists():
                with suppress(OSError):  # costs only a compilation
                    _copy_files(read_only, folder)
            _forget_damaged(folder)
            return folder
        if read_only is None and os.access(folder / CHECKSUMS, os.R_OK):
            read_only = folder
    raise OSError("no writable folder for compiled kernels: set NUMBA_CACHE_DIR to one")


def is_compiled(*parts: str) -> bool:
    """All of them, if none is named."""
    return all(_marker(part).exists() for part in parts or PARTS)


def compiler_command(*arguments: str) -> list[str]:
    """Of a process that compiles parts. Give it a pipe for its standard input: it ends when that
    closes, so that it cannot outlive this process."""
    module = "limitedstop_service.api.warm_up"
    return [sys.executable, "-m", module, f"--parent={os.getpid()}", *arguments]


def mark_compiled(part: str) -> None:
    cache_files.record(_marker(part).parent)
    _marker(part).touch()


def _forget_damaged(folder: Path) -> None:
    """So that what is damaged is compiled again ahead of a call, and announced."""
    if cache_files.remove_damaged(folder):
        for marker in folder.glob(f"{_MARKER}-*"):
            marker.unlink(missing_ok=True)
        cache_files.record(folder)


def _marker(part: str) -> Path:
    return cache_folder(PARTS[part].engine) / f"{_MARKER}-{part}"


def _fingerprint(engine: str) -> str:
    """Numba misses edits to a kernel's callees in other files, so any edit gets a new folder.
    Beside the shared ones, no kernel calls one of another engine."""
    root = Path(__file__).parents[1]
    digest = hashlib.sha256(f"{root} {sys.version} {_target_cpu()}".encode())
    sources = sorted((root / engine / "kernels").glob("*.py"))
    sources += [root / name for name in _SHARED_SOURCES]
    if engine == "solver":
        sources.append(root / "model/problem.py")
    if (numba := find_spec("numba")) and numba.origin:
        sources.append(Path(numba.origin).with_name("_version.py"))
    for source in sources:
        with suppress(FileNotFoundError):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _target_cpu() -> str:
    """The name and features for which Numba compiles. It uses no code that was made for others."""
    name, features = os.getenv("NUMBA_CPU_NAME"), os.getenv("NUMBA_CPU_FEATURES")
    if features is None and str(name).lower() == "generic":
        features = ""
    if name is None or features is None:
        from llvmlite import binding

        name = binding.get_host_cpu_name() if name is None else name
        if features is None:
            with suppress(RuntimeError):  # LLVM cannot tell them on every system
                features = binding.get_host_cpu_features().flatten()
    return f"{name} {features} {os.getenv('NUMBA_ENABLE_AVX')}"


def user_cache() -> Path:
    """Raises RuntimeError for a user without a home."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "limitedstop"


def _parents() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    with suppress(RuntimeError):
        yield user_cache()
    with suppress(OSError):
        if private := _private_temporary_folder():
            yield private
        yield Path(tempfile.mkdtemp(prefix="limitedstop-"))


def _private_temporary_folder() -> Path | None:
    """The cache holds code, so a folder that another user can write to is never used."""
    if (user_id := getattr(os, "getuid", None)) is None:
        return None
    private = Path(tempfile.gettempdir()) / f"limitedstop-{user_id()}"
    private.mkdir(mode=0o700, exist_ok=True)
    status = private.lstat()
    return private if status.st_uid == user_id() and not status.st_mode & 0o077 else None


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _copy_files(source: Path, target: Path) -> None:
    """Without permissions, which would make the copy read-only too, and the markers last."""
    for file in [*source.glob("*/*"), *source.glob(f"{_MARKER}-*"), source / CHECKSUMS]:
        copy = target / file.relative_to(source)
        copy.parent.mkdir(exist_ok=True)
        cache_files.replace_whole(copy, file.read_bytes())
