"""From a click on the page to its figures, in Chromium: `python -m tests.benchmarks.page`."""

import io
import json
import random
import statistics
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

from limitedstop_service.cli.main import main as command
from tests.support import cases, web

CLICKS = 20
VTA = cases.SHARED / "agency-files/vta"
# Resolves to the milliseconds until the frames that show the first figure and the last.
_CLICK = """([button, untilFinal]) => new Promise(resolve => {
    const tiles = document.getElementById("figures"), started = performance.now(), times = [];
    button.click();
    const look = () => {
        const now = performance.now() - started, state = tiles.dataset.state;
        if (state !== "stale" && !times.length) times.push(now);
        if (state === "final" || (times.length && !untilFinal)) resolve([times[0], now]);
        else requestAnimationFrame(look);
    };
    requestAnimationFrame(look);
})"""


def requests(folder):
    yield "Geary", cases.SHARED / "real-routes/muni_geary_pm.json"
    flags = "--route=22,522 --replace-branches --date=2014-10-14 --window=15:00-19:00"
    flags += " --column=boardings=BOARD_ALL --column=alightings=ALIGHT_ALL"
    files = [str(VTA / "WEEKDAY.XLSX"), f"--gtfs={VTA / 'gtfs_2014.zip'}", "--period=PM Peak"]
    with redirect_stdout(io.StringIO()):
        command(["schedule", *files, *flags.split(), "--json", f"--output-dir={folder}"])
    yield "VTA's 22 and 522, from the feed", folder / "request.json"
    yield "The example", None


def clicks(planner, *, until_final):
    """Each on another stop, and undone afterwards unless they follow each other at once."""
    draw = random.Random(int(until_final))
    for _ in range(CLICKS):
        buttons = planner.page.locator(".toggle:not([aria-disabled])").element_handles()
        button = draw.choice(buttons)
        estimate = button.inner_text().replace("\N{MINUS SIGN}", "-").replace(",", "")
        before = gain_of(planner)
        first, last = planner.page.evaluate(_CLICK, [button, until_final])
        yield first / 1000, last / 1000, estimate, gain_of(planner) - before
        if until_final:
            planner.click("Undo")
            planner.settled()


def gain_of(planner):
    figure = planner.text("#gain .figure").split()[0]
    return 0.0 if figure == "Nothing" else float(figure.replace(",", ""))


def main():
    rows = []
    with tempfile.TemporaryDirectory() as scratch, web.web(Path(scratch, "work")) as site:
        for name, request in requests(Path(scratch)):
            with web.planner_at(site.address) as planner:
                planner.drop(request) if request else planner.click("Open the example")
                planner.settled()
                if not planner.page.locator(".stepper").nth(1).count():
                    planner.click("Add a limited")
                # From here on, both sides of a comparison are plans of the page's own.
                planner.page.locator(".stepper button").first.click()
                planner.settled()
                calm = list(clicks(planner, until_final=True))
                hasty = [first for first, *_ in clicks(planner, until_final=False)]
            pairs = [(json.loads(e.lstrip("+").replace("k", "e3")), s) for *_, e, s in calm if e]
            figures = [[first for first, *_ in calm], hasty, [last for _, last, *_ in calm]]
            cells = [f"{statistics.median(own):.2f}, {max(own):.2f}" for own in figures]
            same = sum(estimate * simulated > 0 for estimate, simulated in pairs)
            error = statistics.median(abs(estimate - simulated) for estimate, simulated in pairs)
            rows.append([name, *cells, f"{same} of {len(pairs)}", f"{error:,.0f}"])
    print("\nRoute | First figure | Clicking at once | Last figure | Same sign | Median error")
    for row in rows:
        print("|", " | ".join(row), "|")


if __name__ == "__main__":
    main()
