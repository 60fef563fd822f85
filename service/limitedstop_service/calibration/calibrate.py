"""From stop visits to all that they can tell, with a note on what they cannot."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from limitedstop_service.calibration import (
    driving,
    groups,
    observed,
    rider_choice,
    starts,
    stop_times,
)
from limitedstop_service.calibration.lines import (
    Line,
    Pair,
    has_regular_stops,
    limiteds_and_locals,
    lines_of,
)
from limitedstop_service.calibration.regression import FEWEST_TRIPS, Fitted
from limitedstop_service.calibration.spans import Spans
from limitedstop_service.calibration.stop_times import StopTimes
from limitedstop_service.calibration.visits import Timing, Visits
from limitedstop_service.model.assumptions import QUICK, SLOW, Quantity
from limitedstop_service.model.observations import LinkTimes, ObservedLine
from limitedstop_service.model.statistics import Estimate

_LEAST_LINE_SHARE = 0.1  # of its route's and direction's trips, or it is a few odd ones
_NEARLY_ALWAYS = 0.9
_MOST_LEFT_OUT = 0.25  # of the times from stop to stop


@dataclass
class Calibration:
    """Only what the data can tell is in it."""

    measured: dict[Quantity, Estimate] = field(default_factory=dict)
    links: list[LinkTimes] = field(default_factory=list)
    lines: list[ObservedLine] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class _Times(NamedTuple):
    """What observed times turned out to be."""

    timing: Timing
    hold_the_stops: bool
    link_variance: float


def calibrate(visits: Visits) -> Calibration:
    """The estimates are of all these visits together."""
    calibration, every_line = Calibration(), lines_of(visits)
    trips_of_service = np.bincount(visits.services)
    lines = [
        line
        for line in every_line
        if len(line.stops) >= observed.FEWEST_STOPS
        if len(line.trips) >= min(_LEAST_LINE_SHARE * trips_of_service[line.service], 50)
    ]
    pairs = [] if visits.lists_only_halts else list(limiteds_and_locals(lines))
    # Trips that have lost rows skip stops too, but each one skips others.
    patchy = [limited for limited, _ in pairs if not has_regular_stops(visits, limited)]
    lines = [line for line in lines if line not in patchy]
    pairs = [pair for pair in pairs if pair[0] not in patchy]
    times = _add_times(Spans.of(visits, every_line), pairs, calibration)
    complete = [line for line in lines if times and starts.has_every_trip(visits, line)]
    if times is not None:
        _add_late_starts(visits, times, complete, calibration)
        if len(complete) < len(lines):
            calibration.notes.append(
                f"headways cannot be told for {len(lines) - len(complete)} of the {len(lines)} "
                "lines: the table seems to have only a sample of their trips"
            )
    _add_rider_choice(visits, pairs, complete, calibration)
    has_run_times = times is not None and times.hold_the_stops
    calibration.lines = [
        observed.observed_line(
            visits, line, has_every_trip=line in complete, has_run_times=has_run_times
        )
        for line in sorted(lines, key=lambda line: visits.service_names[line.service])
    ]
    return calibration


def _timing(spans: Spans, calibration: Calibration) -> Timing:
    """Where a visit has one time, the data is asked what it is, since headers can be wrong."""
    named = spans.visits.timing
    if named is Timing.BOTH:
        return named
    shown = stop_times.timing_shown_by(spans)
    if shown is Timing.UNKNOWN:
        return Timing.ARRIVAL if named is Timing.UNKNOWN else named
    if shown is not named:
        text = f"the times are read as {shown.name.lower()}s, since a stop's riders lengthen the "
        text += "time to the next stop" if shown is Timing.ARRIVAL else "time from the stop before"
        if named is not Timing.UNKNOWN:
            text += f", though their column is named for {named.name.lower()}s"
        calibration.notes.append(text)
    return shown


def _add_times(spans: Spans, pairs: list[Pair], calibration: Calibration) -> _Times | None:
    """Adds the times at stops and between them. None unless the times are seen to be real ones."""
    visits, notes, timing = spans.visits, calibration.notes, _timing(spans, calibration)
    basis = Timing.ARRIVAL if timing is Timing.BOTH else timing
    under_way = spans.away_from_layovers(basis)
    spans = under_way.plausible(basis)
    if left_out := len(under_way.starts) - len(spans.starts):
        notes.append(
            f"left out {left_out:,} of {len(under_way.starts):,} times from stop to stop, which "
            "run backwards or are far from that link's usual time"
        )
    is_mostly_broken = left_out > _MOST_LEFT_OUT * len(under_way.starts)
    del under_way
    seconds, rounding = spans.seconds(basis), _rounding_seconds(visits)
    is_compared = np.bincount(spans.cells)[spans.cells] > 1
    cause = None
    if np.count_nonzero(np.bincount(spans.trips[is_compared])) < FEWEST_TRIPS:
        cause = f"fewer than {FEWEST_TRIPS} trips have times that can be compared with another's"
    elif is_mostly_broken:
        cause = "too many of them are broken for the others to be trusted"
    elif driving.is_timetable(spans, seconds):
        cause = "every trip has the same times, as in a timetable"
    if cause is not None:
        notes.append(f"the times at stops and between them cannot be told: {cause}")
        return None
    if timing is Timing.BOTH:
        times = stop_times.from_both_times(spans)
    else:
        times = stop_times.from_one_time(spans, timing)
    have_stops = _grow_with_riders(times)
    if have_stops:
        _add_stop_times(times, visits, calibration)
        # The fit takes the stops' noise off. A link's mean must leave what a simulation will add.
        lost = times.lost_in(spans, basis)
        seconds -= groups.deviations(spans.cells, lost)
        lost = times.as_simulated(calibration.measured, visits.trip_count).lost_in(spans, basis)
        seconds -= groups.means(spans.cells, lost)[spans.cells]
    elif not visits.has_clock and visits.headways is not None:
        notes.append(
            "the link times leave out the time at stops, so that is found from how the headways "
            "change from stop to stop"
        )
        _add_stop_times(stop_times.from_headways(spans), visits, calibration)
    else:
        notes.append(
            "nothing is told by the times, since they do not clearly grow with a stop's riders. "
            "They may be scheduled ones or leave out the stops, or the trips may be too few"
        )
        return None
    if rounding > 1:
        notes.append(f"the times are rounded to {rounding:g} seconds, which widens the intervals")
    calibration.links = list(driving.link_times(spans, seconds))
    # A limited's way from one call to the next is several links, whose delays even out.
    is_local = ~np.isin(spans.trips, [trip for limited, _ in pairs for trip in limited.trips])
    spans = spans.only(is_local)
    errors = (times if have_stops else StopTimes()).errors_in(spans, basis)
    variation = driving.variation_of(spans, seconds[is_local], rounding, errors)
    _add_variation(variation, calibration)
    return _Times(timing, have_stops, variation.link_variance if variation else 0.0)


def _grow_with_riders(times: StopTimes) -> bool:
    """Clearly, and by more than riders who gather for a late bus would account for."""
    halt = times.halt.estimate() if times.halt else None
    boarding = times.boarding.estimate() if times.boarding else None
    by_halts = halt is not None and halt.low > 0 and halt.mean > QUICK.halt_seconds / 2
    return by_halts or (boarding is not None and boarding.low > 0 and boarding.mean > 0.25)


def _add_stop_times(times: StopTimes, visits: Visits, calibration: Calibration) -> None:
    if visits.alightings is None:
        calibration.notes.append(
            "a halt and an alighting cannot be told: the table has no alightings, and so does not "
            "show where a bus had to halt"
        )
    else:
        too_alike = "buses halt at the same stops on nearly every trip"
        _add(calibration, Quantity.HALT_SECONDS, times.halt, "a halt", too_alike)
        halting = visits.halts[visits.is_counted].mean()
        is_doubtful = halting > _NEARLY_ALWAYS and not visits.lists_only_halts
        if is_doubtful and Quantity.HALT_SECONDS in calibration.measured:
            calibration.notes.append(
                f"someone boards or alights at {halting:.0%} of the visits. If buses halt at the "
                "others too, a halt costs more than is measured"
            )
        _add(calibration, Quantity.ALIGHTING_SECONDS, times.alighting, "an alighting")
    _add(calibration, Quantity.BOARDING_SECONDS, times.boarding, "a boarding")


def _add(
    calibration: Calibration,
    quantity: Quantity,
    fitted: Fitted | None,
    name: str,
    cause: str = "the counts hardly differ from trip to trip",
) -> None:
    """An estimate that says less than the presets do is left out."""
    quick, slow = (getattr(preset, quantity.name.lower()) for preset in (QUICK, SLOW))
    if fitted is not None:
        estimate = fitted.estimate()
        is_narrow = estimate.high - estimate.low <= max(1.5 * (slow - quick), estimate.mean / 2)
        if is_narrow and estimate.high > 0:
            most_seconds = 3600 if quantity is Quantity.HALT_SECONDS else 60  # as in a request
            calibration.measured[quantity] = estimate.within(0, most_seconds)
            return
        cause = f"the fit gives anything from {estimate.low:.1f} to {estimate.high:.1f} seconds"
    calibration.notes.append(f"the time for {name} cannot be told: {cause}")


def _add_variation(variation: driving.Variation | None, calibration: Calibration) -> None:
    if variation is None:
        calibration.notes.append("the variation of run times cannot be told: no time is left to it")
        return
    calibration.measured[Quantity.RUN_TIME_VARIATION] = variation.variation
    if variation.correlation is not None:
        calibration.measured[Quantity.RUN_TIME_CORRELATION] = variation.correlation
    if variation.is_regulated:
        calibration.notes.append(
            "buses make up their delays along a trip, as by holding, so the variation is the one "
            "that gives whole trips their spread, and less than a single link's"
        )


def _add_late_starts(
    visits: Visits, times: _Times, complete: list[Line], calibration: Calibration
) -> None:
    found = starts.late_starts(visits, times.timing, complete, times.link_variance)
    if found is None:
        calibration.notes.append(
            "late starts cannot be told: that needs scheduled times, the same trips on several "
            "days, or some sixty trips in a row"
        )
        return
    calibration.measured[Quantity.DISPATCH_VARIATION_MINUTES], evidence = found
    calibration.notes.append(f"late starts are from {evidence}")


def _add_rider_choice(
    visits: Visits, pairs: list[Pair], complete: list[Line], calibration: Calibration
) -> None:
    share, cause = None, "no limited is seen to run beside a local"
    if pairs and visits.alightings is None:
        cause = "the table has no alightings"
    elif pairs:
        share = rider_choice.waiting_share(visits, pairs, complete)
        cause = f"fewer than {FEWEST_TRIPS} trips of each line run in the same hours"
    if share is None:
        calibration.notes.append(f"how many riders wait for a limited cannot be told: {cause}")
    else:
        calibration.measured[Quantity.WAITING_SHARE] = share


def _rounding_seconds(visits: Visits) -> float:
    """The largest step on which nearly all times lie."""
    times = visits.arrivals[:100_000]
    times = times[~np.isnan(times)]
    steps = (
        step for step in (60, 30, 15, 10, 6, 5, 1) if (times % step == 0).sum() > 0.98 * len(times)
    )
    return float(next(steps, 0))
