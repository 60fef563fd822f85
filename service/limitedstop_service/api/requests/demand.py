"""Demand messages to a matrix: flows as they are, stop counts by estimation."""

from collections.abc import Mapping
from itertools import chain

import numpy as np

from limitedstop.v1 import problem_pb2
from limitedstop_service.api.requests.findings import Findings, given, quoted
from limitedstop_service.api.requests.limits import MAX_LIST_ENTRIES, MAX_RIDERS
from limitedstop_service.model import estimation
from limitedstop_service.model.arrays import Floats

# Counters miss riders, so a load may dip below zero by this share of all riders and be mended.
_COUNTING_NOISE = 0.02


def read_matrix(
    matrix: problem_pb2.OdMatrix, stops: Mapping[str, int], size: int, field: str, found: Findings
) -> Floats:
    riders = np.zeros((size, size))
    if _too_long(len(matrix.flows), f"{field}.flows", found) or not matrix.flows:
        return riders
    position = stops.get
    rows = (
        (position(f.origin, -1), position(f.destination, -1), f.passengers) for f in matrix.flows
    )
    values = np.fromiter(chain.from_iterable(rows), np.float64, 3 * len(matrix.flows))
    origins, destinations, passengers = values.reshape(-1, 3).T
    good = (origins >= 0) & (destinations > origins)
    good &= (passengers >= 0) & (passengers <= MAX_RIDERS)
    for index in np.flatnonzero(~good).tolist():
        flow, path = matrix.flows[index], f"{field}.flows[{index}]"
        found.pair(stops, flow, path)
        whose = f" from {quoted(flow.origin)} to {quoted(flow.destination)}"
        found.number(flow.passengers, f"{path}.passengers", 0, MAX_RIDERS, whose)
    np.add.at(riders, (origins[good].astype(int), destinations[good].astype(int)), passengers[good])
    return riders


def estimate_matrix(
    counts: problem_pb2.StopCounts, ids: tuple[str, ...], field: str, found: Findings
) -> Floats:
    """The fitted matrix. Each change to the counts becomes a warning in `found`."""
    stops, size = {stop: position for position, stop in enumerate(ids)}, len(ids)
    errors = found.error_count
    boardings, alightings = _read_counts(counts, stops, size, field, found)
    seed = None
    if counts.HasField("seed"):
        seed = read_matrix(counts.seed, stops, size, f"{field}.seed", found)
    _settle_ends(counts, boardings, alightings, field, found)
    try:
        if found.error_count == errors:
            _balance(boardings, alightings, field, found)
            _mend_loads(boardings, alightings, ids, field, found)
            fit = estimation.fit(boardings, alightings, seed, found.budget.shared_by(2))
            if fit.limit is not None:
                found.cut_short(
                    fit.limit, f"the matrix still misses a count by {fit.miss:,.2f} riders"
                )
            return fit.riders
    except estimation.NoFitError as error:
        message = f"no matrix fits the counts at stop {quoted(ids[error.stop])}: {error}"
        found.error("COUNTS_DO_NOT_FIT", field, message)
    return np.zeros((size, size))


def _too_long(entries: int, field: str, found: Findings) -> bool:
    if entries > MAX_LIST_ENTRIES:
        found.error(
            "TOO_LARGE", field, f"has {entries:,} entries; {MAX_LIST_ENTRIES:,} is the most"
        )
    return entries > MAX_LIST_ENTRIES


def _read_counts(
    counts: problem_pb2.StopCounts, stops: Mapping[str, int], size: int, field: str, found: Findings
) -> tuple[Floats, Floats]:
    boardings, alightings = np.zeros(size), np.zeros(size)
    if not _too_long(len(counts.counts), f"{field}.counts", found):
        for index, count in enumerate(counts.counts):
            path, whose = f"{field}.counts[{index}]", f" at stop {quoted(count.stop)}"
            on = found.number(count.boardings, f"{path}.boardings", 0, MAX_RIDERS, whose)
            off = found.number(count.alightings, f"{path}.alightings", 0, MAX_RIDERS, whose)
            if (stop := found.stop(stops, count.stop, f"{path}.stop")) is not None:
                boardings[stop] += on
                alightings[stop] += off
    return boardings, alightings


def _settle_ends(
    counts: problem_pb2.StopCounts, on: Floats, off: Floats, field: str, found: Findings
) -> None:
    """Riders who pass an end of the corridor board or alight there; those who touch it only, go."""
    ends = (
        ("aboard_at_start", 0, on, off, "alightings at the first stop", "boarding"),
        ("aboard_at_end", -1, off, on, "boardings at the last stop", "alighting"),
    )
    for name, stop, inside, outside, counted, treated in ends:
        path = f"{field}.{name}"
        aboard = found.number(given(counts, name, outside[stop]), path, 0, 1e10)
        if aboard < outside[stop] * (1 - 1e-9):
            message = f"is {aboard:,.1f}, fewer than the {outside[stop]:,.1f} {counted}"
            found.error("COUNTS_DO_NOT_FIT", path, message)
        if outside[stop] > 0:
            message = f"{outside[stop]:,.1f} {counted} are left out: they ride no link of the route"
            found.warn("RIDERS_OUTSIDE_CORRIDOR", path, message)
        if (through := aboard - outside[stop]) > 0:
            message = f"{through:,.1f} riders aboard at that end are treated as {treated} there"
            found.warn("RIDERS_ABOARD", path, message)
            inside[stop] += through
        outside[stop] = 0


def _balance(boardings: Floats, alightings: Floats, field: str, found: Findings) -> None:
    on, off = boardings.sum(), alightings.sum()
    if abs(on - off) <= 1e-9 * max(on, 1e-3):
        return
    if min(on, off) <= 1e-9 * max(on, off):
        reason = f"there are {on:,.1f} boardings but {off:,.1f} alightings in all"
        raise estimation.NoFitError(int((boardings + alightings).argmax()), reason)
    alightings *= on / off
    message = f"alightings are scaled by {on / off:.4f}, from {off:,.1f} to the {on:,.1f} boardings"
    found.warn("ALIGHTINGS_SCALED", field, message)


def _mend_loads(
    boardings: Floats, alightings: Floats, ids: tuple[str, ...], field: str, found: Findings
) -> None:
    """Where slightly more riders alight than are aboard, the rest alight at the next stop."""
    total = boardings.sum()
    passing = estimation.riders_passing(boardings, alightings)
    if passing.min() < -_COUNTING_NOISE * total - 1e-9:
        stop = int(passing.argmin())
        reason = (
            f"by then {-passing[stop]:,.1f} more riders have alighted than boarded before it; "
            "check the order of the stops, or give the riders aboard at the start"
        )
        raise estimation.NoFitError(stop, reason)
    for stop in np.flatnonzero(passing[:-1] < -1e-9 * total).tolist():
        alightings[stop] += passing[stop]
        alightings[stop + 1] -= passing[stop]
        message = (
            f"{-passing[stop]:,.2f} alightings at stop {quoted(ids[stop])} are moved to the next "
            "stop, because the bus was already empty"
        )
        found.warn("ALIGHTINGS_MOVED", field, message)
