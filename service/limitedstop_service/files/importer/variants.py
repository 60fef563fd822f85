"""A feed's trips by their stop patterns, and which pattern is the street of each direction."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from limitedstop_service.files.clock import ANY_TIME, Window
from limitedstop_service.files.gtfs.route_trips import RouteTrips
from limitedstop_service.files.gtfs.routes import Selection
from limitedstop_service.files.gtfs.timetable import Departure, Pattern
from limitedstop_service.files.importer.alignment import Aligner
from limitedstop_service.model.geography import SAME_PLACE_KM

_AROUND_SECONDS = 2 * 3600  # of trips before and after the window
# Two stops of one route are taken for one only if they are this near: two bays, or a moved pole.
SAME_STOP_KM = 0.06
_FEWEST_TRIPS = 3  # of a line; fewer are single trips
# Over a day, a line has this share of its route's trips, and runs for a while without a pause.
_LINE_SHARE_OF_A_DAY, _SHORTEST_RUN_MINUTES, _LONGEST_GAP_MINUTES = 0.04, 60, 70
_LONGEST_PERIOD_MINUTES = 6 * 60  # a window that is longer is a day
# Of the trips at a street's busiest stop, the least that reach each of its ends. And of the trips
# of a route's commonest pattern, the least that make another one a main pattern.
_MAIN_SHARE = 0.25
# Passing stops is a short cut, and no limited-stop service, if it saves more than these.
_MOST_MINUTES_A_STOP, _MOST_DETOUR = 0.75, 1.5


@dataclass(eq=False)
class Variant:
    """The trips of one route that make the same calls."""

    route_id: str
    line: str  # what riders call the route
    stops: Pattern
    trips: dict[str, Departure] = field(default_factory=dict)  # in the window and around it
    in_window: list[Departure] = field(default_factory=list)
    is_regular: bool = False  # it runs through most of the window, as a line does

    @property
    def direction_id(self) -> str:
        return next(iter(self.in_window or self.trips.values())).trip.get("direction_id", "")

    def mean_minutes(self, start: int, end: int) -> float:
        """From leaving one call to reaching a later one."""
        trips = self.in_window or self.trips.values()
        return float(np.mean([trip.arrivals[end] - trip.departures[start] for trip in trips])) / 60


def variants_of(trips: RouteTrips, selection: Selection) -> list[Variant]:
    """Route by route, and those with the most trips in the window first."""
    window = selection.window
    around = Window(window.start - _AROUND_SECONDS, window.end + _AROUND_SECONDS)
    if selection.is_whole_day:
        around = ANY_TIME
    found: dict[str, dict[Pattern, Variant]] = defaultdict(dict)
    routes = trips.routes
    for trip_id, departure in trips.departures.items():
        if around.holds(departure.start):
            route_id = departure.trip["route_id"]
            line = (routes[route_id].get("route_short_name") or route_id)[:190]
            new = Variant(route_id=route_id, line=line, stops=departure.pattern)
            variant = found[route_id].setdefault(departure.pattern, new)
            variant.trips[trip_id] = departure
            if window.holds(departure.start):
                variant.in_window.append(departure)
    variants = []
    for route_id in routes:
        variants += sorted(found[route_id].values(), key=lambda each: -len(each.in_window))
    for variant in variants:
        count = len(variant.in_window)
        if count >= _FEWEST_TRIPS:
            span = variant.in_window[-1].start - variant.in_window[0].start
            variant.is_regular = span * count / (count - 1) >= (window.end - window.start) / 2
    if selection.is_whole_day and window.minutes > _LONGEST_PERIOD_MINUTES:
        counts = Counter(each.route_id for each in variants for _ in each.in_window)
        for variant in variants:
            fewest = max(_FEWEST_TRIPS, _LINE_SHARE_OF_A_DAY * counts[variant.route_id])
            variant.is_regular = len(variant.in_window) >= fewest and _runs_for_a_while(variant)
    return variants


def _runs_for_a_while(variant: Variant) -> bool:
    """A line of a whole day may run in one peak alone. Trips to and from a garage are scattered."""
    starts = np.array([departure.start for departure in variant.in_window]) / 60
    runs = np.split(starts, np.flatnonzero(np.diff(starts) > _LONGEST_GAP_MINUTES) + 1)
    return any(
        len(run) >= _FEWEST_TRIPS and run[-1] - run[0] >= _SHORTEST_RUN_MINUTES for run in runs
    )


class Streets:
    """The pattern of each direction that lines can be planned along: the one that carries the most
    calls of regular trips, but no rare detour or extension. The first route's comes first."""

    def __init__(self, variants: Sequence[Variant], aligner: Aligner) -> None:
        """The first of `variants` must have trips in the window."""
        self._aligner = aligner
        self._labels: dict[str, set[str]] = defaultdict(set)
        for variant in variants:
            self._labels[variant.route_id].add(variant.direction_id)
        for route_id, labels in self._labels.items():
            if len(labels) > 1 and self._runs_both_ways_under_one_label(route_id, variants):
                labels.clear()
        running = [variant for variant in variants if variant.in_window]
        first = self._street_among([v for v in running if v.route_id == running[0].route_id])
        against = [variant for variant in running if self._is_opposite(variant, first)]
        against = [v for v in against if v.route_id == against[0].route_id]
        self.by_direction = [first]
        if against:
            self.by_direction.append(self._street_among(against, back_from=first))
            second = self.by_direction[1]
            if first.direction_id != second.direction_id:
                is_swapped = first.direction_id == "1" or second.direction_id == "0"
            else:
                is_swapped = first.route_id == second.route_id and len(second.stops) > len(
                    first.stops
                )
            if is_swapped:
                self.by_direction.reverse()

    def direction_of(self, variant: Variant) -> int:
        """By its stops' ids, or else by its direction_id, or else by its stops' places."""

        def fit(street: Variant) -> tuple[int, bool, int]:
            same = len(self._aligner.matches(variant.stops, street.stops, None))
            near = len(self._aligner.matches(variant.stops, street.stops, SAME_PLACE_KM))
            is_labelled = self._has_labels(street) and variant.route_id == street.route_id
            return (
                same if same > 2 else 0,
                is_labelled and variant.direction_id == street.direction_id,
                near,
            )

        if variant in self.by_direction:
            return self.by_direction.index(variant)
        fits = [fit(street) for street in self.by_direction]
        return fits.index(max(fits))

    def is_opposite(self, variant: Variant) -> bool:
        """To the first direction."""
        return self._is_opposite(variant, self.by_direction[0])

    def is_short_cut(self, variant: Variant, street: Variant, places: dict[int, int]) -> bool:
        """It leaves out a loop or a detour of the street, by another road. A limited passes more
        stops, and saves no more than their dwell."""
        gaps = [(one, other) for one, other in pairwise(places) if places[other] > places[one] + 1]
        passed = sum(places[other] - places[one] - 1 for one, other in gaps)
        if not 0 < len(gaps) <= 2 or passed > len(street.stops) / 3:
            return False
        saved, along, straight = 0.0, 0.0, 0.0
        for one, other in gaps:
            way = street.stops[places[one] : places[other] + 1]
            saved += street.mean_minutes(places[one], places[other]) - variant.mean_minutes(
                one, other
            )
            distances = self._aligner.kilometres(way, way)
            along, straight = along + np.trace(distances, 1), straight + distances[0, -1]
        if np.isnan(along):
            return saved > _MOST_MINUTES_A_STOP * passed
        is_slow = saved > _MOST_MINUTES_A_STOP * passed and along > 1.1 * straight
        return bool(is_slow or along > _MOST_DETOUR * straight + SAME_STOP_KM)

    def _street_among(
        self, variants: Sequence[Variant], back_from: Variant | None = None
    ) -> Variant:
        """The way back starts and ends where the way out does, if any of them does."""
        most = max(len(variant.in_window) for variant in variants)
        lines = [v for v in variants if v.is_regular or 2 * len(v.in_window) > most]

        def is_rare_extension(street: Variant) -> bool:
            trips = np.zeros(len(street.stops))
            for variant in lines:
                places = self._aligner.matches(variant.stops, street.stops, SAME_STOP_KM)
                trips[list(places.values())] += len(variant.in_window)
            return bool(min(trips[0], trips[-1]) < _MAIN_SHARE * trips.max())

        def merit(street: Variant) -> tuple[int, bool, int, int]:
            calls = 0
            for variant in lines:
                places = self._aligner.matches(variant.stops, street.stops, SAME_STOP_KM)
                if len(places) == len(variant.stops) and not self.is_short_cut(
                    variant, street, places
                ):
                    calls += len(variant.stops) * len(variant.in_window)
            meeting = 0 if back_from is None else self._ends_that_meet(street, back_from)
            return meeting, not is_rare_extension(street), calls, len(street.stops)

        return max(lines, key=merit)

    def _ends_that_meet(self, one: Variant, other: Variant) -> int:
        ends = (one.stops[0], one.stops[-1]), (other.stops[-1], other.stops[0])
        return int((self._aligner.kilometres(*ends).diagonal() <= SAME_PLACE_KM).sum())

    def _runs_both_ways_under_one_label(self, route_id: str, variants: Sequence[Variant]) -> bool:
        patterns = [variant for variant in variants if variant.route_id == route_id]
        commonest = max(patterns, key=lambda variant: len(variant.trips))
        for variant in patterns:
            is_main = len(variant.trips) >= _MAIN_SHARE * len(commonest.trips)
            if is_main and variant.direction_id == commonest.direction_id:
                along, against = self._matches_both_ways(variant, commonest)
                if against > 2 * along and against > len(commonest.stops) / 2:
                    return True
        return False

    def _matches_both_ways(self, variant: Variant, street: Variant) -> tuple[int, int]:
        """Its stops that lie along the street in their order, and in the reverse order."""
        along = self._aligner.matches(variant.stops, street.stops, SAME_PLACE_KM)
        against = self._aligner.matches(variant.stops[::-1], street.stops, SAME_PLACE_KM)
        return len(along), len(against)

    def _has_labels(self, variant: Variant) -> bool:
        """Its route uses direction_id to tell two directions apart."""
        return len(self._labels[variant.route_id] - {""}) > 1

    def _is_opposite(self, variant: Variant, street: Variant) -> bool:
        if (
            variant.route_id == street.route_id
            and self._has_labels(street)
            and variant.direction_id
        ):
            return variant.direction_id != street.direction_id
        along, against = self._matches_both_ways(variant, street)
        if along != against:
            return against > along
        # Without places, a pattern is the street's return if it shares none of its inner stops.
        shares_stops = not set(variant.stops[1:-1]).isdisjoint(street.stops[1:-1])
        is_elsewhere = along > 0 and not self._ends_that_meet(variant, street)
        return variant is not street and not shares_stops and not is_elsewhere
