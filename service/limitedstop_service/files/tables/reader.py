"""Finds out which form a table has, and reads it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path

from limitedstop.v1.problem_pb2 import Problem
from limitedstop_service.files.errors import FileError, Flags
from limitedstop_service.files.stop_ids import loose_id
from limitedstop_service.files.tables import cell_errors, columns, matrix
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.counts import read_counts
from limitedstop_service.files.tables.flows import read_flows
from limitedstop_service.files.tables.guessing import guess_columns, trips_flags
from limitedstop_service.files.tables.numbers import Numbers, is_number
from limitedstop_service.files.tables.selection import select
from limitedstop_service.files.tables.sheets import Row, Sheet
from limitedstop_service.files.tables.table import Table, lines_of
from limitedstop_service.files.text import Doubt, Note

_MEASURES = ("passengers", "boardings", "alightings", "load", "dwell", "run", "lat", "lon")
_MOST_QUESTIONS = 8  # that are followed, one after another
_MOST_OPTIONS = 12


def read_table(sheet: Sheet, path: Path, choices: Choices, note: Note) -> Problem:
    """The stops and the demand, and the number of trips if the table shows it."""
    try:
        return _read(sheet, choices, note)
    except FileError as error:
        options = list(islice(_completed(sheet, choices, error.options), _MOST_OPTIONS))
        raise type(error)(f"{path}: {error}", options=options) from None


def selected_rows(sheet: Sheet, path: Path, choices: Choices) -> Table:
    """The rows that the choices pick, unread and without notes. A square matrix is refused."""
    header = header_of(sheet, path, choices)
    try:
        return _selected(sheet, *header, choices, lambda _: None)
    except FileError as error:
        raise type(error)(f"{path}: {error}", options=error.options) from None


def header_of(sheet: Sheet, path: Path, choices: Choices) -> tuple[int, columns.Roles]:
    """Its place among the rows, and the roles of its columns. A square matrix is refused."""
    try:
        if (header := _find_header(sheet, choices)) is None:
            raise _unrecognised(sheet, choices)
    except FileError as error:
        raise FileError(f"{path}: {error}", options=error.options) from None
    return header


def _completed(
    sheet: Sheet, choices: Choices, options: list[Flags], depth: int = 0
) -> Iterator[Flags]:
    """Follow each option until the table reads, so that one corrected command is enough."""
    for flags in filter(None, options):
        further: list[Flags] = []
        chosen, part = _with_flags(choices, flags), _part_for(sheet, flags)
        if depth < _MOST_QUESTIONS and "--window" not in flags:  # which the user must fill in
            try:
                _read(part, chosen, lambda _: None)
            except FileError as error:
                further = [each for each in error.options if each != flags]
        for rest in _completed(part, chosen, further, depth + 1) if further else [()]:
            yield flags + rest


def _with_flags(choices: Choices, flags: Flags) -> Choices:
    for flag, value in zip(flags, [*flags[1:], ""], strict=True):
        name, _, rest = value.partition("=")
        if flag == "--column":
            choices = replace(choices, columns={**choices.columns, name: rest})
        elif flag == "--where":
            choices = replace(choices, where=[*choices.where, (name, rest)])
        elif flag == "--time-unit":
            choices = replace(choices, time_unit=value)
        elif flag == "--trips":
            choices = replace(choices, trips=2)  # any number will do
        elif flag == "--weekday-mean":
            choices = replace(choices, weekday_mean=True)
    return choices


def _part_for(sheet: Sheet, flags: Flags) -> Sheet:
    """Without rows that the flags cannot pick, so that a dozen options cost about one reading."""
    head, rows = sheet.rows[: matrix.SEARCHED_ROWS], sheet.rows[matrix.SEARCHED_ROWS :]
    for flag, value in pairwise(flags):
        if flag == "--where":
            cell = value.partition("=")[2]
            rows = [row for row in rows if cell in row.cells] or rows
    return sheet._replace(rows=head + rows)


def _find_header(sheet: Sheet, choices: Choices) -> tuple[int, columns.Roles] | None:
    """Its place among the rows, and the roles of its columns."""
    if not sheet.rows:
        raise FileError("the file is empty")
    if unknown := sorted(choices.columns.keys() - columns.ROLES.keys()):
        known = ", ".join(columns.ROLES)
        raise FileError(f"--column: there is no role {unknown[0]!r}; use one of {known}")
    for index in range(min(len(sheet.rows), matrix.SEARCHED_ROWS)):
        with suppress(FileError):
            roles = _roles(sheet, index, choices)
            if columns.form_of(roles):
                return index, roles
    return None


def _read(sheet: Sheet, choices: Choices, note: Note) -> Problem:
    header = _find_header(sheet, choices)
    if choices.drop_other_stops and choices.stops is None:
        raise FileError("--drop-other-stops needs the route's own, from --stops or --gtfs")
    if header is not None:
        table = _selected(sheet, *header, choices, note)
        read = read_flows if columns.form_of(header[1]) == "flows" else read_counts
        return _with_trips(read(table, choices), choices, table.header, table.rows)
    if not choices.columns and (square := matrix.find_square(sheet)):
        has_filters = choices.filters or choices.window
        is_filtered = choices.where or choices.time_unit or choices.weekday_mean
        if is_filtered or (has_filters and not choices.has_feed):
            raise FileError("a matrix has no routes, periods or times to filter by")
        return _with_trips(matrix.read_matrix(sheet, square, choices, note), choices, [], [])
    raise _unrecognised(sheet, choices)


def _roles(sheet: Sheet, index: int, choices: Choices) -> columns.Roles:
    above = sheet.rows[index - 1].cells if index else []
    return columns.assign_roles(sheet.rows[index].cells, above, choices.columns)


def likeliest_header(sheet: Sheet, choices: Choices) -> int:
    """Its place among the rows, where no header is recognised."""

    def words(index: int) -> tuple[int, int]:
        cells = sheet.rows[index].cells
        named = sum(
            bool(columns.columns_named(cells, [], name)) for name in choices.columns.values()
        )
        return named, len({cell for cell in cells if cell and not is_number(cell)})

    return max(range(min(len(sheet.rows), matrix.SEARCHED_ROWS)), key=words)


def _unrecognised(sheet: Sheet, choices: Choices) -> FileError:
    index = likeliest_header(sheet, choices)
    header, rows = sheet.rows[index], sheet.rows[index + 1 :]
    known = _roles(
        sheet, index, choices
    )  # which raises for a name that is mistyped, or stands twice
    guess = guess_columns(header.cells, rows, known) if rows else []
    found = ", ".join(repr(cell[:30]) for cell in header.cells[:25] if cell)
    return FileError(
        "this is not a square matrix, and no header has origin and destination, or stop, boardings "
        f"and alightings. Line {header.line} has {found}. Name the columns with --column ROLE=NAME",
        options=guess,
    )


def _selected(
    sheet: Sheet, index: int, roles: columns.Roles, choices: Choices, note: Note
) -> Table:
    header, rows = sheet.rows[index].cells, sheet.rows[index + 1 :]
    above = sheet.rows[index - 1].cells if index else []
    if choices.transpose is not None:
        raise FileError("--transpose is for a square matrix, which this is not")
    if choices.matrix_side:
        note(Doubt("--matrix-side is for a square matrix, which this is not, and is not used"))
    if index:
        note(f"left out {lines_of(sheet.rows[:index])}: above the header")
    measured = {role: own for role, own in roles.items() if role.startswith(_MEASURES)}
    for role, (column, *_) in measured.items():
        twins = columns.columns_named(header, [], header[column])
        if role not in choices.columns and len(twins) > 1:
            raise columns.repeated_header(header, above, twins, f"--column {role}")
    width = max(column for column, cell in enumerate(header) if cell) + 1
    long = [row for row in rows if sheet.delimiter and any(row.cells[width:])]
    lines = {row.line for row in long}
    cells = {
        row.cells[c]
        for own in measured.values()
        for c in own
        for row in rows
        if row.line not in lines
    }
    table = Table(
        header=header,
        above=above,
        roles=roles,
        rows=rows,
        numbers=Numbers(cells, sheet.delimiter, choices.decimal),
        note=note,
        titles=[" ".join(row.cells) for row in sheet.rows[:index]],
        errors=sheet.errors,
    )
    for role, name in choices.columns.items():
        table.doubt_namesakes(name, f"--column {role}")
    _doubt_rows_of_errors(table, header_line=sheet.rows[index].line)
    if long:
        _refuse_needed(table, long, choices)
    select(table, choices)
    return table


def _doubt_rows_of_errors(table: Table, header_line: int) -> None:
    """A row of nothing else may have lost its riders, or be a formula that was copied too far."""
    if table.errors:
        lost = {line for line, _ in table.errors} - {row.line for row in table.rows}
        rows = [Row(line, []) for line in sorted(lost) if line > header_line]
        cells = table.errors_in([*table.stop_roles, *table.rider_roles], rows)
        cell_errors.doubt_blanks(table.errors, cells, "fill rows, which are left out", table.note)


def _refuse_needed(table: Table, long: list[Row], choices: Choices) -> None:
    """Its cells have slipped, so a row is of no use only if none of them is a wanted value."""
    wanted = [*choices.filters.values(), *(value for _, value in choices.where)]
    sets = [
        {loose_id(part) for part in [value, *value.split(",")]} for value in wanted if value != "*"
    ]
    if choices.feed_trips is not None:
        sets = [
            own for own in sets if any(own & set(map(loose_id, r.cells)) for r in table.rows[:1000])
        ]
    if needed := [row for row in long if all(own & set(map(loose_id, row.cells)) for own in sets)]:
        raise FileError(f"{lines_of(needed)}: more cells than the header; is a separator unquoted?")
    lines = {row.line for row in long}
    table.leave_out(lambda row: row.line in lines, "more cells than the header, and not asked for")


def _with_trips(problem: Problem, choices: Choices, header: list[str], rows: list[Row]) -> Problem:
    if choices.trips is None and not problem.corridor.HasField("trips"):
        message = "it does not show the number of bus trips; give --trips or --gtfs"
        raise FileError(message, *trips_flags(header, rows))
    return problem
