"""Where a feed's files lie: in a folder, a zip, a folder in a zip, or a zip in a zip."""

import io
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.text import Note

MAX_FEED_BYTES = 4 * 2**30
# Real feeds unpack to 5 to 30 times their size. Far more, in a large file, is one line repeated.
_MOST_PACKED, _SMALL_BYTES = 200, 32 * 2**20


class Member(NamedTuple):
    size: int
    open: Callable[[], IO[bytes]]


Members = dict[PurePosixPath, Member]


def feed_files(path: Path, note: Note, resources: ExitStack) -> dict[str, Member]:
    if path.is_dir():
        found = [*path.iterdir(), *([] if (path / "trips.txt").exists() else path.glob("*/*"))]
        members = {
            PurePosixPath(file.relative_to(path).as_posix()): Member(
                file.stat().st_size, partial(io.FileIO, file)
            )
            for file in sorted(found)
            if file.is_file()
        }
    else:
        members = _zipped(path, path, resources)
    if not _roots(members) and (inner := [m for m in members if m.suffix.lower() == ".zip"]):
        if len(inner) > 1:
            raise FileError(f"{path} holds the zips {_listed(inner)}; unpack it, and name one")
        note(f"{path} holds no feed itself, so its {inner[0]} is read")
        copy = resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        with members[inner[0]].open() as source:
            shutil.copyfileobj(source, copy)
        members = _zipped(copy, path, resources)
    root = _root(path, members, note)
    files = {_usual_name(m.name): member for m, member in members.items() if m.parent == root}
    _limit_size(path, sum(member.size for member in files.values()))
    return files


def _zipped(source: Path | IO[bytes], path: Path, resources: ExitStack) -> Members:
    """zipfile never unpacks more than the stated sizes, so checking those is enough."""
    archive = resources.enter_context(zipfile.ZipFile(source))
    entries = [entry for entry in archive.infolist() if not entry.is_dir()]
    _limit_size(path, sum(entry.file_size for entry in entries))
    for entry in entries:
        if entry.file_size > max(_SMALL_BYTES, _MOST_PACKED * entry.compress_size):
            raise FileError(
                f"{entry.filename} in {path} unpacks to over {_MOST_PACKED} times its size, which "
                "no timetable does; if it is one, unpack the zip and name the folder"
            )
    names = (PurePosixPath(entry.filename.replace("\\", "/")) for entry in entries)
    return {
        name: Member(entry.file_size, partial(archive.open, entry))
        for name, entry in zip(names, entries, strict=True)
        if "__MACOSX" not in name.parts
    }


def _roots(members: Members) -> list[PurePosixPath]:
    roots = [name.parent for name in members if _usual_name(name.name) == "trips.txt"]
    return sorted(roots, key=lambda root: len(root.parts))


def _root(path: Path, members: Members, note: Note) -> PurePosixPath:
    root, *others = _roots(members) or [PurePosixPath()]
    if others:
        place = f"in {root}" if root.parts else "at the top"
        note(f"the feed {place} of {path} is read, not that in {_listed(others)}")
    return root


def _usual_name(name: str) -> str:
    return name.lower() if name.lower().endswith(".txt") else name


def _limit_size(path: Path, size: int) -> None:
    if size > MAX_FEED_BYTES:
        raise FileError(f"{path} unpacks to more than the limit of {MAX_FEED_BYTES // 2**30} GiB")


def _listed(names: Iterable[PurePosixPath]) -> str:
    return ", ".join(map(str, list(names)[:10]))
