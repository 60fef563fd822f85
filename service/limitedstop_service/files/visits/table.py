"""A table of visits as arrays by row, and the rows that the user asks for."""

import datetime
from collections.abc import Callable
from pathlib import Path

import numpy as np

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.stop_ids import loose_id
from limitedstop_service.files.tables import times
from limitedstop_service.files.tables.choices import EVERY_VALUE, Choices
from limitedstop_service.files.tables.columns import one_column
from limitedstop_service.files.tables.numbers import is_missing
from limitedstop_service.files.tables.selection import value_key
from limitedstop_service.files.tables.table import listed
from limitedstop_service.files.text import Note
from limitedstop_service.files.visits.cells import Codes, Labels, Moments, Times
from limitedstop_service.files.visits.roles import CLOCKS, find_header
from limitedstop_service.files.visits.source import open_table, read_ahead, release_memory
from limitedstop_service.model.arrays import Flags, Floats

DAYS_LIKE = "days_like"  # a filter with a date, which on a weekend keeps the days of its name
MAX_VISITS = 10_000_000
_MOST_RIDERS = 200  # at one visit; a counter that wraps around gives 255
_DAY_BREAK = 3 * 3600  # before which a timestamp belongs to the day before
_FIRST_DAY = datetime.date(1970, 1, 1)
_SATURDAY = 5
_MOST_DAYS = 5000


class VisitTable:
    """Reads the file. Raises FileError, and NotVisitsError if it is another kind of table."""

    def __init__(self, path: Path, data: bytes | None, choices: Choices, note: Note) -> None:
        self._choices, self._note = choices, note
        with open_table(path, data, choices, note) as source:
            index, self.roles = find_header(source.head, choices.columns)
            self._header, self._delimiter = source.head[index].cells, source.delimiter
            above = source.head[index - 1].cells if index else []
            self._where = [
                (one_column(self._header, above, name, "--where"), value)
                for name, value in choices.where
            ]
            timed = [role for role in (*CLOCKS, "scheduled") if role in self.roles]
            self._times = {role: Times(self.name(role)) for role in timed}
            labelled = [c for role, own in self.roles.items() if role not in timed for c in own]
            self._labels = {column: Labels() for column in [*labelled, *dict(self._where)]}
            readers: list[Labels | Times] = [*self._labels.values(), *self._times.values()]
            self.rows = 0
            columns = [*self._labels, *(self.roles[role][0] for role in timed)]
            for batch in read_ahead(source.batches(index, columns)):
                self.rows += len(batch[0])
                if self.rows > MAX_VISITS:
                    raise FileError(
                        f"the table has more than {MAX_VISITS:,} rows; split it by route"
                    )
                for reader, column in zip(readers, batch, strict=True):
                    reader.add(column)
        release_memory()
        if not self.rows:
            raise FileError("the table has a header, and no rows")
        moments = {role: own.moments(choices.time_unit, note) for role, own in self._times.items()}
        # A column without a single time is as good as none.
        self.moments = {r: own for r, own in moments.items() if not np.isnan(own.seconds).all()}
        if any(own.is_utc for own in self._times.values()):
            note("the times are in UTC, and so are the hours of the link times")

    def name(self, role: str) -> str:
        return " + ".join(self._header[column] for column in self.roles[role])

    def ids(self, role: str, key: Callable[[str], str] = loose_id) -> tuple[Codes, list[str]]:
        """Each row's place among the column's values, and those. One empty one without a column."""
        if role not in self.roles:
            return np.zeros(self.rows, np.int32), [""]
        return self._labels[self.roles[role][0]].merged(key)

    def numbers(self, role: str) -> Floats | None:
        """The sum of the role's columns; NaN where none has a number. None if no row has one."""
        total = np.full(self.rows, np.nan)
        for column in self.roles.get(role, ()):
            own = self._labels[column].numbers(
                self._header[column], self._delimiter, self._choices.decimal, self._note
            )
            total = np.where(np.isnan(total), own, total + np.nan_to_num(own))
        return None if np.isnan(total).all() else total

    def riders(self, role: str) -> Floats | None:
        """A table that never writes 0 leaves it blank. In another, a blank is not known."""
        if (counts := self.numbers(role)) is None or not (counts > 0).any():
            return None
        is_blank = self._labels[self.roles[role][0]].where(is_missing) & np.isnan(counts)
        if is_blank.any() and not (counts == 0).any():
            self._note(f"{self.name(role)!r} has no zeros, so its blank cells count as 0")
            counts[is_blank] = 0.0
        if impossible := np.count_nonzero(counts > _MOST_RIDERS):
            self._note(f"{impossible:,} counts of {self.name(role)!r} are over {_MOST_RIDERS}")
            counts[counts > _MOST_RIDERS] = np.nan
        return counts

    def days(self) -> tuple[Codes, list[datetime.date | str]]:
        """Each row's place among the service days, and those: as dates, if they are such."""
        if "date" in self.roles:
            codes, cells = self.ids("date", key=value_key)
            dates = self._dates(cells)
            return codes, [dates.get(cell, cell) for cell in cells]
        numbers = np.full(self.rows, np.nan)
        for role in CLOCKS:
            if role in self.moments:
                own = self._day_numbers(self.moments[role])
                numbers = np.where(np.isnan(numbers), own, numbers)
        if np.isnan(numbers).all():
            return np.zeros(self.rows, np.int32), [""]
        # A row without a time is taken to be of the same day as the row above it.
        known = np.flatnonzero(~np.isnan(numbers))
        numbers = numbers[known[np.maximum(np.cumsum(~np.isnan(numbers)) - 1, 0)]]
        days, places = np.unique(numbers.clip(-1e5, 1e5), return_inverse=True)
        return places.astype(np.int32), [_FIRST_DAY + datetime.timedelta(day) for day in days]

    def wanted(self, day_codes: Codes, days: list[datetime.date | str]) -> Flags:
        """By row: whether the filters keep it. Without a date among them, weekends are left out."""
        is_kept, filters = np.ones(self.rows, np.bool_), self._choices.filters
        for column, value in self._where:
            is_kept &= self._matching(
                self._header[column], *self._labels[column].merged(str), value
            )
        for role in ("route", "direction"):
            # Beside a feed, a table of one route need not call it as the feed does.
            if role in filters and not (self._choices.has_feed and len(self.ids(role)[1]) == 1):
                if role not in self.roles:
                    raise FileError(f"--{role} finds no column; name it with --column {role}=NAME")
                is_kept &= self._matching(self.name(role), *self.ids(role), filters[role])
        if "date" in filters:
            names = [str(day) for day in days]
            return is_kept & self._matching("the date", day_codes, names, filters["date"])
        if (like := filters.get(DAYS_LIKE)) is not None and (own := self._dates([like]).get(like)):
            alike = [
                isinstance(day, datetime.date) and day.weekday() == own.weekday() for day in days
            ]
            if own.weekday() >= _SATURDAY and any(alike):
                is_kept &= np.array(alike)[day_codes]
                return is_kept
        weekend = [isinstance(day, datetime.date) and day.weekday() >= _SATURDAY for day in days]
        is_weekend = np.array(weekend)[day_codes] & is_kept
        if 0 < (count := is_weekend.sum()) < is_kept.sum():
            self._note(f"left out {count:,} rows of Saturdays and Sundays; --date picks any days")
            is_kept &= ~is_weekend
        return is_kept

    def _matching(self, name: str, codes: Codes, cells: list[str], wanted: str) -> Flags:
        keys = [value_key(cell) for cell in cells]
        if wanted == EVERY_VALUE:
            return np.ones(self.rows, np.bool_)
        parts = [wanted] if value_key(wanted) in keys else wanted.split(",")
        if missing := [part for part in parts if value_key(part) not in keys]:
            message = f"no row has {name} = {missing[0]}; there are {listed(cells)}"
            if len(missing) == len(parts):
                raise FileError(message)
            self._note(message)
        return np.isin(keys, [value_key(part) for part in parts])[codes]

    def _day_numbers(self, moments: Moments) -> Floats:
        numbers = moments.day_numbers
        if moments.days is not None:
            dates = self._dates(cells := moments.days.cells)
            since = [(dates[cell] - _FIRST_DAY).days if cell in dates else np.nan for cell in cells]
            numbers = np.array(since, np.float64)[moments.days.codes]
        if numbers is None:
            return np.full(self.rows, np.nan)
        return numbers - (moments.seconds < _DAY_BREAK)

    def _dates(self, cells: list[str]) -> dict[str, datetime.date]:
        """Of the cells that are dates, so that a broken one does not spoil the others."""
        if found := times.calendar_days([cell for cell in cells if cell], self._note):
            return found
        dates = [cell for cell in cells[:_MOST_DAYS] if times.calendar_days([cell], lambda _: None)]
        return times.calendar_days(dates, self._note) or {}
