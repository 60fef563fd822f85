"""Common random numbers. Each slice of time and each trip has a stream of draws of its own, so that
riders and delays are the same for every schedule and every length of warm-up."""

import numpy as np

from limitedstop_service.compiling.jit import inline, kernel, step
from limitedstop_service.model.arrays import Floats
from limitedstop_service.simulation.kernels.data import SIMULATED, SPOTS, Demand, Draws
from limitedstop_service.simulation.kernels.indices import natural

# The kinds of stream in a run.
_RIDERS, _OFFSET, TRIP_DELAYS, DRIFT = range(4)
# A table of equally likely values has 2 to the power of this many.
QUANTILE_BITS = 12
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # SplitMix64's increment


@kernel
def draw(demand: Demand, seed: int, first_run: int, draws: Draws) -> None:
    """Fill in the draws of the runs that are numbered from `first_run`."""
    count = 0
    for run in range(len(draws.keys)):
        key = _mix(_mix(np.uint64(seed)) + np.uint64(first_run + run))
        draws.keys[run], draws.firsts[run] = key, count
        offset = 0.0
        for number in range(len(demand.cycles)):
            offset += demand.cycles[number] * uniform(stream(key, _OFFSET, number))
        for row in range(len(demand.spans)):
            shift = offset if demand.moving_spans[row] else 0.0
            draws.spans[run, row, 0] = demand.spans[row, 0] + shift
            draws.spans[run, row, 1] = demand.spans[row, 1] + shift
        for number in range(len(demand.slices)):
            count = _draw_slice(demand, number, run, draws, count)
    draws.firsts[len(draws.keys)] = count


@step
def _draw_slice(demand: Demand, number: int, run: int, draws: Draws, count: int) -> int:
    """Groups come with exponential gaps. Each has one pair of stops, and a geometric size."""
    earliest, latest = draws.spans[run, SIMULATED, 0], draws.spans[run, SIMULATED, 1]
    time, end = demand.slices[number, 0], demand.slices[number, 1]
    if end <= earliest:
        return count
    end, mean_gap = min(end, latest), demand.group_size / demand.slices[number, 2]
    table = demand.slice_tables[number]
    cumulative, guide = demand.cumulative[table], demand.guides[table]
    state = stream(draws.keys[run], _RIDERS, demand.slice_keys[number])
    first_pair, group_size = demand.first_pairs[table], demand.group_size
    while True:
        # One draw gives 12 bits to the gap, 36 to the pair, and the rest to the spots.
        state += _GOLDEN
        bits = _mix(state)
        time += demand.gaps[_part(bits, 52, QUANTILE_BITS)] * mean_gap
        if time >= end:
            return count
        point = _part(bits, 16, 36)
        place = natural(guide[natural((point * len(guide)) >> 36)])
        while cumulative[place] * 2.0**36 <= point:
            place = natural(place + 1)
        pair, size = natural(first_pair + place), 1
        while group_size > 1:
            state += _GOLDEN
            if uniform(state) * group_size < 1:
                break
            size += 1
        if time < earliest or not demand.hours[pair, 0] <= time <= demand.hours[pair, 1]:
            continue
        while size > 0 and count < len(draws.times):
            rider = natural(count)
            draws.times[rider], draws.pairs[rider] = time, pair
            draws.spots[rider] = _part(bits, 0, 16) % (SPOTS * SPOTS)
            count, size = count + 1, size - 1


@inline
def stream(key: np.uint64, kind: int, number: int) -> np.uint64:
    """The start of a run's stream of this kind and number."""
    return _mix(key + _GOLDEN * np.uint64(4 * (number + 2**40) + kind))


@inline
def pick(values: Floats, state: np.uint64, number: int) -> float:
    """A stream's draw of this number from a table of equally likely values."""
    bits = _mix(state + _GOLDEN * np.uint64(number + 1))
    value: float = values[_part(bits, 52, QUANTILE_BITS)]
    return value


@inline
def share_of_rider(key: np.uint64, time: float) -> float:
    """A uniform draw for the rider, or the group, who comes at this time in a run."""
    return uniform(stream(key, _RIDERS, int(time * 2.0**24) + 2**44))


@inline
def uniform(state: np.uint64) -> float:
    """Strictly between 0 and 1."""
    return (float(np.int64(_mix(state) >> np.uint64(12))) + 0.5) / 2.0**52


@inline
def _part(bits: np.uint64, lowest: int, count: int) -> int:
    """So many of the bits, as a number."""
    return int(np.int64(bits >> np.uint64(lowest)) & ((1 << count) - 1))


@inline
def _mix(state: np.uint64) -> np.uint64:
    """SplitMix64's scrambling."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))
