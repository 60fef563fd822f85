"""A planner's rules to the model."""

from collections.abc import Iterable, Mapping

from limitedstop.v1 import problem_pb2
from limitedstop_service.api.requests.findings import Findings, given, quoted
from limitedstop_service.model.problem import Corridor, Rules


def read_rules(
    message: problem_pb2.Rules, corridor: Corridor, stops: Mapping[str, int], found: Findings
) -> Rules:
    field = "problem.rules"
    serve = positions(message.must_serve, stops, f"{field}.must_serve", found)
    skip = positions(message.must_skip, stops, f"{field}.must_skip", found)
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
    return Rules(
        frozenset(serve | ends),
        frozenset(skip),
        fewest,
        most,
        local,
        limited,
        message.even_headways,
    )


def positions(
    ids: Iterable[str], stops: Mapping[str, int], field: str, found: Findings
) -> set[int]:
    positions = (found.stop(stops, stop, f"{field}[{index}]") for index, stop in enumerate(ids))
    return {position for position in positions if position is not None}
