"""A table with a header, cut down to one route, direction and period."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from limitedstop_service.files.clock import parse_time
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.stop_ids import clean_id, loose_id
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.columns import find_column
from limitedstop_service.files.tables.numbers import Numbers, is_missing, is_number
from limitedstop_service.files.tables.sheets import Row
from limitedstop_service.files.text import Note

_TOTAL = re.compile(r"(grand |sub-?)?(totals?|totaal|totale|sum|summe|gesamt|合计)\s*:?", re.I)
_FLAGS = {"route": "--route", "direction": "--direction", "period": "--period", "date": "--date"}
_MUST_BE_SINGLE = (*_FLAGS, "variant", "day_type", "season")
_STOP_ROLES = ("stop", "origin", "destination")


def is_total(cell: str) -> bool:
    return _TOTAL.fullmatch(cell) is not None


def lines_of(rows: Sequence[Row]) -> str:
    shown = ", ".join(str(row.line) for row in rows[:5]) + (", ..." if len(rows) > 5 else "")
    return f"line {shown}" if len(rows) == 1 else f"{len(rows):,} rows (lines {shown})"


@dataclass
class Table:
    header: list[str]
    roles: dict[str, int]
    rows: list[Row]
    numbers: Numbers
    note: Note

    def cell(self, row: Row, role: str) -> str:
        return row.cells[self.roles[role]] if role in self.roles else ""

    def stop(self, row: Row, role: str) -> str:
        return clean_id(self.cell(row, role))

    def place(self, row: Row, role: str) -> str:
        return f"line {row.line}, column {self.header[self.roles[role]]!r}"

    def number(self, row: Row, role: str, signed: bool = False) -> float | None:
        if role not in self.roles:
            return None
        return self.numbers.read(self.cell(row, role), self.place(row, role), signed)

    def amounts(self, role: str) -> list[float]:
        """A column of riders. Cells without a value count as 0."""
        values = [self.number(row, role) for row in self.rows]
        if blank := [row for row, value in zip(self.rows, values, strict=True) if value is None]:
            self.note(f"{lines_of(blank)}: no {self.header[self.roles[role]]!r}, counted as 0")
        return [value or 0.0 for value in values]

    def leave_out(self, unwanted: Callable[[Row], bool], why: str) -> None:
        if dropped := [row for row in self.rows if unwanted(row)]:
            self.note(f"left out {lines_of(dropped)}: {why}")
            lines = {row.line for row in dropped}
            self.rows = [row for row in self.rows if row.line not in lines]
        if not self.rows:
            raise FileError("no rows are left to read")

    def select(self, choices: Choices) -> None:
        """Keep the rows that the user asked for, and refuse to mix what must not be mixed."""
        ends = [role for role in _STOP_ROLES[1:] if role in self.roles]
        keys = ends if len(ends) == 2 else ["stop"]
        self.leave_out(lambda row: row.cells == self.header, "the header again")
        self.leave_out(lambda row: self._is_total(row, keys), "totals")
        last_line = max((row.line for row in self.rows if sum(map(bool, row.cells)) > 1), default=0)
        self.leave_out(lambda row: _is_remark(row, last_line), "a remark, not data")
        chosen = set()
        for name, value in choices.where:
            if (column := find_column(self.header, name)) is None:
                raise FileError(f"--where: no column {name!r} among {', '.join(self.header)}")
            self._keep(column, value)
            chosen.add(column)
        for role, value in choices.filters.items():
            if role in self.roles and self.roles[role] not in chosen:
                self._keep(self.roles[role], value)
            elif role not in self.roles and (choices.feed_trips is None or role == "period"):
                raise FileError(
                    f"{_FLAGS[role]} finds no column; name it with --column {role}=NAME"
                )
        if choices.feed_trips is not None and "trip" in self.roles:
            trips = choices.feed_trips
            self.leave_out(lambda row: self.cell(row, "trip") not in trips, "other trips")
        self._require_single(chosen)
        dropped = {loose_id(stop) for stop in choices.drop_stops}
        self.leave_out(
            lambda row: any(loose_id(self.cell(row, key)) in dropped for key in keys), "--drop-stop"
        )

    def cut_to_window(self, choices: Choices, by_trip: bool) -> None:
        """A trip's counts stay together: they are in the window if its first one is."""
        if choices.window is None:
            if "time" in self.roles:
                self.note("every time of day is counted; --window 07:00-09:00 picks a period")
            return
        if "time" not in self.roles:
            if choices.feed_trips is None:
                raise FileError("--window finds no time column; name it with --column time=NAME")
            return
        if any(is_number(self.cell(row, "time")) for row in self.rows):
            self.note("times that are plain numbers are read as minutes of the day")

        def group(row: Row) -> str | int:
            return self.cell(row, "trip") if by_trip and "trip" in self.roles else row.line

        starts: dict[str | int, float] = {}
        for row in self.rows:
            if not (is_missing(self.cell(row, "time")) and isinstance(group(row), str)):
                starts[group(row)] = min(self._seconds(row), starts.get(group(row), 1e9))
        window = choices.window
        self.leave_out(
            lambda row: not window.holds(starts.get(group(row), -1)), f"not from {window}"
        )

    def _seconds(self, row: Row) -> float:
        cell = self.cell(row, "time")
        if is_number(cell) and (minutes := self.number(row, "time") or 0) <= 1800:
            return minutes * 60
        if (seconds := parse_time(cell)) is None:
            raise FileError(f"{self.place(row, 'time')}: {cell[:40]!r} is not a time such as 07:45")
        return seconds

    def _is_total(self, row: Row, keys: list[str]) -> bool:
        stops = [self.cell(row, key) for key in keys]
        # A stop can be named Total, so beside an id the name does not count.
        label = "" if self.roles.get("name") == 0 else row.cells[0]
        return any(map(is_total, [*stops, label] if all(stops) else row.cells))

    def _keep(self, column: int, wanted: str) -> None:
        def key(text: str) -> str:
            is_date = column == self.roles.get("date")
            return loose_id(text.removesuffix(" 00:00:00").replace("-", "") if is_date else text)

        accepted = {key(value) for value in [wanted, *wanted.split(",")]}
        kept = [row for row in self.rows if key(row.cells[column]) in accepted]
        if not kept:
            values = _listed(self._values(column))
            raise FileError(f"no row has {self.header[column]} = {wanted}; there are {values}")
        if len(kept) < len(self.rows):
            self.note(
                f"{len(kept):,} of {len(self.rows):,} rows have {self.header[column]} = {wanted}"
            )
        self.rows = kept

    def _require_single(self, chosen: set[int]) -> None:
        mixed = []
        for role in _MUST_BE_SINGLE:
            column = self.roles.get(role)
            if column is not None and column not in chosen and len(self._values(column)) > 1:
                values = _listed(self._values(column))
                flag = _FLAGS.get(role, f"--where {self.header[column]}=VALUE")
                mixed.append(f"{self.header[column]} is {values}: pick one with {flag}")
        if mixed:
            raise FileError(
                "the table mixes rows that do not belong together.\n" + "\n".join(mixed)
            )

    def _values(self, column: int) -> list[str]:
        cells = dict.fromkeys(row.cells[column] for row in self.rows)
        return list({loose_id(cell): cell for cell in cells}.values())


def _is_remark(row: Row, last_line: int) -> bool:
    """A comment, or a footnote. One cell alone can also be a stop without riders."""
    text, *others = [cell for cell in row.cells if cell]
    is_footnote = row.line > last_line and len(text.split()) > 2
    return not others and (is_footnote or not text[0].isalnum())


def _listed(values: list[str]) -> str:
    return ", ".join(repr(value) for value in values[:15]) + (", ..." if len(values) > 15 else "")
