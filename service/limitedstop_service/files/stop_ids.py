"""Stop ids, as spreadsheets mangle them and as loops repeat them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache


def clean_id(text: str) -> str:
    """390.0 is a spreadsheet's spelling of 390. 007 stays 007."""
    number = re.fullmatch(r"(\d+)([.,]0+)?", text.strip())
    return unicodedata.normalize("NFKC", number[1]) if number else text.strip()


@lru_cache(2**16)
def loose_id(text: str) -> str:
    """For matching: letter case, leading zeros and the width of a gap do not count."""
    words = unicodedata.normalize("NFC", clean_id(text)).split()
    return re.sub(r"^0+(?=\d+$)", "", " ".join(words)).casefold()


def number_calls(ids: Iterable[str]) -> list[str]:
    """Unique ids: a loop's second call at X is X#2."""
    seen: Counter[str] = Counter()
    numbered = []
    for stop in ids:
        seen[stop] += 1
        numbered.append(stop if seen[stop] == 1 else f"{stop}#{seen[stop]}")
    return numbered


def without_call_numbers(ids: Iterable[str]) -> list[str]:
    """Undoes `number_calls`. An id may hold a # of its own."""
    seen: Counter[str] = Counter()
    plain = []
    for stop in ids:
        stem, _, number = stop.rpartition("#")
        plain.append(stem if seen[stem] and number == str(seen[stem] + 1) else stop)
        seen[plain[-1]] += 1
    return plain


class StopOrder:
    """A route's calls, looked up by exact id or, failing that, by loose id."""

    def __init__(self, ids: Sequence[str], known_as: Sequence[str] | None = None) -> None:
        self.ids = number_calls(ids)
        self._exact: dict[str, list[int]] = {}
        self._loose: dict[str, list[int]] = {}
        for position, stop in enumerate(known_as or ids):
            self._exact.setdefault(stop, []).append(position)
            self._loose.setdefault(loose_id(stop), []).append(position)

    def positions(self, stop: str) -> list[int]:
        return self._exact.get(stop) or self._loose.get(loose_id(stop), [])
