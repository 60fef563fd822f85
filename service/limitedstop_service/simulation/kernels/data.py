"""The arrays of the kernels.

Stops are numbered through both directions. A *path* is the stops that a pattern's buses pass, each
one a *step*; a *visit* is one trip at one step. A *leg* is one rider's ride on one bus. Times are
minutes from the start of the period, and costs are weighted minutes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from limitedstop_service.model.arrays import Flags, Floats, Ints, Singles

Indices = NDArray[np.int32]
Keys = NDArray[np.uint64]

NONE = -1
# The rows of a run's spans: who is simulated, whose cost is compared, and whose figures are given.
SIMULATED, COMPARED, REPORTED = range(3)
# The columns of `Tally.runs`. All but COST are sums over the reported riders.
RIDERS, WAITED, RIDDEN, WALKED, TRANSFERS, LEFT_BEHIND, STRANDED, COST = range(8)
# The rows of `Tally.steps`. The times are minutes after the trip's scheduled departure. FULLEST is
# the load with which a run's fullest bus leaves.
ARRIVED, LEFT, HALTED, HELD, FULLEST = range(5)
# The columns of `Tally.pairs`.
PAIR_RIDERS, PAIR_COST = range(2)
# The rows of `Tally.gaps`.
GAPS, GAP_MINUTES, GAP_SQUARES, SHORT_GAPS = range(4)
# A rider uses a stop before their own, their own, or one after it, at either end of the ride.
BEFORE, OWN, AFTER = range(3)
# At either end, a rider is at one of so many spots, evenly spread from half way to the stop before
# their own to half way to the next.
SPOTS = 8

# One record lies in one cache line, where separate arrays would each take one. Numbers that are
# never NONE are unsigned, which spares each look-up by them the test for a negative index.
LEG = np.dtype(
    [
        ("comes", np.float64),  # to the stop
        ("behind", np.int32),  # the next leg in its queue, or NONE
        ("boarded", np.int32),  # a visit, or NONE
        ("alighted", np.uint32),
        # The visits of the first bus that the rider let go by for one with fewer calls, or NONE.
        ("passed", np.int32),
        ("passed_to", np.uint32),
        ("origin", np.uint16),
        ("destination", np.uint16),
        ("goal", np.uint16),  # where the rider's last leg ends
        ("was_left", np.bool_),  # by a full bus
        ("waits", np.bool_),  # for a bus that makes fewer calls
    ],
    align=True,
)


class Demand(NamedTuple):
    """Poisson arrivals. Each direction's running clock is cut into slices of one rate each."""

    slices: Floats  # by slice: its start, its end, and its riders a minute
    slice_keys: Ints  # for its stream of draws
    slice_tables: Ints  # its row in the next three
    cumulative: Floats  # by table: the share of its riders up to each of its pairs
    guides: Indices  # by table: for evenly spread shares, the first pair whose cumulative is above
    first_pairs: Ints  # by table: the number of its first pair
    hours: Floats  # by pair: the first and the last time at which its riders come
    gaps: Floats  # equally likely values of the exponential distribution
    group_size: float
    spans: Floats  # by row, as in `Draws.spans`: its start and end, before a run's offset
    moving_spans: Flags  # by row: whether the offset moves it
    cycles: Floats  # a run's offset is the sum of a uniform share of each


class Draws(NamedTuple):
    """The riders of several runs. Each direction's are in the order of their coming."""

    keys: Keys  # by run: from which its delays follow
    spans: Floats  # by run and row: a start and an end on the running clock
    firsts: Ints  # by run, and one more: its first rider
    times: Floats  # by rider, on the running clock
    pairs: NDArray[np.uint32]
    spots: NDArray[np.uint8]  # SPOTS * that at the start + that at the end
    always_counted: Flags  # by pair: its riders are the period's, whenever they come


class Street(NamedTuple):
    """What all schedules share."""

    running_clock: Floats  # by stop, as are the next two
    halts: Floats
    is_terminal: Flags  # the first of its direction
    # Equally likely values: factors on a link's time and on a whole trip's, and late starts.
    link_factors: Floats
    trip_factors: Floats
    late_starts: Floats
    boarding: float  # minutes a rider
    alighting: float
    only_for_riders: bool
    overtaking: bool
    best_bus: bool
    waiting_share: float
    wait_weight: float
    transfer_penalty: float


class Paths(NamedTuple):
    first_steps: Ints  # by path, and one more
    step_at: Indices  # by path and stop: the step at which it calls there, or NONE
    keeps_own_time: Flags  # by path: its times include its halts, and no other bus is in its way
    stops: Ints  # by step, as are the rest
    is_call: Flags
    calls_so_far: Ints  # counted through all paths
    driving: Floats  # mean minutes to the next step
    is_in_lane: Flags  # the link to the next step is one of the street
    mean_arrivals: Floats  # minutes after the scheduled departure
    mean_departures: Floats


class Trips(NamedTuple):
    """Listed path by path, and by departure within each."""

    first_trips: Ints  # by path, and one more
    paths: Ints  # by trip, as are the next ten
    departures: Floats
    starts: Floats  # the departure on the running clock
    drifts: Floats  # it leaves later by a share of this, which is drawn anew for each run
    drift_keys: Ints  # trips with one key get one share
    paces: Floats  # a factor on its driving, for its time of day
    places: Ints
    keys: Ints  # for its delays
    following: Ints  # the next trip of its bus, or NONE
    deadheads: Floats  # minutes from its end to the start of that trip
    first_visits: Ints  # and one more
    visit_paths: NDArray[np.uint32]  # by visit
    due: Floats  # by visit: minutes after the departure until which it is held; -inf for no holding
    usual_gaps: Floats  # by stop


class Journeys(NamedTuple):
    """How riders travel. An option is the best journey for one choice of BEFORE, OWN or AFTER at
    each end, numbered 3 * start + end. Where riders start at their stops, each pair has only one
    option and one spot. There is a row for each pair in the first band of time, then for each in
    the second, and so on."""

    stops: NDArray[np.int16]  # by row and option: where to board, to transfer (or NONE), to alight
    options: NDArray[np.uint8]  # by row and spots: the one that such riders take
    walks: Singles  # by row and spots: its cost of walking, beyond that to and from their own stops
    band_ends: Floats  # on the running clock, of each band but the last


class Walking(NamedTuple):
    """In one direction."""

    # By stop: the stops from three before it to three after it, and the cost of the walk to each,
    # which is infinite where there is none.
    nearby: Ints
    distances: Floats
    half_links: Floats  # by stop: the cost of walking half way to the stop before, and to the next
    # By origin and destination: a ride's minutes, if what a walk takes off them is charged too.
    rides: Floats


class Tally(NamedTuple):
    """But for the first two, sums over all runs and over the reported riders or trips."""

    runs: Floats  # by run and column
    run_minutes: Floats  # by run and trip; negative unless the trip is reported
    waits: Ints  # a histogram
    wait_step: float
    boardings: Floats  # by path
    standing: Floats  # by path: minutes at stops, between the first and the last
    steps: Floats  # by row and step
    gaps: Floats  # by row and stop
    pairs: Floats  # by pair and column


class Buses(NamedTuple):
    """The state of a run's buses."""

    heap: Ints  # the trips that are under way or ready, the one with the earliest event first
    heap_times: Floats
    steps: Ints  # by trip: the step of its next event; NONE if it is not simulated
    times: Floats  # by trip: the time of that event
    scheduled: Floats  # by trip: its departure, with the drift
    dispatched: Floats  # by trip: the same, with its late start
    # By trip: when its bus has come from the trip before; inf until then, and -inf without one.
    ready: Floats
    paces: Floats  # by trip: with the delay that its links share
    keys: Keys
    loads: Ints
    arrivals: Floats  # by visit, as are the next seven
    departures: Floats
    aboard: Indices  # when it leaves
    halted: Flags
    held: Floats
    gaps: Floats  # since the last bus that called there
    alighting: Indices
    transferring: Indices  # the first leg that starts when the bus arrives, or NONE
    last_arrivals: Floats  # by stop, as are the next two: of the bus ahead
    last_departures: Floats
    last_calls: Floats
    staying_trips: Ints  # by stop, as is the next: of the buses so far, the last to leave, or NONE
    staying_visits: Ints
    next_trips: Ints  # by step: no earlier trip of its path is still to come there
    fullest: Indices  # by step: the most who leave on one reported bus
    rivals: Floats  # by path: minutes until its next bus comes to the stop in hand


class Legs(NamedTuple):
    """The state of a run's riders. Rider `r` has leg `r`, and after a transfer leg `r + riders`."""

    queues: Indices  # by stop: the first leg that has not boarded, in the order of their coming
    riders: int  # in the run that has the most
    records: NDArray[np.void]  # by leg: a LEG
