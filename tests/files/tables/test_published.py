"""Tables as agencies published them."""

import json

import pytest

from tests.support import cases

AGENCY = cases.SHARED / "agency-files"


def solved(cli, *arguments):
    status, output, errors = cli("solve", *arguments, "--json")
    assert status == 0, errors
    return json.loads(output)["plan"]


@cases.needs_shared
@pytest.mark.parametrize(
    ("file", "flags", "welfare"),
    [
        (
            "king-county/2019_route40_stopLevelData.csv",
            "--direction O --period PM --trips 18 --scale 0.5",
            654.26,
        ),
        (
            "mbta/data_route57_time_periods.csv",
            "--period time_period_06 --trips 23 --period-minutes 150",
            None,
        ),
        (
            "xiamen/line2_passenger_dataframe_direction0.csv",
            "--window 07:00-09:00 --trips 17",
            257.28,
        ),
        ("twente/hourly_OD_matrix.xlsx", "--trips 12 --period-minutes 60", None),
    ],
)
def test_published_tables(cli, file, flags, welfare):
    plan = solved(cli, AGENCY / file, *flags.split())
    assert plan["ridership"]["riders"] > 900
    assert welfare is None or plan["welfareMinutes"] == cases.close_to(welfare)


@cases.needs_shared
def test_interleaved_variants_get_a_message(cli):
    file = AGENCY / "mbta/data_route66_time_periods.csv"
    status, _, message = cli("solve", file, "--period", "time_period_02", "--trips", 10)
    assert (status, "mix variants" in message) == (2, True)
