"""The cells of an xlsx, xls, xlsb or ods file, as text."""

import datetime
import io
import re
import struct
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath
from typing import NamedTuple
from xml.etree import ElementTree

from limitedstop_service.files.clock import format_time
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.tables.cell_errors import MARK, CellErrors, mark_ods, mark_xlsx
from limitedstop_service.files.tables.xls_errors import xls_errors
from limitedstop_service.files.text import Doubt, Note, open_zip

_WIDE_CELL = re.compile(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>')
_ROW = re.compile(rb"<row [^>]*?/>|<row .*?</row>", re.S)
_ROW_NUMBER = re.compile(rb'( r="[A-Z]*)(\d+)"')
_DAY_ZERO = datetime.datetime(1899, 12, 31)


class Cells(NamedTuple):
    """One sheet. `errors` is complete once the rows have been read."""

    rows: Iterator[tuple[int, list[str]]]  # each with its line
    errors: CellErrors


class _Prepared(NamedTuple):
    data: bytes
    lines: dict[str, list[int]]  # of the sheets whose blank rows were taken out
    is_marked: bool = False


def pick(names: Sequence[str], wanted: str | None, file: str) -> str:
    """The sheet or packed file that --sheet names, or the only one."""
    matches = [name for name in names if wanted is None or name.casefold() == wanted.casefold()]
    if len(matches) != 1:
        listed = ", ".join(repr(name) for name in names) or "nothing"
        options = [("--sheet", name) for name in names if wanted is None]
        raise FileError(f"{file} holds {listed}; pick one with --sheet", options=options)
    return matches[0]


def read_workbook(data: bytes, name: str, wanted: str | None, most_cells: int, note: Note) -> Cells:
    """The wanted sheet, or else the only one with a table."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    is_zip = data.startswith(b"PK")
    try:
        prepared = _prepare(data, name, wanted, most_cells, note) if is_zip else _Prepared(data, {})
        book = CalamineWorkbook.from_filelike(io.BytesIO(prepared.data))
        titles = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        if wanted is not None:
            titles = [pick(titles, wanted, name)]
        sheets = {title: book.get_sheet_by_name(title) for title in titles}
        filled = [title for title, sheet in sheets.items() if sheet.width or wanted]
        tables = [title for title in filled if sheets[title].width > 1]  # the others hold notes
        if wanted is None and len(tables) == 1 < len(filled):
            wanted = tables[0]
            note(f"{wanted!r} is the only sheet with a table, and is the one read")
        title = pick(filled, wanted, name)
        values = sheets[title].to_python(skip_empty_area=False)
        errors = {} if is_zip else dict(xls_errors(data, book.sheet_names.index(title)))
    except (CalamineError, ElementTree.ParseError, struct.error, LookupError) as error:
        raise FileError(f"{name} is not a readable workbook: {error}") from None

    def rows() -> Iterator[tuple[int, list[str]]]:
        lines = prepared.lines.get(title) or range(1, len(values) + 1)
        for line, row in zip(lines, values, strict=False):
            cells = [cell if type(cell) is str else _text(cell) for cell in row]
            for column, cell in enumerate(cells) if prepared.is_marked else ():
                if cell.startswith(MARK):
                    errors[line, column], cells[column] = cell.removeprefix(MARK), ""
            yield line, cells

    return Cells(rows(), errors)


def _prepare(data: bytes, name: str, wanted: str | None, most_cells: int, note: Note) -> _Prepared:
    """A copy in which calamine sees the errors, and that does not make it run out of memory."""
    changed: dict[str, bytes] = {}
    lines = {}
    with open_zip(data, name) as archive:
        members = archive.namelist()
        if "xl/workbook.bin" in members:
            note(Doubt("an xlsb file's errors, such as #REF!, are read as blank; save it as xlsx"))
        if "content.xml" in members:
            xml = archive.read("content.xml")
            if (marked := mark_ods(xml)) != xml:
                changed["content.xml"] = marked
        for title, member in _xlsx_sheets(archive).items():
            if wanted is None or title.casefold() == wanted.casefold():
                xml = archive.read(member)
                marked, lines[title] = _without_sprawl(mark_xlsx(xml), name, most_cells)
                if marked != xml:
                    changed[member] = marked
        if not changed:
            return _Prepared(data, lines)
        output = io.BytesIO()
        with zipfile.ZipFile(output, "w") as copy:
            for member in dict.fromkeys(members):
                copy.writestr(member, changed.get(member) or archive.read(member))
    return _Prepared(output.getvalue(), lines, is_marked=True)


def _xlsx_sheets(archive: zipfile.ZipFile) -> dict[str, str]:
    """The member of the zip that holds each sheet, by the sheet's title."""
    members = {PurePosixPath(member).parts[-2:]: member for member in archive.namelist()}
    book = next((member for member in members.values() if member.endswith("workbook.xml")), None)
    if book is None:
        return {}
    links = ElementTree.fromstring(archive.read(members["_rels", "workbook.xml.rels"]))
    targets = {link.get("Id"): PurePosixPath(link.get("Target", "")).parts[-2:] for link in links}
    return {
        sheet.get("name", ""): members[targets[link]]
        for sheet in ElementTree.fromstring(archive.read(book)).iterfind(".//{*}sheet")
        for attribute, link in sheet.items()
        if attribute.endswith("}id") and targets.get(link) in members
    }


def _without_sprawl(xml: bytes, name: str, most_cells: int) -> tuple[bytes, list[int]]:
    """A sheet is loaded as one rectangle, however few of its cells are filled.

    Where a stray cell makes that too large, the blank rows are taken out, and the lines of the
    others are returned.
    """
    columns = max((_column(letters) for letters in set(_WIDE_CELL.findall(xml))), default=1)
    last = re.search(rb'<row r="(\d+)"', xml[max(xml.rfind(b"<row ", 0, xml.rfind(b"</c>")), 0) :])
    if not last or columns * int(last[1]) <= most_cells:
        return xml, []
    lines: list[int] = []

    def moved_up(row: re.Match[bytes]) -> bytes:
        number = _ROW_NUMBER.search(row[0])
        if number is None or b"</c>" not in row[0]:
            return b""
        lines.append(int(number[2]))
        if columns * len(lines) > most_cells:
            raise FileError(f"{name} has a sheet that spans more than {most_cells:,} cells")
        return _ROW_NUMBER.sub(rb'\g<1>%d"' % len(lines), row[0])

    return _ROW.sub(moved_up, xml), lines


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    if type(cell) is datetime.date:
        cell = datetime.datetime.combine(cell, datetime.time())
    if isinstance(cell, datetime.datetime):
        if cell.year > 1900:
            return str(cell).removesuffix(" 00:00:00")
        cell -= _DAY_ZERO  # a time past 24:00 is stored as one on the calendar's first days
    return format_time(cell.total_seconds()) if isinstance(cell, datetime.timedelta) else str(cell)


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
