"""Today's commands give what each release gave, but for the corrections that are listed."""

import tomllib
from collections import Counter
from fnmatch import fnmatchcase

import pytest

from tests.support import corpus

RECORDED = {release: corpus.recorded(release) for release in corpus.RELEASES}
CORRECTIONS = tomllib.loads((corpus.FOLDER / "corrections.toml").read_text("utf-8"))["correction"]
BAD_INPUT = 2
QUICK_EACH = 1


def marked(lines):
    """`make test` runs the help and the first line of each command."""
    seen = Counter()
    for line in lines:
        command = line.removeprefix("~ ").split()[0]
        seen[command] += "--help" not in line
        is_slow = "--help" not in line and seen[command] > QUICK_EACH
        yield pytest.param(line, id=line, marks=[pytest.mark.slow] if is_slow else [])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("corpus")
    corpus.lay_out_files(path)
    return path


@pytest.fixture
def today(cli, capsys, folder, monkeypatch):
    """Gives a line's result. What it said on standard error goes into a failure's report."""
    monkeypatch.chdir(folder)
    said = []

    def run(arguments):
        try:
            status, output, notes = cli(*arguments)
        except SystemExit as leaving:  # argparse's help and errors
            status, (output, notes) = leaving.code, capsys.readouterr()
        said.append(notes)
        return status, output

    yield lambda line: corpus.observe(line, run)
    print(*said)


def promised(line):
    """By release. A refusal promises nothing where another release took the line."""
    results = {release: own[line] for release, own in RECORDED.items() if line in own}
    taken = {release: each for release, each in results.items() if each["status"] != BAD_INPUT}
    return taken or results


def is_corrected(path, correction):
    return any(fnmatchcase(path, pattern) for pattern in correction["paths"])


@pytest.mark.parametrize("line", list(marked(corpus.lines(corpus.RELEASES[-1]))))
def test_a_line_gives_what_each_release_gave(today, line):
    result = today(line)
    for release, before in promised(line).items():
        corrections = [
            each
            for each in CORRECTIONS
            if each["release"] == release and fnmatchcase(line, each["lines"])
        ]
        breaks = [
            f"{path} {change}"
            for path, change in corpus.differences(before, result)
            if not any(is_corrected(path, each) for each in corrections)
        ]
        assert breaks == [], f"against {release}"
        for flags in (each["restored_by"] for each in corrections if "restored_by" in each):
            restored = today(f"{line} {flags}")
            assert list(corpus.differences(before, restored)) == [], f"{flags} against {release}"


@pytest.mark.parametrize("correction", CORRECTIONS, ids=lambda each: each["lines"])
def test_a_correction_has_its_reason_and_is_needed(today, correction):
    assert correction["reason"]
    assert any(
        is_corrected(path, correction)
        for line, before in RECORDED[correction["release"]].items()
        if fnmatchcase(line, correction["lines"])
        for path, _ in corpus.differences(before, today(line))
    )


@pytest.mark.parametrize("release", corpus.RELEASES)
def test_every_line_is_recorded(release):
    assert list(RECORDED[release]) == corpus.lines(release)


@pytest.mark.parametrize(
    ("now", "paths"),
    [
        ({"trips": 12.0001, "stops": ["A", "B"], "time": 7, "added": 1}, []),
        ({"trips": 12.01, "stops": ["A", "C"], "time": 7}, ["/trips", "/stops/1"]),
        ({"trips": "12", "stops": ["A", "B", "C"], "time": 7}, ["/trips", "/stops"]),
        ({"trips": None, "stops": ["A", "B"]}, ["/trips", "/time"]),
    ],
)
def test_a_field_may_be_added_but_not_lost_or_changed(now, paths):
    before = {"trips": 12, "stops": ["A", "B"], "time": None}
    assert [path for path, _ in corpus.differences(before, now)] == paths
