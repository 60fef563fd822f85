"""From a file of visits to a calibration, and a calibration as a file."""

import datetime
import json
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from limitedstop.v1.calibration_pb2 import Calibration, Measurement
from limitedstop_service.api import proto_json
from limitedstop_service.calibration import calibrate as engine
from limitedstop_service.files.clock import Window
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.text import Note, decode
from limitedstop_service.files.visits.reader import read_visits
from limitedstop_service.files.visits.table import DAYS_LIKE

_DIGITS = 4


def calibrate(
    table: str | os.PathLike[str],
    *,
    routes: Sequence[str] = (),
    direction: str | None = None,
    dates: Sequence[datetime.date | str] = (),
    days_like: datetime.date | str | None = None,
    window: Window | None = None,
    choices: Choices | None = None,
    table_data: bytes | None = None,
) -> Calibration:
    """Measure stop times, link times, delays and riders' choice from a table of stop visits.

    The table has a row for each trip and stop, with a time and riders. Only the trips of `routes`,
    `direction` and `dates` that start in `window` are used; by default, all those of Monday to
    Friday, or all Saturdays or Sundays if `days_like` is one.
    `choices` says how to read the file, and `table_data` is its content if that is at hand.

    What the data cannot tell is unset in the result, whose `notes` say why. Raises FileError if the
    table cannot be read, with the flag that settles it where there is one.
    """
    path, notes = Path(table), list[str]()
    filters = {
        "route": routes if isinstance(routes, str) else ",".join(routes),
        "direction": direction,
        "date": ",".join(map(str, dates)),
        DAYS_LIKE: str(days_like or ""),
    }
    wanted = {role: value for role, value in filters.items() if value}
    try:
        chosen = replace(choices or Choices(), filters=wanted, window=window)
        visits = read_visits(path, table_data, chosen, notes.append)
    except FileError as error:
        if str(path) in str(error):
            raise
        raise type(error)(f"{path}: {error}", options=error.options) from None
    found = engine.calibrate(visits)
    message = Calibration(
        notes=dict.fromkeys([*notes, *found.notes]),
        visits=len(visits.trips),
        trips=visits.trip_count,
        days=len(np.unique(visits.days)),
    )
    for quantity, estimate in found.measured.items():
        value, low, high = (round(x, _DIGITS) for x in (estimate.mean, estimate.low, estimate.high))
        getattr(message, quantity.name.lower()).CopyFrom(
            Measurement(value=value, low=low, high=high)
        )
    for line in found.lines:
        own = message.lines.add(route=line.route, direction=line.direction, stops=line.stops)
        for hour in line.hours:
            figures = {name: round(x, 2) for name, x in hour._asdict().items() if x is not None}
            own.hours.add(**figures)
    for link in found.links:
        message.links.add(**link._asdict())
    return message


def calibration_json(calibration: Calibration) -> str:
    """With one line for each figure, note, line and link, so that it is short and can be read."""
    document, entries = proto_json.to_dict(calibration), []
    for field in calibration.DESCRIPTOR.fields:
        if isinstance(value := document.get(field.json_name), list) and value:
            text = "[\n" + ",\n".join(f"  {json.dumps(entry)}" for entry in value) + "\n ]"
            entries.append(f' "{field.json_name}": {text}')
        elif value is not None:
            entries.append(f' "{field.json_name}": {json.dumps(value)}')
    return "{\n" + ",\n".join(entries) + "\n}\n"


def parse_calibration(data: bytes, path: Path, note: Note) -> Calibration:
    """A stored one."""
    return proto_json.parse(decode(data, str(path), note), Calibration())
