"""The forms in which counter systems write their visits."""

import datetime
import gzip
import json
import random
import zipfile

import openpyxl
import pyarrow
import pyarrow.csv
import pyarrow.parquet
import pytest

from limitedstop_service.files.visits import Choices, FileError, Window, calibrate, source
from tests.support import cases, visits

TRUTH = visits.Truth(days=5, trips=24, stops=12, riders=0.8)
COLUMNS = visits.generate(TRUTH)


def figures(calibration):
    """All but its notes, and the names of its lines."""
    copy = type(calibration)()
    copy.CopyFrom(calibration)
    copy.ClearField("notes")
    for line in copy.lines:
        line.route = ""
    return copy


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    path = visits.write(tmp_path_factory.mktemp("visits") / "v.csv", visits.as_rows(COLUMNS))
    calibration = calibrate(path)
    assert calibration.boarding_seconds.value == pytest.approx(1.6, rel=0.05)
    assert (calibration.visits, calibration.trips, calibration.days) == (1440, 120, 5)
    return figures(calibration)


def tides(path):
    rows = visits.renamed(
        visits.as_rows(COLUMNS, without=["route"], stamped=True),
        date="service_date",
        trip="trip_id_performed",
        sequence="trip_stop_sequence",
        scheduled_time="schedule_departure_time",
        arrival="actual_arrival_time",
        departure="actual_departure_time",
    )
    for row in rows:
        for name in ("actual_arrival_time", "actual_departure_time"):
            row[name] += ".250-08:00"
        on, off = int(row.pop("ons")), row.pop("offs")
        row |= {"boarding_1": on - on // 3, "boarding_2": on // 3 or "", "alighting_1": off}
    with zipfile.ZipFile(path.with_suffix(".zip"), "w") as archive:
        archive.write(visits.write(path, rows), "tides/stop_visits.csv")
        archive.writestr("tides/trips_performed.csv", "trip_id_performed\n")
    return path.with_suffix(".zip")


def gtfs_ride(path):
    rows = visits.renamed(
        visits.as_rows(COLUMNS),
        date="service_date",
        trip="trip_id",
        arrival="service_arrival_time",
        departure="service_departure_time",
        ons="boardings",
        offs="alightings",
    )
    return visits.write(
        path, [row | {"service_date": row["service_date"].replace("-", "")} for row in rows]
    )


def with_times(change, without=(), **options):
    def write(path):
        rows = visits.as_rows(COLUMNS, stamped=True, without=without)
        for row in rows:
            row |= {
                name: change(datetime.datetime.fromisoformat(row[name])) for name in visits.TIMES
            }
        return visits.write(path, rows, **options)

    return write


def seconds_of(time):
    return time.hour * 3600 + time.minute * 60 + time.second


def shuffled(without=()):
    def write(path):
        rows = visits.as_rows(COLUMNS, without=without)
        first, rest = rows[: TRUTH.stops], rows[TRUTH.stops :]  # so that stops keep their numbers
        random.Random(0).shuffle(rest)
        return visits.write(path, first + rest)

    return write


def as_parquet(path):
    table = pyarrow.csv.read_csv(visits.write(path, visits.as_rows(COLUMNS, stamped=True)))
    since_midnight = pyarrow.array(COLUMNS["scheduled_time"] * 1000, pyarrow.duration("ms"))
    table = table.drop_columns("scheduled_time").append_column("scheduled_time", since_midnight)
    pyarrow.parquet.write_table(table, path)
    return path


def as_workbook(path):
    book, rows = openpyxl.Workbook(), visits.as_rows(COLUMNS, stamped=True)
    book.active.append(list(rows[0]))
    for row in rows:
        times = {name: datetime.datetime.fromisoformat(row[name]) for name in visits.TIMES}
        book.active.append(list((row | times).values()))
    book.save(path)
    return path


def as_text(change):
    def write(path):
        text = visits.write(path, visits.as_rows(COLUMNS)).read_text()
        changed = change(text)
        path.write_bytes(changed if isinstance(changed, bytes) else changed.encode())
        return path

    return write


def by_door(path):
    rows = visits.as_rows(COLUMNS)
    doors = [door for row in rows for door in (row | {"offs": 0}, row | {"ons": 0})]
    return visits.write(path, doors)


def with_dwell(path):
    rows = visits.as_rows(COLUMNS, without=["departure"])
    dwell = (COLUMNS["departure"] - COLUMNS["arrival"]).tolist()
    return visits.write(path, [row | {"dwell": own} for row, own in zip(rows, dwell, strict=True)])


def without_passing_departures(path):
    rows = visits.as_rows(COLUMNS)
    return visits.write(
        path, [r | {"departure": ""} if r["arrival"] == r["departure"] else r for r in rows]
    )


FORMS = {
    "TIDES": tides,
    "GTFS-ride": gtfs_ride,
    "Parquet": as_parquet,
    "a workbook": as_workbook,
    "dates only in the times": with_times(datetime.datetime.isoformat, without=["date"]),
    "American times": with_times(
        lambda t: f"{t.month}/{t.day}/{t.year} {t.hour % 12 or 12}:{t:%M:%S %p}"
    ),
    "hhmmss": with_times(lambda t: f"{t:%H%M%S}"),
    "no departure without a halt": without_passing_departures,
    "seconds of the day": with_times(seconds_of),
    "seconds since 1970": with_times(
        lambda t: int(t.replace(tzinfo=datetime.UTC).timestamp()), without=["date"]
    ),
    "UTF-16 with semicolons": with_times(
        lambda t: f"{t:%d.%m.%Y %H:%M:%S}", encoding="utf-16", delimiter=";"
    ),
    "gzip": as_text(lambda text: gzip.compress(text.encode())),
    "a title and padding": as_text(lambda text: "Counts,,\n\n" + text.replace("\n", ",,\n")),
    "spaces between columns": as_text(lambda text: text.replace(",", "  ")),
    "a stray quotation mark": as_text(lambda text: text.replace(",S5,", ',"S5,', 1)),
    "blanks for zeros": as_text(lambda text: text.replace(",0\n", ",\n")),
    "rows in any order": shuffled(),
    "the same without a sequence": shuffled(without=["sequence"]),
    "every row twice": as_text(lambda text: text + text),
    "a row for each door": by_door,
    "a dwell for the departure": with_dwell,
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_calibration(form, plain, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "_CHUNK_CHARACTERS", 20_000)
    found = figures(calibrate(FORMS[form](tmp_path / "visits")))
    assert found == plain


def test_trips_that_pass_midnight_stay_whole(plain, tmp_path):
    late = {name: COLUMNS[name] + 16 * 3600 for name in visits.TIMES}
    rows = visits.as_rows(COLUMNS | late, without=["date"], stamped=True)
    found = calibrate(visits.write(tmp_path / "v.csv", rows))
    assert (found.trips, found.days) == (120, 5)
    assert found.halt_seconds.value == pytest.approx(plain.halt_seconds.value, rel=1e-3)
    assert [hour.hour for hour in found.lines[0].hours] == [22, 23, 24, 25]


def test_broken_rows_are_counted_and_change_little(tmp_path):
    rows, draw = visits.as_rows(visits.generate(visits.Truth(days=10))), random.Random(1)
    faults = [
        {"arrival": "soon"},
        {"arrival": "00:00:00", "departure": "00:00:00"},
        {"departure": "23:59:59"},
        {"departure": ""},
        {"arrival": "99:00:00", "departure": "99:00:00"},
        {"ons": "255"},
        {"ons": "-1"},
        {"offs": "#REF!"},
        {"offs": ""},
        {"stop_id": ""},
        {"trip": ""},
        {"date": "someday"},
    ]
    broken = [row | draw.choice(faults) if draw.random() < 0.05 else row for row in rows]
    path = visits.write(tmp_path / "v.csv", [row for row in broken if draw.random() > 0.01])
    path.write_text(path.read_text() + "2026-03-02,7\n2026-03-02,7,1,1,S1,a,b,c,1,1,1,1\n")
    found = calibrate(path)
    for name, value in visits.true_values(visits.Truth()).items():
        assert getattr(found, name).value == pytest.approx(
            value, rel=0.2 if "corr" in name else 0.1
        )
    assert [len(line.stops) for line in found.lines] == [30]
    notes = " ".join(found.notes)
    for words in (
        "such as 'soon'",
        "over 200",
        "'#REF!'",
        "without a trip or a stop",
        "more cells",
        "run backwards",
    ):
        assert words in notes


def test_the_trips_can_be_picked(tmp_path):
    truth = TRUTH.but(waiting_share=0.3)
    rows = visits.as_rows(visits.generate(truth))
    rows += [row | {"date": "2026-03-07"} for row in rows if row["date"] == "2026-03-02"]
    path = visits.write(tmp_path / "v.csv", rows)
    assert calibrate(path).days == 5
    assert calibrate(path, dates=["2026-03-07", datetime.date(2026, 3, 2)]).trips == 48
    assert [line.route for line in calibrate(path, routes=["7l"]).lines] == ["7L"]
    assert calibrate(path, window=Window.parse("07:00-08:00")).trips == 30
    assert calibrate(path, choices=Choices(where=[("trip", "1,2")])).trips == 10
    with pytest.raises(FileError, match="no row has route = 8; there are '7', '7L'"):
        calibrate(path, routes=["8"])


def test_without_alightings_only_a_boarding_is_told(tmp_path):
    found = calibrate(visits.write(tmp_path / "v.csv", visits.as_rows(COLUMNS, without=["offs"])))
    assert found.HasField("boarding_seconds")
    assert not found.HasField("halt_seconds")
    assert not found.HasField("alighting_seconds")
    assert "the table has no alightings" in " ".join(found.notes)


def test_several_days_without_a_date_are_not_added_up_as_doors(tmp_path):
    with pytest.raises(FileError, match="--column date=NAME"):
        calibrate(visits.write(tmp_path / "v.csv", visits.as_rows(COLUMNS, without=["date"])))


def test_times_at_only_some_stops_tell_stop_times_and_headways(tmp_path):
    rows = visits.as_rows(visits.generate(visits.Truth(days=10)))
    untimed = {"arrival": "", "departure": ""}
    rows = [row if int(row["sequence"]) % 5 == 1 else row | untimed for row in rows]
    found = calibrate(visits.write(tmp_path / "v.csv", rows))
    assert found.halt_seconds.value == pytest.approx(21, rel=0.1)
    assert found.run_time_variation.value == pytest.approx(0.25, rel=0.1)
    assert found.lines[0].hours[3].headway_variation > 0.1


def test_ids_that_stand_for_several_trips_are_refused(tmp_path):
    rows = [row | {"trip": int(row["trip"]) % 4} for row in visits.as_rows(COLUMNS)]
    with pytest.raises(FileError, match="ids stand for several trips"):
        calibrate(visits.write(tmp_path / "v.csv", rows))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (b"trip,stop,time,ons\n", "no rows"),
        (b"stop,ons,offs\nA,1,0\n", "No column is known for the trip, time"),
        (b"trip,stop,time,ons\n1,A,,1\n", "no row has a time"),
        (b"PAR1\x15\x04 and then nothing", "not a readable Parquet file"),
        (b"\x1f\x8b and then nothing", "cannot read"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR and so on, for a while", "not a text file"),
    ],
)
def test_a_file_that_cannot_be_read_names_the_cause(cli, tmp_path, content, cause):
    (tmp_path / "v.csv").write_bytes(content)
    status, _, errors = cli("calibrate", tmp_path / "v.csv")
    assert status == 2
    assert cause in errors


def test_an_unknown_header_gets_the_command_that_reads_it(cli, tmp_path, plain):
    rows = visits.renamed(visits.as_rows(COLUMNS), trip="Fahrt_Nr", ons="Einsteiger")
    status, _, errors = cli("calibrate", visits.write(tmp_path / "v.csv", rows), "--json")
    assert status == 2
    status, output, _ = cli(*errors.splitlines()[-1].split()[1:])
    assert json.loads(output)["haltSeconds"]["value"] == plain.halt_seconds.value


def test_totals_by_period_get_no_command_that_cannot_work(cli, tmp_path):
    (tmp_path / "t.csv").write_text("stop,direction,time_period,trips_all,board_all\nA,E,AM,4,9\n")
    status, _, errors = cli("calibrate", tmp_path / "t.csv")
    assert (status, "limitedstop calibrate" in errors) == (2, False)


def test_counts_by_stop_can_be_parquet_too(cli, tmp_path):
    counts = cases.ROOT / "examples/counts.csv"
    as_written = pyarrow.csv.ConvertOptions(column_types={"stop_id": pyarrow.string()})
    table = pyarrow.csv.read_csv(counts, convert_options=as_written)
    pyarrow.parquet.write_table(table, tmp_path / "counts.parquet")
    ours, theirs = (
        cli("import", path, "--trips", 24)[1] for path in (tmp_path / "counts.parquet", counts)
    )
    assert json.loads(ours) == json.loads(theirs)


# Each range is around what a plain least-squares fit, by other code, gives on the same file.
@cases.needs_shared
@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "route", "halt", "boarding", "words"),
    [
        ("muni/apc_38_38L.csv", "38", (14, 24), (1.3, 2.3), "read as arrivals"),
        ("muni/apc_14_14L.csv", "14", (10, 18), (1.1, 2.7), "only a sample"),
        ("muni/apc_9_9L.csv", "9", (13, 23), (2.2, 3.6), "Saturdays and Sundays"),
        ("geneva/route_8.csv", "8", (11, 17), (0.7, 1.3), "read as departures"),
        ("zurich/route_32.csv", "32", (5, 15), (0.5, 1.1), "only a sample"),
        ("chengdu/visits.csv", "", None, (1.2, 2.6), "leave out the time at stops"),
    ],
)
def test_published_visits(name, route, halt, boarding, words):
    found = calibrate(cases.SHARED / "agency-files" / name, routes=route.split())
    assert (
        halt[0] < found.halt_seconds.value < halt[1] if halt else not found.HasField("halt_seconds")
    )
    assert boarding[0] < found.boarding_seconds.value < boarding[1]
    assert words in " ".join(found.notes)


def of_ten_days(tmp_path, change):
    rows = visits.as_rows(visits.generate(visits.Truth(days=10, stops=20)))
    return calibrate(visits.write(tmp_path / "v.csv", change(rows)))


def test_midnight_stands_for_no_time(tmp_path):
    midnight = {"arrival": "00:00:00", "departure": "00:00:00"}
    found = of_ten_days(
        tmp_path, lambda rows: [r | midnight if r["ons"] == r["offs"] == "0" else r for r in rows]
    )
    assert found.halt_seconds.value == pytest.approx(21, rel=0.15)


def test_times_that_are_filled_in_between_timepoints_are_not_used(tmp_path):
    def filled_in(rows):
        return [
            row
            if int(row["sequence"]) % 4 == 0
            else row | dict.fromkeys(["arrival", "departure"], row["scheduled_time"])
            for row in rows
        ]

    found = of_ten_days(tmp_path, filled_in)
    assert found.halt_seconds.value == pytest.approx(21, rel=0.15)
    assert "filled in" in " ".join(found.notes)


def test_alightings_that_are_all_zero_were_not_counted(tmp_path):
    found = of_ten_days(tmp_path, lambda rows: [row | {"offs": 0} for row in rows])
    assert not found.HasField("halt_seconds")


def test_lost_rows_make_no_limited(tmp_path):
    draw = random.Random(0)
    found = of_ten_days(tmp_path, lambda rows: [row for row in rows if draw.random() > 0.15])
    assert (len(found.lines), found.HasField("waiting_share")) == (1, False)


def test_two_directions_under_one_trip_id_are_refused(tmp_path):
    back = visits.as_rows(COLUMNS | {name: COLUMNS[name] + 1800 for name in visits.TIMES})
    back = [row | {"stop_id": f"back {row['stop_id']}"} for row in back]
    with pytest.raises(FileError, match="ids stand for several trips"):
        calibrate(visits.write(tmp_path / "v.csv", visits.as_rows(COLUMNS) + back))
