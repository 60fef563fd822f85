"""Riders and delays. Each stop and each trip has a stream of draws of its own, so that they are
the same for every timetable and every length of warm-up."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from limitedstop_service.model.arrays import Floats, Ints
from limitedstop_service.solver.kernels.jit import inline, kernel, step

_LATER_RIDERS, _EARLIER_RIDERS, _DELAYS = 0, 1, 2
_STEP = np.uint64(0x9E3779B97F4A7C15)
# Draws are cut to this many parts of one, because two CPUs' logarithms can differ in the last bit.
_GRAIN = 2.0**20
_HALF_NORMAL_DEVIATION = math.sqrt(1 - 2 / math.pi)


class Demand(NamedTuple):
    """Times are on a clock that runs with today's buses: 0 is the same bus at every stop."""

    cumulative: Floats  # riders a minute from each origin, up to each destination
    group_size: float
    start: float
    end: float


class Draws(NamedTuple):
    """For several runs. A run's riders are listed stop by stop, in the order of their coming."""

    firsts: Ints  # by run and stop: where its riders begin
    times: Floats
    destinations: NDArray[np.int16]
    slowness: Floats  # by run, link and trip: a factor on the run time
    lateness: Floats  # by run and trip, in standard deviations


@kernel
def draw(demand: Demand, variation: float, keys: tuple[int, int, int], draws: Draws) -> None:
    """`keys` are the seed, and the numbers of the first run and of the first trip."""
    seed, first_run, first_trip = keys
    size, count = len(demand.cumulative), 0
    spread = math.sqrt(math.log1p(variation * variation))
    for run in range(len(draws.firsts)):
        key = _mix(_mix(np.uint64(seed)) + np.uint64(first_run + run))
        for stop in range(size):
            draws.firsts[run, stop] = first = count
            count = _riders(demand, stop, _stream(key, _EARLIER_RIDERS, stop), -1.0, draws, count)
            _reverse(draws, first, count)
            count = _riders(demand, stop, _stream(key, _LATER_RIDERS, stop), 1.0, draws, count)
        draws.firsts[run, size] = count
        for trip in range(draws.lateness.shape[1]):
            state = _stream(key, _DELAYS, first_trip + trip)
            state, normal, spare = _normals(state)
            draws.lateness[run, trip] = _cut(abs(normal) / _HALF_NORMAL_DEVIATION)
            for link in range(size - 1):
                normal = spare
                if link % 2:
                    state, normal, spare = _normals(state)
                draws.slowness[run, link, trip] = _cut(math.exp(spread * (normal - spread / 2)))


@step
def _riders(
    demand: Demand, stop: int, state: np.uint64, sign: float, draws: Draws, count: int
) -> int:
    """From time 0, forwards or backwards. A group has one destination, and a geometric size."""
    cumulative = demand.cumulative[stop]
    rate, time = cumulative[-1], 0.0
    while rate > 0:
        state += _STEP
        time -= sign * _cut(math.log(_uniform(state))) * demand.group_size / rate
        if not demand.start <= time < demand.end:
            break
        state += _STEP
        point, low, width = _uniform(state) * rate, stop + 1, len(cumulative) - stop - 1
        while width > 1:
            half = width // 2
            low += half * (cumulative[low + half - 1] < point)
            width -= half
        while count < len(draws.times):
            draws.times[count], draws.destinations[count] = time, low
            count += 1
            state += _STEP
            if demand.group_size == 1 or _uniform(state) * demand.group_size < 1:
                break
    return count


@step
def _reverse(draws: Draws, start: int, end: int) -> None:
    times, destinations = draws.times, draws.destinations
    for one in range(start, (start + end) // 2):
        other = start + end - 1 - one
        times[one], times[other] = times[other], times[one]
        destinations[one], destinations[other] = destinations[other], destinations[one]


@step
def _normals(state: np.uint64) -> tuple[np.uint64, float, float]:
    """Marsaglia's polar method."""
    while True:
        x, y = 2 * _uniform(state + _STEP) - 1, 2 * _uniform(state + _STEP + _STEP) - 1
        state += _STEP + _STEP
        square = x * x + y * y
        if 0 < square < 1:
            factor = math.sqrt(-2 * math.log(square) / square)
            return state, x * factor, y * factor


@inline
def _stream(key: np.uint64, kind: int, number: int) -> np.uint64:
    return _mix(key + _STEP * np.uint64(4 * (number + 2**32) + kind))


@inline
def _mix(state: np.uint64) -> np.uint64:
    """SplitMix64's scrambling."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@inline
def _uniform(state: np.uint64) -> float:
    """Strictly between 0 and 1."""
    return (float(np.int64(_mix(state) >> np.uint64(12))) + 0.5) / 2.0**52


@inline
def _cut(value: float) -> float:
    return float(np.rint(value * _GRAIN)) / _GRAIN
