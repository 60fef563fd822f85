"""What a planner decides about an export."""

import math
from dataclasses import dataclass

TOP_SPEED_KMH = 60.0


@dataclass(frozen=True)
class ExportOptions:
    """The first three, and `is_plain`, are for a corridor's plan, which changes trips in place."""

    max_shift_minutes: float = math.inf
    min_layover_minutes: float = 5.0
    top_speed_kmh: float = TOP_SPEED_KMH
    label: str | None = None  # added to a limited's headsigns; else Limited, or its line's name
    route_name: str | None = None  # of a route of the limited's own
    only_days: tuple[str, ...] = ()
    is_plain: bool = False  # trips only lose calls: nothing is moved, marked or tidied
    is_forced: bool = False  # a plan that loses is exported all the same
