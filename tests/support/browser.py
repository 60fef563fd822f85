import os
import shutil
import sys
from contextlib import contextmanager
from pathlib import Path


def tool(name):
    path = shutil.which(name) or shutil.which(name, path=Path(sys.executable).parent)
    assert path, f"{name} is missing: scripts/system-packages.sh installs it"
    return path


@contextmanager
def chromium_page(width=1000, height=900):
    from playwright.sync_api import sync_playwright  # which `make test` does not install

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    path = os.environ.get("CHROMIUM") or tool("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=quiet)
        try:
            yield browser.new_page(viewport={"width": width, "height": height})
        finally:
            browser.close()
