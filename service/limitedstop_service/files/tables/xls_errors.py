"""The error cells of an xls file, which is a stream of BIFF records within a compound file."""

import struct
from collections.abc import Iterator, Sequence

from limitedstop_service.files.tables.cell_errors import CellErrors

_BOOLEAN_OR_ERROR, _FORMULA, _SHEET, _BEGIN, _END = 0x0205, 0x0006, 0x0085, 0x0809, 0x000A
_ERRORS = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
}
_SMALL_STREAM = 4096  # bytes, below which a stream is kept in sectors of 64
_ENTRY = 128  # bytes, of the directory


def xls_errors(data: bytes, sheet: int) -> CellErrors:
    """Of the sheet with this index. Raises struct.error or LookupError for a damaged file."""
    stream = _workbook_stream(data)
    starts = [_numbers(body[:4])[0] for kind, body in _records(stream, 0) if kind == _SHEET]
    errors = {}
    for kind, body in _records(stream, starts[sheet]):
        if kind == _BOOLEAN_OR_ERROR and body[7]:
            code = body[6]
        elif kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
            code = body[8]
        else:
            continue
        row, column = struct.unpack_from("<HH", body)
        errors[row + 1, column] = _ERRORS.get(code, "#ERROR!")
    return errors


def _records(stream: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """Up to the end of the part that begins there, within which a chart is a part of its own."""
    depth = 0
    while start + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, start)
        if kind == _BEGIN:
            depth += 1
        elif kind == _END:
            depth -= 1
        if depth == 0:
            return
        if depth == 1:
            yield kind, stream[start + 4 : start + 4 + size]
        start += 4 + size


def _workbook_stream(data: bytes) -> bytes:
    size = 1 << struct.unpack_from("<H", data, 30)[0]
    sectors = _cut(data[size:], size)
    directory_start, _, _, small_table_start, _, more = _numbers(data[48:72])
    table_sectors = list(_numbers(data[76:512]))
    while more < len(sectors) and len(table_sectors) < len(sectors):
        *listed, more = _numbers(sectors[more])
        table_sectors += listed
    table = _numbers(b"".join(sectors[at] for at in table_sectors if at < len(sectors)))
    entries = _cut(_chain(sectors, table, directory_start), _ENTRY)
    names = [entry[:64].decode("utf-16-le", "replace").partition("\0")[0] for entry in entries]
    by_name = dict(zip(map(str.casefold, names), entries, strict=True))
    start, length = _numbers((by_name.get("workbook") or by_name["book"])[116:124])
    if length < _SMALL_STREAM:
        small_sectors = _cut(_chain(sectors, table, _numbers(entries[0][116:120])[0]), 64)
        return _chain(small_sectors, _numbers(_chain(sectors, table, small_table_start)), start)
    return _chain(sectors, table, start)


def _chain(sectors: list[bytes], following: Sequence[int], at: int) -> bytes:
    parts: list[bytes] = []
    while at < len(sectors) and len(parts) < len(sectors):  # a damaged chain can be a circle
        parts.append(sectors[at])
        at = following[at]
    return b"".join(parts)


def _cut(data: bytes, size: int) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data), size)]


def _numbers(data: bytes) -> tuple[int, ...]:
    return struct.unpack(f"<{len(data) // 4}I", data)
