"""How riders tell a limited from a local: by its headsign, or by a route of its own."""

import re
from collections.abc import Sequence

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.export.ids import unused
from limitedstop_service.files.gtfs.feed import Feed, Record
from limitedstop_service.files.gtfs.writer import Edits

_HAIL_AND_RIDE = ("continuous_pickup", "continuous_drop_off")


class Marking:
    """Of one line. Without a `route_name`, it stays on `route` if the feed can show its label.
    With that of one of the `sisters`, the other routes that were read with it, it goes there."""

    def __init__(
        self,
        feed: Feed,
        route: Record,
        edits: Edits,
        *,
        label: str,
        route_name: str | None,
        sisters: Sequence[Record],
    ) -> None:
        self._label, self._route, self._edits = label, route, edits
        self.route_id = self.local_route_id = route["route_id"]
        if route_name is None and (lack := self._what_headsigns_lack(feed)):
            short = route.get("route_short_name", "")
            taken = {record.get("route_short_name", "") for record in self._routes(feed)}
            route_name = unused(f"{short[:9]}{label[:1].upper()}", taken) if short else ""
            feed.note(f"{lack}, so the limited gets a route of its own; --limited-route names it")
        if named := [s for s in sisters if route_name and s.get("route_short_name") == route_name]:
            self.route_id = named[0]["route_id"]
        elif route_name is not None:
            self._add_route(feed, route_name, edits)

    def trip(self, record: Record, last_stop: Record) -> Record:
        sign = self.sign(record.get("trip_headsign") or last_stop.get("stop_name", ""))
        return {**record, "route_id": self.route_id, "trip_headsign": sign}

    def call(self, record: Record) -> Record:
        """A limited that riders could hail anywhere would be a local."""
        changes = {c: "1" for c in _HAIL_AND_RIDE if _hails(record, c) or _hails(self._route, c)}
        if record.get("stop_headsign"):
            changes["stop_headsign"] = self.sign(record["stop_headsign"])
        return record | changes

    def sign(self, text: str) -> str:
        return f"{text} ({self._label})" if text else self._label

    def _routes(self, feed: Feed) -> list[Record]:
        """With those of other lines of this export."""
        added = self._edits["routes.txt"].added if "routes.txt" in self._edits else []
        return [*feed.records("routes.txt"), *added]

    def _what_headsigns_lack(self, feed: Feed) -> str | None:
        """A new column would change the text of every record in its file."""
        if "trip_headsign" not in feed.columns("trips.txt"):
            return "trips.txt has no column for headsigns"
        columns = feed.columns("stop_times.txt")
        if any(_hails(self._route, column) and column not in columns for column in _HAIL_AND_RIDE):
            return "the route is hail-and-ride, which stop_times.txt has no column to turn off"
        return None

    def _add_route(self, feed: Feed, name: str, edits: Edits) -> None:
        routes, old = self._routes(feed), self._route
        if name and any(route.get("route_short_name") == name for route in routes):
            raise FileError(f"--limited-route {name!r} is already the name of a route")
        self.route_id = unused(f"{old['route_id']}-limited", {each["route_id"] for each in routes})
        long_name = self.sign(old.get("route_long_name", ""))
        if "route_short_name" not in old and name:
            long_name = name
        new = {"route_id": self.route_id, "route_short_name": name, "route_long_name": long_name}
        off = {column: "1" for column in _HAIL_AND_RIDE if _hails(old, column)}
        colours = ("route_color", "route_text_color")
        faulty = {c: "" for c in colours if not re.fullmatch("[0-9A-Fa-f]{6}", old.get(c, ""))}
        edits["routes.txt"].added.append(old | new | off | faulty)
        # It has the local's fares, network and credits.
        for file in ("fare_rules.txt", "route_networks.txt", "attributions.txt"):
            edits[file].rewrites.append(self._with_copy)

    def _with_copy(self, record: Record) -> list[Record]:
        copy = {**record, "route_id": self.route_id, "attribution_id": ""}
        return [record, copy] if record.get("route_id") == self._route["route_id"] else [record]


def _hails(record: Record, column: str) -> bool:
    return record.get(column, "") not in ("", "1")
