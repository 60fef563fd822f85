"""What a release stored opens whole, and a batch resumes from it."""

import json
import shutil

import pytest

from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.api import proto_json
from tests.support import cases, corpus

MESSAGES = sorted(corpus.DATA.glob("release-*/messages/*.json"))
BATCHES = sorted(path.parent for path in corpus.DATA.glob("release-*/batch-input"))


def name_of(path):
    return path.relative_to(corpus.DATA).as_posix()


def test_every_release_has_its_schema_and_its_stored_files():
    schemas = (cases.ROOT / "proto/released").iterdir()
    assert {path.stem for path in schemas} == set(corpus.RELEASES)
    folders = {path.name for path in corpus.DATA.glob("release-*")}
    assert folders == {"release-0.1", *(f"release-{each}" for each in corpus.RELEASES[1:])}
    assert len(BATCHES) == len({path.parent for path in MESSAGES}) == len(folders) - 1


@pytest.mark.parametrize("path", MESSAGES, ids=name_of)
def test_a_stored_message_opens_whole(path):
    text = path.read_text("utf-8")
    opened = proto_json.parse(text, getattr(pb, path.stem)())
    assert list(corpus.differences(json.loads(text), proto_json.to_dict(opened))) == []


@pytest.mark.parametrize("stored", BATCHES, ids=name_of)
def test_a_stored_answer_gives_its_plan(cli, stored):
    request, answer = (stored / f"messages/Solve{kind}.json" for kind in ("Request", "Response"))
    status, output, notes = cli("evaluate", request, "--plan", answer, "--json")
    assert status == 0, notes
    before, now = (json.loads(text)["plan"] for text in (answer.read_text("utf-8"), output))
    assert before["limitedTrips"] > 0
    for name in ("limitedTrips", "servedStops", "welfareMinutes"):
        assert list(corpus.differences(before[name], now[name])) == []


@pytest.mark.parametrize("stored", BATCHES, ids=name_of)
def test_a_stored_batch_of_corridors_and_routes_resumes(cli, stored, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(stored, tmp_path / "stored"))
    status, _, notes = cli("batch", "batch-input", "--output-dir", "batch")
    assert status == 0, notes
    before, now = stored / "batch", tmp_path / "stored/batch"
    old, new = (
        {path.name: path.read_text("utf-8") for path in (folder / "answers").iterdir()}
        for folder in (before, now)
    )
    # A search that ran again would have written another time.
    searches = {name: text for name, text in old.items() if "solveTime" in text}
    assert (len(searches), old.keys()) == (3, new.keys())
    assert searches.items() <= new.items()
    rankings = (json.loads((folder / "ranking.json").read_text()) for folder in (before, now))
    assert list(corpus.differences(*rankings)) == []
