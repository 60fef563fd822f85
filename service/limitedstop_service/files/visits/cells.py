"""Columns of text as arrays. Each different cell is read once, by the rules of all tables."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from limitedstop_service.files.clock import Window, parse_time
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.tables import times
from limitedstop_service.files.tables.numbers import Numbers, is_missing
from limitedstop_service.files.tables.parquet import TextColumn
from limitedstop_service.files.tables.sheets import tidy
from limitedstop_service.files.text import Note
from limitedstop_service.model.arrays import Flags, Floats

Codes = NDArray[np.int32]

# Cells of these forms are read a column at a time, since a million timestamps all differ.
_CLOCK = r"^(?:[^:]*\d[ T])?\d{1,2}:[0-5]\d(?::[0-5]\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm]|Z|[-+][\d:]+)?$"
_NUMBER = r"^\d{1,15}(?:[.,]\d*)?$"
_WHOLE_DAY = Window(0, 2 * times.DAY)
_EPOCH_SECONDS, _EPOCH_MILLISECONDS = 1e8, 1e11  # from which plain numbers are such


class Labels:
    """A column as its different cells, and each row's place among them."""

    def __init__(self) -> None:
        self._places: dict[str, int] = {}
        self._parts: list[Codes] = [np.zeros(0, np.int32)]

    def add(self, column: TextColumn) -> None:
        encoded, places = column.dictionary_encode(), self._places
        own = [places.setdefault(cell, len(places)) for cell in encoded.dictionary.to_pylist()]
        self._parts.append(np.array(own, np.int32)[encoded.indices.to_numpy()])

    @property
    def cells(self) -> list[str]:
        return [tidy(cell) for cell in self._places]

    @property
    def codes(self) -> Codes:
        if len(self._parts) > 1:
            self._parts = [np.concatenate(self._parts)]
        return self._parts[0]

    def where(self, is_wanted: Callable[[str], bool]) -> Flags:
        """By row."""
        return np.array([is_wanted(cell) for cell in self.cells], np.bool_)[self.codes]

    def merged(self, key: Callable[[str], str]) -> tuple[Codes, list[str]]:
        """With cells of one key as one: each row's place, and the first cell of each key."""
        firsts: dict[str, tuple[int, str]] = {}
        places = [firsts.setdefault(key(cell), (len(firsts), cell))[0] for cell in self.cells]
        return np.array(places, np.int32)[self.codes], [cell for _, cell in firsts.values()]

    def numbers(self, name: str, delimiter: str, decimal: str | None, note: Note) -> Floats:
        """Of 0 or more; NaN where there is none."""
        cells, broken = self.cells, []
        numbers, values = Numbers(cells, delimiter, decimal), np.full(len(cells), np.nan)
        for place, cell in enumerate(cells):
            try:
                values[place] = numbers.read(cell, f"column {name!r}")
            except FileError as error:
                if "--decimal" in str(error):
                    raise
                broken.append(place)
        if broken:
            count = np.isin(self.codes, broken).sum()
            note(f"{count:,} cells of {name!r} are no number, such as {cells[broken[0]][:40]!r}")
        return values[self.codes]


class Moments(NamedTuple):
    seconds: Floats  # of the day; NaN where there is none
    days: Labels | None  # as the cells write them, if they do
    day_numbers: Floats | None = None  # or else as plain numbers have them, from 1970


class Times:
    """A column of times of day, with or without dates, or of plain numbers."""

    def __init__(self, name: str) -> None:
        self.name, self.is_utc = name, False
        self._days = Labels()
        self._seconds: list[Floats] = [np.zeros(0)]
        self._are_plain: list[Flags] = [np.zeros(0, np.bool_)]
        self._broken, self._example = 0, ""

    def add(self, column: TextColumn) -> None:
        import pyarrow.compute

        column = pyarrow.compute.utf8_trim_whitespace(column)
        is_clock = _matches(column, _CLOCK)
        is_number = ~is_clock if is_clock.all() else _matches(column, _NUMBER)
        seconds, days = np.full(len(column), np.nan), pyarrow.repeat("", len(column))
        if is_clock.any():
            seconds[is_clock], own_days = _clocks(column.filter(is_clock))
            days = (
                own_days
                if is_clock.all()
                else pyarrow.compute.replace_with_mask(days, is_clock, own_days)
            )
        numbers = pyarrow.compute.replace_substring(column.filter(is_number), ",", ".")
        seconds[is_number] = numbers.cast(pyarrow.float64()).to_numpy()
        if (is_other := ~is_clock & ~is_number).any():
            others = column.filter(is_other).dictionary_encode()
            cells, codes = list(map(tidy, others.dictionary.to_pylist())), others.indices.to_numpy()
            seconds[is_other] = np.array([parse_time(cell) for cell in cells], np.float64)[codes]
            own_days = pyarrow.array([times.date_in(cell) for cell in cells]).take(codes)
            days = pyarrow.compute.replace_with_mask(days, is_other, own_days)
            is_broken = np.isnan(seconds[is_other]) & ~np.array(list(map(is_missing, cells)))[codes]
            self._broken += int(is_broken.sum())
            if is_broken.any() and not self._example:
                self._example = cells[codes[is_broken.argmax()]]
        self._seconds.append(seconds)
        self._are_plain.append(is_number)
        self._days.add(days)
        self.is_utc |= any(cell.endswith(("Z", "+00:00")) for cell in column[:20].to_pylist())

    def moments(self, unit: str | None, note: Note) -> Moments:
        """`unit` is that of plain numbers."""
        seconds, is_plain = np.concatenate(self._seconds), np.concatenate(self._are_plain)
        self._seconds, self._are_plain = [], []
        is_plain &= ~np.isnan(seconds)
        are_plain = is_plain.sum() > np.count_nonzero(~np.isnan(seconds)) / 2
        strays = (is_plain != are_plain) & ~np.isnan(seconds)
        seconds[strays] = np.nan
        if broken := self._broken + int(strays.sum()):
            example = f", such as {self._example[:40]!r}" if self._example else ""
            note(f"{broken:,} cells of {self.name!r} are no time{example}")
        moments = Moments(seconds, self._days if any(self._days.cells) else None)
        if are_plain:
            moments = self._of_plain_numbers(seconds, unit, note)
        moments.seconds[moments.seconds == 0] = np.nan  # which counters write for no time
        if (is_beyond := moments.seconds >= _WHOLE_DAY.end).any():
            note(f"{is_beyond.sum():,} cells of {self.name!r} are past 48:00, and are no time")
            moments.seconds[is_beyond] = np.nan
        return moments

    def _of_plain_numbers(self, numbers: Floats, unit: str | None, note: Note) -> Moments:
        known = numbers[~np.isnan(numbers)]
        sample = np.quantile(known, np.linspace(0.01, 0.99, 500), method="nearest")
        if unit is None and sample[0] > _EPOCH_SECONDS:
            self.is_utc = True
            seconds = numbers / (1000 if sample[0] > _EPOCH_MILLISECONDS else 1)
            return Moments(seconds % times.DAY, None, seconds // times.DAY)
        # As other units, a few dozen such numbers would not all skip from 59 to 00 by chance.
        are_digits = ((sample % 100 < 60) & (sample % 10_000 < 6000) & (sample % 1 == 0)).all()
        if unit is None and are_digits and sample[-1] >= 10_000 and len(set(sample % 100)) > 20:
            note(f"the numbers of {self.name!r} are read as hours, minutes and seconds")
            hours, minutes = numbers // 10_000, numbers // 100 % 100
            return Moments(3600 * hours + 60 * minutes + numbers % 100, None)
        cells = {f"{number:.10g}": float(number) for number in sample}
        unit = unit or times.unit_of(self.name, cells, _WHOLE_DAY, note)
        if unit == "days":  # a spreadsheet's, from the end of 1899
            return Moments((numbers % 1 * times.DAY).round(), None, numbers // 1 - 25569)
        return Moments(np.asarray(times.UNITS[unit](numbers)), None)  # type: ignore[arg-type]


def _matches(column: TextColumn, pattern: str) -> Flags:
    import pyarrow.compute

    found = pyarrow.compute.match_substring_regex(column, pattern)
    return np.asarray(found.to_numpy(zero_copy_only=False), np.bool_)


def _clocks(column: TextColumn) -> tuple[Floats, TextColumn]:
    """Of cells that match _CLOCK: their seconds of the day, and the text of their dates. The digits
    are read from the column's bytes, around each cell's first colon."""
    import pyarrow

    _, offsets, data = column.buffers()
    bounds = np.frombuffer(offsets, np.int32)[column.offset : column.offset + len(column) + 1]
    starts, ends, text = bounds[:-1], bounds[1:], np.frombuffer(data, np.uint8)[: bounds[-1]]
    colons = np.flatnonzero(text == ord(":"))
    colon = colons[np.searchsorted(colons, starts)]

    def digit(distance: int) -> Floats:
        return text.take(colon + distance, mode="clip").astype(np.float64) - ord("0")

    has_tens = (colon - 2 >= starts) & (digit(-2) >= 0) & (digit(-2) <= 9)
    hours = 10 * digit(-2) * has_tens + digit(-1)
    lower_case = ord("a") - ord("A")
    has_half, is_afternoon = (
        text[ends - 1] | lower_case == ord("m"),
        text[ends - 2] | lower_case == ord("p"),
    )
    hours = np.where(has_half, hours % 12 + 12 * is_afternoon, hours)
    has_seconds = (colon + 3 < ends) & (text.take(colon + 3, mode="clip") == ord(":"))
    seconds = (
        60 * (60 * hours + 10 * digit(1) + digit(2)) + (10 * digit(4) + digit(5)) * has_seconds
    )
    # Each cell is cut in two after its date, and the first parts are kept.
    cuts = np.append(np.column_stack([starts, np.maximum(colon - 2 - has_tens, starts)]), ends[-1])
    halves = pyarrow.StringArray.from_buffers(
        2 * len(column), pyarrow.py_buffer(cuts.astype(np.int32)), data
    )
    return seconds, halves.take(np.arange(0, len(halves), 2))
