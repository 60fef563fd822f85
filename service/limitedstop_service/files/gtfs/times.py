"""The times of one trip."""

from itertools import pairwise

import numpy as np

from limitedstop_service.files.clock import parse_time
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.feed import Record, whole_number
from limitedstop_service.files.gtfs.places import kilometres
from limitedstop_service.model.arrays import Floats


def frequency_starts(record: Record) -> range:
    headway = whole_number(record, "headway_secs", "frequencies.txt")
    if headway == 0:
        raise FileError(f"frequencies.txt: trip {record['trip_id']!r} has a headway of 0")
    return range(time_in(record, "start_time"), time_in(record, "end_time"), headway)


def time_in(record: Record, *columns: str) -> int:
    text = next((record[column] for column in columns if record[column]), "")
    if (seconds := parse_time(text)) is None:
        raise FileError(f"trip {record['trip_id']!r}: {columns[0]} is {text!r}, not a time")
    return seconds


def trip_times(calls: list[Record], stops: dict[str, Record]) -> Floats:
    """Arrivals and departures. Blank times are spread by distance, or evenly without places."""
    timed = [
        index
        for index, call in enumerate(calls)
        if call["arrival_time"] or call["departure_time"] or index in (0, len(calls) - 1)
    ]
    known = [
        (
            time_in(calls[i], "arrival_time", "departure_time"),
            time_in(calls[i], "departure_time", "arrival_time"),
        )
        for i in timed
    ]
    flat = np.array(known, np.float64).ravel()
    # Some feeds start again from 00:00 at midnight.
    flat[1:] += 86400 * np.cumsum(np.diff(flat) < -43200)
    if (np.diff(flat) < 0).any():
        raise FileError(f"stop_times.txt: the times of trip {calls[0]['trip_id']!r} run backwards")
    lengths = [
        kilometres(*(stops.get(call["stop_id"]) for call in link)) for link in pairwise(calls)
    ]
    steps = [1.0 if None in lengths else (length or 0) + 1e-5 for length in lengths]
    along = np.concatenate(([0.0], np.cumsum(steps)))
    times = np.tile(np.interp(along, np.repeat(along[timed], 2), flat), (2, 1))
    times[:, timed] = flat.reshape(-1, 2).T
    return times
