"""The mean weekday of a table of several days."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import date
from statistics import median

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.tables import kinds, times
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.columns import header_key
from limitedstop_service.files.tables.numbers import is_missing
from limitedstop_service.files.tables.runs import runs_of
from limitedstop_service.files.tables.table import Table, grouped, listed
from limitedstop_service.files.text import Note

_SATURDAY = 5
_TRIP_HEADER = re.compile(r"(trip|journey|fahrt|rit|course)(no|nr|num|number|key|code|ref|id)?")
_NEVER_EMPTY = 10  # riders on the usual trip, beside which a trip with none had no working counter
_EVEN_SAMPLE = 0.8  # of the fullest day's trips
_HOLIDAY = 0.5  # of the usual riders


def trip_column(table: Table) -> int | None:
    """One that is not read, but is named as if it told the trips of a table of counts apart."""
    if "trip" in table.roles or table.stop_roles != ["stop"]:
        return None
    named = (c for c in table.spare_columns if _TRIP_HEADER.fullmatch(header_key(table.header[c])))
    return next(named, None)


def find_days_and_trips(table: Table, choices: Choices) -> None:
    """A mean needs both, so headers that are otherwise too loose to be read will do."""
    if "trip" not in choices.columns and (column := trip_column(table)) is not None:
        table.roles = {**table.roles, "trip": [column]}
        table.note(f"column {table.name('trip')!r} tells the trips apart (--column trip=NAME)")
    has_stamps = any(times.date_in(table.cell(row, "time")) for row in table.rows[:100])
    if "date" not in table.roles and "date" not in choices.columns and not has_stamps:
        found = [column for column in table.spare_columns if kinds.holds_days(table, column)]
        if found:
            table.roles = {**table.roles, "date": [max(found, key=lambda c: len(table.values(c)))]}
            table.note(f"column {table.name('date')!r} tells the days apart (--column date=NAME)")


def can_be_averaged(days: Iterable[str]) -> bool:
    """Whether these are dates or the names of days, and some of them weekdays."""
    numbers = _weekday_numbers(
        {day for day in days if not is_missing(day)}, lambda _: None
    ).values()
    return None not in numbers and any((number or 0) < _SATURDAY for number in numbers)


def _weekday_numbers(cells: set[str], note: Note) -> dict[str, int | None]:
    """Monday is 0."""
    days = times.calendar_days(cells, note) or {}
    return {cell: days[cell].weekday() if days else times.weekday_in(cell) for cell in cells}


def keep_weekdays(table: Table, choices: Choices) -> None:
    """Leave out Saturdays, Sundays and rows without a date."""
    if "date" not in table.roles:
        raise FileError("--weekday-mean finds no dates; name them with --column date=NAME")
    table.settled.add(table.roles["date"][0])
    table.leave_out(lambda row: is_missing(table.cell(row, "date")), "no date")
    cells = {table.cell(row, "date") for row in table.rows}
    numbers = _weekday_numbers(cells, table.note)
    if None in numbers.values():
        raise FileError(
            f"--weekday-mean needs dates of one format, such as 2026-03-02, or the names of days, "
            f"but column {table.name('date')!r} has {listed(sorted(cells))}"
        )
    weekend = {cell for cell, number in numbers.items() if (number or 0) >= _SATURDAY}
    if weekend == cells:
        raise FileError(f"--weekday-mean finds only weekends: {listed(sorted(cells))}")
    table.leave_out(lambda row: table.cell(row, "date") in weekend, "Saturdays and Sundays")
    feed_day = choices.filters.get("date") if choices.has_feed else None
    if feed_day and date.fromisoformat(feed_day).weekday() >= _SATURDAY:
        table.doubt(f"the riders are a weekday's, but the trips of --date {feed_day} a weekend's")


def leave_out_uncounted_runs(table: Table, choices: Choices) -> None:
    """Rows that are all blank, or all 0 on a busy route, are of a trip or a day with no counter."""
    table.refuse_errors(table.rider_roles, "a number")
    runs = runs_of(table, choices)
    counts = [
        [table.number(row, role) for row in run for role in table.rider_roles] for run in runs
    ]
    boardings = [sum(filter(None, own[::2])) for own in counts if any(own)]
    is_busy = bool(boardings) and median(boardings) >= _NEVER_EMPTY
    uncounted = {
        row.line
        for run, own in zip(runs, counts, strict=True)
        if set(own) == {None} or (is_busy and not any(own))
        for row in run
    }
    kind = "trips" if "trip" in table.roles else "days"
    table.leave_out(lambda row: row.line in uncounted, f"{kind} on which nobody was counted")


def doubt_uncounted_stops(table: Table) -> None:
    """For counts by day, where a missing one may mean that nobody came, or that nobody counted."""
    days, counted = set[str](), defaultdict[str, set[str]](set)
    for row in table.rows:
        days.add(day := table.cell(row, "date"))
        if any(table.number(row, role) is not None for role in table.rider_roles):
            counted[table.stop(row, "stop")].add(day)
    if lacking := [stop for stop, own in counted.items() if own != days]:
        table.doubt(
            f"{len(lacking)} stops have no counts on some of the days ({listed(lacking)}), and are "
            f"taken to have had no riders then; --where {table.name('date')}=A,B picks the days"
        )


def doubt_unmatched_trips(table: Table, choices: Choices) -> None:
    """With new ids each day, a trip that was counted often weighs more than the others."""
    runs = [
        (table.cell(run[0], "trip"), table.cell(run[0], "date")) for run in runs_of(table, choices)
    ]
    by_day = Counter(day for _, day in runs).values()
    if len({trip for trip, _ in runs}) == len(runs) and min(by_day) < _EVEN_SAMPLE * max(by_day):
        table.doubt(
            "no trip's id recurs, and the days have unequal numbers of trips, so every counted "
            "trip weighs the same; --column trip=NAME names one that does, such as its start time"
        )


def leave_out_fragments(table: Table, choices: Choices) -> None:
    """A record of under half the usual stops broke off, and would count as a whole quiet trip.

    Not so if a short turn repeats it, or if the table has no rows where nobody got on or off.
    """
    if all(any(table.number(row, role) for role in table.rider_roles) for row in table.rows):
        return
    runs = runs_of(table, choices)
    patterns = [frozenset(table.stop(row, "stop") for row in run) for run in runs]
    usual, repeats = median(map(len, patterns)), Counter(patterns)
    fragments = {
        row.line
        for run, stops in zip(runs, patterns, strict=True)
        if len(stops) < usual / 2 and (repeats[stops] == 1 or len(stops) < usual / 4)
        for row in run
    }
    table.leave_out(lambda row: row.line in fragments, "trips recorded at under half of the stops")


def day_weights(table: Table, by_trip: bool, empty_days: Iterable[str] = ()) -> list[float]:
    """For each row: 1 over the number of days, or of those on which its trip was counted.
    `empty_days` count even if they have no rows, as where nobody rode in the window."""
    runs = [
        (table.cell(row, "trip") if by_trip else "", table.cell(row, "date")) for row in table.rows
    ]
    riders = defaultdict(float, {("", day): 0.0 for day in empty_days})
    for run, row in zip(runs, table.rows, strict=True):
        riders[run] += table.riders(row)
    days_of = Counter(trip for trip, _ in riders)
    days = sorted({day for _, day in riders})
    each = "; each trip's is over the days on which it was counted" if by_trip else ""
    table.note(f"the riders are the mean of {len(days)} weekdays ({listed(days)}){each}")
    _doubt_holidays(table, riders, days_of)
    if not by_trip and times.calendar_days(set(days), lambda _: None) is None:
        _doubt_several_weeks(table)
    return [1 / days_of[trip] for trip, _ in runs]


def _doubt_several_weeks(table: Table) -> None:
    """For days that only have names, which do not tell one Monday from the next."""
    alike = grouped(table.rows, lambda row: (table.cell(row, "date"), table.stops_of(row)))
    if len(alike) < len(table.rows) / 1.5:
        table.doubt(
            "the days have only names, and each has several rows for the same stops. If they are "
            "of several weeks, those are added up; --scale 0.25 takes the mean of four"
        )


def _doubt_holidays(
    table: Table, riders: dict[tuple[str, str], float], days_of: Counter[str]
) -> None:
    means: dict[str, float] = defaultdict(float)
    for (trip, _), boarded in riders.items():
        means[trip] += boarded / days_of[trip]
    counted: dict[str, float] = defaultdict(float)
    usual: dict[str, float] = defaultdict(float)
    for (trip, day), boarded in riders.items():
        counted[day] += boarded
        usual[day] += means[trip]
    if quiet := sorted(day for day in counted if counted[day] < _HOLIDAY * usual[day]):
        table.doubt(
            f"{listed(quiet)} had under half the usual riders, as a holiday has; --where "
            f"{table.name('date')}=A,B picks the days of the mean"
        )
