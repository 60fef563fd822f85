"""An error offers one command only where it is sure, and none that reads the wrong rows."""

import pytest

from tests.support.packing import workbook
from tests.support.tables import FEED, ONE_WAY, commands, summary, table

TOTAL = (FEED.parent.parent / "suggestion-picks-total/t.csv").read_text()
CALLS = [("E01", 5, 0), ("E05", 1, 2), ("E10", 0, 4)]


def counts(header, **sizes):
    """Six riders for each unit of size."""
    rows = (
        (*label.split("_"), at, stop, on * size, off * size)
        for label, size in sizes.items()
        for at, (stop, on, off) in enumerate(CALLS)
    )
    return table(f"{header},seq,stop,ons,offs", rows)


def sheet(riders):
    return [["from", "to", "riders"], ["A", "B", riders]]


EVERY_TEN_MINUTES = {f"{m // 60}:{m % 60:02}": 1 for m in range(300, 1380, 10)}


@pytest.mark.parametrize(
    ("content", "flags", "offered"),
    [
        (counts("direction", Both=3, East=1, West=2), [], [6, 12]),
        (counts("direction", Zusammen=7, Hin=3, Her=4), [], [18, 24]),
        (counts("period", Daily=9, AM=2, PM=3), [], [12, 18]),
        (counts("direction,period", E_AM=1, E_PM=2, W_PM=3), [], [6, 12, 18]),
        (counts("branch", Airport=1, Mall=2), [], [6, 12]),
        (counts("date", **{"2026-03-02": 1, "2026-03-03": 3}), [], [12, 6, 18]),
        (counts("trip", a=1, b=3), [], [144]),
        (counts("leaves", **EVERY_TEN_MINUTES), ONE_WAY, [72]),
        (counts("hour", **{str(hour): hour for hour in range(5, 23)}), ONE_WAY, [90]),
        ("stop,board_sat,alight_sat,board_wk,alight_wk\nA,1,0,7,0\nB,0,1,0,7\n", [], [1, 7]),
        ("from,to,km,n\nA,B,2,7\n", [], [2, 7, 1]),
        (workbook(sunday=sheet(1), weekday=sheet(7)), [], [1, 7]),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_the_riders_of_each_command_that_is_offered(cli, read, content, flags, offered):
    found, message = read(content, *flags)
    assert found is None
    assert [summary(cli(*command)[1])[1] for command in commands(message)] == offered
    assert ("likeliest" in message) == (len(offered) == 1)


def test_a_total_is_never_offered(read):
    assert [command[-1] for command in commands(read(TOTAL)[1])] == [
        "direction=East",
        "direction=West",
    ]


def test_one_trip_is_never_offered_for_a_period(read):
    (command,) = commands(read(counts("leaves", **{"07:00": 1, "07:30": 2}))[1])
    assert command[-4:] == ["--column", "time=leaves", "--window", "HH:MM-HH:MM"]


@pytest.mark.slow
def test_a_design_does_not_add_the_total_of_its_directions(designed):
    assert designed(counts("direction", Total=1, East=1))[0] == pytest.approx(6)
