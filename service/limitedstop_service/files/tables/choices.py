"""What the user has said about a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from limitedstop_service.files.clock import Window


@dataclass(frozen=True)
class Choices:
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None  # "point" or "comma"
    columns: Mapping[str, str] = field(default_factory=dict)  # role -> header
    where: Sequence[tuple[str, str]] = ()  # header, value
    filters: Mapping[str, str] = field(default_factory=dict)  # role -> value
    window: Window | None = None
    stops: Sequence[str] | None = None  # the order of travel
    drop_stops: Sequence[str] = ()
    matrix_side: str | None = None  # "upper" or "lower"
    trips: int | None = None
    feed_trips: frozenset[str] | None = None  # with a GTFS feed: the trips that were selected
