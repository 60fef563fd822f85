"""Which rows of a table belong to which hours of the day."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from limitedstop_service.api.requests.limits import MAX_DAY_PARTS
from limitedstop_service.files.clock import ANY_TIME, Window
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.importer.options import ImportOptions
from limitedstop_service.files.tables.choices import EVERY_VALUE
from limitedstop_service.files.tables.columns import header_key
from limitedstop_service.files.tables.numbers import is_number
from limitedstop_service.files.tables.selection import value_key
from limitedstop_service.files.tables.sheets import Row
from limitedstop_service.files.tables.spans import periods_stated_in
from limitedstop_service.files.tables.table import Table, is_total, listed
from limitedstop_service.files.tables.times import DAY, clock_in
from limitedstop_service.files.text import Doubt, Note

_HOUR = 3600
# A table with times is cut where the trips of the hours on either side differ by this factor, with
# a few added to each so that one trip more or less is no break.
_SHARP_CHANGE, _FEW_TRIPS = 1.3, 6
_LONGEST_PART = 2.5 * _HOUR
_MOST_BINS_AN_HOUR = 12
_END_OF_NIGHT = 4 * _HOUR
# What agencies usually call their periods, without case or spaces, and the hours that are assumed.
_USUAL_HOURS = {
    "amearly earlyam early earlymorning": (0, 6),
    "am ampeak morning morningpeak peakam": (6, 9),
    "mid md midday base interpeak": (9, 15),
    "pm pmpeak afternoonpeak eveningpeak peakpm": (15, 19),
    "evening eve xev pmlate": (19, 22),
    "night nite xnt pmnite pmnight latenight owl": (22, 30),
}
_HOURS_ASSUMED = Doubt(
    "the table gives its periods no hours, so they are assumed from the names: the peaks are 06:00 "
    "to 09:00 and 15:00 to 19:00, and the night begins at 22:00. Buses are shared out by them; "
    'give the true ones, each as in --period-hours "AM Peak=05:30-09:00"'
)


class TablePart(NamedTuple):
    """Some rows of a table, and their hours on the service day's clock."""

    name: str
    hours: Window
    period: str | None = None  # the value that picks them, if their hours do not
    is_assumed: bool = False  # its hours, from its name


class NamedPeriod(NamedTuple):
    """One value of a table's column of periods."""

    name: str
    hours: Window | None
    is_assumed: bool  # its hours, from its name


def parts_of(
    tables: Sequence[Table], starts: Sequence[float], options: ImportOptions, note: Note
) -> list[TablePart]:
    """In order, for a route with these rows, whose trips start at these times."""
    table, given = tables[0], dict(options.period_hours)
    every_period = EVERY_VALUE if "period" in table.roles else None
    if options.daily_counts:
        parts = [TablePart("The day", ANY_TIME, every_period)]
    elif "time" in table.roles or table.is_by_trip:
        hours = given.items() or (
            (str(each), each) for each in _cut_with_the_service(starts, table)
        )
        parts = [TablePart(name, own, every_period) for name, own in hours]
    elif "period" in table.roles:
        parts = _by_name(tables, options, note)
    elif spans := {span for each in tables for span in periods_stated_in(each).values()}:
        parts = [TablePart(str(span), span) for span in spans]
    else:
        raise FileError(
            f"{options.table} has no times or periods, so it is not known when its riders come. "
            "Give its hours with --window, or say with --daily-counts that it covers the whole day"
        )
    parts = [_on_the_service_day(part, parts, starts, note) for part in parts]
    return _apart(sorted(parts, key=lambda part: part.hours), note)


def _cut_with_the_service(starts: Sequence[float], table: Table) -> list[Window]:
    """Where today's trips become much more or less frequent, and between that so that no part is
    long. It is for 24 hours at most, after which a table's times of day would count again."""
    step = _HOUR // 2 if _minutes_of_the_hour(table) >= 2 or table.is_by_trip else _HOUR
    first = int(min(starts)) // step * step
    earliest = max(first - _HOUR, 0)  # for those who board before their bus is due to leave
    last = min(int(max(starts)) // step * step + step, earliest + DAY)

    def change_at(edge: int) -> float:
        sides = (Window(edge - _HOUR, edge), Window(edge, edge + _HOUR))
        before, after = (sum(map(side.holds, starts)) + _FEW_TRIPS for side in sides)
        return max(before / after, after / before)

    inner = range(first + _HOUR, last - _HOUR + 1, step)
    breaks = [first, last]
    for edge in sorted(inner, key=change_at, reverse=True):
        if change_at(edge) >= _SHARP_CHANGE and all(abs(edge - b) > _HOUR for b in breaks[2:]):
            breaks.append(edge)
    edges = []
    for start, end in pairwise(sorted(breaks)):
        steps, count = (end - start) // step, math.ceil((end - start) / _LONGEST_PART)
        edges += [start + step * (steps * number // count) for number in range(count)]
    return [
        Window(*each)
        for each in pairwise([earliest, *edges[1:], min(last + _HOUR, earliest + DAY)])
    ]


def has_exact_times(table: Table) -> bool:
    """Its rows have the times of boardings, and not those of trips or of whole quarter hours."""
    return not table.is_by_trip and _minutes_of_the_hour(table) > _MOST_BINS_AN_HOUR


def _minutes_of_the_hour(table: Table) -> int:
    """How many different ones its times have. A plain number up to 30 is an hour."""
    minutes = set()
    for cell in {table.cell(row, "time") for row in table.rows}:
        if (seconds := clock_in(cell)) is not None:
            minutes.add(seconds // 60 % 60)
        elif cell.isdecimal() and int(cell[:9]) > 30:
            minutes.add(int(cell[:9]) % 20)  # which hhmm and minutes of the day agree on
        elif not cell.isdecimal() and is_number(cell):
            minutes.add(len(minutes))
    return len(minutes)


def named_periods(tables: Sequence[Table], options: ImportOptions) -> list[NamedPeriod]:
    """A period's hours are the user's, or else the table's own, or else those of its name."""
    given = {value_key(name): hours for name, hours in options.period_hours}
    stated: dict[str, tuple[str, Window | None]] = {}
    for table in tables:
        spans = periods_stated_in(table)
        for row in table.rows:
            name = table.cell(row, "period")
            stated.setdefault(value_key(name), (name, spans.get(row.line)))
    usual = {
        name: Window(start * _HOUR, end * _HOUR)
        for names, (start, end) in _USUAL_HOURS.items()
        for name in names.split()
    }
    periods = []
    for key, (name, own) in stated.items():
        hours = given.get(key) or own
        assumed = None if hours else usual.get(header_key(name))
        periods.append(NamedPeriod(name, hours or assumed, is_assumed=assumed is not None))
    return periods


def _by_name(tables: Sequence[Table], options: ImportOptions, note: Note) -> list[TablePart]:
    """No hours are assumed beside those that the user gives, which they might overlap."""
    parts, assumed, unknown = [], [], []
    for name, hours, is_assumed in named_periods(tables, options):
        if hours and not is_assumed:
            parts.append(TablePart(name, hours, period=name))
        elif not name or is_total(name):
            note(f"left out the rows whose period is {name!r}")
        elif hours and not options.period_hours:
            parts.append(TablePart(name, hours, period=name, is_assumed=True))
            assumed.append(parts[-1])
        else:
            unknown.append(name)
    if unknown:
        raise FileError(
            f"{options.table} does not say which hours these periods cover: {listed(unknown)}. "
            f'Give each as in --period-hours "{unknown[0]}=06:00-09:00"'
        )
    if assumed:
        assumed.sort(key=lambda part: part.hours)
        text = ", ".join(f"{part.name} {part.hours}" for part in assumed)
        note(f"the hours that are assumed: {text}")
        note(_HOURS_ASSUMED)
    return parts


def _on_the_service_day(
    part: TablePart, parts: Sequence[TablePart], starts: Sequence[float], note: Note
) -> TablePart:
    """The small hours are the end of the service day if more trips run then. A period that reaches
    into the morning is that only if no trip starts the day in it."""
    hours = part.hours
    later = Window(hours.start + DAY, hours.end + DAY)
    early, late = (sum(map(each.holds, starts)) for each in (hours, later))
    is_taken = any(p.hours.start < later.end and later.start < p.hours.end for p in parts)
    if late <= early or is_taken or part.is_assumed or (early and hours.end > _END_OF_NIGHT):
        return part
    note(f"the period {part.name!r} is taken to end the service day, from {later}")
    return part._replace(hours=later)


def rows_in(parts: Sequence[TablePart], table: Table) -> list[Row]:
    """Without those of a period that is left out as the total of others."""
    names = {value_key(p.period) for p in parts if p.period and p.period != EVERY_VALUE}
    if names:
        return [row for row in table.rows if value_key(table.cell(row, "period")) in names]
    hours, spans = {(p.hours.start % DAY, p.hours.minutes) for p in parts}, periods_stated_in(table)
    if "time" in table.roles:
        return table.rows
    return [
        row
        for row in table.rows
        if (span := spans.get(row.line)) is None or (span.start % DAY, span.minutes) in hours
    ]


def _apart(parts: list[TablePart], note: Note) -> list[TablePart]:
    """One that holds several others is their total."""
    kept = []
    for part in parts:
        start, end = part.hours
        inside = [
            p
            for p in parts
            if p.hours != part.hours and start <= p.hours.start < p.hours.end <= end
        ]
        if len(inside) > 1:
            note(f"left out the period {part.name!r}, which holds {len(inside)} others")
        else:
            kept.append(part)
    for one, other in pairwise(kept):
        if other.hours.start < one.hours.end:
            raise FileError(
                f"the periods {one.name!r} ({one.hours}) and {other.name!r} ({other.hours}) "
                "overlap; --period-hours gives each its own hours"
            )
    if len(kept) > MAX_DAY_PARTS:
        raise FileError(
            f"the table has {len(kept)} periods, and {MAX_DAY_PARTS} is the most for a day; add "
            "some up, or plan a --window"
        )
    return kept
