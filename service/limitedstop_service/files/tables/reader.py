"""Finds out which form a table has, and reads it."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from limitedstop.v1.problem_pb2 import Problem
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.stop_ids import loose_id
from limitedstop_service.files.tables import columns, matrix
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.counts import read_counts
from limitedstop_service.files.tables.flows import read_flows
from limitedstop_service.files.tables.guessing import guess_columns, trips_flags
from limitedstop_service.files.tables.numbers import Numbers, is_number
from limitedstop_service.files.tables.selection import select
from limitedstop_service.files.tables.sheets import Row, Sheet
from limitedstop_service.files.tables.table import Table, lines_of
from limitedstop_service.files.text import Note

_MEASURES = ("passengers", "boardings", "alightings", "load", "dwell", "run", "lat", "lon")
_MOST_DOUBTS = 8


def read_table(sheet: Sheet, path: Path, choices: Choices, note: Note) -> Problem:
    """The stops and the demand, and the number of trips if the table shows it."""
    try:
        return _read(sheet, choices, note)
    except FileError as error:
        raise FileError(f"{path}: {error}", *_enough_flags(sheet, choices, error.flags)) from None


def directions_by_route(sheet: Sheet, choices: Choices) -> dict[str, list[str]]:
    """The directions of each route, by its loose id. A column that is missing counts as empty."""
    for index in range(min(len(sheet.rows), matrix.SEARCHED_ROWS)):
        with suppress(FileError):
            roles = _roles(sheet, index, choices)
            if columns.form_of(roles):
                found: dict[str, dict[str, str]] = {}
                for row in sheet.rows[index + 1 :]:
                    route, direction = (
                        row.cells[roles[role][0]] if role in roles else ""
                        for role in ("route", "direction")
                    )
                    if row.cells != sheet.rows[index].cells and sum(map(bool, row.cells)) > 1:
                        found.setdefault(loose_id(route), {})[loose_id(direction)] = direction
                return {route: list(filter(None, own.values())) for route, own in found.items()}
    raise _unrecognised(sheet, choices) if sheet.rows else FileError("the file is empty")


def _enough_flags(sheet: Sheet, choices: Choices, flags: tuple[str, ...]) -> tuple[str, ...]:
    """Follow what is proposed until the table reads, so that one corrected command is enough."""
    for _ in range(_MOST_DOUBTS if flags else 0):
        named = list(
            zip(flags[::2], (value.partition("=")[::2] for value in flags[1::2]), strict=False)
        )
        columns = {**choices.columns, **dict(pair for flag, pair in named if flag == "--column")}
        where = [*choices.where, *(pair for flag, pair in named if flag == "--where")]
        unit = next((pair[0] for flag, pair in named if flag == "--time-unit"), choices.time_unit)
        trips = choices.trips or (2 if "--trips" in flags else None)
        try:
            _read(
                sheet,
                replace(choices, columns=columns, where=where, time_unit=unit, trips=trips),
                lambda _: None,
            )
        except FileError as error:
            if error.flags:
                flags += error.flags
                continue
        break
    return flags


def _read(sheet: Sheet, choices: Choices, note: Note) -> Problem:
    if not sheet.rows:
        raise FileError("the file is empty")
    if unknown := sorted(choices.columns.keys() - columns.ROLES.keys()):
        known = ", ".join(columns.ROLES)
        raise FileError(f"--column: there is no role {unknown[0]!r}; use one of {known}")
    if choices.drop_other_stops and choices.stops is None:
        raise FileError("--drop-other-stops needs the route's own, from --stops or --gtfs")
    for index in range(min(len(sheet.rows), matrix.SEARCHED_ROWS)):
        try:
            roles = _roles(sheet, index, choices)
        except FileError:
            continue
        if columns.form_of(roles):
            return _read_rows(sheet, index, roles, choices, note)
    if not choices.columns and (square := matrix.find_square(sheet)):
        has_filters = choices.filters or choices.window
        if choices.where or choices.time_unit or (has_filters and choices.feed_trips is None):
            raise FileError("a matrix has no routes, periods or times to filter by")
        return _with_trips(matrix.read_matrix(sheet, square, choices, note), choices, [], [])
    raise _unrecognised(sheet, choices)


def _roles(sheet: Sheet, index: int, choices: Choices) -> columns.Roles:
    above = sheet.rows[index - 1].cells if index else []
    return columns.assign_roles(sheet.rows[index].cells, above, choices.columns)


def _unrecognised(sheet: Sheet, choices: Choices) -> FileError:
    def words(index: int) -> tuple[int, int]:
        cells = sheet.rows[index].cells
        named = sum(
            bool(columns.columns_named(cells, [], name)) for name in choices.columns.values()
        )
        return named, len({cell for cell in cells if cell and not is_number(cell)})

    index = max(range(min(len(sheet.rows), matrix.SEARCHED_ROWS)), key=words)
    header, rows = sheet.rows[index], sheet.rows[index + 1 :]
    known = _roles(
        sheet, index, choices
    )  # which raises for a name that is mistyped, or stands twice
    guess = guess_columns(header.cells, rows, known) if rows else {}
    found = ", ".join(repr(cell[:30]) for cell in header.cells[:25] if cell)
    return FileError(
        "this is not a square matrix, and no header has origin and destination, or stop, boardings "
        f"and alightings. Line {header.line} has {found}. Name the columns with --column ROLE=NAME",
        *(flag for role, name in guess.items() for flag in ("--column", f"{role}={name}")),
    )


def _read_rows(
    sheet: Sheet, index: int, roles: columns.Roles, choices: Choices, note: Note
) -> Problem:
    header, rows = sheet.rows[index].cells, sheet.rows[index + 1 :]
    above = sheet.rows[index - 1].cells if index else []
    if choices.matrix_side or choices.transpose is not None:
        raise FileError("--matrix-side and --transpose are for a square matrix, which this is not")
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
        header, above, roles, rows, Numbers(cells, sheet.delimiter, choices.decimal), note
    )
    if long:
        _refuse_needed(table, long, choices)
    select(table, choices)
    problem = (read_flows if columns.form_of(roles) == "flows" else read_counts)(table, choices)
    return _with_trips(problem, choices, header, table.rows)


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
