"""What a request gives, what was measured, and what is assumed. The first that there is counts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from limitedstop.v1 import problem_pb2, route_pb2, simulation_pb2
from limitedstop_service.api.requests import limits, stop_times
from limitedstop_service.api.requests.calibration import (
    DrivingMinutes,
    read_driving_minutes,
    read_measurement,
    read_observed_lines,
)
from limitedstop_service.api.requests.direction import all_stops
from limitedstop_service.api.requests.findings import Findings, given
from limitedstop_service.api.requests.problem import dwell_of
from limitedstop_service.model.assumptions import (
    QUICK,
    SLOW,
    SMALL_GAIN_SHARE,
    TYPICAL,
    Assumptions,
    Quantity,
    Source,
    Value,
    assumed_values,
)

Subject = TypeVar("Subject", problem_pb2.Problem, route_pb2.Route)

_PRESETS = {
    simulation_pb2.PRESET_QUICK: QUICK,
    simulation_pb2.PRESET_TYPICAL: TYPICAL,
    simulation_pb2.PRESET_SLOW: SLOW,
}
_LONGEST_HALT_SECONDS = 3600.0
# The most that each can be. Conditions and Calibration have a field of each one's name.
_CONDITIONS = {
    Quantity.BOARDING_SECONDS: 60.0,
    Quantity.ALIGHTING_SECONDS: 60.0,
    Quantity.RUN_TIME_VARIATION: 2.0,
    Quantity.RUN_TIME_CORRELATION: 1.0,
    Quantity.DISPATCH_VARIATION_MINUTES: 60.0,
    Quantity.WAITING_SHARE: 1.0,
}


@dataclass(frozen=True)
class Basis:
    """What a request's conditions mean for its problem or its route."""

    assumptions: Assumptions
    has_measured_driving: bool = False


def asks_for_a_verdict(conditions: simulation_pb2.Conditions) -> bool:
    """No request of a release without verdicts does."""
    return bool(conditions.preset) or conditions.HasField("calibration")


def completed_problem(
    problem: problem_pb2.Problem, conditions: simulation_pb2.Conditions, field: str, found: Findings
) -> tuple[problem_pb2.Problem, Basis]:
    """With the stops' times that it leaves unset, as these conditions at `field` have them."""
    wait_weight = given(problem.parameters, "wait_weight", None)
    return _completed(problem, conditions, wait_weight, field, found)


def completed_route(
    route: route_pb2.Route,
    riders: route_pb2.Riders,
    conditions: simulation_pb2.Conditions,
    field: str,
    found: Findings,
) -> tuple[route_pb2.Route, Basis]:
    """The same for a route. Its buses must keep their planned times, so its driving is scaled."""
    route, basis = _completed(route, conditions, given(riders, "wait_weight", None), field, found)
    return route, Basis(basis.assumptions)


def _completed(
    subject: Subject,
    conditions: simulation_pb2.Conditions,
    wait_weight: float | None,
    field: str,
    found: Findings,
) -> tuple[Subject, Basis]:
    found.choice(conditions.preset, simulation_pb2.Preset, f"{field}.preset")
    values = assumed_values(_PRESETS.get(conditions.preset, SLOW))
    values |= _measured_values(subject, conditions, field, found)
    values |= _given_values(conditions, wait_weight, field, found)
    stops = [own for _, own in _directions(subject)]
    open_halts = tuple(stop_times.open_halts(own) for own in stops)
    halt = values[Quantity.HALT_SECONDS]
    values[Quantity.HALT_SECONDS], given_halts = _halt_as_used(halt, subject, open_halts)
    least_share = SMALL_GAIN_SHARE if asks_for_a_verdict(conditions) else None
    if conditions.HasField("least_gain_share"):
        least_share = found.number(conditions.least_gain_share, f"{field}.least_gain_share", 0, 1)
    calibration, path = conditions.calibration, f"{field}.calibration"
    assumptions = Assumptions(
        values=values,
        open_halts=open_halts,
        given_halts=given_halts,
        least_gain_share=least_share,
        observed_lines=tuple(read_observed_lines(calibration, path, found)),
    )
    driving = read_driving_minutes(calibration, path, found)
    sets_dwell = bool(conditions.preset) or halt.source is Source.MEASURED
    sets_halts = any(open_halts) and (sets_dwell or halt.source is Source.SCHEDULED)
    if not (sets_halts or driving):
        return subject, Basis(assumptions)
    completed = type(subject)()
    completed.CopyFrom(subject)
    halt_minutes, is_measured = assumptions.halt_minutes(halt.central), []
    for (corridor, own), halts_here in zip(_directions(completed), halt_minutes, strict=True):
        longest_savings = stop_times.travel_minutes_of_savings(corridor)
        if sets_halts:
            stop_times.set_halts(corridor, own, halts_here, sets_dwell=sets_dwell)
        is_measured.append(_set_driving(corridor, driving, path, found))
        stop_times.cut_savings(corridor, longest_savings)
    return completed, Basis(assumptions, has_measured_driving=all(is_measured))


def _halt_as_used(
    halt: Value,
    subject: problem_pb2.Problem | route_pb2.Route,
    open_halts: Sequence[Mapping[str, float]],
) -> tuple[Value, int]:
    """Within what the stops allow, or their mean if all are given; and at how many stops it is
    given. No bus halts at a terminal."""
    caps, given_halts = [], []
    for (corridor, stops), own in zip(_directions(subject), open_halts, strict=True):
        terminals = {stop.id for stop in [*corridor.stops[:1], *corridor.stops[-1:]]}
        for stop in (stop for stop in stops if stop.id not in terminals):
            if stop.id in own:
                caps.append(60 * own[stop.id])
            else:
                given_halts.append(60 * given(stop, "halt_minutes", dwell_of(stop)))
    if given_halts and not caps:
        return Value.given(sum(given_halts) / len(given_halts)), len(given_halts)
    most = max(caps, default=math.inf)
    central, low, high = (min(each, most) for each in (halt.central, halt.low, halt.high))
    return Value(halt.source, central, low, high), len(given_halts)


def _directions(
    subject: problem_pb2.Problem | route_pb2.Route,
) -> list[tuple[problem_pb2.Corridor, Sequence[problem_pb2.Stop]]]:
    """Each one's corridor and all its stops. What is too large is left to the request's check."""
    directions: list[tuple[problem_pb2.Corridor, Sequence[problem_pb2.Stop]]]
    if isinstance(subject, problem_pb2.Problem):
        directions = [(subject.corridor, subject.corridor.stops)]
    else:
        directions = [(each.corridor, all_stops(each)) for each in subject.directions[:2]]
    most = limits.MAX_STOPS + limits.MAX_SIDE_STOPS
    return [(corridor, stops[:most]) for corridor, stops in directions]


def _measured_values(
    subject: Subject, conditions: simulation_pb2.Conditions, field: str, found: Findings
) -> dict[Quantity, Value]:
    values = {}
    for side, (corridor, _) in enumerate(_directions(subject)):
        if corridor.HasField("scheduled_halt_seconds"):
            owner = (
                "problem"
                if isinstance(subject, problem_pb2.Problem)
                else f"route.directions[{side}]"
            )
            values[Quantity.HALT_SECONDS] = read_measurement(
                corridor.scheduled_halt_seconds,
                Source.SCHEDULED,
                _LONGEST_HALT_SECONDS,
                f"{owner}.corridor.scheduled_halt_seconds",
                found,
            )
    for quantity, most in {Quantity.HALT_SECONDS: _LONGEST_HALT_SECONDS, **_CONDITIONS}.items():
        name = quantity.name.lower()
        if (measurement := given(conditions.calibration, name, None)) is not None:
            path = f"{field}.calibration.{name}"
            values[quantity] = read_measurement(measurement, Source.MEASURED, most, path, found)
    return values


def _given_values(
    conditions: simulation_pb2.Conditions, wait_weight: float | None, field: str, found: Findings
) -> dict[Quantity, Value]:
    values = {} if wait_weight is None else {Quantity.WAIT_WEIGHT: Value.given(wait_weight)}
    for quantity, most in _CONDITIONS.items():
        name = quantity.name.lower()
        if (value := given(conditions, name, None)) is not None:
            values[quantity] = Value.given(found.number(value, f"{field}.{name}", 0, most))
    return values


def _set_driving(
    corridor: problem_pb2.Corridor, driving: DrivingMinutes, field: str, found: Findings
) -> bool:
    """Whether the corridor's run times are now measured ones."""
    links = corridor.stops[:-1]
    if not driving or len(links) >= limits.MAX_STOPS:
        return False
    if any(stop.HasField("run_minutes") for stop in links):
        return False
    if not (is_set := stop_times.set_run_minutes(corridor, driving)):
        text = "the measured link times cover under half of the corridor, and are not used"
        found.warn("LINK_TIMES_NOT_USED", f"{field}.links", text)
    return is_set
