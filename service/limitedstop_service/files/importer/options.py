"""What a planner says about an agency's files."""

import datetime
from dataclasses import dataclass, field
from pathlib import Path

from limitedstop_service.files.clock import Window
from limitedstop_service.files.gtfs.export.options import TOP_SPEED_KMH
from limitedstop_service.files.tables.choices import Choices


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """Each has the meaning of the command-line flag of its name."""

    table: Path  # the riders: CSV, a workbook or GTFS-ride
    feed: Path | None = None  # GTFS, as a zip or a folder; with it, the next three are required
    # Ids or short names. Several are lines of one route, or its two directions; the first one's
    # way is the street.
    routes: tuple[str, ...] = ()
    date: datetime.date | str | None = None  # the feed's service day, or a date of the table
    window: Window | None = None
    direction: str | None = None  # a direction_id of the feed, or a value of the table; else both
    period: str | None = None  # a named period of the table, such as PM
    # How to read the table: its columns, rows to keep, code page and so on. Its filters and its
    # window are set from the fields above.
    choices: Choices = field(default_factory=Choices)

    dwell_minutes: float | None = None  # what skipping any stop saves, if not the usual 0.5
    top_speed_kmh: float = TOP_SPEED_KMH  # limits that saving to what the feed's times leave

    # Read by `import_corridor` alone.
    pattern: int | None = None  # from 1, the commonest first; else the one that the riders fit
    whole_pattern: bool | None = None  # keep stops that only some of the trips serve
    run_minutes: float | None = None  # between any two stops, in place of the feed's times
    even_headways: bool | None = None  # else set where the feed publishes headways

    # Read by `import_route` alone.
    layover_share: float | None = None  # of a trip's time, if not the usual 0.1
    turn_at: tuple[str, ...] = ()  # further outbound stops at which a line can turn
    replace_branches: bool = False  # a design may replace lines that leave the street for a while
    # Also read the feed's shapes, for a map, and the other routes that call at each stop.
    with_surroundings: bool = False
    # Read all the day's trips and blocks, and the riders of each part of the day. A window is then
    # not required, and is the one part that is counted.
    whole_day: bool = False
    period_hours: tuple[tuple[str, Window], ...] = ()  # of the table's periods, by their names
    daily_counts: bool = False  # the table has the whole day's riders, and no times
