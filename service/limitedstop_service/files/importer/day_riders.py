"""A route's riders over a whole day, read part by part."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from limitedstop_service.files.clock import ANY_TIME, Window
from limitedstop_service.files.errors import FileError, NoRowsError
from limitedstop_service.files.importer.alignment import Aligner
from limitedstop_service.files.importer.day_parts import (
    TablePart,
    has_exact_times,
    parts_of,
    rows_in,
)
from limitedstop_service.files.importer.parts import UNREADABLE
from limitedstop_service.files.importer.riders import RouteRows, added_up, riders_on, rows_by_route
from limitedstop_service.files.importer.source import Source
from limitedstop_service.files.importer.ways import Way
from limitedstop_service.files.stop_ids import loose_id
from limitedstop_service.files.tables.choices import EVERY_VALUE
from limitedstop_service.files.text import Doubt, Note
from limitedstop_service.model.arrays import Floats

RIDERS_LOST = "the notes say where the others are lost"
# Of the table's riders: so many may be lost without a warning, and so many without an error.
_FEW_LOST, _MOST_LOST = 0.03, 0.5
# Notes that only say that the other parts' rows are not this one's.
_ON_PICKING_ROWS = (" rows have ", ": not from ", ": other trips", " are taken together")


class PartRiders(NamedTuple):
    name: str
    hours: Window  # within the day's window
    riders: list[Floats]  # of each way, by origin and destination
    is_counted: bool = True  # on every way that has trips then


def riders_by_part(
    ways: Sequence[Way], route_ids: Sequence[str], source: Source, aligner: Aligner, day: Window
) -> list[PartRiders]:
    """In order. A part that cannot be read is left out with a doubt, unless most riders are."""
    if source.options.window is not None:
        name = source.options.period or str(day)
        return [PartRiders(name, day, riders_on(ways, route_ids, source, aligner))]
    every_period = EVERY_VALUE if "period" in source.roles else None
    routes = rows_by_route(ways, route_ids, source.during(None, every_period, source.note), aligner)
    sources = [source.with_only(route.table) for route in routes]
    if has_exact_times(routes[0].table):
        for own in sources:
            own.choices = replace(own.choices, lags=_lags(ways))
    starts = [start for way in ways for start in way.starts]
    parts, faults = [], []
    wanted = parts_of([route.table for route in routes], starts, source.options, source.note)
    in_table = _riders_in_table(routes, wanted, source)
    for part in wanted:
        try:
            read = _read(part, ways, list(zip(routes, sources, strict=True)), aligner, day)
        except UNREADABLE as fault:
            faults.append((part, fault))
        else:
            parts += [read] if read is not None else []
    kept = sum(float(riders.sum()) for part in parts for riders in part.riders)
    if faults and (len(faults) > len(parts) or kept < (1 - _MOST_LOST) * (in_table or 0.0)):
        part, first = faults[0]
        options = first.options if isinstance(first, FileError) else ()
        raise FileError(f"{part.name}: {first}", options=options)
    if not parts:
        raise FileError(f"{source.options.table} has no riders in the hours when the route runs")
    for part, fault_of_part in faults:
        text = f"{part.name} is left out, and its trips keep their times: {fault_of_part}"
        source.note(Doubt(text))
    if in_table:
        text = f"{kept:,.0f} of the table's {in_table:,.0f} riders of the day are planned for"
        if kept < (1 - _FEW_LOST) * in_table:
            text = Doubt(f"only {text}; {RIDERS_LOST}")
        source.note(text)
    return parts


def _read(
    part: TablePart,
    ways: Sequence[Way],
    routes: Sequence[tuple[RouteRows, Source]],
    aligner: Aligner,
    day: Window,
) -> PartRiders | None:
    """None if it has no riders."""
    during, found = [way.during(part.hours) for way in ways], []
    note = _notes_on(part, routes[0][1].note)
    running = {p.variant.route_id for way in during for p in way.placed if p.variant.in_window}
    totals = [np.zeros((len(way.ids),) * 2) for way in ways]
    for route, whole in routes:
        source = whole.during(None if part.hours == ANY_TIME else part.hours, part.period, note)
        if running.isdisjoint(route.route_ids):
            note(f"no trip of route {route.name} leaves then, so any riders are left out")
            continue
        with suppress(NoRowsError):
            rows = RouteRows(source, during, aligner, route.route_ids, route.name)
            found.append(added_up(during, [rows], note))
    for riders in found:
        totals = [total + own for total, own in zip(totals, riders, strict=True)]
    hours = Window(max(part.hours.start, day.start), min(part.hours.end, day.end))
    if not any(each.any() for each in totals) or hours.minutes < 1:
        return None
    is_counted = all(own.any() or not way.starts for way, own in zip(during, totals, strict=True))
    return PartRiders(part.name, hours, totals, is_counted)


def _lags(ways: Sequence[Way]) -> dict[str, float]:
    """A rider counts in the part in which their bus left its first stop, as times of day in a
    request do. A stop of both directions gets the mean."""
    lags = defaultdict(list)
    for street in (way.street for way in ways):
        for call, stop in enumerate(street.stops[:-1]):
            lags[loose_id(stop)].append(60 * street.mean_minutes(0, call))
    return {stop: max(float(np.mean(own)), 0.0) for stop, own in lags.items()}


def _notes_on(part: TablePart, note: Note) -> Note:
    def named(text: str) -> None:
        if isinstance(text, Doubt):
            note(Doubt(f"{part.name}: {text}"))
        elif not any(words in text for words in _ON_PICKING_ROWS):
            note(f"{part.name}: {text}")

    return named


def _riders_in_table(
    routes: Sequence[RouteRows], parts: Sequence[TablePart], source: Source
) -> float | None:
    """None where its rows are a sample, or means, and are scaled to the day. Raises FileError for a
    cell that is no number, which is no reason to leave a part out."""
    total = 0.0
    for route in routes:
        table = replace(route.table, rows=rows_in(parts, route.table))
        try:
            amounts = [table.amounts(role) for role in table.rider_roles]
        except FileError as error:
            raise FileError(f"{source.options.table}: {error}") from None
        total += sum(amounts[0]) if amounts else len(table.rows)
    table = routes[0].table
    return None if table.is_per_trip or table.is_by_trip or source.choices.weekday_mean else total
