"""Presets, what is given, measured or assumed, and the verdict."""

from itertools import pairwise

import pytest

from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1 import verdict_pb2 as verdicts
from limitedstop_service.api.errors import InvalidRequestError
from limitedstop_service.api.simulate import simulate
from limitedstop_service.api.solve import solve
from limitedstop_service.model.assumptions import (
    TYPICAL,
    Assumptions,
    Quantity,
    Source,
    Value,
    assumed_values,
)
from limitedstop_service.model.budget import OutOfTimeError
from limitedstop_service.model.limit import Limit
from limitedstop_service.model.simulation import Conditions
from limitedstop_service.model.statistics import Estimate
from limitedstop_service.model.verdict import Kind
from limitedstop_service.recommend.verdict import judge
from tests.support import cases

STOPS = [f"s{number}" for number in range(12)]


def request_for(through=900, quiet=60, stop=None, parameters=None, **conditions):
    """Riders from end to end, and some at each stop that half of the trips skip."""
    flows = [{"origin": STOPS[0], "destination": STOPS[-1], "passengers": through}]
    flows += [{"origin": s, "destination": STOPS[-1], "passengers": quiet} for s in STOPS[1:5]]
    trips = [
        {"line": line, "departure_minutes": 10 * n + offset}
        for n in range(12)
        for line, offset in (("local", 0), ("limited", 5.8))
    ]
    return pb.SimulateRequest(
        problem={
            "corridor": {
                "trips": 24,
                "bus_capacity": 150,
                "stops": [{"id": s, **(stop or {})} for s in STOPS],
            },
            "demand": {"od_matrix": {"flows": flows}},
            "parameters": parameters,
        },
        plan={"limited_trips": 12, "skipped_stops": STOPS[1:5], "timetable": {"trips": trips}},
        conditions={"runs": 40, **conditions},
    )


def names(verdict):
    return [case.name for case in verdict.cases]


def sources(verdict):
    return {
        verdicts.Quantity.Name(each.quantity).removeprefix(
            "QUANTITY_"
        ): verdicts.QuantitySource.Name(each.source).removeprefix("QUANTITY_SOURCE_")
        for each in verdict.quantities
    }


@pytest.mark.parametrize(
    ("preset", "halt", "on", "off"),
    [
        ("PRESET_QUICK", 12, 1, 0.5),
        ("PRESET_TYPICAL", 21, 1.6, 0.8),
        ("PRESET_SLOW", 30, 2.75, 1.75),
    ],
)
def test_a_preset_is_its_three_values_and_yields_to_given_ones(preset, halt, on, off):
    given = {"stop": {"dwell_minutes": halt / 60}, "boarding_seconds": on, "alighting_seconds": off}
    gain = simulate(request_for(**given)).gain_minutes
    assert simulate(request_for(preset=preset)).gain_minutes == gain
    assert simulate(request_for(preset="PRESET_TYPICAL", **given)).gain_minutes == gain


def test_a_released_request_keeps_its_defaults_and_its_speed():
    released = simulate(request_for())
    assert released.gain_minutes == simulate(request_for(preset="PRESET_SLOW")).gain_minutes
    assert not released.HasField("verdict")


def test_only_what_is_not_given_is_varied():
    everything = simulate(request_for(preset="PRESET_TYPICAL")).verdict
    assert set(sources(everything).values()) == {"ASSUMED"}
    assert {"quick stops", "slow stops", "heavy delays", "waiting counts double"} < set(
        names(everything)
    )
    nothing = request_for(
        preset="PRESET_TYPICAL",
        stop={"dwell_minutes": 1},
        parameters={"wait_weight": 1},
        boarding_seconds=2,
        alighting_seconds=1,
        run_time_variation=0.1,
        run_time_correlation=0,
        dispatch_variation_minutes=0.5,
    )
    verdict = simulate(nothing).verdict
    assert (verdict.kind, names(verdict)) == (verdicts.VERDICT_GAINS, ["central"])


def test_a_measurement_comes_before_the_preset_and_is_varied_over_its_interval():
    measured = {
        "halt_seconds": {"value": 42, "low": 39, "high": 45},
        "boarding_seconds": {"value": 9, "low": 8, "high": 10},
    }
    answer = simulate(request_for(preset="PRESET_QUICK", calibration=measured, boarding_seconds=2))
    same = request_for(stop={"dwell_minutes": 0.7}, boarding_seconds=2, alighting_seconds=0.5)
    assert answer.gain_minutes == simulate(same).gain_minutes
    used = sources(answer.verdict)
    assert [used[f"{name}_SECONDS"] for name in ("HALT", "BOARDING", "ALIGHTING")] == [
        "MEASURED",
        "GIVEN",
        "ASSUMED",
    ]
    quick, slow = answer.verdict.cases[1:3]
    assert [each.value for each in quick.values] == [39]
    assert [each.value for each in slow.values] == [45, 1.75]
    assert quick.gain_minutes < slow.gain_minutes


def test_the_threshold_is_where_the_gain_becomes_a_loss():
    fixed = {"boarding_seconds": 1, "alighting_seconds": 0.5, "runs": 200, "least_gain_share": 0}
    fixed |= {
        "run_time_variation": 0.1,
        "run_time_correlation": 0,
        "dispatch_variation_minutes": 0.5,
    }
    request = request_for(
        through=1400, parameters={"wait_weight": 1}, preset="PRESET_SLOW", **fixed
    )
    verdict = simulate(request).verdict
    assert verdict.kind == verdicts.VERDICT_DEPENDS
    dependence = verdict.depends_on
    assert (dependence.quantity, dependence.loses_above) == (verdicts.QUANTITY_HALT_SECONDS, False)
    assert f"under {dependence.threshold:.1f} s" in verdict.summary
    assert "limitedstop calibrate" in verdict.summary

    def gain_at(seconds):
        stop = {"halt_minutes": seconds / 60}
        return simulate(request_for(through=1400, stop=stop, **fixed)).gain_minutes

    assert gain_at(dependence.threshold - 1) < 0 < gain_at(dependence.threshold + 1)


def judged(gain_under, central=100.0, least=0.005):
    assumptions = Assumptions(assumed_values(TYPICAL), ({"A": 60.0},), least_gain_share=least)
    conditions = Conditions(boarding_seconds=1.6, assumptions=assumptions)

    def estimate(varied, weight):
        gain = gain_under(60 * varied.halt_minutes[0]["A"] if varied.halt_minutes else 21, weight)
        return Estimate(gain, gain - 5, gain + 5)

    return judge(Estimate(central, central - 5, central + 5), 200, 10_000, conditions, estimate)


def test_two_causes_together_are_a_case():
    verdict = judged(lambda halt, weight: 100 + 7 * (halt - 21) - 65 * (weight - 1))
    assert verdict.kind is Kind.DEPENDS
    assert verdict.dependence.case.name == "quick stops, and waiting counts double"
    assert verdict.dependence.thresholds[Quantity.HALT_SECONDS] == pytest.approx(16)


@pytest.mark.parametrize(
    ("central", "least", "kind", "is_too_small"),
    [
        (100, 0.005, Kind.GAINS, False),
        (40, 0.005, Kind.NO_GAIN, True),
        (40, 0.0, Kind.GAINS, False),
        (40, None, Kind.GAINS, True),  # a released request keeps its plan, and is told
        (4, 0.0, Kind.NO_GAIN, False),
    ],
)
def test_a_small_or_unclear_gain_is_not_worth_a_change(central, least, kind, is_too_small):
    verdict = judged(lambda *_: central, central, least)
    assert (verdict.kind, verdict.is_too_small) == (kind, is_too_small)


def test_without_time_for_every_case_no_gain_is_promised():
    def out_of_time(halt, weight):
        if weight > 1:
            raise OutOfTimeError(Limit.TIME)
        return 100

    verdict = judged(out_of_time)
    assert (verdict.kind, verdict.limit) == (None, Limit.TIME)


def test_riders_who_wait_for_the_limited_ride_it_and_wait_longer():
    none, some, all_riders = (
        simulate(request_for(quiet=1, waiting_share=share)).planned for share in (0, 0.4, 1)
    )
    first_bus = none.lines[1].rider_share
    assert some.lines[1].rider_share == pytest.approx(0.4 + 0.6 * first_bus, abs=0.02)
    assert all_riders.lines[1].rider_share > 0.98
    assert all_riders.mean_wait_minutes > 1.7 * none.mean_wait_minutes


def test_nobody_waits_long_for_a_rare_limited():
    request = request_for(quiet=1, waiting_share=1)
    request.plan.limited_trips = 1
    request.plan.ClearField("timetable")
    planned = simulate(request).planned
    assert planned.stranded_riders == 0
    assert planned.wait_p95_minutes < 20


def test_measured_link_times_are_driven_as_they_are():
    links = [
        {
            "from_stop": a,
            "to_stop": b,
            "hours": [7, 8],
            "driving_seconds": [60, 150],
            "trips": [2, 1],
        }
        for a, b in pairwise(STOPS[1:9])
    ]
    links.append({"from_stop": "s8", "to_stop": "s11", "driving_seconds": [120], "trips": [1]})
    answer = simulate(request_for(through=0, quiet=0, calibration={"links": links}))
    assert answer.run_time_scale == 1
    assert answer.today.lines[0].run_minutes == pytest.approx(8 * 1.5 + 2, rel=0.01)
    given = simulate(
        request_for(through=0, quiet=0, stop={"run_minutes": 3}, calibration={"links": links})
    )
    assert given.today.lines[0].run_minutes == pytest.approx(11 * 3 + 10 * 0.5, rel=0.01)
    too_few = simulate(request_for(calibration={"links": links[:2]}))
    assert "LINK_TIMES_NOT_USED" in [warning.code for warning in too_few.warnings]


@pytest.mark.parametrize(
    ("conditions", "field"),
    [
        ({"preset": 9}, "preset"),
        ({"waiting_share": 2}, "waiting_share"),
        ({"least_gain_share": -1}, "least_gain_share"),
        (
            {"calibration": {"halt_seconds": {"value": float("nan")}}},
            "calibration.halt_seconds.value",
        ),
        (
            {"calibration": {"halt_seconds": {"value": 5, "low": 6, "high": 7}}},
            "calibration.halt_seconds.low",
        ),
        ({"calibration": {"links": [{"driving_seconds": [1]}]}}, "calibration.links[0].trips"),
        ({"calibration": {"lines": [{"hours": [{}]}]}}, "calibration.lines[0].hours[0].trips"),
    ],
)
def test_a_bad_value_is_refused_by_its_field(conditions, field):
    with pytest.raises(InvalidRequestError) as refused:
        simulate(request_for(**conditions))
    assert [notice.field for notice in refused.value.notices] == [f"conditions.{field}"]


def recommended(request):
    request.options.objective = "OBJECTIVE_SIMULATED"
    request.options.conditions.preset = "PRESET_TYPICAL"
    return solve(request)


@pytest.mark.slow
def test_the_papers_kind_of_route_keeps_its_limited():
    request = cases.own("like_route_a_35")
    answer = recommended(request)
    assert answer.plan.limited_trips
    assert answer.verdict.kind in (verdicts.VERDICT_GAINS, verdicts.VERDICT_DEPENDS)
    assert answer.verdict.cases[0].gain_minutes == answer.objective_minutes
    for stop in request.problem.corridor.stops:
        stop.dwell_minutes = 21 / 60
    typical = {"boarding_seconds": 1.6, "alighting_seconds": 0.8, "seed": 5}
    again = pb.SimulateRequest(problem=request.problem, plan=answer.plan, conditions=typical)
    assert simulate(again).gain_low_minutes > 0


def test_a_wait_that_riders_choose_is_no_loss_to_them():
    """With room, and no time for boarding, their choice changes nothing for anyone else."""
    quick = {"through": 900, "quiet": 5, "boarding_seconds": 0, "alighting_seconds": 0}
    none, some = (simulate(request_for(waiting_share=share, **quick)) for share in (0, 0.4))
    assert some.gain_minutes == pytest.approx(none.gain_minutes, rel=0.02)


def test_the_halt_that_is_reported_is_the_one_that_is_simulated():
    request = request_for(preset="PRESET_TYPICAL")
    for stop in request.problem.corridor.stops[1:-1]:
        stop.dwell_minutes = 0.75
    halt = simulate(request).verdict.quantities[0]
    assert (halt.source, halt.value) == (verdicts.QUANTITY_SOURCE_GIVEN, 45)
    request.problem.corridor.stops[1].ClearField("dwell_minutes")
    halt = simulate(request).verdict.quantities[0]
    assert (halt.source, halt.given_at_stops) == (verdicts.QUANTITY_SOURCE_ASSUMED, 9)
    request = request_for(preset="PRESET_TYPICAL", stop={"max_halt_minutes": 0.25})
    halt = simulate(request).verdict.quantities[0]
    assert (halt.low, halt.value, halt.high) == (12, 15, 15)


def test_a_preset_does_not_refuse_an_express_saving_that_was_valid():
    request = request_for(preset="PRESET_TYPICAL")
    request.problem.corridor.express_savings.add(from_stop="s0", to_stop="s5", saving_minutes=9.4)
    assert simulate(request).runs


def test_a_narrow_measurement_is_not_blamed_for_a_wide_assumption():
    values = assumed_values(TYPICAL) | {
        Quantity.HALT_SECONDS: Value(Source.MEASURED, 21, 20.9, 21.1)
    }
    conditions = Conditions(boarding_seconds=1.6, assumptions=Assumptions(values))

    def gain_under(varied, _):
        return Estimate(*[100 + 300 * (varied.boarding_seconds - 1.6)] * 3)

    dependence = judge(Estimate(100, 95, 105), 20, 1000, conditions, gain_under).dependence
    assert dependence.quantity is Quantity.BOARDING_SECONDS


def test_a_simulation_that_was_cut_short_does_not_show_that_there_is_no_gain():
    conditions = Conditions(runs=40, assumptions=Assumptions(assumed_values(TYPICAL)))
    unclear = Estimate(-500, -12_000, 11_000)
    assert judge(unclear, 2, 50_000, conditions, lambda *_: unclear).kind is None
