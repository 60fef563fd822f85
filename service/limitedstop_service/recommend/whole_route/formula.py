"""The formula of `kernels.expected_cost`, for the candidates of one route."""

from collections.abc import Sequence

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats
from limitedstop_service.model.budget import OutOfTimeError
from limitedstop_service.model.lines import RouteProblem
from limitedstop_service.model.simulation import Conditions
from limitedstop_service.recommend.kernels.expected_cost import (
    NO_WAY,
    Room,
    Setting,
    expected_costs,
)
from limitedstop_service.recommend.whole_route.candidates import Candidate
from limitedstop_service.recommend.whole_route.timing import LineTimes, RunTimes
from limitedstop_service.simulation.journeys import FURTHEST_WALK
from limitedstop_service.simulation.world import World

# Of the fixed point of riders and times: from nothing, and from a similar candidate's riders.
_COLD_ROUNDS, _WARM_ROUNDS = 4, 2
_PAIRS_AT_ONCE = 300_000  # between two looks at the clock: some tens of milliseconds
_NO_WALK = 100 * NO_WAY


class Formula:
    """With the street and the conditions of a world. `work` counts the pairs of stops that
    are valued for variants."""

    def __init__(self, world: World, problem: RouteProblem) -> None:
        self._problem, self._world = problem, world
        self._setting = _setting(world, problem)
        self._results: dict[tuple[object, ...], tuple[float, Floats]] = {}
        self.pairs, self.work = int((self._setting.sizes**2).sum()) // 2, 0

    def minutes(self, candidate: Candidate) -> float:
        """Of the period's riders."""
        return self._known(candidate)[0] * self._problem.period

    def serves_everyone(self, candidate: Candidate) -> bool:
        """Every rider has a direct bus, if need be after a walk."""
        setting = self._setting
        reach = FURTHEST_WALK if setting.walks_by_choice else 0
        for side, size in enumerate(setting.sizes.tolist()):
            is_served = np.zeros((size, size), np.bool_)
            own = [line.served[side] for line in candidate.lines]
            for served in (*own, *setting.other_served[:, side, :size]):
                nearby = np.convolve(served, np.ones(2 * reach + 1))[reach : reach + size] > 0
                is_served |= np.outer(nearby, nearby)
            if setting.riders[side, :size, :size][~is_served].any():
                return False
        return True

    def minutes_of_variants(
        self, parent: Candidate, variants: Sequence[Candidate], bias: float = 1.0
    ) -> Floats:
        """They have the parent's turn points, and nearly its riders. Halts count `bias` times."""
        setting = self._setting._replace(halts=self._setting.halts * bias)
        doors = self._settled(parent, setting)[1].doors
        self.work += self.pairs * (_COLD_ROUNDS + len(variants) * _WARM_ROUNDS)
        at_once, costs = max(_PAIRS_AT_ONCE // self.pairs, 1), []
        for first in range(0, len(variants), at_once):
            if limit := self._world.budget.exhausted():
                raise OutOfTimeError(limit)
            some = variants[first : first + at_once]
            costs.append(self._costs(setting, some, doors, _WARM_ROUNDS)[0])
        minutes: Floats = np.concatenate([[], *costs]) * self._problem.period
        return minutes

    def times(self, candidate: Candidate) -> tuple[LineTimes, ...]:
        """A first guess, for the simulation to correct."""
        stop_minutes, lines = self._known(candidate)[1], []
        for number, line in enumerate(candidate.lines):
            sides = []
            for side in (0, 1):
                first, last = self._problem.span(line.turns, side)
                driving = self._setting.driving[side, last] - self._setting.driving[side, first]
                calls = np.flatnonzero(candidate.calls(line, side))
                minutes = stop_minutes[number, side, calls]
                if not len(calls):
                    links = self._problem.directions[side].corridor.run[first:last]
                    minutes = np.array([0.0, max(driving, links.sum())])
                sides.append(RunTimes(stop_minutes=minutes, driving=float(driving)))
            lines.append((sides[0], sides[1]))
        return tuple(lines)

    def _known(self, candidate: Candidate) -> tuple[float, Floats]:
        """The cost of a minute's riders, and the stop times. Each candidate is worked out once."""
        key = candidate.stops_key, tuple(line.buses for line in candidate.lines)
        if key not in self._results:
            cost, room = self._settled(candidate, self._setting)
            self._results[key] = cost, room.stop_minutes
        return self._results[key]

    def _settled(self, candidate: Candidate, setting: Setting) -> tuple[float, Room]:
        rows = len(candidate.lines) + len(setting.other_frequencies)
        doors = np.zeros((2, rows, *setting.halts.shape))
        costs, room = self._costs(setting, [candidate], doors, _COLD_ROUNDS)
        return float(costs[0]), room

    def _costs(
        self, setting: Setting, candidates: Sequence[Candidate], doors: Floats, rounds: int
    ) -> tuple[Floats, Room]:
        lines = candidates[0].lines
        served = np.zeros((len(candidates), len(lines), *setting.halts.shape), np.bool_)
        for number, candidate in enumerate(candidates):
            for row, line in enumerate(candidate.lines):
                for side, size in enumerate(setting.sizes.tolist()):
                    served[number, row, side, :size] = candidate.calls(line, side)
        spans = [[self._problem.span(line.turns, side) for side in (0, 1)] for line in lines]
        buses = np.array([[line.buses for line in each.lines] for each in candidates], np.float64)
        room, costs = room_for(doors), np.zeros(len(candidates))
        expected_costs(
            setting, served, np.array(spans, np.int64), buses, doors, rounds, room, costs
        )
        return costs, room


def _setting(world: World, problem: RouteProblem) -> Setting:
    route, street, per_stop = world.route, world.street, world.conditions.walk_per_stop
    sizes = np.array([each.corridor.size for each in route.directions], np.int64)
    width, others = int(sizes.max()), route.other_routes
    riders, (driving, halts, walks) = np.zeros((2, width, width)), np.zeros((3, 2, width))
    holds = np.zeros((2, width), np.bool_)
    for side, direction in enumerate(route.directions):
        holds[side, list(direction.timepoints)] = True
        size, times = direction.corridor.size, world.running_times[side]
        riders[side, :size, :size] = direction.problem.riders / route.period
        driving[side, 1:size] = direction.corridor.run.cumsum() * times.scale * times.paces[0]
        halts[side, :size] = np.split(street.halts, sizes[:1])[side]
        if direction.walk_minutes is None and per_stop is not None:
            walks[side] = 2 * per_stop  # since the formula's riders start half a link nearer
        elif direction.walk_minutes is not None or direction.link_meters is not None:
            walks[side, : size - 1] = direction.walks_along * route.riders.walk_weight
        else:
            walks[side] = _NO_WALK
    other_served: Flags = np.zeros((len(others), 2, width), np.bool_)
    other_minutes = np.zeros(other_served.shape)
    for number, other in enumerate(others):
        other_served[number, other.direction, : len(other.served)] = other.served
        other_minutes[number, other.direction, np.flatnonzero(other.served)] = other.minutes
    buses = sum(kind.buses for kind in problem.fleet)
    return Setting(
        sizes=sizes,
        riders=riders,
        driving=driving,
        halts=halts,
        walks=np.maximum(walks, 1e-9),
        link_variances=_link_variances(driving, world.conditions),
        holds=holds,
        other_served=other_served,
        other_minutes=other_minutes,
        other_frequencies=np.array([1 / other.headway for other in others], np.float64),
        start_variance=float(world.conditions.dispatch_variation) ** 2,
        boarding=street.boarding,
        alighting=street.alighting,
        wait_weight=street.wait_weight,
        layover_share=float(route.layover_share),
        places=float(sum(kind.buses * kind.places for kind in problem.fleet) / buses),
        only_for_riders=street.only_for_riders,
        walks_by_choice=per_stop is not None or route.directions[0].walk_minutes is not None,
    )


def _link_variances(driving: Floats, conditions: Conditions) -> Floats:
    """The delay that a trip shares among its links grows with the square of its time."""
    links, shared = np.diff(driving, prepend=0.0).clip(0), conditions.run_time_correlation
    squares = (1 - shared) * links**2 + shared * links * (2 * driving - links)
    variances: Floats = conditions.run_time_variation**2 * squares.clip(0)
    return variances


def room_for(doors: Floats) -> Room:
    """For the lines and the stops that `doors` has."""
    by_stop, width = doors.shape[1:], doors.shape[-1]
    return Room(
        served=np.zeros(by_stop, np.bool_),
        stop_minutes=np.zeros(by_stop),
        dwells=np.zeros(by_stop),
        slopes=np.zeros(by_stop),
        shared_irregularity=np.zeros((2, width)),
        irregularity=np.zeros(by_stop),
        arrivals=np.zeros(by_stop),
        departures=np.zeros(by_stop),
        crowding=np.zeros(by_stop),
        doors=np.zeros(doors.shape),
        frequencies=np.zeros(by_stop[0]),
        sums=np.zeros((5, width)),
        pairs=np.empty((5, width, width)),
        may_walk=np.zeros(width, np.bool_),
        nearest=np.zeros((2, width)),
        targets=np.zeros((2, width), np.int64),
    )
