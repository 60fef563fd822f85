"""A table with a header, and the roles of its columns."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.stop_ids import clean_id, loose_id
from limitedstop_service.files.tables.columns import Roles, form_of
from limitedstop_service.files.tables.numbers import Numbers
from limitedstop_service.files.tables.sheets import Row
from limitedstop_service.files.text import Note

_TOTAL = re.compile(r"(grand |sub-?)?(totals?|totaal|totale|sum|summe|gesamt|合计)\s*:?", re.I)


def is_total(cell: str) -> bool:
    return _TOTAL.fullmatch(cell) is not None


def lines_of(rows: Sequence[Row]) -> str:
    shown = ", ".join(str(row.line) for row in rows[:5]) + (", ..." if len(rows) > 5 else "")
    return f"line {shown}" if len(rows) == 1 else f"{len(rows):,} rows (lines {shown})"


@dataclass
class Table:
    header: list[str]
    above: list[str]  # the row over the header
    roles: Roles
    rows: list[Row]
    numbers: Numbers
    note: Note
    settled: set[int] = field(default_factory=set)  # columns whose values the user has chosen

    def cell(self, row: Row, role: str) -> str:
        return row.cells[self.roles[role][0]] if role in self.roles else ""

    def stop(self, row: Row, role: str) -> str:
        return clean_id(self.cell(row, role))

    def name(self, role: str) -> str:
        return " + ".join(self.header[column] for column in self.roles[role])

    def number(self, row: Row, role: str, signed: bool = False) -> float | None:
        """The sum of a role's columns; None if none has a value."""
        values = [
            self.numbers.read(row.cells[c], f"line {row.line}, column {self.header[c]!r}", signed)
            for c in self.roles.get(role, ())
        ]
        return sum(filter(None, values)) if any(v is not None for v in values) else None

    @property
    def stop_roles(self) -> list[str]:
        return ["origin", "destination"] if form_of(self.roles) == "flows" else ["stop"]

    @property
    def spare_columns(self) -> list[int]:
        used = self.settled.union(*self.roles.values())
        return [column for column, name in enumerate(self.header) if name and column not in used]

    def values(self, column: int) -> list[str]:
        cells = dict.fromkeys(row.cells[column] for row in self.rows)
        return list({loose_id(cell): cell for cell in cells}.values())

    def amounts(self, role: str) -> list[float]:
        """A column of riders. Cells without a value count as 0."""
        values = [self.number(row, role) for row in self.rows]
        if blank := [row for row, value in zip(self.rows, values, strict=True) if value is None]:
            self.note(f"{lines_of(blank)}: no {self.name(role)!r}, counted as 0")
        return [value or 0.0 for value in values]

    def leave_out(self, unwanted: Callable[[Row], bool], why: str) -> None:
        if dropped := [row for row in self.rows if unwanted(row)]:
            self.note(f"left out {lines_of(dropped)}: {why}")
            lines = {row.line for row in dropped}
            self.rows = [row for row in self.rows if row.line not in lines]
        if not self.rows:
            raise FileError("no rows are left to read")


def listed(values: Sequence[str]) -> str:
    return ", ".join(repr(value) for value in values[:15]) + (", ..." if len(values) > 15 else "")
