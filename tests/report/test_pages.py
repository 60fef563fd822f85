import pytest

from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.api.design import design
from limitedstop_service.api.responses.ranking import Entry
from limitedstop_service.api.solve import solve
from limitedstop_service.api.sweep import sweep
from limitedstop_service.examples import hand_checked_request, known_examples, synthetic_request
from limitedstop_service.report.answer import answer_report
from limitedstop_service.report.studies import batch_report, sweep_report
from tests.support.browser import chromium_page
from tests.support.recommending import trunk

HOSTILE = ["<script>alert(1)</script>", '$\\frac{$ & "x"', "駅前 \x00", "W" * 200]

# Labels that overlap or leave their chart, and charts too small to read.
LAYOUT_FAULTS = """() => [...document.querySelectorAll("svg")].flatMap(svg => {
  const frame = svg.getBoundingClientRect();
  const labels = [...svg.querySelectorAll("text")];
  const boxes = labels.map(label => [label.textContent, label.getBoundingClientRect()]);
  const across = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left);
  const down = (a, b) => Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
  const faults = frame.height < 150 ? ["a chart is too small"] : [];
  boxes.forEach(([text, a], i) => {
    if (across(a, frame) < a.width - 4 || down(a, frame) < a.height - 4)
      faults.push(`clipped: ${text}`);
    for (const [other, b] of boxes.slice(0, i))
      if (across(a, b) > 1 && down(a, b) > 1) faults.push(`${text} overlaps ${other}`);
  });
  return faults;
})"""


@pytest.fixture(scope="module")
def page():
    with chromium_page() as opened:
        yield opened


def show(page, html):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    for width in (380, 1000):
        page.set_viewport_size({"width": width, "height": 900})
        page.set_content(html)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate(LAYOUT_FAULTS) == []
    assert page.locator("script").count() == 0
    assert [url for url in requests if not url.startswith("data:")] == []
    return page.locator(".lead").inner_text()


def report(request):
    request.options.include_pair_shares = True
    return answer_report(request, solve(request))


@pytest.mark.slow
@pytest.mark.parametrize("stops", [18, 35, 104])
def test_a_plan_is_legible_and_names_stay_text(page, stops):
    request = synthetic_request(stops, seed=4, variability=1.4)
    corridor = request.problem.corridor
    corridor.name = HOSTILE[0]
    for stop, name in zip(corridor.stops, HOSTILE, strict=False):
        stop.name = name
    assert "Proven optimal" in show(page, report(request))
    charts = page.locator("figure").evaluate_all("all => all.map(figure => figure.id)")
    assert charts == ["route", "buses", "arcs", "loads", "changes", "frequencies"]
    assert page.locator("#stops bdi").count() == stops
    assert (
        page.locator("#stops bdi").first.inner_text()
        == page.locator("h1").inner_text()
        == HOSTILE[0]
    )
    assert HOSTILE[1] in page.locator("#route").text_content()


@pytest.mark.slow
def test_answers_without_a_gain_or_a_proof(page):
    assert "Change nothing" in show(page, report(known_examples()["change_nothing"].request))
    assert "Change nothing" in show(page, report(synthetic_request(5, seed=1, density=0)))
    request = hand_checked_request()
    request.problem.rules.must_skip.append("A")
    request.problem.rules.min_limited_trips = 1
    assert "No plan meets the rules" in show(page, report(request))
    request.problem.corridor.bus_capacity = 500
    assert "riders lose 500.0" in show(page, report(request))
    hurried = synthetic_request(30, seed=1)
    hurried.options.time_limit.FromNanoseconds(1)
    assert "nothing was found in time" in show(page, report(hurried))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fullness", "lead"), [(0.6, "minutes in simulation"), (0.1, "Change nothing")]
)
def test_a_simulated_answer_opens_with_three_figures_side_by_side(page, fullness, lead):
    request = synthetic_request(20, seed=7, variability=1.8, fullness=fullness)
    request.options.objective = "OBJECTIVE_SIMULATED"
    assert lead in show(page, report(request))
    tiles = page.locator(".tiles div").all()
    assert len({tile.bounding_box()["y"] for tile in tiles}) == 1
    for tile, words in zip(tiles, ("formula", "timetable", "range"), strict=True):
        assert words in tile.inner_text()


@pytest.mark.slow
def test_a_sweep_and_a_batch(page):
    problem = synthetic_request(20, seed=4).problem
    asked = pb.SweepRequest(problem=problem, parameter=4, values=[1, 50, 80])
    assert "bus capacity" in show(page, sweep_report(list(sweep(asked))))
    assert "overloaded" in page.locator("table").inner_text()
    entries = [Entry(str(n), solve(synthetic_request(20 + n, seed=n))) for n in range(5)]
    assert "of 6 corridors" in show(
        page, batch_report([*entries, Entry(HOSTILE[0], error=HOSTILE[0])])
    )


@pytest.mark.slow
@pytest.mark.parametrize("runs_north", [True, False])
def test_a_recommendation_opens_with_what_to_do_and_names_stay_text(page, runs_north):
    request = trunk()
    request.rules.may_close_stops, request.route.name = True, HOSTILE[0]
    for direction in request.route.directions:
        for stop, name in zip(direction.corridor.stops, HOSTILE, strict=False):
            stop.name = name
        for stop in direction.corridor.stops if not runs_north else ():
            stop.latitude, stop.longitude = stop.longitude, stop.latitude
    answer = design(request)
    lead = show(page, answer_report(request, answer, notes=[HOSTILE[0]]))
    assert lead.startswith(f"Close {len(answer.recommendation.closed_stops)} of the 26 stops")
    assert answer.verdict.summary in lead
    order = page.locator("table[id], figure, ul").evaluate_all("all => all.map(part => part.id)")
    assert order[:3] == ["alternatives", "map", "groups"]
    assert order[-2:] == ["formula", "notes"]
    assert page.locator("#alternatives").bounding_box()["y"] < 700
    assert page.locator("#closed-stops tr").count() == len(answer.recommendation.closed_stops) + 1
    assert page.locator("#notes").inner_text().lower() == f"{HOSTILE[0]}."
