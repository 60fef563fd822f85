"""Every table here is synthetic."""

import json
from datetime import time

import pytest

from limitedstop_service.files import text
from tests.support.packing import workbook, zipped

FLOWS = {("007", "390"): 1234.5, ("007", "Café"): 2, ("390", "Café"): 3}
MATRIX = ",007,390,Café\n007,,1234.5,2\n390,,,3\nCafé,,,\n"
LIST = "origin,destination,passengers\n007,390,1234.5\n007,Café,2\n390,Café,3\n"
COUNTS = "stop_id,boardings,alightings\nA,10,0\nB,2.5,4\nC,0,8.5\n"


@pytest.fixture
def imported(cli, tmp_path):
    def run(content, *flags, trips=("--trips", 24)):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        status, output, errors = cli("import", path, *trips, *flags)
        return (json.loads(output)["problem"] if status == 0 else status), errors

    return run


def flows_of(problem):
    flows = problem["demand"]["odMatrix"]["flows"]
    return {(flow["origin"], flow["destination"]): flow["passengers"] for flow in flows}


def counts_of(problem):
    return [
        (c["stop"], c["boardings"], c["alightings"])
        for c in problem["demand"]["stopCounts"]["counts"]
    ]


SAVINGS = {
    "plain": lambda t: t,
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "utf-16 with tabs": lambda t: t.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda t: t.encode("utf-16-be"),
    "code page": lambda t: t.replace("\n", "\r\n").encode("cp1252"),
    "decimal commas": lambda t: t.replace(",", ";").replace("1234.5", "1.234,5"),
    "thousands": lambda t: t.replace("1234.5", '"1,234.5"'),
    "titles and blanks": lambda t: (
        "Ridership, autumn\n\n" + t.replace("\n", "\n,,\n") + "Source: our own counts\n"
    ),
    "float ids": lambda t: t.replace("390", "390.0"),
    "upper-case header": lambda t: t.replace("origin,destination,passengers", " FROM ,To,Pax"),
    "workbook": lambda t: workbook(data=[line.split(",") for line in t.splitlines()]),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("table", [MATRIX, LIST], ids=["matrix", "list"])
def test_however_it_is_saved(imported, table, saving):
    problem, _ = imported(SAVINGS[saving](table))
    assert [stop["id"] for stop in problem["corridor"]["stops"]] == ["007", "390", "Café"]
    assert flows_of(problem) == FLOWS


def test_totals_are_left_out_and_said_so(imported):
    problem, notes = imported("x,A,B,Total\nA,0,5,5\nB,0,0,0\nTOTAL,0,5,5\n")
    assert (flows_of(problem), "line 4" in notes) == ({("A", "B"): 5}, True)
    problem, notes = imported(COUNTS + "Total:,12.5,12.5\n", "--scale", 2)
    assert counts_of(problem) == [("A", 20, 0), ("B", 5, 8), ("C", 0, 17)]
    assert "left out line 5: totals" in notes


def test_one_row_a_rider_in_a_window(imported):
    rows = [
        ["Time", "From", "To"],
        [time(6, 59), 1, 2],
        [time(7), 1, 3],
        [time(8, 59), 1, 3],
        [time(9), 2, 3],
    ]
    rows += [[time(8), 2, 3]] * 20 + [[time(8), 3, 2]]
    problem, notes = imported(
        workbook(notes=[["x"]], riders=rows), "--sheet", "Riders", "--window", "07:00-09:00"
    )
    assert flows_of(problem) == {("1", "3"): 2, ("2", "3"): 20}
    assert "left out 2 rows (lines 2, 5)" in notes
    assert "left out line 26 with 1 riders who alight at or before" in notes


def test_unsorted_averages_of_several_routes_with_mapped_columns(imported):
    table = "Line,Halte,seq,in,uit,average_load\n5,C,30,0,4,0\n6,X,1,9,9,9\n"
    table += "5,A,10,1,0,3\n5,B,20,2,NULL,4\n"
    roles = ("stop=Halte", "boardings_per_trip=in", "alightings_per_trip=uit")
    problem, notes = imported(table, "--route", "05", *(f"--column={role}" for role in roles))
    assert counts_of(problem) == [("A", 24, 0), ("B", 48, 0), ("C", 0, 96)]
    assert problem["demand"]["stopCounts"]["aboardAtStart"] == 48
    assert "line 5: no 'uit', counted as 0" in notes


def test_gtfs_ride(imported):
    calls = [
        (trip, *call)
        for trip in ("T1", "T2")
        for call in (("A", 1, 3, 0), ("B", 2, 1, 1), ("A", 3, 0, 3))
    ]
    feed = zipped(
        board_alight="trip_id,stop_id,stop_sequence,boardings,alightings\n"
        + "".join(",".join(map(str, call)) + "\n" for call in calls),
        rider_trip="rider_id,boarding_stop_id,boarding_stop_sequence,"
        "alighting_stop_id,alighting_stop_sequence\nR1,Z,1,Y,2\nR2,Z,1,X,3\n",
    )
    problem, _ = imported(feed, "--sheet", "board_alight.txt", trips=())
    assert problem["corridor"]["trips"] == 2
    assert counts_of(problem) == [("A", 6, 0), ("B", 2, 2), ("A#2", 0, 6)]
    assert flows_of(imported(feed, "--sheet", "rider_trip.txt")[0]) == {
        ("Z", "Y"): 1,
        ("Z", "X"): 1,
    }


@pytest.mark.parametrize(
    ("table", "flag", "value"),
    [
        ("route,stop,ons,offs\n1,A,1,0\n1,B,0,1\n2,A,1,0\n", "--route", "1"),
        (",A,B\nA,0,1\nB,2,0\n", "--matrix-side", "lower"),
        ("from;to;riders\nA;B;1.234\n", "--decimal", "comma"),
        ('from,to,riders\nA,B,"1,234"\n', "--decimal", "point"),
        ("from,to,riders\nA,C,1\nB,C,1\n", "--stops", "B,A,C"),
        ("from,to,riders\nA,B,1\nB,A,1\n", "--stops", "A,B"),
        ("from,to,n\nA,B,7\n", "--column", "passengers=n"),
        ("stop,seq,ons,offs\nA,1,1,0\nX,NULL,1,0\nB,2,0,1\n", "--drop-stop", "X"),
        ("v,stop,seq,ons,offs\nx,A,1,1,0\nx,B,2,0,1\ny,B,1,1,0\n", "--where", "v=x"),
        ("stop,ons,offs\nA,1,0\nA,1,0\nB,0,2\n", "--stops", "A,B"),
        (workbook(one=[["from", "to"], ["A", "B"]], two=[["x", "y"]]), "--sheet", "one"),
    ],
    ids=lambda value: value[:14] if isinstance(value, str) else "xlsx",
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(imported, table, flag, value):
    status, message = imported(table)
    assert (status, flag in message) == (2, True)
    assert imported(table, flag, value)[0] != 2


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("", "is empty"),
        (LIST.replace("1234.5", "many"), "line 2, column 'passengers': 'many' is not a number"),
        (LIST.replace("1234.5", "-1"), "0 or more"),
        (LIST.replace("1234.5", "1234,5"), "more cells than the header"),
        (LIST.replace("390,Café", '"390,Café'), "never closed"),
        (MATRIX + "Extra,1,2,3\n", "line 5 has riders"),
        (b"PK\x03\x04 cut short", "not a readable zip"),
        (bytes(range(256)), "not a text file"),
        (zipped(stops="x"), "holds no ridership"),
    ],
    ids=lambda value: value[:14] if isinstance(value, str) else "bytes",
)
def test_a_bad_table_is_named(imported, table, words):
    status, message = imported(table)
    assert status == 2
    assert words in message


def test_the_number_of_trips_is_never_assumed(imported):
    assert "give --trips or --gtfs" in imported(COUNTS, trips=())[1]


def test_a_zip_that_unpacks_too_far_is_refused(imported, monkeypatch):
    monkeypatch.setattr(text, "MAX_UNPACKED_BYTES", 2**20)
    assert "unpacks to more than" in imported(zipped(rider_trip="0" * 2**21))[1]


def test_a_named_code_page(imported):
    problem, _ = imported("from,to\nŁódź,Kraków\n".encode("cp1250"), "--encoding", "cp1250")
    assert flows_of(problem) == {("Łódź", "Kraków"): 1}


@pytest.mark.parametrize(
    "table",
    [
        LIST.replace("Café", "Cafe\u0301", 1),
        LIST.replace("1234.5", "\uff11\uff12\uff13\uff14.5").replace(
            "390", "\uff13\uff19\uff10", 1
        ),
        f"```\n{LIST}```\n",
        "n," + LIST.replace("\n", "\n1,").removesuffix("1,") + "Total,397,0,1239.5\n",
        workbook(about=[["Read me"], ["Counts"]], data=[r.split(",") for r in LIST.splitlines()]),
    ],
    ids=["decomposed", "full width", "fenced", "total beside the stops", "notes sheet"],
)
def test_other_spellings_of_the_same_list(imported, table):
    assert flows_of(imported(table)[0]) == FLOWS


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("from,to\nЩит,Пляж\n".encode("cp1251"), "line 2 is not UTF-8"),
        (LIST.encode() + b"\xe9", "line 5 is not UTF-8"),
        (",1,NaN,3\n1,0,4,5\n2,0,0,6\n3,0,0,0\n", "column 'NaN' has no row"),
    ],
    ids=["cyrillic", "stray byte", "labels differ"],
)
def test_what_could_be_misread_is_refused(imported, table, words):
    assert words in imported(table)[1]
