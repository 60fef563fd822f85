"""What a plan means for riders."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats
from limitedstop_service.model.problem import Problem, Split, link_loads
from limitedstop_service.model.solution import Plan

_NO_CHANGE = 1e-9  # minutes


@dataclass(frozen=True, eq=False)
class Figures:
    """Square arrays are by origin and destination."""

    problem: Problem
    plan: Plan
    shares: Floats  # on the limited

    @cached_property
    def split(self) -> Split:
        if self.plan.limited_trips == 0:
            return Split(0.0, 0.0, 0.0, 0.0, 1.0, 0.0, np.inf)
        return self.problem.split(self.plan.limited_trips)

    @cached_property
    def ahead(self) -> Floats:
        return self.problem.corridor.minutes_ahead(self.plan.served)

    @cached_property
    def covered(self) -> Flags:
        return np.triu(np.outer(self.plan.served, self.plan.served), 1)

    @cached_property
    def saving(self) -> Floats:
        return np.where(self.covered, self.ahead[None, :] - self.ahead[:, None], 0.0)

    @cached_property
    def holding_out(self) -> Floats:
        extra = self.shares - self.split.natural_share
        return np.where(extra > 1e-12, extra, 0.0)

    @cached_property
    def change(self) -> Floats:
        """The minutes, with waiting weighted, that a rider can expect to lose."""
        split = self.split
        waiting = self.holding_out * split.hold_out_wait + ~self.covered * split.local_wait
        return waiting - self.shares * self.saving

    @cached_property
    def limited_load(self) -> Floats:
        return link_loads(self.problem.riders * self.shares)

    @property
    def total_travel_minutes(self) -> float:
        corridor, parameters = self.problem.corridor, self.problem.parameters
        wait = parameters.wait_weight * parameters.wait_factor * corridor.period / corridor.trips
        return self.total(corridor.travel_minutes + wait)

    def total(self, per_rider: Floats | Flags) -> float:
        return float((self.problem.riders * per_rider).sum())

    def share(self, per_rider: Floats | Flags) -> float:
        riders = self.problem.riders.sum()
        return float(self.total(per_rider) / riders) if riders > 0 else 0.0

    def extra_wait(self, trips: int) -> float:
        """Clock minutes for a rider who can use only this many of the trips."""
        corridor = self.problem.corridor
        longer = corridor.period / trips - corridor.period / corridor.trips
        return self.problem.parameters.wait_factor * longer


def fortunes(riders: Floats, change: Floats) -> tuple[float, float, float]:
    """The shares of riders who are better off, unaffected and worse off."""
    better, worse, total = change < -_NO_CHANGE, change > _NO_CHANGE, float(riders.sum()) or 1.0
    one, other, third = (
        float(riders[part].sum()) / total for part in (better, ~(better | worse), worse)
    )
    return one, other, third


def distribution(riders: Floats, change: Floats) -> tuple[Floats, Floats]:
    """Each change, to 0.01 minutes and in rising order, and the riders who see it."""
    riding = riders > 0
    changes, groups = np.unique(change[riding].round(2) + 0.0, return_inverse=True)
    return changes, np.bincount(groups, riders[riding]).astype(np.float64)


def mean_trip_stops(riders: Floats) -> float:
    return float(link_loads(riders).sum() / riders.sum()) if riders.any() else 0.0


def demand_variability(riders: Floats) -> float:
    if not riders.any():
        return 0.0
    at_stops = (riders.sum(axis=0) + riders.sum(axis=1)) / riders.sum()
    return float(at_stops.std() / at_stops.mean())
