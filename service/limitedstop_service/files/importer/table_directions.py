"""A table's own names for its directions, and which way of the route each is."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.importer.parts import UNREADABLE, WayReader
from limitedstop_service.files.importer.source import Source, matrix_of, quietly
from limitedstop_service.files.stop_ids import loose_id
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.sheets import Row
from limitedstop_service.files.tables.table import Table, grouped, is_total, lines_of, listed
from limitedstop_service.files.text import Doubt, Note


class _Fit(NamedTuple):
    """How well some rows fit a way. The fields count in this order: a loop carries the same counts
    both ways round, and then only the order of its stops or its name can tell."""

    carries_most: bool  # at least half of the riders that the better way carries
    stops_in_order: int
    is_so_named: bool  # the direction is its direction_id
    riders: float


def directions_of(table: Table, note: Note) -> dict[str, list[Row]]:
    """The rows of each, the one with the most first. A total of the others is left out."""
    groups = grouped(table.rows, lambda row: loose_id(table.cell(row, "direction")))
    found = {
        table.cell(rows[0], "direction"): rows for rows in sorted(groups, key=lambda g: -len(g))
    }
    if (blank := found.pop("", None)) and found and any(map(table.riders, blank)):
        note(Doubt(f"left out {lines_of(blank)}: no {table.name('direction')!r}"))
    found = {name: rows for name, rows in found.items() if not is_total(name)} or found
    riders = {name: sum(map(table.riders, rows)) for name, rows in found.items()}
    if len(found) > 2:
        largest = max(riders, key=riders.__getitem__)
        others = [name for name in found if name != largest]
        is_sum = (
            abs(sum(riders[name] for name in others) - riders[largest]) <= 0.005 * riders[largest]
        )
        if is_sum and all(len(found[name]) > 1 for name in others):
            note(
                Doubt(f"left out the direction {largest!r}, whose riders are the sum of the others")
            )
            del found[largest]
    return found


def refuse_stray_rows(source: Source, table: Table, directions: Mapping[str, list[Row]]) -> None:
    """A third direction must be a run of its own, as a short turn's is, and no slip of the pen."""
    names = list(directions)
    for name in names[2:]:
        rows = directions[name]
        is_a_run = len({stop for row in rows for stop in table.stops_of(row)}) > 1
        if table.stop_roles == ["stop"]:
            on, off = (
                sum(table.number(row, role) or 0 for row in rows) for role in table.rider_roles
            )
            is_a_run = is_a_run and abs(on - off) <= 0.5 * max(on, off)
        if not is_a_run:
            raise FileError(
                f"{source.options.table}: {table.name('direction')!r} is {name!r} on "
                f"{lines_of(rows)}, beside {listed(names[:2])}. That is no third direction; mend it"
            )


def ways_of(
    source: Source, parts: Mapping[str, Choices], readers: Sequence[WayReader]
) -> dict[str, WayReader]:
    """For each direction, the way that fits it best. The first two never share one, if each fits
    a way of its own. Where only one way runs, a direction that goes against it has none."""
    if len(readers) == 1:
        along = list(parts)
        if len(parts) > 1:
            along = [name for name in parts if _goes_along(source, parts[name], readers[0])]
        return dict.fromkeys(along or parts, readers[0])
    fits = {name: _fits(source, name, choices, readers) for name, choices in parts.items()}
    sides = {name: own.index(max(own)) for name, own in fits.items()}
    if len(parts) > 1:
        one, other = list(parts)[:2]
        if sides[one] == sides[other]:
            pairs = [(fits[one][side], fits[other][1 - side], side) for side in (0, 1)]
            if possible := [
                each for each in pairs if each[0].carries_most and each[1].carries_most
            ]:
                sides[one] = max(possible)[2]
                sides[other] = 1 - sides[one]
    return {name: readers[side] for name, side in sides.items()}


def _goes_along(source: Source, choices: Choices, reader: WayReader) -> bool:
    with suppress(FileError):
        problem = reader.in_own_order(source, choices, quietly)
        return len(reader.matches(problem)) > max(len(problem.corridor.stops) / 2, 1)
    with suppress(*UNREADABLE):  # the rows show no order of their own
        part = reader.along_the_feed(source, choices, quietly)
        return bool(matrix_of(part.problem, Findings()).any())
    return False


def _fits(source: Source, name: str, choices: Choices, readers: Sequence[WayReader]) -> list[_Fit]:
    carried, in_order = [0.0] * len(readers), [0] * len(readers)
    for side, reader in enumerate(readers):
        with suppress(*UNREADABLE):
            part = reader.along_the_feed(source, replace(choices, drop_other_stops=True), quietly)
            carried[side] = float(matrix_of(part.problem, Findings()).sum())
    if min(carried) >= max(carried) / 2:
        for side, reader in enumerate(readers):
            with suppress(FileError):
                in_order[side] = len(reader.matches(reader.in_own_order(source, choices, quietly)))
    return [
        _Fit(
            carries_most=carried[side] >= max(carried) / 2,
            stops_in_order=in_order[side],
            is_so_named=loose_id(name) == reader.direction_id,
            riders=carried[side],
        )
        for side, reader in enumerate(readers)
    ]
