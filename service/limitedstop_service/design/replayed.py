"""What explicit trips do for riders by the timetable model: every bus keeps its times, and riders
come evenly and take the first one that serves both of their stops."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from limitedstop_service.design.kernels.data import NO_WAY
from limitedstop_service.design.kernels.score import with_walks
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.problem import Parameters
from limitedstop_service.model.route import Direction, Route
from limitedstop_service.model.schedule import Pattern, Schedule, Trip
from limitedstop_service.model.service_hours import LEAD_MINUTES, ServiceHours
from limitedstop_service.model.timetable import Calls
from limitedstop_service.timetable.replay import replay_times

# Riders for a pair that has none, so that the replay values it for those who may walk there.
_HARDLY_ANY = 1e-12
# Other routes keep no step with this one, so the replay is a mean over so many of their phases.
_PHASES = 4


class Replayed(NamedTuple):
    """One direction."""

    costs: Floats  # a rider's weighted minutes, by origin and destination; infinite without a bus
    boardings: dict[Pattern, float]
    loads: dict[Pattern, Floats]  # of its fullest bus, on each link


class Replayer:
    """For riders who come in the hours of today's service."""

    def __init__(self, route: Route, today: Schedule) -> None:
        self._route = route
        self._hours = [ServiceHours.of(route, today, side) for side in range(len(route.directions))]

    def replay(self, schedule: Schedule, side: int, spill: float = 0.0) -> Replayed:
        """Of the period's riders, and of those in so many minutes before and after it. Costs are
        sums over all that time for each of the period's riders, so only differences between two
        schedules mean anything if there is a `spill`."""
        route, direction, hours = self._route, self._route.directions[side], self._hours[side]
        riders = np.triu(np.maximum(direction.problem.riders * hours.crowding, _HARDLY_ANY), 1)
        problem = replace(direction.problem, riders=riders, parameters=Parameters())
        times = np.stack([hours.opens, hours.closes], axis=-1)
        times = np.where(hours.is_brief[..., None], times, times.clip(-spill, route.period + spill))
        span = times + direction.running_clock[:, None, None]
        own = [trip for trip in schedule.trips if trip.pattern.direction == side]
        phases = _PHASES if any(other.direction == side for other in route.other_routes) else 1
        costs, boardings = np.zeros(riders.shape), defaultdict[Pattern, float](float)
        loads: dict[Pattern, Floats] = {}
        for phase in range(phases):
            trips = own + self._other_trips(side, (phase + 0.5) / phases, spill)
            calls = _calls(direction, trips)
            found = replay_times(problem, calls, route.period, True, hours=span, lead=LEAD_MINUTES)
            waits = np.where(np.isfinite(found.waits), found.waits, 0.0)
            costs += (route.riders.wait_weight * waits + found.rides) / phases
            costs[~np.isfinite(found.waits)] = np.inf
            for number, trip in enumerate(trips):
                boardings[trip.pattern] += found.boardings[number] / phases
                loads[trip.pattern] = np.maximum(loads.get(trip.pattern, 0), found.loads[:, number])
        return Replayed(costs * hours.crowding, dict(boardings), loads)

    def with_walking(self, costs: Floats, side: int) -> Floats:
        """Where riders may use the stop before or after their own on the street."""
        direction = self._route.directions[side]
        if direction.walk_minutes is None:
            return costs
        street = np.ix_(direction.street_stops, direction.street_stops)
        size = len(direction.street_stops)
        onward = np.triu(np.ones((size, size), np.bool_), 1)
        riding = np.where(onward, np.minimum(costs[street], NO_WAY), NO_WAY)
        walks = np.append(direction.walk_minutes, 0.0) * self._route.riders.walk_weight
        walked, costs = np.zeros((size, size)), costs.copy()
        with_walks(riding, walks, walked)
        costs[street] = np.where(walked < NO_WAY / 2, walked, np.inf)
        return costs

    def other_patterns(self) -> list[Pattern]:
        """Of the route's other routes, under names that no line can have."""
        route = self._route
        return [
            replace(route.pattern_of(other), line=f"\0{number}")
            for number, other in enumerate(route.other_routes)
        ]

    def _other_trips(self, side: int, phase: float, spill: float) -> list[Trip]:
        route, trips = self._route, []
        for number, pattern in enumerate(self.other_patterns()):
            other = route.other_routes[number]
            if other.direction == side:
                # One bus on either side of the riders, however far it is from the running clock.
                reach = spill + other.minutes[-1] + route.directions[side].running_clock[-1]
                first, last = (math.ceil(t / other.headway) for t in (-reach, route.period + reach))
                shift = phase * (2 * number + 1) % 1
                trips += [
                    Trip(pattern, (lap + shift) * other.headway, other.minutes, other.places)
                    for lap in range(first - 2, last + 1)
                ]
        return trips


def _calls(direction: Direction, trips: list[Trip]) -> Calls:
    """A schedule has one time for each call, so a ride is from one such time to another."""
    served = np.zeros((direction.corridor.size, len(trips)), np.bool_)
    times = np.zeros(served.shape)
    for number, trip in enumerate(trips):
        stops = list(trip.pattern.stops)
        served[stops, number], times[stops, number] = True, trip.departure + trip.stop_minutes
    return Calls(served, arrivals=times, departures=times)
