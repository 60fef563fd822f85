"""Columns that sort the rows into a few kinds, and what those kinds are."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress

from limitedstop_service.files.errors import FileError, Flags
from limitedstop_service.files.tables.columns import header_key, header_words
from limitedstop_service.files.tables.numbers import is_missing, is_number
from limitedstop_service.files.tables.table import Table, is_total
from limitedstop_service.files.tables.times import clock_in, date_in

_MOST_KINDS = 60
_EVERYTHING = re.compile(
    r"\W*(all|alle|both|beide|combined|overall|tous|todos|daily|(grand )?total)"
    r"( (day|days|directions?|ways|periods|routes|trips|riders|fares|types))?\W*",
    re.I,
)
_FARE_HEADER = re.compile(r"fare|ticket|pass|product|tarif|payment|media|card")  # with a day pass
_KIND_OF_RIDER = re.compile(r"adult|child|student|senior|youth|concession|full|regular|cash", re.I)
_DAY_NAME = re.compile(
    r"\b((mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|week ?(day|end)|holiday)s?\b", re.I
)
_DAY_HEADER = re.compile(
    r"(service|travel|operating|calendar|fiscal|transaction|trip|count|survey)?"
    r"((day|date|dow|week|month|year)(of)?)+(id|no|nr|num|number)?"
)
_NOT_OF_TRAVEL = re.compile(r"birth|issu|expir|purchas|updat|creat|modif|card|load|export|pass")
_DIRECTION = re.compile(r"(in|out|north|south|east|west)(\W?bound)?|[ionsew]b", re.I)
_DIRECTION_HEADER = {"direction", "dir", "bound", "sens", "sentido", "richtung", "richting"}
_PART_OF_DAY = re.compile(r"\b([ap]\.?m|mid\W?day|morning|afternoon|evening|night)\b", re.I)
_DURATION = re.compile(r"dur|travel|run|dwell|wait|elapsed|headway|delay|first|last")


def kind_columns(table: Table) -> list[int]:
    """Those that are not read, and sort the rows into a few kinds: the fewest first."""
    found = []
    for column in table.spare_columns:
        sizes = Counter(row.cells[column] for row in table.rows)
        is_measure = len(sizes) > 7 and all(is_number(cell) or is_missing(cell) for cell in sizes)
        is_measure &= not re.search("hour|day|date|month|year", header_key(table.header[column]))
        if 1 < len(sizes) <= min(_MOST_KINDS, len(table.rows) / 2) and not is_measure:
            found.append(column)
    return sorted(found, key=lambda column: len(table.values(column)))


def clock_columns(table: Table) -> dict[int, dict[str, float]]:
    """Those that are not read and hold several times of day: each cell's time, in seconds."""
    found = {}
    for column in table.spare_columns:
        name = header_key(table.header[column])
        cells = {row.cells[column] for row in table.rows if not is_missing(row.cells[column])}
        if len(cells) < 2 or is_named_duration(table, column):
            continue
        if "hour" in name and all(cell.isdecimal() and int(cell) <= 30 for cell in cells):
            found[column] = {cell: 3600.0 * int(cell) for cell in cells}
        elif all(":" in cell and clock_in(cell) is not None for cell in cells):
            found[column] = {cell: float(clock_in(cell) or 0) for cell in cells}
    return found


def holds_days(table: Table, column: int) -> bool:
    """Days of travel, by name, date or number."""
    name, values = header_key(table.header[column]), _stated(table, column)
    if _NOT_OF_TRAVEL.search(name):
        return False
    if all(_DAY_NAME.search(value) or date_in(value) == value for value in values):
        return True
    return _DAY_HEADER.fullmatch(name) is not None and all(v[0].isdigit() for v in values)


def is_direction(value: str) -> bool:
    """Such as Inbound or East."""
    return _DIRECTION.fullmatch(value) is not None


def holds_directions(table: Table, column: int) -> bool:
    """By its values."""
    return all(map(is_direction, _stated(table, column)))


def is_named_direction(table: Table, column: int) -> bool:
    """By its header."""
    return not _DIRECTION_HEADER.isdisjoint(header_words(table.header[column]))


def is_named_duration(table: Table, column: int) -> bool:
    """Such as a wait or a run time, which is no time of day."""
    return _DURATION.search(header_key(table.header[column])) is not None


def holds_parts_of_day(table: Table, column: int) -> bool:
    """Such as AM Peak and Midday."""
    return sum(bool(_PART_OF_DAY.search(value)) for value in table.values(column)) > 1


def totals_in(table: Table, column: int) -> set[str]:
    """The values whose rows stand for all the others, by their label or their riders."""
    cells = {row.cells[column] for row in table.rows}
    totals = set(filter(is_total, cells)) | set(filter(_EVERYTHING.fullmatch, cells))
    if _FARE_HEADER.search(header_key(table.header[column])):
        return {cell for cell in totals if not re.search("day|daily", cell, re.I)}
    if any(map(_KIND_OF_RIDER.search, cells)):  # of which one may well be half of all riders
        return totals
    if totals or not table.rider_roles or not 2 < len(cells) <= _MOST_KINDS:
        return totals
    with suppress(FileError):  # of a cell that is no number, in a row that may not be wanted
        places: dict[tuple[str, ...], dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for row in table.rows:
            places[table.stops_of(row)][row.cells[column]] += table.riders(row)
        used = [riders for riders in places.values() if any(riders.values())]
        totals = {
            cell
            for cell in cells
            if len(used) > 1
            and all(math.isclose(2 * own[cell], sum(own.values()), rel_tol=0.005) for own in used)
        }
    return totals if len(totals) == 1 else set()


def ways_to_pick(table: Table, columns: Sequence[int]) -> list[Flags]:
    """The flags for each set of values that these columns have, but for totals and blanks."""
    unwanted = [totals_in(table, column) | {""} for column in columns]
    present = dict.fromkeys(tuple(row.cells[column] for column in columns) for row in table.rows)
    return [
        tuple(
            flag
            for column, cell in zip(columns, cells, strict=True)
            for flag in ("--where", f"{table.header[column]}={cell}")
        )
        for cells in present
        if not any(cell in own for cell, own in zip(cells, unwanted, strict=True))
    ]


def _stated(table: Table, column: int) -> list[str]:
    return [value for value in table.values(column) if not is_missing(value)] or ["?"]
