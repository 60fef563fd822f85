"""The steps that every import shares, of one direction or of two."""

import copy
import csv
import datetime
import io
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from limitedstop.v1.problem_pb2 import Corridor, Problem
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.problem import read_problem
from limitedstop_service.files.clock import ANY_TIME, Window, parse_date
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.corridor import limit_dwell
from limitedstop_service.files.gtfs.feed import Feed, Progress
from limitedstop_service.files.gtfs.routes import Selection, bare_route
from limitedstop_service.files.gtfs.timetable import Departure
from limitedstop_service.files.importer.options import ImportOptions
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.columns import AMOUNTS, Roles
from limitedstop_service.files.tables.matrix import SEARCHED_ROWS
from limitedstop_service.files.tables.numbers import Numbers
from limitedstop_service.files.tables.reader import (
    header_of,
    likeliest_header,
    read_table,
    selected_rows,
)
from limitedstop_service.files.tables.sheets import Row, Sheet, read_sheet
from limitedstop_service.files.tables.table import Table
from limitedstop_service.files.text import Note, read_bytes
from limitedstop_service.model.arrays import Floats


def quietly(_: str) -> None:
    """A `Note` for a trial reading."""


def no_progress(done: int, total: int, name: str) -> None:
    """A `Progress` that nobody sees."""


class Excerpt(NamedTuple):
    """All that a network's files hold about one route."""

    sheet: Sheet
    feed: dict[str, bytes]  # by the names of its files
    decimal: str | None = None  # which the whole table may show where its excerpt does not

    @property
    def table_as_csv(self) -> bytes:
        text = io.StringIO()
        csv.writer(text, delimiter=self.sheet.delimiter[:1] or ",").writerows(
            r.cells for r in self.sheet.rows
        )
        return text.getvalue().encode(errors="replace")


class Source:
    """The table, read once, and the way to the feed. `data` is the table's content if that has been
    read already, or an excerpt that stands for both files."""

    def __init__(
        self, options: ImportOptions, note: Note, progress: Progress, data: bytes | Excerpt | None
    ) -> None:
        self.options, self.note, self._progress = options, note, progress
        route = ",".join(options.routes)
        filters = {
            "route": bare_route(route) if options.feed else route,
            "direction": options.direction,
            "period": options.period,
            "date": None if options.date is None else str(options.date),
        }
        if not options.routes:
            del filters["route"]
        self.choices = replace(
            options.choices,
            filters={role: value for role, value in filters.items() if value is not None},
            window=options.window,
        )
        self._feed = data.feed if isinstance(data, Excerpt) else None
        if isinstance(data, Excerpt):
            self._sheet, self.choices = data.sheet, replace(self.choices, decimal=data.decimal)
        else:
            data = read_bytes(options.table) if data is None else data
            self._sheet = read_sheet(data, options.table, self.choices, note)

    def open_feed(self) -> Feed:
        assert self.options.feed is not None
        path, encoding = self.options.feed, self.choices.encoding
        return Feed(path, self.note, encoding, self._progress, excerpt=self._feed)

    def selection(self, route: str, direction: str | None) -> Selection:
        """Of the feed's trips."""
        day, window = self.options.date, self.options.window or ANY_TIME
        if not isinstance(day, datetime.date):
            day = parse_date(day) if day else None
        return Selection(route, direction, day, window, is_whole_day=self.options.whole_day)

    def require_feed_flags(self) -> None:
        if self.options.routes and self.options.period and not self.options.window:
            raise FileError("with --gtfs, --period needs --window, which gives its hours")
        if not self.options.routes or not (self.options.window or self.options.whole_day):
            raise FileError("--gtfs needs --route, --date and --window")
        if self.choices.stops or self.choices.matrix_side:
            raise FileError("the feed gives the order of the stops; drop --stops and --matrix-side")

    def read(self, choices: Choices, note: Note) -> Problem:
        """The stops and the demand of the rows that these choices pick."""
        return read_table(self._sheet, self.options.table, choices, note)

    def rows(self, choices: Choices) -> Table:
        """Those rows as they are."""
        return selected_rows(self._sheet, self.options.table, choices)

    @property
    def roles(self) -> Roles:
        """Of the table's columns."""
        return self._header[1]

    @property
    def data_rows(self) -> list[Row]:
        """All that are below its header."""
        place = self._header[0]
        header = self._sheet.rows[place].cells
        return [row for row in self._sheet.rows[place + 1 :] if row.cells != header]

    @property
    def likeliest_header(self) -> list[str]:
        """Its cells, even if the roles of its columns are not recognised."""
        rows = self._sheet.rows
        return rows[likeliest_header(self._sheet, self.choices)].cells if rows else []

    def whole_table(self) -> Table:
        """Every row, whatever it is of, for a look at what the table holds."""
        place, roles = self._header
        return Table(
            header=self._sheet.rows[place].cells,
            above=self._sheet.rows[place - 1].cells if place else [],
            roles=roles,
            rows=self.data_rows,
            numbers=Numbers(set(), self._sheet.delimiter, self.decimal),
            note=quietly,
        )

    def on(self, date: datetime.date | str | None) -> "Source":
        """For another day of the feed, without reading the table again."""
        other = copy.copy(self)
        other.options = replace(self.options, date=date)
        return other

    @cached_property
    def decimal(self) -> str | None:
        """The mark that its riders show."""
        columns = [c for role, own in self.roles.items() if role.startswith(AMOUNTS) for c in own]
        cells = {row.cells[column] for row in self.data_rows for column in columns}
        return Numbers(cells, self._sheet.delimiter, self.choices.decimal).decimal

    @cached_property
    def _header(self) -> tuple[int, Roles]:
        return header_of(self._sheet, self.options.table, self.choices)

    def sheet_with(self, rows: Iterable[Row]) -> Sheet:
        """Of the table's rows, only these, its header and what stands above that."""
        head, kept = self._sheet.rows[: self._header[0] + 1], sorted(rows, key=lambda row: row.line)
        lines = {row.line for row in (*head, *kept)}
        errors = {cell: error for cell, error in self._sheet.errors.items() if cell[0] in lines}
        return self._sheet._replace(rows=head + kept, errors=errors)

    def with_only(self, table: Table) -> "Source":
        """Without the rows that are not this table's, so that a trial reading is quick."""
        narrowed, lines, rows = copy.copy(self), {row.line for row in table.rows}, self._sheet.rows
        kept = rows[:SEARCHED_ROWS] + [row for row in rows[SEARCHED_ROWS:] if row.line in lines]
        narrowed._sheet = self._sheet._replace(rows=kept)
        narrowed.choices = replace(self.choices, decimal=table.numbers.decimal)
        return narrowed

    def during(self, window: Window | None, period: str | None, note: Note) -> "Source":
        """For the rows of one part of the day, with its own notes."""
        part, filters = copy.copy(self), dict(self.choices.filters)
        if period is not None:
            filters["period"] = period
        part.choices, part.note = replace(self.choices, window=window, filters=filters), note
        return part

    def set_dwell(self, corridor: Corridor, trips: list[Departure]) -> None:
        """The user's, or the stop's own, and no more than the feed's times leave."""
        options = self.options
        if options.dwell_minutes is not None:
            for stop in corridor.stops:
                stop.dwell_minutes = options.dwell_minutes
        top_speed = options.top_speed_kmh if options.run_minutes is None else None
        limit_dwell(corridor, trips, top_speed, self.note)


def matrix_of(problem: Problem, found: Findings) -> Floats:
    """Riders by origin and destination, estimated if they are counts. Raises what it finds."""
    unplanned = Problem(corridor=problem.corridor, demand=problem.demand)
    unplanned.corridor.ClearField("trips")  # they play no part in the demand
    model = read_problem(unplanned, found)
    found.raise_errors()
    assert model is not None
    return model.riders
