import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from google.api import annotations_pb2

from tests.support import cases
from tests.support.browser import chromium_page, tool

pytestmark = pytest.mark.slow

REQUEST = cases.OWN / "reduction_cuts_optimum.json"


def assert_solves(*command, **options):
    output = subprocess.check_output(command, input=REQUEST.read_bytes(), timeout=120, **options)
    assert json.loads(output)["plan"]["welfareMinutes"] == cases.close_to(75.8333)


def test_buf_curl_through_reflection(limitedstop_server):
    url = f"http://{limitedstop_server.grpc_address}/limitedstop.v1.Planner/Solve"
    buf = Path(sys.executable).with_name("buf")
    assert_solves(buf, "curl", "--protocol=grpc", "--http2-prior-knowledge", "-d", "@-", url)


def test_curl(limitedstop_server):
    url = f"{limitedstop_server.http_url}/v1/plans:solve"
    assert_solves(tool("curl"), "-sS", "--fail", "--data-binary", "@-", url)


def test_node(limitedstop_server, tmp_path):
    packages = ["@grpc/grpc-js@1", "@grpc/proto-loader@0.7"]
    install = [tool("npm"), "install", "--silent", "--no-audit", "--prefix", tmp_path, *packages]
    subprocess.run(install, check=True)
    script, address = Path(__file__).with_name("solve.cjs"), limitedstop_server.grpc_address
    environment = os.environ | {"NODE_PATH": str(tmp_path / "node_modules")}
    folders = cases.ROOT / "proto", Path(annotations_pb2.__file__).parents[2]
    assert_solves(tool("node"), script, address, *folders, env=environment)


def test_the_docs_page_posts_its_example_offline(limitedstop_server):
    with chromium_page() as page:
        urls = []
        page.on("request", lambda request: urls.append(request.url))
        page.goto(f"{limitedstop_server.http_url}/docs")
        solve = page.locator("#operations-default-Solve")
        solve.locator("button.opblock-summary-control").click()
        solve.get_by_role("button", name="Execute").click()
        answer = solve.locator(".live-responses-table .highlight-code").inner_text()
    assert '"welfareMinutes": 80' in answer
    assert all(url.startswith((limitedstop_server.http_url, "data:", "blob:")) for url in urls)
