"""A feed's stop patterns as today's lines, with their turn points and their buses."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from limitedstop.v1 import route_pb2
from limitedstop_service.api.requests.limits import MAX_GIVEN_LINES
from limitedstop_service.api.requests.problem import dwell_of
from limitedstop_service.api.requests.route import layover_of
from limitedstop_service.files.clock import Window
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.timetable import Departure, Timetable
from limitedstop_service.files.route.street import Street
from limitedstop_service.files.text import Note

Turn = tuple[int, int]  # an outbound and an inbound place


@dataclass(frozen=True)
class Variant:
    """The trips of one pattern, as they fall on the street."""

    name: str
    direction: int
    places: list[int]
    trips: list[Departure]

    @property
    def minutes(self) -> float:
        return float(np.mean([trip.arrivals[-1] - trip.start for trip in self.trips])) / 60


def variants_of(
    timetables: Sequence[Timetable], street: Street, window: Window, note: Note
) -> list[Variant]:
    found = []
    for timetable in timetables:
        name = timetable.route.get("route_short_name") or timetable.route["route_id"]
        for pattern, trips in timetable.patterns(window).items():
            direction, places = street.along(pattern)
            if len(places) < max(2, len(pattern) / 2):
                raise FileError(
                    f"{len(trips)} trips of route {name} from stop {pattern[0]!r} have only "
                    f"{len(places)} of their {len(pattern)} stops along the longest pattern of "
                    "the first route, so they are no line of it"
                )
            if len(places) < len(pattern):
                note(
                    f"{len(pattern) - len(places)} stops of {len(trips)} trips of route {name} are "
                    "off the first route's street; those trips are taken to keep to it"
                )
            found.append(Variant(name[:190], direction, list(places.values()), trips))
    return found


def dwell_scale(route: route_pb2.Route, street: Street, variants: Sequence[Variant]) -> float:
    """By how much the stops' savings must shrink, so that no more is credited than today's
    limiteds save in the feed."""
    credited = saved = 0.0
    for variant in variants:
        stops = route.directions[variant.direction].corridor.stops
        first, last = variant.places[0], variant.places[-1]
        skipped = set(range(first, last)) - set(variant.places)
        if len(skipped) > (last - first) / 4:
            local = [
                t.arrivals[last] - t.departures[first] for t in street.trips[variant.direction]
            ]
            dwell = sum(dwell_of(stops[stop]) for stop in skipped)
            credited += len(variant.trips) * dwell
            saved += len(variant.trips) * (float(np.mean(local)) / 60 - variant.minutes)
    return saved / credited if 0 < saved < credited else 1.0


def add_today(
    route: route_pb2.Route,
    street: Street,
    variants: Sequence[Variant],
    turn_at: Sequence[int],
    note: Note,
) -> None:
    """Patterns of one route between the same two turn points are paired by their trips. One that
    has no partner runs back empty."""
    turns = [(place, street.opposite(0, place)) for place in (0, len(street.pattern(0)) - 1)]
    groups: dict[tuple[str, Turn, Turn], tuple[list[Variant], ...]] = defaultdict(lambda: ([], []))
    for variant in variants:
        side = variant.direction
        near, far = sorted(_turn(turns, street, side, variant.places[end]) for end in (0, -1))
        if near != far:
            groups[variant.name, near, far][side].append(variant)
    for place in turn_at:
        _turn(turns, street, 0, place)
    out, back = ([stop.id for stop in side.corridor.stops] for side in route.directions)
    for outbound, inbound in sorted(turns[2:]):
        route.turn_points.add(outbound_stop=out[outbound], inbound_stop=back[inbound])
    lines = [
        _line(route, name, (near, far), pair)
        for (name, near, far), sides in groups.items()
        for pair in zip_longest(*sides)
    ]
    lines.sort(key=lambda line: -line.buses)
    if len(lines) > MAX_GIVEN_LINES:
        note(f"only the {MAX_GIVEN_LINES} largest of today's {len(lines)} lines are counted")
    route.today_lines.extend(lines[:MAX_GIVEN_LINES])


def _turn(turns: list[Turn], street: Street, direction: int, place: int) -> Turn:
    """A new turn point, unless it is beside a known one or out of order with it."""
    other = street.opposite(direction, place)
    new = (other, place) if direction else (place, other)
    nearest = min(turns, key=lambda turn: abs(turn[direction] - place))
    is_in_order = all((new[0] - out) * (new[1] - back) < 0 for out, back in turns)
    if abs(nearest[direction] - place) <= 1 or not is_in_order:
        return nearest
    turns.append(new)
    return new


def _line(
    route: route_pb2.Route, name: str, turns: tuple[Turn, Turn], pair: Sequence[Variant | None]
) -> route_pb2.RouteLine:
    line, minutes = route_pb2.RouteLine(id=name), 0.0
    sides = zip(pair, route.directions, (line.outbound_stops, line.inbound_stops), strict=True)
    for direction, (variant, side, served) in enumerate(sides):
        stops, (first, last) = side.corridor.stops, sorted(turn[direction] for turn in turns)
        if variant is None:
            minutes += sum(stop.run_minutes for stop in stops[first:last])
        else:
            inner = (place for place in variant.places if first < place < last)
            served.extend(stops[place].id for place in (first, *inner, last))
            minutes += variant.minutes
    trips = np.mean([len(variant.trips) for variant in pair if variant])
    cycle = minutes * (1 + layover_of(route))
    line.buses = max(round(trips * cycle / route.directions[0].corridor.period_minutes), 1)
    return line
