"""Where the stops of one list fall among those of another."""

from collections.abc import Mapping, Sequence

import numpy as np

from limitedstop_service.files.gtfs.feed import Record
from limitedstop_service.files.gtfs.places import position
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.geography import kilometres_between

_SAME_ID = 3.0  # the worth of a pair with one id, where the nearest other pair is worth 2


class Aligner:
    """Over all the stops of a feed."""

    def __init__(self, records: Mapping[str, Record]) -> None:
        self.records = records

    def kilometres(self, some: Sequence[str], others: Sequence[str]) -> Floats:
        """0 between the bays of one station, and NaN where a place is unknown."""
        places = ([position(self.records.get(stop)) for stop in own] for own in (some, others))
        distances = kilometres_between(next(places), next(places))
        stations = [
            [self.records.get(s, {}).get("parent_station") or s for s in own]
            for own in (some, others)
        ]
        distances[np.array(stations[0])[:, None] == np.array(stations[1])] = 0.0
        return distances

    def matches(
        self, own: Sequence[str], route: Sequence[str], within_km: float | Floats | None
    ) -> dict[int, int]:
        """For each of `own` that has one, its place in `route`: the most and the nearest pairs that
        keep both lists in order. Two stops are a pair if they have one id, or if they are at most
        `within_km` apart, which may be given for each stop of `route`."""
        worth = np.where(np.array(own)[:, None] == np.array(route), _SAME_ID, -np.inf)
        if within_km is not None:
            distances = self.kilometres(own, route)
            nearness = 2 - distances / np.maximum(within_km, 1e-9)
            worth = np.maximum(worth, np.where(distances <= within_km, nearness, -np.inf))
        return _best_pairs(worth)


def _best_pairs(worth: Floats) -> dict[int, int]:
    """A sequence alignment without gap costs (Needleman and Wunsch)."""
    best = np.zeros((worth.shape[0] + 1, worth.shape[1] + 1))
    for row, pairs in enumerate(worth):
        best[row + 1, 1:] = np.maximum.accumulate(np.maximum(best[row, 1:], best[row, :-1] + pairs))
    places, (row, column) = {}, worth.shape
    while row and column:
        if best[row, column] == best[row, column - 1]:
            column -= 1
        elif best[row, column] == best[row - 1, column]:
            row -= 1
        else:
            row, column = row - 1, column - 1
            places[row] = column
    return dict(sorted(places.items()))
