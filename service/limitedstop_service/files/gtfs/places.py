"""Where stops are."""

from contextlib import suppress

from limitedstop_service.files.gtfs.feed import Record
from limitedstop_service.model.geography import kilometres_apart


def position(stop: Record | None) -> tuple[float, float] | None:
    with suppress(KeyError, ValueError):
        latitude, longitude = (float((stop or {})[column]) for column in ("stop_lat", "stop_lon"))
        if abs(latitude) <= 90 and abs(longitude) <= 180:
            return latitude, longitude
    return None


def kilometres(one: Record | None, other: Record | None) -> float | None:
    """In a straight line; None unless both have a place."""
    start, end = position(one), position(other)
    if start is None or end is None:
        return None
    return kilometres_apart(start, end)
