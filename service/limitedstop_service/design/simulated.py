"""A design's timetable against all-stop service, in the simulation of each direction."""

from dataclasses import replace

import numpy as np

from limitedstop_service.design.blocks import trips_between
from limitedstop_service.model.alarm import Alarm
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.budget import RESERVES, Budget
from limitedstop_service.model.problem import Parameters, Problem
from limitedstop_service.model.route import INBOUND, OUTBOUND, Design, Route
from limitedstop_service.model.simulation import Conditions, Estimate
from limitedstop_service.model.timetable import Line, Timetable
from limitedstop_service.simulation.horizon import Horizon
from limitedstop_service.simulation.simulate import estimate, paired_runs
from limitedstop_service.simulation.world import REPORTED, World

_INBOUND_RUNS = 2**30  # so that the two directions share no draws


def horizon_of(route: Route, designs: list[Design]) -> Horizon:
    gap = max(service.cycle for design in designs for service in design.services)
    lead = max(problem.corridor.dwell.sum() for problem in route.directions)
    return Horizon(route.period, float(3 * gap + lead + 10))


def work_of(route: Route, designs: list[Design]) -> float:
    """The riders and calls of one run of these designs in the busier direction."""
    horizon = horizon_of(route, designs)
    trips = _trips_in(horizon, designs)
    return max(horizon.riders(side) + trips * side.corridor.size for side in route.directions)


def _trips_in(horizon: Horizon, designs: list[Design]) -> float:
    """In one direction."""
    return sum(horizon.minutes / each.headway for design in designs for each in design.services)


def simulated_gains(
    route: Route, designs: list[Design], conditions: Conditions, budget: Budget
) -> tuple[list[Estimate], int]:
    """Of the last design over each of the others, of which the first is all-stop service; and the
    runs that there was time for. Riders take the first bus that serves both ends. Raises
    OutOfTimeError if that is under two runs."""
    horizon = horizon_of(route, designs)
    out = _costs(route, OUTBOUND, designs, conditions, horizon, budget.shared_by(2))
    as_many = replace(conditions, runs=out.shape[1])
    back = _costs(route, INBOUND, designs, as_many, horizon, budget)
    runs = back.shape[1]
    costs = out[:, :runs] + back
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
    budget.require(2 * _trips_in(horizon, designs) * RESERVES.listing_per_trip)
    timetables = [_timetable(route, each, direction, horizon) for each in designs]
    with Alarm(budget) as alarm:
        world = World(problem, conditions, horizon, alarm)
        services = [world.service(timetable) for timetable in timetables]
        batches = paired_runs(world, services, REPORTED + direction * _INBOUND_RUNS)
        return np.hstack([[world.costs(tally) for tally in tallies] for tallies in batches])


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
