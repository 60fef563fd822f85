"""The room in which the kernels work. `kernels.data` says what each array holds."""

import numpy as np

from limitedstop_service.simulation.kernels import data
from limitedstop_service.simulation.kernels.data import Buses, Draws, Legs, Paths, Tally, Trips
from limitedstop_service.simulation.tuning import RUNNING


def empty_tally(paths: Paths, trips: Trips, draws: Draws, longest_wait: float) -> Tally:
    (path_count, stops), runs = paths.step_at.shape, len(draws.keys)
    return Tally(
        runs=np.zeros((runs, data.COST + 1)),
        run_minutes=np.empty((runs, len(trips.paths))),
        waits=np.zeros(RUNNING.wait_bins, np.int64),
        wait_step=longest_wait / RUNNING.wait_bins,
        boardings=np.zeros(path_count),
        standing=np.zeros(path_count),
        steps=np.zeros((data.FULLEST + 1, len(paths.stops))),
        gaps=np.zeros((data.SHORT_GAPS + 1, stops)),
        pairs=np.zeros((len(draws.always_counted), data.PAIR_COST + 1)),
    )


def room_for_buses(paths: Paths, trips: Trips) -> Buses:
    (path_count, stops), count, visits = paths.step_at.shape, len(trips.paths), len(trips.due)
    return Buses(
        heap=np.empty(count, np.int64),
        heap_times=np.empty(count),
        steps=np.empty(count, np.int64),
        times=np.empty(count),
        scheduled=np.empty(count),
        dispatched=np.empty(count),
        ready=np.empty(count),
        paces=np.empty(count),
        keys=np.empty(count, np.uint64),
        loads=np.empty(count, np.int64),
        arrivals=np.empty(visits),
        departures=np.empty(visits),
        aboard=np.empty(visits, np.int32),
        halted=np.empty(visits, np.bool_),
        held=np.empty(visits),
        gaps=np.empty(visits),
        alighting=np.empty(visits, np.int32),
        transferring=np.empty(visits, np.int32),
        last_arrivals=np.empty(stops),
        last_departures=np.empty(stops),
        last_calls=np.empty(stops),
        staying_trips=np.empty(stops, np.int64),
        staying_visits=np.empty(stops, np.int64),
        next_trips=np.empty(len(paths.stops), np.int64),
        fullest=np.empty(len(paths.stops), np.int32),
        rivals=np.empty(path_count),
    )


def room_for_legs(paths: Paths, draws: Draws) -> Legs:
    """For the run with the most riders."""
    stops, riders = paths.step_at.shape[1], int(np.diff(draws.firsts).max())
    return Legs(
        queues=np.empty(stops, np.int32), riders=riders, records=np.empty(2 * riders, data.LEG)
    )
