"""Remakes the README's picture: `.venv/bin/python -m scripts.readme_picture`."""

from limitedstop_service.api.solve import solve
from limitedstop_service.examples import demo_request
from limitedstop_service.report.plan import plan_report
from tests.support.browser import chromium_page

request = demo_request()
with chromium_page(1000, 825) as page:
    page.set_content(plan_report(request, solve(request)))
    page.screenshot(path="docs/images/report.png")
