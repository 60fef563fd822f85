"""A feed's files, record by record and never whole in memory.

GTFS libraries load a feed into data frames and write every value anew. Here each record keeps its
own text, so that an exported feed differs from the agency's only where a trip was changed.
"""

import csv
import io
import zipfile
import zlib
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple, Self

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.archive import Member, feed_files
from limitedstop_service.files.gtfs.rows import cells_of, places_with, row_blocks, text_blocks
from limitedstop_service.files.stop_ids import clean_id
from limitedstop_service.files.text import Note

Record = dict[str, str]
Progress = Callable[[int, int, str], None]  # megabytes done, of how many, of which file
Only = tuple[str, Container[str]]  # a column, and the values whose records are wanted


class Block(NamedTuple):
    columns: list[str]
    rows: list[str]  # their text, with blank ones and the header
    wanted: dict[int, Record]  # by their place in `rows`


class Feed:
    def __init__(
        self,
        path: Path,
        note: Note,
        encoding: str | None = None,
        progress: Progress = lambda done, total, name: None,
        *,
        excerpt: Mapping[str, bytes] | None = None,
    ) -> None:
        """An `excerpt` has the files that stand for those at `path`, which is then not opened."""
        self.path, self.note = path, cache(note)  # a file may be read twice
        self._encoding, self._progress = encoding, progress
        with ExitStack() as resources, self._reading():
            if excerpt is None:
                self.files = feed_files(path, note, resources)
            else:
                self.files = {
                    name: Member(len(data), partial(io.BytesIO, data))
                    for name, data in excerpt.items()
                }
            for name in ("trips.txt", "routes.txt", "stops.txt", "stop_times.txt"):
                if name not in self.files:
                    raise FileError(f"{path} is not a GTFS feed: it has no {name}")
            self._resources = resources.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def records(
        self, name: str, *required: str, only: Only | None = None, near: Sequence[str] = ()
    ) -> Iterator[Record]:
        """Nothing for a file that the feed lacks. Given `near`, whole megabytes that hold none of
        those texts are passed over."""
        for block in self.blocks(name, only, near):
            if missing := [column for column in required if column not in block.columns]:
                raise FileError(f"{name} in {self.path} has no column {missing[0]}")
            yield from block.wanted.values()

    def columns(self, name: str) -> list[str]:
        return next((block.columns for block in self.blocks(name, ("", ()))), [])

    def blocks(self, name: str, only: Only | None, near: Sequence[str] = ()) -> Iterator[Block]:
        columns: list[str] = []
        texts = (
            text for text in self.text(name) if not (near and columns) or _may_hold(text, near)
        )
        with self._reading():
            for rows in row_blocks(texts, name):
                first = 0
                while not columns and first < len(rows):
                    columns, first = _header(rows[first]), first + 1
                if not columns:
                    continue
                places: range | list[int] = range(len(rows))
                if only is not None:
                    is_there = only[0] in columns
                    places = places_with(rows, columns.index(only[0]), only[1]) if is_there else []
                listed = ((place, cells_of(rows[place])) for place in places if place >= first)
                wanted = {
                    place: dict(zip(columns, cells + [""] * len(columns), strict=False))
                    for place, cells in listed
                    if any(cells)
                }
                yield Block(columns, rows, wanted)

    def text(self, name: str) -> Iterator[str]:
        if name not in self.files:
            return
        member, done = self.files[name], 0
        with self._reading(), member.open() as source:
            for block in text_blocks(source, name, self.note, self._encoding):
                done += len(block)
                self._progress(done >> 20, member.size >> 20, name)
                yield block

    def data(self, name: str) -> Iterator[bytes]:
        """A file's own bytes, a megabyte at a time."""
        with self._reading(), self.files[name].open() as source:
            while block := source.read(2**20):
                yield block

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise FileError(f"{self.path} is not a readable zip file: {error}") from None
        except (csv.Error, UnicodeError) as error:
            raise FileError(f"{self.path} has a file that is not valid CSV: {error}") from None
        except OSError as error:
            raise FileError(f"cannot read {self.path}: {error.strerror}") from None


def _may_hold(text: str, parts: Sequence[str]) -> bool:
    if '"' not in text:  # which is far quicker to find out than any of the searches
        return any(part in text for part in parts if '"' not in part)
    return any(part in text for part in parts) or text.count('"') % 2 == 1


def _header(row: str) -> list[str]:
    """An unnamed or repeated column gets a name of its own, so that records keep their width."""
    names = [cell.lower() for cell in cells_of(row.lstrip("\ufeff"))]
    unique = [n if n and n not in names[:i] else f"{n}#{i}" for i, n in enumerate(names)]
    return unique if any(names) else []


def whole_number(record: Record, column: str, file: str) -> int:
    if not (text := clean_id(record[column])).isdecimal() or len(text) > 18:
        owner = record.get("trip_id") or record.get("service_id")
        raise FileError(f"{file}: {column} of {owner!r} is {record[column]!r}, not a whole number")
    return int(text)
