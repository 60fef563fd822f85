"""Which services run on which days."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta

from limitedstop_service.files.gtfs.feed import Feed, Record, whole_number

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_ENDS = ("start_date", "end_date")
_ORDINALS = range(date(1970, 1, 1).toordinal(), date.max.toordinal() + 1)


class Calendar:
    """Of the given services only, so that a fault in another stops nothing."""

    def __init__(self, feed: Feed, services: set[str]) -> None:
        only = ("service_id", services)
        self.weekly: dict[str, list[Record]] = defaultdict(list)
        self._exceptions: dict[str, dict[date, bool]] = defaultdict(dict)
        for record in feed.records("calendar.txt", "service_id", *_ENDS, only=only):
            # Some feeds have no column for a day without service.
            self.weekly[record["service_id"]].append(dict.fromkeys(WEEKDAYS, "0") | record)
            for text in (record[column] for column in _ENDS):
                if text.isdecimal() and _date(int(text[:18])) is None:
                    feed.note(f"calendar.txt has {text}, which is no date; the nearest is used")
        columns = ("service_id", "date", "exception_type")
        for record in feed.records("calendar_dates.txt", *columns, only=only):
            stamp = whole_number(record, "date", "calendar_dates.txt")
            if day := _date(stamp):
                self._exceptions[record["service_id"]][day] = record["exception_type"] == "1"
            else:
                feed.note(f"calendar_dates.txt has {stamp}, which is no date; it is left out")

    def runs(self, service: str, day: date) -> bool:
        weekly = any(
            record[WEEKDAYS[day.weekday()]] == "1" and _span(record)[0] <= day <= _span(record)[1]
            for record in self.weekly[service]
        )
        return self._exceptions[service].get(day, weekly)

    def days(self, service: str) -> set[date]:
        days = {day for record in self.weekly[service] for day in weekly_days(record)}
        exceptions = self._exceptions[service]
        return {day for day in days | exceptions.keys() if exceptions.get(day, True)}

    def date_range(self, services: Iterable[str]) -> str:
        """For messages: the first and the last date that the feed gives for these services."""
        days = [day for s in services for r in self.weekly[s] for day in _span(r)]
        days += [day for service in services for day in self._exceptions[service]]
        return f"{min(days)} to {max(days)}" if days else "no dates"


def weekly_days(record: Record) -> set[date]:
    start, end = _span(record)
    # Some feeds run until the year 9999.
    days = (start + timedelta(n) for n in range(min((end - start).days + 1, 100 * 366)))
    return {day for day in days if record[WEEKDAYS[day.weekday()]] == "1"}


def in_words(days: set[date]) -> str:
    if len(days) <= 3:
        return ", ".join(f"{WEEKDAYS[day.weekday()].title()} {day}" for day in sorted(days))
    names = ", ".join(f"{WEEKDAYS[n].title()}s" for n in sorted({day.weekday() for day in days}))
    return f"{len(days):,} days from {min(days)} to {max(days)} ({names})"


def _span(record: Record) -> tuple[date, date]:
    """An end such as 20260631 or 99999999 is no date, but it is plain which days it takes in."""
    start, end = (whole_number(record, column, "calendar.txt") for column in _ENDS)
    first = _date(start) or _nth_day(bisect_left(_ORDINALS, start, key=_stamp))
    last = _date(end) or _nth_day(bisect_left(_ORDINALS, end, key=_stamp) - 1)
    return first, last


def _date(stamp: int) -> date | None:
    try:
        return date(stamp // 10000, stamp // 100 % 100, stamp % 100)
    except (ValueError, OverflowError):
        return None


def _stamp(ordinal: int) -> int:
    return int(f"{date.fromordinal(ordinal):%Y%m%d}")


def _nth_day(place: int) -> date:
    return date.fromordinal(_ORDINALS[min(max(place, 0), len(_ORDINALS) - 1)])
