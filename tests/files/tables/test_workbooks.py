"""A workbook's errors are named where they are used, and do no harm elsewhere."""

import io
import zipfile

import openpyxl
import pytest
from openpyxl.chart import BarChart

from tests.support import cases
from tests.support.packing import workbook
from tests.support.tables import doubts

ERRORS = ["#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!"]
HEADER = ["route", "stop", "ons", "offs", "lat", "share"]


def counts(row=0, **cells):
    """Route 7 has 70 riders. The cells replace those of one row."""
    rows = [[7, "Q", 60, 0, 1, 1], [7, "M", 10, 20, 1, 1], [7, "D", 0, 50, 1, 1], [8, "X", 1, 1]]
    for name, cell in cells.items():
        rows[row][HEADER.index(name)] = cell
    return workbook(data=[HEADER, *rows])


def matrix(upper=20, lower=0, corner=None):
    rows = [[corner, "A", "B", "C"], ["A", "#DIV/0!", 4, upper], ["B", 0, 0, 3], ["C", lower, 0, 0]]
    return workbook(data=rows)


def edited(book, old, new):
    output = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as source, zipfile.ZipFile(output, "w") as copy:
        assert any(old in source.read(member) for member in source.namelist())
        for member in source.namelist():
            copy.writestr(member, source.read(member).replace(old, new))
    return output.getvalue()


def ods(cell):
    thirty = b'<table:table-cell office:value-type="string"><text:p>30</text:p></table:table-cell>'
    return edited((cases.ROOT / "tests/data/tables/ods/t.ods").read_bytes(), thirty, cell.encode())


@pytest.mark.parametrize("error", ERRORS)
def test_every_error_is_refused_among_the_riders(read, error):
    found, message = read(counts(1, ons=error), "--route=7")
    assert found is None
    assert f"line 3, column 'ons': '{error}' is not a number; mend cell C3" in message


@pytest.mark.parametrize(
    ("book", "flags", "words"),
    [
        (edited(counts(1, ons="#REF!"), b"#REF!", b"#SPILL!"), ["--route=7"], "'#SPILL!' is not"),
        (edited(matrix("#REF!"), b'<c r="D2" t="e">', b'<c t="e"><f>X1</f>'), [], "cell D2"),
        (counts(1, ons="=5+5"), ["--route=7"], "the formula in cell C3 has no stored result"),
        (counts(1, stop="#REF!"), ["--route=7"], "mend cell B3"),
        (
            matrix(lower="#REF!", upper=0, corner="To/From"),
            ["--transpose", "--matrix-side=upper"],
            "cell B4",
        ),
        (workbook(data=[["from", "to"], ["A", "B"], ["A", "#REF!"]]), [], "cell B3"),
        (workbook(data=[["from", "to", "pax"], ["A", "B", "#NUM!"]]), [], "cell C2"),
        (
            ods(
                '<table:table-cell table:formula="of:=1/0" office:value-type="string" '
                'office:string-value=""><text:p>#DIV/0!</text:p></table:table-cell>'
            ),
            [],
            "'#DIV/0!' is not a number; mend cell B3",
        ),
        (
            ods(
                '<table:table-cell table:formula="of:=X" office:value-type="float" '
                'office:value="0"><text:p>Err:502</text:p></table:table-cell>'
            ),
            [],
            "'Err:502' is not a number",
        ),
        (ods('<table:table-cell table:formula="of:=5+5"/>'), [], "B3 has no stored result"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_cell_that_is_used_is_named(read, book, flags, words):
    found, message = read(book, *flags)
    assert found is None
    assert words in message


@pytest.mark.parametrize(
    ("book", "flags", "riders", "words"),
    [
        (counts(1, share="#DIV/0!"), ["--route=7"], 70, ""),
        (counts(1, share="=C3/D3"), ["--route=7"], 70, ""),
        (counts(3, ons="#REF!"), ["--route=7"], 70, ""),
        (counts(3, route=7, stop="Total", ons="=SUM(C2:C4)"), [], 70, ""),
        (counts(1, ons="#REF!"), ["--route=7", "--drop-stop=M"], 60, ""),
        (edited(counts(1, ons="=5+5"), b"<v />", b"<v>10</v>"), ["--route=7"], 70, ""),
        (edited(matrix('=""'), b'<c r="D2">', b'<c r="D2" t="str">'), [], 7, ""),
        (matrix(lower="#REF!"), [], 27, ""),
        (matrix("#N/A"), [], 7, "D2 (#N/A)"),
        (counts(1, ons="#N/A"), ["--route=7"], 60, "C3 (#N/A)"),
        (counts(1, lat="#REF!"), ["--route=7"], 70, "E3 (#REF!)"),
        (counts(3, route="#REF!"), ["--route=7"], 70, "A5 (#REF!)"),
        (counts(3, **dict.fromkeys(HEADER[:4], "#REF!")), [], 70, "B5 (#REF!)"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_cell_that_may_not_matter_is_no_refusal(read, book, flags, riders, words):
    found, notes = read(book, *flags)
    assert found, notes
    assert found[1] == riders
    assert words in doubts(notes) if words else doubts(notes) == ""


@pytest.mark.parametrize(
    ("sheet", "words"),
    [("value", "'#REF!' is not a number; mend cell B3"), ("formula", "'#DIV/0!' is not a number")],
)
def test_the_old_excel_format(read, sheet, words):
    book = (cases.ROOT / "tests/data/workbooks/errors.xls").read_bytes()
    assert words in read(book, f"--sheet={sheet}")[1]
    assert read(book, "--sheet=unused")[0] == (["Q", "M", "D"], 70)


def test_a_chart_is_no_sheet_to_choose(read):
    book, output = openpyxl.load_workbook(io.BytesIO(matrix())), io.BytesIO()
    book.create_chartsheet().add_chart(BarChart())
    book.save(output)
    assert read(output.getvalue())[0][1] == 27
