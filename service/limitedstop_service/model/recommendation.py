"""What the search by simulation advises for a whole route."""

from enum import Enum, IntEnum, auto
from typing import NamedTuple


class Change(IntEnum):
    """A service that makes several changes is of the last kind."""

    NONE = 1
    EVEN_TIMES = 2
    ALL_STOP = 3
    LIMITED = 4
    SHORT_TURN = 5
    CLOSE_STOPS = 6


class Obstacle(Enum):
    """Why a service cannot be recommended."""

    FLEET = auto()
    LINES = auto()
    STOPS = auto()
    HEADWAY = auto()
    HOURS = auto()


class ClosedStop(NamedTuple):
    direction: int
    stop: int  # of the street
    riders: float  # who board or alight there
    longest_extra_walk: float  # metres
    gap: float  # metres between the open stops on either side
    other_routes: tuple[str, ...]  # that still call there


class StopEffect(NamedTuple):
    direction: int
    stop: int  # of the street
    riders: float  # who board or alight there
    gain: float  # weighted minutes for each of them


class Treatment(Enum):
    """What a change does to the buses that serve both of a rider's stops."""

    CLOSED_STOP = auto()
    FEWER_BUSES = auto()
    AS_MANY_BUSES = auto()
    MORE_BUSES = auto()


class RiderGroup(NamedTuple):
    treatment: Treatment
    riders: float
    gain: float  # weighted minutes for each of them
