"""A design and its effects as messages, with their warnings."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import compress, islice

import numpy as np

from limitedstop.v1 import result_pb2, route_pb2
from limitedstop_service.api.requests.findings import Findings, quoted
from limitedstop_service.api.requests.limits import MAX_LISTED_TRIPS
from limitedstop_service.api.responses.plan import add_changes
from limitedstop_service.design.naming import line_names
from limitedstop_service.design.trips import LineTrip
from limitedstop_service.model.lines import Design, LineService, RouteProblem
from limitedstop_service.model.route import LONG_HEADWAY_MINUTES, Route
from limitedstop_service.model.simulation import ServiceOutcome

NOTHING_FOUND_IN_TIME = result_pb2.Notice(
    code="NOTHING_FOUND_IN_TIME",
    field="options.time_limit",
    message="the search ended before it found better lines; search again with more time",
)
_ROUNDING = 1 + 1e-8
# By how much a line's simulated layover may be under the rule, as a share of its trips' time.
_LAYOVER_SLACK = 0.02


def design_message(
    problem: RouteProblem, design: Design, trips: Iterable[LineTrip] = ()
) -> route_pb2.RouteDesign:
    names = line_names(problem, design)
    message = route_pb2.RouteDesign(
        rider_minutes=design.rider_minutes,
        lines=[_line(problem, *each) for each in zip(design.services, names, strict=True)],
        buses=sum(service.line.buses for service in design.services),
        operator_cost=design.operator_cost,
        objective_minutes=design.objective,
        feasible=design.is_feasible,
        unserved_riders=design.unserved_riders,
        other_route_boardings=design.other_boardings[: len(problem.other_routes)],
    )
    for trip in sorted(islice(trips, MAX_LISTED_TRIPS)):
        message.trips.add(
            line=names[trip.line],
            inbound=bool(trip.direction),
            departure_minutes=trip.departure,
            block=trip.bus + 1,
            id=trip.id,
        )
    return message


def effects_message(
    route: Route, design: Design, all_stop: Design, today: Design | None
) -> route_pb2.DesignEffects:
    """The designs' costs are all by the street's stops, or all by every stop."""
    before = today or all_stop
    matrices = [
        (side.street if costs.shape == side.street.riders.shape else side.problem).riders
        for side, costs in zip(route.directions, design.costs, strict=True)
    ]
    riders, old, new = (
        np.concatenate([each.ravel() for each in pair])
        for pair in (matrices, before.costs, design.costs)
    )
    known = (riders > 0) & np.isfinite(old) & np.isfinite(new) & (old > 0)
    riders, old, new = riders[known], old[known], new[known]
    growth = riders * (np.maximum(new / old, 0.01) ** route.riders.elasticity - 1)
    message = route_pb2.DesignEffects(
        gain_minutes=all_stop.rider_minutes - design.rider_minutes,
        gain_on_today_minutes=None if today is None else today.rider_minutes - design.rider_minutes,
        ridership_growth=growth.sum(),
        other_route_shifts=np.subtract(design.other_boardings, before.other_boardings).tolist(),
    )
    add_changes(message.travel_time_changes, riders, new - old)
    return message


def sweep_message(
    route: RouteProblem, sizes: Sequence[tuple[int, Design]], level: float
) -> route_pb2.FleetSweep:
    own, others = route.fleet[0].buses, sum(kind.buses for kind in route.fleet[1:])
    minutes = {buses: design.rider_minutes for buses, design in sizes}
    message = route_pb2.FleetSweep(
        next_bus_minutes=minutes[own] - minutes[own + 1] if own + 1 in minutes else None,
        fewest_buses=min(
            (n + others for n, m in minutes.items() if m <= level * _ROUNDING), default=None
        ),
    )
    for buses, design in sizes:
        message.sizes.add(buses=buses + others, design=design_message(route, design))
    return message


def warn_about_unserved(designs: Mapping[str, Design], found: Findings) -> None:
    """Of these services, by their names. Riders whom none of them serves are named once."""
    riders = {whose: round(design.unserved_riders, 6) for whose, design in designs.items()}
    if len(riders) > 1 and len(set(riders.values())) == 1:
        riders = {"any of the services": max(riders.values())}
    for whose, count in riders.items():
        if count:
            text = (
                f"in {whose}, {count:,.1f} riders have no way by the model, which leaves them out"
            )
            found.warn("RIDERS_UNSERVED", "", text)


def warn_about_design(route: RouteProblem, design: Design, whose: str, found: Findings) -> None:
    names = [*line_names(route, design), *(other.id for other in route.other_routes)]
    peaks = [*(max(each.max() for each in s.loads) for s in design.services), *design.other_peaks]
    places = [s.places for s in design.services] + [other.places for other in route.other_routes]
    full = [
        each for each in zip(names, peaks, places, strict=True) if each[1] > each[2] * _ROUNDING
    ]
    for name, peak, room in full:
        text = f"in {whose}, a bus of {quoted(name)} has {peak:,.0f} riders for {room:g} places"
        found.warn("BUS_OVERLOADED", "", text)
    if not (design.is_feasible or design.unserved_riders or full):
        found.warn("GAP_TOO_LONG", "rules", f"in {whose}, a line breaks a headway rule")


def warn_about_headways(route: RouteProblem, design: Design, found: Findings) -> None:
    for name, service in zip(line_names(route, design), design.services, strict=True):
        if service.headway > LONG_HEADWAY_MINUTES:
            text = (
                f"line {quoted(name)} comes only every {service.headway:.0f} minutes; its riders "
                "would time their arrival, which the model leaves out. A headway rule can "
                "prevent it"
            )
            found.warn("LONG_HEADWAY", "rules.max_headway_minutes", text)


def warn_about_idle_buses(route: RouteProblem, today: Design, found: Findings) -> None:
    for name, service in zip(line_names(route, today), today.services, strict=True):
        if service.headway > 1.05 * (possible := service.round_trip / service.line.buses):
            text = (
                f"to share a cycle, today's line {quoted(name)} runs every {service.headway:.1f} "
                f"minutes, where its buses allow {possible:.1f}; the gain on today may be too high"
            )
            found.warn("TODAY_SLOWED", "route.today_lines", text)


def warn_about_layover(
    problem: RouteProblem, design: Design, simulated: ServiceOutcome, found: Findings
) -> None:
    """A design's departures follow from the formula's times. Simulated buses can be slower."""
    for name, service in zip(line_names(problem, design), design.services, strict=True):
        own = [x for x in simulated.lines if x.pattern.line == name and not x.is_other_route]
        own = [line for line in own if line.trips]
        if len(own) < sum(served.any() for served in service.line.served):
            continue
        empty = [
            m for m, s in zip(service.run_minutes, service.line.served, strict=True) if not s.any()
        ]
        running = sum(line.run_minutes for line in own) + sum(empty)
        share = service.headway * service.line.buses / max(running, 1e-9) - 1
        if share < problem.layover_share - _LAYOVER_SLACK:
            text = (
                f"in simulation a round trip of {quoted(name)} takes {running:.1f} minutes, which "
                f"leaves {max(share, 0):.1%} of layover against the rule of "
                f"{problem.layover_share:.0%}, so its buses start late"
            )
            found.warn("LAYOVER_NOT_KEPT", "route.layover_share", text)


def _line(route: RouteProblem, service: LineService, name: str) -> route_pb2.RouteLine:
    line = service.line
    out, back = (
        list(compress(p.corridor.stop_ids, f.tolist()))
        for p, f in zip(route.directions, line.served, strict=True)
    )
    message = route_pb2.RouteLine(
        id=name,
        buses=line.buses,
        outbound_stops=out,
        inbound_stops=back,
        bus_type="".join(kind.id for kind in route.fleet[line.bus_type :][:1]),
        headway_minutes=service.headway,
        cycle_minutes=service.round_trip,
        places=service.places,
    )
    for side, served in enumerate(line.served):
        direction = message.directions.add(
            run_minutes=service.run_minutes[side],
            boardings=service.boardings[side],
            loads=service.loads[side].tolist(),
        )
        if served.any():
            direction.headway_minutes = service.headways[side]
            direction.stop_minutes.extend(service.leaving[side][served][:-1].tolist())
            direction.stop_minutes.append(service.run_minutes[side])
    return message
