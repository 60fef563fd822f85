"""Counts that cannot be."""

from limitedstop.v1.problem_pb2 import StopCounts
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.tables.table import Table

# Counters wrap or stick at these, and some systems write nines for "no value".
_CEILINGS = (2**8, 2**15, 2**16, 2**24, 2**31, 2**32, 10**3, 10**4, 10**5, 10**6)
_FAR_ABOVE = 8  # times every value that is not suspect
_MOST_UNBALANCED = 2.0
_SETTLE = "correct the file, or use it as it is with --trust-counts"


def refuse_wrapped(table: Table, role: str, values: list[float]) -> None:
    def is_suspect(value: float) -> bool:
        reach = (
            1 if ceiling % 10 == 0 else max(3, min(ceiling // 256, 300)) for ceiling in _CEILINGS
        )
        return any(0 < top - value <= near for top, near in zip(_CEILINGS, reach, strict=True))

    suspects = {value for value in set(values) if is_suspect(value)}
    usual = max((value for value in values if value not in suspects), default=0)
    for row, value in zip(table.rows, values, strict=True):
        # One terminal can have far more riders than any other stop, but not one trip's row.
        is_huge = value > 30_000 or "trip" in table.roles
        if value in suspects and is_huge and value > _FAR_ABOVE * usual > 0:
            raise FileError(
                f"line {row.line}: {table.name(role)} is {value:,.0f}, where no other is over "
                f"{usual:,.10g}, as when a counter wraps; {_SETTLE}"
            )


def doubt_unbalanced(table: Table, counts: StopCounts, on: list[float], off: list[float]) -> None:
    """Some counters see only one door, so this alone does not show that the boardings are wrong."""
    first, last = counts.counts[0], counts.counts[-1]
    boarded = sum(count.boardings for count in counts.counts) + max(
        counts.aboard_at_start, first.alightings
    )
    alighted = sum(count.alightings for count in counts.counts) + max(
        counts.aboard_at_end, last.boardings
    )
    if max(boarded, alighted) > _MOST_UNBALANCED * min(boarded, alighted):
        values = on if boarded > alighted else off
        row = table.rows[values.index(max(values))]
        table.doubt(
            f"{boarded:,.0f} riders board but {alighted:,.0f} alight; the largest of those counts "
            f"is {max(values):,.10g}, on line {row.line}. The alightings are scaled to the "
            "boardings. If riders are aboard at an end, name the load with --column load=NAME; "
            "--trust-counts says that the counts are right"
        )
