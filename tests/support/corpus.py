"""Command lines whose results are recorded for each release, and what is kept of a result.

A release's own Python runs this too, so it imports nothing of the project.
"""

import csv
import hashlib
import io
import json
import re
import shlex
import shutil
import zipfile
from pathlib import Path

DATA = Path(__file__).parents[1] / "data"
FOLDER = DATA / "corpus"
RELEASES = ("091dce7", "8a212ce")  # the oldest first

MAY_MOVE = "~ "  # before a line whose figures come from a simulation or a heuristic search

# These must be there, with any value: wording, the clock, and how a search got to its answer.
_UNPINNED = {
    *("message", "solveTime", "boundMinutes", "relativeGap"),
    *("arcsTotal", "arcsRemoved", "arcsRuledOut"),
}
# What a line that may move still pins: how its input was read.
_READ_FROM_INPUT = {"corridor", "routeId", "route"}


def lines(release):
    """Those that came with this release, and with every earlier one."""
    texts = (FOLDER / f"{each}.txt" for each in RELEASES[: RELEASES.index(release) + 1])
    every = [line for text in texts for line in text.read_text("utf-8").splitlines()]
    return [line for line in every if line and not line.startswith("#")]


def recorded(release):
    """The release's result for each line."""
    rows = (FOLDER / f"{release}.jsonl").read_text("utf-8").splitlines()
    return dict(map(json.loads, rows))


def lay_out_files(folder):
    """Each folder of feed-changes/ becomes a whole feed: feed/, with those files replaced."""
    shutil.copytree(FOLDER / "files", folder, dirs_exist_ok=True)
    for samples in ("tables", "feeds"):
        shutil.copytree(DATA / samples, folder / samples)
    for changes in (folder / "feed-changes").iterdir():
        shutil.copytree(folder / "feed", folder / changes.name)
        shutil.copytree(changes, folder / changes.name, dirs_exist_ok=True)


def observe(line, run):
    """What a line gives in the current folder. `run` takes one command's arguments, and returns
    its exit status and standard output. Lines write to out/ only."""
    out, may_move = Path("out"), line.startswith(MAY_MOVE)
    shutil.rmtree(out, ignore_errors=True)
    for command in line.removeprefix(MAY_MOVE).split(" && "):
        status, output = run(shlex.split(command))
    files = {
        path.relative_to(out).as_posix(): _file(path, may_move)
        for path in sorted(out.rglob("*"))
        if path.is_file()
    }
    return {"status": status, "output": _output(line, output, may_move), "files": files}


def differences(before, now, path=""):
    """The path of each value that is lost or changed, with what became of it. Fields may be
    added, and a recorded None stands for any value."""
    if isinstance(before, dict) and isinstance(now, dict):
        for key, value in before.items():
            if key in now:
                yield from differences(value, now[key], f"{path}/{key}")
            else:
                yield f"{path}/{key}", "is lost"
    elif isinstance(before, list) and isinstance(now, list) and len(before) == len(now):
        for place, pair in enumerate(zip(before, now, strict=True)):
            yield from differences(*pair, f"{path}/{place}")
    elif before is not None and not _is_same(before, now):
        yield path, f"was {before!r}, and is {now!r}"


def _is_same(before, now):
    if type(before) in (int, float) and type(now) in (int, float):
        return abs(now - before) <= 2e-4 + 1e-6 * abs(before)
    return before == now


def _output(line, text, may_move):
    if "--help" in line:
        flags_and_commands = re.findall(r"(?<= )--?[a-z][\w-]*|(?<=^    )[a-z]+", text, re.M)
        return dict.fromkeys(flags_and_commands)
    if not text.startswith("{"):
        return "text" if text else ""
    if line.startswith("sweep"):
        return [_json(row, may_move) for row in text.splitlines()]
    return _json(text, may_move)


def _file(path, may_move):
    if path.parent.name == "answers":
        return None  # a batch resumes by its name
    if path.suffix == ".json":
        return _json(path.read_text("utf-8"), may_move)
    if path.suffix == ".csv":
        columns = _columns(path.read_bytes())
        return dict.fromkeys(columns) if may_move else _table(path, columns)
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            return {
                name: None if may_move else _member(name, archive.read(name))
                for name in archive.namelist()
            }
    return "text" if path.stat().st_size else ""


def _json(text, may_move):
    document = json.loads(text)
    if not may_move:
        return _compact(document)
    return {
        key: _compact(value) if key in _READ_FROM_INPUT else _names(value)
        for key, value in document.items()
    }


def _names(value):
    return dict.fromkeys(value) if isinstance(value, dict) else None


def _compact(value, key=""):
    """A list of objects becomes a list for each field, so that no name is repeated."""
    if key in _UNPINNED:
        return None
    if key == "timetable":  # its departures come from a heuristic search
        return _names(value)
    if key in ("warnings", "errors"):
        return dict.fromkeys(notice["code"] for notice in value)
    if key == "error":
        return bool(value)
    if key == "frequencies":  # plans for the other numbers of trips can tie
        value = [row | {"servedStops": None} for row in value]
    if isinstance(value, dict):
        return {name: _compact(each, name) for name, each in value.items()}
    if isinstance(value, list) and value and all(isinstance(row, dict) for row in value):
        names = dict.fromkeys(name for row in value for name in row)
        columns = {name: [_compact(row.get(name), name) for row in value] for name in names}
        return {
            name: None if all(cell is None for cell in column) else column
            for name, column in columns.items()
        }
    if isinstance(value, list):
        return [_compact(each) for each in value]
    return round(value, 4) if isinstance(value, float) else value


def _columns(data):
    text = data.decode("utf-8-sig", "surrogateescape")
    header, *rows = filter(None, csv.reader(io.StringIO(text, newline="")))
    columns = {}
    for place, name in enumerate(header):
        unique = f"{name}#{place}" if name in columns else name
        columns[unique] = [row[place] for row in rows]
    return columns


def _table(path, columns):
    if path.name != "ranking.csv":
        return {name: _digest(cells) for name, cells in columns.items()}
    return {name: [_number(cell) for cell in cells] for name, cells in columns.items()}


def _number(cell):
    try:
        return round(float(cell), 4)
    except ValueError:
        return cell


def _member(name, data):
    """The number of a feed's records, and a digest of them all in their order."""
    if not name.endswith(".txt"):
        return _digest(data)
    columns = _columns(data)
    return f"{len(next(iter(columns.values())))} records, {_digest(columns)}"


def _digest(content):
    return hashlib.sha256(ascii(content).encode()).hexdigest()[:8]
