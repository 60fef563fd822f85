"""Finds and removes the compiled kernels that a crash, a full disk or a clean-up has damaged.

Numba trusts its files. It fails on a cut one, and compiles a missing one again without a word.
"""

import json
import pickletools
import uuid
import zlib
from contextlib import suppress
from pathlib import Path

# The size and checksum of each file, as it was when its kernels were last known to work.
CHECKSUMS = "checksums.json"


def record(folder: Path) -> None:
    """Vouch for the folder's kernels as they are now."""
    checksums = {name: _checksum(content) for name, content in _contents(folder).items()}
    if checksums != _recorded(folder):
        with suppress(OSError):  # on a full disk, the files are checked by their form alone
            replace_whole(folder / CHECKSUMS, json.dumps(checksums).encode())


def remove_damaged(folder: Path) -> bool:
    """Remove each kernel that has a damaged or missing file. Returns whether there was any."""
    recorded = _recorded(folder)
    contents = _contents(folder)
    damaged = set(recorded or ()) - set(contents)
    for name, content in contents.items():
        known = (recorded or {}).get(name)
        # An index grows when its kernel is compiled for further types of argument.
        is_new = known is None or (name.endswith(".nbi") and len(content) > known[0])
        is_sound = _is_whole(content) if is_new else _checksum(content) == known
        if not is_sound:
            damaged.add(name)
    kernels = {_kernel_of(name) for name in damaged}
    for name in contents:
        if _kernel_of(name) in kernels:
            (folder / name).unlink(missing_ok=True)
    return bool(damaged) or recorded is None


def replace_whole(file: Path, content: bytes) -> None:
    """Another process sees the old file or the new one, and never a part."""
    partial = file.with_name(f".{file.name}.{uuid.uuid4().hex}")
    partial.write_bytes(content)
    partial.replace(file)


def _recorded(folder: Path) -> dict[str, tuple[int, int]] | None:
    """None if the record itself is damaged."""
    try:
        entries = dict(json.loads((folder / CHECKSUMS).read_bytes()))
        return {name: (int(size), int(crc)) for name, (size, crc) in entries.items()}
    except FileNotFoundError:
        return {}
    except (ValueError, TypeError):
        return None


def _checksum(content: bytes) -> tuple[int, int]:
    return len(content), zlib.crc32(content)


def _contents(folder: Path) -> dict[str, bytes]:
    """Of Numba's indexes (.nbi) and machine code (.nbc)."""
    contents = {}
    for file in sorted(folder.glob("*/*.nb[ic]")):
        with suppress(FileNotFoundError):  # another process has just removed it
            contents[file.relative_to(folder).as_posix()] = file.read_bytes()
    return contents


def _kernel_of(name: str) -> str:
    """Numba names its files KERNEL.nbi, and KERNEL.1.nbc and so on."""
    return name.rsplit(".", 1 if name.endswith(".nbi") else 2)[0]


def _is_whole(content: bytes) -> bool:
    """An index is two pickles, and machine code one. Their form is checked, and nothing is run."""
    start = 0
    try:
        while start < len(content):
            *_, (_, _, last) = pickletools.genops(content[start:])
            start += (last or 0) + 1
    except (ValueError, OverflowError, MemoryError):
        return False
    return start > 0
