"""The page in Chromium, at 1,280 by 720."""

import csv
import json
import re
import time

import httpx
import pytest

from limitedstop_service.api import proto_json
from tests.support import days, feeds, recommending, web

pytestmark = pytest.mark.slow


@pytest.fixture
def planner(site):
    with web.planner_at(site.address) as own:
        yield own


@pytest.fixture
def files(tmp_path):
    return web.agency_files(tmp_path)


def request_file(folder, *, runs=100, has_plan=True):
    """Of a route on which a limited gains."""
    request = recommending.trunk(through=900, runs=runs)
    request.route.id = f"T{runs}"
    if has_plan:
        for name, places in (("local", range(13)), ("X", (0, 6, 12))):
            line = request.plan.lines.add(id=name, buses=8)
            line.outbound_stops.extend(f"o{n}" for n in places)
            line.inbound_stops.extend(f"i{n}" for n in reversed(places))
    (folder / "saved.json").write_text(proto_json.dump(request))
    return folder / "saved.json"


def assert_shows(planner, answer):
    gain = answer["effects"]["simulatedOnToday"]
    mean, low, high = (f"{gain[f'gain{end}Minutes']:+,.0f}" for end in ("", "Low", "High"))
    assert f"{mean} min" in planner.text("#gain")
    assert f"{low} to {high}" in planner.text("#gain")
    kind = answer["verdict"]["kind"].removeprefix("VERDICT_").replace("_", " ").capitalize()
    assert kind in planner.text("#verdict .figure")
    assert planner.text("#buses .figure").endswith(str(answer["design"]["buses"]))


def test_from_dropped_files_to_a_feed_that_validates(tmp_path, files, cli):
    table, feed = files
    with web.web(tmp_path / "work") as site, web.planner_at(site.address) as planner:
        planner.open_route(table, feed)
        searched = planner.download("The request", tmp_path).rename(tmp_path / "searched.json")
        assert_shows(planner, json.loads(cli("schedule", searched, "--json")[1]))
        planner.click("Close")

        planner.click("Close: Stop 3")
        planner.page.get_by_role("tab", name="Assumptions").click()
        planner.page.get_by_label("Places on a bus").fill("120")
        planner.page.keyboard.press("Enter")
        planner.settled()
        request = planner.download("The request", tmp_path)
        if (forcing := planner.page.get_by_label("Write the plan")).count():
            forcing.check()
        written = [planner.download(f"The {x}", tmp_path) for x in ("feed", "timetable", "report")]
        out = tmp_path / "out"
        status, output, _ = cli(
            "schedule", request, "--gtfs", feed, "--json", "--force-export", "-o", out
        )
        assert status == 0
        assert_shows(planner, json.loads(output))
        assert json.loads(request.read_text())["route"]["fleet"][0]["places"] == 120
        assert feeds.files(written[0]) == feeds.files(out / "gtfs.zip")
        assert written[1].read_bytes() == (out / "timetable.csv").read_bytes()
        assert "Stop 3" in written[2].read_text()
        assert not feeds.new_findings(feed, written[0], days.DAY)
        calls = [x["stop_id"] for x in feeds.table(written[0], "stop_times")]
        assert calls.count("r0n3") < calls.count("r0n4") - 30

        shown = planner.text("#gain")
        with planner.page.context.browser.new_page() as other:
            again = web.Planner(other, site.address)
            again.drop(request, feed)
            assert again.settled() == shown
            assert again.button("Reopen: Stop 3").count() == 1


def test_a_wrong_file_is_named_and_the_right_one_then_works(planner, files, tmp_path):
    table, feed = files
    wrong = {
        "photo.png": (b"\x89PNG\r\n\0\0", "photo.png is not a text file"),
        "empty.csv": (b"", "empty.csv is empty"),
        "broken.zip": (b"PK\x03\x04 nothing", "broken.zip"),
        "stops.txt": (b"stop_id\n1\n", "one file of a feed"),
        "one-way.json": (b'{"problem": {}}', "no request for a whole route"),
    }
    for name, (content, cause) in wrong.items():
        (tmp_path / name).write_bytes(content)
        planner.drop(tmp_path / name, feed)
        planner.page.locator("#trouble", has_text=cause).wait_for()
        assert "--" not in planner.text("#trouble")
        assert "/files/" not in planner.text("#trouble")
    assert planner.serious_findings() == []
    planner.open_route(table, feed)


def test_a_doubt_about_a_table_is_a_question_with_choices(planner, files):
    table, feed = files
    header, *rows = table.read_text().splitlines()
    kinds = [f"{row},{kind}" for kind in ("Weekday", "Sunday") for row in rows]
    table.write_text("\n".join([f"{header},day_type", *kinds]))
    planner.drop(table, feed)
    planner.page.locator("#route-list button").click()
    planner.page.locator("#trouble", has_text="Which rows should be used?").wait_for()
    assert "--" not in planner.text("#trouble")
    assert planner.serious_findings() == []
    planner.click("Only day_type Weekday")
    planner.settled()


def test_a_network_starts_from_its_ranked_routes(planner, tmp_path, cli):
    table, feed = web.agency_files(tmp_path, routes=("7", "8", "9"))
    planner.drop(table, feed)
    planner.page.get_by_text("The ranking is for the whole day").wait_for()
    day = planner.page.get_by_label("Date", exact=True).input_value()
    batch = cli("batch", table, "--gtfs", feed, "--date", day, "--json", "-o", tmp_path / "all")
    expected = json.loads(batch[1])["routes"]
    rows = planner.page.locator("#route-list tbody tr")
    assert rows.locator(".badge").all_inner_texts() == [each["route"] for each in expected]
    assert expected[0]["advice"] in rows.first.inner_text()
    assert planner.serious_findings() == []
    planner.pick_hours("day")
    rows.first.get_by_role("button").click()
    assert f"{expected[0]['gain_minutes']:+,.0f} min" in planner.settled()
    planner.click("Close: Stop 3")
    planner.settled()
    assert "close 2 of the" in planner.text("#headline")


def test_a_cancelled_search_leaves_the_plan_and_frees_the_server(planner, farm, tmp_path):
    planner.drop(request_file(tmp_path))
    before = planner.settled()
    planner.page.route("**/figures", with_runs(15_000), times=1)
    logged = len(farm.logs())
    planner.click("Find the best plan")
    wait_for_busy_workers(planner, farm, 1)
    planner.click("Cancel")
    assert "cancelled" in planner.text("#notice")
    assert planner.settled() == before
    assert planner.button("Redo").is_disabled()
    wait_for_busy_workers(planner, farm, 0)
    assert "CANCELLED" in json.dumps(farm.logs()[logged:])


def wait_for_busy_workers(planner, farm, count):
    deadline, metrics = time.monotonic() + 60, f"{farm.http_url}/metrics"
    busy = re.compile(r"^limitedstop_busy_workers\S* (\S+)", re.M)
    while sum(map(float, busy.findall(httpx.get(metrics, trust_env=False).text))) != count:
        assert time.monotonic() < deadline
        planner.page.wait_for_timeout(20)


def with_runs(runs):
    def send(route):
        step = route.request.post_data_json
        route.continue_(post_data=json.dumps(step | {"settings": {"runs": runs}}))

    return send


def test_a_slow_answer_never_overwrites_a_newer_one(planner, tmp_path):
    planner.drop(request_file(tmp_path))
    planner.settled()
    # The first answer is held back, and then arrives although the page has cancelled it.
    planner.page.evaluate("""() => {
        const send = window.fetch;
        window.fetch = async (path, options) => {
            window.fetch = send;
            const text = await (await send(path, {...options, signal: null})).text();
            await new Promise(resolve => { window.release = resolve; });
            return new Response(text);
        };
    }""")
    planner.click("Skip on X: Stop 6")
    planner.page.wait_for_function("() => window.release")
    planner.click("Serve on X: Stop 6")
    newer = planner.settled()
    planner.page.evaluate("async () => { release(); await new Promise(r => setTimeout(r, 300)); }")
    assert planner.text("#gain") == newer
    planner.click("Undo")
    assert planner.settled() != newer


def test_pins_buses_undo_kept_plans_and_a_reload(planner, tmp_path):
    planner.drop(request_file(tmp_path))
    first = planner.settled()
    planner.click("Compare")
    planner.click("Keep it")
    planner.click("Close")
    planner.click("One bus more for X")
    moved = planner.settled()
    assert moved != first
    assert re.findall(r"(\d+) buses", planner.text(".lines >> nth=0"))[::2] == ["7", "9"]
    planner.click("Pin Stop 2")
    assert planner.button("Skip on X: Stop 2").is_disabled()
    planner.click("Find the best plan with 1 pin")
    best = planner.settled()
    assert planner.page.get_by_role("button", name=re.compile("^Skip on .*: Stop 2")).count() == 1
    planner.click("Undo")
    planner.click("Undo")
    planner.page.reload()
    assert planner.settled() == moved
    planner.page.keyboard.press("Control+y")
    planner.page.keyboard.press("Control+y")
    assert planner.settled() == best
    planner.click("Compare (1)")
    assert planner.serious_findings() == []
    planner.click("Show Plan A")
    assert planner.settled() == first


def test_a_search_that_gains_less_than_the_plan_before_it_says_so(planner, tmp_path):
    planner.drop(request_file(tmp_path))
    planner.settled()
    planner.page.get_by_role("tab", name="Assumptions").click()
    planner.page.get_by_label("Most lines").fill("1")
    planner.page.keyboard.press("Enter")
    planner.settled()
    planner.click("Find the best plan")
    planner.page.locator("#notice", has_text="The plan before it gained more").wait_for()


def test_a_search_may_close_stops_once_the_planner_has(planner, tmp_path):
    planner.drop(request_file(tmp_path))
    planner.settled()
    planner.click("Close: Stop 3")
    planner.click("Find the best plan")
    planner.settled()
    assert planner.page.get_by_label("The search may close stops").is_checked()


def test_a_table_without_times_waits_for_its_hours(planner, files):
    table, feed = files
    rows = list(csv.DictReader(table.read_text().splitlines()))
    with table.open("w", newline="") as file:
        columns = [name for name in rows[0] if name != "period"]
        writer = csv.DictWriter(file, columns, extrasaction="ignore")
        writer.writeheader()
        writer.writerows(row for row in rows if row["period"] == "10:00-16:00")
    planner.drop(table)
    planner.page.get_by_text("Now drop in the feed").wait_for()
    planner.drop(feed)
    planner.page.locator("#route-list button").click()
    planner.page.locator("#trouble", has_text="which hours").wait_for()
    for label, hours in (("From", "10:00"), ("Until", "16:00")):
        planner.page.get_by_label(label, exact=True).fill(hours)
        planner.page.keyboard.press("Enter")
    planner.page.locator("#route-list button").click()
    planner.settled()


def test_three_lines_leave_room_for_the_pins_and_removing_one_keeps_the_focus(planner, tmp_path):
    planner.drop(request_file(tmp_path))
    planner.settled()
    planner.click("Add a limited")
    planner.settled()
    assert planner.page.locator(".stops").evaluate("e => e.scrollWidth <= e.clientWidth")
    planner.click("Remove limited")
    assert planner.page.evaluate("document.activeElement.innerText") == "Lines"


def test_a_second_tab_costs_no_work(site, planner, tmp_path):
    planner.drop(request_file(tmp_path))
    planner.settled()
    with planner.page.expect_popup() as opened:
        planner.page.evaluate("open('about:blank')")
    other = web.Planner(opened.value, site.address)
    other.click("Serve on X: Stop 2")
    edited = other.settled()
    other.click("Compare")
    other.click("Keep it")
    planner.button("Compare (1)").wait_for()
    planner.click("Undo")
    other.page.reload()
    other.click("Compare (1)")
    other.click("Show Plan A")
    assert other.settled() == edited


def test_a_saved_plan_may_have_any_form_that_the_service_takes(planner, tmp_path):
    path = request_file(tmp_path)
    request = json.loads(path.read_text())
    local, limited = request["plan"]["lines"]
    del local["id"], limited["id"]
    local["outboundStops"].remove("o3")
    local["inboundStops"].remove("i3")
    closed = {"closedOutboundStops": ["o3"], "closedInboundStops": ["i3"]}
    path.write_text(json.dumps(request | {"plan": {"lines": [limited, local], **closed}}))
    planner.drop(path)
    planner.settled()
    planner.click("Reopen: Stop 3")
    planner.settled()
    assert "local stops here" in planner.button("Close: Stop 3").get_attribute("aria-label")
    assert planner.button("Remove express").count() == 1


def test_a_route_whose_opening_was_cancelled_stays_shut(planner, tmp_path):
    held = []
    planner.page.route(re.compile(r"/page/routes/\w+$"), lambda route: held.append(route), times=1)
    planner.drop(request_file(tmp_path, runs=100))
    while not held:
        planner.page.wait_for_timeout(20)
    planner.click("Cancel")
    planner.drop(request_file(tmp_path, runs=90))
    planner.settled()
    held[0].continue_()
    planner.page.wait_for_timeout(500)
    assert planner.text("h1") == "T90"


def test_a_reload_during_the_first_search_starts_it_again(planner, tmp_path):
    planner.page.route("**/figures", lambda route: None)
    planner.drop(request_file(tmp_path, has_plan=False))
    planner.button("Cancel").and_(planner.page.locator("#search button")).wait_for()
    planner.page.unroute_all(behavior="ignoreErrors")
    planner.page.reload()
    planner.settled()
    assert planner.text("#step .label") == "Find the best plan"


def test_an_impossible_assumption_is_named_and_can_be_undone(planner, tmp_path):
    planner.drop(request_file(tmp_path))
    before = planner.settled()
    planner.page.get_by_role("tab", name="Assumptions").click()
    planner.page.get_by_label("A minute's wait counts as").fill("500")
    planner.page.keyboard.press("Enter")
    planner.page.locator("#failure", has_text="A minute's wait counts as").wait_for()
    assert "min" not in planner.text("#gain .figure")
    planner.click("Undo it")
    assert planner.settled() == before
    assert planner.page.get_by_label("A minute's wait counts as").input_value() == "1"


def test_a_stopped_server_costs_no_work(farm, tmp_path):
    flags = tmp_path / "work", "--server", farm.grpc_address
    with web.web(*flags) as site, web.planner_at(site.address) as planner:
        planner.drop(request_file(tmp_path))
        before = planner.settled()
        site.process.kill()
        site.process.wait()
        planner.click("Serve on X: Stop 2")
        planner.page.locator("#banner", has_text="server has stopped").wait_for()
        assert "min" not in planner.text("#gain .figure")
        with web.web(*flags, port=site.port):
            assert planner.settled() != before
            assert planner.text("#banner") == ""
            assert planner.button("Skip on X: Stop 2").count() == 1


def test_markup_in_names_stays_text(planner, tmp_path):
    name = "<img src=x onerror=window.hit=1><b>Bold</b> & </script>"
    table, feed = web.agency_files(tmp_path, stop_name=name)
    planner.open_route(table.rename(tmp_path / "<img src=y>.csv"), feed)
    planner.click(f"Close: {name}")
    planner.settled()
    planner.click(name)
    assert planner.text("#stop-name") == name
    planner.page.get_by_role("tab", name="Who loses").click()
    assert name in planner.text(".losers")
    planner.click("Compare")
    assert name in planner.text(".compare")
    assert planner.page.locator("main img, main script, main b:text('Bold')").count() == 0
    assert planner.page.evaluate("window.hit") is None
    planner.click("Close")
    assert "<img src=x" not in planner.download("The report", tmp_path).read_text()


def test_the_keyboard_alone_does_it_and_nothing_overflows(planner, tmp_path):
    page = planner.page

    def go_to(name):
        for _ in range(60):
            focused = "document.activeElement"
            text = page.evaluate(
                f"{focused}.ariaLabel ?? {focused}.closest('label,button')?.innerText"
            )
            if (text or "").startswith(name):
                return
            page.keyboard.press("Tab")
        raise AssertionError(f"the tab key does not reach {name}")

    page.wait_for_selector(".drop")
    assert planner.serious_findings() == []
    go_to("Choose files")
    with page.expect_file_chooser() as chooser:
        page.keyboard.press("Space")
    chooser.value.set_files(request_file(tmp_path))
    before = planner.settled()
    go_to("Stop 0")
    for key in ("ArrowDown", "ArrowDown", "ArrowRight", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    assert planner.settled() != before
    assert page.evaluate("document.activeElement.ariaLabel").startswith("Skip on X: Stop 2.")
    for key in ("ArrowDown", "ArrowLeft", "ArrowLeft", "Enter", "Tab", "Enter"):
        page.keyboard.press(key)
    planner.settled()
    assert planner.button("Reopen").count() == 1
    assert planner.serious_findings() == []
    page.keyboard.press("Escape")
    assert page.evaluate("document.activeElement.innerText") == "Stop 3"
    go_to("Plan")
    for _ in range(2):
        page.keyboard.press("ArrowRight")
        assert planner.serious_findings() == []
    go_to("Download")
    page.keyboard.press("Enter")
    assert planner.serious_findings() == []
    go_to("The request")
    with page.expect_download():
        page.keyboard.press("Enter")
    sizes = "[document.documentElement.scrollWidth, document.documentElement.scrollHeight]"
    assert page.evaluate(sizes) == [1280, 720]


def test_a_click_on_the_map_opens_the_stop_and_no_mark_rests_on_colour(planner, tmp_path):
    planner.drop(request_file(tmp_path))
    planner.settled()
    box = planner.page.locator("#map .stop").nth(4).bounding_box()
    planner.page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    assert planner.text("#stop-name") == "Stop 4"
    assert re.search(r"about [+-][\d,]+ min", planner.text("#stop-card"))
    planner.click("Close")
    shapes = [
        planner.button(name)
        .locator("svg")
        .evaluate("e => [...e.querySelectorAll('path')].map(p => p.getAttribute('d')).join()")
        for name in ("Close: Stop 6", "Skip on X: Stop 6", "Serve on X: Stop 5", "Reopen: Stop 4")
    ]
    assert len(set(shapes)) == 4
