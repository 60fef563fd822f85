"""Counts that say which hours they cover."""

import pytest

from tests.support.tables import FEED, ONE_WAY, doubts, table

CALLS = [("E01", 50, 0), ("E05", 10, 20), ("E10", 0, 40)]
ALL_DAY = (FEED.parent / "t.csv").read_text()


def counts(header, *spans):
    return table(f"stop,ons,offs,{header}", ((*call, span) for span in spans for call in CALLS))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "words"),
    [
        (ALL_DAY, "cover 24 hours (00:00 to 24:00), but all of their riders are put into 2 hours"),
        (counts("start_time,end_time", "06:00,10:00"), "--scale (0.5 if"),
        (counts("from_hour,to_hour", "7,8"), "--scale (2 if"),
        (counts("period_start,period_end", "00:00:00,23:59:59"), "cover 24 hours"),
        (counts("start_time,end_time", "4:00 PM,6:00 PM"), "none of that is in the window"),
        (counts("start_time,end_time", "06:00,08:00"), "are used for the window"),
        (counts("period", "AM peak (6-9)"), "cover 3 hours"),
        (counts("period", "All day"), "cover 24 hours"),
        (counts("time_band", "0500-2300"), "cover 18 hours"),
        (counts("counted", "6am-10am"), "cover 4 hours"),
        (counts("start_time,end_time", "06:00,10:00") + "E07,0,0,,\n", "cover 4 hours"),
        ("Average daily riders\n" + table("stop,ons,offs", CALLS), "cover 24 hours"),
        ("Riders 05:00 to 21:00\n,E01,E10\nE01,0,9\nE10,0,0\n", "cover 16 hours"),
        ("from,to,riders,start_time,end_time\nE01,E10,9,05:00,01:00\n", "cover 20 hours"),
    ],
    ids=lambda value: value[-24:],
)
def test_another_span_than_the_window_is_a_warning(read, content, words):
    found, notes = read(content, *ONE_WAY)
    assert found, notes
    assert words in doubts(notes)


@pytest.mark.parametrize(
    ("content", "flags", "riders"),
    [
        (ALL_DAY, [*ONE_WAY, "--scale=0.2"], 101.4),
        (ALL_DAY, ["--period-minutes=1440"], 507),
        (counts("start_time,end_time", "07:00,08:59"), ONE_WAY, 60),
        (
            counts("hours", *(f"{h}:00-{h + 1}:00" for h in range(5, 12)), "0:00-24:00"),
            ONE_WAY,
            120,
        ),
        (counts("start_time,end_time", "07:00,09:00", "16:00,18:00"), [ONE_WAY[3]], 60),
        (counts("ages", "18-24"), ONE_WAY, 60),
        (counts("fare", "Daily"), ONE_WAY, 60),
        ("Counts of 2026-03-02 to 2026-03-06\n" + table("stop,ons,offs", CALLS), ONE_WAY, 60),
        (
            counts("period", "All day").replace("ons,offs", "average_ons,average_offs"),
            ONE_WAY,
            1200,
        ),
        ("from,to,start_time,end_time\nE01,E10,07:10,07:30\nE01,E10,08:50,09:10\n", ONE_WAY, 2),
    ],
    ids=lambda value: value[-24:] if isinstance(value, str) else "",
)
def test_a_span_that_fits_or_is_none(read, content, flags, riders):
    found, notes = read(content, *flags)
    assert found, notes
    assert (found[1], doubts(notes)) == (pytest.approx(riders), "")


def test_columns_that_are_named_but_hold_no_hours(read):
    flags = ["--column=period_start=a", "--column=period_end=b"]
    assert "are not read" in doubts(read(counts("a,b", "early,late"), *flags)[1])


def test_the_usual_period_is_compared_too(read):
    assert "--period-minutes" in doubts(read(ALL_DAY)[1])


@pytest.mark.slow
def test_a_design_compares_them(designed):
    riders, notes = designed(ALL_DAY)
    assert (riders, "cover 24 hours" in doubts(notes)) == (pytest.approx(507), True)


@pytest.mark.parametrize("header", ["wait_time", "age_band", "travel time", "distance interval"])
def test_bands_of_another_quantity_are_no_times_of_day(read, header):
    rides = [("E01", "E05", band) for band in ("0-5", "5-10", "10-15") * 10]
    found, notes = read(table(f"origin,destination,{header}", rides), *ONE_WAY)
    assert (found[1], "hours" in notes) == (30, False)


THREE_STOPS = table("stop,ons,offs", [("A", 20, 0), ("B", 5, 10), ("C", 0, 15)])


@pytest.mark.parametrize(
    ("title", "is_doubted"),
    [
        ("Route 9 weekly totals", True),
        ("Monthly boardings (March 2026)", True),
        ("Annual ridership", True),
        ("Average weekday ridership", True),
        ("Average weekday, AM peak", False),
        ("Routes 10-14 AM peak", False),
    ],
)
def test_a_title_that_names_a_longer_time_is_doubted(read, title, is_doubted):
    found, notes = read(f"{title}\n\n{THREE_STOPS}")
    assert (found[1], "--scale" in doubts(notes)) == (25, is_doubted)


def test_a_financial_year_is_no_time_of_day(read):
    rows = [("A", "B", 20, "2019-20"), ("B", "C", 5, "2019-20")]
    found, notes = read(table("from,to,riders,period", rows))
    assert (found[1], doubts(notes)) == (25, "")


@pytest.mark.parametrize(("window", "riders"), [("06:00-08:00", 30), ("06:00-10:00", 90)])
def test_the_window_picks_among_periods_that_are_named_by_their_hours(read, window, riders):
    bands = {"06:00-08:00": 10, "08:00-10:00": 20, "10:00-12:00": 40}
    rows = [(band, *pair, each) for band, each in bands.items() for pair in ("AB", "AC", "BC")]
    found, notes = read(table("period,from,to,riders", rows), f"--window={window}")
    assert (found[1], doubts(notes)) == (riders, "")
