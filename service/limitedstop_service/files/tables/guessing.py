"""The likeliest columns of a table whose headers are not known. A guess is proposed, never used."""

import re
from collections.abc import Mapping, Sequence
from itertools import product

from limitedstop_service.files.errors import Flags
from limitedstop_service.files.tables.columns import Roles, header_key
from limitedstop_service.files.tables.numbers import is_missing, is_number
from limitedstop_service.files.tables.sheets import Row

_STEMS = {
    "boardings": r"board|^ons|ons$|^on$|entr|mont|einst|instap|subid|embar|salit|pickup",
    "alightings": r"alight|^off|offs$|exit|descen|ausst|uitstap|bajad|desembar|disces|dropoff",
    "origin": r"orig|from|entry|start|board|^von|^van",
    "destination": r"dest|^to(?!t)|exit|end|alight|^nach|^naar",
    "stop": r"stop|station|halte|parada|arr[eê]t|fermata|location",
}
RIDERS = re.compile(
    r"passeng|rider|pax|count|total|trips|journey|volume|flow|demand|qty|weight|factor"
)


def guess_columns(header: Sequence[str], rows: list[Row], known: Roles) -> list[Flags]:
    """By the stems of the headers and by what the cells hold: the flags for the missing roles of
    one form. Where several columns could hold the riders, there are flags for each."""
    sample = rows[:500]
    taken = {column for role, columns in known.items() if role != "name" for column in columns}
    free = [c for c, name in enumerate(header) if name and c not in taken]
    numeric = [c for c in free if _holds_numbers([row.cells[c] for row in sample])]

    def named(role: str, among: list[int]) -> list[int]:
        found = [c for c in among if re.search(_STEMS[role], header_key(header[c]))]
        return found if role not in known else []

    def flags(guess: Mapping[str, list[int]]) -> Flags:
        names = {
            role: header[own[0]] if header.count(header[own[0]]) == 1 else f"#{own[0] + 1}"
            for role, own in guess.items()
            if own
        }
        return tuple(flag for role in names for flag in ("--column", f"{role}={names[role]}"))

    def values(column: int) -> set[str]:
        return {row.cells[column] for row in sample}

    ends = {role: named(role, free)[:1] for role in ("origin", "destination")}
    origins, destinations = (known.get(role) or ends[role] for role in ends)
    if origins and destinations and origins != destinations:
        is_count = all(
            re.search("board|alight", header_key(header[c])) and c in numeric for c in origins
        )
        if not is_count and values(origins[0]) & values(destinations[0]):
            riders = [c for c in numeric if RIDERS.search(header_key(header[c]))]
            if "passengers" in known or not riders:
                return [flags(ends)]
            return [flags({**ends, "passengers": [column]}) for column in riders]
    offs = named("alightings", numeric)
    ons = named("boardings", [c for c in numeric if c not in offs])
    if not ons and not offs and not known.keys() & {"boardings", "alightings"}:
        # Nobody alights at the first stop, and nobody boards at the last.
        ons = [c for c in numeric if rows[-1].cells[c] == "0" != rows[0].cells[c]]
        offs = [c for c in numeric if rows[0].cells[c] == "0" != rows[-1].cells[c]]
    stop = []
    if "stop" not in known:
        texts = sorted((c for c in free if c not in numeric), key=lambda c: -len(values(c)))
        stop = named("stop", free) or texts
    guess = {"stop": stop, "boardings": ons, "alightings": offs}
    if not all(own or role in known for role, own in guess.items()):
        return []
    on_choices, off_choices = ([[column] for column in own] or [[]] for own in (ons, offs))
    is_paired = len(ons) == len(offs)
    pairs = (
        zip(on_choices, off_choices, strict=True) if is_paired else product(on_choices, off_choices)
    )
    return [flags({"stop": stop, "boardings": on, "alightings": off}) for on, off in pairs]


def trips_flags(header: Sequence[str], rows: list[Row]) -> Flags:
    """From a column of trips in which most rows agree, or else with a number to be filled in."""
    for column, name in enumerate(header):
        cells = [row.cells[column] for row in rows]
        usual = (
            max(set(cells), key=cells.count)
            if "trips" in header_key(name) and len(cells) < 2000
            else ""
        )
        if usual.isdecimal() and 2 <= int(usual) <= 360 and cells.count(usual) > len(cells) / 2:
            return "--trips", usual
    return "--trips", "N"


def _holds_numbers(cells: list[str]) -> bool:
    return any(map(is_number, cells)) and sum(
        is_number(c) or is_missing(c) for c in cells
    ) > 0.9 * len(cells)
