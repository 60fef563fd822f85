"""The one place where bytes become text, and where users' text is made safe to show."""

import codecs
import csv
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from limitedstop_service.files.errors import FileError

Note = Callable[[str], None]  # tells the user what was assumed, changed or left out


class Doubt(str):
    """A note that the result may be wrong, which the user must check. It names the remedy."""


MAX_FILE_BYTES = 128 * 2**20
MAX_UNPACKED_BYTES = 512 * 2**20

# Western text has its accents one or two at a time, and never in the shape of UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > limit:
        raise FileError(f"{path} is larger than the limit of {limit // 2**20} MiB")
    return data


def marked_encoding(data: bytes) -> str | None:
    return next((codec for mark, codec in _MARKS if data.startswith(mark)), None)


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 without a mark, by its many zeros."""
    if data[:200].count(0) <= len(data[:200]) / 4:
        return None
    return "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"


def decode(data: bytes, name: str, note: Note, encoding: str | None = None) -> str:
    chosen = marked_encoding(data) or encoding or wide_encoding(data)
    if chosen is None and b"\0" in data:
        raise FileError(f"{name} is not a text file; save it as CSV, xlsx or JSON")
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise FileError(f"--encoding: there is no encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        if chosen:
            raise FileError(f"{name} is not valid {chosen}: {error}") from None
        if _NOT_WESTERN.search(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise FileError(
                f"{name}, line {line} is not UTF-8, and the file is not Windows-1252 either; "
                "name its code page with --encoding, such as cp1251, gbk or cp932"
            ) from None
        text = data.decode("cp1252")
        word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text[max(error.start - 20, 0) :])
        note(
            f"{name} is not UTF-8 and is read as Windows-1252, which gives {word and word[0]!r}; "
            "--encoding names another code page, such as mac_roman"
        )
    return text.lstrip("\ufeff").rstrip("\x1a")


@contextmanager
def open_zip(data: bytes, name: str) -> Iterator[zipfile.ZipFile]:
    """zipfile never unpacks more than the stated sizes, so checking those is enough."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                limit = MAX_UNPACKED_BYTES // 2**20
                raise FileError(f"{name} unpacks to more than the limit of {limit} MiB")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise FileError(f"{name} is not a readable zip file: {error}") from None


def gunzip(data: bytes, name: str) -> bytes:
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise FileError(f"{name} is not a readable gzip file: {error}") from None
    if len(unpacked) > MAX_FILE_BYTES:
        raise FileError(f"{name} unpacks to more than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return unpacked


def write_file(path: Path, content: str | bytes) -> None:
    with replacing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """An interrupted write leaves the old file whole."""
    is_device = path.exists() and not path.is_file()  # such as /dev/stdout
    partial = path if is_device else path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            yield file
        if not is_device:
            partial.replace(path.resolve())
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if not is_device:
            with suppress(OSError):
                partial.unlink()


def printable(text: str) -> str:
    """Without the control characters that would steer a terminal or break XML."""
    return "".join(
        c if c.isprintable() or c in "\u200c\u200d" else " " if c.isspace() else "\ufffd"
        for c in text
    )


def spreadsheet_csv(rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no text cell starts a formula. The mark makes Excel read it as UTF-8."""
    output = io.StringIO()
    csv.writer(output).writerows([_as_text(cell) for cell in row] for row in rows)
    return "\ufeff" + output.getvalue()


def _as_text(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def counted(count: int, one: str, several: str | None = None) -> str:
    return f"1 {one}" if count == 1 else f"{count:,} {several or one + 's'}"
