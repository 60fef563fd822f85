"""The days on which the changed trips run, and services that leave the other days alone."""

from collections.abc import Iterable
from datetime import date, timedelta

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.calendar import WEEKDAYS, Calendar, in_words, weekly_days
from limitedstop_service.files.gtfs.export.ids import unused
from limitedstop_service.files.gtfs.feed import Feed
from limitedstop_service.files.gtfs.timetable import Departure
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


class ServiceDays:
    """The days on which trips are changed, and services for those days and for the rest.

    Trips that are changed in place are so on all of their own days that `only_days` allows. Trips
    that are replaced `together` are so only on the days that all of them share.
    """

    def __init__(
        self,
        feed: Feed,
        trips: Iterable[Departure],
        only_days: tuple[str, ...],
        edits: Edits,
        *,
        together: bool,
    ) -> None:
        self._edits, self._together = edits, together
        keys = sorted({_key(trip) for trip in trips})
        self._calendar = Calendar(feed, {service for service, _ in keys})
        self._days = {service: self._calendar.days(service) for service, _ in keys}
        files = ("calendar.txt", "calendar_dates.txt")
        self._taken = {r["service_id"] for file in files for r in feed.records(file, "service_id")}
        self._taken |= {
            r["service_id"] for file in files if file in edits for r in edits[file].added
        }
        self._made: dict[tuple[str, frozenset[date]], str] = {}
        # On the selected day's clock, a trip of the day before runs a day after its service does.
        shifts = {key: key[1] if together else timedelta() for key in keys}
        running = {key: {day - shifts[key] for day in self._days[key[0]]} for key in keys}
        shared = set.intersection(*running.values())
        weekdays, dates = chosen_days(only_days)
        self._changed: dict[tuple[str, timedelta], set[date]] = {}
        changed, kept = set[date](), set[date]()
        for key, days in running.items():
            possible = shared if together else days
            own = {d for d in possible if not only_days or d.weekday() in weekdays or d in dates}
            if not own:
                raise FileError(
                    f"--only-days names no day of the trips, which run on {in_words(possible)}"
                )
            self._changed[key] = {day + shifts[key] for day in own}
            changed, kept = changed | own, kept | (days - own)
        self.changed_days, self.kept_days = changed, kept
        text = f"the trips are changed on {in_words(changed)}"
        if kept:
            text += f"; they stay as they are on {in_words(kept)}"
        elif len(changed) > 1:
            text += "; --only-days keeps some as they are"
        feed.note(text)
        if not together:
            for key in keys:  # so that the services are listed in order
                self._service(key, is_changed=True)
            if self._changed[key] != self._days[key[0]]:
                self._service(key, is_changed=False)

    def changed(self, trip: Departure) -> str:
        """The service of the days on which this trip is changed."""
        return self._service(_key(trip), is_changed=True)

    def others(self, trip: Departure) -> str | None:
        """The service of the days on which it stays as it is, if there are any."""
        key = _key(trip)
        if self._changed[key] == self._days[key[0]]:
            return None
        return self._service(key, is_changed=False)

    def _service(self, key: tuple[str, timedelta], *, is_changed: bool) -> str:
        service, changed = key[0], self._changed[key]
        days = changed if is_changed else self._days[service] - changed
        for known in self._days if self._together else [service]:
            if self._days[known] == days:
                return known
        name = f"{service}-other"
        if is_changed:
            name = "design" if self._together else f"{service}-limited"
        if (name, frozenset(days)) not in self._made:
            new = self._made[name, frozenset(days)] = unused(name, self._taken)
            add_service(new, days, bool(self._calendar.weekly[service]), self._edits)
        return self._made[name, frozenset(days)]


def _key(trip: Departure) -> tuple[str, timedelta]:
    return trip.trip["service_id"], timedelta(seconds=trip.offset)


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
