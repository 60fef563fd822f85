"""Writes a feed again, with some records changed. Every other keeps its text."""

import csv
import io
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.feed import Feed, Only, Record
from limitedstop_service.files.gtfs.rows import cells_of
from limitedstop_service.files.text import replacing

Rewrite = Callable[[Record], list[Record]]

_TABLES = """agency areas attributions booking_rules calendar calendar_dates fare_attributes
fare_leg_join_rules fare_leg_rules fare_media fare_products fare_rules fare_transfer_rules feed_info
frequencies levels location_group_stops location_groups networks pathways rider_categories
route_networks routes shapes stop_areas stop_times stops timeframes transfers translations trips"""
GTFS_FILES = {*(f"{table}.txt" for table in _TABLES.split()), "locations.geojson"}
_LARGE_BYTES = 32 * 2**20  # packing more than this tightly would take most of the time


@dataclass
class Edit:
    rewrites: list[Rewrite] = field(default_factory=list)  # each gets what the last gave
    only: Only | None = None
    added: list[Record] = field(default_factory=list)
    new_column: str | None = None  # empty in the records that are not rewritten


Edits = defaultdict[str, Edit]


def write_feed(feed: Feed, edits: Edits, path: Path, *, verbatim: bool = False) -> None:
    """With `verbatim`, every file without an edit is packed byte for byte, GTFS or not."""
    strays = [] if verbatim else sorted(feed.files.keys() - GTFS_FILES)
    if strays:
        feed.note(f"these are not GTFS files, and are not packed: {', '.join(strays[:20])}")
    names = {*feed.files, *(name for name, edit in edits.items() if edit.added)}
    with replacing(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in sorted(names.difference(strays)):
            size = feed.files[name].size if name in feed.files else 0
            archive.compresslevel = 1 if size > _LARGE_BYTES else None
            content: Iterable[bytes]
            if name in edits:
                content = map(str.encode, _edited(feed, name, edits[name]))
            elif verbatim or not name.endswith(".txt"):
                content = feed.data(name)
            else:
                content = _as_utf8(feed, name)
            with archive.open(name, "w", force_zip64=size > 2**30) as member:
                member.writelines(content)


def _as_utf8(feed: Feed, name: str) -> Iterable[bytes]:
    """A fault in a file that the export has no need to read does not stop it."""
    blocks = map(str.encode, feed.text(name))
    if feed.files[name].size > _LARGE_BYTES:  # too much to hold until its end is seen
        return blocks
    try:
        return list(blocks)
    except FileError as fault:
        feed.note(f"{name} is packed as it is: {fault}")
        return feed.data(name)


def _edited(feed: Feed, name: str, edit: Edit) -> Iterator[str]:
    columns: list[str] = []
    ending, text = "", ""
    for known, rows, wanted in feed.blocks(name, edit.only if edit.rewrites else ("", ())):
        ending = ending or ("\r\n" if rows[0].endswith("\r\n") else "\n")
        if edit.new_column:
            _add_column(rows, len(known), heading="" if columns else edit.new_column)
        columns = [*known, *filter(None, [edit.new_column])]
        for place, record in wanted.items():
            records = [record]
            for rewrite in edit.rewrites:
                records = [new for old in records for new in rewrite(old)]
            own = rows[place].rstrip("\r\n") + ending if len(records) > 1 else rows[place]
            rows[place] = "".join(
                own if new == record else _row(columns, new, ending) for new in records
            )
        yield (text := "".join(rows))
    if edit.added and not columns:
        columns, ending = list(edit.added[0]), "\n"
        yield ",".join(columns) + ending
    elif edit.added and text and not text.endswith(("\n", "\r")):
        yield ending
    yield from (_row(columns, record, ending) for record in edit.added)


def _add_column(rows: list[str], width: int, heading: str) -> None:
    """`heading` is for the first of these rows that is not blank, if that is the header."""
    for place, row in enumerate(rows):
        if any(cells := cells_of(row.lstrip("\ufeff"))):
            text = row.rstrip("\r\n")
            rows[place] = text + "," * (width + 1 - len(cells)) + heading + row[len(text) :]
            heading = ""


def _row(columns: Iterable[str], record: Record, ending: str) -> str:
    output = io.StringIO()
    csv.writer(output, lineterminator=ending).writerow(record.get(name, "") for name in columns)
    return output.getvalue()
