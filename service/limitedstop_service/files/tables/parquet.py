"""Parquet files, with their cells as the text that a CSV file would have."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, BinaryIO

from limitedstop_service.files.errors import FileError

_ROWS_AT_ONCE = 65_536
_UNITS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}

TextColumn = Any  # a pyarrow array of strings, without nulls


def is_parquet(start: bytes) -> bool:
    """By a file's first bytes."""
    return start.startswith(b"PAR1") and not start[4:8].isalnum()


class ParquetTable:
    """Every method raises FileError for a broken file."""

    def __init__(self, file: BinaryIO, name: str) -> None:
        import pyarrow.parquet  # here, since it is slow to import and most tables are text

        self._name = name
        with self._reading():
            self._file = pyarrow.parquet.ParquetFile(file)
            self.header: list[str] = self._file.schema_arrow.names

    def batches(self, columns: Sequence[int]) -> Iterator[list[TextColumn]]:
        """These columns of some thousand rows at a time."""
        names = [self.header[column] for column in columns]
        with self._reading():
            for batch in self._file.iter_batches(_ROWS_AT_ONCE, columns=list(dict.fromkeys(names))):
                yield [_as_text(batch.column(batch.schema.names.index(name))) for name in names]

    @contextmanager
    def _reading(self) -> Iterator[None]:
        import pyarrow

        try:
            yield
        except (pyarrow.ArrowException, OSError, ValueError) as error:
            raise FileError(f"{self._name} is not a readable Parquet file: {error}") from None


def rows(data: bytes, name: str) -> Iterator[list[str]]:
    """The header, and then each row."""
    table = ParquetTable(io.BytesIO(data), name)
    yield table.header
    for batch in table.batches(range(len(table.header))):
        yield from map(list, zip(*(column.to_pylist() for column in batch), strict=True))


def _as_text(column: Any) -> TextColumn:
    import pyarrow
    import pyarrow.compute

    if pyarrow.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pyarrow.types.is_nested(column.type) or pyarrow.types.is_binary(column.type):
        return pyarrow.array([""] * len(column))
    if pyarrow.types.is_duration(column.type):  # as pandas stores a time of the service day
        units = column.cast(pyarrow.int64())
        seconds = pyarrow.compute.divide(units, _UNITS_A_SECOND[column.type.unit])
        codes = seconds.dictionary_encode()
        clocks = [
            f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}" for s in codes.dictionary.to_pylist()
        ]
        column = pyarrow.array(clocks, pyarrow.string()).take(codes.indices)
    return column.cast(pyarrow.string()).fill_null("")
