"""A feed's files, record by record.

GTFS libraries load a feed into data frames and write every value anew. Here each record keeps its
own text, so that an exported feed differs from the agency's only where a trip was changed.
"""

import csv
import io
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path, PurePosixPath

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.stop_ids import clean_id
from limitedstop_service.files.text import MAX_UNPACKED_BYTES, Note, decode, open_zip, read_bytes

Record = dict[str, str]
Rewrite = Callable[[Record], list[Record] | None]  # None keeps the record as it is


class Feed:
    def __init__(self, path: Path, note: Note, encoding: str | None = None) -> None:
        self.path, self.note, self._encoding = path, note, encoding
        if path.is_dir():
            files = [file for file in sorted(path.iterdir()) if file.is_file()]
            if sum(file.stat().st_size for file in files) > MAX_UNPACKED_BYTES:
                raise FileError(f"{path} holds more than {MAX_UNPACKED_BYTES // 2**20} MiB")
            self._files = {file.name: read_bytes(file, MAX_UNPACKED_BYTES) for file in files}
        else:
            with open_zip(read_bytes(path), str(path)) as archive:
                members = [PurePosixPath(m.filename) for m in archive.infolist() if not m.is_dir()]
                root = next((m.parent for m in members if m.name == "trips.txt"), None)
                self._files = {m.name: archive.read(str(m)) for m in members if m.parent == root}
        for name in ("trips.txt", "routes.txt", "stops.txt", "stop_times.txt"):
            if name not in self._files:
                raise FileError(f"{path} is not a GTFS feed: it has no {name}")

    def records(self, name: str, *required: str) -> Iterator[Record]:
        """Nothing for a file that the feed lacks."""
        for _, record in self._raw_records(name, required):
            if record is not None:
                yield record

    def zipped(self, rewrites: Mapping[str, Rewrite]) -> bytes:
        output = io.BytesIO()
        with zipfile.ZipFile(output, "w") as archive:
            for name, data in self._files.items():
                content = self._rewritten(name, rewrites[name]) if name in rewrites else data
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
        return output.getvalue()

    def _rewritten(self, name: str, rewrite: Rewrite) -> bytes:
        output, ending = io.StringIO(), "\r\n" if b"\r" in self._files[name][:2000] else "\n"
        writer = csv.writer(output, lineterminator=ending)
        for text, record in self._raw_records(name, ()):
            if record is None or (replacements := rewrite(record)) is None:
                output.write(text)
            else:
                writer.writerows(replacement.values() for replacement in replacements)
        return output.getvalue().encode()

    def _raw_records(
        self, name: str, required: tuple[str, ...]
    ) -> Iterator[tuple[str, Record | None]]:
        """Each record's text and values; the header and blank lines have no values."""
        consumed: list[str] = []
        text = decode(self._files.get(name, b""), name, self.note, self._encoding)

        def lines() -> Iterator[str]:
            for line in io.StringIO(text, newline=""):
                consumed.append(line)
                yield line

        header: list[str] = []
        try:
            for cells in csv.reader(lines(), skipinitialspace=True):
                record, cells = None, [cell.strip() for cell in cells]
                if header and any(cells):
                    record = dict(zip(header, cells + [""] * len(header), strict=False))
                elif any(cells):
                    header = [cell.lower() for cell in cells]
                    if missing := [column for column in required if column not in header]:
                        raise FileError(f"{name} in {self.path} has no column {missing[0]}")
                yield "".join(consumed), record
                consumed.clear()
        except csv.Error as error:
            raise FileError(f"{name} in {self.path} is not valid CSV: {error}") from None


def whole_number(record: Record, column: str, file: str) -> int:
    if not (text := clean_id(record[column])).isdecimal() or len(text) > 18:
        owner = record.get("trip_id") or record.get("service_id")
        raise FileError(f"{file}: {column} of {owner!r} is {record[column]!r}, not a whole number")
    return int(text)
