"""The routes that a network's table and feed have in common, each with its excerpt of both."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from limitedstop_service.files.clock import ANY_TIME
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.feed import Feed, Progress, Record
from limitedstop_service.files.gtfs.places import position
from limitedstop_service.files.gtfs.routes import name_of
from limitedstop_service.files.importer.alignment import Aligner
from limitedstop_service.files.importer.options import ImportOptions
from limitedstop_service.files.importer.source import Excerpt, Source
from limitedstop_service.files.network.feed_index import FeedIndex
from limitedstop_service.files.network.pairing import limiteds_by_local
from limitedstop_service.files.stop_ids import clean_id, loose_id
from limitedstop_service.files.tables.sheets import Row
from limitedstop_service.files.tables.table import is_total, listed
from limitedstop_service.files.text import Note
from limitedstop_service.model.geography import Place

# Of GTFS and its extended types: bus, trolleybus, coach, and their kinds.
_BUS_TYPES = {"3", "11", "800", *map(str, (*range(200, 300), *range(700, 800)))}


class NetworkRoute(NamedTuple):
    """A route, with its limiteds if it has any."""

    names: tuple[str, ...]  # as the table has them
    title: str = ""  # the feed's
    feed_ids: tuple[str, ...] = ()
    selectors: tuple[str, ...] = ()  # by which --route picks each in both files
    way: tuple[Place, ...] = ()  # its commonest stops, for a map
    trips: int = 0
    fault: str | None = None  # why it cannot be read

    @property
    def label(self) -> str:
        """Without a comma, with which a spreadsheet would take 22,522 for a number."""
        return "+".join(self.names)


class Network:
    """Reads each file once. `options.routes` limits it to those; otherwise it has all. `table`
    is a source for these options, if the table has been read already."""

    def __init__(
        self, options: ImportOptions, note: Note, progress: Progress, table: Source | None = None
    ) -> None:
        self._source = source = table or Source(replace(options, routes=()), note, progress, None)
        roles = source.roles
        if not {"route", "trip"} & roles.keys():
            raise FileError(
                f"{options.table} has no column of routes; name it with --column route=NAME"
            )
        day = source.selection("", None).day
        with source.open_feed() as feed:
            self._index = FeedIndex(feed, day, options.window or ANY_TIME)
        self._rows = self._rows_by_route()
        if not self._rows:
            raise FileError(f"{options.table} has no rows with a route, or a trip of that day")
        self._names: dict[str, str] = {}  # what the table calls each route of the feed
        self._selectors: dict[str, str] = {}
        faults = list(self._matched(str(day)))
        running = {route: self._index.patterns[route] for route in self._names}
        groups = limiteds_by_local(running, Aligner(self._index.stops))
        routes = [self._route([local, *limiteds]) for local, limiteds in groups.items()]
        if not routes:
            theirs = [name_of(route) or key for key, route in self._index.routes.items()]
            raise FileError(
                f"no route of {options.table}, which has {listed(list(self._rows))}, is a bus "
                f"route that runs then in {options.feed}, which has {listed(theirs)}"
            )
        self.routes = _picked([*routes, *faults], options.routes)

    def excerpt(self, route: NetworkRoute) -> Excerpt:
        rows = (row for name in dict.fromkeys(route.names) for row in self._rows[name])
        sheet, feed = self._source.sheet_with(rows), self._index.excerpt(route.feed_ids)
        return Excerpt(sheet, feed, self._source.decimal)

    @property
    def stop_ids(self) -> Collection[str]:
        return self._index.stops.keys()

    def apart(self, route: NetworkRoute) -> list[NetworkRoute]:
        """Its local and its limiteds, each alone."""
        return [self._route([route_id]) for route_id in route.feed_ids]

    def _rows_by_route(self) -> dict[str, list[Row]]:
        """By the table's names, or else by the routes that the feed has for its trips."""
        roles, rows, names = self._source.roles, defaultdict(list), dict[str, str]()
        column = (roles.get("route") or roles["trip"])[0]
        labels = {
            key: route.get("route_short_name", "") for key, route in self._index.routes.items()
        }
        if len(set(map(loose_id, labels.values())) - {""}) < len(labels):
            labels = {key: key for key in labels}
        for row in self._source.data_rows:
            name = row.cells[column]
            if "route" not in roles:
                name = labels.get(self._index.trips.get(name, {}).get("route_id", ""), "")
            if name and not is_total(name) and sum(map(bool, row.cells)) > 1:
                rows[names.setdefault(loose_id(name), name)].append(row)
        return rows

    def _matched(self, day: str) -> Iterator[NetworkRoute]:
        """Notes the routes that both files have, and yields the others with their faults."""
        index = self._index
        columns = {"name": "route_short_name", "id": "route_id"}
        known = {kind: _by(index.routes, column) for kind, column in columns.items()}
        # An id can be another route's name, so the kind that the table has more of comes first.
        kinds = sorted(known, key=lambda kind: -sum(loose_id(n) in known[kind] for n in self._rows))
        seen: set[str] = set()
        for name in self._rows:
            kind = next((kind for kind in kinds if loose_id(name) in known[kind]), None)
            ids = [each for each in known[kind][loose_id(name)] if each not in seen] if kind else []
            running = [each for each in ids if index.patterns[each]]
            seen.update(ids)
            if not ids:
                yield NetworkRoute((name,), fault="it is in the table, but not in the feed")
            elif not running:
                yield self._faulty(name, ids[0], f"no trip of it runs then on {day}")
            elif len(running) > 1:
                fault = f"the feed has {len(running)} routes of this name: {listed(running)}"
                yield self._faulty(name, ids[0], fault)
            elif not _is_bus(index.routes[running[0]]):
                yield self._faulty(name, running[0], "it is no bus route")
            else:
                assert kind is not None
                self._names[running[0]] = name
                self._selectors[running[0]] = f"{kind}:{index.routes[running[0]][columns[kind]]}"
        for route_id, route in index.routes.items():
            if route_id not in seen and index.patterns[route_id] and _is_bus(route):
                name = route.get("route_short_name") or route_id
                yield self._faulty(name, route_id, "it is in the feed, but not in the table")

    def _faulty(self, name: str, route_id: str, fault: str) -> NetworkRoute:
        title = self._index.routes[route_id].get("route_long_name", "")
        return NetworkRoute((name,), title, way=self._way(route_id), fault=fault)

    def _route(self, route_ids: Sequence[str]) -> NetworkRoute:
        return NetworkRoute(
            names=tuple(self._names[each] for each in route_ids),
            title=self._index.routes[route_ids[0]].get("route_long_name", ""),
            feed_ids=tuple(route_ids),
            selectors=tuple(self._selectors[each] for each in route_ids),
            way=self._way(route_ids[0]),
            trips=sum(self._index.trip_counts[each] for each in route_ids),
        )

    def _way(self, route_id: str) -> tuple[Place, ...]:
        patterns = self._index.patterns[route_id]
        stops = max(patterns, key=lambda pattern: len(pattern) * len(patterns[pattern]), default=())
        return tuple(filter(None, (position(self._index.stops.get(stop)) for stop in stops)))


def routes_of_a_feed(feed: Feed, day: date | None) -> list[NetworkRoute]:
    """The bus routes that run that day, for a table that does not name its route."""
    index = FeedIndex(feed, day, ANY_TIME)
    return [
        NetworkRoute(
            names=(route.get("route_short_name") or route_id,),
            title=route.get("route_long_name", ""),
            feed_ids=(route_id,),
            selectors=(f"id:{route_id}",),
            trips=index.trip_counts[route_id],
        )
        for route_id, route in index.routes.items()
        if index.patterns[route_id] and _is_bus(route)
    ]


def picker(
    wanted: Sequence[str], routes: Sequence[NetworkRoute], flag: str
) -> Callable[[NetworkRoute], bool]:
    """Whether a route, or one of its limiteds, is named. Raises FileError for an unknown name."""
    known = {loose_id(name): name for route in routes for name in (*route.names, route.label)}
    if loose_id(",".join(wanted)) in known:  # a name with a comma, at which the flag was split
        wanted = [",".join(wanted)]
    if unknown := [name for name in wanted if loose_id(name) not in known]:
        others = listed(list(known.values()))
        raise FileError(f"{flag}: there is no route {unknown[0]!r}, but {others}")
    keys = set(map(loose_id, wanted))
    return lambda route: not keys.isdisjoint(map(loose_id, (*route.names, route.label)))


def _picked(routes: list[NetworkRoute], wanted: Sequence[str]) -> list[NetworkRoute]:
    return list(filter(picker(wanted, routes, "--route"), routes)) if wanted else routes


def _by(routes: dict[str, Record], column: str) -> dict[str, list[str]]:
    ids = defaultdict(list)
    for route_id, route in routes.items():
        if route.get(column):
            ids[loose_id(route[column])].append(route_id)
    return ids


def _is_bus(route: Record) -> bool:
    """Unless it plainly is something else."""
    kind = clean_id(route.get("route_type", ""))
    return kind in _BUS_TYPES or not kind.isdecimal()
