"""Collects what is wrong with a request, so that the caller hears all of it at once."""

import json
from collections.abc import Mapping, Sized
from typing import Any

from limitedstop.v1.result_pb2 import Notice
from limitedstop_service.api.errors import InvalidRequestError
from limitedstop_service.api.requests.limits import MAX_TEXT
from limitedstop_service.model.budget import UNLIMITED, Budget
from limitedstop_service.model.limit import Limit

# gRPC carries errors in trailers, and clients drop trailers of more than 8 KB.
_MAX_ERROR_BYTES = 3000
CUT_SHORT = "CUT_SHORT"


def quoted(text: str) -> str:
    """A user's text for a message: short, in quotes, with control characters escaped."""
    short = text if len(text) <= 40 else text[:39] + "…"
    escaped = json.dumps(short, ensure_ascii=False)
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in escaped)


def cut_short(limit: Limit, consequence: str) -> Notice:
    """The warning for a part of an answer that could otherwise pass for finished."""
    cause = "the call was interrupted" if limit is Limit.INTERRUPTED else "time ran out"
    return Notice(code=CUT_SHORT, message=f"{cause}, so {consequence}")


class Findings:
    """`budget` is the call's. Of all the reading, only fitting a seed to counts needs it."""

    def __init__(self, budget: Budget = UNLIMITED) -> None:
        self.budget = budget
        self.cuts: list[Limit] = []  # what ended each part of the answer that was cut short
        self.warnings: list[Notice] = []
        self.error_count = 0
        self._errors: list[Notice] = []
        self._bytes = 0

    def error(self, code: str, field: str, message: str) -> None:
        self.error_count += 1
        if self._bytes < _MAX_ERROR_BYTES:
            self._errors.append(Notice(code=code, field=field, message=message))
            self._bytes += self._errors[-1].ByteSize()

    def warn(self, code: str, field: str, message: str) -> None:
        self.warnings.append(Notice(code=code, field=field, message=message))

    def cut_short(self, limit: Limit | None, consequence: str) -> None:
        """Warn of a part of the answer that `limit` ended, if it is set."""
        if limit is not None:
            self.cuts.append(limit)
            self.warnings.append(cut_short(limit, consequence))

    @property
    def cause_of_cuts(self) -> Limit | None:
        """A shutdown if that cut any part short, since another replica would then do better."""
        return Limit.INTERRUPTED if Limit.INTERRUPTED in self.cuts else next(iter(self.cuts), None)

    @property
    def errors(self) -> list[Notice]:
        if hidden := self.error_count - len(self._errors):
            more = Notice(code="MORE_ERRORS", message=f"{hidden:,} more errors are not shown")
            return [*self._errors, more]
        return self._errors

    def raise_errors(self) -> None:
        if self.error_count:
            raise InvalidRequestError(self.errors)

    def number(self, value: float, field: str, low: float, high: float, whose: str = "") -> float:
        """Check a range, which NaN is never in. Returns `low` in place of a bad value."""
        if low <= value <= high:
            return value
        message = f"must be from {low:,.10g} to {high:,.10g}, but is {value:,.10g}{whose}"
        self.error("OUT_OF_RANGE", field, message)
        return low

    def positive(self, value: float, field: str, high: float) -> float:
        if 0 < value <= high:
            return value
        message = f"must be above 0 and at most {high:,.10g}, but is {value:,.10g}"
        self.error("OUT_OF_RANGE", field, message)
        return high

    def count(self, entries: Sized, field: str, fewest: int, most: int) -> bool:
        if not (fits := fewest <= len(entries) <= most):
            self.error(
                "OUT_OF_RANGE", field, f"must list {fewest} to {most}, but lists {len(entries):,}"
            )
        return fits

    def choice(self, value: int, kind: Any, field: str) -> None:
        if value not in kind.values():
            self.error("OUT_OF_RANGE", field, f"there is no {field.rpartition('.')[2]} {value}")

    def text(self, value: str, field: str) -> None:
        if len(value) > MAX_TEXT:
            self.error("TOO_LONG", field, f"has {len(value):,} characters; {MAX_TEXT} is the most")

    def stop(self, stops: Mapping[str, int], stop_id: str, field: str) -> int | None:
        if stop_id not in stops:
            self.error("UNKNOWN_STOP", field, f"the corridor has no stop {quoted(stop_id)}")
        return stops.get(stop_id)

    def pair(
        self,
        stops: Mapping[str, int],
        entry: Any,
        field: str,
        ends: tuple[str, str] = ("origin", "destination"),
    ) -> tuple[int, int] | None:
        """The positions of an entry's two stops, if both exist and are in the order of travel."""
        ids = [getattr(entry, end) for end in ends]
        first = self.stop(stops, ids[0], f"{field}.{ends[0]}")
        second = self.stop(stops, ids[1], f"{field}.{ends[1]}")
        if first is None or second is None:
            return None
        if first >= second:
            message = f"{quoted(ids[1])} does not come after {quoted(ids[0])} on the corridor"
            self.error("BACKWARD_PAIR", f"{field}.{ends[1]}", message)
            return None
        return first, second


def given(message: Any, field: str, default: Any) -> Any:
    """An optional field's value; zero is a value too."""
    return getattr(message, field) if message.HasField(field) else default
