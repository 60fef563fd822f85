"""Times of day and dates, as tables write them."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta

from limitedstop_service.files.clock import Window, parse_time
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.tables.columns import header_key
from limitedstop_service.files.text import Note

DAY = 86400
UNITS: dict[str, Callable[[float], float]] = {
    "minutes": lambda number: number * 60,
    "hours": lambda number: number * 3600,
    "seconds": lambda number: number,
    "hhmm": lambda number: number // 100 * 3600 + number % 100 * 60,
    "days": lambda number: round(number * DAY),
}
_DATE = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|\d\d?[-/.]\d\d?[-/.]\d{2,4}(?!:)")


def date_in(cell: str) -> str:
    """As YYYY-MM-DD, or as it is written where the order of day and month is not certain."""
    if (found := _DATE.match(cell)) is None:
        return ""
    return f"{found[1]}-{found[2]:0>2}-{found[3]:0>2}" if found[1] else found[0]


def service_date(cell: str, window: Window | None) -> str:
    """A window that passes midnight takes the small hours of the next date."""
    day, seconds = date_in(cell), clock_in(cell)
    if window and seconds is not None and seconds + DAY < window.end and re.match(r"\d{4}-", day):
        with suppress(ValueError):
            return str(date.fromisoformat(day) - timedelta(1))
    return day


def clock_in(cell: str) -> int | None:
    seconds = parse_time(cell)
    return 0 if seconds is None and _DATE.fullmatch(cell) else seconds


def unit_of(name: str, numbers: dict[str, float], note: Note) -> str:
    """Of a column's plain numbers, where they or its header leave no doubt."""
    most, words = max(numbers.values()), header_key(name)
    could_be_clock = all(c.isdecimal() and int(c) % 100 < 60 for c in numbers) and most < 3000
    fitting = ["seconds"] * (1800 < most <= 2 * DAY and not could_be_clock)
    fitting += ["hhmm"] * (could_be_clock and most > 30) + ["minutes"] * (most <= 1800)
    fitting += ["hours"] * (most <= 30) + ["days"] * (most < 2)
    said = [unit for unit in fitting if unit.removesuffix("s") in words]
    if could_be_clock and any(len(cell) == 4 and cell[0] == "0" for cell in numbers):
        said = ["hhmm"]
    if len(said or fitting) != 1:
        likeliest = [unit for unit in fitting if unit != "minutes"][-1:]
        raise FileError(
            f"column {name!r} has plain numbers up to {most:,.10g}, which could be "
            f"{' or '.join(fitting) or 'no time of day'}; say which with --time-unit",
            *(flag for unit in likeliest for flag in ("--time-unit", unit)),
        )
    (unit,) = said or fitting
    note(f"times that are plain numbers are read as {unit} of the day; --time-unit says otherwise")
    return unit
