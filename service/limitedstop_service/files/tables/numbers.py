"""Numbers as people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from limitedstop_service.files.errors import FileError

_MISSING = {"", "-", "\u2013", "\u2014", "null", "na", "n/a", "#n/a", "nan", "none"}
_SPACING = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}\b)")
_GROUPED = {
    ".": re.compile(r"[-+]?([1-9]\d{0,2}(,\d{3})+|\d*)(\.\d*)?([eE][-+]?\d+)?"),
    ",": re.compile(r"[-+]?([1-9]\d{0,2}(\.\d{3})+|\d*)(,\d*)?([eE][-+]?\d+)?"),
}


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


@lru_cache(2**16)
def is_number(cell: str) -> bool:
    return any(_value(cell, mark) is not None for mark in ".,")


class Numbers:
    """Reads one table's numbers with one decimal mark, which the cells themselves show."""

    def __init__(self, cells: Iterable[str], delimiter: str, decimal: str | None) -> None:
        self._marks = {"point": ".", "comma": ",", None: ".,"}[decimal]
        if decimal is None:
            punctuated = {cell for cell in cells if not cell.isdigit() and is_number(cell)}
            fitting = [m for m in ".," if all(_value(c, m) is not None for c in punctuated)]
            self._marks = "".join(fitting) or ".,"
            # Only files with semicolons or tabs come from where 1.234 can mean thousands.
            if len(fitting) == 2 and delimiter in ("", ",") and "," not in "".join(punctuated):
                self._marks = "."

    @property
    def decimal(self) -> str | None:
        """As --decimal names it, if it is known."""
        return {".": "point", ",": "comma"}.get(self._marks)

    def read(self, cell: str, place: str, signed: bool = False) -> float | None:
        """None for a cell that says it has no value."""
        if is_missing(cell):
            return None
        values = {value for mark in self._marks if (value := _value(cell, mark)) is not None}
        if len(values) > 1:
            raise FileError(
                f"{place}: {cell!r} could be {min(values):g} or {max(values):g}; "
                "settle it with --decimal point or --decimal comma"
            )
        if not values or (min(values) < 0 and not signed):
            raise FileError(
                f"{place}: {cell[:40]!r} is not a number{'' if signed else ' of 0 or more'}"
            )
        return values.pop()


@lru_cache(2**16)
def _value(cell: str, mark: str) -> float | None:
    text = _SPACING.sub("", unicodedata.normalize("NFKC", cell)).replace("\u2212", "-")
    if not _GROUPED[mark].fullmatch(text):
        return None
    try:
        value = float(text.replace("," if mark == "." else ".", "").replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None
