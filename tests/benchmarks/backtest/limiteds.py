"""A real limited beside its local, and what the simulation predicts of the two."""

from typing import NamedTuple

import numpy as np

from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.api.simulate import simulate


class Case(NamedTuple):
    name: str
    request: pb.SimulateRequest
    stretch: tuple[str, str]  # the longest on which the two routes share the street
    observed: tuple[float, float, float]  # minutes saved, share of boardings, the local's halts


def space_evenly(request, trips):
    """So many locals and limiteds, each line on its own headway."""
    minutes = request.problem.corridor.period_minutes
    for line, count, offset in zip(("local", "limited"), trips, (0, 0.5), strict=True):
        for n in range(count):
            request.plan.timetable.trips.add(
                line=line, departure_minutes=(n + offset) * minutes / count
            )


def predicted(case, waiting_share):
    request = pb.SimulateRequest()
    request.CopyFrom(case.request)
    request.conditions.preset = "PRESET_TYPICAL"
    request.conditions.waiting_share = waiting_share
    local, limited = simulate(request).planned.lines

    def minutes(line):
        start, end = (line.stop_minutes[list(line.served_stops).index(s)] for s in case.stretch)
        return end - start

    halting = np.mean(local.stopping_shares[1:-1])
    return minutes(local) - minutes(limited), limited.rider_share, halting
