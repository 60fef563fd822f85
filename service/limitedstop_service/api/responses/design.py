"""A design and its effects as messages, with their warnings."""

from collections.abc import Sequence
from itertools import accumulate, compress, count, islice

import numpy as np

from limitedstop.v1 import route_pb2
from limitedstop_service.api.requests.findings import Findings, quoted
from limitedstop_service.api.requests.limits import MAX_LISTED_TRIPS
from limitedstop_service.api.responses.plan import add_changes
from limitedstop_service.api.responses.warnings import LONG_HEADWAY_MINUTES
from limitedstop_service.design.blocks import trips_between
from limitedstop_service.model.route import Design, LineService, Route, RouteLine

_ROUNDING = 1 + 1e-8


def design_message(route: Route, design: Design, with_trips: bool = True) -> route_pb2.RouteDesign:
    names = line_names(route, design)
    message = route_pb2.RouteDesign(
        rider_minutes=design.rider_minutes,
        lines=[_line(route, *each) for each in zip(design.services, names, strict=True)],
        buses=sum(service.line.buses for service in design.services),
        operator_cost=design.operator_cost,
        objective_minutes=design.objective,
        feasible=design.is_feasible,
        unserved_riders=design.unserved_riders,
        other_route_boardings=design.other_boardings,
    )
    first_buses = [1 + n for n in accumulate((s.line.buses for s in design.services), initial=0)]
    trips = islice(trips_between(design, 0, route.period), MAX_LISTED_TRIPS * with_trips)
    for trip in sorted(trips):
        block = first_buses[trip.line] + trip.bus
        message.trips.add(
            line=names[trip.line],
            inbound=bool(trip.direction),
            departure_minutes=trip.departure,
            block=block,
        )
    return message


def line_names(route: Route, design: Design) -> list[str]:
    names: list[str] = []
    for service in design.services:
        name = service.line.id or _kind(route, service.line)
        names.append(
            next(n for k in count(1) if (n := f"{name} {k}" if k > 1 else name) not in names)
        )
    return names


def effects_message(
    route: Route, design: Design, all_stop: Design, today: Design | None
) -> route_pb2.DesignEffects:
    before = today or all_stop
    riders, old, new = (
        np.concatenate([each.ravel() for each in pair])
        for pair in ([side.riders for side in route.directions], before.costs, design.costs)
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
    route: Route, sizes: Sequence[tuple[int, Design]], level: float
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
        message.sizes.add(
            buses=buses + others, design=design_message(route, design, with_trips=False)
        )
    return message


def warn_about_design(route: Route, design: Design, whose: str, found: Findings) -> None:
    if design.unserved_riders:
        text = f"in {whose}, {design.unserved_riders:,.1f} riders have no way, and are not counted"
        found.warn("RIDERS_UNSERVED", "", text)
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


def warn_about_headways(route: Route, design: Design, found: Findings) -> None:
    for name, service in zip(line_names(route, design), design.services, strict=True):
        if service.headway > LONG_HEADWAY_MINUTES:
            text = (
                f"line {quoted(name)} comes only every {service.headway:.0f} minutes; its riders "
                "would time their arrival, which the model leaves out. A headway rule prevents it"
            )
            found.warn("LONG_HEADWAY", "rules.max_headway_minutes", text)


def warn_about_idle_buses(route: Route, today: Design, found: Findings) -> None:
    for name, service in zip(line_names(route, today), today.services, strict=True):
        if service.headway > 1.05 * (possible := service.round_trip / service.line.buses):
            text = (
                f"to share a cycle, today's line {quoted(name)} runs every {service.headway:.1f} "
                f"minutes, where its buses allow {possible:.1f}; the gain on today may be too high"
            )
            found.warn("TODAY_SLOWED", "route.today_lines", text)


def _line(route: Route, service: LineService, name: str) -> route_pb2.RouteLine:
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
        minutes = [*service.leaving[side][served][:-1].tolist(), service.run_minutes[side]]
        message.directions.add(
            run_minutes=service.run_minutes[side],
            boardings=service.boardings[side],
            loads=service.loads[side].tolist(),
            stop_minutes=minutes * bool(served.any()),
        )
    return message


def _kind(route: Route, line: RouteLine) -> str:
    if line.is_all_stop:
        return "local"
    everywhere = route.calling_everywhere(line.turns).served
    shares = [
        own.sum() / every.sum()
        for own, every in zip(line.served, everywhere, strict=True)
        if own.any()
    ]
    words = ["short"] * (line.turns != (0, len(route.turn_points) - 1)) + ["one-way"] * (
        len(shares) == 1
    )
    return " ".join(
        [*words, "local" if min(shares) == 1 else "limited" if max(shares) > 1 / 3 else "express"]
    )
