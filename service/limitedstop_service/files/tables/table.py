"""A table with a header, and the roles of its columns."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field

from limitedstop_service.files.errors import NoRowsError
from limitedstop_service.files.stop_ids import clean_id, loose_id
from limitedstop_service.files.tables import cell_errors
from limitedstop_service.files.tables.columns import Roles, columns_named, form_of, repeated_header
from limitedstop_service.files.tables.numbers import Numbers
from limitedstop_service.files.tables.sheets import Row
from limitedstop_service.files.text import Doubt, Note

_TOTAL = re.compile(r"(grand |sub-?)?(totals?|totaal|totale|sum|summe|gesamt|合计)\s*:?", re.I)


def is_total(cell: str) -> bool:
    return _TOTAL.fullmatch(cell) is not None


def lines_of(rows: Sequence[Row]) -> str:
    shown = ", ".join(str(row.line) for row in rows[:5]) + (", ..." if len(rows) > 5 else "")
    return f"line {shown}" if len(rows) == 1 else f"{len(rows):,} rows (lines {shown})"


def grouped(rows: Iterable[Row], key: Callable[[Row], Hashable]) -> list[list[Row]]:
    """The rows of each key, in the order in which the keys first appear."""
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return list(groups.values())


@dataclass
class Table:
    header: list[str]
    above: list[str]  # the row over the header
    roles: Roles
    rows: list[Row]
    numbers: Numbers
    note: Note
    settled: set[int] = field(default_factory=set)  # columns whose values the user has chosen
    titles: Sequence[str] = ()  # the text of each row above the header
    errors: cell_errors.CellErrors = field(default_factory=dict)

    def doubt(self, message: str) -> None:
        """Go on, but say in a way that stands out that the result may be wrong."""
        self.note(Doubt(message))

    def doubt_namesakes(self, name: str, flag: str) -> None:
        """Of the columns that a flag's name fits, the first is read."""
        found = columns_named(self.header, self.above, name)
        if len(found) > 1 and any(len({row.cells[c] for c in found}) > 1 for row in self.rows):
            self.doubt(
                f"{repeated_header(self.header, self.above, found, flag)}. The first is read"
            )

    def refuse_errors(self, roles: Sequence[str], wanted: str) -> None:
        """Refuse a workbook's errors in these roles' columns, of the rows that are left."""
        used = {
            (line, column): self.header[column] for line, column in self.errors_in(roles, self.rows)
        }
        cell_errors.refuse_used(self.errors, used, wanted, self.note)

    def errors_in(self, roles: Sequence[str], rows: list[Row]) -> list[tuple[int, int]]:
        """The line and column of each of a workbook's errors in these roles and rows."""
        columns = [column for role in roles for column in self.roles.get(role, ())]
        cells = ((row.line, column) for row in rows for column in columns)
        return [cell for cell in cells if cell in self.errors] if self.errors else []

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
    def rider_roles(self) -> list[str]:
        """Those that hold riders: none where each row is one, or boardings and then alightings."""
        if form_of(self.roles) == "flows":
            return ["passengers"] if "passengers" in self.roles else []
        if {"boardings", "alightings"} <= self.roles.keys():
            return ["boardings", "alightings"]
        return ["boardings_per_trip", "alightings_per_trip"]

    @property
    def is_per_trip(self) -> bool:
        """Whether the counts are averages for one trip."""
        return "boardings_per_trip" in self.rider_roles

    @property
    def is_by_trip(self) -> bool:
        """Whether these are counts by stop, with rows for each trip."""
        return "trip" in self.roles and form_of(self.roles) == "counts"

    def riders(self, row: Row) -> float:
        """Who board in this row."""
        roles = self.rider_roles
        return (self.number(row, roles[0]) or 0.0) if roles else 1.0

    def stops_of(self, row: Row) -> tuple[str, ...]:
        """The row's stop, or its origin and destination."""
        return tuple(self.stop(row, role) for role in self.stop_roles)

    def forget(self, *roles: str) -> None:
        """Leave the columns of these roles unread."""
        self.roles = {role: own for role, own in self.roles.items() if role not in roles}

    @property
    def spare_columns(self) -> list[int]:
        used = self.settled.union(*self.roles.values())
        return [column for column, name in enumerate(self.header) if name and column not in used]

    def values(self, column: int) -> list[str]:
        cells = dict.fromkeys(row.cells[column] for row in self.rows)
        return list({loose_id(cell): cell for cell in cells}.values())

    def amounts(self, role: str) -> list[float]:
        """A column of riders. Cells without a value count as 0."""
        self.refuse_errors([role], "a number")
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
            raise NoRowsError("no rows are left to read")


def listed(values: Sequence[str]) -> str:
    return ", ".join(repr(value) for value in values[:15]) + (", ..." if len(values) > 15 else "")
