"""The share of riders who wait for a limited, from the counts of it and of the local beside it.

Of the riders who could take either, with a skipped stop on their way, the limited carries

    share = waiting + (1 - waiting) * the share of the time in which a limited is the next bus

That time is from the observed gaps, or is the limited's share of the trips if they are a sample.
Who rides where is estimated trip by trip, as if everyone aboard were equally likely to alight. That
is also how the importer estimates each line's matrix, so the two fit together.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from limitedstop_service.calibration import groups
from limitedstop_service.calibration.lines import Line, Pair
from limitedstop_service.calibration.regression import FEWEST_TRIPS, Fitted
from limitedstop_service.calibration.starts import headways_at, visits_by_stop
from limitedstop_service.calibration.visits import Visits
from limitedstop_service.model.arrays import Floats, Ints
from limitedstop_service.model.statistics import Estimate


def waiting_share(
    visits: Visits, pairs: Iterable[Pair], complete_lines: Sequence[Line]
) -> Estimate | None:
    """Over these limiteds, in the hours in which their locals run too. A sample is taken to have
    the same share of each line's trips."""
    waiting, choosing, influences = 0.0, 0.0, list[tuple[Ints, Floats, Floats]]()
    for limited, local in pairs:
        hours = np.intersect1d(visits.hours[limited.trips], visits.hours[local.trips])
        fast, slow = (x.trips[np.isin(visits.hours[x.trips], hours)] for x in (limited, local))
        if min(len(fast), len(slow)) < FEWEST_TRIPS:
            continue
        trips, is_fast = np.append(fast, slow), np.arange(len(fast) + len(slow)) < len(fast)
        riders = _riders_with_a_choice(visits, trips, limited, local)
        cells = groups.numbered(visits.hours[trips])
        gaps = np.ones(len(trips))
        if limited in complete_lines and local in complete_lines and visits.has_clock:
            gaps = _gaps_ahead(visits, limited, local)[trips]
        # A local has only those who do not wait, and so shows how many of them a gap gathers.
        on_locals = groups.sums(cells, gaps * ~is_fast).clip(1e-9)
        not_waiting = (groups.sums(cells, riders * ~is_fast) / on_locals)[cells] * gaps
        waited = riders - not_waiting
        waiting += float(waited.sum())
        choosing += float(riders.sum())
        kinds = groups.numbered(cells, is_fast.astype(np.int64))
        weights = np.where(is_fast, 1.0, 1 - (groups.sums(cells, gaps) / on_locals)[cells])
        deviations = weights * groups.deviations(kinds, waited), groups.deviations(kinds, riders)
        influences.append((trips, *deviations))
    if choosing <= 0:
        return None
    share, by_trip = waiting / choosing, np.zeros(visits.trip_count)
    for trips, on_waiting, on_choosing in influences:
        by_trip[trips] += (on_waiting - share * on_choosing) / choosing
    return Fitted(share, by_trip).estimate().within(0, 1)


def _gaps_ahead(visits: Visits, limited: Line, local: Line) -> Floats:
    """By trip: the seconds since a bus of either line, as a mean over the stops that both serve,
    weighted by the limited's boardings."""
    seconds, weights = np.zeros((2, visits.trip_count))
    on_the_local = dict(zip(local.stops, visits_by_stop(visits, local), strict=True))
    for stop, rows in zip(limited.stops, visits_by_stop(visits, limited), strict=True):
        if stop in on_the_local:
            trips, gaps = headways_at(visits, np.append(rows, on_the_local[stop]))
            weight = np.nansum(visits.boardings[rows])
            seconds[trips] += weight * gaps
            weights[trips] += weight
    usual = seconds.sum() / max(weights.sum(), 1e-9)  # for a day's first bus
    by_trip: Floats = np.where(weights > 0, seconds / weights.clip(1e-9), usual)
    return by_trip


def _riders_with_a_choice(visits: Visits, trips: Ints, limited: Line, local: Line) -> Floats:
    """On each of these trips: from one stop of both lines to another, past a skipped one."""
    assert visits.alightings is not None
    # By stop of both lines: how many stops the limited has skipped before it; -1 at the others.
    skipped_before, skipped = np.full(len(visits.stop_ids), -1), 0
    for stop in local.stops:
        if stop in limited.stops:
            skipped_before[stop] = skipped
        else:
            skipped += 1
    firsts, sizes = visits.firsts[trips], np.diff(visits.firsts)[trips]
    # Aboard each trip: everyone, those from shared stops since the last skipped one, and those from
    # shared stops before it.
    aboard, recent, past_a_skip, riders = np.zeros((4, len(trips)))
    reached = np.full(len(trips), -1)
    for call in range(sizes.max()):
        rows, is_running = firsts + np.minimum(call, sizes - 1), call < sizes
        on = np.nan_to_num(visits.boardings[rows]) * is_running
        off = np.nan_to_num(visits.alightings[rows]) * is_running
        here = skipped_before[visits.stops[rows]]
        moved = recent * (here > reached)
        reached = np.maximum(reached, here)
        leaving = np.minimum(off / np.maximum(aboard, 1e-9), 1.0)
        riders += (past_a_skip + moved) * leaving * (here >= 0)
        past_a_skip = (past_a_skip + moved) * (1 - leaving)
        recent = (recent - moved) * (1 - leaving) + on * (here >= 0)
        aboard = aboard * (1 - leaving) + on
    return riders
