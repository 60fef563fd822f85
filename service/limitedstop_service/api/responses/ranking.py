"""Which attributes of a corridor go with a large gain, as in section 6 of the paper."""

import statistics
from collections.abc import Callable, Sequence
from typing import NamedTuple

from limitedstop.v1.planner_pb2 import DesignResponse, SolveResponse
from limitedstop.v1.result_pb2 import (
    LIMIT_INTERRUPTED,
    LIMIT_TIME,
    OBJECTIVE_WELFARE,
    FrequencyResult,
)

Measure = Callable[[SolveResponse], float]

NOTHING_FOUND = "nothing was found in time"

ATTRIBUTES: dict[str, Measure] = {
    "riders": lambda response: response.corridor.riders,
    "trips_per_hour": lambda r: r.corridor.trips * 60 / r.corridor.period_minutes,
    "stops": lambda response: response.corridor.stops,
    "mean_trip_stops": lambda response: response.corridor.mean_trip_stops,
    "demand_variability": lambda response: response.corridor.demand_variability,
}
BENEFITS: dict[str, Measure] = {
    "welfare_minutes": lambda response: response.plan.welfare_minutes,
    "share_of_travel_time": lambda response: response.plan.welfare.share_of_travel_time,
}
LABELS = {
    "riders": "Riders",
    "trips_per_hour": "Trips an hour",
    "stops": "Stops",
    "mean_trip_stops": "Mean ride (stops)",
    "demand_variability": "Demand variability",
}


class Entry(NamedTuple):
    """One corridor of a batch: its answer, or why it has none."""

    label: str
    response: SolveResponse | None = None
    error: str | None = None

    @property
    def planned(self) -> SolveResponse | None:
        return self.response if self.response and has_advice(self.response) else None


def is_by_welfare(response: SolveResponse) -> bool:
    """Answers of the first release name no objective."""
    return response.objective <= OBJECTIVE_WELFARE


def value(response: SolveResponse, of: FrequencyResult | None = None) -> float:
    """Of the plan or of one number of trips, under the response's objective."""
    if is_by_welfare(response):
        return (of or response.plan).welfare_minutes
    return (of or response).objective_minutes


def share_of_time(response: SolveResponse) -> float:
    total = response.plan.welfare.total_travel_minutes
    return value(response) / total if total > 1e-9 else 0.0


def found_nothing(response: SolveResponse | DesignResponse) -> bool:
    """The search ran out of time with today's service in hand, which says nothing of its merit."""
    if response.limit not in (LIMIT_TIME, LIMIT_INTERRUPTED):
        return False
    if isinstance(response, SolveResponse):
        return not response.plan.limited_trips
    # The limit may be that of a sweep or a simulation, after a search that was finished.
    return any(warning.code == "NOTHING_FOUND_IN_TIME" for warning in response.warnings)


def has_advice(response: SolveResponse) -> bool:
    return response.HasField("plan") and not found_nothing(response)


def correlations(entries: Sequence[Entry]) -> dict[str, dict[str, float | None]]:
    """Pearson's r by attribute and benefit; None with under three plans or nothing that varies."""
    planned = [entry.planned for entry in entries if entry.planned]

    def correlate(attribute: Measure, benefit: Measure) -> float | None:
        xs, ys = [attribute(r) for r in planned], [benefit(r) for r in planned]
        if len(planned) < 3 or len(set(xs)) == 1 or len(set(ys)) == 1:
            return None
        return statistics.correlation(xs, ys)

    benefits = BENEFITS | {"objective_minutes": value, "objective_share": share_of_time}
    return {
        name: {kind: correlate(attribute, benefit) for kind, benefit in benefits.items()}
        for name, attribute in ATTRIBUTES.items()
    }
