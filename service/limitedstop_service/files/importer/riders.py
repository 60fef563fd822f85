"""The riders of every route and direction in a table, added up on the route's ways."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from limitedstop_service.files.errors import FileError, NoRowsError
from limitedstop_service.files.gtfs.patterns import table_choices
from limitedstop_service.files.gtfs.routes import bare_route
from limitedstop_service.files.importer import table_directions
from limitedstop_service.files.importer.alignment import Aligner
from limitedstop_service.files.importer.parts import WayReader
from limitedstop_service.files.importer.source import Source
from limitedstop_service.files.importer.stop_columns import require_feed_ids, unknown_stops
from limitedstop_service.files.importer.ways import Way
from limitedstop_service.files.tables.choices import EVERY_VALUE, Choices
from limitedstop_service.files.tables.columns import columns_named
from limitedstop_service.files.tables.sheets import Row
from limitedstop_service.files.tables.table import Table, listed
from limitedstop_service.files.text import Doubt, Note
from limitedstop_service.model.arrays import Floats

Riders = Iterator[tuple[Way, Floats]]  # matrices to add up, each with its way


def riders_on(
    ways: Sequence[Way], route_ids: Sequence[str], source: Source, aligner: Aligner
) -> list[Floats]:
    """For each way, by origin and destination. `route_ids` are the feed's for the options' routes.

    Each route's rows are read apart, since pooling a local's counts with a limited's would lose who
    rides where. They are read all at once only if no column tells the routes apart.
    """
    totals = added_up(ways, rows_by_route(ways, route_ids, source, aligner), source.note)
    for way, riders in zip(ways, totals, strict=True):
        if not riders.any():
            source.note(
                Doubt(f"the table has no riders on the way from stop {way.street.stops[0]!r}")
            )
    return totals


def rows_by_route(
    ways: Sequence[Way], route_ids: Sequence[str], source: Source, aligner: Aligner
) -> list["RouteRows"]:
    """Of each route that runs in the window, or of all together."""
    names = [bare_route(name) for name in source.options.routes]
    first = RouteRows(source, ways, aligner, route_ids, names[0])
    if len(names) == 1 or not _tells_routes_apart(first.table, source.choices):
        return [first]
    running = {each.variant.route_id for w in ways for each in w.placed if each.variant.in_window}
    return [
        RouteRows(source, ways, aligner, [route_id], name)
        for route_id, name in zip(route_ids, names, strict=True)
        if route_id in running
    ]


def added_up(ways: Sequence[Way], routes: Iterable["RouteRows"], note: Note) -> list[Floats]:
    """Their riders on each way."""
    totals = {way: np.zeros((len(way.ids),) * 2) for way in ways}
    for route in routes:
        for way, riders in route.riders():
            totals[way] += riders
    if lost := round(sum(np.tril(each).sum() for each in totals.values())):
        note(f"{lost:,.0f} riders are left out: both of their stops fall on one of the route")
    return [np.triu(riders, 1) for riders in totals.values()]


def _tells_routes_apart(table: Table, choices: Choices) -> bool:
    """It has a column of routes, and the user has not picked its rows by other names."""
    picked = (columns_named(table.header, table.above, name) for name, _ in choices.where)
    return "route" in table.roles and not any(table.roles["route"][0] in own for own in picked)


class RouteRows:
    """The rows of the route that the table calls `name`, for the trips of these routes."""

    def __init__(
        self,
        source: Source,
        ways: Sequence[Way],
        aligner: Aligner,
        route_ids: Sequence[str],
        name: str,
    ) -> None:
        self.route_ids, self.name = route_ids, name
        self._source, self._records = source, aligner.records
        readers = (WayReader(way, route_ids, aligner) for way in ways)
        self._readers = [reader for reader in readers if reader.trips]
        self._trips = [trip for reader in self._readers for trip in reader.trips]
        self._stops = tuple(dict.fromkeys(stop for each in self._readers for stop in each.feed_ids))
        self._choices = replace(source.choices, filters={**source.choices.filters, "route": name})
        everywhere = replace(
            self._choices,
            filters={"direction": EVERY_VALUE, **self._choices.filters},
            feed_trips=frozenset(trip.trip_id for trip in self._trips),
        )
        self.table = source.rows(everywhere)

    def riders(self) -> Riders:
        require_feed_ids(self.table, self._records, self._stops, self._source.options.table)
        if directions := table_directions.directions_of(self.table, self._source.note):
            table_directions.refuse_stray_rows(self._source, self.table, directions)
            return self._by_direction(directions)
        unknown = unknown_stops(self.table, self._records, self._stops)
        if unknown and not self._choices.drop_other_stops:
            text = (
                f"{len(unknown)} stops of the table are not on the route in the feed, and their "
                f"riders are left out: {listed(unknown)}. If that is meant, add --drop-other-stops"
            )
            self._source.note(Doubt(text))
        choices = replace(self._choices, drop_other_stops=True)
        return (
            self._by_stops(choices)
            if self.table.stop_roles == ["stop"]
            else self._by_rides(choices)
        )

    def _by_direction(self, rows: dict[str, list[Row]]) -> Riders:
        names = list(rows)
        source, filters = self._source, self._choices.filters
        parts = {
            name: replace(self._choices, filters={**filters, "direction": name}) for name in names
        }
        readers = table_directions.ways_of(source.with_only(self.table), parts, self._readers)
        for name in (name for name in names if name not in readers):
            if self._is_a_part_of_a_day:  # whose rows may be those of all hours
                source.note(f"no trip goes in the direction {name!r}, so any riders are left out")
                continue
            count = sum(map(self.table.riders, rows[name]))
            text = f"left out {count:,.0f} riders of route {filters['route']}, direction {name!r}"
            source.note(Doubt(f"{text}: no trip goes that way in the window"))
        names = list(readers)
        for number, (name, reader) in enumerate(readers.items()):
            if same := [other for other in names[:number] if readers[other] is reader]:
                source.note(
                    Doubt(f"the direction {name!r} goes the way of {same[0]!r}, and is added to it")
                )
            yield from self._along(reader, parts[name])

    def _along(self, reader: WayReader, choices: Choices) -> Riders:
        source, note = self._source, self._source.note
        if not self._is_a_part_of_a_day:
            yield reader.way, reader.riders(reader.read(source, choices, note), note)
            return
        with suppress(NoRowsError):  # one direction may have none then
            yield reader.way, reader.riders_of_few(reader.read(source, choices, note), note)

    @property
    def _is_a_part_of_a_day(self) -> bool:
        return self._source.options.whole_day and self._source.options.window is None

    def _by_stops(self, choices: Choices) -> Riders:
        """Counts without a direction, where each way has stops of its own."""
        inner = [each.feed_ids[1:-1] or each.feed_ids for each in self._readers]
        if len(inner) > 1 and set(inner[0]) & set(inner[1]):
            raise FileError(
                "the two directions share stops, so the table needs a column that tells them "
                "apart; name it with --column direction=NAME"
            )
        every_stop = unknown_stops(self.table, self._records, ())
        for reader, stops in zip(self._readers, inner, strict=True):
            if unknown_stops(self.table, self._records, stops) != every_stop:
                yield from self._along(reader, choices)

    def _by_rides(self, choices: Choices) -> Riders:
        """Flows without a direction: each goes the way on which its ride is shortest. The stops are
        listed twice over for the reading, so that every pair has a ride there."""
        twice, note = (*self._stops, *self._stops), self._source.note
        problem = self._source.read(table_choices(choices, self._records, twice, self._trips), note)
        feed_ids = dict(zip((stop.id for stop in problem.corridor.stops), twice, strict=True))
        places: list[dict[str, list[int]]] = [{} for _ in self._readers]
        for reader, own in zip(self._readers, places, strict=True):
            for feed_id, place in reader.calls:
                own.setdefault(feed_id, []).append(place)
        totals, lost = [np.zeros((len(reader.way.ids),) * 2) for reader in self._readers], 0.0
        for flow in problem.demand.od_matrix.flows:
            rides = [
                (end - start, side, start, end)
                for side, own in enumerate(places)
                for start in own.get(feed_ids[flow.origin], ())
                for end in own.get(feed_ids[flow.destination], ())
                if start < end
            ]
            shortest = [ride for ride in rides if ride[0] == min(rides)[0]]
            for _, side, start, end in shortest:
                totals[side][start, end] += flow.passengers / len(shortest)
            if not rides:
                lost += flow.passengers
        if lost:
            note(Doubt(f"left out {lost:,.6g} riders whose two stops are in order on neither way"))
        return zip((reader.way for reader in self._readers), totals, strict=True)
