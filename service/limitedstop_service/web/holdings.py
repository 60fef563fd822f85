"""The days, hours and routes that a table and a feed hold, for a planner to pick from."""

import datetime
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from limitedstop_service.cli import agency_files, schedule
from limitedstop_service.cli.terminal import collected_notes, note
from limitedstop_service.files.clock import Window, format_time
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.calendar import WEEKDAYS, Calendar
from limitedstop_service.files.gtfs.feed import Feed
from limitedstop_service.files.importer.day_parts import NamedPeriod, named_periods
from limitedstop_service.files.importer.options import ImportOptions
from limitedstop_service.files.importer.source import Source, no_progress, quietly
from limitedstop_service.files.network.routes import Network, NetworkRoute, routes_of_a_feed
from limitedstop_service.files.tables.spans import periods_stated_in
from limitedstop_service.files.tables.table import Table, is_total
from limitedstop_service.files.tables.times import date_in
from limitedstop_service.files.text import Doubt, counted
from limitedstop_service.web.flags import parsed
from limitedstop_service.web.messages import Json
from limitedstop_service.web.questions import Asker
from limitedstop_service.web.reading import Files

_MOST_DAYS, _MOST_HOURS = 8, 48
_MIDWEEK = (1, 2, 3)
# That are offered for a table with times.
_USUAL_HOURS = {
    "Morning peak": "07:00-09:00",
    "Midday": "10:00-14:00",
    "Afternoon peak": "16:00-18:00",
    "Evening": "19:00-22:00",
}


class Holdings:
    """Reads as far as it can. `asker` then knows as much of the table as has been read."""

    def __init__(self, files: Files) -> None:
        self._files, self.asker = files, Asker(files.uploads)

    def as_json(self, date: str | None) -> Json:
        """Its routes are those of `date`, or else of the usual weekday. Raises FileError."""
        with collected_notes() as notes:
            source, table = self.read_table()
            with source.open_feed() as feed:
                days = _service_days(feed, table)
            date = date or days[0]["date"]
            routes, is_a_network = _routes(source.on(date))
        hours = list(_hours(table, source.options))[:_MOST_HOURS]
        return {
            "date": date,
            "days": days,
            "hours": hours,
            "routes": [route_row(each) for each in routes],
            "isNetwork": is_a_network and sum(not each.fault for each in routes) > 1,
            "doubts": [self.asker.question(text) for text in notes if isinstance(text, Doubt)],
        }

    def read_table(self) -> tuple[Source, Table]:
        """Raises FileError."""
        options = agency_files.route_options(parsed(schedule, self._files.words()), whole_day=True)
        source = Source(options, note, no_progress, None)
        self.asker = Asker(self._files.uploads, source.likeliest_header)
        table = source.whole_table()
        if not table.rows:
            raise FileError(f"{options.table} has no rows below its header")
        has_periods = "period" in table.roles and not _has_times(table)
        periods = _periods_in_order(table, options)[:_MOST_HOURS] if has_periods else []
        hours = {each.name: str(each.hours or "").replace(" to ", "-") for each in periods}
        self.asker = Asker(self._files.uploads, table.header, hours)
        return source, table


def _routes(source: Source) -> tuple[list[NetworkRoute], bool]:
    """Those of both files; or the feed's, if the table does not tell them apart."""
    if {"route", "trip"} & source.roles.keys():
        with suppress(FileError):  # what is wrong with the feed is raised below
            return Network(source.options, quietly, no_progress, source).routes, True
    with source.open_feed() as feed:
        return routes_of_a_feed(feed, source.selection("", None).day), False


def route_row(route: NetworkRoute) -> Json:
    return {
        "label": route.label,
        "title": route.title,
        "selector": ",".join(route.selectors),
        "trips": route.trips,
        "fault": route.fault,
    }


def _service_days(feed: Feed, table: Table) -> list[Json]:
    """One for each set of trips that runs together, the commonest first."""
    trips = Counter(trip["service_id"] for trip in feed.records("trips.txt", "service_id"))
    calendar = Calendar(feed, set(trips))
    services: dict[datetime.date, set[str]] = {}
    for service in trips:
        for day in calendar.days(service):
            services.setdefault(day, set()).add(service)
    if not services:
        raise FileError(
            f"no trip of {feed.path} runs on any day: calendar.txt and calendar_dates.txt give "
            "no day to a service_id of trips.txt"
        )
    alike: dict[frozenset[str], list[datetime.date]] = {}
    for day in sorted(services):
        alike.setdefault(frozenset(services[day]), []).append(day)
    counted_days = set(map(date_in, {table.cell(row, "date") for row in table.rows}))

    def merit(day: datetime.date) -> tuple[bool, bool]:
        return str(day) in counted_days, day.weekday() in _MIDWEEK

    kinds = sorted(alike.items(), key=lambda kind: (max(map(merit, kind[1])), len(kind[1])))
    return [
        {
            "date": str(max(days, key=merit)),
            "label": f"{_weekdays_of(days)}, {counted(sum(trips[each] for each in own), 'trip')}",
        }
        for own, days in kinds[::-1][:_MOST_DAYS]
    ]


def _weekdays_of(days: list[datetime.date]) -> str:
    if len(days) == 1:
        return f"Only {WEEKDAYS[days[0].weekday()].title()} {days[0]}"
    weekdays = sorted({day.weekday() for day in days})
    usual = {(0, 1, 2, 3, 4): "Weekdays", tuple(range(7)): "Every day"}
    return usual.get(tuple(weekdays)) or ", ".join(f"{WEEKDAYS[n].title()}s" for n in weekdays)


def _hours(table: Table, options: ImportOptions) -> Iterator[Json]:
    """None if the table does not say when its riders come."""
    if _has_times(table):
        for name, hours in _USUAL_HOURS.items():
            yield _choice(name, Window.parse(hours))
    elif "period" in table.roles:
        for each in _periods_in_order(table, options):
            if each.name and not is_total(each.name):
                choice = _choice(each.name, each.hours)
                yield choice | {"period": each.name, "isAssumed": each.is_assumed}
    else:
        for span in sorted(set(periods_stated_in(table).values())):
            yield _choice(str(span), span)


def _periods_in_order(table: Table, options: ImportOptions) -> list[NamedPeriod]:
    """Those without hours come last."""
    periods = named_periods([table], options)
    return sorted(periods, key=lambda each: each.hours or Window(2**31, 2**31))


def _has_times(table: Table) -> bool:
    return "time" in table.roles or "trip" in table.roles


def _choice(name: str, hours: Window | None) -> Json:
    start, end = (format_time(each)[:-3] for each in hours) if hours else ("", "")
    return {"name": name, "start": start, "end": end, "period": None, "isAssumed": False}
