"""A calibration, and the values that an answer used, in words."""

from limitedstop.v1.calibration_pb2 import Calibration, ObservedLine
from limitedstop_service.api.responses.quantity_words import WORDS, in_words
from limitedstop_service.files.text import counted
from limitedstop_service.model.assumptions import TYPICAL, Quantity, assumed_values

CALIBRATION_COLUMNS = ["", "Measured", "95% interval", "Assumed without it"]
LINE_COLUMNS = ["Line", "From", "To", "Stops", "Trips"]


def calibration_facts(calibration: Calibration) -> str:
    days = counted(calibration.days, "day")
    return f"{calibration.visits:,} visits of {calibration.trips:,} trips on {days}"


def calibration_rows(calibration: Calibration) -> list[list[str]]:
    """With CALIBRATION_COLUMNS."""
    rows = []
    for quantity, assumed in assumed_values(TYPICAL).items():
        if quantity is Quantity.WAIT_WEIGHT:
            continue
        cells = ["cannot tell", ""]
        if calibration.HasField(name := quantity.name.lower()):  # type: ignore[arg-type]
            own = getattr(calibration, name)
            interval = f"{in_words(quantity, own.low)} to {in_words(quantity, own.high)}"
            cells = [in_words(quantity, own.value), interval]
        rows.append([WORDS[quantity].label, *cells, in_words(quantity, assumed.central)])
    return rows


def line_row(line: ObservedLine) -> list[str]:
    """With LINE_COLUMNS."""
    name = ", direction ".join(part for part in (line.route, line.direction) if part)
    trips = sum(hour.trips for hour in line.hours)
    return [name, line.stops[0], line.stops[-1], str(len(line.stops)), f"{trips:,}"]
