"""The chains with every choice softened, so that their total has a gradient.

It only guides the prices. The sweeps work out the bound, so nothing here can spoil a proof.

A chain's state is how much more it has saved than a reference plan. At each free stop it follows
that plan or flips the stop. All chains share one grid, so the inner loops run over chains.
"""

from typing import NamedTuple

import numpy as np

from limitedstop_service.compiling.jit import inline, kernel, step
from limitedstop_service.model.arrays import Flags, Floats, Ints, Singles
from limitedstop_service.model.problem import Split
from limitedstop_service.solver.kernels.line import Line, base_value
from limitedstop_service.solver.kernels.quasi_newton import dot

# Inner loops run on to a multiple of this many chains, since a remainder is not vectorised. What
# they work out beyond the last chain is never read.
LANES = 8
_ZERO, _HALF, _ONE = np.float32(0), np.float32(0.5), np.float32(1)
_NEGLIGIBLE = np.float32(1e-12)  # a chance; far smaller numbers are slow to multiply


class Lattice(NamedTuple):
    """Tables are indexed by free stop, then by state, then by chain."""

    origins: Ints  # of the chains: every stop that may be served
    own: Ints  # each free stop's chain, which is also the count of the chains that pass it
    follows: Flags  # whether the reference serves each free stop
    states: Floats  # rising, with 0 in the middle
    landing: Ints  # after a flip, the state to the left
    beyond: Singles  # and the share of the way to the next
    followed: Floats  # each chain's value if it never flips
    flip_gain: Singles  # if it flips here and never again
    flip_chance: Singles


class Terms(NamedTuple):
    """What is optimised, or its gradient. A square is of `centre + factors @ (x - anchor)`."""

    prices: Floats  # for each free stop in turn, one for each chain that passes it
    factors: Floats  # by square and free stop
    centres: Floats


@kernel
def tabulate(
    line: Line, split: Split, link_prices: Floats, served: Flags, ahead: Floats, lattice: Lattice
) -> float:
    """Fill `followed` and `flip_gain` for the reference `served`, which is `ahead` at each stop.
    Returns the value that no chain holds."""
    origins, states = lattice.origins, lattice.states
    later, here = np.empty((len(states), len(origins))), np.empty((len(states), len(origins)))
    for state in range(len(states)):
        for chain in range(len(origins)):
            later[state, chain] = 0.0
    free = len(lattice.own) - 1
    for passing in range(len(origins) - 1, -1, -1):
        stop = origins[passing]
        for chain in range(passing):
            origin = origins[chain]
            riders, rate = line.riders[origin, stop], line.sensitivity[origin, stop]
            saving = ahead[stop] - ahead[origin] - line.dwell[origin] * (not served[origin])
            credit = link_prices[stop] - link_prices[origin]
            for state in range(len(states)):
                here[state, chain] = riders * _convex_gain(
                    split, rate, saving, saving + states[state], credit
                )
        is_free = free >= 0 and lattice.own[free] == passing
        sign, kept = (-1.0, 1.0) if served[stop] else (1.0, 0.0)
        for state in range(len(states) if is_free else 0):
            left, beyond = lattice.landing[free, state], lattice.beyond[free, state]
            for chain in range(passing):
                moved = later[left, chain] + beyond * (later[left + 1, chain] - later[left, chain])
                change = moved - later[state, chain] + sign * here[state, chain]
                lattice.flip_gain[free, state, chain] = change
        free -= is_free
        for state in range(len(states)):
            for chain in range(passing):
                later[state, chain] += kept * here[state, chain]
        lattice.followed[passing] = later[len(states) // 2, passing]
    return base_value(line, split, link_prices)


@inline
def _convex_gain(
    split: Split, rate: float, reference: float, saving: float, credit: float
) -> float:
    threshold, cap, worth = split.hold_out_threshold, split.hold_out_cap, saving + credit
    share = cap if rate * (reference - threshold) > cap else rate * max(0.0, saving - threshold)
    natural = split.local_wait + split.natural_share * max(0.0, worth)
    return natural + max(0.0, worth - split.hold_out_wait) * share


@kernel
def soft_total(
    lattice: Lattice,
    softness: tuple[Floats, Floats],
    anchor: Floats,
    at: Terms,
    slope: Terms,
    serving: Floats,
) -> float:
    """The chains' total. Fills `slope`, and `serving` with how likely each free stop is served.

    `softness` is the width of each choice, in minutes: one for each price, and one for each origin.
    """
    own, chains = lattice.own, len(lattice.origins)
    widths, origin_widths = softness
    rows = np.empty((4, chains))
    active, idle, awake, spare = rows[0], rows[1], rows[2], rows[3]
    factors = np.empty((len(at.centres), chains))
    offsets, bids = np.empty(len(at.centres)), np.empty(len(at.prices))
    # The states before and after a stop, and three rows to work in.
    sheets = np.zeros((2, len(lattice.states) + 3, lattice.flip_gain.shape[2]), np.float32)
    total = 0.0
    for chain in range(chains):
        active[chain], idle[chain], awake[chain] = lattice.followed[chain], 0.0, 1.0
    for square in range(len(offsets)):
        offset = at.centres[square]
        for chain in range(chains):
            factors[square, chain] = 0.0
        for free in range(len(own)):
            factors[square, own[free]] = at.factors[square, free]
            offset -= at.factors[square, free] * anchor[free]
        for chain in range(chains):
            active[chain] += factors[square, chain] * (factors[square, chain] + 2 * offset)
        offsets[square] = offset
        total += offset * offset

    _bid(lattice, widths, at.prices, factors, bids, slope.prices, active, idle)
    _choose(lattice, widths, bids, sheets, active)
    for free in range(len(own)):
        chain = own[free]
        extra, awake[chain] = _soft_plus(active[chain] - idle[chain], origin_widths[free])
        active[chain], serving[free] = idle[chain] + extra, awake[chain]
    for chain in range(chains):
        total += active[chain]
    _spread(lattice, sheets, bids)
    _differentiate(lattice, anchor, factors, offsets, bids, awake, spare, slope)
    return total


@inline
def _soft_plus(lead: float, width: float) -> tuple[float, float]:
    """max(0, lead) with its corner rounded off upward, and its slope."""
    chance = min(1.0, max(0.0, 0.5 + lead / width))
    return chance * (lead + 0.5 * width * (1 - chance)), chance


@step
def _bid(
    lattice: Lattice,
    widths: Floats,
    prices: Floats,
    factors: Floats,
    bids: Floats,
    idle_serves: Floats,
    active: Floats,
    idle: Floats,
) -> None:
    """What each active chain is paid for a flip, and all that the idle ones earn."""
    start = 0
    for free in range(len(lattice.own)):
        count = lattice.own[free]
        end = start + count
        price, width, bid = prices[start:end], widths[start:end], bids[start:end]
        serves, paid = idle_serves[start:end], 0.0
        for chain in range(count):
            earned, serves[chain] = _soft_plus(price[chain], width[chain])
            idle[chain] += earned
        for chain in range(count):
            bid[chain] = price[chain]
            paid += price[chain]
        active[count] -= paid
        for square in range(len(factors)):
            factor, twice = factors[square], 2 * factors[square, count]
            for chain in range(count):
                bid[chain] += twice * factor[chain]
        for chain in range(count if lattice.follows[free] else 0):
            active[chain] += bid[chain]
            bid[chain] = -bid[chain]
        start = end


@step
def _choose(
    lattice: Lattice, widths: Floats, bids: Floats, sheets: Singles, active: Floats
) -> None:
    """From the last free stop to the first, add to each active chain what flips can earn it."""
    states, end = len(lattice.states), len(bids)
    bid, half_width, sharpness = sheets[0, states], sheets[0, states + 1], sheets[0, states + 2]
    for free in range(len(lattice.own) - 1, -1, -1):
        count, after, before = lattice.own[free], sheets[1 - free % 2], sheets[free % 2]
        end -= count
        for chain in range(count):
            bid[chain], half_width[chain] = bids[end + chain], widths[end + chain] / 2
            sharpness[chain] = 1 / widths[end + chain]
        for state in range(states):
            landing, beyond = lattice.landing[free, state], lattice.beyond[free, state]
            stay, left, right, value = (
                after[state],
                after[landing],
                after[landing + 1],
                before[state],
            )
            earns, chance = lattice.flip_gain[free, state], lattice.flip_chance[free, state]
            for chain in range(-(-count // LANES) * LANES):
                moved = left[chain] + beyond * (right[chain] - left[chain])
                lead = bid[chain] + earns[chain] + (moved - stay[chain])
                flips = min(_ONE, max(_ZERO, _HALF + lead * sharpness[chain]))
                value[chain] = stay[chain] + flips * (lead + half_width[chain] * (_ONE - flips))
                chance[chain] = flips
        for chain in range(lattice.own[free - 1] if free else 0, count):
            active[chain] += before[states // 2, chain]


@step
def _spread(lattice: Lattice, sheets: Singles, flips: Floats) -> None:
    """From the first free stop to the last, how likely each active chain is to flip it."""
    states, start, begun = len(lattice.states), 0, 0
    flipped = sheets[0, states]
    for free in range(len(lattice.own)):
        count, before, after = lattice.own[free], sheets[free % 2], sheets[1 - free % 2]
        lanes = -(-count // LANES) * LANES
        for state in range(states):
            mass, stay, chance = before[state], after[state], lattice.flip_chance[free, state]
            for chain in range(begun, lanes):
                mass[chain] = state == states // 2
            for chain in range(lanes):
                moving = mass[chain] * chance[chain] if mass[chain] > _NEGLIGIBLE else _ZERO
                stay[chain], mass[chain] = mass[chain] - moving, moving
                flipped[chain] = flipped[chain] + moving if state else moving
        for state in range(states):
            landing, beyond = lattice.landing[free, state], lattice.beyond[free, state]
            mass, left, right = before[state], after[landing], after[landing + 1]
            for chain in range(lanes):
                left[chain] += (_ONE - beyond) * mass[chain]
                right[chain] += beyond * mass[chain]
        for chain in range(count):
            flips[start + chain] = flipped[chain]
        start, begun = start + count, count


@step
def _differentiate(
    lattice: Lattice,
    anchor: Floats,
    factors: Floats,
    offsets: Floats,
    flips: Floats,
    awake: Floats,
    pull: Floats,
    slope: Terms,
) -> None:
    """`slope.prices` comes with how likely each idle chain is to serve each stop."""
    own, start = lattice.own, 0
    for free in range(len(own)):
        count = own[free]
        both, excess = flips[start : start + count], slope.prices[start : start + count]
        base, sign = (1.0, -1.0) if lattice.follows[free] else (0.0, 1.0)
        serving = awake[count]
        for chain in range(count):
            both[chain] = awake[chain] * (base + sign * both[chain])
            excess[chain] = both[chain] + (1 - awake[chain]) * excess[chain] - serving
        start += count
    for square in range(len(offsets)):
        factor, mean, start = factors[square], offsets[square], 0
        for chain in range(len(awake)):
            pull[chain] = awake[chain] * (factor[chain] + offsets[square])
            mean += awake[chain] * factor[chain]
        for free in range(len(own)):
            count = own[free]
            both, own_factor = flips[start : start + count], factor[count]
            for chain in range(count):
                pull[chain] += both[chain] * own_factor
            pull[count] += dot(both, factor)
            start += count
        for free in range(len(own)):
            slope.factors[square, free] = 2 * (pull[own[free]] - mean * anchor[free])
        slope.centres[square] = 2 * mean
