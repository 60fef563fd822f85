"""Finds out which form a table has, and reads it."""

from pathlib import Path

from limitedstop.v1.problem_pb2 import Problem
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.tables import columns, matrix
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.counts import read_counts
from limitedstop_service.files.tables.flows import read_flows
from limitedstop_service.files.tables.numbers import Numbers
from limitedstop_service.files.tables.sheets import Sheet, read_sheet
from limitedstop_service.files.tables.table import Table, lines_of
from limitedstop_service.files.text import Note

_MEASURES = ("passengers", "boardings", "alightings", "load", "dwell", "run", "lat", "lon")


def read_table(data: bytes, path: Path, choices: Choices, note: Note) -> Problem:
    """The stops and the demand, and the number of trips if the table shows it."""
    sheet = read_sheet(data, path, choices, note)
    try:
        return _read(sheet, choices, note)
    except FileError as error:
        raise FileError(f"{path}: {error}") from None


def _read(sheet: Sheet, choices: Choices, note: Note) -> Problem:
    if not sheet.rows:
        raise FileError("the file is empty")
    for index, row in enumerate(sheet.rows[: matrix.SEARCHED_ROWS]):
        roles = columns.assign_roles(row.cells, choices.columns)
        if roles is not None and (form := columns.form_of(roles)):
            table = _table(sheet, index, roles, choices, note)
            table.select(choices)
            return (read_flows if form == "flows" else read_counts)(table, choices)
    if not choices.columns and (square := matrix.find_square(sheet)):
        has_filters = choices.filters or choices.window
        if choices.where or (has_filters and choices.feed_trips is None):
            raise FileError("a matrix has no routes, periods or times to filter by")
        return matrix.read_matrix(sheet, square, choices, note)
    widest = max(sheet.rows[: matrix.SEARCHED_ROWS], key=lambda row: sum(map(bool, row.cells)))
    found = ", ".join(repr(cell[:30]) for cell in widest.cells[:25])
    raise FileError(
        "this is not a square matrix, and no header has origin and destination, or stop, boardings "
        f"and alightings. Line {widest.line} has {found}. Name the columns with --column ROLE=NAME"
    )


def _table(sheet: Sheet, index: int, roles: dict[str, int], choices: Choices, note: Note) -> Table:
    header, rows = sheet.rows[index].cells, sheet.rows[index + 1 :]
    if index:
        note(f"left out {lines_of(sheet.rows[:index])}: above the header")
    width = max(column for column, cell in enumerate(header) if cell) + 1
    if sheet.delimiter and (long := [row for row in rows if any(row.cells[width:])]):
        raise FileError(f"{lines_of(long)}: more cells than the header; is a separator unquoted?")
    measured = [column for role, column in roles.items() if role.startswith(_MEASURES)]
    for role, column in roles.items():
        if column in measured and role not in choices.columns and header.count(header[column]) > 1:
            raise FileError(f"two columns are called {header[column]!r}; rename one")
    cells = (row.cells[column] for row in rows for column in measured)
    return Table(header, roles, rows, Numbers(cells, sheet.delimiter, choices.decimal), note)
