"""A table's rows as visits: trip by trip, in the order of travel, each stop once."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from limitedstop_service.calibration import groups
from limitedstop_service.calibration.visits import Timing, Visits
from limitedstop_service.files.clock import Window
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.stop_ids import clean_id
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.numbers import is_missing
from limitedstop_service.files.tables.times import DAY
from limitedstop_service.files.text import Note
from limitedstop_service.files.visits.cells import Codes
from limitedstop_service.files.visits.table import VisitTable
from limitedstop_service.model.arrays import Flags, Floats, Ints

_ONE_VISIT_SECONDS = 300.0  # within which two rows of a trip at a stop are of one visit
_ONE_OPENING_SECONDS = 30.0  # and within which most of them are, as for each door
_HALTS_WITHOUT_STANDING = 30  # at a stop, which are no chance even in whole minutes
_NIGHT_SECONDS = 3 * 3600  # on either side of midnight
_MOST_CLASHES = 0.2  # of all rows, beyond which trip ids are taken to be used over and over
# How the rows of one visit are made one.
_COMBINED: Mapping[str, np.ufunc] = {
    "boardings": np.add,
    "alightings": np.add,
    "arrival": np.fmin,
    "departure": np.fmax,
}

Columns = dict[str, Floats]  # by role


def read_visits(path: Path, data: bytes | None, choices: Choices, note: Note) -> Visits:
    """`note` is told what is left out. Raises FileError."""
    table = VisitTable(path, data, choices, note)
    stop_role = "stop" if "stop" in table.roles else "sequence"
    (labels, trip_ids), (stops, stop_ids) = table.ids("trip", key=clean_id), table.ids(stop_role)
    (routes, route_names), (sides, side_names) = table.ids("route"), table.ids("direction")
    day_codes, days = table.days()
    is_kept = table.wanted(day_codes, days)
    is_named = _is_filled(trip_ids)[labels] & _is_filled(stop_ids)[stops]
    if nameless := np.count_nonzero(is_kept & ~is_named):
        note(f"left out {nameless:,} rows without a trip or a stop")
    rows = np.flatnonzero(is_kept & is_named)
    columns, timing = _columns(table, note)
    del table
    if not len(rows):
        raise FileError("no rows are left to read")

    services = groups.numbered(routes[rows], sides[rows])
    trips = groups.numbered(day_codes[rows], services, labels[rows])
    columns = {role: values[rows] for role, values in columns.items()}
    _carry_past_midnight(trips, columns)
    order = _travel_order(trips, columns)
    rows, trips, services = rows[order], trips[order], services[order]
    columns = {role: values[order] for role, values in columns.items()}
    _refuse_reused_ids(trips, stops[rows], columns)
    is_first = _merge_repeats(trips, stops[rows], columns, note)
    rows, trips, services = rows[is_first], trips[is_first], services[is_first]
    columns = {role: values[is_first] for role, values in columns.items()}
    has_clock = "arrival" in columns
    if not has_clock:
        timing = _add_up_durations(trips, columns)

    firsts = np.flatnonzero(np.diff(trips, prepend=-1))
    samples = rows[np.unique(services, return_index=True)[1]]
    visits = Visits(
        trips=trips,
        stops=stops[rows].astype(np.int64),
        arrivals=columns["arrival"],
        departures=columns.get("departure", columns["arrival"]),
        boardings=columns["boardings"],
        alightings=columns.get("alightings"),
        scheduled=columns.get("scheduled") if has_clock else None,
        headways=columns.get("headway_seconds"),
        days=day_codes[rows[firsts]].astype(np.int64),
        labels=labels[rows[firsts]].astype(np.int64),
        services=services[firsts],
        stop_ids=[clean_id(stop) for stop in stop_ids],
        service_names=[
            (clean_id(route_names[routes[row]]), clean_id(side_names[sides[row]]))
            for row in samples
        ],
        timing=timing,
        has_clock=has_clock,
    )
    if not has_clock:
        visits = _in_order_of_dispatch(visits, trip_ids)
    if timing is Timing.BOTH and has_clock:
        _forget_filled_times(visits, note)
    if uncounted := np.count_nonzero(~visits.is_counted):
        note(f"{uncounted:,} rows have no count, so the times beside them are not used")
    return _of_trips(visits, _kept_trips(visits, choices.window, note))


def _is_filled(cells: list[str]) -> Flags:
    return np.array([not is_missing(cell) for cell in cells])


def _columns(table: VisitTable, note: Note) -> tuple[Columns, Timing]:
    """A single time is under "arrival", whatever it is."""
    found = {role: table.riders(role) for role in ("boardings", "alightings")}
    for role in ("sequence", "dwell_seconds", "link_seconds", "headway_seconds"):
        found[role] = table.numbers(role)
    found |= {role: own.seconds for role, own in table.moments.items()}
    columns = {role: values for role, values in found.items() if values is not None}
    if "boardings" not in columns:
        raise FileError(f"column {table.name('boardings')!r} has no counts")
    arrival, departure, time = (columns.pop(r, None) for r in ("arrival", "departure", "time"))
    if arrival is None and departure is not None and time is not None:
        arrival = time  # beside the time at which the doors close, that at which they open
    dwell = columns.get("dwell_seconds")
    if arrival is not None and departure is not None:
        if (departure > arrival).any():
            # A bus that passes a stop may have only one time there.
            passes = columns["boardings"] + columns.get("alightings", np.nan) == 0
            arrival[passes] = np.fmin(arrival, departure)[passes]
            departure[passes] = np.fmax(arrival, departure)[passes]
            return columns | {"arrival": arrival, "departure": departure}, Timing.BOTH
        note("no departure is after its arrival, so each visit has one time")
        return columns | {"arrival": np.fmin(arrival, departure)}, Timing.UNKNOWN
    if arrival is not None and dwell is not None and (dwell > 0).any():
        return columns | {"arrival": arrival, "departure": arrival + dwell}, Timing.BOTH
    for times, timing in (
        (arrival, Timing.ARRIVAL),
        (departure, Timing.DEPARTURE),
        (time, Timing.UNKNOWN),
    ):
        if times is not None:
            return columns | {"arrival": times}, timing
    if "link_seconds" not in columns:
        raise FileError("no row has a time; name the observed times with --column time=NAME")
    return columns, Timing.UNKNOWN


def _carry_past_midnight(trips: Ints, columns: Columns) -> None:
    """The trips of the night go on from 24:00."""
    if "arrival" not in columns:
        return
    times = columns["arrival"]
    at_night = (times < _NIGHT_SECONDS) | (times > DAY - _NIGHT_SECONDS)
    is_of_the_night = (np.bincount(trips, at_night) > np.bincount(trips, times >= 0) / 2)[trips]
    for role in {"arrival", "departure", "scheduled"} & columns.keys():
        columns[role][is_of_the_night & (columns[role] < DAY / 2)] += DAY


def _travel_order(trips: Ints, columns: Columns) -> Ints:
    """By the sequence or else by the time. A row without either follows the row above it."""
    places = columns.get("sequence", columns.get("arrival", np.zeros(len(trips))))
    order = np.argsort(trips, kind="stable")
    places = places[order]
    is_known = ~np.isnan(places) | (np.diff(trips[order], prepend=-1) != 0)
    places = np.nan_to_num(places[np.flatnonzero(is_known)[is_known.cumsum() - 1]])
    if not ((np.diff(places) < 0) & (np.diff(trips[order]) == 0)).any():
        return order
    return order[np.lexsort((places, trips[order]))]


def _refuse_reused_ids(trips: Ints, stops: Codes, columns: Columns) -> None:
    is_same_call = np.diff(stops) == 0
    if "sequence" in columns:
        is_same_call |= np.diff(columns["sequence"]) == 0
    are_apart = np.abs(np.diff(columns.get("arrival", np.zeros(len(trips))))) > _ONE_OPENING_SECONDS
    if (is_same_call & are_apart & (np.diff(trips) == 0)).sum() > _MOST_CLASHES * len(trips):
        raise FileError(
            "trips make the same call again at other times, so their ids stand for several trips. "
            "Name what tells those apart, with --column date=NAME or --column direction=NAME"
        )


def _forget_filled_times(visits: Visits, note: Note) -> None:
    """Where riders get on and off, but no bus is ever seen to stand, the times are not observed."""
    is_used = visits.halts & ~np.isnan(visits.arrivals + visits.departures) & visits.is_under_way
    stops, size = visits.stops[is_used], len(visits.stop_ids)
    standing = np.bincount(stops, (visits.departures > visits.arrivals)[is_used], size)
    is_filled = (np.bincount(stops, minlength=size) >= _HALTS_WITHOUT_STANDING) & (standing == 0)
    if is_filled.any():
        note(
            f"left out the times at {is_filled.sum():,} stops, which seem to be filled in: "
            "no bus stands there for its riders"
        )
        visits.arrivals[is_filled[visits.stops]] = np.nan
        visits.departures[is_filled[visits.stops]] = np.nan


def _merge_repeats(trips: Ints, stops: Codes, columns: Columns, note: Note) -> Flags:
    """Rows of one visit, as for each door or each opening, are added up in the first of them.
    Returns which rows are such firsts."""
    is_repeat = np.append(False, (np.diff(trips) == 0) & (np.diff(stops) == 0))
    if not is_repeat.any():
        return ~is_repeat
    repeats = np.flatnonzero(is_repeat)
    is_copy = np.ones(len(repeats), np.bool_)
    for values in columns.values():
        is_copy &= np.isclose(values[repeats], values[repeats - 1], rtol=0, equal_nan=True)
    times = columns.get("arrival", np.zeros(len(trips)))
    is_clash = np.abs(times[repeats] - times[repeats - 1]) > _ONE_VISIT_SECONDS
    if dropped := np.count_nonzero(is_copy | is_clash):
        note(f"left out {dropped:,} rows that repeat a trip's visit to a stop")
    if len(parts := repeats[~is_copy & ~is_clash]):
        note(f"added up {len(parts):,} further rows of one trip at one stop, as for each door")
        firsts = np.flatnonzero(~is_repeat)[(~is_repeat).cumsum()[parts] - 1]
        for role, combine in _COMBINED.items():
            if role in columns:
                combine.at(columns[role], firsts, columns[role][parts])
    return ~is_repeat


def _add_up_durations(trips: Ints, columns: Columns) -> Timing:
    """Times from each trip's start, for a table of link times. A link without one breaks the clock,
    which is shown by a leap that no plausible link has."""
    links = np.nan_to_num(columns["link_seconds"], nan=DAY)
    dwell = np.nan_to_num(columns.get("dwell_seconds", np.zeros(len(trips))))
    elapsed = groups.running_sums(links + dwell)
    columns["arrival"] = elapsed[:-1] - elapsed[groups.bounds(trips)[0]] + links
    if not dwell.any():
        return Timing.UNKNOWN
    columns["departure"] = columns["arrival"] + dwell
    return Timing.BOTH


def _in_order_of_dispatch(visits: Visits, trip_ids: list[str]) -> Visits:
    """Without a clock, trips that are numbered are taken to leave in that order."""
    if not all(trip_ids[label].isdecimal() for label in visits.labels.tolist()):
        return visits
    numbers = np.array([float(trip_ids[label]) for label in visits.labels.tolist()])
    return _of_trips(visits, np.lexsort((numbers, visits.services, visits.days)))


def _kept_trips(visits: Visits, window: Window | None, note: Note) -> Ints:
    is_kept = np.diff(visits.firsts) > 1
    if visits.alightings is not None:
        riders = np.nan_to_num(visits.boardings + visits.alightings)
        is_empty = is_kept & (groups.sums(visits.trips, riders) == 0)
        if is_empty.any():
            note(f"left out {is_empty.sum():,} trips without a rider, whose counter may be broken")
        is_kept &= ~is_empty
    if window is not None:
        if not visits.has_clock:
            raise FileError("--window needs times of day, and the table has only link times")
        is_kept &= (visits.starts - window.start) % DAY < window.end - window.start
    if not is_kept.any():
        cause = (
            "has riders and two stops" if window is None else f"with riders starts from {window}"
        )
        raise FileError(f"no trip {cause}")
    return np.flatnonzero(is_kept)


def _of_trips(visits: Visits, trips: Ints) -> Visits:
    """Only these, in this order."""
    if np.array_equal(trips, np.arange(visits.trip_count)):
        return visits
    rows = visits.of_trips(trips)

    def kept(values: Floats | None) -> Floats | None:
        return None if values is None else values[rows]

    arrivals = visits.arrivals[rows]
    return replace(
        visits,
        trips=np.repeat(np.arange(len(trips)), np.diff(visits.firsts)[trips]),
        stops=visits.stops[rows],
        arrivals=arrivals,
        departures=arrivals if visits.departures is visits.arrivals else visits.departures[rows],
        boardings=visits.boardings[rows],
        alightings=kept(visits.alightings),
        scheduled=kept(visits.scheduled),
        headways=kept(visits.headways),
        days=visits.days[trips],
        labels=visits.labels[trips],
        services=visits.services[trips],
    )
