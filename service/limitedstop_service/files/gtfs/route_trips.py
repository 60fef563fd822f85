"""The trips of some routes of a feed on one day, by the ids that a schedule gives them."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from limitedstop_service.api.requests.limits import MAX_TEXT
from limitedstop_service.files.clock import format_time
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.blocks import Blocks, WorkElsewhere
from limitedstop_service.files.gtfs.feed import Feed, Record
from limitedstop_service.files.gtfs.routes import Selection
from limitedstop_service.files.gtfs.timetable import Departure, Timetable, read_timetable


@dataclass(frozen=True)
class RouteTrips:
    timetables: list[Timetable]  # one for each route
    departures: dict[str, Departure]  # by time
    # For each trip that is in a block: the stretch of that block between two duties elsewhere. Of
    # a whole day, it is the whole block.
    blocks: dict[str, str]
    interlined: set[str]  # the trips whose blocks also work other routes
    elsewhere: dict[str, WorkElsewhere]  # of a whole day, by the id of its duty

    @staticmethod
    def read(feed: Feed, selections: Sequence[Selection]) -> "RouteTrips":
        """Raises FileError if two selections mean one route."""
        blocks = Blocks(feed)
        timetables = [read_timetable(feed, each, blocks.mates) for each in selections]
        route_ids = Counter(timetable.route["route_id"] for timetable in timetables)
        if repeated := [route_id for route_id, count in route_ids.items() if count > 1]:
            raise FileError(f"--route names the route {repeated[0]!r} twice")
        every = [each for timetable in timetables for each in timetable.departures]
        departures = {_id_of(each): each for each in sorted(every, key=lambda each: each.start)}
        assert selections[0].day is not None
        day, interlined, work = selections[0].day, set[str](), list[WorkElsewhere]()
        if selections[0].is_whole_day:
            names, work = blocks.of_the_day(timetables, departures, day)
        else:
            names, interlined = blocks.stretches(timetables, departures, day)
        return RouteTrips(
            timetables=timetables,
            departures=departures,
            blocks={trip_id: _short(name) for trip_id, name in names.items()},
            interlined=interlined,
            elsewhere={
                _short(each.first.trip): each._replace(block=_short(each.block)) for each in work
            },
        )

    @property
    def stops(self) -> dict[str, Record]:
        return {stop: record for each in self.timetables for stop, record in each.stops.items()}

    @property
    def routes(self) -> dict[str, Record]:
        return {timetable.route["route_id"]: timetable.route for timetable in self.timetables}


def _id_of(departure: Departure) -> str:
    """Its trip_id, and its time if that trip can run more than once on the day's clock."""
    if departure.frequency is None and not departure.offset:
        return _short(departure.trip_id)
    time = format_time(departure.departures[0] - departure.offset)
    return _short(f"{departure.trip_id}@{time}{' of the day before' if departure.offset else ''}")


def _short(text: str) -> str:
    if len(text) <= MAX_TEXT:
        return text
    digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]
    return text[: MAX_TEXT - len(digest)] + digest
