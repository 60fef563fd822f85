"""Every call stops when its time is up, and says what it left undone. No test measures a time: the
clock is moved, or the work is so long that only a limit can end it."""

import json
import time
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from limitedstop.retrying import was_cut_short
from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1 import result_pb2 as result
from limitedstop_service.api import proto_json
from limitedstop_service.api.control import Control
from limitedstop_service.api.design import design
from limitedstop_service.api.errors import InvalidRequestError
from limitedstop_service.api.estimate_demand import estimate_demand
from limitedstop_service.api.evaluate import evaluate
from limitedstop_service.api.evaluate_design import evaluate_design
from limitedstop_service.api.requests import conditions
from limitedstop_service.api.simulate import simulate
from limitedstop_service.api.solve import solve
from limitedstop_service.design import evaluator, pipeline
from limitedstop_service.examples import known_examples, synthetic_request
from limitedstop_service.files.batch import SavedAnswers
from limitedstop_service.model import budget
from limitedstop_service.recommend import search
from limitedstop_service.recommend.whole_route import racing, recommending
from limitedstop_service.simulation import world
from tests.benchmarks import deadlines
from tests.support import cases, routes
from tests.support.recommending import assert_can_be_driven, trunk

CAUSES = [result.LIMIT_TIME, result.LIMIT_INTERRUPTED]


def codes(answer):
    return [warning.code for warning in answer.warnings]


class Stopper:
    """Ends a call at a chosen step of its work: by moving the clock a day on, or as a shutdown."""

    def __init__(self, monkeypatch):
        self.patch, self.cause = monkeypatch.setattr, None
        self.control = Control(interrupted=lambda: self.cause == result.LIMIT_INTERRUPTED)
        self.patch(budget, "time", SimpleNamespace(monotonic=self.clock))

    def clock(self):
        return time.monotonic() + (86_401 if self.cause == result.LIMIT_TIME else 0)

    def at(self, owner, name, cause, call=1):
        original, calls = getattr(owner, name), []

        def counted(*arguments, **keywords):
            calls.append(name)
            if len(calls) == call:
                self.cause = cause
            return original(*arguments, **keywords)

        self.patch(owner, name, counted)


@pytest.fixture
def stopper(monkeypatch):
    return Stopper(monkeypatch)


def is_kept(folder, request, answer):
    SavedAnswers(folder).save(request, answer)
    return any(folder.glob("answers/*"))


def swept(source):
    if source == "sample":
        request = cases.service_sample("cut-fleet-sweep-unmarked", pb.DesignRequest)
    else:
        request = routes.random_request(4, 10, 40, routes.COMMON_LINES)
    request.options.sweep_fleet, request.options.time_limit.seconds = True, 500
    return request


@cache
def whole_sweep(source):
    return design(swept(source))


@pytest.mark.slow
@pytest.mark.parametrize("cause", CAUSES)
@pytest.mark.parametrize("source", ["synthetic", "sample"])
def test_a_fleet_sweep_that_is_cut_says_so(stopper, tmp_path, source, cause):
    request, whole = swept(source), whole_sweep(source)
    assert (whole.limit, whole.cut_short) == (result.LIMIT_LOCAL_SEARCH, 0)
    stopper.at(pipeline, "_adapted", cause, call=4)
    cut = design(request, stopper.control)
    assert cut.design == whole.design
    assert cut.fleet_sweep.fewest_buses > whole.fleet_sweep.fewest_buses
    assert list(cut.fleet_sweep.sizes) == list(whole.fleet_sweep.sizes[-4:])
    assert (cut.limit, cut.cut_short, codes(cut).count("CUT_SHORT")) == (cause, cause, 1)
    assert was_cut_short(cut) == (cause == result.LIMIT_INTERRUPTED)
    assert not is_kept(tmp_path, request, cut)
    assert is_kept(tmp_path, request, whole)


@pytest.mark.parametrize("cause", CAUSES)
@pytest.mark.parametrize("is_proven", [False, True])
def test_a_design_whose_simulation_is_cut_says_so(stopper, tmp_path, cause, is_proven):
    request = routes.random_request(1, 6, 12, routes.COMMON_LINES)
    request.rules.max_lines, request.options.conditions.runs = 1, 20_000
    if is_proven:
        request.candidate_lines.append(routes.local(request))
    stopper.at(world.World, "run", cause, call=3)
    answer = design(request, stopper.control)
    assert 2 <= answer.effects.simulated.runs < 20_000
    assert (answer.cut_short, answer.limit) == (cause, 0 if is_proven else cause)
    assert "NOTHING_FOUND_IN_TIME" not in codes(answer)  # the search itself was finished
    assert was_cut_short(answer) == (cause == result.LIMIT_INTERRUPTED)
    assert not is_kept(tmp_path, request, answer)


@pytest.mark.slow
@pytest.mark.parametrize("cause", CAUSES)
def test_a_solve_whose_simulation_is_cut_says_so(stopper, tmp_path, cause):
    request = synthetic_request(12, seed=7, trips=6, variability=1.6)
    request.problem.rules.min_limited_trips = 1
    request.options.objective, request.options.conditions.runs = "OBJECTIVE_SIMULATED", 5000
    stopper.at(search, "simulate", cause)
    answer = solve(request, stopper.control)
    assert 2 <= answer.simulation.runs < 5000
    assert answer.limit == answer.cut_short == answer.simulation.limit == cause
    assert was_cut_short(answer) == (cause == result.LIMIT_INTERRUPTED)
    assert not is_kept(tmp_path, request, answer)


@pytest.mark.parametrize("cause", CAUSES)
def test_a_break_even_that_is_cut_leaves_the_advice_and_says_so(stopper, tmp_path, cause):
    request = known_examples()["change_nothing"].request
    request.options.objective = "OBJECTIVE_SIMULATED"
    stopper.at(search, "_pays", cause)
    answer = solve(request, stopper.control)
    assert (answer.limit, answer.cut_short) == (result.LIMIT_LOCAL_SEARCH, cause)
    assert not answer.HasField("break_even")
    assert not is_kept(tmp_path, request, answer)


@pytest.mark.parametrize("cause", CAUSES)
@pytest.mark.parametrize("method", ["Design", "EvaluateDesign"])
def test_timing_given_lines_stops_with_the_call(stopper, cause, method):
    request = cases.service_sample("today-lines-ignore-time-limit", pb.DesignRequest)
    evaluators = []
    make = evaluator.Evaluator._workspace
    stopper.patch(
        evaluator.Evaluator, "_workspace", lambda *each: evaluators.append(each[0]) or make(*each)
    )
    stopper.at(pipeline, "as_given", cause)
    if method == "Design":
        answer = design(request, stopper.control)
    else:
        answer = evaluate_design(deadlines.own_lines(request), stopper.control)
    assert answer.cut_short == cause
    assert answer.today.rider_minutes > 0
    assert sum(each.scores_made for each in evaluators) < 500  # timing them takes over 10,000


def test_a_run_that_would_take_hours_is_left_in_mid_kernel():
    """Each rider of an endless queue looks at each of thousands of buses."""
    request = cases.service_sample("simulate-best-bus", pb.SimulateRequest)
    request.problem.corridor.trips, request.plan.limited_trips = 360, 180
    request.problem.corridor.bus_capacity = 25
    request.problem.parameters.wait_weight, request.conditions.dispatch_variation_minutes = 0, 60
    request.time_limit.FromMilliseconds(700)
    answer = simulate(request)
    assert (answer.runs, answer.limit) == (0, result.LIMIT_TIME)
    assert "NOT_SIMULATED" in codes(answer)
    assert answer.plan.timetable.trips


@pytest.mark.series(quick=2)
@pytest.mark.parametrize("cause", CAUSES)
@pytest.mark.parametrize("sample", ["simulate-long", "simulate-best-bus"])
def test_a_simulation_has_a_time_limit_without_being_given_one(stopper, sample, cause):
    request = cases.service_sample(sample, pb.SimulateRequest)
    stopper.at(world.World, "operation", cause)
    answer = simulate(request, stopper.control)
    assert (answer.runs, answer.limit) == (0, cause)
    assert ("RUNS_REDUCED" in codes(answer)) == (sample == "simulate-long")


@pytest.mark.slow
def test_runs_are_held_to_the_limit_with_their_warm_up(monkeypatch):
    monkeypatch.setattr(conditions, "MAX_WITH_WARM_UP", 2_000_000)
    answer = simulate(cases.service_sample("simulate-long", pb.SimulateRequest))
    assert (answer.runs, answer.limit) == (5, result.LIMIT_SIMULATION_SIZE)
    assert "at most 5 of the 100,000 runs" in answer.warnings[0].message  # of 800 riders a period


def test_evaluate_leaves_the_flips_that_it_has_no_time_for():
    problem = synthetic_request(30, seed=1).problem
    request = pb.EvaluateRequest(problem=problem, plan=deadlines.hardest_plan(problem))
    whole, late = evaluate(request), evaluate(request, Control(time.monotonic() - 1))
    assert ["FLIPS_NOT_VALUED" in codes(each) for each in (whole, late)] == [False, True]
    assert late.plan.welfare_minutes == whole.plan.welfare_minutes


@pytest.mark.parametrize(
    ("operation", "kind"), [(evaluate, pb.EvaluateRequest), (simulate, pb.SimulateRequest)]
)
def test_departures_that_were_not_refined_are_marked(operation, kind):
    problem = synthetic_request(60, seed=1, trips=59).problem
    request = kind(problem=problem, plan=deadlines.hardest_plan(problem))
    whole, late = operation(request), operation(request, Control(time.monotonic() - 1))
    assert late.plan.timetable.trips != whole.plan.timetable.trips
    assert ["DEPARTURES_NOT_REFINED" in codes(each) for each in (whole, late)] == [False, True]


def test_a_solve_on_a_fit_that_is_cut_is_unfinished():
    request = synthetic_request(120, seed=1)
    counts = pb.EstimateDemandRequest(
        stop_counts=deadlines.slowest_counts(request.problem)
    ).stop_counts
    request.problem.demand.stop_counts.CopyFrom(counts)
    assert solve(request, Control(interrupted=lambda: True)).cut_short == result.LIMIT_INTERRUPTED


def test_a_fit_that_is_cut_says_by_how_much_it_misses():
    problem = synthetic_request(120, seed=1).problem
    counts = deadlines.slowest_counts(problem)
    request = pb.EstimateDemandRequest(corridor=problem.corridor, stop_counts=counts)
    request.time_limit.FromNanoseconds(1)
    answer = estimate_demand(request)
    (warning,) = answer.adjustments
    boardings = np.zeros(121)
    for flow in answer.od_matrix.flows:
        boardings[int(flow.origin[1:])] += flow.passengers
    assert warning.code == "CUT_SHORT"
    assert f"by {np.abs(boardings[1:61] - 10).max():.2f} riders" in warning.message


@pytest.mark.parametrize(
    ("operation", "kind"),
    [
        (evaluate, pb.EvaluateRequest),
        (simulate, pb.SimulateRequest),
        (estimate_demand, pb.EstimateDemandRequest),
    ],
)
@pytest.mark.parametrize("seconds", [-1, 0, 86_401])
def test_a_bad_time_limit_is_named(operation, kind, seconds):
    with pytest.raises(InvalidRequestError, match=r"^time_limit: must be above 0"):
        operation(kind(time_limit={"seconds": seconds}))


def test_the_commands_pass_their_time_limit_on(cli, tmp_path):
    request = cases.service_sample("today-lines-ignore-time-limit", pb.DesignRequest)
    (lines := tmp_path / "lines.json").write_text(proto_json.dump(deadlines.own_lines(request)))
    status, output, _ = cli("design", lines, "--time-limit", 1e-6, "--json")
    assert (status, json.loads(output)["cutShort"]) == (0, "LIMIT_TIME")
    long = cases.service_sample("simulate-long", pb.SimulateRequest)
    source = pb.SolveRequest(problem=long.problem, options={"conditions": long.conditions})
    (corridor := tmp_path / "corridor.json").write_text(proto_json.dump(source))
    plan = "--limited-trips", 8, "--skip", "s1"
    status, output, _ = cli("simulate", corridor, *plan, "--time-limit", 1e-6)
    assert (status, "No answer: there was no time" in output) == (0, True)


def test_a_batch_shows_which_designs_were_stopped_and_does_them_again(cli, stopper, tmp_path):
    request = routes.random_request(1, 6, 12, routes.COMMON_LINES)
    request.rules.max_lines, request.options.sweep_fleet = 1, True
    (file := tmp_path / "route.json").write_text(proto_json.dump(request))
    stopper.at(pipeline, "other_fleets", result.LIMIT_TIME)
    for limit, is_cut in (("LIMIT_TIME", True), ("LIMIT_LOCAL_SEARCH", False)):
        _, output, notes = cli("batch", file, "--output-dir", tmp_path / "out")
        assert ("stopped" in output, "again in the next run" in notes) == (is_cut, is_cut)
        assert f",{limit}," in (tmp_path / "out/routes.csv").read_text()


@pytest.mark.slow
def test_a_design_that_found_nothing_shows_no_figures_for_it(cli, tmp_path):
    flags = "--time-limit", 1e-6, "--report", tmp_path / "page.html"
    output = cli("design", cases.ROOT / "examples/route.json", *flags)[1]
    assert "Nothing was found in time" in (tmp_path / "page.html").read_text()
    assert "Nothing was found in time" in output
    assert "The design" not in output
    assert "gained" not in output


@pytest.mark.parametrize("cause", CAUSES)
@pytest.mark.parametrize("has_today", [False, True])
@pytest.mark.parametrize("step", ["timed", "race"])
def test_a_recommendation_that_is_cut_keeps_today_and_has_no_verdict(
    stopper, cause, has_today, step
):
    request = trunk(runs=10)
    if has_today:
        request.route.today_lines.append(routes.local(request, 16))
    stopper.at(racing.Racer, step, cause)
    answer = design(request, stopper.control)
    assert (answer.status, answer.cut_short) == (result.STATUS_FEASIBLE, cause)
    assert {"CUT_SHORT", "NOTHING_FOUND_IN_TIME"} <= set(codes(answer))
    assert (answer.design.keeps_today, len(answer.design.lines)) == (has_today, 1)
    assert (answer.verdict.kind, answer.verdict.summary) == (0, "")
    assert_can_be_driven(request, answer.design)


@pytest.mark.parametrize("cause", CAUSES)
def test_a_change_that_is_never_simulated_afresh_is_not_recommended(monkeypatch, cause):
    def out_of_time(*_, **__):
        raise budget.OutOfTimeError(budget.Limit[result.Limit.Name(cause).removeprefix("LIMIT_")])

    monkeypatch.setattr(recommending, "compare", out_of_time)
    answer = design(trunk(runs=10))
    assert (answer.cut_short, len(answer.design.lines)) == (cause, 1)
    assert "NOT_SIMULATED" in codes(answer)
