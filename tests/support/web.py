"""Runs `limitedstop web`, and drives its page."""

import base64
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from tests.support import days
from tests.support.browser import chromium_page
from tests.support.cases import ROOT

_DROP = """files => {
    const transfer = new DataTransfer();
    for (const [name, text] of files) {
        const bytes = Uint8Array.from(atob(text), letter => letter.charCodeAt(0));
        transfer.items.add(new File([bytes], name));
    }
    const event = new DragEvent("drop", {dataTransfer: transfer, bubbles: true, cancelable: true});
    document.querySelector("main").dispatchEvent(event);
}"""


class Web(NamedTuple):
    address: str
    process: subprocess.Popen

    @property
    def port(self):
        return int(self.address.rstrip("/").rpartition(":")[2])


@contextmanager
def web(folder, *flags, port=0, python=sys.executable, cache=None):
    """`cache` is another folder for compiled kernels."""
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {})
    command = [python, "-m", "limitedstop_service", "web", "--no-browser"]
    command += [f"--port={port}", f"--work-dir={folder}", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            address = process.stdout.readline().strip()
            assert address.startswith("http://127.0.0.1:")
            yield Web(address, process)
        finally:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(60)
            finally:
                process.kill()


def agency_files(folder, *, routes=("7",), stop_name=None):
    """A synthetic table with named periods, and its feed as a zip. The first route is busy, and
    its buses leave in pairs."""
    agency = days.Agency(folder)
    bunched = [start - 3 * (number % 2) for number, start in enumerate(days.BUSY)]
    for number, name in enumerate(routes):
        agency.route(name, days.SELDOM if number else bunched)
    for stop, (name, *place) in agency.stops.items():
        if stop_name and name == "Stop 3":
            agency.stops[stop] = (stop_name, *place)
    names = {"Early": "05:00-07:00", "Peak": "07:00-10:00", "Day": "10:00-16:00"}
    agency.rows = [(r, names.get(p, "16:00-20:00"), *rest) for r, p, *rest in agency.rows]
    table, _, feed, *_ = agency.with_blocks().write()
    return table.rename(folder / "riders.csv"), Path(shutil.make_archive(feed, "zip", feed))


class Planner:
    """What a planner does on the page. `faults` has the page's own errors."""

    def __init__(self, page, address):
        self.page, self.faults, self.requests = page, [], []
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("request", lambda request: self.requests.append(request.url))
        page.goto(address)

    def drop(self, *paths):
        self.page.wait_for_selector("main")
        files = [(path.name, base64.b64encode(path.read_bytes()).decode()) for path in paths]
        self.page.evaluate(_DROP, files)

    def button(self, name):
        """By its whole name, or by its start up to a full stop."""
        start = re.escape(name).replace("/", r"\/")
        return self.page.get_by_role("button", name=re.compile(rf"^{start}(\.|$)"))

    def click(self, name):
        self.button(name).click()

    def open_route(self, table, feed, route="7", hours="10:00-16:00"):
        self.drop(table, feed)
        self.pick_hours(hours)
        self.page.locator("#route-list button", has_text=route).click()
        return self.settled()

    def pick_hours(self, name):
        self.page.get_by_role("combobox", name="Hours").select_option(name)

    def settled(self):
        """Waits for any search and for the final figures, and returns the gain's text."""
        self.page.wait_for_selector("main:has(#search:empty) #figures[data-state=final]")
        return self.text("#gain")

    def text(self, selector):
        return self.page.locator(selector).inner_text().replace("\N{MINUS SIGN}", "-")

    def download(self, name, folder):
        if not self.page.locator("dialog[open]").count():
            self.click("Download")
        with self.page.expect_download() as started:
            self.click(name)
        path = folder / started.value.suggested_filename
        started.value.save_as(path)
        return path

    def serious_findings(self):
        """Of axe-core, on what is shown."""
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate((ROOT / "node_modules/axe-core/axe.min.js").read_text())
        found = self.page.evaluate("axe.run().then(result => result.violations)")
        return [
            f"{each['id']}: {json.dumps([node['html'] for node in each['nodes'][:3]])}"
            for each in found
            if each["impact"] in ("serious", "critical")
        ]


@contextmanager
def planner_at(address):
    with chromium_page(1280, 720) as page:
        planner = Planner(page, address)
        yield planner
        assert planner.faults == []
        assert all(each.startswith(address) for each in planner.requests)
