"""A file's cells, as text."""

import csv
import io
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.text import Note, decode, open_zip

MAX_ROWS = 2_000_000
MAX_CELLS = 20_000_000
_END = "\ufffe"
_RIDE_FILES = ("rider_trip.txt", "board_alight.txt")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sheet(NamedTuple):
    rows: list[Row]  # without blank ones, and all of one length
    delimiter: str  # empty for a workbook


def read_sheet(data: bytes, path: Path, choices: Choices, note: Note) -> Sheet:
    name = str(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise FileError(f"{name} is an old or encrypted Excel file; save it as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        with open_zip(data, name) as archive:
            members = {Path(member).name: member for member in archive.namelist()}
            if "workbook.xml" in members:
                return Sheet(_workbook_rows(data, name, choices.sheet, note), "")
            tables = [table for table in _RIDE_FILES if table in members]
            if not tables:
                raise FileError(
                    f"{name} holds no ridership: it is neither a workbook nor GTFS-ride. "
                    "A GTFS feed goes after --gtfs, beside a table of riders"
                )
            data = archive.read(members[_pick(tables, choices.sheet, name)])
    elif choices.sheet is not None:
        raise FileError(f"--sheet is given, but {name} is not a workbook")
    return _text_sheet(decode(data, name, note, choices.encoding), name)


def _pick(names: Sequence[str], wanted: str | None, file: str) -> str:
    matches = [name for name in names if wanted is None or name.casefold() == wanted.casefold()]
    if len(matches) != 1:
        listed = ", ".join(repr(name) for name in names) or "nothing"
        raise FileError(f"{file} holds {listed}; pick one with --sheet")
    return matches[0]


def _workbook_rows(data: bytes, name: str, wanted: str | None, note: Note) -> list[Row]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # they are often wrong
            filled = [s.title for s in book.worksheets if any(any(row) for row in s.values)]
            # A sheet of one column holds only notes.
            tables = [s for s in filled if any(any(row[1:]) for row in book[s].values)]
            if wanted is None and len(tables) == 1 < len(filled):
                wanted = tables[0]
                note(f"{wanted!r} is the only sheet with a table, and is the one read")
            values = book[_pick(filled, wanted, name)].values
            texts = (["" if cell is None else str(cell) for cell in row] for row in values)
            return _rows(enumerate(texts, 1), name)
    except FileError:
        raise
    except Exception as error:  # openpyxl raises whatever its parsers meet
        raise FileError(f"{name} is not a readable workbook: {error}") from None


def _text_sheet(text: str, name: str) -> Sheet:
    lines = io.StringIO(text, newline="").readlines()
    if lines and lines[0].lower().startswith("sep=") and len(lines[0].rstrip("\r\n")) == 5:
        delimiter, lines[0] = lines[0][4], "\n"
    else:
        sample = [line for line in lines[:200] if line.strip()]
        # A decimal comma can be in every line too, so the rarer separators go first.
        delimiter = next((d for d in "\t;|" if sum(d in s for s in sample) > len(sample) / 2), ",")
    # An open quotation swallows this last line along with the rest.
    reader = csv.reader([*lines, "\n", _END], delimiter=delimiter, skipinitialspace=True)
    try:
        rows = _rows(((reader.line_num, cells) for cells in reader), name)
    except csv.Error as error:
        raise FileError(f"{name}, line {reader.line_num}: {error}") from None
    if rows.pop().cells[0] != _END:
        raise FileError(f"{name}: a quotation mark is never closed, and swallows the last rows")
    return Sheet(rows, delimiter)


def _rows(numbered: Iterable[tuple[int, list[str]]], name: str) -> list[Row]:
    rows, width = [], 0
    for line, cells in numbered:
        cells = [normalize("NFC", cell).replace("\u200b", "").strip() for cell in cells]
        cells = [c[2:-1] if c.startswith('="') and c.endswith('"') else c for c in cells]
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
