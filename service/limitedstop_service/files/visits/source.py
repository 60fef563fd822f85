"""A table's columns, some thousand rows at a time, so that millions of rows take little memory."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TextIO, cast

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.tables import parquet
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.matrix import SEARCHED_ROWS
from limitedstop_service.files.tables.parquet import TextColumn
from limitedstop_service.files.tables.sheets import Row, Sheet, read_sheet, text_sheet, unpacked
from limitedstop_service.files.text import (
    MAX_FILE_BYTES,
    Note,
    marked_encoding,
    read_bytes,
    wide_encoding,
)

_STANDARD_FILES = ("board_alight.txt", "stop_visits.csv", "stop_visits.txt")
_SNIFFED_BYTES = 2**16
_CHUNK_CHARACTERS = 2**21
_MOST_CHARACTERS = 2**32
_HEAD_LINES = 200


class Source(NamedTuple):
    head: list[Row]  # the first rows, among which the header is
    delimiter: str  # empty where cells are not written by hand, and have a decimal point
    # For the header's place in the head: these columns of the rows below it.
    batches: Callable[[int, Sequence[int]], Iterator[list[TextColumn]]]


@contextmanager
def open_table(path: Path, data: bytes | None, choices: Choices, note: Note) -> Iterator[Source]:
    """Text, Parquet or a workbook, packed or not. `data` is the file's content, if that is read."""
    name = str(path)
    if data is None and not path.is_file():  # a pipe cannot be read twice
        data = read_bytes(path)
    try:
        with ExitStack() as stack:
            file: BinaryIO = io.BytesIO(data or b"")
            if data is None:
                file = stack.enter_context(path.open("rb"))
            wanted = choices.sheet
            if _start_of(file).startswith(b"\x1f\x8b"):
                file = cast(BinaryIO, stack.enter_context(gzip.GzipFile(fileobj=file)))
            if _start_of(file).startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
                if len(packed := file.read(MAX_FILE_BYTES + 1)) > MAX_FILE_BYTES:
                    raise FileError(f"{name} is too large for a zip or a workbook; give the CSV")
                inner, is_workbook, wanted = unpacked(
                    packed, name, wanted, standard_files=_STANDARD_FILES
                )
                if is_workbook:
                    yield _of_sheet(read_sheet(inner, path, Choices(sheet=wanted), note))
                    return
                file = io.BytesIO(inner)
            if wanted is not None:
                raise FileError(f"--sheet is given, but {name} is not a workbook")
            if parquet.is_parquet(_start_of(file)):
                table = parquet.ParquetTable(file, name)
                yield Source([Row(1, table.header)], ",", lambda _, columns: table.batches(columns))
            else:
                encoding = _encoding(_start_of(file), name, choices.encoding)
                text = stack.enter_context(io.TextIOWrapper(file, encoding, errors="replace"))
                yield _TextTable(text, name, choices.separator, note).source
    except (OSError, EOFError, zlib.error) as error:
        raise FileError(
            f"cannot read {name}: {getattr(error, 'strerror', None) or error}"
        ) from None


def read_ahead(batches: Iterator[list[TextColumn]]) -> Iterator[list[TextColumn]]:
    """The next batch is parsed on another core while the caller works on this one."""
    with ThreadPoolExecutor(max_workers=1) as pool:
        coming = pool.submit(next, batches, None)
        while (batch := coming.result()) is not None:
            coming = pool.submit(next, batches, None)
            yield batch


def release_memory() -> None:
    """pyarrow keeps what it has freed, and numpy could not use that."""
    import pyarrow

    pyarrow.default_memory_pool().release_unused()


class _TextTable:
    """pyarrow parses the rows that are regular. The others go through the reader of all tables."""

    def __init__(self, text: TextIO, name: str, separator: str | None, note: Note) -> None:
        self._text, self._name, self._note = text, name, note
        self._lines = [text.readline(_SNIFFED_BYTES) for _ in range(_HEAD_LINES)]
        head = self._parsed("".join(self._lines).lstrip("\ufeff"), separator)
        # That reader turns spaces between columns into tabs.
        has_spaces = head.delimiter == "\t" and not any("\t" in line for line in self._lines)
        self._separator = " " if has_spaces else head.delimiter
        self.source = Source(head.rows[:SEARCHED_ROWS], head.delimiter, self._batches)
        self._too_long = 0

    def _batches(self, header: int, columns: Sequence[int]) -> Iterator[list[TextColumn]]:
        line, cells = self.source.head[header]
        first = "".join(self._lines[line:])
        width = max(column for column, cell in enumerate(cells) if cell) + 1
        for chunk in filter(str.strip, chain([first], self._chunks())):
            regular, rest = self._regular_rows(chunk, width, columns)
            if regular:
                yield regular
            if rest.strip():
                rows = self._parsed(rest, self._separator).rows
                kept = [row for row in rows if not any(row.cells[width:])]
                self._too_long += len(rows) - len(kept)
                yield _columns_of(kept, columns)
        if self._too_long:
            self._note(f"left out {self._too_long:,} rows with more cells than the header")

    def _chunks(self) -> Iterator[str]:
        for _ in range(_MOST_CHARACTERS // _CHUNK_CHARACTERS):
            if not (chunk := self._text.read(_CHUNK_CHARACTERS)):
                return
            yield chunk + self._text.readline(_SNIFFED_BYTES)
        raise FileError(f"the table has more than {_MOST_CHARACTERS:,} characters")

    def _regular_rows(
        self, chunk: str, width: int, columns: Sequence[int]
    ) -> tuple[list[TextColumn], str]:
        """Their columns, and the text of the other rows."""
        import pyarrow
        import pyarrow.csv

        separator = self._separator
        has_loose_ends = separator == "," and ";\n" in chunk[:_SNIFFED_BYTES]
        if (
            separator == " "
            or not separator.isascii()
            or has_loose_ends
            or f'{separator} "' in chunk
        ):
            return [], chunk
        # A spreadsheet pads every row with empty cells.
        sample = sorted(line.count(separator) for line in chunk[:_SNIFFED_BYTES].split("\n"))
        padded = sample[len(sample) // 2] + 1 if f"{separator}\n" in chunk else width
        names, irregular = [str(column) for column in range(max(width, padded))], list[str]()

        def set_aside(row: Any) -> str:
            irregular.append(row.text)
            return "skip"

        wanted = [names[column] for column in columns]
        with suppress(pyarrow.ArrowException):
            table = pyarrow.csv.read_csv(
                pyarrow.BufferReader(chunk.encode()),
                pyarrow.csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=4 * len(chunk) + 1
                ),
                pyarrow.csv.ParseOptions(delimiter=separator, invalid_row_handler=set_aside),
                pyarrow.csv.ConvertOptions(
                    include_columns=list(dict.fromkeys(wanted)),
                    column_types=dict.fromkeys(wanted, pyarrow.string()),
                ),
            )
            # With fewer rows than lines, a stray quotation mark may have swallowed some.
            if '"' not in chunk or len(table) + len(irregular) == _filled_lines(chunk):
                return [table[name].combine_chunks() for name in wanted], "\n".join(irregular)
        return [], chunk

    def _parsed(self, text: str, separator: str | None) -> Sheet:
        try:
            return text_sheet(text, self._name, separator)
        except FileError:  # a quotation mark that is never closed
            lines = (x.replace('"', "") if x.count('"') % 2 else x for x in text.split("\n"))
            return text_sheet("\n".join(lines), self._name, separator)


def _filled_lines(text: str) -> int:
    return len(re.findall(r"[^\n](?=\n|\Z)", text))


def _of_sheet(sheet: Sheet) -> Source:
    def batches(header: int, columns: Sequence[int]) -> Iterator[list[TextColumn]]:
        yield _columns_of(sheet.rows[header + 1 :], columns)

    return Source(sheet.rows[:SEARCHED_ROWS], sheet.delimiter, batches)


def _columns_of(rows: Sequence[Row], columns: Sequence[int]) -> list[TextColumn]:
    import pyarrow

    return [
        pyarrow.array([cells[c] if c < len(cells) else "" for _, cells in rows], pyarrow.string())
        for c in columns
    ]


def _start_of(file: BinaryIO) -> bytes:
    start = file.read(_SNIFFED_BYTES)
    file.seek(0)
    return start


def _encoding(start: bytes, name: str, given: str | None) -> str:
    """Only ids and numbers are read, so a wrong guess can garble a stop's id but no figure."""
    if encoding := marked_encoding(start) or given or wide_encoding(start):
        try:
            "".encode(encoding)
        except LookupError:
            raise FileError(f"--encoding: there is no encoding {given!r}") from None
        return encoding
    if b"\0" in start:
        raise FileError(f"{name} is not a text file; save it as CSV, xlsx or Parquet")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
