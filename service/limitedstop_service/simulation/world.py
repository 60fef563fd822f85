"""One route under given conditions, through which any schedule can be run."""

import math
import time
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.alarm import Alarm
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.blocks import Deadheads
from limitedstop_service.model.budget import RESERVES, Budget, OutOfTimeError
from limitedstop_service.model.estimation import chance_of_stopping
from limitedstop_service.model.route import Route
from limitedstop_service.model.schedule import Schedule
from limitedstop_service.model.service_hours import LONGEST_WAIT_MINUTES
from limitedstop_service.model.simulation import Conditions
from limitedstop_service.simulation import bands, distributions, journeys, running_times
from limitedstop_service.simulation.horizon import Horizon
from limitedstop_service.simulation.kernels import data
from limitedstop_service.simulation.kernels.data import Draws, Journeys, Paths, Tally, Trips
from limitedstop_service.simulation.kernels.operation import operate
from limitedstop_service.simulation.layout import Layout, RunningTimes
from limitedstop_service.simulation.population import Population
from limitedstop_service.simulation.tuning import RUNNING
from limitedstop_service.simulation.workspace import empty_tally, room_for_buses, room_for_legs

# Runs with different purposes never share a number, and so never a rider or a delay.
REPORTED_RUNS, PILOT_RUNS, SEARCH_RUNS = (stream * 2**40 for stream in range(3))


class Operation(NamedTuple):
    """A schedule that is ready to run."""

    layout: Layout
    paths: Paths
    trips: Trips
    journeys: Journeys


class World:
    """`today` is the schedule whose times the street's are fitted to, and in whose hours riders
    come. Making a world, and each step in it, raises OutOfTimeError if the alarm's budget does not
    last. Two runs of ordinary size are always finished. With `times`, the street has those of
    another world, and is not fitted."""

    def __init__(
        self,
        route: Route,
        conditions: Conditions,
        horizon: Horizon,
        today: Schedule,
        alarm: Alarm | None = None,
        times: Sequence[RunningTimes] | None = None,
    ) -> None:
        self.route, self.conditions, self.horizon = route, conditions, horizon
        self._alarm = alarm or Alarm()
        self.population = Population(route, horizon, today, conditions.group_size)
        self.street = _street(route, conditions)
        self._expected_dwell = _expected_dwell(route, conditions, today, self.street.halts)
        sides = range(len(route.directions))
        self.running_times = [running_times.by_time_of_day(route, today, side) for side in sides]
        if times is not None:
            self.running_times = list(times)
        unscaled = self._unheld(today)
        # The riders and calls of one run.
        self.work = max(self.population.riders + len(unscaled.trips.due), 1.0)
        self.runs_at_once = max(1, int(RUNNING.work_at_once / self.work))
        self._pilot = self.draws(PILOT_RUNS, min(RUNNING.pilot_runs, self.runs_at_once))
        if times is None and not conditions.has_measured_driving:
            self._scale_driving(today, unscaled)
            if route.day_parts and today.is_published:
                self._fit_times_of_day(today)

    @property
    def budget(self) -> Budget:
        return self._alarm.budget

    def draws(self, first_run: int, runs: int) -> Draws:
        """The riders of so many runs."""
        self.budget.require(runs * self.population.riders * RESERVES.drawing_per_rider)
        return self.population.draws(self.conditions.seed, first_run, runs)

    def batches(self, stream: int, runs: int) -> Iterator[Draws]:
        """Two runs, and as many more as there is time for at the pace of the caller's last."""
        if self.budget.exhausted():
            yield self.draws(stream, 2)
            return
        last_batch = 0.0
        for done in range(0, runs, self.runs_at_once):
            if done >= 2 and (self.budget.exhausted() or self.budget.seconds_left() < last_batch):
                return
            started = time.perf_counter()
            yield self.draws(stream + done, min(self.runs_at_once, runs - done))
            last_batch = time.perf_counter() - started

    def operation(self, schedule: Schedule, known: Journeys | None = None) -> Operation:
        """Where buses hold or riders choose by mean times, those are from a pilot without holding,
        and are counted from the scheduled departure, so that they include the usual late start.
        Riders keep any `known` journeys: those of the same lines at nearly the same times."""
        operation = self._unheld(schedule, known)
        has_holding = any(direction.timepoints for direction in self.route.directions)
        has_own_times = schedule.is_published or schedule.has_own_times
        if self.route.riders.best_bus or (has_holding and not has_own_times):
            operation = operation._replace(
                paths=_with_means(operation, self.run(operation, self._pilot))
            )
        if has_holding:
            means = None if has_own_times else operation.paths.mean_departures
            trips = operation.trips._replace(due=operation.layout.due_times(means))
            operation = operation._replace(trips=trips)
        return operation

    def run(self, operation: Operation, draws: Draws) -> Tally:
        """One schedule through these runs."""
        _, paths, trips, plans = operation
        tally = empty_tally(paths, trips, draws, self.horizon.minutes)
        buses, legs = room_for_buses(paths, trips), room_for_legs(paths, draws)
        operate(self.street, paths, trips, plans, draws, buses, legs, tally, self._alarm.cells)
        if self._alarm.was_heard:
            raise OutOfTimeError(self.budget.cause_of_cut())
        return tally

    def costs(self, tally: Tally) -> Floats:
        """The compared riders' weighted minutes in each run, for one period."""
        return tally.runs[:, data.COST] * (self.route.period / self.horizon.period)

    def _scale_driving(self, today: Schedule, unscaled: Operation) -> None:
        pilot = self.run(unscaled, self._pilot)
        for side, times in enumerate(self.running_times):
            scale = running_times.scale_that_keeps_time(
                self.route, today, side, unscaled.layout, unscaled.trips, pilot
            )
            self.running_times[side] = times._replace(scale=scale)

    def _fit_times_of_day(self, today: Schedule) -> None:
        operation, at_once = self._unheld(today), len(self._pilot.keys)
        run_minutes = np.concatenate(
            [
                self.run(operation, self.draws(PILOT_RUNS + done, at_once)).run_minutes
                for done in range(0, RUNNING.pilot_runs, at_once)
            ]
        )
        self.running_times = [
            running_times.that_keep_time_all_day(
                self.route, today, side, times, operation.layout, run_minutes
            )
            for side, times in enumerate(self.running_times)
        ]

    @cached_property
    def _deadheads(self) -> Deadheads:
        return Deadheads(self.route)

    def _unheld(self, schedule: Schedule, known: Journeys | None = None) -> Operation:
        self.budget.require(len(schedule.trips) * RESERVES.laying_out_per_trip)
        deadheads = self._deadheads if any(trip.block for trip in schedule.trips) else None
        layout = Layout(self.route, schedule, self.horizon.extent, self.running_times, deadheads)
        paths = layout.path_arrays(self._expected_dwell)
        trips = layout.trip_arrays()
        if known is not None:
            plans = known
        elif schedule.is_published and self._riders_have_choices(layout):
            plans = self._journeys_by_time_of_day(layout, paths, trips)
        else:
            plans = self._journeys(layout, paths, [layout.frequency(p) for p in layout.paths])
        return Operation(layout, paths, trips, plans)

    def _riders_have_choices(self, layout: Layout) -> bool:
        directions = self.route.directions
        sides = [path.pattern.direction for path in layout.paths]
        may_transfer = self.route.riders.transfer_penalty < math.inf
        may_walk = any(direction.walk_minutes is not None for direction in directions)
        may_walk = may_walk or self.conditions.walk_per_stop is not None or any(layout.closed_stops)
        return may_walk or (may_transfer and len(sides) > len(set(sides)))

    def _journeys_by_time_of_day(self, layout: Layout, paths: Paths, trips: Trips) -> Journeys:
        starts = [trips.starts[first:last] for first, last in pairwise(trips.first_trips)]
        pairs = sum(len(origins) for origins, _ in self.population.pairs)
        most_bands = RUNNING.most_bands_of_a_day if self.route.day_parts else RUNNING.most_bands
        most_bands = min(max(RUNNING.most_journeys // max(pairs, 1), 1), most_bands)
        first, last = self.horizon.compared[0], self.horizon.compared[1] + sum(self.horizon.cycles)
        shortest_pause = LONGEST_WAIT_MINUTES if self.route.day_parts else 0.0
        ends = bands.band_ends(starts, (first, last), most_bands, shortest_pause)
        by_band = [
            self._journeys(layout, paths, [bands.frequency_in(band, line) for line in starts])
            for band in pairwise([first, *ends, last])
        ]
        return journeys.of_all_bands(by_band, ends)

    def _journeys(self, layout: Layout, paths: Paths, frequencies: list[float]) -> Journeys:
        route, per_stop = self.route, self.conditions.walk_per_stop
        offers: list[list[journeys.Offer]] = [[] for _ in route.directions]
        for path, first, frequency in zip(
            layout.paths, paths.first_steps, frequencies, strict=False
        ):
            calls = first + np.flatnonzero(path.is_call)
            offer = journeys.Offer(
                stops=path.stops[path.is_call],
                arrivals=paths.mean_arrivals[calls],
                departures=paths.mean_departures[calls],
                frequency=frequency,
            )
            offers[path.pattern.direction].append(offer)
        parts = []
        for side, (direction, pairs) in enumerate(
            zip(route.directions, self.population.pairs, strict=True)
        ):
            closed = layout.closed_stops[side] if any(layout.closed_stops) else None
            if per_stop is not None or direction.walk_minutes is not None or closed is not None:
                self.budget.require(len(pairs[0]) * RESERVES.walks_per_pair)
            if route.riders.transfer_penalty < math.inf:
                self.budget.require(direction.corridor.size**3 * RESERVES.transfers_per_cube)
            parts.append(
                journeys.journeys_in(direction, pairs, offers[side], route.riders, per_stop, closed)
            )
        return journeys.of_all_directions(parts, layout.first_stops.tolist())


def _with_means(operation: Operation, pilot: Tally) -> Paths:
    """Between calls, and on a path with no reported trip, the estimates stay but for the delay."""
    paths, trips = operation.paths, operation.trips
    reported = np.bincount(trips.paths, (pilot.run_minutes >= 0).sum(axis=0), len(paths.step_at))
    arrivals, departures = paths.mean_arrivals.copy(), paths.mean_departures.copy()
    for path in np.flatnonzero(reported).tolist():
        steps = np.arange(paths.first_steps[path], paths.first_steps[path + 1])
        calls = steps[paths.is_call[steps]]
        means = pilot.steps[:, calls] / reported[path]
        arrivals[steps] += np.interp(steps, calls, means[data.ARRIVED] - arrivals[calls])
        departures[calls] = means[data.LEFT]
    return paths._replace(mean_arrivals=arrivals, mean_departures=departures)


def _street(route: Route, conditions: Conditions) -> data.Street:
    """A link's time is log-normal. Of the variance of its logarithm, a trip's links share the part
    `run_time_correlation`. A late start is half-normal, since no bus leaves early."""
    halts = []
    for side, direction in enumerate(route.directions):
        corridor = direction.corridor
        is_certain = direction.on_street & (not conditions.stops_only_for_riders)
        own = np.where(is_certain, corridor.dwell, corridor.halt)
        changed = conditions.halt_minutes[side] if conditions.halt_minutes else {}
        halts.append([changed.get(*each) for each in zip(corridor.stop_ids, own, strict=True)])
    variance, shared = math.log1p(conditions.run_time_variation**2), conditions.run_time_correlation
    return data.Street(
        running_clock=np.concatenate([each.running_clock for each in route.directions]),
        halts=np.concatenate(halts).astype(np.float64),
        is_terminal=np.concatenate(
            [np.arange(each.corridor.size) <= each.street_stops[0] for each in route.directions]
        ),
        link_factors=distributions.log_normal(variance * (1 - shared)),
        trip_factors=distributions.log_normal(variance * shared),
        late_starts=distributions.half_normal(conditions.dispatch_variation),
        boarding=conditions.boarding_seconds / 60,
        alighting=conditions.alighting_seconds / 60,
        only_for_riders=bool(conditions.stops_only_for_riders),
        overtaking=bool(conditions.overtaking),
        best_bus=bool(route.riders.best_bus),
        waiting_share=float(conditions.waiting_share),
        wait_weight=float(route.riders.wait_weight),
        transfer_penalty=float(route.riders.transfer_penalty),
    )


def _expected_dwell(route: Route, conditions: Conditions, today: Schedule, halts: Floats) -> Floats:
    """By stop: its halt, times the chance that one of today's buses has a rider there."""
    if not conditions.stops_only_for_riders:
        return halts
    starts = [(trip.pattern.direction, route.start_of(trip)) for trip in today.trips]
    chances = [
        chance_of_stopping(
            direction.problem.riders / conditions.group_size,
            max(
                sum(own == side and -1e-9 <= start < route.period - 1e-9 for own, start in starts),
                1,
            ),
        )
        for side, direction in enumerate(route.directions)
    ]
    return halts * np.concatenate(chances)
