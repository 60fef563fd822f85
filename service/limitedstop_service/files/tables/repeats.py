"""Rows that repeat others, add them up, or belong to another service."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from itertools import groupby

from limitedstop_service.files.errors import FileError, Flags
from limitedstop_service.files.tables import kinds
from limitedstop_service.files.tables.choices import EVERY_VALUE, Choices
from limitedstop_service.files.tables.columns import header_words
from limitedstop_service.files.tables.days import NEARLY_ALL, has_each_trip_once
from limitedstop_service.files.tables.ordering import has_both_ends
from limitedstop_service.files.tables.sheets import Row
from limitedstop_service.files.tables.table import Table, grouped, lines_of, listed
from limitedstop_service.files.tables.weekday_mean import can_be_averaged, trip_column

_SERVICE_WORDS = {"day", "date", "route", "line"}


def exact_repeats(rows: list[Row]) -> list[Row]:
    return sorted(row for same in grouped(rows, lambda r: tuple(r.cells)) for row in same[1:])


def ask_what_tells_apart(
    table: Table, choices: Choices, key: Callable[[Row], Hashable], what: str, can_add: bool = True
) -> None:
    """Rows with one key are added up, with a doubt if a column that is not read differs.

    They are refused where that column shows the sum to be wrong, or unless they `can_add`.
    """
    repeated = [rows for rows in grouped(table.rows, key) if len(rows) > 1]
    doubts = []
    for column in kinds.kind_columns(table) if repeated else ():
        told = [rows for rows in repeated if len({row.cells[column] for row in rows}) > 1]
        if len(told) > len(repeated) / 2:
            one, other = grouped(told[0], _cell_in(column))[:2]
            cause = f"lines {one[0].line} and {other[0].line} have the same {what}"
            if not can_add or _must_not_be_added(table, choices, column):
                raise _question(table, column, cause)
            doubts.append((column, cause))
    for column, cause in doubts[:1]:
        _doubt(table, column, cause)


def ask_about_other_services(table: Table, choices: Choices) -> None:
    """For rows that may repeat: only a column that looks like a direction or a day is doubted."""
    cause = "the rows may be of several services"
    for column in kinds.kind_columns(table):
        words = header_words(table.header[column])
        is_of_whole_trips = has_each_trip_once(table, column)
        if kinds.holds_days(table, column):
            if choices.weekday_mean:
                continue
            if _adds_up_days(table, choices, column) and not is_of_whole_trips:
                raise _question(table, column, cause)
        elif kinds.holds_directions(table, column):
            if is_of_whole_trips:
                raise _question(table, column, cause)
        elif not kinds.is_named_direction(table, column) and _SERVICE_WORDS.isdisjoint(words):
            continue
        _doubt(table, column, cause)


def ask_about_directions(table: Table, cause: str) -> None:
    """For rows that fit no single order: refuse them by a column of directions, if there is one."""
    for column in kinds.kind_columns(table):
        if kinds.holds_directions(table, column) or kinds.is_named_direction(table, column):
            raise _question(table, column, cause)


def ask_about_separate_routes(table: Table, on: dict[int, float], off: dict[int, float]) -> None:
    """A part of the stops in which everyone who boards also alights may be a route of its own.

    It is one if its rows stand together, and begin and end with an empty bus.
    """

    def is_closed(rows: list[Row]) -> bool:
        boarded, alighted = (sum(counts[row.line] for row in rows) for counts in (on, off))
        return len(rows) > 2 and boarded > 0 and abs(boarded - alighted) <= 0.1 * boarded

    def is_whole(rows: list[Row]) -> bool:
        return has_both_ends([on[row.line] for row in rows], [off[row.line] for row in rows])

    cause = "each part has stops and riders of its own"
    for column in kinds.kind_columns(table):
        parts = grouped(table.rows, _cell_in(column))
        stops = [{table.stop(row, "stop") for row in part} for part in parts]
        if all(map(is_closed, parts)) and not stops[0] & stops[1]:
            stand_together = len(list(groupby(table.rows, _cell_in(column)))) == len(parts)
            is_direction = kinds.is_named_direction(table, column)
            if is_direction or (stand_together and all(map(is_whole, parts))):
                raise _question(table, column, cause)
            _doubt(table, column, cause)


def is_sum_of(total: float, parts: Sequence[float]) -> bool:
    """Within the rounding of figures that are printed."""
    return (
        total > 0 and sum(map(bool, parts)) >= 2 and math.isclose(total, sum(parts), rel_tol=0.005)
    )


def note_repeats(table: Table) -> None:
    if repeats := exact_repeats(table.rows):
        table.note(f"{lines_of(repeats)}: exact repeats of earlier rows, which are added to them")


def _must_not_be_added(table: Table, choices: Choices, column: int) -> bool:
    if kinds.holds_directions(table, column) or kinds.is_named_direction(table, column):
        return True
    if kinds.holds_days(table, column):
        return _adds_up_days(table, choices, column)
    if choices.is_scaled:
        return False
    is_other_hours = choices.window is not None and kinds.holds_parts_of_day(table, column)
    return is_other_hours or bool(kinds.totals_in(table, column))


def _adds_up_days(table: Table, choices: Choices, column: int) -> bool:
    """Whether several days' riders would be taken for those of one."""
    if choices.is_scaled or "date" in table.roles or table.is_per_trip:
        return False
    sizes = Counter(row.cells[column] for row in table.rows)
    return max(sizes.values()) < NEARLY_ALL * len(table.rows)


def _doubt(table: Table, column: int, cause: str) -> None:
    name = table.header[column]
    table.doubt(
        f"{cause}, and {name} tells them apart: {listed(table.values(column))}. They are taken "
        f"together; --where {name}=VALUE picks one, and --where '{name}={EVERY_VALUE}' means all"
    )


def _question(table: Table, column: int, cause: str) -> FileError:
    name, values = table.header[column], table.values(column)
    found = f"{cause}, and {name} tells them apart: {listed(values)}."
    # One trip or one minute is never the period that is wanted.
    if column in kinds.clock_columns(table) and "time" not in table.roles:
        flags = ("--column", f"time={name}", "--window", "HH:MM-HH:MM")
        return FileError(f"{found} Name it with --column time={name}, and give --window", *flags)
    if column == trip_column(table):
        return FileError(f"{found} Name it with --column trip={name}", "--column", f"trip={name}")
    options = kinds.ways_to_pick(table, [column])
    remedy = f"Pick one with --where {name}=VALUE"
    if kinds.holds_days(table, column):
        if can_be_averaged(values):
            remedy += ", or the mean of Monday to Friday with --weekday-mean"
            options.insert(0, ("--weekday-mean",))
    elif totals := kinds.totals_in(table, column):
        found += f" {listed(sorted(totals))} would count the others' riders again."
        remedy += f", or, if it is no total, all with --where '{name}={EVERY_VALUE}'"
        options = _parts_together(table, column, totals) + options
    else:
        remedy += f", or take them together with --where '{name}={EVERY_VALUE}'"
    return FileError(f"{found} {remedy}", options=options)


def _parts_together(table: Table, column: int, totals: set[str]) -> list[Flags]:
    parts = [value for value in table.values(column) if value not in totals]
    are_directions = all(map(kinds.is_direction, parts)) or kinds.is_named_direction(table, column)
    if are_directions or len(parts) < 2:
        return []
    return [("--where", f"{table.header[column]}={','.join(parts)}")]


def _cell_in(column: int) -> Callable[[Row], str]:
    return lambda row: row.cells[column]
