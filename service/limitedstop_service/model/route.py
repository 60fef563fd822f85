"""A bus route: its one or two directions, its riders by time of day, and its buses."""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats, Ints
from limitedstop_service.model.geography import WALKING_METERS_A_MINUTE, Place
from limitedstop_service.model.problem import Corridor, Problem
from limitedstop_service.model.schedule import Pattern, Trip

OUTBOUND, INBOUND = 0, 1
DIRECTION_NAMES = ("outbound", "inbound")
# Beyond this, riders time their arrival, and no longer come at random as every model here assumes.
LONG_HEADWAY_MINUTES = 15.0


class RiderModel(IntEnum):
    TIMETABLE = 0
    COMMON_LINES = 1
    LOGIT = 2


class BusType(NamedTuple):
    id: str
    buses: int
    places: float
    cost_per_hour: float = 0.0


@dataclass(frozen=True, eq=False)
class OtherRoute:
    """Another route's buses in one direction, whose times are not ours to change."""

    id: str
    direction: int
    served: Flags  # by stop of the street
    minutes: Floats  # at each stop that it serves
    headway: float
    places: float


@dataclass(frozen=True)
class Riders:
    """How riders choose, and weigh their time. Costs are in minutes aboard."""

    model: RiderModel = RiderModel.TIMETABLE
    wait_weight: float = 1.0
    wait_factor: float = 1.0
    transfer_penalty: float = 10.0  # infinite where nobody transfers
    logit_sensitivity: float = 0.2  # for each minute
    walk_weight: float = 2.0
    elasticity: float = 0.0
    value_of_time: float | None = None  # for each hour; with it, the operator's cost counts too
    best_bus: bool = False  # they let a bus go by for a later one that costs them less


class DemandPeriod(NamedTuple):
    """A time of day with its own riders. Times are on the direction's running clock."""

    start: float
    end: float
    scale: float  # on the riders a minute
    rates: Floats | None = None  # riders a minute by origin and destination, if not the usual ones


class DayPart(NamedTuple):
    """A part of a whole day whose riders were counted, in minutes of the route's period."""

    name: str
    start: float
    end: float


class SideStop(NamedTuple):
    """A stop off the street: on a branch, a detour or the way to the garage."""

    id: str
    after: int  # the street's stop that it follows in the order of travel; -1 for none
    halt: float  # minutes


@dataclass(frozen=True, eq=False)
class Direction:
    """The stops of one direction, in an order that every trip keeps.

    The street is the way that lines can be planned on. Side stops stand among its stops in that
    order, and take no time in `problem`, so that its times stay those of the street.
    """

    street: Problem
    problem: Problem  # with the side stops and their riders
    on_street: Flags
    names: tuple[str, ...]
    positions: tuple[Place | None, ...]
    timepoints: frozenset[int] = frozenset()
    periods: tuple[DemandPeriod, ...] = ()  # in order; at other times `problem` has the rates
    walk_minutes: Floats | None = None  # along each link of the street, if riders walk
    link_meters: Floats | None = None  # of each link of the street, if they are known

    @staticmethod
    def along(street: Problem, side_stops: tuple[SideStop, ...] = ()) -> "Direction":
        """With the street's riders only, and stops that are named by their ids."""
        size = street.corridor.size
        ranks = np.array([*range(size), *(stop.after + 0.5 for stop in side_stops)])
        order = np.argsort(ranks, kind="stable")
        problem = _with_side_stops(street, side_stops, order) if side_stops else street
        return Direction(
            street=street,
            problem=problem,
            on_street=order < size,
            names=problem.corridor.stop_ids,
            positions=(None,) * len(order),
        )

    @property
    def corridor(self) -> Corridor:
        return self.problem.corridor

    @cached_property
    def street_stops(self) -> Ints:
        """The number in this direction of each stop of the street."""
        return np.flatnonzero(self.on_street)

    @cached_property
    def running_clock(self) -> Floats:
        """When a bus that leaves the street's first stop at time 0, and calls everywhere, leaves
        each stop. Riders' times of day move along with it, as counts by trip do."""
        steps = self.corridor.run + self.corridor.dwell[1:]
        steps[: self.street_stops[0]] = 0.0
        return np.concatenate(([0.0], np.cumsum(steps)))

    @property
    def walks_along(self) -> Floats:
        """The minutes on foot along each link of the street, whether or not riders choose to walk.
        It needs `walk_minutes` or `link_meters`."""
        if self.walk_minutes is not None:
            return self.walk_minutes
        assert self.link_meters is not None
        return self.link_meters / WALKING_METERS_A_MINUTE

    def street_alone(self, street: Problem) -> "Direction":
        """Without its side stops and times of day, and with the period and riders of `street`."""
        stops = self.street_stops.tolist()
        return replace(
            Direction.along(street),
            positions=tuple(self.positions[stop] for stop in stops),
            timepoints=frozenset(n for n, stop in enumerate(stops) if stop in self.timepoints),
            walk_minutes=self.walk_minutes,
            link_meters=self.link_meters,
        )

    def riders_between(self, start: float, end: float) -> Floats:
        """Those who come in this time, by origin and destination."""
        usual_minutes, riders = end - start, np.zeros(self.problem.riders.shape)
        for period in self.periods:
            minutes = max(min(period.end, end) - max(period.start, start), 0.0)
            if period.rates is None:
                usual_minutes += minutes * (period.scale - 1)
            elif minutes:
                usual_minutes -= minutes
                riders += minutes * period.rates
        return riders + self.problem.riders * max(usual_minutes, 0.0) / self.corridor.period

    def keeps_to_street(self, pattern: Pattern) -> bool:
        return bool(self.on_street[list(pattern.stops)].all())

    def planned_minutes(self, stops: tuple[int, ...]) -> Floats:
        """The stop times of a trip that makes these calls on the street, by the flat dwell."""
        corridor, calls = self.corridor, np.array(stops)
        saved = np.cumsum(corridor.segment_savings[calls[:-1], calls[1:]])
        minutes: Floats = self.running_clock[calls] - self.running_clock[calls[0]]
        minutes[1:] -= saved
        minutes[-1] -= corridor.dwell[calls[-1]]
        return np.maximum.accumulate(minutes)


@dataclass(frozen=True, eq=False)
class Route:
    """What every schedule of a route shares."""

    directions: tuple[Direction, ...]  # outbound, and inbound if there is one
    fleet: tuple[BusType, ...] = ()
    riders: Riders = Riders()
    layover_share: float = 0.1
    other_routes: tuple[OtherRoute, ...] = ()
    # Of the street: an outbound and an inbound stop, in outbound order, with the terminals.
    turn_points: tuple[tuple[int, int], ...] = ()
    day_parts: tuple[DayPart, ...] = ()  # in order, if the period is a whole day

    @staticmethod
    def of_corridor(problem: Problem, timepoints: frozenset[int] = frozenset()) -> "Route":
        """The paper's setting: one direction, whose riders never transfer."""
        riders = Riders(
            wait_weight=problem.parameters.wait_weight,
            transfer_penalty=math.inf,
            best_bus=problem.parameters.best_bus,
        )
        return Route((replace(Direction.along(problem), timepoints=timepoints),), riders=riders)

    @property
    def period(self) -> float:
        return self.directions[OUTBOUND].corridor.period

    def pattern_of(self, other: OtherRoute) -> Pattern:
        stops = self.directions[other.direction].street_stops[other.served]
        return Pattern(line=other.id, direction=other.direction, stops=tuple(stops.tolist()))

    def start_of(self, trip: Trip) -> float:
        """Its departure on the running clock, on which trips from different stops compare."""
        pattern = trip.pattern
        clock = self.directions[pattern.direction].running_clock
        return trip.departure - float(clock[pattern.stops[0]])


def _with_side_stops(street: Problem, side_stops: tuple[SideStop, ...], order: Ints) -> Problem:
    corridor, nothing = street.corridor, np.zeros(len(side_stops))
    numbers = np.argsort(order)[: corridor.size]
    ids = (*corridor.stop_ids, *(stop.id for stop in side_stops))
    run, riders = np.zeros(len(order) - 1), np.zeros((len(order), len(order)))
    run[numbers[1:] - 1] = corridor.run
    riders[np.ix_(numbers, numbers)] = street.riders
    widened = replace(
        corridor,
        stop_ids=tuple(ids[place] for place in order),
        dwell=np.append(corridor.dwell, nothing)[order],
        full_dwell=np.append(corridor.halt, [stop.halt for stop in side_stops])[order],
        run=run,
        express_savings={
            (int(numbers[start]), int(numbers[end])): minutes
            for (start, end), minutes in corridor.express_savings.items()
        },
    )
    return replace(street, corridor=widened, riders=riders)
