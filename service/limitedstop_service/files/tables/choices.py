"""What the user has said about a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from limitedstop_service.files.clock import Window

EVERY_VALUE = "*"  # after --where COLUMN=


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
    transpose: bool | None = None
    separator: str | None = None
    time_unit: str | None = None
    drop_other_stops: bool = False
    trust_counts: bool = False
    weekday_mean: bool = False
    scale: float | None = None  # which the caller applies
    period_minutes: float | None = None
    trips: int | None = None
    # With a GTFS feed: what else the `stops` are called, by the name of that column.
    aliases: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # By loose stop id: the seconds by which a row's time is later than its trip's start.
    lags: Mapping[str, float] = field(default_factory=dict)
    feed_trips: frozenset[str] | None = None  # with a GTFS feed: the trips that were selected

    @property
    def is_scaled(self) -> bool:
        """By the user, who has then seen to it that the riders are those of one period."""
        return self.scale is not None

    @property
    def has_feed(self) -> bool:
        """Whether the route, date and window also pick the trips of a GTFS feed."""
        return self.feed_trips is not None
