"""Whether a change is worth making, and what that rests on."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from limitedstop_service.model.assumptions import Quantity
from limitedstop_service.model.limit import Limit
from limitedstop_service.model.statistics import Estimate


class Kind(Enum):
    GAINS = auto()
    DEPENDS = auto()
    NO_GAIN = auto()


class Case(NamedTuple):
    """The change under one set of values."""

    name: str
    values: Mapping[Quantity, float]  # those that differ from the central case
    gain: Estimate
    runs: int


class Dependence(NamedTuple):
    """Where, on the way to a case that loses, the gain becomes a loss."""

    case: Case
    quantity: Quantity  # the leading one of those that move on the way
    thresholds: Mapping[Quantity, float]  # the values there of all that differ from the central


@dataclass(frozen=True)
class Verdict:
    kind: Kind | None  # None if there was no time for the runs or the cases that would tell
    cases: tuple[Case, ...]  # the central one first
    gain_share: float = 0.0
    is_too_small: bool = False
    dependence: Dependence | None = None
    limit: Limit | None = None  # set if some case was left out or cut short


class Figure(Enum):
    RUN_MINUTES = auto()
    RUN_DEVIATION_MINUTES = auto()
    HALT_SHARE = auto()
    HEADWAY_VARIATION = auto()
    RIDER_SHARE = auto()


class Check(NamedTuple):
    """One figure of today's service."""

    figure: Figure
    observed: float
    simulated: float
    line: str = ""  # empty for a figure of all lines
    direction: int = 0

    @property
    def is_poor(self) -> bool:
        difference = abs(self.simulated - self.observed)
        match self.figure:
            case Figure.RUN_MINUTES:
                return difference > 0.1 * self.observed
            case Figure.RUN_DEVIATION_MINUTES:
                return difference > max(min(self.simulated, self.observed), 1.0)
            case Figure.HALT_SHARE:
                return difference > 0.15
            case Figure.HEADWAY_VARIATION:
                return difference > 0.2
            case Figure.RIDER_SHARE:
                return difference > 0.1
