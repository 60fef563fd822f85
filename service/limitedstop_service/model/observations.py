"""What was seen of today's service."""

from typing import NamedTuple


class ObservedHour(NamedTuple):
    """The trips of a line that start in one hour. A figure is None if the data cannot tell it."""

    hour: int | None
    trips: int
    run_minutes: float | None = None
    run_deviation_minutes: float | None = None
    halt_share: float | None = None
    headway_variation: float | None = None
    riders_per_trip: float | None = None


class ObservedLine(NamedTuple):
    """Its run times are from its second stop to its last but one."""

    route: str
    direction: str
    stops: tuple[str, ...]
    hours: tuple[ObservedHour, ...]


class LinkTimes(NamedTuple):
    """Mean driving times, by the hour in which a trip starts."""

    from_stop: str
    to_stop: str
    hours: list[int]  # empty where there is no time of day, and the next two have one entry
    driving_seconds: list[float]
    trips: list[int]
