"""What a simulation found, as messages."""

from collections.abc import Sequence

from limitedstop.v1 import planner_pb2, route_pb2, simulation_pb2
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.model.problem import Corridor
from limitedstop_service.model.simulation import BreakEven, Outcome, ServiceOutcome
from limitedstop_service.model.statistics import Estimate

_MANY_STRANDED = 0.002  # of all riders


def simulation_message(corridor: Corridor, outcome: Outcome) -> planner_pb2.SimulateResponse:
    found = Findings()
    warn_about_stranded([outcome.today, outcome.planned], found)
    if outcome.is_scaled:
        scheduled = corridor.travel_minutes[0, -1]
        warn_about_run_time(outcome.today.lines[0].run_minutes, scheduled, found)
    return planner_pb2.SimulateResponse(
        gain_minutes=outcome.gain.mean,
        gain_low_minutes=outcome.gain.low,
        gain_high_minutes=outcome.gain.high,
        runs=outcome.runs,
        today=service_message([corridor], outcome.today),
        planned=service_message([corridor], outcome.planned),
        run_time_scale=outcome.run_time_scale,
        warnings=found.warnings,
    )


def gain_message(gain: Estimate, runs: int) -> route_pb2.SimulatedGain:
    return route_pb2.SimulatedGain(
        gain_minutes=gain.mean, gain_low_minutes=gain.low, gain_high_minutes=gain.high, runs=runs
    )


def break_even_message(break_even: BreakEven) -> simulation_pb2.BreakEven:
    return simulation_pb2.BreakEven(
        demand_scale=break_even.demand_scale,
        trips=break_even.trips or 0,
        dwell_scale=break_even.dwell_scale,
        largest_scale=break_even.largest_scale,
    )


def service_message(
    corridors: Sequence[Corridor], outcome: ServiceOutcome
) -> simulation_pb2.SimulatedService:
    """`corridors` has the stops of each direction."""
    own = [line for line in outcome.lines if not line.is_other_route]
    carried, boardings = sum(line.riders for line in own), sum(x.riders for x in outcome.lines)
    message = simulation_pb2.SimulatedService(
        riders=outcome.riders,
        stranded_riders=outcome.stranded,
        left_behind_riders=outcome.left_behind,
        mean_wait_minutes=outcome.mean_wait,
        wait_p95_minutes=outcome.long_wait,
        mean_ride_minutes=outcome.mean_ride,
        headway_variation=outcome.headway_variation,
        bunched_share=outcome.bunched_share,
        walk_minutes=outcome.walked,
        transfers=outcome.transfers,
        rider_minutes=outcome.rider_minutes,
        riders_per_trip=_ratio(carried, sum(line.trips for line in own)),
        riders_per_bus_hour=_ratio(carried, sum(x.trips * x.run_minutes / 60 for x in own)),
    )
    for line in outcome.lines:
        stop_ids = corridors[line.pattern.direction].stop_ids
        message.lines.add(
            line=line.pattern.line,
            inbound=bool(line.pattern.direction),
            other_route=line.is_other_route,
            trips=line.trips,
            run_minutes=line.run_minutes,
            run_p90_minutes=line.slow_run_minutes,
            run_deviation_minutes=line.run_deviation_minutes,
            rider_share=_ratio(line.riders, boardings),
            riders_per_trip=_ratio(line.riders, line.trips),
            riders_per_bus_hour=_ratio(line.riders, line.trips * line.run_minutes / 60),
            served_stops=[stop_ids[stop] for stop in line.pattern.stops],
            stop_minutes=line.stop_minutes.tolist(),
            stopping_shares=line.stopping_shares.tolist(),
            late_start_minutes=line.late_start_minutes,
            held_minutes=line.held_minutes,
            layover_minutes=line.layover_minutes,
        )
    return message


def warn_about_stranded(services: Sequence[ServiceOutcome], found: Findings) -> None:
    stranded = max(service.stranded for service in services)
    if stranded > _MANY_STRANDED * services[0].riders:
        message = (
            f"{stranded:,.1f} riders a period had no bus by the end of the simulation, so their "
            "waits are too short; the buses cannot keep up, or none goes their way"
        )
        found.warn("RIDERS_STRANDED", "", message)


def warn_about_run_time(simulated: float, scheduled: float, found: Findings) -> None:
    if simulated > 1.05 * scheduled + 1:
        message = (
            f"today's trips take {simulated:.1f} minutes in the simulation and {scheduled:.1f} in "
            "the request: the time at stops does not fit into the run times"
        )
        found.warn("RUN_TIME_NOT_KEPT", "", message)


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole > 1e-9 else 0.0
