"""The paper's setting in the simulation: one direction, and timetables that repeat."""

import math
from dataclasses import replace

import numpy as np

from limitedstop_service.model.budget import RESERVES, Budget
from limitedstop_service.model.problem import Corridor, Problem
from limitedstop_service.model.route import OUTBOUND, Route
from limitedstop_service.model.schedule import Pattern, Schedule, Trip
from limitedstop_service.model.simulation import Conditions, Outcome, ServiceOutcome
from limitedstop_service.model.timetable import Timetable
from limitedstop_service.simulation.horizon import Horizon
from limitedstop_service.simulation.simulate import compare


def simulate(
    problem: Problem, timetable: Timetable, conditions: Conditions, budget: Budget
) -> Outcome:
    """A timetable against evenly spaced all-stop trips, for as many of the runs as there is time
    for. Raises OutOfTimeError if that is under two."""
    corridor, horizon = problem.corridor, Horizon.of_timetables(problem, conditions, [timetable])
    budget.require(
        2 * corridor.trips * horizon.minutes / corridor.period * RESERVES.listing_per_trip
    )
    timetables = Timetable.all_stop(corridor), timetable
    comparison = compare(
        Route.of_corridor(problem, timepoints=conditions.hold_stops),
        [schedule_of(corridor, each, horizon) for each in timetables],
        conditions,
        horizon,
        budget,
    )
    return Outcome(
        gain=comparison.gain(of=1, over=0),
        runs=comparison.runs,
        run_time_scale=comparison.run_time_scales[OUTBOUND],
        is_scaled=not conditions.has_measured_driving,
        today=comparison.services[0],
        planned=_in_order_of(timetable, comparison.services[1]),
    )


def schedule_of(corridor: Corridor, timetable: Timetable, horizon: Horizon) -> Schedule:
    """The timetable's trips, repeated through the horizon. Each has a bus of its own."""
    clock, trips = Timetable.all_stop(corridor).lines[0].leaving(corridor), []
    for number, line in enumerate(timetable.lines):
        stops = np.flatnonzero(line.served)
        departures = timetable.departures[timetable.trip_lines == number].tolist()
        if not departures:
            continue
        pattern = Pattern(line.name, OUTBOUND, tuple(stops.tolist()))
        minutes = np.append(line.leaving(corridor)[stops[:-1]], line.run_minutes(corridor))
        start, end = (time + float(clock[stops[0]]) for time in horizon.extent)
        for departure in departures:
            laps = (math.ceil((time - departure) / timetable.cycle) for time in (start, end))
            trips += [
                Trip(pattern, departure + lap * timetable.cycle, minutes, corridor.capacity)
                for lap in range(*laps)
            ]
    return Schedule.of(trips)


def _in_order_of(timetable: Timetable, outcome: ServiceOutcome) -> ServiceOutcome:
    names = [line.name for line in timetable.lines]
    lines = sorted(outcome.lines, key=lambda line: names.index(line.pattern.line))
    return replace(outcome, lines=tuple(lines))
