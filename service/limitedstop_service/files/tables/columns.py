"""Which column holds what."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from fnmatch import fnmatch
from itertools import product

from limitedstop_service.files.errors import FileError

# Each role's usual headers, the most telling first, without case, spaces or punctuation.
ROLES = {
    "origin": "originstopid originid boardingstopid fromstopid originstop boardingstop "
    "boardingstation fromstop onstop origin from",
    "destination": "destinationstopid destinationid alightingstopid tostopid destinationstop "
    "alightingstop alightingstation tostop offstop destination dest to",
    "passengers": "passengers riders pax flow demand ridership volume count journeys trips",
    "origin_sequence": "boardingstopsequence originsequence",
    "destination_sequence": "alightingstopsequence destinationsequence",
    "stop": "stopid stopcode stopnumber stopno stationid stop station id stopname stationname name",
    "name": "stopname stationname name hoststreetnm stop station",
    "cross_street": "crossstreetnm crossstreet",
    "sequence": "stopsequence tripstopsequence stopsequencenum stopseq "
    "sequence seq stoporder sortorder order",
    "boardings": "boardings totalboardings avgtotalboardings boarding ons totalons on board "
    "averageboardings boarding1",
    "alightings": "alightings totalalightings avgtotalalightings alighting offs totaloffs "
    "off alight averagealightings alighting1",
    "load": "departingload departureload loadcount load",
    "load_type": "loadtype",
    "boardings_per_trip": "boardingspertrip avgtripboardings averageons",
    "alightings_per_trip": "alightingspertrip avgtripalightings averageoffs",
    "load_per_trip": "loadpertrip avgtripdepartingload averageload",
    "counted_trips": "observedtripsids numtrips",
    "dwell_minutes": "dwellminutes",
    "run_minutes": "runminutes",
    "latitude": "stoplat latitude lat",
    "longitude": "stoplon longitude lon lng",
    "route": "routeid route servicertenum routeshortname routenumber routename line lineid",
    "direction": "directionid direction directionname dir inbdoutbdcd",
    "period": "timeperiodid timeperiod timeperiodname period daypartcd daypart",
    "variant": "expresslocalcd routevariant variant patternid pattern",
    "day_type": "daytypeid daytype daytypename",
    "season": "servicechangenum season",
    "date": "servicedate date",
    "trip": "tripid tripidperformed",
    "time": "boardingtime servicedeparturetime departuretime servicearrivaltime "
    "scheduledeparturetime actualdeparturetime actualarrivaltime time timestamp",
    "period_start": "servicestarttime periodstarttime periodstart intervalstart starttime "
    "timestart timefrom fromtime begintime starthour hourstart hourfrom fromhour",
    "period_end": "serviceendtime periodendtime periodend intervalend endtime "
    "timeend timeto totime endhour hourend hourto tohour",
}
AMOUNTS = ("passengers", "boardings", "alightings")  # whose columns can be added

Roles = dict[str, list[int]]


def header_words(text: str) -> list[str]:
    """In lower case: `TotalTrips` and `TOTAL_TRIPS` are both total and trips."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def header_key(text: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def columns_named(header: Sequence[str], above: Sequence[str], name: str) -> list[int]:
    """All that go by this name: a header, `#3` for the third, or `Upper/Lower` under two rows."""
    if re.fullmatch(r"#\d{1,5}", name) and name not in header:
        return [column for column in [int(name[1:]) - 1] if 0 <= column < len(header)]
    both = [f"{upper}/{cell}" for upper, cell in zip(_spread(above), header, strict=False)]
    keys: tuple[Callable[[str], str], ...] = (str, header_key)
    for names, key in product((header, both), keys):
        if found := [c for c, cell in enumerate(names) if cell and key(cell) == key(name)]:
            return found
    return []


def one_column(header: Sequence[str], above: Sequence[str], name: str, flag: str) -> int:
    """The first of that name, unless the row above shows that its namesakes hold other things."""
    found = columns_named(header, above, name)
    if not found:
        close = difflib.get_close_matches(name, header, 1)
        hint = f"did you mean {close[0]!r}?" if close else f"there are {', '.join(header[:40])}"
        raise FileError(f"{flag}: there is no column {name!r}; {hint}")
    uppers = _spread(above)
    if len({uppers[column] for column in found if column < len(uppers)} - {""}) > 1:
        raise repeated_header(header, above, found, flag)
    return found[0]


def repeated_header(
    header: Sequence[str], above: Sequence[str], found: list[int], flag: str
) -> FileError:
    uppers = [*_spread(above), *[""] * len(header)]
    ways = (f"'#{c + 1}'" + f" or '{uppers[c]}/{header[c]}'" * bool(uppers[c]) for c in found)
    return FileError(
        f"two columns are called {header[found[0]]!r}; give {flag} one of: {', '.join(ways)}"
    )


def assign_roles(
    header: Sequence[str],
    above: Sequence[str],
    chosen: Mapping[str, str],
    usual_headers: Mapping[str, str] = ROLES,
) -> Roles:
    roles = {
        role: _chosen_columns(header, above, role, name) for role, name in chosen.items() if name
    }
    keys = [header_key(cell) for cell in header]
    for role, usual in usual_headers.items():
        taken = {column for columns in roles.values() for column in columns}
        for name in usual.split() if role not in chosen else ():  # an empty name switches it off
            if free := [c for c, key in enumerate(keys) if key == name and c not in taken]:
                # TIDES counts each door on its own.
                doors = [c for c, key in enumerate(keys) if re.fullmatch(rf"{name[:-1]}\d", key)]
                roles[role] = doors if name.endswith("1") else free[:1]
                break
    return roles


def _chosen_columns(header: Sequence[str], above: Sequence[str], role: str, name: str) -> list[int]:
    flag = f"--column {role}"
    is_one = name in header or (columns_named(header, above, name) and "*" not in name)
    if is_one or not role.startswith(AMOUNTS):
        return [one_column(header, above, name, flag)]
    found: list[int] = []
    for part in re.split("[,+]", name):
        like = [
            c
            for c, cell in enumerate(header)
            if "*" in part and fnmatch(cell.lower(), part.lower())
        ]
        found += like or [one_column(header, above, part.strip(), flag)]
    return list(dict.fromkeys(found))


def form_of(roles: Roles) -> str | None:
    if {"origin", "destination"} <= roles.keys():
        return "flows"
    for suffix in ("", "_per_trip"):
        if {"stop", f"boardings{suffix}", f"alightings{suffix}"} <= roles.keys():
            return "counts"
    return None


def _spread(above: Sequence[str]) -> list[str]:
    """A merged cell fills only its first column."""
    cells: list[str] = []
    for cell in above:
        cells.append(cell or "".join(cells[-1:]))
    return cells
