"""The riders of a route over a horizon, as the tables from which each run's are drawn."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats, Ints
from limitedstop_service.model.route import DemandPeriod, Direction, Route
from limitedstop_service.model.schedule import Schedule
from limitedstop_service.model.service_hours import RidersLikeTrips, ServiceHours
from limitedstop_service.simulation import distributions
from limitedstop_service.simulation.horizon import Horizon
from limitedstop_service.simulation.kernels.chance import draw
from limitedstop_service.simulation.kernels.data import Demand, Draws

_SLICES_A_PERIOD = 16
_SHORTEST_PERIOD_MINUTES = 60.0  # to slice, since the horizon around it can be long
# With this many entries, a guide table mostly names the pair at once.
_GUIDES_A_PAIR, _LONGEST_GUIDE = 8, 2**15
_SLICE_KEYS_A_DIRECTION = 2**32
_SLICE_KEYS_A_CELL = 128  # more than the changes of rate that a request can have
# Riders who come for a first or a last bus are there this early, in case it is too.
_EARLY_MINUTES = 2.0


class Population:
    """Where `today` is a published schedule, riders come only in its hours of service."""

    def __init__(self, route: Route, horizon: Horizon, today: Schedule, group_size: float) -> None:
        self.pairs: list[tuple[Ints, Ints]] = []  # by direction: origins and destinations
        self._slices: list[tuple[float, float, float]] = []
        self._slice_keys: list[int] = []
        self._slice_tables: list[int] = []
        self._tables: list[Floats] = []
        self._first_pairs: list[int] = []
        self._hours: list[Floats] = []
        self._are_brief: list[Flags] = []
        transfers = route.riders.transfer_penalty < math.inf
        for side, direction in enumerate(route.directions):
            hours = None
            if today.is_published:
                hours = ServiceHours.of(
                    route, today, side, early=_EARLY_MINUTES, transfers=transfers
                )
            like_trips = RidersLikeTrips(route, today, side) if route.day_parts else None
            self._add_direction(side, direction, hours, like_trips, horizon)
        # In one run, at most; of these, those outside their pair's hours are drawn and dropped.
        self.riders = sum((end - start) * rate for start, end, rate in self._slices)
        self._is_brief = np.concatenate(self._are_brief)
        self._demand = self._as_arrays(horizon, group_size)

    def draws(self, seed: int, first_run: int, runs: int) -> Draws:
        """The riders of these runs."""
        riders, group_size = runs * self.riders, self._demand.group_size
        room = int(riders + 12 * math.sqrt(2 * group_size * riders) + 100 * group_size)
        draws = Draws(
            keys=np.empty(runs, np.uint64),
            spans=np.empty((runs, *self._demand.spans.shape)),
            firsts=np.empty(runs + 1, np.int64),
            times=np.empty(room),
            pairs=np.empty(room, np.uint32),
            spots=np.empty(room, np.uint8),
            always_counted=self._is_brief,
        )
        draw(self._demand, seed, first_run, draws)
        return draws

    def _add_direction(
        self,
        side: int,
        direction: Direction,
        hours: ServiceHours | None,
        like_trips: RidersLikeTrips | None,
        horizon: Horizon,
    ) -> None:
        usual = direction.problem.riders / direction.corridor.period
        has_riders = usual > 0
        for period in direction.periods:
            if period.rates is not None:
                has_riders = has_riders | (period.rates > 0)
        origins, destinations = pairs = np.nonzero(has_riders)
        first_pair = sum(len(each) for each in self._hours)
        self.pairs.append((origins, destinations))
        times = np.tile([-np.inf, np.inf], (len(origins), 1))
        is_brief = np.zeros(len(origins), np.bool_)
        if hours is not None:
            times = np.column_stack([hours.opens[pairs], hours.closes[pairs]])
            usual, is_brief = usual * hours.crowding, hours.is_brief[pairs]
            direction = _with_crowded_periods(direction, hours)
            if like_trips is not None:
                periods = (
                    own for each in direction.periods for own in like_trips.spread(each, hours)
                )
                direction = replace(direction, periods=tuple(periods))
        self._hours.append(times)
        self._are_brief.append(is_brief)
        earliest = max(horizon.extent[0], times[:, 0].min(initial=np.inf))
        latest = min(horizon.extent[1], times[:, 1].max(initial=-np.inf))
        tables: dict[int, tuple[int, float]] = {}  # by the identity of the rates: row and sum
        for key, period in _slices(direction, horizon.period, earliest, latest):
            rates = usual if period.rates is None else period.rates
            if id(rates) not in tables:
                tables[id(rates)] = len(self._tables), float(rates.sum())
                self._tables.append(rates[pairs])
                self._first_pairs.append(first_pair)
            table, rate = tables[id(rates)]
            if rate * period.scale > 1e-12:
                self._slices.append((period.start, period.end, rate * period.scale))
                self._slice_keys.append(key + side * _SLICE_KEYS_A_DIRECTION)
                self._slice_tables.append(table)

    def _as_arrays(self, horizon: Horizon, group_size: float) -> Demand:
        width = max(map(len, self._tables), default=1)
        cumulative = np.ones((len(self._tables), width))
        guide_length = max(width, min(_GUIDES_A_PAIR * width, _LONGEST_GUIDE))
        guides = np.zeros((len(self._tables), guide_length), np.int32)
        shares = np.arange(guide_length) / guide_length
        for row, rates in enumerate(self._tables):
            if rates.any():
                sums = rates.cumsum()
                cumulative[row, : len(rates)] = sums / sums[-1]
                guides[row] = np.searchsorted(cumulative[row], shares, "right")
        return Demand(
            slices=np.array(self._slices, np.float64).reshape(-1, 3),
            slice_keys=np.array(self._slice_keys, np.int64),
            slice_tables=np.array(self._slice_tables, np.int64),
            cumulative=cumulative,
            guides=guides,
            first_pairs=np.array(self._first_pairs, np.int64),
            hours=np.concatenate(self._hours),
            gaps=distributions.exponential(),
            group_size=float(group_size),
            spans=np.array([horizon.simulated, horizon.compared, (0.0, horizon.period)]),
            moving_spans=np.array([True, True, horizon.spill is None]),
            cycles=np.array(horizon.cycles, np.float64),
        )


def _with_crowded_periods(direction: Direction, hours: ServiceHours) -> Direction:
    periods = []
    for period in direction.periods:
        if period.rates is None:
            periods.append(period)
        else:
            crowding = hours.crowding_between(period.start, period.end)
            periods.append(period._replace(rates=period.rates * crowding))
    return replace(direction, periods=tuple(periods))


def _slices(
    direction: Direction, period: float, earliest: float, latest: float
) -> Iterator[tuple[int, DemandPeriod]]:
    """Each with a key for its draws. They are the cells of a grid that starts at time 0, cut where
    the rate changes, so that neither their times nor their keys depend on the horizon."""
    if earliest >= latest:
        return
    width = max(period, _SHORTEST_PERIOD_MINUTES) / _SLICES_A_PERIOD
    changes = sorted({time for each in direction.periods for time in (each.start, each.end)})
    for cell in range(math.floor(earliest / width), math.ceil(latest / width)):
        start, end = cell * width, (cell + 1) * width
        edges = [start, *(time for time in changes if start < time < end), end]
        for part, (start, end) in enumerate(pairwise(edges)):
            own = (each for each in direction.periods if each.start <= start < each.end)
            rates = next(own, DemandPeriod(start, end, scale=1.0))
            yield cell * _SLICE_KEYS_A_CELL + part, rates._replace(start=start, end=end)
