"""A design's timetable against all-stop service, in the simulation of each direction."""

from dataclasses import replace

import numpy as np

from limitedstop_service.design.blocks import trips_between
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.problem import Parameters, Problem
from limitedstop_service.model.route import Design, Route
from limitedstop_service.model.simulation import Conditions, Estimate
from limitedstop_service.model.timetable import Line, Timetable
from limitedstop_service.simulation.horizon import Horizon
from limitedstop_service.simulation.simulate import estimate
from limitedstop_service.simulation.world import REPORTED, World

_INBOUND_RUNS = 2**30  # so that the two directions share no draws


def horizon_of(route: Route, designs: list[Design]) -> Horizon:
    gap = max(service.cycle for design in designs for service in design.services)
    lead = max(problem.corridor.dwell.sum() for problem in route.directions)
    return Horizon(route.period, float(3 * gap + lead + 10))


def simulated_gains(
    route: Route, designs: list[Design], conditions: Conditions, budget: Budget
) -> tuple[list[Estimate], int]:
    """Of the last design over each of the others, of which the first is all-stop service; and the
    runs that there was time for. Riders take the first bus that serves both ends."""
    horizon = horizon_of(route, designs)
    out, back = (
        _costs(route, direction, designs, conditions, horizon, budget.shared_by(2 - direction))
        for direction in (0, 1)
    )
    runs = min(out.shape[1], back.shape[1])
    costs = out[:, :runs] + back[:, :runs]
    return [estimate(before - costs[-1]) for before in costs[:-1]], runs


def _costs(
    route: Route,
    direction: int,
    designs: list[Design],
    conditions: Conditions,
    horizon: Horizon,
    budget: Budget,
) -> Floats:
    """By design and run."""
    source, (local,) = route.directions[direction], designs[0].services
    # The world's own all-stop service, which sets the run times, needs a whole number of trips.
    trips = max(round(route.period / local.headway), 2)
    corridor = replace(source.corridor, trips=trips, capacity=local.places)
    problem = Problem(corridor, source.riders, Parameters(route.riders.wait_weight))
    world = World(problem, conditions, horizon)
    services = [world.service(_timetable(route, each, direction, horizon)) for each in designs]
    batches = world.batches(REPORTED + direction * _INBOUND_RUNS, conditions.runs, budget)
    return np.hstack([[world.costs(world.run(s, draws)) for s in services] for draws in batches])


def _timetable(route: Route, design: Design, direction: int, horizon: Horizon) -> Timetable:
    """The real departures of the whole horizon, as one long cycle."""
    corridor = route.directions[direction].corridor
    running = [
        n for n, service in enumerate(design.services) if service.line.served[direction].any()
    ]
    lines = tuple(
        Line("", design.services[n].line.served[direction], design.services[n].places)
        for n in running
    )
    joining = Line("", np.ones(corridor.size, np.bool_)).leaving(corridor)[
        [line.served.argmax() for line in lines]
    ]
    start, end = -horizon.margin, horizon.period + horizon.margin
    trips = [
        (running.index(trip.line), trip.departure)
        for trip in trips_between(design, start, end + joining.max())
        if trip.direction == direction and trip.line in running
        if start <= trip.departure - joining[running.index(trip.line)] < end
    ]
    numbers, departures = zip(*trips, strict=True)
    return Timetable(horizon.minutes, lines, np.array(numbers, np.int64), np.array(departures))
