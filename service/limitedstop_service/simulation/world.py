"""One corridor under given conditions, through which any timetable can be run."""

import math
import time
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.alarm import Alarm
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.budget import RESERVES, OutOfTimeError
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.simulation import Conditions
from limitedstop_service.model.timetable import Line, Timetable
from limitedstop_service.simulation.expected import with_expected_dwell
from limitedstop_service.simulation.horizon import Horizon
from limitedstop_service.simulation.kernels import operation
from limitedstop_service.simulation.kernels.chance import Demand, Draws, draw
from limitedstop_service.simulation.kernels.operation import Fleet, Road, Tally
from limitedstop_service.simulation.tuning import RUNNING
from limitedstop_service.simulation.walking import Walks

# Runs with different purposes never share a number, and so never a rider or a delay.
REPORTED, PILOT, SEARCH = (stream * 2**40 for stream in range(3))


class Service(NamedTuple):
    fleet: Fleet
    walks: Walks | None


class World:
    """Making it, and each step in it, raises OutOfTimeError if the alarm's budget does not last.
    Two runs of ordinary size are always finished."""

    def __init__(
        self, problem: Problem, conditions: Conditions, horizon: Horizon, alarm: Alarm | None = None
    ) -> None:
        self.problem, self.conditions, self.horizon = problem, conditions, horizon
        self._alarm = alarm or Alarm()
        self.budget = self._alarm.budget
        corridor, parameters = problem.corridor, problem.parameters
        self.today = Timetable.all_stop(corridor)
        dwell = corridor.dwell
        if conditions.stops_only_for_riders and corridor.full_dwell is not None:
            dwell = corridor.full_dwell
        self._road = Road(
            self.today.lines[0].leaving(corridor),
            np.array(dwell, np.float64),
            np.isin(np.arange(corridor.size), list(conditions.hold_stops)),
            conditions.boarding_seconds / 60,
            conditions.alighting_seconds / 60,
            float(conditions.dispatch_variation),
            bool(conditions.stops_only_for_riders),
            bool(conditions.overtaking),
            float(parameters.wait_weight) if parameters.best_bus else -1.0,
            float(horizon.period),
        )
        self._trips_before = math.ceil(horizon.margin * corridor.trips / corridor.period) + 2
        self._trips = math.ceil(horizon.minutes * corridor.trips / corridor.period) + 4
        self.runs_at_once = max(1, int(RUNNING.work_at_once / horizon.work(problem)))
        self._pilot = self.draws(PILOT, min(RUNNING.pilot_runs, self.runs_at_once))
        self.run_time_scale = 1.0
        self.run_time_scale = self._scale_that_keeps_todays_time()

    def draws(self, first_run: int, runs: int) -> Draws:
        problem, horizon, groups = self.problem, self.horizon, float(self.conditions.group_size)
        self.budget.require(runs * horizon.work(problem) * RESERVES.drawing_per_item)
        size, riders = problem.corridor.size, runs * horizon.riders(problem)
        room = int(riders + 12 * math.sqrt(2 * groups * riders) + 100 * groups)
        rates = np.cumsum(problem.riders / problem.corridor.period, axis=1)
        demand = Demand(rates, groups, -horizon.margin, horizon.period + horizon.margin)
        draws = Draws(
            np.empty((runs, size + 1), np.int64),
            np.empty(room),
            np.empty(room, np.int16),
            np.empty((runs, size - 1, self._trips)),
            np.empty((runs, self._trips)),
        )
        keys = self.conditions.seed, first_run, -self._trips_before
        draw(demand, float(self.conditions.run_time_variation), keys, draws)
        return draws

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

    def service(self, timetable: Timetable) -> Service:
        """Where buses hold or riders choose, they go by each line's mean times."""
        fleet, walks = self._scheduled_fleet(timetable), None
        if per_stop := self.conditions.walk_per_stop:
            self.budget.require(self.problem.riders.size * RESERVES.walks_per_pair)
            walks = Walks.under(
                with_expected_dwell(self.problem, self.conditions), timetable, per_stop
            )
        if self.conditions.hold_stops or self._road.patience >= 0:
            pilot = self._run(self._unheld_road, fleet, self._pilot)
            buses = np.bincount(fleet.lines[fleet.counted], minlength=len(timetable.lines))
            due = pilot.stop_minutes / np.maximum(buses, 1)[:, None] / len(pilot.runs)
            # The last is an arrival, and lines are compared by when they leave.
            due[np.arange(len(due)), fleet.ends[:, 1]] += self._road.dwell[fleet.ends[:, 1]]
            fleet = fleet._replace(due=due)
        return Service(fleet, walks)

    def run(self, service: Service, draws: Draws) -> Tally:
        walked: Floats | float = 0.0
        if service.walks is not None:
            self.budget.require(len(draws.times) * RESERVES.walking_per_rider)
            draws, walked = service.walks.apply(draws, self.horizon.period)
        tally = self._run(self._road, service.fleet, draws)
        tally.runs[:, operation.WALKED] = walked
        return tally

    def costs(self, tally: Tally) -> Floats:
        """Riders' weighted minutes in each run, for one period."""
        weight, runs = self.problem.parameters.wait_weight, tally.runs
        minutes: Floats = weight * runs[:, operation.WAITED] + runs[:, operation.RIDDEN]
        minutes += runs[:, operation.WALKED]
        return minutes * (self.problem.corridor.period / self.horizon.period)

    @property
    def _unheld_road(self) -> Road:
        return self._road._replace(holds=np.zeros_like(self._road.holds))

    def _run(self, road: Road, fleet: Fleet, draws: Draws) -> Tally:
        runs, shape = len(draws.firsts), fleet.served.shape
        tally = Tally(
            np.zeros((runs, operation.WALKED + 1)),
            np.zeros(RUNNING.wait_bins, np.int64),
            self.horizon.minutes / RUNNING.wait_bins,
            np.zeros(shape[0]),
            np.zeros(shape),
            np.zeros(shape),
            np.zeros((runs, len(fleet.lines))),
            np.zeros((operation.SHORT_GAPS + 1, shape[1])),
        )
        operation.operate(road, fleet, draws, tally, self._alarm.cells)
        if self._alarm.was_heard:
            raise OutOfTimeError(self.budget.cause_of_cut())
        return tally

    def _scale_that_keeps_todays_time(self) -> float:
        """Buses stand at stops for another time than the flat dwell, and today's schedule is
        taken to be right from end to end."""
        corridor, fleet = self.problem.corridor, self._scheduled_fleet(self.today)
        pilot = self._run(self._unheld_road, fleet, self._pilot)
        standing = pilot.runs[:, operation.STANDING].mean() / fleet.counted.sum()
        driving = corridor.travel_minutes[0, -1] - standing
        scale = driving / corridor.run.sum() if corridor.run.any() else 1.0
        return max(round(float(scale), 9), RUNNING.least_scale)

    def _scheduled_fleet(self, timetable: Timetable) -> Fleet:
        corridor, horizon, cycle = self.problem.corridor, self.horizon, timetable.cycle
        buses = len(timetable.departures) * horizon.minutes / cycle
        self.budget.require(buses * RESERVES.laying_out_per_bus)
        served = np.array([line.served for line in timetable.lines])
        ends = np.array([np.flatnonzero(row)[[0, -1]] for row in served], np.int64)
        joining = self._road.clock[ends[timetable.trip_lines, 0]]
        phases = (timetable.departures - joining) % cycle
        order = np.argsort(phases, kind="stable")
        laps = (
            math.ceil(horizon.margin / cycle),
            math.ceil((horizon.period + horizon.margin) / cycle),
        )
        numbers = np.arange(-laps[0] * len(order), laps[1] * len(order))
        times = phases[order[numbers % len(order)]] + numbers // len(order) * cycle
        running = (times >= -horizon.margin) & (times < horizon.period + horizon.margin)
        numbers, times = numbers[running], times[running]
        trips = order[numbers % len(order)]
        return Fleet(
            timetable.trip_lines[trips].astype(np.int64),
            (numbers + self._trips_before) % self._trips,
            times + joining[trips],
            (numbers >= 0) & (numbers < round(horizon.period / cycle) * len(order)),
            served,
            np.array([self._drive(line) for line in timetable.lines]),
            np.array([line.leaving(corridor) for line in timetable.lines]),
            np.array(
                [max(int((x.places or corridor.capacity) + 1e-9), 1) for x in timetable.lines],
                np.int64,
            ),
            ends,
            cycle / np.maximum(served[timetable.trip_lines].sum(axis=0), 1),
            max(map(timetable.longest_gap, range(len(served)))),
        )

    def _drive(self, line: Line) -> Floats:
        """What a bypass saves beyond its stops' dwell is spread over its links."""
        corridor = self.problem.corridor
        drive = corridor.run * self.run_time_scale
        for start, end in pairwise(np.flatnonzero(line.served)) if corridor.express_savings else ():
            bonus = corridor.segment_savings[start, end] - corridor.dwell_between[start, end]
            total = drive[start:end].sum()
            drive[start:end] = (drive[start:end] / total if total else 1 / (end - start)) * max(
                total - bonus, 0
            )
        return drive
