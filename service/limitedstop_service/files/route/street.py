"""The two directions of a route in a feed, and where other lists of stops fall along them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.feed import Record
from limitedstop_service.files.gtfs.places import kilometres
from limitedstop_service.files.gtfs.routes import Selection
from limitedstop_service.files.gtfs.timetable import Departure, Pattern, Timetable
from limitedstop_service.model.geography import SAME_PLACE_KM


@dataclass(frozen=True)
class Street:
    trips: tuple[list[Departure], list[Departure]]  # of each direction's longest pattern
    stops: Mapping[str, Record]  # the whole feed's

    @staticmethod
    def of(timetable: Timetable, selection: Selection, stops: Mapping[str, Record]) -> "Street":
        patterns = timetable.patterns(selection.window)
        ranked = sorted(patterns, key=len, reverse=True)
        for other in ranked[1:]:
            one, back = patterns[ranked[0]], patterns[other]
            ids = [trips[0].trip.get("direction_id", "") for trips in (one, back)]
            along, against = (_matched(each, ranked[0], stops) for each in (other, other[::-1]))
            if ids[0] != ids[1] if all(ids) else len(against) > len(along):
                return Street((back, one) if ids[0] == "1" else (one, back), stops)
        raise FileError(
            f"route {selection.route} has no trips in both directions from {selection.window}; "
            "limitedstop schedule plans one direction"
        )

    def pattern(self, direction: int) -> Pattern:
        return self.trips[direction][0].pattern

    def along(self, stops: Sequence[str]) -> tuple[int, dict[int, int]]:
        """The direction that these stops follow, and the place on it of each that has one."""
        found = [_matched(stops, self.pattern(side), self.stops) for side in (0, 1)]
        direction = int(len(found[1]) > len(found[0]))
        return direction, found[direction]

    def opposite(self, direction: int, place: int) -> int:
        """The nearest stop of the other direction; without coordinates, the one as far along."""
        own, other = self.pattern(direction), self.pattern(1 - direction)
        mirrored = round((1 - place / (len(own) - 1)) * (len(other) - 1))
        if place in (0, len(own) - 1):
            return mirrored
        distances = [_apart(own[place], stop, self.stops) for stop in other]
        return int(np.argmin(distances)) if min(distances) < np.inf else mirrored


def _apart(one: str, other: str, stops: Mapping[str, Record]) -> float:
    distance = 0.0 if one == other else kilometres(stops.get(one), stops.get(other))
    return np.inf if distance is None else distance


def _matched(own: Sequence[str], route: Pattern, stops: Mapping[str, Record]) -> dict[int, int]:
    """The most and the nearest pairs of stops that keep both lists in order."""
    worth = np.zeros((len(own) + 1, len(route) + 1))
    for row, stop in enumerate(own):
        apart = np.array([_apart(stop, other, stops) for other in route])
        pair = np.where(apart <= SAME_PLACE_KM, 2 - apart / SAME_PLACE_KM, -np.inf)
        worth[row + 1, 1:] = np.maximum.accumulate(
            np.maximum(worth[row, 1:], worth[row, :-1] + pair)
        )
    places, row, column = {}, len(own), len(route)
    while row and column:
        if worth[row, column] == worth[row, column - 1]:
            column -= 1
        elif worth[row, column] == worth[row - 1, column]:
            row -= 1
        else:
            row, column = row - 1, column - 1
            places[row] = column
    return dict(sorted(places.items()))
