"""What a bus loses for a halt, a boarding and an alighting.

A halt has braking and pulling away in it, which lie in the links on either side of the stop. So it
is the sum of what a halt adds at the start of a span and at its end.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from limitedstop_service.calibration import groups
from limitedstop_service.calibration.regression import Fitted, Instrumented, Rows, fit
from limitedstop_service.calibration.spans import Spans, is_plausible
from limitedstop_service.calibration.visits import Timing, Visits
from limitedstop_service.model.arrays import Flags, Floats
from limitedstop_service.model.assumptions import TYPICAL, Quantity
from limitedstop_service.model.statistics import Estimate

_LATER_STOPS = 4  # whose boardings show how long a gap a bus has
_ORDINARY_LINKS = 2.0  # times the median link's time
_SPANS_THAT_SHOW_THE_TIMING = 200_000
_SHORTEST_SAFE_HEADWAY = 30.0  # seconds: below it, two buses may have changed places


class StopTimes(NamedTuple):
    """In seconds; each is None if the data cannot tell it."""

    halt: Fitted | None = None
    boarding: Fitted | None = None
    alighting: Fitted | None = None
    # Of the halt, the part that falls in the span on the other side of the stop's time.
    halt_beyond: float = 0.0

    def lost_in(self, spans: Spans, timing: Timing) -> Floats:
        """At stops, in each span from arrival to arrival or from departure to departure."""
        visits = spans.visits
        lost = _value(self.halt) * spans.total(visits.halts, timing)
        lost += self.halt_beyond * _other_less_own_halt(spans, timing)
        lost += _value(self.boarding) * spans.total(visits.boardings, timing)
        return lost + _value(self.alighting) * spans.total(_alightings(visits), timing)

    def as_simulated(self, measured: Mapping[Quantity, Estimate], trip_count: int) -> "StopTimes":
        """With the typical value of each that is not among those measured."""

        def used(quantity: Quantity, typical: float) -> Fitted:
            value = measured[quantity].mean if quantity in measured else typical
            return Fitted(value, np.zeros(trip_count))

        return StopTimes(
            halt=used(Quantity.HALT_SECONDS, TYPICAL.halt_seconds),
            boarding=used(Quantity.BOARDING_SECONDS, TYPICAL.boarding_seconds),
            alighting=used(Quantity.ALIGHTING_SECONDS, TYPICAL.alighting_seconds),
            halt_beyond=self.halt_beyond if Quantity.HALT_SECONDS in measured else 0.0,
        )

    def errors_in(self, spans: Spans, timing: Timing) -> Floats:
        """By trip: what it adds, through these estimates, to the error of all the time lost."""
        visits, errors = spans.visits, np.zeros(spans.visits.trip_count)
        counts: list[Floats | Flags] = [visits.halts, visits.boardings, _alightings(visits)]
        for fitted, count in zip((self.halt, self.boarding, self.alighting), counts, strict=True):
            if fitted is not None:
                errors += fitted.influences * spans.total(count, timing).sum()
        return errors


def timing_shown_by(spans: Spans) -> Timing:
    """A stop's riders delay a bus after its arrival there, and before its departure. UNKNOWN unless
    one of the two shows clearly more than the other."""
    visits, stride = spans.visits, len(spans.starts) // _SPANS_THAT_SHOW_THE_TIMING + 1
    spans = spans.only(spans.trips % stride == 0).away_from_layovers(Timing.UNKNOWN)
    spans = spans.plausible(Timing.ARRIVAL)
    riders = visits.boardings + _alightings(visits) / 2 + 4.0 * visits.halts
    rows = Rows(trips=spans.trips, trip_count=visits.trip_count, cells=spans.cells)
    at_start, at_end = riders[spans.starts], riders[spans.ends]
    _, lead = fit(rows, spans.seconds(Timing.ARRIVAL), [at_start + at_end, at_start - at_end])
    if lead is None or lead.estimate().low <= 0 <= lead.estimate().high:
        return Timing.UNKNOWN
    return Timing.ARRIVAL if lead.value > 0 else Timing.DEPARTURE


def from_one_time(spans: Spans, timing: Timing) -> StopTimes:
    """From the times between arrivals, or between departures."""
    visits, seconds = spans.visits, spans.seconds(timing)

    def regressors() -> Iterator[Floats | Instrumented]:
        boardings = spans.total(visits.boardings, timing)
        gathered, halts_for_them = _owed_to_the_gap(spans)
        yield Instrumented(boardings, boardings - gathered) if is_to_departure else boardings
        del boardings, gathered
        yield spans.total(_alightings(visits), timing)
        yield from _halts(spans, timing, halts_for_them)

    is_to_departure = timing is Timing.DEPARTURE
    rows = replace(_rows(spans, seconds), reach=_LATER_STOPS if is_to_departure else 0)
    boarding, alighting, halt, beyond = fit(rows, seconds, regressors())
    return StopTimes(halt, boarding, alighting, halt_beyond=_value(beyond))


def from_both_times(spans: Spans) -> StopTimes:
    """Riders' times are from the dwell, which has none of the street's noise. The links add what a
    halt costs before the arrival and after the departure."""
    visits = spans.visits
    standing, boarding, alighting = _fit_dwell(visits)
    moving = spans.plausible(Timing.BOTH)
    at_untimed = StopTimes(standing, boarding, alighting)
    seconds = moving.seconds(Timing.BOTH) - _lost_within(moving, at_untimed)
    regressors = _halts(moving, Timing.ARRIVAL, _owed_to_the_gap(moving)[1])
    braking_and_pulling, braking = fit(_rows(moving, seconds), seconds, regressors)
    halt = None
    if standing is not None and braking_and_pulling is not None:
        halt = standing + braking_and_pulling.at_least(0.0)
    elif standing is None:  # only halts are timed, so only the spans show what one costs
        halt = from_one_time(spans, Timing.ARRIVAL).halt
    return StopTimes(halt, boarding, alighting, halt_beyond=_value(braking))


def from_headways(spans: Spans) -> StopTimes:
    """For link times that leave out the stops. From one stop to the next, the headway between two
    buses grows by the difference of their link times and of their times at a stop."""
    visits = spans.visits
    assert visits.headways is not None
    order = np.lexsort((spans.trips, spans.links))
    ahead, behind = order[:-1], order[1:]
    follows = (spans.links[ahead] == spans.links[behind]) & (
        (spans.trips[behind] == spans.trips[ahead] + 1)
        & (visits.days[spans.trips[behind]] == visits.days[spans.trips[ahead]])
    )
    before, after = visits.headways[spans.starts[behind]], visits.headways[spans.ends[behind]]
    is_used = follows & (np.minimum(before, after) >= _SHORTEST_SAFE_HEADWAY)
    ahead, behind, growth = ahead[is_used], behind[is_used], (after - before)[is_used]

    def difference(values: Floats) -> Floats:
        differences: Floats = values[behind] - values[ahead]
        return differences

    seconds = growth - difference(spans.seconds(Timing.ARRIVAL))
    # A headway is taken at the arrival or at the departure, and the sum of the two covers either.
    regressors = [
        difference(column)
        for values in (visits.boardings, _alightings(visits), visits.halts.astype(np.float64))
        for column in (values[spans.starts], values[spans.ends] - values[spans.starts])
    ]
    rows = Rows(trips=spans.trips[behind], trip_count=visits.trip_count, cells=spans.links[behind])
    boarding, _, alighting, _, halt, _ = fit(rows, seconds, regressors)
    return StopTimes(halt, boarding, alighting)


def _fit_dwell(visits: Visits) -> tuple[Fitted | None, Fitted | None, Fitted | None]:
    """For a halt, a boarding and an alighting, between the arrival and the departure."""
    dwell = visits.departures - visits.arrivals
    used = np.flatnonzero((dwell >= 0) & visits.is_counted & visits.is_under_way)
    used = used[is_plausible(dwell[used], visits.stops[used], visits.boardings[used])]
    trips = visits.trips[used]
    cells = groups.numbered(visits.stops[used], visits.hours[trips])
    rows = Rows(trips=trips, trip_count=visits.trip_count, cells=cells)
    regressors = [visits.boardings[used], _alightings(visits)[used]]
    if visits.lists_only_halts:
        boarding, alighting = fit(rows, dwell[used], regressors)
        return None, boarding, alighting
    regressors.append(visits.halts[used].astype(np.float64))
    boarding, alighting, halt = fit(rows, dwell[used], regressors)
    return halt, boarding, alighting


def _lost_within(spans: Spans, times: StopTimes) -> Floats:
    """At the visits without a time, which lie between a span's ends."""
    visits = spans.visits
    if (spans.ends == spans.starts + 1).all():
        return np.zeros(len(spans.starts))
    lost = _value(times.halt) * visits.halts + _value(times.boarding) * visits.boardings
    return spans.total(lost + _value(times.alighting) * _alightings(visits), None)


def _rows(spans: Spans, seconds: Floats) -> Rows:
    """Ordinary links count alike, since a simulation needs the mean over all stops. One that is far
    longer, such as a limited's, has more noise, and counts for less."""
    means = np.maximum(groups.means(spans.links, seconds), 1.0)[spans.links]
    ordinary = _ORDINARY_LINKS * np.median(means) if len(means) else 1.0
    return Rows(
        trips=spans.trips,
        trip_count=spans.visits.trip_count,
        cells=spans.cells,
        spreads=np.maximum(means / ordinary, 1.0),
        loadings=means,
    )


def _owed_to_the_gap(spans: Spans) -> tuple[Floats, Floats]:
    """At each span's end: the boardings, and the chance of a halt, that an unusual gap explains.

    A bus that is held up on a link finds more riders at its end, which would pass for slow stops.
    It finds more at the next stops too, so those show the gap. What is left is an instrument.
    """
    visits, ends = spans.visits, spans.ends
    boardings, trips = np.nan_to_num(visits.boardings), visits.trips
    cells = groups.numbered(visits.stops, visits.hours[trips], visits.services[trips])
    usual = groups.means(cells, boardings)[cells]
    furthest = np.minimum(ends + 1 + _LATER_STOPS, visits.firsts[spans.trips + 1])

    def later(values: Floats) -> Floats:
        totals = groups.running_sums(values)
        beyond: Floats = totals[furthest] - totals[ends + 1]
        return beyond

    gathered = usual[ends] * later(boardings - usual)
    gathered /= np.maximum(later(usual), np.maximum(usual[ends] / 2, 0.3))
    passing = 1 - groups.means(cells, visits.halts.astype(np.float64))[cells[ends]]
    return gathered, gathered * passing


def _halts(spans: Spans, timing: Timing, owed_to_the_gap: Floats) -> Iterator[Instrumented]:
    """The regressors for a whole halt, and for its part beyond the stop's time."""
    at_own_end = owed_to_the_gap if timing is Timing.DEPARTURE else 0.0
    halts = spans.total(spans.visits.halts, timing)
    yield Instrumented(halts, halts - at_own_end)
    difference = _other_less_own_halt(spans, timing)
    yield Instrumented(difference, difference - owed_to_the_gap + 2 * at_own_end)


def _other_less_own_halt(spans: Spans, timing: Timing) -> Floats:
    halts = spans.visits.halts
    end_less_start = halts[spans.ends].astype(np.float64) - halts[spans.starts]
    return end_less_start if timing is Timing.ARRIVAL else -end_less_start


def _alightings(visits: Visits) -> Floats:
    return np.zeros(len(visits.trips)) if visits.alightings is None else visits.alightings


def _value(fitted: Fitted | None) -> float:
    return 0.0 if fitted is None else fitted.value
