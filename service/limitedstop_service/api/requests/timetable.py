"""A caller's own departures to the model."""

import math

import numpy as np

from limitedstop.v1 import plan_pb2
from limitedstop_service.api.requests.findings import Findings, given, quoted
from limitedstop_service.api.requests.limits import MAX_OTHER_LINES, MAX_TRIPS, TWO_WEEKS
from limitedstop_service.api.requests.rules import positions
from limitedstop_service.model.arrays import Flags
from limitedstop_service.model.problem import Corridor, Problem
from limitedstop_service.model.timetable import LIMITED, LOCAL, Line, Timetable

_FIELD = "plan.timetable"
_ROUNDED = 1e-3  # of a cycle, so that 13.33 can stand for a ninth of 120


def read_timetable(
    plan: plan_pb2.Plan, served: Flags, problem: Problem, found: Findings
) -> Timetable | None:
    """None if the caller gives no departures."""
    if not plan.timetable.trips:
        return None
    if not plan.timetable.lines:
        return _read(plan, served, problem, found)
    # It has figures, so it was returned with a plan. A program that knows nothing of timetables
    # sends it back unseen with the plan that it has edited.
    trial = Findings()
    timetable = _read(plan, served, problem, trial)
    if not trial.error_count:
        return timetable
    message = (
        f"the returned departures no longer fit, so new ones are found: {trial.errors[0].message}"
    )
    found.warn("TIMETABLE_REPLACED", _FIELD, message)
    return None


def _read(
    plan: plan_pb2.Plan, served: Flags, problem: Problem, found: Findings
) -> Timetable | None:
    message, corridor, errors = plan.timetable, problem.corridor, found.error_count
    for name, most in (("trips", MAX_TRIPS), ("other_lines", MAX_OTHER_LINES)):
        if (count := len(getattr(message, name))) > most:
            found.error(
                "TOO_LARGE", f"{_FIELD}.{name}", f"has {count:,} entries; {most} is the most"
            )
            return None
    cycle = given(message, "cycle_minutes", corridor.period)
    cycle = found.positive(cycle, f"{_FIELD}.cycle_minutes", TWO_WEEKS)
    lines = [Line(LOCAL, np.ones(corridor.size, np.bool_))]
    lines += [Line(LIMITED, served)] * (plan.limited_trips > 0)
    lines += _other_lines(message, corridor, found)
    numbers = {line.name: number for number, line in enumerate(lines)}
    for index, trip in enumerate(message.trips):
        path = f"{_FIELD}.trips[{index}]"
        found.number(trip.departure_minutes, f"{path}.departure_minutes", -TWO_WEEKS, TWO_WEEKS)
        if trip.line not in numbers:
            cause = "limited_trips is 0" if trip.line == LIMITED else "other_lines does not list it"
            found.error("UNKNOWN_LINE", f"{path}.line", f"is {quoted(trip.line)}, but {cause}")
    if found.error_count > errors:
        return None
    trip_lines = np.array([numbers[trip.line] for trip in message.trips], np.int64)
    departures = np.array([trip.departure_minutes for trip in message.trips], np.float64)
    timetable = Timetable(cycle, tuple(lines), trip_lines, departures)
    _check_counts(plan, timetable, corridor, found)
    _check_coverage(timetable, problem, found)
    return timetable


def _other_lines(message: plan_pb2.Timetable, corridor: Corridor, found: Findings) -> list[Line]:
    stops = {stop: position for position, stop in enumerate(corridor.stop_ids)}
    lines, taken = [], {LOCAL, LIMITED, ""}
    for index, pattern in enumerate(message.other_lines):
        path = f"{_FIELD}.other_lines[{index}]"
        found.text(pattern.name, f"{path}.name")
        if pattern.name in taken:
            found.error("REPEATED", f"{path}.name", "every other line needs a name of its own")
        taken.add(pattern.name)
        calls = positions(pattern.served_stops, stops, f"{path}.served_stops", found)
        if len(calls) < 2:
            found.error("OUT_OF_RANGE", f"{path}.served_stops", "a line needs at least 2 stops")
        lines.append(Line(pattern.name, np.isin(np.arange(corridor.size), list(calls))))
    return lines


def _check_counts(
    plan: plan_pb2.Plan, timetable: Timetable, corridor: Corridor, found: Findings
) -> None:
    names = [trip.line for trip in plan.timetable.trips]
    counts = [("trips", len(names), "today's service has", corridor.trips)]
    if not plan.timetable.other_lines:
        counts.append(("limited trips", names.count(LIMITED), "the plan has", plan.limited_trips))
    for kind, listed, whose, wanted in counts:
        if not math.isclose(listed * corridor.period, wanted * timetable.cycle, rel_tol=_ROUNDED):
            message = (
                f"has {listed} {kind} in {timetable.cycle:g} minutes, but {whose} {wanted} in "
                f"{corridor.period:g}"
            )
            found.error("CONTRADICTORY_PLAN", f"{_FIELD}.trips", message)


def _check_coverage(timetable: Timetable, problem: Problem, found: Findings) -> None:
    covered = np.zeros(problem.riders.shape, np.bool_)
    for number in np.unique(timetable.trip_lines):
        covered |= np.outer(timetable.lines[number].served, timetable.lines[number].served)
    if len(stranded := np.argwhere((problem.riders > 0) & ~covered)):
        ends = " to ".join(quoted(problem.corridor.stop_ids[stop]) for stop in stranded[0])
        found.error(
            "CONTRADICTORY_PLAN", f"{_FIELD}.trips", f"no trip takes the riders from {ends}"
        )
