"""Which side of a matrix has the origins."""

import pytest

from tests.support.tables import doubts

# 27 riders go from A to C if the rows are origins, and 430 if they are destinations.
BOTH_WAYS = ",A,B,C\nA,0,4,20\nB,100,0,3\nC,300,30,0\n"
ONE_WAY = ",A,B,C\nA,0,4,20\nB,0,0,3\nC,0,0,0\n"

SURE = [
    *("Exit \\ Entry", "To/From", "D-O", "Destination - Origin", "Alighting stop by boarding stop"),
    *("Destination (rows) x Origin (columns)", "Columns: from; rows: to", "Off | On", "To ↓"),
    *("Origin →", "Origin → Destination ↓", "Nach \\ Von", "Destino/Origen", "降車/乗車"),
]
LIKELY = ["Exit stop", "alighting_station", "DestinationStopId", "Ausstieg", "Off"]
USUAL = [
    *("Stop-to-stop", "Station to Station", "Zone to zone"),
    *("", "Stop", "From/To", "Origin", "Entry station", "O-D", "Origin → Destination", "To →"),
    *("Route 7 to Downtown", "Off-peak", "D line", "Columns: to; rows: from", "Boarding \\ Exit"),
]


@pytest.mark.parametrize(
    ("corner", "riders", "is_doubted"),
    [
        *((corner, 430, False) for corner in SURE),
        *((corner, 430, True) for corner in LIKELY),
        *((corner, 27, True) for corner in ("To:", "Destination", "Riders by exit gate")),
        *((corner, 27, False) for corner in USUAL),
    ],
)
def test_a_corner(read, corner, riders, is_doubted):
    found, notes = read(f'"{corner}"{BOTH_WAYS}', "--matrix-side=upper", "--separator=,")
    assert (found[1], "--transpose" in doubts(notes)) == (riders, is_doubted)


@pytest.mark.parametrize(
    ("above", "corner", "riders"),
    [
        ("Origin", "Destination", 430),
        ("From", "", 430),
        ("To", "From", 27),
        ("Origin survey", "", 27),
    ],
)
def test_a_label_over_the_columns(read, above, corner, riders):
    assert read(f",{above}\n{corner}{BOTH_WAYS}", "--matrix-side=upper")[0][1] == riders


def test_a_column_of_remarks_is_no_stop(read):
    content = ONE_WAY.replace("C\n", "C,Remarks\n", 1).replace("20\n", "20,busy\n")
    assert read(content)[0] == (["A", "B", "C"], 27)


def test_one_word_does_not_turn_a_route_round(read):
    found, notes = read("Destination" + ONE_WAY)
    assert (found, "--transpose" in doubts(notes)) == ((["A", "B", "C"], 27), True)


@pytest.mark.parametrize(("flag", "riders"), [("--transpose", 430), ("--no-transpose", 27)])
def test_the_flags_settle_it(read, flag, riders):
    found, notes = read("Exit stop" + BOTH_WAYS, "--matrix-side=upper", flag)
    assert (found[1], doubts(notes)) == (riders, "")
