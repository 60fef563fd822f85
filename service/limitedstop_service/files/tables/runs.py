"""The runs of a table of counts: one trip on one day each."""

from functools import partial

from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.sheets import Row
from limitedstop_service.files.tables.table import Table, grouped


def run_of(table: Table, choices: Choices, row: Row) -> tuple[str, str]:
    """One trip on one day, as far as the table tells them apart."""
    is_by_day = "trip" in table.roles or choices.weekday_mean
    return table.cell(row, "trip"), table.cell(row, "date") if is_by_day else ""


def runs_of(table: Table, choices: Choices) -> list[list[Row]]:
    """The rows of each `run_of`."""
    return grouped(table.rows, partial(run_of, table, choices))
