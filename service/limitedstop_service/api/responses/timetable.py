"""A replayed timetable as a message, with its warnings. Importing this loads Numba."""

from itertools import compress

import numpy as np

from limitedstop.v1 import plan_pb2
from limitedstop.v1.result_pb2 import Notice
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.responses.plan import add_changes
from limitedstop_service.api.responses.warnings import falls_short, shortfall
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.timetable import LIMITED, LOCAL, Replay, Timetable
from limitedstop_service.timetable import replay
from limitedstop_service.timetable.limits import breaches

_ROUNDING = 1e-9  # minutes a rider


def add_timetable(plan: plan_pb2.Plan, problem: Problem, timetable: Timetable) -> list[Notice]:
    message, corridor = plan.timetable, problem.corridor
    replayed = replay.replay(problem, timetable)
    change = replay.changes(problem, replayed)
    change[np.abs(change) < _ROUNDING] = 0
    message.cycle_minutes = timetable.cycle
    message.gain_minutes = 0.0 - (problem.riders * change).sum()
    saved = (problem.riders * (corridor.travel_minutes - replayed.rides)).sum()
    message.in_vehicle_saving_minutes = saved if change.any() else 0.0
    message.wait_cost_minutes = message.in_vehicle_saving_minutes - message.gain_minutes
    add_changes(message.travel_time_changes, problem.riders, change)

    columns = (
        timetable.trip_lines,
        timetable.departures,
        replayed.boardings,
        replayed.loads.max(0),
    )
    for line, departure, riders, load in zip(*(each.tolist() for each in columns), strict=True):
        name = timetable.lines[line].name
        message.trips.add(line=name, departure_minutes=departure, riders=riders, peak_load=load)
    _add_lines(message, problem, timetable, replayed)
    for each in replay.overtakings(problem, timetable):
        message.overtakings.add(
            trip=each.trip,
            overtaken_trip=each.overtaken,
            after_stop=corridor.stop_ids[each.after_stop],
            before_stop=corridor.stop_ids[each.before_stop],
        )
    return _warnings(plan, problem, timetable, replayed)


def _add_lines(
    message: plan_pb2.Timetable, problem: Problem, timetable: Timetable, replayed: Replay
) -> None:
    corridor = problem.corridor
    for number, line in enumerate(timetable.lines):
        stops = list(compress(corridor.stop_ids, line.served.tolist()))
        if line.name not in (LOCAL, LIMITED):
            message.other_lines.add(name=line.name, served_stops=stops)
        if (own := timetable.trip_lines == number).any():
            minutes = line.leaving(corridor)[line.served].tolist()
            message.lines.add(
                line=line.name,
                trips=int(own.sum()),
                longest_gap_minutes=timetable.longest_gap(number),
                rider_share=replayed.boardings[own].sum() / (replayed.boardings.sum() or 1),
                peak_load=replayed.loads[:, own].max(),
                served_stops=stops,
                stop_minutes=[*minutes[:-1], line.run_minutes(corridor)],
            )


def _warnings(
    plan: plan_pb2.Plan, problem: Problem, timetable: Timetable, replayed: Replay
) -> list[Notice]:
    found = Findings()
    if falls_short(plan):
        found.warn("TIMETABLE_FALLS_SHORT", "", shortfall(plan))
    overloaded, long_gaps = breaches(problem, timetable, replayed)
    if overloaded:
        message = (
            f"in the timetable, {len(overloaded)} of {len(timetable.departures)} buses are "
            f"overloaded, with up to {replayed.loads.max():,.1f} riders for "
            f"{problem.corridor.capacity:g} places; its gain assumes that all get on"
        )
        found.warn("BUS_OVERLOADED", "problem.corridor.bus_capacity", message)
    for name, (gap, rule) in long_gaps.items():
        message = f"the {name}'s longest real gap is {gap:.1f} minutes, over the rule's {rule:g}"
        found.warn("GAP_TOO_LONG", f"problem.rules.max_{name}_headway_minutes", message)
    return found.warnings
