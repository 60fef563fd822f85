"""Synthetic tables with the troubles of real ones: the right result, or the flag to settle it."""

import gzip
from datetime import datetime, timedelta

import pytest

from tests.support import cases, feeds
from tests.support.packing import workbook, zipped
from tests.support.tables import doubts, proposed, summary

FOLDER = cases.ROOT / "tests/data/tables"

# The words that the command as it stands must give, the flags that then settle it (None if it
# needs none, and nothing if the file itself must be mended), and the stops and riders.
SAMPLES = {
    "all-day-counts-as-window": ("WARNING: by column 'service_start_time", None, 10, 507),
    "blank-first-header": ("Line 1 has 'halte', 'montants', 'descendants'", "proposed", 3, 230),
    "cbc-check-crash": ("", None, 100, None),
    "counted-trips-not-scaled": ("counts 3 trips, and the period has 12", None, 5, 600),
    "direction-name-column": ("--direction", "--direction West", 3, 100),
    "door-columns": ("", None, 3, 230),
    "drop-stop-list": ("left out 2 rows", None, 3, 280),
    "duplicate-trip-rows": ("lines 8, 9, 10): exact repeats", None, 3, 75),
    "error-cell-counts": ("line 3, column 'ons': '#REF!' is not a number", "", None, None),
    "error-cell-matrix": ("column 'C': '#REF!' is not a number; mend cell D2", "", None, None),
    "gzip": ("", None, 5, 320),
    "hour-column": ("read as hours", None, 3, 540),
    "load-count": ("60.0 riders aboard", None, 3, 105),
    "long-row-other-route": ("left out line 5: more cells", None, 3, 230),
    "mac-roman": ("'MŸhlgasse'", None, 5, 320),
    "matrix-corner-says-exit": ("WARNING: by the corner 'Exit stop'", None, 4, 430),
    "matrix-destinations-down-side": ("destinations are down the side", None, 4, 430),
    "mistyped-column": ("no column 'Boards_AM'; did you mean 'Board_AM'?", "", None, None),
    "nbsp-in-stop": ("", None, 3, 270),
    "network-od-one-route": ("--drop-other-stops", "--drop-other-stops", 3, 270),
    "ods": ("", None, 5, 320),
    "order-column-ignored": ("", None, 5, 320),
    "ordinary-dates": ("WARNING: the times are of 3 dates", None, 3, 120 * 0.333),
    "ordinary-drop-absent": ("WARNING: --drop-stop: the table has no stop '9999'", None, 12, 200),
    "ordinary-fare-types": ("WARNING: lines 2 and 3 have the same origin", None, 3, 45),
    "ordinary-half-offs": ("WARNING: 200 riders board but 90 alight", None, 12, 200),
    "ordinary-ids-rising": ("WARNING: the rows are sorted by 'stop_id'", None, 12, 200),
    "ordinary-minutes3": ("WARNING: column 'time' has plain numbers", None, 3, 75),
    "ordinary-rank-col": ("WARNING: column 'rank' looks like the order", None, 5, 220),
    "ordinary-stray-other-sheet": ("", None, 5, 220),
    "ordinary-streets": ("WARNING: the rows are sorted by 'stop'", None, 12, 200),
    "same-header-twice-named": ("'#4' or 'Weekday/Ons'", "", None, None),
    "suggestion-picks-one-trip": (
        "--column time=trip_start_time",
        "proposed",
        10,
        507,
    ),
    "suggestion-picks-total": ("--where direction=East", "--where direction=East", 4, 260),
    "time-hhmm": ("read as hhmm", None, 3, 9),
    "time-seconds": ("read as seconds", None, 3, 6),
    "timestamps-many-days": ("pick one with --date", "--date 2026-03-03", 3, 3),
    "total-trips-read-as-one-rider": (
        "does column 'TOTAL_TRIPS' hold riders?",
        "--column passengers=TOTAL_TRIPS --where TIME_PER_HOUR=*",
        3,
        810,
    ),
    "trailing-semicolon": ("", None, 5, 320),
    "unclosed-quote-big": ("on line 1 is never closed", "", None, None),
    "usual-headers": ("", None, 3, 230),
    "where-excel-date": ("", None, 3, 230),
}


@pytest.mark.parametrize("name", sorted(path.name for path in FOLDER.iterdir()))
def test_sample(cli, tmp_path, monkeypatch, name):
    words, flags, stops, riders = SAMPLES[name]
    command = ["import", *feeds.sample(FOLDER / name, tmp_path, monkeypatch)[1:]]
    status, output, errors = cli(*command)
    assert words in errors
    assert status == (0 if flags is None else 2)
    if flags:
        status, output, errors = cli(
            *(proposed(errors) if flags == "proposed" else command + flags.split())
        )
        assert status == 0, errors
    if stops:
        ids, found = summary(output)
        assert (len(ids), found) == (stops, pytest.approx(riders or found))
        assert not {"Alder", "Damson"} <= set(ids) or ids[:4] == [
            "Alder",
            ids[1],
            "Cedar",
            "Damson",
        ]


COUNTS = "stop,ons,offs\nQuay,60,0\nMill,10,20\nPark,5,15\nDock,0,40\n"
FLOWS = "from,to,riders\nA,B,4\nA,C,20\nA,D,6\nB,C,3\nB,D,5\nC,D,2\n"
BY_TRIP = "trip_id,date,seq,stop,ons,offs\n" + "".join(
    f"{trip},{day},1,A,10,0\n{trip},{day},2,B,0,10\n"
    for trip in "xy"
    for day in ("2026-03-02", "2026-03-03")
)
SORTED = "stop_id,ons,offs\n1021,5,15\n2210,60,0\n2377,0,40\n5120,10,20\n"


@pytest.mark.parametrize(
    ("table", "words", "flags", "riders"),
    [
        (SORTED, "sorted by 'stop_id'", ["--stops=2210,5120,1021,2377"], 75),
        (
            "stop,ons,offs\n" + "".join(f"S{n},5,5\n" for n in sorted(map(str, range(1, 12)))),
            "sorted by",
            ["--column=sequence="],
            55,
        ),
        (
            "stop,pos,ons,offs\nQuay,1,60,0\nPark,3,5,15\nMill,2,10,20\nDock,4,0,40\n",
            "'pos' looks like the order",
            None,
            75,
        ),
        (
            "k,stop,ons,offs\n"
            + "".join(
                f"{k},{k}{n},{a},{b}\n"
                for k in "xy"
                for n, a, b in ((7, 9, 0), (1, 1, 1), (4, 0, 9))
            ),
            "k tells them apart",
            None,
            10,
        ),
        (
            "from,to,tag\nA,B,Saturday\nB,C,Weekday\nA,B,Weekday\nA,B,Weekday\n",
            "tag tells them apart",
            ["--where=tag=Weekday"],
            3,
        ),
        (BY_TRIP, "--date", ["--where=date=*"], 120),
        (
            COUNTS.replace("Mill,10", "Mill,65535").replace("0,40", "0,65565"),
            "line 3: ons is 65,535",
            ["--trust-counts"],
            65600,
        ),
        (COUNTS.replace("ons,offs", "Einsteiger,Aussteiger"), "Name the columns", None, 75),
        (FLOWS.replace("from,to,riders", "START_PT,END_PT,N_PAX"), "Name the columns", None, 40),
        ("stop,ons,ons,offs\nA,1,7,0\nB,0,0,7\n", "'#2', '#3'", ["--column=boardings=#3"], 7),
        (
            ",Sat,,Week,\nstop,ons,offs,ons,offs\nA,1,0,7,0\nB,0,1,0,7\n",
            "Week/ons",
            ["--column=boardings=Week/ons", "--column=alightings=Week/offs"],
            7,
        ),
        (
            "stop,on_7,on_8,off_7,off_8\nA,1,2,0,0\nB,0,0,1,2\n",
            "Name the columns",
            ["--column=boardings=on_*", "--column=alightings=off_*"],
            3,
        ),
    ],
    ids=lambda value: value[:18] if isinstance(value, str) else "",
)
def test_a_doubt_is_named_and_settled(cli, read, table, words, flags, riders):
    found, message = read(table)
    assert (found, words in message) == (None, True)
    found = read(table, *flags)[0] if flags else summary(cli(*proposed(message))[1])
    assert found[1] == riders


@pytest.mark.parametrize(
    ("table", "words", "riders", "flag", "settled"),
    [
        (
            "from,to,riders,kind\nA,B,4,work\nB,C,3,work\nA,B,1,rest\nB,C,1,rest\n",
            "kind tells them apart",
            9,
            "--where=kind=work",
            7,
        ),
        (
            COUNTS.replace("Dock,0,40", "Dock,0,125").replace("Quay,60", "Quay,400"),
            "is 400, on line 2",
            415,
            "--trust-counts",
            415,
        ),
    ],
    ids=["kinds of riders", "unbalanced"],
)
def test_a_mere_doubt_is_a_warning_until_it_is_settled(read, table, words, riders, flag, settled):
    found, notes = read(table)
    assert (found[1], words in doubts(notes)) == (riders, True)
    found, notes = read(table, flag)
    assert (found[1], doubts(notes)) == (settled, "")


@pytest.mark.parametrize(
    ("table", "riders", "words"),
    [
        (COUNTS, 75, "in the order of the rows"),
        (COUNTS + "Alle Halte,75,75\n", 75, "line 6: the sum of the other rows"),
        (FLOWS + "Any,B,4\nAny,C,23\nAny,D,13\n", 40, "the sum of other rows"),
        (FLOWS + "all,all,40\n", 40, "the sum of other rows"),
        (FLOWS + "A,B,4\n", 44, "line 8: exact repeats"),
        (
            ",A,B,C,All\nA,0,4,20,24\nB,0,0,3,3\nC,0,0,0,0\nAll,0,4,23,27\n",
            27,
            "sums of the others",
        ),
        (
            "trip_id,seq,stop,ons,offs\nx,1,A,4,0\nx,2,B,0,1\nx,3,C,0,3\ny,2,B,1,0\ny,3,C,0,1\n",
            30,
            "only some stops",
        ),
        (
            "trip_id_performed,trip_stop_sequence,stop_id,boarding_1,alighting_1,boarding_2,alighting_2\n"
            + "".join(f"{t},1,A,1,0,2,0\n{t},2,B,0,2,0,1\n" for t in range(12)),
            36,
            "",
        ),
        (COUNTS.replace(",", "   "), 75, ""),
        (zipped(counts=COUNTS), 75, ""),
        (gzip.compress(workbook(data=[row.split(",") for row in COUNTS.split()])), 75, ""),
    ],
    ids=lambda value: value[-18:] if isinstance(value, str) else "",
)
def test_what_is_assumed_is_said(read, table, riders, words):
    found, notes = read(table)
    assert found, notes
    assert (found[1], words in notes) == (riders, True)


@pytest.mark.parametrize(
    ("times", "flags"),
    [
        ([timedelta(hours=hours) for hours in (22.5, 23.5, 24.5)], []),
        (
            [
                datetime(2026, 3, 2, 22, 30),
                datetime(2026, 3, 2, 23, 30),
                datetime(2026, 3, 3, 0, 30),
            ],
            [],
        ),
        ([2230, 2330, 2430], []),
        ([22.5, 23.5, 24.5], ["--time-unit=hours"]),
    ],
    ids=["durations", "timestamps", "hhmm", "hours"],
)
def test_a_workbooks_times_past_midnight(read, times, flags):
    book = workbook(rides=[["from", "to", "time"], *(["A", "B", time] for time in times)])
    assert read(book, "--window=23:00-25:00", *flags)[0] == (["A", "B"], 2)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--where=stop=Dok"], "no row has stop = Dok"),
        (["--transpose"], "for a square matrix"),
        (["--whole-pattern"], "needs --gtfs"),
        (["--weekday-mean"], "finds no dates"),
        (["--time-unit=hours"], "needs --window"),
        (["--drop-other-stops"], "from --stops or --gtfs"),
    ],
)
def test_no_flag_is_ignored(read, flags, words):
    found, message = read(COUNTS, *flags)
    assert (found, words in message) == (None, True)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--drop-stop=Mil"], "no stop 'Mil'"),
        (["--where=stop=Quay,Mill,Park,Dock,Dok"], "no row has stop = Dok"),
        (["--column=stop=ons", "--column=stop=stop"], "given twice"),
        (["--matrix-side=upper"], "for a square matrix"),
        (["--pattern=2"], "needs --gtfs"),
    ],
)
def test_a_released_flag_that_does_nothing_is_a_warning(read, flags, words):
    found, notes = read(COUNTS, *flags)
    assert (found[1], words in doubts(notes)) == (75, True)


def test_what_unpacks_without_end_is_refused(read):
    assert "unpacks to more than" in read(gzip.compress(bytes(2**20)) * 200)[1]
    assert "packed over and over" in read(gzip.compress(gzip.compress(gzip.compress(b"x"))))[1]
    far = workbook(data=[["a", "b"], *[["a", "b"]] * 3000, [*[None] * 16000, 1]])
    assert "spans more than" in read(far)[1]


def test_a_stray_quotation_mark_is_caught_among_rows_that_end_early(read):
    rows = ["A,Alpha,20,0,terminus", 'B,"Birch,5,5', "C,Cedar,30,30", 'D,Damson",5,5', "E,Elm,0,20"]
    found, message = read("\n".join(["stop,name,ons,offs,remark", *rows]))
    assert (found, "line 3 is never closed" in message) == (None, True)


def test_a_role_of_riders_that_is_named_twice_is_refused(read):
    found, message = read(COUNTS, "--column=boardings=offs", "--column=boardings=ons")
    assert (found, "boardings=A,B" in message) == (None, True)


@pytest.mark.parametrize("header", ["fare", "group"])
def test_a_fare_that_half_of_the_riders_pay_is_no_total(read, header):
    shares = {"Adult": 5, "Student": 3, "Senior": 2}
    rows = [
        f"{pair},{fare},{n * share}"
        for fare, share in shares.items()
        for pair, n in (("A,B", 1), ("B,C", 4))
    ]
    assert read("\n".join([f"from,to,{header},riders", *rows]))[0][1] == 50
