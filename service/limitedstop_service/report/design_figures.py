"""A design in words and tables, for the terminal and for its page."""

from collections import Counter
from collections.abc import Iterator

from limitedstop.v1 import result_pb2, route_pb2, schedule_pb2
from limitedstop.v1.planner_pb2 import DesignResponse
from limitedstop_service.api.requests.direction import all_stops
from limitedstop_service.api.requests.findings import given
from limitedstop_service.api.requests.route import is_by_simulation
from limitedstop_service.api.responses.gain import (
    RouteResponse,
    changes_nothing,
    compared,
    gain_of,
    has_design,
    is_not_worth_a_change,
)
from limitedstop_service.api.responses.ranking import found_nothing
from limitedstop_service.files.request_json import RouteRequest
from limitedstop_service.model.route import DIRECTION_NAMES

Table = tuple[list[str], list[list[str]]]

_MODELS = {
    route_pb2.RIDER_MODEL_COMMON_LINES: "common lines",
    route_pb2.RIDER_MODEL_LOGIT: "logit",
}
_LONGEST_PERIOD_MINUTES = 6 * 60
_LINE_COLUMNS = ["Buses", "Every (min)", "Stops out", "Stops back", "Boardings", "Fullest bus"]


def title(route: route_pb2.Route) -> str:
    return route.name or route.id or "Route"


def model_name(riders: route_pb2.Riders) -> str:
    return _MODELS.get(riders.model, "timetable")


def facts(request: RouteRequest) -> str:
    out, back = (side.corridor for side in request.route.directions)
    buses, period = (
        sum(kind.buses for kind in request.route.fleet),
        given(out, "period_minutes", 120),
    )
    text = f"{len(out.stops)} and {len(back.stops)} stops, "
    if not is_by_simulation(request):
        model = model_name(request.riders)
        return f"{text}{buses} buses, {period:g} minutes, riders by the {model} model"
    if request.route.day_parts and period > _LONGEST_PERIOD_MINUTES:
        return f"{text}a fleet of {buses}, the whole day"
    text += f"a fleet of {buses}, {period:g} minutes"
    start = out.gtfs.window_start.removesuffix(":00")
    return f"{text} from {start}" if start else text


def headline(response: RouteResponse) -> str:
    """What to do, and what riders gain by it."""
    is_search, gain = isinstance(response, DesignResponse), gain_of(response)
    if gain is None:
        if isinstance(response, DesignResponse) and response.status == result_pb2.STATUS_INFEASIBLE:
            return "No choice of the listed lines carries every rider within the rules."
        if isinstance(response, DesignResponse) and found_nothing(response):
            return "Nothing was found in time."
        return "No lines were found that carry every rider within the rules."
    (name, before), design, modelled = compared(response), response.design, gain.modelled
    if abs(modelled) < 0.05 and design.buses == before.buses:
        return f"Keep {name}: nothing better was found." if is_search else f"The same as {name}."
    lines = f"{len(design.lines)} lines" if len(design.lines) != 1 else "one line"
    share = abs(modelled) / before.rider_minutes if before.rider_minutes else 0.0
    text = (
        f"With {lines} and {design.buses} buses, riders {'gain' if modelled >= 0 else 'lose'} "
        f"{abs(modelled):,.0f} minutes ({share:.1%}) against {name}"
    )
    if design.buses != before.buses:
        text += f" with {before.buses} buses"
    if gain.simulated is None:
        return f"{text}. This is not simulated."
    if is_search and (gain.loses_in_simulation or is_not_worth_a_change(response)) and modelled > 0:
        text = f"Keep {name}. {text}"
    if not gain.is_clear:
        return f"{text} by the model, but the simulation shows no clear difference."
    end, on_all_stop = ".", response.effects.simulated
    if response.HasField("today") and on_all_stop.gain_high_minutes < 0:
        end = f"; all-stop service would do better by {-on_all_stop.gain_minutes:,.0f}."
    outcome = f"they {'gain' if gain.minutes > 0 else 'lose'} {abs(gain.minutes):,.0f}"
    link = ". In" if gain.minutes * modelled > 0 else ", but in"
    return f"{text} by the model{link} simulation {outcome}{end}"


def certainty(response: RouteResponse) -> str:
    if not isinstance(response, DesignResponse):
        return "These are your own lines." + (
            "" if response.design.feasible else " They break a limit."
        )
    if response.status in (result_pb2.STATUS_OPTIMAL, result_pb2.STATUS_INFEASIBLE):
        return "Proven of the listed lines, with any whole numbers of buses."
    if response.limit == result_pb2.LIMIT_LOCAL_SEARCH:
        return "Found by local search, which proves nothing: better lines may exist."
    if response.cut_short:
        return "The work was stopped before its end, as the warnings say: better lines may exist."
    return "The search was stopped before its end: better lines may exist."


def effects(response: RouteResponse) -> list[tuple[str, str]]:
    """Each a figure, and what it is."""
    if not has_design(response) or response.design.keeps_today:
        return []
    own, rows = response.effects, []
    against = [("all-stop service", own.gain_minutes, own.simulated)]
    if response.HasField("today"):
        against.insert(0, ("today's lines", own.gain_on_today_minutes, own.simulated_on_today))
    for name, gain, simulated in against:
        rows.append((f"{gain:,.0f} min", f"gained on {name}, by the model"))
        if simulated.runs:
            interval = f"{simulated.gain_low_minutes:,.0f} to {simulated.gain_high_minutes:,.0f}"
            meaning = f"gained on {name} in simulation (95% range {interval})"
            rows.append((f"{simulated.gain_minutes:,.0f} min", meaning))
    changes = own.travel_time_changes
    worse = f"of riders are better off, and {changes.worse_off_share:.0%} worse off"
    rows.append((f"{changes.better_off_share:.0%}", worse))
    if own.ridership_growth:
        rows.append((f"{own.ridership_growth:+,.0f}", "riders in time, who are in no other figure"))
    if response.design.operator_cost:
        cost = f"the buses' cost, against {compared(response)[1].operator_cost:,.0f}"
        rows.append((f"{response.design.operator_cost:,.0f}", cost))
    return rows


def designs(response: RouteResponse) -> list[tuple[str, route_pb2.RouteDesign]]:
    """Those to show, with their names: what the design is compared with, and then the design."""
    name, before = compared(response)
    if not has_design(response) or changes_nothing(response):
        return [(name.capitalize(), before)]
    return [(name.capitalize(), before), ("The design", response.design)]


def tables(request: RouteRequest, response: RouteResponse) -> Iterator[Table]:
    for name, design in designs(response):
        yield (
            [name, *_LINE_COLUMNS],
            [_line_row(line, len(request.route.fleet) > 1) for line in design.lines],
        )
    if fixed := _fixed_rows(request.route):
        yield ["Trips that stay as they are", "Direction", "Trips", "Stops"], fixed
    if shifts := response.effects.other_route_shifts:
        others = zip(request.route.other_routes, shifts, strict=True)
        yield ["Other route", "Change in boardings"], [[o.id, f"{n:+,.0f}"] for o, n in others]
    if isinstance(response, DesignResponse) and response.HasField("fleet_sweep"):
        sweep, (name, before) = response.fleet_sweep, compared(response)
        fewest = " (the fewest that do as well)"
        if response.cut_short:
            fewest = " (the fewest that were found in time to do as well)"
        rows = [
            [
                f"{size.buses}" + (fewest if size.buses == sweep.fewest_buses else ""),
                f"{before.rider_minutes - size.design.rider_minutes:,.0f}",
            ]
            for size in sweep.sizes
        ]
        yield ["Buses", f"Minutes gained on {name}"], rows


def fixed_trips(route: route_pb2.Route) -> list[schedule_pb2.ScheduledTrip]:
    """Those of the period that no design replaces."""
    period = given(route.directions[0].corridor, "period_minutes", 120)
    street = [{stop.id for stop in each.corridor.stops} for each in route.directions]
    return [
        trip
        for trip in route.schedule.trips
        if 0 <= trip.departure_minutes < period
        if trip.fixed or not set(trip.stops) <= street[trip.inbound]
    ]


def _fixed_rows(route: route_pb2.Route) -> list[list[str]]:
    names = [
        {stop.id: stop.name or stop.id for stop in all_stops(each)} for each in route.directions
    ]
    street = [[stop.id for stop in each.corridor.stops] for each in route.directions]
    counts = Counter(
        (trip.line, int(trip.inbound), tuple(trip.stops or street[trip.inbound]))
        for trip in fixed_trips(route)
    )
    return [
        [
            f"{line} from {names[side][stops[0]]} to {names[side][stops[-1]]}".strip(),
            DIRECTION_NAMES[side],
            str(count),
            str(len(stops)),
        ]
        for (line, side, stops), count in counts.most_common()
    ]


def _line_row(line: route_pb2.RouteLine, with_type: bool) -> list[str]:
    fullest = max(max(side.loads) for side in line.directions)
    out, back = (f"{side.headway_minutes:.1f}" for side in line.directions)
    is_uneven = out != back and all(side.headway_minutes for side in line.directions)
    return [
        line.id,
        f"{line.buses} {line.bus_type if with_type else ''}".strip(),
        f"{out} out, {back} back" if is_uneven else f"{line.headway_minutes:.1f}",
        *(str(len(stops) or "empty") for stops in (line.outbound_stops, line.inbound_stops)),
        f"{sum(side.boardings for side in line.directions):,.0f}",
        f"{fullest:,.0f} of {line.places:,.0f}",
    ]
