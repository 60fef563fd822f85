"""A file's cells, as text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple
from unicodedata import normalize

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.tables import parquet
from limitedstop_service.files.tables.cell_errors import CellErrors
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.workbooks import pick, read_workbook
from limitedstop_service.files.text import Note, decode, gunzip, open_zip

MAX_ROWS = 2_000_000
MAX_CELLS = 20_000_000
_END = "\ufffe"
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))
_DEEPEST = 2
_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet", ".gz", ".zip")
RIDE_FILES = ("rider_trip.txt", "board_alight.txt")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sheet(NamedTuple):
    rows: list[Row]  # without blank ones, and all of one length
    delimiter: str  # empty for a workbook
    errors: CellErrors = MappingProxyType({})


def read_sheet(data: bytes, path: Path, choices: Choices, note: Note) -> Sheet:
    name = str(path)
    data, is_workbook, wanted = unpacked(data, name, choices.sheet)
    if is_workbook:
        for flag in ("encoding", "separator"):
            if getattr(choices, flag) and choices.stops is None:
                note(f"--{flag} is not needed for a workbook")
        cells = read_workbook(data, name, wanted, MAX_CELLS, note)
        return Sheet(_rows(cells.rows, name), delimiter="", errors=cells.errors)
    if wanted is not None:
        raise FileError(f"--sheet is given, but {name} is not a workbook")
    if parquet.is_parquet(data):
        return Sheet(_rows(enumerate(parquet.rows(data, name), 1), name), delimiter=",")
    return text_sheet(decode(data, name, note, choices.encoding), name, choices.separator)


def unpacked(
    data: bytes,
    name: str,
    wanted: str | None,
    depth: int = 0,
    *,
    standard_files: Sequence[str] = RIDE_FILES,
) -> tuple[bytes, bool, str | None]:
    """The table's own bytes, whether they are a workbook, and the sheet that is still to pick. Of
    a zip that has any of the `standard_files`, only those count."""
    if depth > _DEEPEST:
        raise FileError(f"{name} is packed over and over; unpack it first")
    if data.startswith(b"\x1f\x8b"):
        return unpacked(gunzip(data, name), name, wanted, depth + 1)
    if not data.startswith(b"PK\x03\x04"):
        return data, data.startswith(b"\xd0\xcf\x11\xe0"), wanted
    with open_zip(data, name) as archive:
        members = {
            Path(m).name: m for m in archive.namelist() if "__MACOSX" not in m and m[-1] != "/"
        }
        if members.keys() & {"workbook.xml", "workbook.bin", "content.xml"}:
            return data, True, wanted
        tables = [table for table in standard_files if table in members]
        if not tables and not members.keys() & {"stops.txt", "trips.txt"}:
            tables = [member for member in members if Path(member).suffix.lower() in _TABLE_ENDINGS]
        if not tables:
            raise FileError(
                f"{name} holds no ridership: no table, and no file of GTFS-ride. "
                "A GTFS feed goes after --gtfs, beside a table of riders"
            )
        passes_on = len(tables) == 1 and wanted not in tables
        table = tables[0] if passes_on else pick(tables, wanted, name)
        return unpacked(
            archive.read(members[table]), name, wanted if passes_on else None, depth + 1
        )


def text_sheet(text: str, name: str, separator: str | None) -> Sheet:
    """Without a `separator`, that of most lines is taken."""
    lines = io.StringIO(text, newline="").readlines()
    if lines and lines[0].lower().startswith("sep=") and len(lines[0].rstrip("\r\n")) == 5:
        separator, lines[0] = separator or lines[0][4], "\n"
    delimiter = separator or _delimiter([line for line in lines[:200] if line.strip()])
    if delimiter == " ":
        # Columns that are lined up have wider gaps than the words of a name.
        gap = r"\s{2,}" if sum("  " in line.strip() for line in lines) > len(lines) / 2 else r"\s+"
        lines, delimiter = [re.sub(gap, "\t", line.strip()) + "\n" for line in lines], "\t"
    elif delimiter == "," and all(x.rstrip().endswith(";") for x in lines[:200] if x.strip()):
        lines = [line.rstrip().rstrip(";") + "\n" for line in lines]
    return Sheet(_rows(_records(lines, delimiter, name), name), delimiter)


def _delimiter(sample: list[str]) -> str:
    """A decimal comma can be in every line too, so the rarer separators go first."""
    inner = [line.strip().rstrip(";") for line in sample]
    for mark in "\t;|,":
        if (
            sum(
                mark in (line if mark == "\t" else text)
                for line, text in zip(sample, inner, strict=True)
            )
            > len(sample) / 2
        ):
            return mark
    return " " if sample and all(" " in line and "," not in line for line in inner) else ","


def _records(lines: list[str], delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    # An open quotation swallows this last line along with the rest.
    reader, first = csv.reader([*lines, "\n", _END], delimiter=delimiter, skipinitialspace=True), 1
    separators = 2  # in the row before, which tells a swallowed row from a line of a long remark
    with suppress(csv.Error):  # of a cell without end
        for cells in reader:
            if cells == [_END]:
                return
            later = lines[first : reader.line_num - 1]
            are_rows = bool(later) and all(_is_row(line, delimiter, separators) for line in later)
            if _END in "".join(cells[-1:]) or are_rows:
                break
            if len(cells) > 1:
                separators = len(cells) - 1
            yield reader.line_num, cells
            first = reader.line_num + 1
    raise FileError(f"{name}: a quotation mark on line {first} is never closed, and swallows rows")


def _is_row(line: str, delimiter: str, separators: int) -> bool:
    """It has as many cells as a row, or two that are whole numbers, as no sentence has."""
    cells = line.split(delimiter)
    return len(cells) > separators or sum(cell.strip().isdecimal() for cell in cells) >= 2


def _rows(numbered: Iterable[tuple[int, list[str]]], name: str) -> list[Row]:
    rows, width = [], 0
    for line, cells in numbered:
        cells = list(map(tidy, cells))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(line, cells))
        width = max(width, len(cells))
        if line > MAX_ROWS or width * len(rows) > MAX_CELLS:
            raise FileError(f"{name} has more than {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")
    for row in rows:
        row.cells.extend([""] * (width - len(row.cells)))
    return rows


@lru_cache(2**16)
def tidy(cell: str) -> str:
    """Without the spaces and marks that a reader does not see."""
    text = " ".join(normalize("NFC", cell).translate(_INVISIBLE).split())
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text
