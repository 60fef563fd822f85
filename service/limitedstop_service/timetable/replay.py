"""What any timetable, with any number of lines, does for riders."""

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats, Ints
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.timetable import Calls, Overtaking, Replay, Timetable
from limitedstop_service.timetable.kernels.replay import Riders, find_overtakings, replay_calls

MOST_OVERTAKINGS = 1000


def replay(problem: Problem, timetable: Timetable) -> Replay:
    return replay_times(problem, timetable.calls(problem.corridor), timetable.cycle)


def replay_times(
    problem: Problem,
    calls: Calls,
    cycle: float,
    once: bool = False,
    *,
    hours: Floats | None = None,
    lead: float = 0.0,
) -> Replay:
    """Of buses that leave together, the one with the fewest calls counts as the first.

    The trips repeat every `cycle` minutes, or run `once`. Riders then come from `lead` minutes
    before their first bus until their last, but only between the two `hours` of their pair.
    """
    size, trips = calls.served.shape
    parameters = problem.parameters
    results = (np.zeros((size, size)), np.zeros((size, size)), np.zeros(trips))
    loads = np.zeros((size, trips))
    if hours is None:
        hours = np.tile([-np.inf, np.inf], (size, size, 1) if once else (1, 1, 1))
    replay_calls(
        (_where_served(calls, calls.arrivals), _where_served(calls, calls.departures)),
        np.argsort(calls.served.sum(axis=0), kind="stable").astype(np.int64),
        _kinds(calls.served),
        np.ascontiguousarray(problem.riders / problem.corridor.period),
        np.ascontiguousarray(hours),
        Riders(
            cycle=float(cycle),
            patience=float(parameters.wait_weight) if parameters.best_bus else -1.0,
            once=once,
            lead=float(lead),
        ),
        (*results, loads),
    )
    return Replay(*results, np.maximum(loads[:-1], 0))


def changes(problem: Problem, replayed: Replay) -> Floats:
    """Weighted minutes that a rider of each pair loses against evenly spaced all-stop trips."""
    corridor = problem.corridor
    longer_wait = replayed.waits - corridor.period / corridor.trips / 2
    change = problem.parameters.wait_weight * longer_wait + replayed.rides - corridor.travel_minutes
    return np.where(problem.riders > 0, change, 0.0)


def gain(problem: Problem, replayed: Replay) -> float:
    return 0.0 - float((problem.riders * changes(problem, replayed)).sum())


def overtakings(problem: Problem, timetable: Timetable) -> list[Overtaking]:
    calls, found = timetable.calls(problem.corridor), np.empty((MOST_OVERTAKINGS, 4), np.int64)
    departures, lines = _where_served(calls, calls.departures), timetable.trip_lines
    count = find_overtakings(departures, lines.astype(np.int64), float(timetable.cycle), found)
    return sorted(Overtaking(*row) for row in found[:count].tolist())


def _where_served(calls: Calls, times: Floats) -> Floats:
    return np.ascontiguousarray(np.where(calls.served, times, np.inf))


def _kinds(served: Flags) -> Ints:
    first: dict[bytes, int] = {}
    return np.array([first.setdefault(row.tobytes(), len(first)) for row in served], np.int64)
