"""Designs held against today's own trips, and not against a mean of them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from limitedstop_service.design import pipeline
from limitedstop_service.design import today as todays
from limitedstop_service.design.replayed import Replayed, Replayer
from limitedstop_service.design.splicing import Splice, Splicer
from limitedstop_service.design.trips import LineTrip
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.lines import Design, LineService, RouteProblem
from limitedstop_service.model.route import INBOUND, OUTBOUND, RiderModel, Route
from limitedstop_service.model.schedule import Schedule

_SIDES = (OUTBOUND, INBOUND)
_SHIFTS = 16  # of a design through its cycle, to find where it joins the unchanged trips best
_TRIMMED = 2  # of those shifts, where each needs a further bus, are tried with fewer trips
_MOST_CHANGING_PATTERNS = 16  # of today, that the formulas are told of
_NO_GAIN = 0.05  # minutes
_ROUNDING = 1 + 1e-8


@dataclass(frozen=True, eq=False)
class ScheduledDesign:
    """Lines with the explicit trips that their figures are of. Its costs are by all the stops of
    each direction, side stops included."""

    design: Design
    schedule: Schedule
    trips: list[LineTrip]  # of its lines, in the period
    keeps_today: bool = False


class _Tried(NamedTuple):
    merit: tuple[int, float]  # extra buses, and riders' minutes
    splice: Splice
    costs: list[Floats]
    trimming_minutes: float = 0.0  # what riders lose by the trips that are dropped at its edges


class OnSchedule:
    """`problem` is the route as the search should see it: with the fixed trips as other routes."""

    def __init__(self, route: Route, problem: RouteProblem, schedule: Schedule) -> None:
        self._route, self._schedule = route, schedule
        self._is_replayed = route.riders.model is RiderModel.TIMETABLE
        others = todays.fixed_as_other_routes(route, schedule)
        self.problem = replace(problem, other_routes=(*problem.other_routes, *others))
        self.lines = todays.lines_of(route, schedule)
        self._splicer, self._replayer = Splicer(route, problem, schedule), Replayer(route, schedule)
        # A change at the period's edge affects riders for a gap before it and after it.
        self._spill = min(route.period, 60.0)

    @cached_property
    def today(self) -> ScheduledDesign:
        """As it runs."""
        route, replays = self._route, self._today_in_period
        services = tuple(self._service(line, replays) for line in self.lines)
        rates = {"": route.fleet[0].cost_per_hour} | {t.id: t.cost_per_hour for t in route.fleet}
        cost = sum(line.buses * rates[line.bus_type] for line in self.lines) * route.period / 60
        price = 60 * cost / route.riders.value_of_time if route.riders.value_of_time else 0.0
        design = self._today_by_the_model()
        design = replace(
            design,
            services=services,
            operator_cost=cost,
            objective=design.rider_minutes + price,
            is_feasible=all(map(self._is_within_limits, services)),
        )
        trips = todays.line_trips(self.lines)
        return ScheduledDesign(design, self._schedule, trips, keeps_today=True)

    def scheduled(self, design: Design, budget: Budget) -> ScheduledDesign:
        """In the place of today's trips, at the shift in time that costs riders least, of those
        that need no further bus. One shift is tried whatever the budget."""
        cycle = max((service.cycle for service in design.services), default=0.0)
        tried: list[_Tried] = []
        for step in range(_SHIFTS if cycle else 1):
            if tried and budget.exhausted():
                break
            tried.append(self._tried(self._splicer.shifted(design, cycle * step / _SHIFTS)))
        tried.sort(key=lambda each: each.merit)
        for each in tried[:_TRIMMED] if tried[0].splice.extra_buses else ():
            trimmed = self._splicer.trimmed(design, each.splice, self._minutes_under, budget)
            if trimmed is not None:
                shorter = self._tried(trimmed)
                tried.append(shorter._replace(trimming_minutes=shorter.merit[1] - each.merit[1]))
        _, splice, costs, lost = min(tried, key=lambda each: each.merit)
        if self._is_replayed:
            replays = [self._replayer.replay(splice.schedule, side) for side in _SIDES]
            figures = self._with_costs(design, costs, replays)
        else:
            minutes, objective = design.rider_minutes + lost, design.objective + lost
            figures = self._on_all_stops(
                replace(design, rider_minutes=minutes, objective=objective)
            )
        return ScheduledDesign(figures, splice.schedule, splice.trips)

    def is_better(self, one: ScheduledDesign, *, than: ScheduledDesign) -> bool:
        """The search ranks by formula, and among the trips that stay the order can differ."""
        return one.design.is_feasible and one.design.objective < than.design.objective - _NO_GAIN

    def is_today_as_good(self, found: ScheduledDesign) -> bool:
        """And is allowed by the request's fleet and rules."""
        problem, today = self.problem, self.today.design
        lines = [line.as_route_line(self._route) for line in self.lines]
        fleet = sum(kind.buses for kind in problem.fleet)
        return (
            today.objective <= found.design.objective + _NO_GAIN
            and today.unserved_riders <= found.design.unserved_riders * _ROUNDING
            and today.is_feasible
            and todays.least_buses(self._route, self._schedule) <= fleet
            and len(lines) <= problem.rules.max_lines
            and all(map(problem.allows, lines))
            and (any(line.is_all_stop for line in lines) or not problem.rules.all_stop_line)
        )

    def _tried(self, splice: Splice) -> _Tried:
        costs = self._costs_after(splice.schedule)
        return _Tried((splice.extra_buses, round(self._minutes(costs), 6)), splice, costs)

    def _minutes_under(self, schedule: Schedule) -> float:
        return self._minutes(self._costs_after(schedule))

    @cached_property
    def _today_in_period(self) -> list[Replayed]:
        return [self._replayer.replay(self._schedule, side) for side in _SIDES]

    @cached_property
    def _today_with_spill(self) -> list[Floats]:
        return [self._replayer.replay(self._schedule, side, self._spill).costs for side in _SIDES]

    def _costs_after(self, schedule: Schedule) -> list[Floats]:
        """Today's costs, with all that the schedule changes in the period and next to it."""
        costs = []
        for side in _SIDES:
            after = self._replayer.replay(schedule, side, self._spill).costs
            before, own = self._today_with_spill[side], self._today_in_period[side].costs.copy()
            in_both = np.isfinite(before) & np.isfinite(after)
            own[in_both] += after[in_both] - before[in_both]
            if not np.array_equal(np.isfinite(before), np.isfinite(after)):
                own[~in_both] = self._replayer.replay(schedule, side).costs[~in_both]
            costs.append(self._replayer.with_walking(own, side))
        return costs

    def _minutes(self, costs: list[Floats]) -> float:
        """Of the riders who have a way."""
        return sum(
            float((direction.problem.riders * np.where(np.isfinite(own), own, 0.0)).sum())
            for direction, own in zip(self._route.directions, costs, strict=True)
        )

    def _with_costs(self, design: Design, costs: list[Floats], replays: list[Replayed]) -> Design:
        minutes, others = self._minutes(costs), self._replayer.other_patterns()
        unserved = sum(
            float(direction.problem.riders[~np.isfinite(own)].sum())
            for direction, own in zip(self._route.directions, costs, strict=True)
        )
        return replace(
            design,
            rider_minutes=minutes,
            objective=minutes + design.objective - design.rider_minutes,
            costs=(costs[OUTBOUND], costs[INBOUND]),
            unserved_riders=max(unserved, design.unserved_riders),
            other_boardings=tuple(replays[each.direction].boardings[each] for each in others),
            other_peaks=tuple(float(replays[each.direction].loads[each].max()) for each in others),
        )

    def _on_all_stops(self, design: Design) -> Design:
        """A formula's figures, which are of the street's riders and of every pattern that stays."""
        costs, others = [], len(self._route.other_routes)
        for direction, own in zip(self._route.directions, design.costs, strict=True):
            costs.append(np.full(direction.problem.riders.shape, np.inf))
            costs[-1][np.ix_(direction.street_stops, direction.street_stops)] = own
        return replace(
            design,
            costs=(costs[OUTBOUND], costs[INBOUND]),
            other_boardings=design.other_boardings[:others],
            other_peaks=design.other_peaks[:others],
        )

    def _today_by_the_model(self) -> Design:
        """Without its lines. The models of frequencies take each pattern at its own headway."""
        if self._is_replayed:
            replays = self._today_in_period
            costs = [self._replayer.with_walking(replays[side].costs, side) for side in _SIDES]
            return self._with_costs(Design.without_lines(), costs, replays)
        trips = [trip for line in self.lines for own in line.trips for trip in own]
        others = todays.as_other_routes(self._route, trips, _MOST_CHANGING_PATTERNS)
        problem = replace(self.problem, other_routes=(*self.problem.other_routes, *others))
        return self._on_all_stops(pipeline.as_given(problem, []).design)

    def _service(self, line: todays.TodayLine, replays: list[Replayed]) -> LineService:
        boardings, loads = [], []
        for side, trips in enumerate(line.trips):
            street = self._route.directions[side].street_stops
            if trips:
                boardings.append(replays[side].boardings[trips[0].pattern])
                loads.append(replays[side].loads[trips[0].pattern][street[:-1]])
            else:
                boardings.append(0.0)
                loads.append(np.zeros(len(street) - 1))
        return replace(
            line.as_service(self._route, self.problem),
            boardings=(boardings[OUTBOUND], boardings[INBOUND]),
            loads=(loads[OUTBOUND], loads[INBOUND]),
        )

    def _is_within_limits(self, service: LineService) -> bool:
        longest = self.problem.rules.longest_headway(service.line)
        is_frequent = all(each <= longest * _ROUNDING for each in service.headways if each < np.inf)
        return is_frequent and max(own.max() for own in service.loads) <= service.places * _ROUNDING
