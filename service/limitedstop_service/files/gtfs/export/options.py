"""What a planner decides about an export."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class ExportOptions:
    max_shift_minutes: float = math.inf
    min_layover_minutes: float = 5.0
    top_speed_kmh: float = 60.0
    label: str = "Limited"
    route_name: str | None = None  # of a route of the limited's own
    only_days: tuple[str, ...] = ()
    is_plain: bool = False  # trips only lose calls: nothing is moved, marked or tidied
