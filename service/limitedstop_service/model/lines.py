"""Lines by formula: a whole route as the search for lines sees it, and what that finds."""

from dataclasses import dataclass, field

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.route import INBOUND, OUTBOUND, BusType, OtherRoute, Riders


@dataclass(frozen=True)
class DesignRules:
    max_lines: int = 2
    max_headway: float = np.inf
    max_local_headway: float = np.inf
    all_stop_line: bool = True
    must_serve: tuple[frozenset[int], ...] = (frozenset(), frozenset())  # by direction
    must_skip: tuple[frozenset[int], ...] = (frozenset(), frozenset())
    must_stay_open: tuple[frozenset[int], ...] = (frozenset(), frozenset())
    same_stops: bool = False
    is_max_lines_given: bool = False  # only then can it rule out today's service
    may_close_stops: bool = False
    max_stop_gap: float = 500.0  # metres

    def longest_headway(self, line: "RouteLine") -> float:
        if line.is_all_stop:
            return min(self.max_headway, self.max_local_headway)
        return self.max_headway


@dataclass(frozen=True, eq=False)
class RouteLine:
    turns: tuple[int, int]  # in the route's list, the one nearer the outbound start first
    served: tuple[Flags, Flags]  # by direction; none if it runs empty that way
    buses: int = 0
    bus_type: int = 0  # one past the fleet's last stands for all of them, mixed
    id: str = ""

    @property
    def is_all_stop(self) -> bool:
        return all(flags.all() for flags in self.served)


@dataclass(frozen=True, eq=False)
class RouteProblem:
    """The street of a route in both directions, with one period's mean riders and times."""

    directions: tuple[Problem, Problem]  # only their stops, times, period and riders count
    turn_points: tuple[tuple[int, int], ...]  # outbound and inbound stop; the terminals too
    fleet: tuple[BusType, ...]
    layover_share: float = 0.1
    riders: Riders = field(default_factory=Riders)
    rules: DesignRules = DesignRules()
    other_routes: tuple[OtherRoute, ...] = ()
    walk_minutes: tuple[Floats, Floats] | None = None  # along each link
    opposite: tuple[int, ...] = ()  # each outbound stop's inbound one, or -1

    @property
    def period(self) -> float:
        return self.directions[OUTBOUND].corridor.period

    @property
    def types_with_buses(self) -> list[int]:
        return [number for number, kind in enumerate(self.fleet) if kind.buses]

    @property
    def usual_bus_type(self) -> int:
        """Of a line that names none: the only type with buses, or else the mixed fleet."""
        kinds = self.types_with_buses
        return kinds[0] if len(kinds) == 1 else len(self.fleet)

    def span(self, turns: tuple[int, int], direction: int) -> tuple[int, int]:
        """The first and the last stop of a line between these turn points."""
        near, far = (self.turn_points[turn][direction] for turn in turns)
        return (near, far) if direction == OUTBOUND else (far, near)

    def calling_everywhere(self, turns: tuple[int, int] | None = None) -> RouteLine:
        turns = turns or (0, len(self.turn_points) - 1)
        out, back = (
            np.isin(np.arange(problem.corridor.size), range(first, last + 1))
            for direction, problem in enumerate(self.directions)
            for first, last in [self.span(turns, direction)]
        )
        return RouteLine(turns, (out, back))

    def allows(self, line: RouteLine) -> bool:
        """By the rules on stops, which bind every line but the all-stop one."""
        if line.is_all_stop:
            return True
        for direction, served in enumerate(line.served):
            first, last = self.span(line.turns, direction)
            needed = [stop for stop in self.rules.must_serve[direction] if first <= stop <= last]
            if served.any() and not served[needed].all():
                return False
            if served[list(self.rules.must_skip[direction])].any():
                return False
        (first, last), (low, high) = (self.span(line.turns, d) for d in (OUTBOUND, INBOUND))
        pairs = [(o, i) for o, i in enumerate(self.opposite) if first < o < last and low < i < high]
        mirrored = all(line.served[OUTBOUND][o] == line.served[INBOUND][i] for o, i in pairs)
        return not self.rules.same_stops or (mirrored and all(each.any() for each in line.served))


@dataclass(frozen=True, eq=False)
class LineService:
    """A line as it runs. Its departures repeat every `cycle` minutes."""

    line: RouteLine
    round_trip: float  # with the least layover
    cycle: float
    departures: tuple[Floats, Floats]  # by direction, the same bus at the same place in each
    leaving: tuple[Floats, Floats]  # minutes from its first stop to each stop that it serves
    run_minutes: tuple[float, float]
    boardings: tuple[float, float]
    loads: tuple[Floats, Floats]  # of its fullest bus on each link
    places: float
    # Of a line of today's schedule, which need not repeat or run alike both ways.
    actual_headways: tuple[float, ...] | None = None

    @property
    def headway(self) -> float:
        """The mean, in the direction that has more trips."""
        return min(self.headways)

    @property
    def longest_gap(self) -> float:
        """Of a line that repeats."""
        phases = (np.sort(departures % self.cycle) for departures in self.departures)
        return max(float(np.diff(own, append=own[0] + self.cycle).max()) for own in phases)

    @property
    def headways(self) -> tuple[float, ...]:
        """The mean in each direction; infinite where there is no trip."""
        if self.actual_headways is not None:
            return self.actual_headways
        return (self.cycle / len(self.departures[OUTBOUND]),) * 2


@dataclass(frozen=True, eq=False)
class Design:
    services: tuple[LineService, ...]
    rider_minutes: float
    operator_cost: float
    objective: float  # riders' minutes, and the operator's cost in such minutes if it counts
    costs: tuple[Floats, Floats]  # a rider's weighted minutes, by origin and destination
    unserved_riders: float
    other_boardings: tuple[float, ...]
    other_peaks: tuple[float, ...]
    is_feasible: bool

    @staticmethod
    def without_lines() -> "Design":
        """One that has no figures yet."""
        return Design(
            services=(),
            rider_minutes=0.0,
            operator_cost=0.0,
            objective=0.0,
            costs=(np.zeros((0, 0)), np.zeros((0, 0))),
            unserved_riders=0.0,
            other_boardings=(),
            other_peaks=(),
            is_feasible=True,
        )
