"""The quantities that a simulated gain rests on: their values, and where those come from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from limitedstop_service.model.observations import ObservedLine


class Quantity(Enum):
    HALT_SECONDS = auto()
    BOARDING_SECONDS = auto()
    ALIGHTING_SECONDS = auto()
    RUN_TIME_VARIATION = auto()
    RUN_TIME_CORRELATION = auto()
    DISPATCH_VARIATION_MINUTES = auto()
    WAITING_SHARE = auto()
    WAIT_WEIGHT = auto()


class Source(Enum):
    GIVEN = auto()
    MEASURED = auto()
    ASSUMED = auto()
    SCHEDULED = auto()  # inferred from what a limited is scheduled to save


class Preset(NamedTuple):
    """What a bus loses at a stop."""

    halt_seconds: float
    boarding_seconds: float
    alighting_seconds: float


QUICK = Preset(halt_seconds=12.0, boarding_seconds=1.0, alighting_seconds=0.5)
TYPICAL = Preset(halt_seconds=21.0, boarding_seconds=1.6, alighting_seconds=0.8)
SLOW = Preset(halt_seconds=30.0, boarding_seconds=2.75, alighting_seconds=1.75)

# Of riders' minutes. It is some seven seconds of a journey of 25 minutes.
SMALL_GAIN_SHARE = 0.005


class Value(NamedTuple):
    """A quantity's central value, and the range over which a verdict varies it."""

    source: Source
    central: float
    low: float
    high: float

    @staticmethod
    def given(value: float) -> "Value":
        return Value(Source.GIVEN, value, value, value)


def assumed_values(preset: Preset) -> dict[Quantity, Value]:
    """Of every quantity, for a route of which nothing is known."""
    ranges = {
        Quantity[name.upper()]: (central, quick, slow)
        for name, central, quick, slow in zip(Preset._fields, preset, QUICK, SLOW, strict=True)
    }
    ranges |= {
        Quantity.RUN_TIME_VARIATION: (0.2, 0.1, 0.3),
        Quantity.RUN_TIME_CORRELATION: (0.0, 0.0, 0.1),
        Quantity.DISPATCH_VARIATION_MINUTES: (1.0, 0.5, 2.0),
        Quantity.WAITING_SHARE: (0.0, 0.0, 0.0),
        Quantity.WAIT_WEIGHT: (1.0, 1.0, 2.0),
    }
    return {quantity: Value(Source.ASSUMED, *own) for quantity, own in ranges.items()}


@dataclass(frozen=True, eq=False)
class Assumptions:
    """What a verdict needs beside the simulation's own conditions."""

    values: Mapping[Quantity, Value] = field(default_factory=dict)
    # By direction, the stops whose halt is not given, each with the most minutes that it can be.
    open_halts: tuple[Mapping[str, float], ...] = ()
    given_halts: int = 0  # the other stops, but for terminals
    least_gain_share: float | None = None  # None for a request that has no such rule
    observed_lines: tuple[ObservedLine, ...] = ()

    def leading(self, case: Mapping[Quantity, float]) -> Quantity:
        """Of the quantities that a case moves together, the first that it moves far: for its
        plausible range, by at least half as much as any other."""
        plausible = assumed_values(TYPICAL)
        moves = {
            quantity: abs(value - self.values[quantity].central)
            / (plausible[quantity].high - plausible[quantity].low or 1.0)
            for quantity, value in case.items()
        }
        return next(each for each, move in moves.items() if move >= max(moves.values()) / 2)

    def halt_minutes(self, seconds: float) -> tuple[dict[str, float], ...]:
        """Of those stops, if a halt costs so much."""
        return tuple(
            {stop: min(seconds / 60, most) for stop, most in stops.items()}
            for stops in self.open_halts
        )
