"""The service day of each row, and tables whose timestamps are of several."""

import math
from collections import Counter
from collections.abc import Mapping
from datetime import date, timedelta
from functools import cache, partial

from limitedstop_service.files.tables import times
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.sheets import Row
from limitedstop_service.files.tables.table import Table, grouped, listed

_DAY_BREAK = 5 * 3600  # before which a row can still belong to the evening before
NEARLY_ALL = 0.9  # of the rows, beside which those of other days are strays


def date_from_times(table: Table, choices: Choices) -> bool:
    """Make a column of the dates within timestamps, unless there is one. True if it was made."""
    if "date" in table.roles or "date" in choices.columns or "time" not in table.roles:
        return False
    date_in = cache(times.date_in)
    if not any(date_in(table.cell(row, "time")) for row in table.rows[:100]):
        return False
    table.rows = [Row(r.line, [*r.cells, date_in(table.cell(r, "time"))]) for r in table.rows]
    table.roles = {**table.roles, "date": [len(table.header)]}
    table.header = [*table.header, "date"]
    move_to_service_days(table, choices)
    return True


def move_to_service_days(table: Table, choices: Choices) -> None:
    """Where dates change at midnight, give the date before to what belongs to that evening:
    the end of a trip that passes midnight, and the small hours of a window that does."""
    window_end = choices.window.end if choices.window else 0
    by_trip = table.is_by_trip
    if "time" not in table.roles or not (by_trip or window_end > times.DAY):
        return
    days = _days(table)
    clock_in = cache(times.clock_in)
    clocks = {r.line: c for r in table.rows if (c := clock_in(table.cell(r, "time"))) is not None}
    timed = [row for row in table.rows if row.line in clocks and table.cell(row, "date") in days]
    trips = grouped(timed, partial(table.cell, role="trip")) if by_trip else [[r] for r in timed]
    tails, early = set(), set()
    for rows in trips:
        start = times.first_of(clocks[row.line] for row in rows)
        tails |= {row.line for row in rows if clocks[row.line] < start}
        if start + times.DAY < window_end:
            early |= {row.line for row in rows}
    if not (moved := tails | early) or not _change_at_midnight(table, trips, tails, days):
        return
    spelling, column = {day: cell for cell, day in days.items()}, table.roles["date"][0]

    def on_day_before(row: Row) -> Row:
        before, cells = days[row.cells[column]] - timedelta(1), list(row.cells)
        cells[column] = spelling.get(before, str(before))
        return Row(row.line, cells)

    table.rows = [on_day_before(row) if row.line in moved else row for row in table.rows]


def are_taken_together(table: Table, choices: Choices, has_wanted_date: bool) -> bool:
    """Whether timestamps' dates need no choice, because the riders are those of one period."""
    sizes, column = _dates_in_window(table, choices), table.roles["date"][0]
    several = f"the times are of {len(sizes)} dates ({listed(list(sizes))}), which are added up"
    other_ways = "--date picks one, and --weekday-mean gives their mean"
    if choices.scale is not None and len(sizes) > 1:
        is_their_mean = math.isclose(choices.scale * len(sizes), 1, rel_tol=0.02)
        if has_wanted_date and not is_their_mean:
            return False
        table.doubt(f"{several} and multiplied by --scale; without that, {other_ways}")
        return True
    if has_wanted_date:
        return False
    if len(sizes) == 1 or _is_one_service_day(table):
        if wanted := choices.filters.get("date"):
            table.note(f"the counts are of {min(sizes)}, and are used with the trips of {wanted}")
        return True
    if max(sizes.values()) >= NEARLY_ALL * sizes.total() or has_each_trip_once(table, column):
        table.doubt(f"{several}; {other_ways}")
        return True
    return False


def has_each_trip_once(table: Table, column: int) -> bool:
    """Whether counts by trip have each trip on one day, by this column of days."""
    if not table.is_by_trip:
        return False
    runs = {(table.cell(row, "trip"), row.cells[column]) for row in table.rows}
    return len(runs) == len({trip for trip, _ in runs})


def _days(table: Table) -> dict[str, date]:
    cells = {table.cell(row, "date") for row in table.rows} - {""}
    return times.calendar_days(cells, lambda _: None) or {}


def _change_at_midnight(
    table: Table, trips: list[list[Row]], tails: set[int], days: Mapping[str, date]
) -> bool:
    """An agency's own column of dates is more often the service day already."""
    stamps = {
        (table.cell(row, "date"), times.date_in(table.cell(row, "time")))
        for rows in trips
        for row in rows
    }
    if stamped := times.calendar_days({stamp for _, stamp in stamps} - {""}, lambda _: None):
        return all(days[day] == stamped[stamp] for day, stamp in stamps if stamp)
    return any(
        tails.issuperset(row.line for row in run)
        for rows in trips
        for run in grouped(rows, partial(table.cell, role="date"))
    )


def _dates_in_window(table: Table, choices: Choices) -> Counter[str]:
    window, rows = choices.window, table.rows
    if window is not None:
        is_in = cache(lambda cell: times.is_in(window, times.clock_in(cell) or 0))
        rows = [row for row in rows if is_in(table.cell(row, "time"))] or rows
    return Counter(filter(None, (table.cell(row, "date") for row in rows))) or Counter([""])


def _is_one_service_day(table: Table) -> bool:
    days = _days(table)
    rows = {(table.cell(row, "date"), table.cell(row, "time")) for row in table.rows}
    service_days = {
        days[day] - timedelta(1 if (times.clock_in(time) or 0) < _DAY_BREAK else 0)
        for day, time in rows
        if day in days
    }
    return len(service_days) == 1
