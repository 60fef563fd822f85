"""Which attributes of a corridor go with a large gain, as in section 6 of the paper."""

import statistics
from collections.abc import Callable, Sequence

from limitedstop.v1.planner_pb2 import SolveResponse

Measure = Callable[[SolveResponse], float]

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


def correlations(responses: Sequence[SolveResponse]) -> dict[str, dict[str, float | None]]:
    """Pearson's r by attribute and benefit; None with under three plans or nothing that varies."""
    planned = [response for response in responses if response.HasField("plan")]

    def correlate(attribute: Measure, benefit: Measure) -> float | None:
        xs, ys = [attribute(r) for r in planned], [benefit(r) for r in planned]
        if len(planned) < 3 or len(set(xs)) == 1 or len(set(ys)) == 1:
            return None
        return statistics.correlation(xs, ys)

    return {
        name: {kind: correlate(attribute, benefit) for kind, benefit in BENEFITS.items()}
        for name, attribute in ATTRIBUTES.items()
    }
