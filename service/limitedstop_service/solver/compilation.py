"""Where compiled kernels are kept between runs. Cheap to import: Numba is not loaded here."""

import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

_MARKER = "compiled"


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
    "simulation": Part("simulation", 7),
    "design": Part("design", 50),
}
DESCRIBING = ("plans", "timetable")
SOLVING = (*DESCRIBING, "link_prices", "sweeps")
ANY_SOLVE = (*SOLVING, "squares", "simulation")


@cache
def cache_folder(engine: str) -> Path:
    """A writable folder: without one Numba fails at import, even if all is compiled already."""
    name = f"{engine}-{_fingerprint(engine)}"
    read_only: Path | None = None
    for parent in _parents():
        folder = parent / name
        if _can_write(folder):
            if read_only is not None and not (folder / _MARKER).exists():
                with suppress(OSError):  # costs only a compilation
                    _copy_files(read_only, folder)
            return folder
        if read_only is None and os.access(folder / _MARKER, os.R_OK):
            read_only = folder
    raise OSError("no writable folder for compiled kernels: set NUMBA_CACHE_DIR to one")


def is_compiled(*parts: str) -> bool:
    """All of them, if none is named."""
    return all(_marker(part).exists() for part in parts or PARTS)


def mark_compiled(part: str) -> None:
    _marker(part).touch()
    _marker(part).with_name(_MARKER).touch()


def _marker(part: str) -> Path:
    return cache_folder(PARTS[part].engine) / f"{_MARKER}-{part}"


def _fingerprint(engine: str) -> str:
    """Numba misses edits to a kernel's callees in other files, so any edit gets a new folder.
    No kernel calls one of another engine."""
    root = Path(__file__).parents[1]
    digest = hashlib.sha256(f"{root} {sys.version} {os.getenv('NUMBA_CPU_NAME')}".encode())
    sources = [*sorted((root / engine / "kernels").glob("*.py")), root / "solver/kernels/jit.py"]
    if engine == "solver":
        sources.append(root / "model/problem.py")
    if (numba := find_spec("numba")) and numba.origin:
        sources.append(Path(numba.origin).with_name("_version.py"))
    for source in sources:
        with suppress(FileNotFoundError):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _parents() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    with suppress(RuntimeError):  # a user without a home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "limitedstop"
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
    for file in source.glob("*/*"):
        copy = target / file.relative_to(source)
        copy.parent.mkdir(exist_ok=True)
        partial = copy.with_name(f"{copy.name}.{os.getpid()}")
        shutil.copyfile(file, partial)
        partial.replace(copy)
    for marker in sorted(source.glob(f"{_MARKER}*"), reverse=True):
        (target / marker.name).touch()
