"""A planner's rules, and a planner's own plan, to the model."""

from collections.abc import Iterable, Mapping

import numpy as np

from limitedstop.v1 import plan_pb2, problem_pb2
from limitedstop_service.api.findings import Findings, given, quoted
from limitedstop_service.model.arrays import Flags
from limitedstop_service.model.problem import Corridor, Problem, Rules


def read_rules(
    message: problem_pb2.Rules, corridor: Corridor, stops: Mapping[str, int], found: Findings
) -> Rules:
    field = "problem.rules"
    serve = _positions(message.must_serve, stops, f"{field}.must_serve", found)
    skip = _positions(message.must_skip, stops, f"{field}.must_skip", found)
    ends = {0, corridor.size - 1} if message.end_to_end else set()
    for stop in sorted(skip & (serve | ends)):
        cause = "must_serve lists it" if stop in serve else "end_to_end is set"
        text = f"stop {quoted(corridor.stop_ids[stop])} must be skipped, but {cause}"
        found.error("CONTRADICTORY_RULES", f"{field}.must_skip", text)
    if corridor.size - len(skip) < 2:
        found.error("CONTRADICTORY_RULES", f"{field}.must_skip", "leaves fewer than 2 stops")

    fewest, most = message.min_limited_trips, given(message, "max_limited_trips", None)
    found.number(fewest, f"{field}.min_limited_trips", 0, corridor.trips - 1)
    if most is not None and most < max(fewest, 0):
        text = f"is {most}, but min_limited_trips is {fewest}"
        found.error("CONTRADICTORY_RULES", f"{field}.max_limited_trips", text)
    local, limited = (
        found.positive(getattr(message, name), f"{field}.{name}", 1e6)
        if given(message, name, None) is not None
        else None
        for name in ("max_local_headway_minutes", "max_limited_headway_minutes")
    )
    return Rules(frozenset(serve | ends), frozenset(skip), fewest, most, local, limited)


def read_plan(message: plan_pb2.Plan, problem: Problem, found: Findings) -> Flags:
    """The stops that a supplied plan serves. Each rule that it breaks becomes a warning."""
    corridor, rules, trips = problem.corridor, problem.rules, message.limited_trips
    stops = {stop: position for position, stop in enumerate(corridor.stop_ids)}
    found.number(trips, "plan.limited_trips", 0, corridor.trips - 1)
    served = _positions(message.served_stops, stops, "plan.served_stops", found)
    skipped = _positions(message.skipped_stops, stops, "plan.skipped_stops", found)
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


def _positions(
    ids: Iterable[str], stops: Mapping[str, int], field: str, found: Findings
) -> set[int]:
    positions = (found.stop(stops, stop, f"{field}[{index}]") for index, stop in enumerate(ids))
    return {position for position in positions if position is not None}
