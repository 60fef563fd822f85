"""Which column holds what."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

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
    "sequence": "stopsequence stopsequencenum stopseq sequence seq stoporder order",
    "boardings": "boardings totalboardings avgtotalboardings boarding ons totalons on board",
    "alightings": "alightings totalalightings avgtotalalightings alighting offs totaloffs "
    "off alight",
    "load": "departingload load",
    "boardings_per_trip": "boardingspertrip avgtripboardings averageons",
    "alightings_per_trip": "alightingspertrip avgtripalightings averageoffs",
    "load_per_trip": "loadpertrip avgtripdepartingload averageload",
    "counted_trips": "observedtripsids numtrips",
    "dwell_minutes": "dwellminutes",
    "run_minutes": "runminutes",
    "latitude": "stoplat latitude lat",
    "longitude": "stoplon longitude lon lng",
    "route": "routeid route servicertenum routeshortname routenumber routename line lineid",
    "direction": "directionid direction dir inbdoutbdcd",
    "period": "timeperiodid timeperiod timeperiodname period daypartcd daypart",
    "variant": "expresslocalcd routevariant variant patternid pattern",
    "day_type": "daytypeid daytype daytypename",
    "season": "servicechangenum season",
    "date": "servicedate date",
    "trip": "tripid",
    "time": "boardingtime servicedeparturetime departuretime servicearrivaltime time timestamp",
}


def header_key(text: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def find_column(header: Sequence[str], name: str) -> int | None:
    """By exact header or, failing that, by one that differs in case or punctuation only."""
    if name in header:
        return header.index(name)
    keys = [header_key(cell) for cell in header]
    return keys.index(header_key(name)) if header_key(name) in keys else None


def assign_roles(header: Sequence[str], chosen: Mapping[str, str]) -> dict[str, int] | None:
    """Each role's column; None if this row lacks a column that the user named."""
    if unknown := sorted(chosen.keys() - ROLES.keys()):
        raise FileError(f"--column: there is no role {unknown[0]!r}; use one of {', '.join(ROLES)}")
    roles = {}
    for role, name in chosen.items():
        if name:  # an empty name switches the role off
            if (column := find_column(header, name)) is None:
                return None
            roles[role] = column
    keys = [header_key(cell) for cell in header]
    for role, usual in ROLES.items():
        for name in usual.split() if role not in chosen else ():
            if free := [c for c, key in enumerate(keys) if key == name and c not in roles.values()]:
                roles[role] = free[0]
                break
    return roles


def form_of(roles: Mapping[str, int]) -> str | None:
    if {"origin", "destination"} <= roles.keys():
        return "flows"
    for suffix in ("", "_per_trip"):
        if {"stop", f"boardings{suffix}", f"alightings{suffix}"} <= roles.keys():
            return "counts"
    return None
