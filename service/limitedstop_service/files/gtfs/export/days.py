"""The days on which the changed trips run, and services that leave the other days alone."""

from collections.abc import Iterable
from datetime import date

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.calendar import WEEKDAYS, Calendar, in_words, weekly_days
from limitedstop_service.files.gtfs.export.ids import unused
from limitedstop_service.files.gtfs.feed import Feed
from limitedstop_service.files.gtfs.writer import Edits

_GROUPS = {"weekdays": range(5), "weekends": range(5, 7)}


def chosen_days(words: Iterable[str]) -> tuple[set[int], set[date]]:
    weekdays: set[int] = set()
    dates = set()
    for word in map(str.lower, words):
        named = [
            n for n, day in enumerate(WEEKDAYS) if len(word) > 2 and f"{day}s".startswith(word)
        ]
        try:
            if named or word in _GROUPS:
                weekdays.update(named or _GROUPS[word])
            else:
                dates.add(date.fromisoformat(word))
        except ValueError:
            raise FileError(
                f"--only-days takes names of days, weekdays, weekends or YYYY-MM-DD, not {word!r}"
            ) from None
    return weekdays, dates


def split_services(
    feed: Feed, services: set[str], only_days: tuple[str, ...], edits: Edits
) -> dict[str, tuple[str, str]]:
    """For each service that must be split: that of the changed days, and that of the others."""
    calendar, (weekdays, dates) = Calendar(feed, services), chosen_days(only_days)
    files = ("calendar.txt", "calendar_dates.txt")
    taken = {record["service_id"] for file in files for record in feed.records(file, "service_id")}
    split, changed, kept = {}, set[date](), set[date]()
    for service in sorted(services):
        days = calendar.days(service)
        own = {d for d in days if not only_days or d.weekday() in weekdays or d in dates}
        if not own:
            raise FileError(f"--only-days names no day of the trips, which run on {in_words(days)}")
        changed, kept = changed | own, kept | (days - own)
        if own != days:
            split[service] = unused(f"{service}-limited", taken), unused(f"{service}-other", taken)
            for new, part in zip(split[service], (own, days - own), strict=True):
                add_service(new, part, bool(calendar.weekly[service]), edits)
    rest = (
        f"they stay as they are on {in_words(kept)}"
        if kept
        else "--only-days keeps some as they are"
    )
    feed.note(
        f"the trips are changed on {in_words(changed)}" + f"; {rest}" * (len(changed | kept) > 1)
    )
    return split


def add_service(service: str, days: set[date], is_weekly: bool, edits: Edits) -> None:
    usual: set[date] = set()
    if is_weekly:
        first, last = min(days), max(days)
        weeks = (last - first).days // 7 + 1
        record = {
            "service_id": service,
            "start_date": f"{first:%Y%m%d}",
            "end_date": f"{last:%Y%m%d}",
        }
        counts = [sum(day.weekday() == number for day in days) for number in range(7)]
        for name, count in zip(WEEKDAYS, counts, strict=True):
            record[name] = str(int(2 * count > weeks or count == max(counts)))
        edits["calendar.txt"].added.append(record)
        usual = weekly_days(record)
    edits["calendar_dates.txt"].added.extend(
        {
            "service_id": service,
            "date": f"{day:%Y%m%d}",
            "exception_type": "1" if day in days else "2",
        }
        for day in sorted(days ^ usual)
    )
