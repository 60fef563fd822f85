"""Times of the service day, in seconds. The hour may pass 24."""

import re
from datetime import date
from typing import NamedTuple

from limitedstop_service.files.errors import FileError

_TIME = re.compile(
    r"(?:^|[ T])(\d{1,2}):([0-5]\d)(?::([0-5]\d)(?:[.,]\d+)?)?\s*([ap])?\.?m?\.?", re.I
)


class Window(NamedTuple):
    start: int
    end: int  # excluded

    @staticmethod
    def parse(text: str, flag: str = "--window") -> "Window":
        times = [parse_time(part.strip()) for part in text.split("-")]
        if len(times) != 2 or times[0] is None or times[1] is None or times[0] >= times[1]:
            raise FileError(f"{flag} must be like 07:00-09:00 or 23:00-25:30, but is {text!r}")
        return Window(times[0], times[1])

    def holds(self, seconds: float) -> bool:
        return self.start <= seconds < self.end

    @property
    def minutes(self) -> float:
        return (self.end - self.start) / 60

    def __str__(self) -> str:
        return f"{format_time(self.start)[:-3]} to {format_time(self.end)[:-3]}"


ANY_TIME = Window(0, 99 * 3600)  # of a service day


def parse_time(text: str) -> int | None:
    """From H:MM or H:MM:SS, with or without a date before it or AM or PM after it."""
    if (found := _TIME.search(text)) is None:
        return None
    hour = int(found[1])
    if found[4]:
        hour = hour % 12 + (12 if found[4].lower() == "p" else 0)
    return hour * 3600 + int(found[2]) * 60 + int(found[3] or 0)


def format_time(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def parse_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise FileError(f"--date must be YYYY-MM-DD, but is {text!r}") from None
