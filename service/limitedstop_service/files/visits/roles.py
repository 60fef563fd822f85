"""Which column of a table of visits holds what."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.tables.columns import ROLES, Roles, assign_roles, header_key
from limitedstop_service.files.tables.numbers import is_number
from limitedstop_service.files.tables.sheets import Row

# As columns.ROLES has them.
VISIT_ROLES = {
    "trip": "tripidperformed tripid trip tripnumber tripno tripkey tripcode journeyid",
    **{role: ROLES[role] for role in ("sequence", "route", "direction")},
    "stop": "stopid stopcode stopnumber stopno stationid stop station stopname stationname",
    "date": f"{ROLES['date']} operationdate surveydate",
    "boardings": f"{ROLES['boardings']} passengerson paxon",
    "alightings": f"{ROLES['alightings']} passengersoff paxoff",
    "arrival": "actualarrivaltime actualarrival servicearrivaltime arrivaltime arrival arrivetime "
    "dooropen dooropentime",
    "departure": "actualdeparturetime actualdeparture servicedeparturetime departuretime departure "
    "leavetime doorclose doorclosetime",
    "time": "actualtime time timestamp stoptime eventtime datetime",
    "scheduled": "scheduledeparturetime scheduleddeparturetime scheduleddeparture scheduledtime "
    "schedulearrivaltime scheduledarrivaltime scheduledarrival",
    "dwell_seconds": "dwellseconds dwell dwelltime",
    "link_seconds": "linkseconds travelseconds runseconds",
    "headway_seconds": "headwayseconds",
}
ONLY_OF_VISITS = VISIT_ROLES.keys() - ROLES.keys()
CLOCKS = ("arrival", "departure", "time")

# What a table cannot do without: the roles of which one will do, and what their headers are like.
_NEEDED = {
    ("trip",): "trip|run|journey|course|fahrt",
    ("stop", "sequence"): "stop|station|halt|arr[eê]t",
    ("boardings",): "board|^ons?$|entr|einst|mont",
    ("time", "arrival", "departure", "link_seconds"): "time(?!period)|arr|dep|zeit|heure",
}
_MOST_OPTIONS = 6


class NotVisitsError(FileError):
    """The table has no row for each trip and stop, with a time and riders."""


def find_header(rows: Sequence[Row], chosen: Mapping[str, str]) -> tuple[int, Roles]:
    """Its place among a table's first rows, and the roles of its columns."""
    if not rows:
        raise NotVisitsError("the file is empty")
    if unknown := sorted(chosen.keys() - VISIT_ROLES.keys()):
        known = ", ".join(VISIT_ROLES)
        raise FileError(f"--column: there is no role {unknown[0]!r}; use one of {known}")
    for index in range(len(rows)):
        with suppress(FileError):
            if not _missing(roles := _roles(rows, index, chosen)):
                return index, roles

    def words(index: int) -> int:
        return len({cell for cell in rows[index].cells if cell and not is_number(cell)})

    index = max(range(len(rows)), key=words)
    raise _unrecognised(rows[index], _roles(rows, index, chosen))


def _roles(rows: Sequence[Row], index: int, chosen: Mapping[str, str]) -> Roles:
    header, above = rows[index].cells, rows[index - 1].cells if index else []
    roles = assign_roles(header, above, chosen, VISIT_ROLES)
    if chosen.get("time"):
        # It is the only time, unless it is the arrival or the departure of a table with both.
        others = {role: name for role, name in chosen.items() if role != "time"}
        usual = assign_roles(header, above, others, VISIT_ROLES)
        if roles["time"] in (usual.get("arrival"), usual.get("departure")):
            roles = usual
        else:
            return {r: own for r, own in roles.items() if r in chosen or r not in CLOCKS}
    return roles


def _missing(roles: Roles) -> list[tuple[str, ...]]:
    return [needed for needed in _NEEDED if roles.keys().isdisjoint(needed)]


def _unrecognised(header: Row, roles: Roles) -> NotVisitsError:
    used = {column for own in roles.values() for column in own}
    spare = [name for column, name in enumerate(header.cells) if name and column not in used]
    missing, options = _missing(roles), [tuple[str, ...]()]
    for needed in missing:
        names = [name for name in spare if re.search(_NEEDED[needed], header_key(name))]
        options = [(*own, "--column", f"{needed[0]}={name}") for own in options for name in names]
    found = ", ".join(repr(cell[:30]) for cell in header.cells[:25] if cell)
    return NotVisitsError(
        "a table of visits has a row for each trip and stop, with a time and the boardings. No "
        f"column is known for the {', '.join(needed[0] for needed in missing)}. Line {header.line} "
        f"has {found}. Name the columns with --column ROLE=NAME",
        options=options[:_MOST_OPTIONS],
    )
