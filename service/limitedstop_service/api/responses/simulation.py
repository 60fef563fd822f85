"""What a simulation found, as messages."""

from itertools import compress

from limitedstop.v1 import planner_pb2, simulation_pb2
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.model.problem import Corridor
from limitedstop_service.model.simulation import BreakEven, Outcome, ServiceOutcome
from limitedstop_service.model.timetable import Timetable

_MANY_STRANDED = 0.002  # of all riders


def simulation_message(
    corridor: Corridor, timetable: Timetable, outcome: Outcome
) -> planner_pb2.SimulateResponse:
    return planner_pb2.SimulateResponse(
        gain_minutes=outcome.gain.mean,
        gain_low_minutes=outcome.gain.low,
        gain_high_minutes=outcome.gain.high,
        runs=outcome.runs,
        today=_service(corridor, Timetable.all_stop(corridor), outcome.today),
        planned=_service(corridor, timetable, outcome.planned),
        run_time_scale=outcome.run_time_scale,
        warnings=_warnings(corridor, outcome).warnings,
    )


def break_even_message(break_even: BreakEven) -> simulation_pb2.BreakEven:
    return simulation_pb2.BreakEven(
        demand_scale=break_even.demand_scale,
        trips=break_even.trips or 0,
        dwell_scale=break_even.dwell_scale,
        largest_scale=break_even.largest_scale,
    )


def _service(
    corridor: Corridor, timetable: Timetable, outcome: ServiceOutcome
) -> simulation_pb2.SimulatedService:
    carried = sum(line.riders for line in outcome.lines)
    hours = [line.trips * line.run_minutes / 60 for line in outcome.lines]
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
        riders_per_trip=carried / corridor.trips,
        riders_per_bus_hour=_ratio(carried, sum(hours)),
    )
    for line, own, own_hours in zip(timetable.lines, outcome.lines, hours, strict=True):
        if own.trips:
            message.lines.add(
                line=line.name,
                run_minutes=own.run_minutes,
                run_p90_minutes=own.slow_run_minutes,
                rider_share=_ratio(own.riders, carried),
                riders_per_trip=own.riders / own.trips,
                riders_per_bus_hour=_ratio(own.riders, own_hours),
                served_stops=compress(corridor.stop_ids, line.served.tolist()),
                stop_minutes=own.stop_minutes[line.served].tolist(),
                stopping_shares=own.stopping_shares[line.served].tolist(),
            )
    return message


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole > 1e-9 else 0.0


def _warnings(corridor: Corridor, outcome: Outcome) -> Findings:
    found = Findings()
    if (
        stranded := max(outcome.today.stranded, outcome.planned.stranded)
    ) > _MANY_STRANDED * outcome.today.riders:
        message = (
            f"{stranded:,.1f} riders a period had no bus by the end of the simulation, so their "
            "waits are too short; the buses cannot keep up"
        )
        found.warn("RIDERS_STRANDED", "", message)
    simulated, scheduled = outcome.today.lines[0].run_minutes, corridor.travel_minutes[0, -1]
    if simulated > 1.05 * scheduled + 1:
        message = (
            f"today's trips take {simulated:.1f} minutes in the simulation and {scheduled:.1f} in "
            "the request: the time at stops does not fit into the run times"
        )
        found.warn("RUN_TIME_NOT_KEPT", "", message)
    return found
