"""Rows that repeat others, add them up, or belong to another service."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.tables.columns import header_key
from limitedstop_service.files.tables.numbers import is_missing, is_number
from limitedstop_service.files.tables.selection import EVERY_VALUE
from limitedstop_service.files.tables.sheets import Row
from limitedstop_service.files.tables.table import Table, lines_of, listed
from limitedstop_service.files.tables.times import date_in

_MOST_KINDS = 60
_SERVICE_HEADER = re.compile(r"direction|bound|sens|richt|day(?!part)|date|route")
_SERVICE_VALUE = re.compile(
    r"(mon|tue|wed|thu|fri|sat|sun|week|holi)[a-z]*|(in|out|north|south|east|west) ?bound", re.I
)


def grouped(rows: Iterable[Row], key: Callable[[Row], Hashable]) -> list[list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return list(groups.values())


def exact_repeats(rows: list[Row]) -> list[Row]:
    return sorted(row for same in grouped(rows, lambda r: tuple(r.cells)) for row in same[1:])


def ask_what_tells_apart(table: Table, key: Callable[[Row], Hashable], what: str) -> None:
    """Rows with one key are added up, unless a column that is not read differs between them."""
    repeated = [rows for rows in grouped(table.rows, key) if len(rows) > 1]
    for column in _kind_columns(table) if repeated else ():
        told = [rows for rows in repeated if len({row.cells[column] for row in rows}) > 1]
        if len(told) > len(repeated) / 2:
            one, other = grouped(told[0], _cell_in(column))[:2]
            raise _question(
                table, column, f"lines {one[0].line} and {other[0].line} have the same {what}"
            )


def ask_about_other_services(table: Table) -> None:
    """For rows that may repeat: only a column that looks like a direction or a day is doubted."""
    for column in _kind_columns(table):
        values = table.values(column)
        looks_so = all(
            _SERVICE_VALUE.fullmatch(value) or date_in(value) == value for value in values
        )
        if looks_so or _SERVICE_HEADER.search(header_key(table.header[column])):
            raise _question(table, column, "the rows may be of several services")


def ask_about_separate_routes(table: Table, on: dict[int, float], off: dict[int, float]) -> None:
    """A part of the stops in which everyone who boards also alights is a route of its own."""

    def is_closed(rows: list[Row]) -> bool:
        boarded, alighted = (sum(counts[row.line] for row in rows) for counts in (on, off))
        return len(rows) > 2 and boarded > 0 and abs(boarded - alighted) <= 0.1 * boarded

    for column in _kind_columns(table):
        parts = grouped(table.rows, _cell_in(column))
        stops = [{table.stop(row, "stop") for row in part} for part in parts]
        if all(map(is_closed, parts)) and not stops[0] & stops[1]:
            raise _question(table, column, "each part has stops and riders of its own")


def is_sum_of(total: float, parts: Sequence[float]) -> bool:
    """Within the rounding of figures that are printed."""
    return (
        total > 0 and sum(map(bool, parts)) >= 2 and math.isclose(total, sum(parts), rel_tol=0.005)
    )


def note_repeats(table: Table) -> None:
    if repeats := exact_repeats(table.rows):
        table.note(f"{lines_of(repeats)}: exact repeats of earlier rows, which are added to them")


def _kind_columns(table: Table) -> list[int]:
    """Those that are not read, and sort the rows into a few kinds."""
    found = []
    for column in table.spare_columns:
        sizes = Counter(row.cells[column] for row in table.rows)
        is_measure = len(sizes) > 7 and all(is_number(cell) or is_missing(cell) for cell in sizes)
        is_measure &= not re.search("hour|day|date|month|year", header_key(table.header[column]))
        if 1 < len(sizes) <= min(_MOST_KINDS, len(table.rows) / 2) and not is_measure:
            found.append(column)
    return sorted(found, key=lambda column: len(table.values(column)))


def _question(table: Table, column: int, cause: str) -> FileError:
    name, values = table.header[column], table.values(column)
    return FileError(
        f"{cause}, and {name} tells them apart: {listed(values)}. Pick one with --where "
        f"{name}=VALUE, or take them together with --where '{name}={EVERY_VALUE}'",
        *("--where", f"{name}={values[0]}"),
    )


def _cell_in(column: int) -> Callable[[Row], str]:
    return lambda row: row.cells[column]
