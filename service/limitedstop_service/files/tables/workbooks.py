"""The cells of an xlsx, xls, xlsb or ods file, as text."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator, Sequence

from limitedstop_service.files.clock import format_time
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.text import Note

_WIDE_CELL = re.compile(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>')
_DAY_ZERO = datetime.datetime(1899, 12, 31)


def pick(names: Sequence[str], wanted: str | None, file: str) -> str:
    matches = [name for name in names if wanted is None or name.casefold() == wanted.casefold()]
    if len(matches) != 1:
        listed = ", ".join(repr(name) for name in names) or "nothing"
        flags = ("--sheet", names[0]) if names and wanted is None else ()
        raise FileError(f"{file} holds {listed}; pick one with --sheet", *flags)
    return matches[0]


def refuse_sprawl(archive: zipfile.ZipFile, name: str, most_cells: int) -> None:
    """A sheet is loaded as one rectangle, however few of its cells are filled."""
    for member in archive.namelist():
        if "worksheets/" in member and member.endswith(".xml"):
            xml = archive.read(member)
            columns = max((_column(letters) for letters in set(_WIDE_CELL.findall(xml))), default=1)
            last = re.search(
                rb'<row r="(\d+)"', xml[max(xml.rfind(b"<row ", 0, xml.rfind(b"</c>")), 0) :]
            )
            if last and columns * int(last[1]) > most_cells:
                raise FileError(f"{name} has a sheet that spans more than {most_cells:,} cells")


def workbook_rows(data: bytes, name: str, wanted: str | None, note: Note) -> Iterator[list[str]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {title: book.get_sheet_by_name(title) for title in book.sheet_names}
        filled = [title for title, sheet in sheets.items() if sheet.width]
        tables = [title for title in filled if sheets[title].width > 1]  # the others hold notes
        if wanted is None and len(tables) == 1 < len(filled):
            wanted = tables[0]
            note(f"{wanted!r} is the only sheet with a table, and is the one read")
        rows = sheets[pick(filled, wanted, name)].to_python(skip_empty_area=False)
    except CalamineError as error:
        raise FileError(f"{name} is not a readable workbook: {error}") from None
    return ([cell if type(cell) is str else _text(cell) for cell in row] for row in rows)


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
