"""Tables as agencies published them."""

import json
import shlex

import pytest
from python_calamine import CalamineWorkbook

from tests.support import cases

AGENCY = cases.SHARED / "agency-files"


def solved(cli, *arguments):
    status, output, errors = cli("solve", *arguments, "--json")
    assert status == 0, errors
    return json.loads(output)["plan"]


@pytest.mark.slow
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


@cases.needs_shared
@pytest.mark.slow
def test_a_workbook_with_headers_of_its_own_needs_one_corrected_command(cli):
    status, _, message = cli("solve", AGENCY / "vta/WEEKDAY.XLSX", "--route", 22, "--json")
    assert status == 2
    command = shlex.split(message.splitlines()[-1])[1:]
    status, output, errors = cli(*command)
    assert status == 0, errors
    wanted = {"ROUTE_NUMBER": "22"} | dict(
        flag.split("=") for flag in command if flag.split("=")[0].isupper() and "=" in flag
    )
    header, *rows = (
        CalamineWorkbook.from_path(AGENCY / "vta/WEEKDAY.XLSX").get_sheet_by_index(0).to_python()
    )
    own = [
        r
        for r in (dict(zip(header, row, strict=True)) for row in rows)
        if wanted.items() <= r.items()
    ]
    own.sort(key=lambda row: row["SORT_ORDER"])
    plan = json.loads(output)["plan"]
    assert [stop["id"] for stop in plan["stops"]] == [str(int(row["STOP_ID"])) for row in own]
    assert plan["ridership"]["riders"] == pytest.approx(
        sum(float(r["BOARD_ALL"]) for r in own[:-1])
    )
