"""A planner's own plan to the model."""

import numpy as np

from limitedstop.v1 import plan_pb2
from limitedstop_service.api.requests.findings import Findings, quoted
from limitedstop_service.api.requests.rules import positions
from limitedstop_service.model.arrays import Flags
from limitedstop_service.model.problem import Problem


def read_plan(message: plan_pb2.Plan, problem: Problem, found: Findings) -> Flags:
    """The stops that a supplied plan serves. Each rule that it breaks becomes a warning."""
    corridor, rules, trips = problem.corridor, problem.rules, message.limited_trips
    stops = {stop: position for position, stop in enumerate(corridor.stop_ids)}
    found.number(trips, "plan.limited_trips", 0, corridor.trips - 1)
    served = positions(message.served_stops, stops, "plan.served_stops", found)
    skipped = positions(message.skipped_stops, stops, "plan.skipped_stops", found)
    everything = set(range(corridor.size))
    if not rules.allows_trips(corridor, trips):
        text = f"the rules on trips and headways do not allow {trips} limited-stop trips"
        found.warn("RULE_BROKEN", "plan.limited_trips", text)
    if trips == 0:
        return np.zeros(corridor.size, np.bool_)
    if served and skipped:
        for stop in sorted(everything - (served ^ skipped)):
            text = f"stop {quoted(corridor.stop_ids[stop])} must be in exactly one of the two lists"
            found.error("CONTRADICTORY_PLAN", "plan.skipped_stops", text)
    elif not message.served_stops:
        served = everything - skipped
    if len(served) < 2:
        found.error("OUT_OF_RANGE", "plan.served_stops", "a route needs at least 2 stops")
    for stop in sorted((rules.must_serve - served) | (rules.must_skip & served)):
        verb = "skipped" if stop in served else "served"
        text = f"the rules say that stop {quoted(corridor.stop_ids[stop])} must be {verb}"
        found.warn("RULE_BROKEN", "plan.served_stops", text)
    return np.isin(np.arange(corridor.size), list(served))
