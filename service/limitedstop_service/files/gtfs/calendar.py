"""Which services run on which days."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.feed import Feed, Record, whole_number

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


class Calendar:
    """Of the given services only, so that a fault in another stops nothing."""

    def __init__(self, feed: Feed, services: set[str]) -> None:
        only, columns = ("service_id", services), ("service_id", "start_date", "end_date")
        self.weekly: dict[str, list[Record]] = defaultdict(list)
        self._exceptions: dict[str, dict[date, bool]] = defaultdict(dict)
        for record in feed.records("calendar.txt", *columns, *WEEKDAYS, only=only):
            self.weekly[record["service_id"]].append(record)
        columns = ("service_id", "date", "exception_type")
        for record in feed.records("calendar_dates.txt", *columns, only=only):
            day = _day(record, "date", "calendar_dates.txt")
            self._exceptions[record["service_id"]][day] = record["exception_type"] == "1"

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
    return _day(record, "start_date", "calendar.txt"), _day(record, "end_date", "calendar.txt")


def _day(record: Record, column: str, file: str) -> date:
    stamp = whole_number(record, column, file)
    try:
        return date(stamp // 10000, stamp // 100 % 100, stamp % 100)
    except (ValueError, OverflowError):
        owner = record["service_id"]
        raise FileError(f"{file}: {column} of {owner!r} is {stamp}, not YYYYMMDD") from None
