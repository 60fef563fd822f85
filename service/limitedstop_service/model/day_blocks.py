"""The blocks of a whole day: the buses and the hours that they take, with work on other routes.

A duty elsewhere is two *marks* in its block: trips of no length, where and when its bus leaves the
route and comes back. So it is joined to trips as they are to each other.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.blocks import (
    LONGEST_LAYOVER_MINUTES,
    Block,
    Deadheads,
    joined,
    unused_names,
)
from limitedstop_service.model.route import Route
from limitedstop_service.model.schedule import Duty, Pattern, Schedule, Trip

# Where a block begins or ends on another route, nothing is known of the place, so its bus counts
# as away for the rest of the day.
_FAR_OFF_MINUTES = 1e5
_ROUNDING = 1e-6  # minutes


class BusUse(NamedTuple):
    """What a day's trips take."""

    buses: int  # at the peak, with those that are away on duties
    running_minutes: float
    bus_minutes: float  # with layovers and empty runs, but without breaks and duties


class DayBlocks:
    """Today's blocks, and others for a plan's trips."""

    def __init__(self, route: Route, today: Schedule) -> None:
        self._route, self._today, self.deadheads = route, today, Deadheads(route)
        self._marks: dict[str, Block] = {}
        for trips in today.blocks:
            duties = sorted(
                (duty for duty in today.duties if duty.block == trips[0].block),
                key=lambda duty: duty.start,
            )
            for duty in duties:
                is_first, is_last = duty is duties[0], duty is duties[-1]
                self._marks[duty.id] = _marks_of(duty, trips, is_first=is_first, is_last=is_last)
        self._blocks = self._blocks_of(today)
        self.today = self.use_of(today)

    def use_of(self, schedule: Schedule) -> BusUse:
        """Of today's schedule or a plan. A bus may work another block during a break in its own."""
        blocks, pieces, minutes = self._blocks_of(schedule), list[Block](), 0.0
        for block in blocks:
            pieces.append([block[0]])
            minutes += self._least_minutes(block[-1])
            for trip, following in pairwise(block):
                least, taken = self._least_minutes(trip, following), _apart(trip, following)
                if trip.id != following.id:
                    is_break = taken > least + LONGEST_LAYOVER_MINUTES
                    minutes += least if is_break else taken
                    if is_break:
                        pieces.append([])
                pieces[-1].append(following)
        return BusUse(
            buses=len(joined(self._route, pieces, self.deadheads)),
            running_minutes=sum(trip.run_minutes for trip in schedule.trips),
            bus_minutes=minutes,
        )

    def pieces(self, staying: Mapping[str, Trip]) -> list[Block]:
        """Today's duties, and its trips that stay, each as it will run. Two are one piece only if
        today's bus has less layover between them than a new block may."""
        pieces: list[Block] = []
        for block in self._blocks:
            before: Trip | None = None
            for old in block:
                trip = old if old.id in self._marks else staying.get(old.id)
                if trip is None:
                    before = None
                    continue
                if before is not None and (before.id == trip.id or self._is_tight(before, trip)):
                    pieces[-1].append(trip)
                else:
                    pieces.append([trip])
                before = trip if trip.arrival <= old.arrival + _ROUNDING else None
        return pieces

    def schedule_of(self, pieces: Sequence[Block]) -> Schedule:
        """These pieces of work on the fewest buses."""
        names = unused_names("design", (trip.block for trip in self._today.trips))
        trips, buses = list[Trip](), dict[str, str]()
        for block, name in zip(joined(self._route, pieces, self.deadheads), names, strict=False):
            trips += [trip._replace(block=name) for trip in block if trip.id not in self._marks]
            buses |= {mark.id: name for mark in block if mark.id in self._marks}
        duties = tuple(duty._replace(block=buses[duty.id]) for duty in self._today.duties)
        return replace(self._today.with_trips(trips), duties=duties)

    def _blocks_of(self, schedule: Schedule) -> list[Block]:
        work = [[trip] for trip in schedule.trips]
        for duty in schedule.duties:
            work.append([mark._replace(block=duty.block) for mark in self._marks[duty.id]])
        work.sort(key=lambda piece: (piece[0].block, piece[0].departure, piece[-1].arrival))
        return [
            [trip for piece in pieces for trip in piece]
            for _, pieces in groupby(work, key=lambda piece: piece[0].block)
        ]

    def _least_minutes(self, trip: Trip, following: Trip | None = None) -> float:
        """From its departure until its bus can leave on the following one."""
        empty = 0.0 if following is None else self.deadheads.between(trip, following)
        return (1 + self._route.layover_share) * (trip.run_minutes + empty)

    def _is_tight(self, trip: Trip, following: Trip) -> bool:
        return _apart(trip, following) < self._least_minutes(trip, following) - _ROUNDING


def _apart(trip: Trip, following: Trip) -> float:
    return following.departure - trip.departure


def _marks_of(duty: Duty, block: Sequence[Trip], *, is_first: bool, is_last: bool) -> Block:
    before = [trip for trip in block if trip.departure < duty.start]
    after = block[len(before) :]
    leaves = (before[-1], -1) if before else (after[0], 0)
    returns = (after[0], 0) if after else (before[-1], -1)
    start = -_FAR_OFF_MINUTES if is_first and not before else duty.start
    end = _FAR_OFF_MINUTES if is_last and not after else duty.end
    return [
        Trip(
            pattern=Pattern("", trip.pattern.direction, (trip.pattern.stops[call],)),
            departure=time,
            stop_minutes=np.zeros(1),
            places=0.0,
            block=duty.block,
            id=duty.id,
        )
        for trip, call, time in ((*leaves, start), (*returns, end))
    ]
