"""A caller's own lines to the model."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from limitedstop.v1 import route_pb2
from limitedstop_service.api.requests.findings import Findings, quoted
from limitedstop_service.api.requests.limits import MAX_BUSES
from limitedstop_service.api.requests.rules import positions
from limitedstop_service.model.lines import RouteLine, RouteProblem


def read_lines(
    messages: Sequence[route_pb2.RouteLine],
    route: RouteProblem,
    field: str,
    most: int,
    found: Findings,
    with_buses: bool = True,
) -> list[RouteLine]:
    if not found.count(messages, field, 0, most):
        return []
    read = (
        _line(each, route, f"{field}[{n}]", found, with_buses) for n, each in enumerate(messages)
    )
    return [line for line in read if line is not None]


def warn_about_lines(route: RouteProblem, lines: Sequence[RouteLine], found: Findings) -> None:
    rules = route.rules
    for number, kind in enumerate(route.fleet):
        if (used := sum(line.buses for line in lines if line.bus_type == number)) > kind.buses:
            found.warn(
                "RULE_BROKEN",
                "lines",
                f"the lines take {used} buses of a type that has {kind.buses}",
            )
    if len(lines) > rules.max_lines:
        found.warn(
            "RULE_BROKEN",
            "lines",
            f"there are {len(lines)} lines, and max_lines is {rules.max_lines}",
        )
    if rules.all_stop_line and not any(line.is_all_stop for line in lines):
        found.warn("RULE_BROKEN", "lines", "no line serves every stop")
    warn_about_stops(route, lines, "lines", found)


def warn_about_stops(
    route: RouteProblem, lines: Sequence[RouteLine], field: str, found: Findings
) -> None:
    for number, line in enumerate(lines):
        if not route.allows(line):
            found.warn(
                "RULE_BROKEN", f"{field}[{number}]", f"line {number + 1} breaks a rule on stops"
            )


def _line(
    message: route_pb2.RouteLine, route: RouteProblem, path: str, found: Findings, with_buses: bool
) -> RouteLine | None:
    errors, served = found.error_count, []
    found.text(message.id, f"{path}.id")
    for name, problem in zip(("outbound_stops", "inbound_stops"), route.directions, strict=True):
        stops = {stop: place for place, stop in enumerate(problem.corridor.stop_ids)}
        calls = positions(getattr(message, name), stops, f"{path}.{name}", found)
        served.append(np.isin(np.arange(len(stops)), list(calls)))
    types = {"": 0 if len(route.fleet) == 1 else len(route.fleet) * (message.places > 0)}
    types |= {kind.id: number for number, kind in enumerate(route.fleet)}
    if with_buses:
        found.number(message.buses, f"{path}.buses", 1, MAX_BUSES)
        if message.bus_type not in types:
            found.error(
                "UNKNOWN_BUS_TYPE",
                f"{path}.bus_type",
                f"the fleet has no {quoted(message.bus_type)}",
            )
    if found.error_count > errors:
        return None
    ends = [
        tuple(np.flatnonzero(flags)[[0, -1]].tolist()) if flags.any() else None for flags in served
    ]
    for turns in combinations(range(len(route.turn_points)), 2):
        if any(ends) and all(
            own in (None, route.span(turns, side)) for side, own in enumerate(ends)
        ):
            kind = types.get(message.bus_type, 0)
            return RouteLine(turns, (served[0], served[1]), message.buses, kind, message.id)
    text = "must start and end at the same two turn points or terminals in both directions"
    found.error("CONTRADICTORY_LINE", path, text)
    return None
