"""Times of day and dates, as tables write them."""

import re
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from itertools import pairwise

from limitedstop_service.files.clock import Window, parse_time
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.tables.columns import header_key
from limitedstop_service.files.text import Doubt, Note

DAY = 86400
UNITS: dict[str, Callable[[float], float]] = {
    "minutes": lambda number: number * 60,
    "hours": lambda number: number * 3600,
    "seconds": lambda number: number,
    "hhmm": lambda number: number // 100 * 3600 + number % 100 * 60,
    "days": lambda number: round(number * DAY),
}
_DATE = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|\d\d?[-/.]\d\d?[-/.]\d{2,4}(?!:)")
_SERIAL_DATE = re.compile(r"[345]\d{4}(\.0+)?")  # a spreadsheet's count of days, from 1982 to 2064
_DATE_FORMATS = (
    *("%Y%m%d", "%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y"),
    *("%d %b %Y", "%d %b %y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d%b%Y"),
)
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_OTHERWISE = "--time-unit says otherwise"
_LATEST_MINUTE = 26 * 60  # of a service day
_NO_CHANCE = 10  # different minutes of the day that would not all look like hhmm by chance


def date_in(cell: str) -> str:
    """As YYYY-MM-DD, or as it is written where the order of day and month is not certain."""
    if (found := _DATE.match(cell)) is None:
        return ""
    return f"{found[1]}-{found[2]:0>2}-{found[3]:0>2}" if found[1] else found[0]


def calendar_days(cells: Collection[str], note: Note) -> dict[str, date] | None:
    """The day that each cell names, all in one format; None if they are not dates."""
    if cells and all(_SERIAL_DATE.fullmatch(cell) for cell in cells):
        return {cell: date(1899, 12, 30) + timedelta(int(cell[:5])) for cell in cells}
    readings = []
    for form in _DATE_FORMATS:
        with suppress(ValueError):
            texts = {cell: re.sub(r"[-/., ]+", " ", date_in(cell) or cell) for cell in cells}
            days = {cell: datetime.strptime(text, form).date() for cell, text in texts.items()}
            if days not in readings:
                readings.append(days)
    if not readings or not cells:
        return None
    # Counts are of days that lie close together, which tells 03/02 to 03/06 from 02/03 to 06/03.
    days = min(readings, key=lambda days: max(days.values()) - min(days.values()))
    if len(readings) > 1:
        cell = max(days, key=lambda cell: len({each[cell] for each in readings}))
        note(Doubt(f"{cell!r} is read as {days[cell]:%d %B %Y}; write YYYY-MM-DD if it is not"))
    return days


def weekday_in(cell: str) -> int | None:
    """Of a day's name, from 0 for Monday."""
    text = cell.casefold().rstrip(".")
    return next((n for n, day in enumerate(_DAYS) if len(text) > 2 and day.startswith(text)), None)


def first_of(clocks: Iterable[float]) -> float:
    """Of one trip's times of day. Those after midnight come after those before it."""
    ordered = sorted(set(clocks))
    return next((later for one, later in pairwise(ordered) if later - one > DAY / 2), ordered[0])


def is_in(window: Window, clock: float) -> bool:
    """A window that passes midnight takes the small hours of the next date."""
    return window.holds(clock) or window.holds(clock + DAY)


def clock_in(cell: str) -> int | None:
    seconds = parse_time(cell)
    return 0 if seconds is None and _DATE.fullmatch(cell) else seconds


def unit_of(name: str, numbers: dict[str, float], window: Window, note: Note) -> str:
    """Of a column's plain numbers: what they or its header show, or else minutes if that fits."""
    most = max(numbers.values())
    could_be_clock = all(c.isdecimal() and int(c) % 100 < 60 for c in numbers) and most < 3000
    fits = {
        "seconds": 1800 < most <= 2 * DAY and not could_be_clock,
        "hhmm": could_be_clock and most > 30,
        "minutes": most <= 1800,
        "hours": most <= 30,
        "days": most < 2,
    }
    fitting = [unit for unit in fits if fits[unit]]
    said = [unit for unit in fitting if unit.removesuffix("s") in header_key(name)]
    if could_be_clock and any(len(cell) == 4 and cell[0] == "0" for cell in numbers):
        said = ["hhmm"]
    if len(said or fitting) == 1:
        (unit,) = said or fitting
        note(f"times that are plain numbers are read as {unit} of the day; {_OTHERWISE}")
        return unit

    in_window = [u for u in fitting if any(is_in(window, UNITS[u](n)) for n in numbers.values())]
    hundreds = {number // 100 for number in numbers.values()}
    skips_sixty_to_hundred = len(numbers) >= _NO_CHANCE and len(hundreds) > 2
    is_clock = "hhmm" in in_window and (skips_sixty_to_hundred or most > _LATEST_MINUTE)
    could_be = f"column {name!r} has plain numbers up to {most:,.10g}, which could be"
    if "minutes" in in_window and not is_clock:
        note(Doubt(f"{could_be} {' or '.join(fitting)}, and are read as minutes; {_OTHERWISE}"))
        return "minutes"
    raise FileError(
        f"{could_be} {' or '.join(fitting) or 'no time of day'}; say which with --time-unit",
        options=[("--time-unit", unit) for unit in (["hhmm"] if is_clock else in_window)],
    )
