"""Which services run on a day."""

from datetime import date

from limitedstop_service.files.gtfs.feed import Feed, whole_number

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def services_on(feed: Feed, day: date) -> set[str]:
    stamp, weekday, services = int(f"{day:%Y%m%d}"), _WEEKDAYS[day.weekday()], set()
    for record in feed.records("calendar.txt", "service_id", "start_date", "end_date", weekday):
        start, end = (
            whole_number(record, f"{end}_date", "calendar.txt") for end in ("start", "end")
        )
        if record[weekday] == "1" and start <= stamp <= end:
            services.add(record["service_id"])
    for record in feed.records("calendar_dates.txt", "service_id", "date", "exception_type"):
        if whole_number(record, "date", "calendar_dates.txt") == stamp:
            change = services.add if record["exception_type"] == "1" else services.discard
            change(record["service_id"])
    return services


def date_range(feed: Feed, services: set[str]) -> str:
    """For messages: the first and the last date that the feed gives for these services."""
    stamps = [
        record[column]
        for file in ("calendar.txt", "calendar_dates.txt")
        for record in feed.records(file, "service_id")
        for column in ("start_date", "end_date", "date")
        if record["service_id"] in services and record.get(column)
    ]
    ends = (f"{s[:4]}-{s[4:6]}-{s[6:]}" for s in (min(stamps), max(stamps))) if stamps else ()
    return " to ".join(ends) or "no dates"
