"""A feed's file as the texts of its rows, a block at a time."""

import csv
import io
import re
from collections.abc import Container, Iterator
from typing import IO

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.text import Note, decode, marked_encoding, wide_encoding

_BLOCK = 2**20  # characters, and the longest row
_LINES_A_ROW = 50
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_QUOTED_CELL = re.compile(r'(?:^|,) *"(?:[^"]|"")*+(")?')


def text_blocks(source: IO[bytes], name: str, note: Note, encoding: str | None) -> Iterator[str]:
    """Whole lines. GTFS is UTF-8, so `encoding` is only for text that is not."""
    buffered = io.BufferedReader(source, _BLOCK)  # type: ignore[type-var]
    head = buffered.peek(200)[:200]
    codec = marked_encoding(head) or wide_encoding(head) or "utf-8"
    errors = "surrogateescape" if codec == "utf-8" else "strict"
    with io.TextIOWrapper(buffered, codec, errors, newline="") as text:
        lines = 0
        while block := text.read(_BLOCK):
            block += (rest := text.readline(_BLOCK))
            if len(rest) == _BLOCK:
                raise FileError(f"{name} has a line of over {_BLOCK:,} characters")
            if not block.isascii() and _NOT_UTF8.search(block):
                # Padded, so that an error names the file's own line.
                data = b"\n" * lines + block.removeprefix("\ufeff").encode("utf-8", errors)
                block = decode(data, name, note, encoding)[lines:]
                if encoding:
                    note(f"{name} is not UTF-8 and is read as {encoding}")
            lines += block.count("\n")
            yield block


def row_blocks(blocks: Iterator[str], name: str) -> Iterator[list[str]]:
    """A row is a line, or several where a quoted cell has line breaks."""
    pending: list[str] = []
    number = opened = 0
    for block in blocks:
        lines = block.splitlines(keepends=True)
        if len(lines) != block.count("\n"):  # it also splits at characters that are text here
            lines = io.StringIO(block, newline="").readlines()
        if not pending and ('"' not in block or not any(x.count('"') & 1 for x in lines)):
            number += len(lines)
            yield lines
            continue
        rows = []
        for line in lines:
            number += 1
            opened = opened if pending else number
            pending.append(line)
            row = "".join(pending)
            if any(cell[1] is None for cell in _QUOTED_CELL.finditer(row)):
                if len(pending) > _LINES_A_ROW:
                    raise _unclosed(name, opened)
                continue
            if len(pending) > 1 and not _is_strict_csv(row):
                raise _unclosed(name, opened)
            rows.append(row)
            pending.clear()
        yield rows
    if pending:
        raise _unclosed(name, opened)


def cells_of(row: str) -> list[str]:
    cells = next(csv.reader([row], skipinitialspace=True), []) if '"' in row else row.split(",")
    return [cell.strip().rstrip("\x1a") for cell in cells]


def places_with(rows: list[str], column: int, values: Container[str]) -> list[int]:
    """Of the rows with one of these values. Most rows of a large feed go no further than this."""
    cells = (
        [(row.split(",", column + 1)[column:] or [""])[0] for row in rows]
        if column
        else [row.partition(",")[0] for row in rows]
    )
    distinct = set(cells)
    # A comma between quotes would have been split at.
    if any(cell.count('"') not in (0, 2) for cell in distinct) or (column and '"' in "".join(rows)):
        cells = [(cells_of(row)[column:] or [""])[0] for row in rows]
        wanted = {cell for cell in cells if cell in values}
    else:
        wanted = {cell for cell in distinct if cell.strip().strip('"').strip() in values}
    return [place for place, cell in enumerate(cells) if cell in wanted] if wanted else []


def _is_strict_csv(row: str) -> bool:
    try:
        return len(list(csv.reader([row], strict=True, skipinitialspace=True))) == 1
    except csv.Error:
        return False


def _unclosed(name: str, line: int) -> FileError:
    return FileError(f"{name}, line {line} opens a quote that is not closed")
