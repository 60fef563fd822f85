"""A route and a design for the kernels. Both directions have the longer one's size."""

from typing import NamedTuple

from limitedstop_service.model.arrays import Flags, Floats, Ints

TIMETABLE, COMMON_LINES, LOGIT = range(3)
MOST_TRIPS = 5  # of one line in a timetable's cycle
NO_WAY = 1e12  # minutes of a ride that no line gives


class Behaviour(NamedTuple):
    model: int
    wait_weight: float
    wait_factor: float
    transfer_penalty: float
    sensitivity: float
    walks: bool


class Roads(NamedTuple):
    """By direction."""

    sizes: Ints
    riders: Floats
    clock: Floats  # when an all-stop bus leaves each stop
    dwell: Floats
    driving: Floats  # minutes to each stop without any call
    savings: Floats
    walk: Floats  # weighted minutes to the next stop
    turns: Ints  # by turn point and direction
    period: float
    layover: float


class Limits(NamedTuple):
    buses: Ints  # by type, as are the next two
    places: Floats
    prices: Floats  # of a bus for the period, in riders' minutes
    headway: float
    local_headway: float
    opposite: Ints  # the inbound stop that follows each outbound one, or -1


class Lines(NamedTuple):
    """A design, by line."""

    served: Flags  # and by direction and stop
    turns: Ints
    buses: Ints
    types: Ints
    trips: Ints  # in a timetable's cycle
    phases: Floats  # and by trip: its outbound departure, as a share of the cycle
    pauses: Floats  # minutes at the far end, beyond the least layover


class Service(NamedTuple):
    """One direction, by line: the other routes first, and then the design's."""

    served: Flags
    arrivals: Floats
    departures: Floats
    frequencies: Floats  # buses a minute
    trips: Ints  # in the cycle; 0 for a line that has no place in it
    starts: Floats  # and by trip
    costs: Floats  # by origin and destination
    loads: Floats  # by line, trip and link: riders on one bus
    boardings: Floats


class Workspace(NamedTuple):
    outbound: Service
    inbound: Service
    others: int
    places: Floats  # by line
    round_trips: Floats
    totals: Floats  # the entries below
    moved: Floats  # riders by the stops that they use
    table: Floats  # room for a model of riders, as are the next two
    shares: Floats
    marks: Ints
    alarm: Ints  # the cells of a `model.alarm.Alarm`


CYCLE, RIDER_MINUTES, UNSERVED, EXCESS, SCORES = range(5)
