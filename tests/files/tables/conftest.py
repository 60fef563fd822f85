import json

import pytest

from tests.support import cases
from tests.support.tables import WITH_FEED, summary


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(cli, saved):
    """Imports a table: its stops and riders, or None if it is refused, and the notes."""

    def run(content, *flags):
        trips = [] if WITH_FEED[0] in flags else ["--trips=12"]
        status, output, errors = cli(
            "import", saved(content), *trips, "--bus-capacity=9999", *flags
        )
        assert status in (0, 2), errors
        return summary(output) if status == 0 else None, errors

    return run


@pytest.fixture
def designed(cli, saved, tmp_path):
    """Designs the feed's route 9 for a table: the riders of its request, and the notes."""

    def run(content, *flags):
        feed = f"--gtfs={cases.ROOT / 'tests/data/two-way-feed'}"
        quick = ["--runs=0", "--max-lines=1", "--output-dir", tmp_path / "out"]
        status, _, errors = cli("design", saved(content), feed, *WITH_FEED[1:], *quick, *flags)
        assert status == 0, errors
        route = json.loads((tmp_path / "out/request.json").read_text())["route"]
        matrices = (side["demand"]["odMatrix"] for side in route["directions"])
        return sum(f["passengers"] for each in matrices for f in each.get("flows", ())), errors

    return run
