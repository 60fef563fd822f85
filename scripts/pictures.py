"""Remakes the manual's pictures: `.venv/bin/python -m scripts.pictures`."""

import tempfile
from pathlib import Path

from limitedstop_service.api.solve import solve
from limitedstop_service.cli.main import main
from limitedstop_service.examples import demo_request
from limitedstop_service.report.answer import answer_report
from tests.support.browser import chromium_page

TUTORIAL = (
    "examples/counts.csv --gtfs examples/feed --route 7 --date 2026-01-05 --window 07:00-09:00 "
    "--calibration examples/visits.csv"
)

request = demo_request()
request.options.objective = "OBJECTIVE_SIMULATED"
with chromium_page(1000, 920) as page, tempfile.TemporaryDirectory() as folder:
    page.set_content(answer_report(request, solve(request)))
    page.screenshot(path="docs/images/report.png")
    main(["schedule", *TUTORIAL.split(), "--output-dir", folder])
    page.set_content(Path(folder, "report.html").read_text("utf-8"))
    page.screenshot(path="docs/images/tutorial-answer.png")
    page.locator("#buses").screenshot(path="docs/images/tutorial-buses.png")
