"""Ordinary tables that the first release reads rightly, and their twins that are misread."""

import pytest

from tests.support.packing import workbook
from tests.support.tables import ONE_WAY, doubts, table

WINDOW = "--window=07:00-09:00"
PAIRS = [("A", "B"), ("B", "C"), ("A", "C")]
FEED_PAIRS = [("E01", "E05"), ("E05", "E10"), ("E01", "E10")]
CALLS = [("Quay", 60, 0), ("Mill", 10, 20), ("Park", 5, 15), ("Dock", 0, 40)]
COUNTS = table("stop,ons,offs", CALLS)


def rides(column, values, pairs=PAIRS):
    """One row a rider: three for each value."""
    return table(f"from,to,{column}", ((*pair, value) for value in values for pair in pairs))


def flows(column, values):
    """Ten riders for each value."""
    rows = ((*p, v, n) for v in values for p, n in zip(PAIRS, (2, 3, 5), strict=True))
    return table(f"from,to,{column},riders", rows)


def counts(column, values):
    return table(f"stop,ons,offs,{column}", ((*c, v) for c, v in zip(CALLS, values, strict=True)))


def trips(column, values):
    """Trips of 75 riders. A value is one for the trip, or a list of one for each call."""
    rows = (
        (f"t{trip}", at, *call, value[at] if isinstance(value, list) else value)
        for trip, value in enumerate(values)
        for at, call in enumerate(CALLS)
    )
    return table(f"trip_id,seq,stop,ons,offs,{column}", rows)


def stamps(*days, time="07:30"):
    return [f"2026-03-{day:02} {time}" for day in days]


LOOP = "stop,ons,offs,direction_name\nQuay,60,0,Out\nMill,10,20,Out\nPark,5,15,Back\nDock,0,40,Back"
SHELTERS = "stop,ons,offs,shelter\nQ,40,0,y\nM,9,0,n\nP,5,5,y\nA,4,4,n\nZ,0,9,n\nD,0,40,y\n"
DOORS = [
    (trip, at, stop, on * share, off * share)
    for trip in range(12)
    for at, (stop, on, off) in enumerate([("A", 2, 0), ("B", 1, 1), ("C", 0, 2)])
    for share in (1, 1 if at == 1 else 2)
]
ODD_TRIP = [(0, 1, "A", 2, 2), (0, 2, "B", 1, 1), (0, 3, "C", 1, 1)]
USUAL_TRIPS = [
    (n, *call) for n in range(1, 12) for call in [(1, "A", 9, 0), (2, "B", 1, 1), (3, "C", 0, 9)]
]

# The table, its flags, its riders, and the words of its warning, if it must have one.
ORDINARY = {
    "falling ids": (
        table("stop_id,ons,offs", ((900 - 7 * n - n % 2, 9 - n, n) for n in range(10))),
        [],
        45,
        "sorted by",
    ),
    "rising ids of a route that runs on": (
        "stop_id,ons,offs\n1010,40,12\n1025,10,20\n1031,15,15\n1090,9,27\n",
        [],
        74,
        "sorted by",
    ),
    "rising ids from a busy interchange": (
        "stop_id,ons,offs\n1010,20,60\n1025,30,5\n1031,15,15\n1090,0,45\n",
        [],
        65,
        "sorted by",
    ),
    "rising ids and riders aboard": (
        "stop_id,ons,offs,load\n1010,5,30,50\n1025,10,20,40\n1031,15,15,40\n1090,0,40,0\n",
        [],
        105,
        "sorted by",
    ),
    "ids that gain a digit": (
        "stop_id,ons,offs\n1010,60,0\n1020,10,20\n980,5,15\n990,0,40\n",
        [],
        75,
        "sorted by",
    ),
    "the other direction's sequence": (counts("inbound_seq", [4, 3, 2, 1]), [], 75, ""),
    "a rank": (counts("busiest", [1, 3, 4, 2]), [], 75, "'busiest' looks like"),
    "a report's sort order": (counts("sort_order", [7, 7, 7, 7]), [], 75, "'sort_order' does not"),
    "shelters that balance": (SHELTERS, [], 58, "shelter tells them apart"),
    "a loop's headings": (LOOP, [], 75, "read as one run"),
    "a named direction and a feed": (
        rides("direction_name", ["East"], FEED_PAIRS),
        ONE_WAY,
        3,
        "'East' are used",
    ),
    "a direction's name and code": (
        counts("direction_name,dir", ["East,O"] * 4),
        ["--direction=O"],
        75,
        "",
    ),
    "both directions and an order": (
        "from,to,direction_name\nA,B,East\nB,C,East\nC,A,West\n",
        ["--stops=A,B,C"],
        2,
        "read as one run",
    ),
    "flows by hour": (flows("hour", [7, 8]), [], 20, "hour tells them apart"),
    "flows by pass": (flows("fare", ["Monthly", "Weekly"]), [], 20, "fare tells them apart"),
    "flows by day pass": (flows("ticket", ["Single", "Daily"]), [], 20, "ticket tells them apart"),
    "each stop's own hours": (
        counts("start_time,end_time", ["05:00,23:00", "06:00,22:00", "06:00,22:00", "10:00,12:00"])
        .replace("Quay", "E01")
        .replace("Mill", "E02")
        .replace("Park", "E03")
        .replace("Dock", "E10"),
        ONE_WAY,
        75,
        "",
    ),
    "flows by day, scaled": (flows("day", ["Mon", "Tue"]), ["--scale=0.5"], 10, "day tells"),
    "counts by door": (
        table("stop,ons,offs,door", ((*call, door) for call in CALLS for door in "FR")),
        ["--stops=Quay,Mill,Park,Dock"],
        150,
        "door tells them apart",
    ),
    "riders with passes": (rides("fare", ["Monthly", "Weekly"]), [], 6, ""),
    "riders who validated": (rides("validated", ["yes", "no"]), [], 6, ""),
    "riders with a day pass": (rides("day_pass", [0, 1]), [], 6, "day_pass"),
    "riders who transfer": (rides("transfer_route", [4, 12]), [], 6, "transfer_route"),
    "riders with cards": (rides("card_issue_date", ["2020-01-01", "2024-05-06"]), [], 6, "card"),
    "riders with discounts": (rides("discount", [0, 50]), [], 6, ""),
    "riders with fares": (rides("total_fare", [2.5, 3]), [], 6, "'total_fare' hold riders"),
    "riders with ages": (rides("rider_age", [25, 70]), [], 6, "'rider_age' hold riders"),
    "riders counted as one": (rides("passenger_count", [1, 1]), [], 6, ""),
    "a day that ends after midnight": (
        rides("timestamp", [*stamps(2), *stamps(3, time="00:30")]),
        [WINDOW],
        3,
        "",
    ),
    "a whole day that ends after midnight": (
        rides("timestamp", [*stamps(2), *stamps(3, time="00:30")]),
        [],
        6,
        "",
    ),
    "a stray date": (rides("timestamp", stamps(*[2] * 19, 9)), [WINDOW], 60, "2 dates"),
    "scaled days and a feed": (
        rides("timestamp", stamps(2, 3, 4, 5), FEED_PAIRS),
        [*ONE_WAY, "--scale=0.25"],
        3,
        "4 dates",
    ),
    "each trip checked on one day": (trips("time", stamps(2, 3, 4) * 4), [WINDOW], 900, "3 dates"),
    "trips with survey dates": (
        trips("survey_date", ["2026-03-02", "2026-03-03"] * 6),
        [],
        900,
        "survey_date",
    ),
    "trips that turn corners": (
        trips("heading", [["North", "North", "East", "East"]] * 12),
        [],
        900,
        "heading",
    ),
    "doors that agree by chance": (table("trip_id,seq,stop,ons,offs", DOORS), [], 96, ""),
    "a quiet trip": (table("trip_id,seq,stop,ons,offs", ODD_TRIP + USUAL_TRIPS), [], 114, ""),
    "minutes on the hour": (rides("time", [300, 420, 540]), [WINDOW], 3, "read as minutes"),
    "a star as a value": (
        COUNTS.replace("\n", ",*\n").replace("offs,*", "offs,major") + "Yard,9,0,\n",
        ["--where=major=*"],
        75,
        "the value * itself",
    ),
    "a star in a header": (
        counts("ons_sunday", [9, 0, 0, 0]).replace("ons,", "ons*,"),
        ["--column=boardings=ons*"],
        75,
        "",
    ),
    "a route that is absent": (counts("route", [7] * 4), ["--route=7,7L"], 75, "route = 7L"),
    "two dates, scaled": (
        flows("date", ["2026-03-02", "2026-03-03", "2026-03-04"]),
        ["--where=date=2026-03-02,2026-03-03", "--scale=0.5"],
        10,
        "",
    ),
    "joined tables": (counts("line,line", ["7,7"] * 4), ["--where=line=7"], 75, ""),
    "the first of two namesakes": (
        counts("ons", [9, 0, 0, 0]),
        ["--column=boardings=ons"],
        75,
        "The first is read",
    ),
    "a remark of three lines": (
        counts("remark", ['"shut,\nor moved, perhaps\n"', *"---"]),
        [],
        75,
        "",
    ),
    "a name with two spaces": (
        COUNTS.replace("Mill", "Old  Mill"),
        ["--stops=Quay,Old  Mill,Park,Dock"],
        75,
        "",
    ),
    "a dropped stop with words": (
        ",A,B,X\nA,0,5,shut\nB,0,0,shut\nX,shut,shut,shut\n",
        ["--drop-stop=X"],
        5,
        "",
    ),
    "to and from, and an order": (
        "To/From,A,B,C\nA,0,4,20\nB,0,0,3\nC,0,0,0\n",
        ["--stops=A,B,C"],
        27,
        "--transpose",
    ),
    "half of the riders at each stop": (
        "from,to,riders\nA,C,10\nB,C,10\nA,D,10\nB,D,5\nC,D,5\n",
        ["--stops=A,B,C,D"],
        40,
        "",
    ),
    "a stray cell far below": (
        workbook(data=[["stop", "ons", "offs"], *CALLS, *[[]] * 2000, [*[None] * 16000, "?"]]),
        [],
        75,
        "",
    ),
}

MISREAD = {
    "sorted names": (
        "stop,ons,offs\nDock,0,40\nMill,10,20\nPark,5,15\nQuay,60,0\n",
        [],
        "more riders alight than are aboard",
    ),
    "a rank that alone fits": (
        "stop,rank,ons,offs\nPark,3,5,15\nDock,4,0,40\nQuay,1,60,0\nMill,2,10,20\n",
        [],
        "--column sequence=rank",
    ),
    "flows by day": (flows("day", ["Mon", "Tue"]), [], "--weekday-mean"),
    "flows by year": (flows("year", [2024, 2025]), [], "year tells them apart"),
    "riders by date": (rides("travel_date", [20260302, 20260303]), [], "--weekday-mean"),
    "fares and their total": (
        flows("fare", ["adult", "child", "All", "All"]),
        [],
        "fare=adult,child",
    ),
    "counts both ways": (
        table("stop,ons,offs,way", ((*call, way) for call in CALLS for way in ("NB", "SB"))),
        ["--stops=Quay,Mill,Park,Dock"],
        "way tells them apart",
    ),
    "trips both ways": (trips("way", ["Inbound", "Outbound"]), [], "way tells them apart"),
    "riders both ways": (
        "from,to,way\nA,B,In\nB,C,In\nC,A,Out\nB,A,Out\n",
        [],
        "way tells them apart",
    ),
    "two peaks in one window": (
        table("from,to,riders,when", ((*p, 5, w) for p in FEED_PAIRS for w in ("AM", "PM"))),
        ONE_WAY,
        "when tells them apart",
    ),
    "clock times as numbers": (
        rides("time", [445, 515, 530, 610, 655, 705, 720, 745, 810, 850]),
        [WINDOW],
        "--time-unit hhmm",
    ),
    "minutes outside the window": (rides("time", [715, 745]), [WINDOW], "--time-unit hhmm"),
    "a quotation that ends rows later": (
        counts("remark", ['"shut', "-", '2" kerb', "-"]),
        [],
        "never closed",
    ),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_table_is_read(read, name):
    content, flags, riders, words = ORDINARY[name]
    found, notes = read(content, *flags)
    assert found, notes
    assert found[1] == pytest.approx(riders)
    assert words in doubts(notes) if words else doubts(notes) == ""


@pytest.mark.parametrize("name", MISREAD)
def test_evidence_of_a_misreading_is_refused(read, name):
    content, flags, words = MISREAD[name]
    found, message = read(content, *flags)
    assert found is None, message
    assert words in message


def test_fewer_trips_than_were_counted_lose_riders_only_with_a_warning(read):
    found, notes = read(trips("bus", ["x"] * 24))
    assert (found[1], "--scale 1 keeps them all" in doubts(notes)) == (900, True)
    assert read(trips("bus", ["x"] * 24), "--scale=1")[0][1] == 1800


def test_a_doubt_comes_last_and_stands_out(read, monkeypatch):
    *notes, gap, last = read(COUNTS, "--drop-stop=[red]")[1].splitlines()
    assert {line.split()[0] for line in notes} == {"note:"}
    assert gap == ""
    assert last == "WARNING: --drop-stop: the table has no stop '[red]', so that drops nothing"
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    assert read(COUNTS, "--drop-stop=x")[1].splitlines()[-1].startswith("\x1b[1;33mWARNING: ")
