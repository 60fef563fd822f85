"""Distances between stops."""

import math
from collections.abc import Sequence

import numpy as np

from limitedstop_service.model.arrays import Floats

Place = tuple[float, float]  # latitude and longitude

_KM_A_DEGREE = 111.2
# Stops this near are taken for one place: across the street, or round the corner.
SAME_PLACE_KM = 0.4
WALKING_METERS_A_MINUTE = 75.0


def kilometres_apart(start: Place, end: Place) -> float:
    """In a straight line."""
    east = ((end[1] - start[1] + 180) % 360 - 180) * math.cos(math.radians(start[0]))
    return _KM_A_DEGREE * math.hypot(end[0] - start[0], east)


def kilometres_between(some: Sequence[Place | None], others: Sequence[Place | None]) -> Floats:
    """From each of some to each of the others; NaN where a place is unknown."""
    starts, ends = (
        np.array([place or (np.nan, np.nan) for place in places], np.float64).reshape(-1, 2)
        for places in (some, others)
    )
    north = ends[:, 0] - starts[:, :1]
    east = ((ends[:, 1] - starts[:, 1:] + 180) % 360 - 180) * np.cos(np.radians(starts[:, :1]))
    distances: Floats = _KM_A_DEGREE * np.hypot(north, east)
    return distances


def kilometres_east_and_north(centre: Place, places: Sequence[Place]) -> Floats:
    """A row for each place, on a flat map around the centre."""
    degrees = np.array(places, np.float64).reshape(-1, 2) - centre
    east = ((degrees[:, 1] + 180) % 360 - 180) * math.cos(math.radians(centre[0]))
    return _KM_A_DEGREE * np.column_stack([east, degrees[:, 0]])


def opposite_stops(outbound: Sequence[Place], inbound: Sequence[Place]) -> tuple[int, ...]:
    """For each outbound stop, the inbound one where each is the other's nearest; otherwise -1."""
    distances = kilometres_between(outbound, inbound)
    nearest, back = distances.argmin(axis=1).tolist(), distances.argmin(axis=0)
    return tuple(
        other if back[other] == stop and distances[stop, other] <= SAME_PLACE_KM else -1
        for stop, other in enumerate(nearest)
    )
