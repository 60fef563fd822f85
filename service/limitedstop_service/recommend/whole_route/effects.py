"""What a service does in simulation: its lines' figures, who gains and who loses."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats, Ints
from limitedstop_service.model.lines import Design, LineService
from limitedstop_service.model.recommendation import ClosedStop, RiderGroup, StopEffect, Treatment
from limitedstop_service.model.route import Route
from limitedstop_service.model.schedule import Schedule
from limitedstop_service.model.simulation import LineOutcome, ServiceOutcome
from limitedstop_service.recommend.whole_route.flips import meters_along

_AS_MANY = 0.1  # share by which a rider's buses may differ
_TREATMENTS = list(Treatment)

Closed = tuple[Flags, ...]  # by direction and stop of the street


def with_riders(route: Route, design: Design, outcome: ServiceOutcome, minutes: float) -> Design:
    """With its simulated boardings and loads, and these minutes of its riders."""
    others = [line for line in outcome.lines if line.is_other_route]
    boardings = {line.pattern: line.riders for line in others}
    rates = [kind.cost_per_hour for kind in route.fleet]
    rates.append(float(np.average(rates, weights=[kind.buses for kind in route.fleet])))
    cost = sum(each.line.buses * rates[each.line.bus_type] for each in design.services)
    return replace(
        design,
        services=tuple(_with_loads(route, each, outcome) for each in design.services),
        rider_minutes=minutes,
        objective=minutes,
        operator_cost=cost * route.period / 60,
        other_boardings=tuple(boardings.get(route.pattern_of(o), 0.0) for o in route.other_routes),
    )


def closed_stops(route: Route, closed: Closed, today: Schedule | None) -> Iterator[ClosedStop]:
    """A rider anywhere near a closed stop walks at most as much further as it is from the nearest
    open one."""
    fixed = [trip for trip in today.leaving_in(route.period) if trip.is_fixed] if today else []
    patterns = [trip.pattern for trip in fixed] + list(map(route.pattern_of, route.other_routes))
    changed = {trip.pattern.line for trip in today.trips if not trip.is_fixed} if today else set()
    for side, direction in enumerate(route.directions):
        is_open, riders = np.flatnonzero(~closed[side]), direction.problem.riders
        for stop in np.flatnonzero(closed[side]).tolist():
            assert direction.link_meters is not None
            along, number = meters_along(direction.link_meters), direction.street_stops[stop]
            before, after = along[is_open[np.searchsorted(is_open, stop) + np.array([-1, 0])]]
            calling = (p.line for p in patterns if p.direction == side and number in p.stops)
            yield ClosedStop(
                direction=side,
                stop=stop,
                riders=float(riders[number].sum() + riders[:, number].sum()),
                longest_extra_walk=float(min(along[stop] - before, after - along[stop])),
                gap=float(after - before),
                other_routes=tuple(
                    f"some trips of {name}" if name in changed else name
                    for name in dict.fromkeys(filter(None, calling))
                ),
            )


class Effects:
    """Of one service against another, both from the same simulated riders."""

    def __init__(
        self, route: Route, before: ServiceOutcome, after: ServiceOutcome, closed: Closed
    ) -> None:
        self._route, self._riders = route, before.pair_riders
        self._gains = [
            old - new for old, new in zip(before.pair_minutes, after.pair_minutes, strict=True)
        ]
        self._treatments = [
            _treatments(route, side, before, after, own) for side, own in enumerate(closed)
        ]

    def by_stop(self) -> Iterator[StopEffect]:
        for side, direction in enumerate(self._route.directions):
            wanted, riders, gains = (
                (each.sum(axis=0) + each.sum(axis=1))[direction.street_stops]
                for each in (direction.problem.riders, self._riders[side], self._gains[side])
            )
            for stop in np.flatnonzero(riders).tolist():
                yield StopEffect(side, stop, float(wanted[stop]), float(gains[stop] / riders[stop]))

    def by_group(self) -> Iterator[RiderGroup]:
        riders, gains = self._sums(self._treatments)
        for number in np.flatnonzero(riders).tolist():
            gain = float(gains[number] / riders[number])
            yield RiderGroup(_TREATMENTS[number], float(riders[number]), gain)

    def changes(self) -> tuple[Floats, Floats]:
        """Riders, and the minutes that each loses. Most pairs of stops have too few riders for a
        mean of their own, so those who board at one stop and are treated alike are pooled."""
        keys, first = [], 0
        for treatments in self._treatments:
            origins = first + np.arange(len(treatments))[:, None]
            keys.append(origins * len(_TREATMENTS) + treatments)
            first += len(treatments)
        riders, gains = self._sums(keys)
        return riders[riders > 0], -gains[riders > 0] / riders[riders > 0]

    def _sums(self, keys: list[Ints]) -> tuple[Floats, Floats]:
        """The riders and their gain, by the key of their pair."""
        flat = np.concatenate([each.ravel() for each in keys])
        riders, gains = (
            np.bincount(flat, np.concatenate([each.ravel() for each in matrices])).astype(
                np.float64
            )
            for matrices in (self._riders, self._gains)
        )
        return riders, gains


def _treatments(
    route: Route, side: int, before: ServiceOutcome, after: ServiceOutcome, closed: Flags
) -> Ints:
    """By origin and destination: the number of its treatment."""
    direction = route.directions[side]
    old, new = np.zeros((2, *direction.problem.riders.shape))
    for trips, outcome in ((old, before), (new, after)):
        for line in (each for each in outcome.lines if each.pattern.direction == side):
            trips[np.ix_(line.pattern.stops, line.pattern.stops)] += line.trips
    numbers = np.full(old.shape, _TREATMENTS.index(Treatment.AS_MANY_BUSES))
    numbers[new < old * (1 - _AS_MANY)] = _TREATMENTS.index(Treatment.FEWER_BUSES)
    numbers[new > old * (1 + _AS_MANY)] = _TREATMENTS.index(Treatment.MORE_BUSES)
    stops = direction.street_stops[closed]
    numbers[stops, :] = numbers[:, stops] = _TREATMENTS.index(Treatment.CLOSED_STOP)
    return numbers


def _with_loads(route: Route, service: LineService, outcome: ServiceOutcome) -> LineService:
    boardings, loads = [], []
    for side, direction in enumerate(route.directions):
        stops = tuple(direction.street_stops[service.line.served[side]].tolist())
        line = _line_with(outcome, side, stops, service.line.id)
        boardings.append(line.riders if line else 0.0)
        loads.append(np.zeros(len(direction.street_stops) - 1))
        if line is not None:
            calls = np.flatnonzero(service.line.served[side])
            loads[side][calls[0] : calls[-1]] = np.repeat(line.fullest_loads[:-1], np.diff(calls))
    return replace(service, boardings=(boardings[0], boardings[1]), loads=(loads[0], loads[1]))


def _line_with(
    outcome: ServiceOutcome, side: int, stops: tuple[int, ...], name: str
) -> LineOutcome | None:
    """Of several with these stops, the one of this name, or else that with the most trips."""
    lines = [
        line
        for line in outcome.lines
        if (line.pattern.direction, line.pattern.stops) == (side, stops) and not line.is_other_route
    ]
    return max(lines, key=lambda line: (line.pattern.line == name, line.trips), default=None)
