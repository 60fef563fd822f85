"""What screening found for each route of a network, in its order and as a table."""

import hashlib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from limitedstop.v1.recommendation_pb2 import CHANGE_NONE, Change
from limitedstop.v1.verdict_pb2 import VERDICT_DEPENDS, VERDICT_GAINS, VERDICT_NO_GAIN, VerdictKind
from limitedstop_service.files.network.routes import NetworkRoute
from limitedstop_service.files.text import spreadsheet_csv

COLUMNS = (
    *("route", "verdict", "gain_minutes", "gain_percent", "gain_low_minutes", "gain_high_minutes"),
    *("name", "change", "advice", "riders", "trips", "buses_today", "buses_planned", "spare_buses"),
    *("bus_hours_today", "bus_hours_planned", "closed_stops", "shares_buses_with"),
    *("in_feed", "warnings", "reason", "page"),
)
_PLACES = {VERDICT_GAINS: 0, VERDICT_DEPENDS: 1, VERDICT_NO_GAIN: 2}


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """Of one route. Its gain is the recommended service's on today's, and so 0 if that is kept."""

    route: NetworkRoute
    verdict: "VerdictKind.ValueType | None" = None
    change: "Change.ValueType" = CHANGE_NONE
    advice: str = ""  # what to do, in a few words
    gain_minutes: float = 0.0
    gain_share: float = 0.0
    gain_range: tuple[float, float] = (0.0, 0.0)
    riders: float | None = None
    trips: int | None = None
    buses: tuple[int, int] | None = None  # today's and the plan's, as are the next
    bus_hours: tuple[float, float] | None = None
    spare_buses: int = 0
    closed_stops: int = 0
    shares_buses_with: tuple[str, ...] = ()
    has_a_fixed_line: bool = False  # which leaves the street, and so was not searched
    warnings: tuple[str, ...] = ()
    page: str | None = None  # its report, from the output folder
    reason: str | None = None  # why it has no verdict, or why its change is not in the feed
    has_failed: bool = False  # by no fault of the files, so that another run may do better
    is_in_feed: bool = False
    is_resumed: bool = False

    @property
    def is_a_change(self) -> bool:
        return self.change != CHANGE_NONE

    def as_row(self) -> dict[str, Any]:
        """With COLUMNS."""
        row: dict[str, Any] = dict.fromkeys(COLUMNS)
        row.update(
            route=self.route.label, name=self.route.title, reason=self.reason, page=self.page
        )
        row.update(riders=None if self.riders is None else round(self.riders, 1), trips=self.trips)
        if self.buses is not None and self.bus_hours is not None:
            row["buses_today"], row["buses_planned"] = self.buses
            row["bus_hours_today"], row["bus_hours_planned"] = (round(h, 1) for h in self.bus_hours)
        if self.verdict is not None:
            row.update(
                verdict=VerdictKind.Name(self.verdict),
                gain_minutes=round(self.gain_minutes, 1),
                gain_percent=round(100 * self.gain_share, 2),
                gain_low_minutes=round(self.gain_range[0], 1),
                gain_high_minutes=round(self.gain_range[1], 1),
                change=Change.Name(self.change),
                advice=self.advice,
                spare_buses=self.spare_buses,
                closed_stops=self.closed_stops,
                shares_buses_with=" and ".join(self.shares_buses_with),
                warnings=len(self.warnings),
                in_feed="yes" if self.is_in_feed else "no",
            )
        return row


def ranked(outcomes: Iterable[Outcome], *, by_share: bool) -> list[Outcome]:
    """By their verdicts, then the largest gain first, and then the most riders."""

    def place(each: Outcome) -> tuple[int, float, float, int, str]:
        gain, label = each.gain_share if by_share else each.gain_minutes, each.route.label
        group = len(_PLACES) if each.verdict is None else _PLACES[each.verdict]
        return group, -gain, -(each.riders or 0.0), len(label), label

    return sorted(outcomes, key=place)


def network_csv(outcomes: Sequence[Outcome]) -> str:
    return spreadsheet_csv([COLUMNS, *(list(each.as_row().values()) for each in outcomes)])


def folder_of(route: NetworkRoute) -> str:
    """From the output folder. A name that is not plain gets a digest, so that any two differ, on
    any file system."""
    name = route.label
    if (
        not all(
            re.fullmatch(r"[0-9][0-9A-Z]{0,19}|[A-Z]{1,2}[0-9]{0,9}", each)
            for each in route.names[:5]
        )
        or len(route.names) > 5
    ):
        digest = hashlib.sha256(repr(route.names).encode()).hexdigest()[:8]
        name = f"{re.sub(r'[^0-9A-Za-z+]+', '_', name)[:40]}-{digest}"
    return f"routes/{name}"
