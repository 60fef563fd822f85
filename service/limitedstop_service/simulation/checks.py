"""Today's service in simulation, beside what was observed of it."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from limitedstop_service.model.observations import ObservedLine
from limitedstop_service.model.problem import Corridor
from limitedstop_service.model.simulation import LineOutcome, ServiceOutcome
from limitedstop_service.model.verdict import Check, Figure

# Of the stops that either serves where both run, so many are shared by a line and its match.
_LEAST_LIKENESS = 0.75
# The simulation has the spread of whole trips only, so the observed stretch must be most of one.
_LEAST_STRETCH = 0.75


class _Match(NamedTuple):
    observed: ObservedLine
    simulated: LineOutcome
    calls: dict[str, int]  # the simulated line's, by stop id


def checks_on_today(
    observed: Sequence[ObservedLine], corridors: Sequence[Corridor], today: ServiceOutcome
) -> list[Check]:
    """For the lines that are in both. `corridors` has the stops of each direction."""
    lines = [line for line in today.lines if line.trips and not line.is_other_route]
    matches: dict[LineOutcome, _Match] = {}
    for each in sorted(observed, key=lambda line: -sum(hour.trips for hour in line.hours)):
        candidates = [_Match(each, line, _calls(line, corridors)) for line in lines]
        alike = [match for match in candidates if _likeness(match) >= _LEAST_LIKENESS]
        if alike and each.hours:
            best = max(alike, key=lambda match: match.simulated.trips * len(match.calls))
            matches.setdefault(best.simulated, best)
    checks = []
    for side in range(len(corridors)):
        own = [match for match in matches.values() if match.simulated.pattern.direction == side]
        checks += [check for match in own for check in _of_a_line(match)]
        checks += _rider_shares(own)
    # The simulation counts the gaps between all buses at a stop, and the table each line's own.
    sides = sorted(line.pattern.direction for line in matches)
    if sides == list(range(len(corridors))) and len(today.lines) == len(matches):
        variations = [_mean(match.observed, "headway_variation") for match in matches.values()]
        if known := [each for each in variations if each is not None]:
            seen = sum(known) / len(known)
            checks.append(Check(Figure.HEADWAY_VARIATION, seen, today.headway_variation))
    return checks


def _calls(line: LineOutcome, corridors: Sequence[Corridor]) -> dict[str, int]:
    ids = corridors[line.pattern.direction].stop_ids
    return {ids[stop]: call for call, stop in enumerate(line.pattern.stops)}


def _likeness(match: _Match) -> float:
    stops, calls = match.observed.stops, match.calls
    shared = [place for place, stop in enumerate(stops) if stop in calls]
    if len(shared) < max(min(len(stops), len(calls)) / 2, 2):
        return 0.0
    simulated_span = calls[stops[shared[-1]]] - calls[stops[shared[0]]] + 1
    if simulated_span < 2:  # it goes the other way
        return 0.0
    return len(shared) / max(simulated_span, shared[-1] - shared[0] + 1)


def _of_a_line(match: _Match) -> Iterator[Check]:
    observed, line, calls = match
    figures: list[tuple[Figure, float | None, float]] = []
    if len(observed.stops) >= 4 and {observed.stops[1], observed.stops[-2]} <= calls.keys():
        first, last = calls[observed.stops[1]], calls[observed.stops[-2]]
        minutes = float(line.stop_minutes[last] - line.stop_minutes[first])
        figures.append((Figure.RUN_MINUTES, _mean(observed, "run_minutes"), minutes))
        if minutes >= _LEAST_STRETCH * line.run_minutes > 0:
            variance = _mean(observed, "run_deviation_minutes", power=2)
            seen = None if variance is None else math.sqrt(variance)
            figures.append((Figure.RUN_DEVIATION_MINUTES, seen, line.run_deviation_minutes))
    inner = [calls[stop] for stop in observed.stops[1:-1] if stop in calls]
    if inner and len(inner) >= _LEAST_STRETCH * (len(observed.stops) - 2):
        halting = float(line.stopping_shares[inner].mean())
        figures.append((Figure.HALT_SHARE, _mean(observed, "halt_share"), halting))
    for figure, seen, simulated in figures:
        if seen is not None:
            yield Check(figure, seen, simulated, line.pattern.line, line.pattern.direction)


def _rider_shares(matches: Sequence[_Match]) -> Iterator[Check]:
    """Among the lines of one direction. The table may be a sample, so its riders a trip are
    multiplied by the simulated trips."""
    per_trip = [_mean(match.observed, "riders_per_trip") for match in matches]
    lines = [match.simulated for match in matches]
    seen = [(riders or 0.0) * line.trips for riders, line in zip(per_trip, lines, strict=True)]
    simulated = sum(line.riders for line in lines)
    if len(lines) > 1 and None not in per_trip and min(sum(seen), simulated) > 0:
        for riders, line in zip(seen, lines, strict=True):
            yield Check(
                figure=Figure.RIDER_SHARE,
                observed=riders / sum(seen),
                simulated=line.riders / simulated,
                line=line.pattern.line,
                direction=line.pattern.direction,
            )


def _mean(line: ObservedLine, figure: str, power: int = 1) -> float | None:
    """Over the hours that have it, weighted by their trips."""
    known = [(hour.trips, getattr(hour, figure)) for hour in line.hours]
    known = [(trips, value) for trips, value in known if value is not None]
    if not known:
        return None
    return float(sum(trips * value**power for trips, value in known) / sum(t for t, _ in known))
