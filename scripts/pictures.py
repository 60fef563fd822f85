"""Remakes the manual's pictures: `.venv/bin/python -m scripts.pictures`."""

import tempfile
from pathlib import Path

from limitedstop_service.cli.main import main
from tests.support.browser import chromium_page

TUTORIAL = (
    "examples/counts.csv --gtfs examples/feed --route 7 --date 2026-01-05 --window 07:00-09:00 "
    "--calibration examples/visits.csv"
)

with chromium_page(1000, 1200) as page, tempfile.TemporaryDirectory() as folder:
    main(["demo", "--output-dir", folder])
    page.set_content(Path(folder, "report.html").read_text("utf-8"))
    page.screenshot(path="docs/images/report.png")
    page.set_viewport_size({"width": 1000, "height": 920})
    main(["schedule", *TUTORIAL.split(), "--output-dir", folder])
    page.set_content(Path(folder, "report.html").read_text("utf-8"))
    page.screenshot(path="docs/images/tutorial-answer.png")
    page.locator("#buses").screenshot(path="docs/images/tutorial-buses.png")
