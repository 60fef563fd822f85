"""Link prices by column generation: a small LP mixes the plans seen so far so that they fit, and
local search looks for a plan that does better at the LP's prices."""

from typing import NamedTuple

import numpy as np

from limitedstop_service.compiling.jit import kernel, routine, step
from limitedstop_service.model.arrays import Flags, Floats, Ints
from limitedstop_service.model.problem import Split
from limitedstop_service.solver.kernels.flips import climb
from limitedstop_service.solver.kernels.line import (
    FREE,
    SERVE,
    Line,
    favoured_shares,
    fewest_on_limited,
)
from limitedstop_service.solver.kernels.simplex import maximise

POOL_SIZE = 48
_SETTLED = 0.2  # the mixture is this near the priced plan, as a share of the way to the target
_FIRST_REACH = 1 / 8  # of the waits and the longest dwell: how far the prices may move at first
_LONGEST_STRIDE = 0.5  # of the way to the LP's prices
_STAND_IN_LOSS = 1000  # times any welfare in sight, so that the stand-in is the last resort


class Pool(NamedTuple):
    """Plans, each with one set of shares."""

    served: Flags
    welfare: Floats
    carried: Floats  # the limited's riders on each link
    weight: Floats  # in the best mixture
    age: Ints  # rounds since it had any weight; -1 marks an empty slot

    @staticmethod
    def empty(stops: int) -> "Pool":
        return Pool(
            np.zeros((POOL_SIZE, stops), np.bool_),
            np.zeros(POOL_SIZE),
            np.zeros((POOL_SIZE, stops)),
            np.zeros(POOL_SIZE),
            np.full(POOL_SIZE, -1, np.int64),
        )


@kernel
def price_links(
    line: Line,
    split: Split,
    choice: Ints,
    pool: Pool,
    link_prices: Floats,
    served: Flags,
    target: float,
    rounds: int,
) -> float:
    """Move the prices towards those with the lowest bound, and `served` to the best plan there.

    Returns that plan's priced welfare. No prices give a bound below the mixture's welfare, so this
    stops once it is clear on which side of `target` the two meet.
    """
    size = len(served)
    _restrict(line, split, choice, pool, link_prices)
    for stop in range(size):
        served[stop] = served[stop] if choice[stop] == FREE else choice[stop] == SERVE
    priced = _add_best_plan(line, split, choice, pool, link_prices, served)
    trial, candidate = np.empty(size), np.empty(size, np.bool_)
    longest = 0.0
    for stop in range(size):
        longest = max(longest, line.dwell[stop])
    reach = _FIRST_REACH * (split.local_wait + split.hold_out_wait + longest)
    for _ in range(rounds):
        mixed = _mix(line, split, pool, trial, target)
        if priced - mixed <= _SETTLED * abs(priced - target) + 1e-7 * abs(target):
            break
        # The LP's prices jump about, so go only part of the way to them.
        distance = 0.0
        for stop in range(size):
            distance = max(distance, abs(trial[stop] - link_prices[stop]))
        stride = min(_LONGEST_STRIDE, reach / (distance + 1e-12))
        for stop in range(size):
            trial[stop] = link_prices[stop] + stride * (trial[stop] - link_prices[stop])
            candidate[stop] = served[stop]
        value = _add_best_plan(line, split, choice, pool, trial, candidate)
        if value < priced:
            reach *= 2 if stride < _LONGEST_STRIDE else 1
            priced = value
            for stop in range(size):
                link_prices[stop], served[stop] = trial[stop], candidate[stop]
        # A later plan can turn out better at the prices that were kept.
        _, value = _best_in_pool(line, split, pool, link_prices)
        if value > priced + 1e-9 * abs(priced):
            priced = _add_best_plan(line, split, choice, pool, link_prices, served)
    return priced


@routine
def _restrict(line: Line, split: Split, choice: Ints, pool: Pool, link_prices: Floats) -> None:
    """Make the plans of the last mixture obey `choice`, and forget other plans that do not."""
    ahead = np.empty(len(choice))
    for slot in range(POOL_SIZE):
        served, changed = pool.served[slot], False
        for stop in range(len(choice) if pool.age[slot] >= 0 else 0):
            if choice[stop] != FREE and served[stop] != (choice[stop] == SERVE):
                served[stop], changed = not served[stop], True
        if changed and pool.weight[slot] > 0:
            pool.welfare[slot] = favoured_shares(
                line, split, link_prices, served, ahead, pool.carried[slot]
            )
        elif changed:
            pool.age[slot] = -1


@routine
def _add_best_plan(
    line: Line, split: Split, choice: Ints, pool: Pool, link_prices: Floats, served: Flags
) -> float:
    """Climb from `served` or the pool's best plan; pool the result and return its value."""
    size = len(served)
    slot, pooled = _best_in_pool(line, split, pool, link_prices)
    value = climb(line, split, link_prices, choice, served)
    if pooled > value + 1e-9 * abs(value):
        for stop in range(size):
            served[stop] = pool.served[slot, stop]
        value = climb(line, split, link_prices, choice, served)
    slot = 0
    for other in range(POOL_SIZE):
        if pool.age[other] < 0:
            slot = other
            break
        if pool.age[other] > pool.age[slot]:
            slot = other
    for stop in range(size):
        pool.served[slot, stop] = served[stop]
    pool.welfare[slot] = favoured_shares(
        line, split, link_prices, served, np.empty(size), pool.carried[slot]
    )
    pool.age[slot], pool.weight[slot] = 0, 0.0
    return value


@step
def _best_in_pool(line: Line, split: Split, pool: Pool, link_prices: Floats) -> tuple[int, float]:
    best, best_value = 0, -np.inf
    for slot in range(POOL_SIZE):
        if pool.age[slot] < 0:
            continue
        value = pool.welfare[slot]
        for link in range(len(line.load)):
            price = link_prices[link + 1] - link_prices[link]
            limit = fewest_on_limited(line, split, link) if price > 0 else split.limited_places
            value += price * (pool.carried[slot, link] - limit)
        if value > best_value:
            best, best_value = slot, value
    return best, best_value


@routine
def _mix(line: Line, split: Split, pool: Pool, link_prices: Floats, target: float) -> float:
    """Weigh the pool's plans for the most welfare that fits, and fill `link_prices` with the duals.

    Weight that is left over goes to a stand-in that always fits, at a great loss.
    """
    links = len(line.load)
    slots, columns = np.empty(POOL_SIZE, np.int64), 0
    loss = 1 + abs(target)
    for slot in range(POOL_SIZE):
        if pool.age[slot] >= 0:
            slots[columns] = slot
            columns += 1
            loss = max(loss, abs(pool.welfare[slot]))
    loss *= _STAND_IN_LOSS

    # Only a limit that some plan breaks needs a row: +1 for the local's, -1 for the limited's.
    tableau = np.empty((2 * links + 2, columns + 1))
    row_link, row_sign, rows = np.empty(2 * links, np.int64), np.empty(2 * links), 0
    for link in range(links):
        natural = split.natural_share * line.load[link]
        for sign in (1.0, -1.0):
            limit = fewest_on_limited(line, split, link) if sign > 0 else split.limited_places
            room, broken = max(0.0, sign * (natural - limit)), False
            for column in range(columns):
                tableau[rows, column] = sign * (natural - pool.carried[slots[column], link])
                broken |= tableau[rows, column] > room + line.slack
            tableau[rows, columns], row_link[rows] = room + line.slack, link
            row_sign[rows] = sign
            rows += broken
    for column in range(columns):
        tableau[rows, column], tableau[rows + 1, column] = 1.0, pool.welfare[slots[column]] + loss
    tableau[rows, columns], tableau[rows + 1, columns] = 1.0, 0.0

    weights, duals = np.empty(columns), np.empty(rows + 1)
    mixed = maximise(tableau[: rows + 2], weights, duals) - loss
    for column in range(columns):
        slot = slots[column]
        pool.weight[slot] = weights[column]
        pool.age[slot] = 0 if weights[column] > 0 else pool.age[slot] + 1
    for stop in range(links + 1):
        link_prices[stop] = 0.0
    for row in range(rows):
        link_prices[row_link[row] + 1] += row_sign[row] * duals[row]
    for link in range(links):
        link_prices[link + 1] += link_prices[link]
    return mixed
