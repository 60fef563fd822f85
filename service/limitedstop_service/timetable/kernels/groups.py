"""Riders of a local and a limited, in as few groups as the replay can tell apart.

Between two skipped stops the limited keeps its place among the locals, so all origins there see the
same gaps. Riders who take the first bus then matter only by their number and their mean saving.
"""

from typing import NamedTuple

import numpy as np

from limitedstop_service.compiling.jit import step
from limitedstop_service.model.arrays import Flags, Floats, Ints


class Street(NamedTuple):
    riders: Floats
    savings: Floats  # of running from one stop to another without a call
    peak_load: float
    period: float
    headway: float
    places: float
    wait_weight: float
    best_bus: bool
    longest_local_gap: float
    longest_limited_gap: float
    alarm: Ints  # the cells of a `model.alarm.Alarm`


class Groups(NamedTuple):
    """Group 0 has only the local. The others can take either line."""

    used: Ints  # one number
    riders: Floats
    ahead: Floats  # the limited's gain on a local where they board
    saving: Floats  # a rider's, on the limited
    aboard: Floats  # by group and link
    stop_ahead: Floats  # room to work in, as are the next two
    gaps: Floats  # by group and trip: the minutes whose riders take that bus
    load: Floats

    @staticmethod
    def empty(street: Street, trips: int) -> "Groups":
        size = len(street.riders)
        stretches = size // 2 + 2
        room = stretches * (stretches + 1) // 2 + 1 if street.best_bus else stretches + 1
        return Groups(
            np.zeros(1, np.int64),
            np.empty(room),
            np.empty(room),
            np.empty(room),
            np.empty((room, size)),
            np.empty(size),
            np.empty((room, trips)),
            np.empty(size),
        )


@step
def fill_groups(street: Street, served: Flags, groups: Groups) -> None:
    size, ahead = len(served), groups.stop_ahead
    previous = -1
    for stop in range(size):
        ahead[stop] = 0.0 if previous < 0 else ahead[previous] + street.savings[previous, stop]
        previous = stop if served[stop] else previous
    count = _open_group(groups, 0, 0.0)
    first = count
    for origin in range(size - 1):
        if served[origin] and (origin == 0 or not served[origin - 1]):
            first = count
        group = first
        for destination in range(origin + 1, size):
            own = 0
            if served[origin] and served[destination]:
                # Riders who choose their bus differ by their saving too.
                group += street.best_bus and not served[destination - 1]
                while count <= group:
                    count = _open_group(groups, count, ahead[origin])
                own = group
            riders = street.riders[origin, destination]
            groups.riders[own] += riders
            groups.saving[own] += riders * (ahead[destination] - ahead[origin])
            groups.aboard[own, origin] += riders
            groups.aboard[own, destination] -= riders
    for group in range(count):
        groups.saving[group] /= max(groups.riders[group], 1e-300)
        for stop in range(1, size):
            groups.aboard[group, stop] += groups.aboard[group, stop - 1]
    groups.used[0] = count


@step
def _open_group(groups: Groups, group: int, ahead: float) -> int:
    groups.riders[group], groups.saving[group], groups.ahead[group] = 0.0, 0.0, ahead
    for stop in range(groups.aboard.shape[1]):
        groups.aboard[group, stop] = 0.0
    return group + 1
