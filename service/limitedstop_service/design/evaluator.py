"""Between the model's lines and the kernels' arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from limitedstop_service.design.kernels import data
from limitedstop_service.design.kernels.data import MOST_TRIPS, Lines
from limitedstop_service.design.kernels.score import PENALTY, Context, evaluate, with_walks
from limitedstop_service.model.alarm import Alarm
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.lines import Design, LineService, RouteLine, RouteProblem
from limitedstop_service.model.route import BusType, RiderModel
from limitedstop_service.model.timetable import Line


@dataclass(eq=False)
class Draft:
    lines: Lines
    score: float
    ids: tuple[str, ...]

    @property
    def is_feasible(self) -> bool:
        return self.score < PENALTY * 1e-9

    def in_order(self, order: Sequence[int]) -> "Draft":
        """A copy with its lines in this order, and without their ids."""
        lines = Lines(*(each[list(order)] for each in self.lines))  # type: ignore[arg-type]
        return Draft(lines, self.score, ("",) * len(order))

    def copy(self) -> "Draft":
        return replace(self, lines=Lines(*(each.copy() for each in self.lines)))  # type: ignore[arg-type]


class Evaluator:
    """Once the alarm is heard every score is infinite, but for `fully_scored` and `design`."""

    def __init__(self, route: RouteProblem, most_lines: int, alarm: Alarm | None = None) -> None:
        self.alarm = alarm or Alarm()
        self.route, self.is_timed = route, route.riders.model is RiderModel.TIMETABLE
        self.size = max(problem.corridor.size for problem in route.directions)
        self.types = (*route.fleet, _mixed(route.fleet))
        self.context = Context(
            self._roads(), self._behaviour(), self._limits(), self._workspace(most_lines)
        )

    @property
    def scores_made(self) -> int:
        return int(self.context.work.totals[data.SCORES])

    def draft(self, lines: Sequence[RouteLine], trips: Sequence[int] | None = None) -> Draft:
        """Each line evenly spaced, and a little out of step with the others."""
        served = np.zeros((len(lines), 2, self.size), np.bool_)
        for row, line in zip(served, lines, strict=True):
            for direction, flags in enumerate(line.served):
                row[direction, : len(flags)] = flags
        counts = np.array(trips or [1] * len(lines), np.int64)
        arrays = Lines(
            served,
            np.array([line.turns for line in lines], np.int64).reshape(-1, 2),
            np.array([line.buses for line in lines], np.int64),
            np.array([line.bus_type for line in lines], np.int64),
            counts,
            (np.arange(MOST_TRIPS) + np.arange(len(lines))[:, None] / (len(lines) + 0.01))
            / counts[:, None],
            np.zeros((len(lines), MOST_TRIPS)),
        )
        return self.scored(Draft(arrays, np.inf, tuple(line.id for line in lines)))

    def scored(self, draft: Draft) -> Draft:
        draft.score = evaluate(self.context, draft.lines)
        return draft

    def fully_scored(self, draft: Draft) -> Draft:
        """Whatever the time. It does not count as work of a search."""
        work, scores = self.context.work, self.scores_made
        unhurried = self.context._replace(work=work._replace(alarm=Alarm().cells))
        draft.score = evaluate(unhurried, draft.lines)
        work.totals[data.SCORES] = scores
        return draft

    def lines_of(self, draft: Draft) -> list[RouteLine]:
        arrays, (out, back) = draft.lines, (p.corridor.size for p in self.route.directions)
        columns = arrays.served, arrays.turns.tolist(), arrays.buses.tolist(), arrays.types.tolist()
        return [
            RouteLine(
                (turns[0], turns[1]),
                (served[0, :out].copy(), served[1, :back].copy()),
                buses,
                kind,
                name,
            )
            for served, turns, buses, kind, name in zip(*columns, draft.ids, strict=True)
        ]

    def design(self, draft: Draft) -> Design:
        self.fully_scored(draft)
        work, route, lines = self.context.work, self.route, self.lines_of(draft)
        sides, totals = (work.outbound, work.inbound), work.totals
        hours = route.period / 60
        others = [(sides[other.direction], row) for row, other in enumerate(route.other_routes)]
        price = sum(line.buses * self.context.limits.prices[line.bus_type] for line in lines)
        return Design(
            tuple(self._service(line, number) for number, line in enumerate(lines)),
            float(totals[data.RIDER_MINUTES]),
            sum(line.buses * self.types[line.bus_type].cost_per_hour * hours for line in lines),
            float(totals[data.RIDER_MINUTES] + price),
            (self._costs(0), self._costs(1)),
            float(totals[data.UNSERVED]),
            tuple(float(side.boardings[row]) for side, row in others),
            tuple(float(side.loads[row, 0].max()) for side, row in others),
            bool(totals[data.EXCESS] == 0),
        )

    def _costs(self, direction: int) -> Floats:
        work, size = self.context.work, self.route.directions[direction].corridor.size
        costs = (work.outbound, work.inbound)[direction].costs
        own = np.triu(costs[:size, :size], 1)
        if self.route.walk_minutes and self.route.riders.model is not RiderModel.COMMON_LINES:
            with_walks(costs, self.context.roads.walk[direction], own)
        return np.where(own < data.NO_WAY / 2, own, np.inf)

    def _service(self, line: RouteLine, number: int) -> LineService:
        work, route = self.context.work, self.route
        sides, row = (work.outbound, work.inbound), work.others + number
        trips, round_trip = work.outbound.trips[row], float(work.round_trips[number])
        cycle = float(work.totals[data.CYCLE]) if self.is_timed else round_trip / line.buses
        out, back = (side.starts[row, :trips].copy() for side in sides)
        # Without a common cycle, the lines only start out of step.
        shift = 0.0 if self.is_timed else out[0] * (cycle / work.totals[data.CYCLE] - 1)
        leaving, minutes, loads = [], [], []
        for direction, side in enumerate(sides):
            size, (first, last) = len(line.served[direction]), route.span(line.turns, direction)
            empty = route.directions[direction].corridor.run[first:last].sum()
            leaving.append(side.departures[row, :size].copy())
            minutes.append(
                float(side.arrivals[row, last] if line.served[direction].any() else empty)
            )
            loads.append(np.maximum(side.loads[row, :trips, : size - 1].max(axis=0), 0))
        return LineService(
            line,
            round_trip,
            cycle,
            (out + shift, back + shift),
            (leaving[0], leaving[1]),
            (minutes[0], minutes[1]),
            (float(sides[0].boardings[row]), float(sides[1].boardings[row])),
            (loads[0], loads[1]),
            self.types[line.bus_type].places,
        )

    def _both(self, values: Sequence[Floats]) -> Floats:
        both = np.zeros((len(values), *[self.size] * values[0].ndim))
        for padded, each in zip(both, values, strict=True):
            padded[tuple(map(slice, each.shape))] = each
        return both

    def _roads(self) -> data.Roads:
        route = self.route
        corridors = [problem.corridor for problem in route.directions]
        walks = route.walk_minutes or [np.zeros(1)] * 2
        return data.Roads(
            np.array([corridor.size for corridor in corridors], np.int64),
            self._both([problem.riders for problem in route.directions]),
            self._both([Line("", np.ones(c.size, np.bool_)).leaving(c) for c in corridors]),
            self._both([corridor.dwell for corridor in corridors]),
            self._both([np.append(0.0, corridor.run.cumsum()) for corridor in corridors]),
            self._both([corridor.segment_savings for corridor in corridors]),
            self._both(walks) * route.riders.walk_weight,
            np.array(route.turn_points, np.int64),
            float(route.period),
            float(route.layover_share),
        )

    def _behaviour(self) -> data.Behaviour:
        riders = self.route.riders
        figures = (
            riders.wait_weight,
            riders.wait_factor,
            riders.transfer_penalty,
            riders.logit_sensitivity,
        )
        weight, factor, penalty, sensitivity = map(float, figures)
        return data.Behaviour(
            int(riders.model),
            weight,
            factor,
            penalty,
            sensitivity,
            self.route.walk_minutes is not None,
        )

    def _limits(self) -> data.Limits:
        route, rules = self.route, self.route.rules
        minutes_worth = (
            route.period / route.riders.value_of_time if route.riders.value_of_time else 0.0
        )
        opposite = np.full(self.size, -1, np.int64)
        if rules.same_stops:
            opposite[: len(route.opposite)] = route.opposite
        return data.Limits(
            np.array([kind.buses for kind in self.types], np.int64),
            np.array([kind.places for kind in self.types], np.float64),
            np.array([kind.cost_per_hour * minutes_worth for kind in self.types], np.float64),
            float(rules.max_headway),
            float(rules.max_local_headway),
            opposite,
        )

    def _workspace(self, most_lines: int) -> data.Workspace:
        others, size = self.route.other_routes, self.size
        rows = len(others) + max(most_lines, 1)
        frequencies, trips, places = np.ones(rows), np.zeros(rows, np.int64), np.ones(rows)
        sides = [
            data.Service(
                np.zeros((rows, size), np.bool_),
                np.zeros((rows, size)),
                np.zeros((rows, size)),
                frequencies,
                trips,
                np.zeros((rows, MOST_TRIPS)),
                np.zeros((size, size)),
                np.zeros((rows, MOST_TRIPS, size)),
                np.zeros(rows),
            )
            for _ in range(2)
        ]
        for row, other in enumerate(others):
            side, stops = sides[other.direction], np.flatnonzero(other.served)
            side.served[row, stops] = True
            side.arrivals[row, stops] = side.departures[row, stops] = other.minutes
            frequencies[row], places[row] = 1 / other.headway, other.places
        room = (max(size, rows * (MOST_TRIPS + 1), 8),) * 2
        return data.Workspace(
            sides[0],
            sides[1],
            len(others),
            places,
            np.zeros(rows),
            np.zeros(data.SCORES + 1),
            np.zeros((size, size)),
            np.zeros(room),
            np.zeros(room),
            np.zeros(room, np.int64),
            self.alarm.cells,
        )


def _mixed(fleet: Sequence[BusType]) -> BusType:
    """The whole fleet on one line, as so many mean buses."""
    buses = sum(kind.buses for kind in fleet)
    places = sum(kind.buses * kind.places for kind in fleet) / buses
    return BusType(
        "", buses, places, sum(kind.buses * kind.cost_per_hour for kind in fleet) / buses
    )
