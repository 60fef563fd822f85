"""A request's calibration to the model."""

from collections.abc import Iterator

from limitedstop.v1 import calibration_pb2
from limitedstop_service.api.requests import limits
from limitedstop_service.api.requests.findings import Findings, given
from limitedstop_service.model.assumptions import Source, Value
from limitedstop_service.model.observations import ObservedHour, ObservedLine

DrivingMinutes = dict[tuple[str, str], float]  # by the ids of two stops

# The most that each figure of an observed hour can be.
_OBSERVED = {
    "run_minutes": limits.TWO_WEEKS,
    "run_deviation_minutes": limits.TWO_WEEKS,
    "halt_share": 1.0,
    "headway_variation": 1000.0,
    "riders_per_trip": limits.MAX_RIDERS,
}
_MOST_TRIPS, _MOST_HOURS = 2**31, 48


def read_measurement(
    message: calibration_pb2.Measurement, source: Source, most: float, field: str, found: Findings
) -> Value:
    """One with a value alone has no range."""
    central = found.number(message.value, f"{field}.value", 0, most)
    if message.low == message.high == 0:
        return Value(source, central, low=central, high=central)
    return Value(
        source,
        central,
        low=found.number(message.low, f"{field}.low", 0, central),
        high=found.number(message.high, f"{field}.high", central, most),
    )


def read_observed_lines(
    message: calibration_pb2.Calibration, field: str, found: Findings
) -> Iterator[ObservedLine]:
    if not found.count(message.lines, f"{field}.lines", 0, limits.MAX_OBSERVED_LINES):
        return
    for index, line in enumerate(message.lines):
        path = f"{field}.lines[{index}]"
        fits = found.count(line.stops, f"{path}.stops", 0, 2 * limits.MAX_STOPS)
        if fits and found.count(line.hours, f"{path}.hours", 0, _MOST_HOURS):
            hours = (_hour(each, f"{path}.hours[{n}]", found) for n, each in enumerate(line.hours))
            yield ObservedLine(line.route, line.direction, tuple(line.stops), tuple(hours))


def read_driving_minutes(
    message: calibration_pb2.Calibration, field: str, found: Findings
) -> DrivingMinutes:
    """Each link's mean over the trips of all its hours."""
    minutes: DrivingMinutes = {}
    if not found.count(message.links, f"{field}.links", 0, limits.MAX_MEASURED_LINKS):
        return minutes
    for index, link in enumerate(message.links):
        path, hours = f"{field}.links[{index}]", len(link.driving_seconds)
        fits = found.count(link.driving_seconds, f"{path}.driving_seconds", 1, _MOST_HOURS)
        if fits and found.count(link.trips, f"{path}.trips", hours, hours):
            total = trips = 0.0
            for n, (seconds, count) in enumerate(
                zip(link.driving_seconds, link.trips, strict=True)
            ):
                weight = found.number(count, f"{path}.trips[{n}]", 1, _MOST_TRIPS)
                total += weight * found.number(seconds, f"{path}.driving_seconds[{n}]", 0, 86400)
                trips += weight
            minutes[link.from_stop, link.to_stop] = min(total / trips / 60, 1440.0)
    return minutes


def _hour(message: calibration_pb2.ObservedHour, path: str, found: Findings) -> ObservedHour:
    figures = {
        name: found.number(value, f"{path}.{name}", 0, most)
        for name, most in _OBSERVED.items()
        if (value := given(message, name, None)) is not None
    }
    trips = int(found.number(message.trips, f"{path}.trips", 1, _MOST_TRIPS))
    return ObservedHour(hour=given(message, "hour", None), trips=trips, **figures)
