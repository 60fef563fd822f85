"""A workbook's cells that hold an error, such as #REF!, or a formula that has no result.

Calamine gives them as blanks. They stay blank in the rows, so that they do no harm where they are
not used, and are listed beside the rows, so that they are named where they are.
"""

import re
from collections.abc import Mapping

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.text import Doubt, Note

CellErrors = Mapping[tuple[int, int], str]  # by line, from 1, and column, from 0

MARK = "\ue000"  # of private use, so that no cell's own text begins with it
NO_RESULT = "=?"
_NOT_AVAILABLE = "#N/A"

_XLSX_ERROR = re.compile(
    rb"""<((?:\w+:)?)c( [^>]*?\bt=["']e["'][^>/]*)>(.*?)</\1c>""",
    re.S,
)
_XLSX_NO_RESULT = re.compile(
    rb"<((?:\w+:)?)c((?: [^>]*)?)>\s*<\1f(?:[^>]*/>|[^>]*>[^<]*</\1f>)\s*"
    rb"(<\1v\s*/>|<\1v></\1v>)?\s*</\1c>"
)
_XLSX_TYPE = re.compile(rb"""\st=["'](\w+)["']""")
_XLSX_VALUE = re.compile(rb"v>([^<]+)</(?:\w+:)?v>")
_ODS_COMPUTED = re.compile(
    rb'<table:table-cell( [^>]*?(?:table:formula=|value-type="error")[^>]*?)'
    rb"(?:/>|>(.*?)</table:table-cell>)",
    re.S,
)
_ODS_ERROR = re.compile(rb"<text:p>(#[^<\s]+[!?]|#N/A|#NV|Err:\d+)</text:p>")
_ODS_SHAPE = re.compile(rb' table:number-[\w-]+="\d+"')


def mark_xlsx(xml: bytes) -> bytes:
    """A sheet in which each such cell is text that begins with `MARK`."""

    def marked(cell: re.Match[bytes], text: bytes) -> bytes:
        prefix, attributes = cell[1], _XLSX_TYPE.sub(b"", cell[2])
        value = b"<%bv>%b%b</%bv>" % (prefix, MARK.encode(), text, prefix)
        return b'<%bc%b t="str">%b</%bc>' % (prefix, attributes, value, prefix)

    def error(cell: re.Match[bytes]) -> bytes:
        value = _XLSX_VALUE.search(cell[3])
        return marked(cell, value[1] if value else NO_RESULT.encode())

    def formula(cell: re.Match[bytes]) -> bytes:
        is_empty_text = cell[3] is not None and _XLSX_TYPE.findall(cell[2]) == [b"str"]
        return cell[0] if is_empty_text else marked(cell, NO_RESULT.encode())

    # Most sheets have neither, and a search for plain bytes is far faster than the patterns.
    if b't="e"' in xml or b"t='e'" in xml:
        xml = _XLSX_ERROR.sub(error, xml)
    if b"</f>" in xml or b":f>" in xml:
        xml = _XLSX_NO_RESULT.sub(formula, xml)
    return xml


def mark_ods(xml: bytes) -> bytes:
    """As `mark_xlsx`, for the content of an ods file."""

    def marked(cell: re.Match[bytes]) -> bytes:
        attributes, content = cell[1], cell[2] or b""
        if shown := _ODS_ERROR.search(content):
            text = shown[1].replace(b"#NV", _NOT_AVAILABLE.encode())
        elif b'value-type="error"' in attributes:
            text = re.sub(rb"<[^>]*>", b"", content)
        elif b"value-type=" not in attributes and not content:
            text = NO_RESULT.encode()
        else:
            return cell[0]
        return (
            b'<table:table-cell%b office:value-type="string"><text:p>%b%b</text:p>'
            b"</table:table-cell>" % (b"".join(_ODS_SHAPE.findall(attributes)), MARK.encode(), text)
        )

    if b"table:formula=" in xml or b'value-type="error"' in xml:
        return _ODS_COMPUTED.sub(marked, xml)
    return xml


def cell_name(line: int, column: int) -> str:
    """As a spreadsheet shows it: D2."""
    letters, rest = "", column + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{line}"


def refuse_used(
    errors: CellErrors, used: Mapping[tuple[int, int], str], wanted: str, note: Note
) -> None:
    """Refuse errors among the `used` cells, which are given with their columns' names.

    A lookup that finds nothing gives #N/A, which often does mean no riders, so that is a doubt.
    """
    faulty = sorted(errors.keys() & used.keys())
    for line, column in faulty:
        place, cell = f"line {line}, column {used[line, column]!r}", cell_name(line, column)
        if errors[line, column] == NO_RESULT:
            raise FileError(
                f"{place}: the formula in cell {cell} has no stored result; open the workbook in "
                "a spreadsheet and save it again"
            )
        if errors[line, column] != _NOT_AVAILABLE:
            raise FileError(f"{place}: {errors[line, column]!r} is not {wanted}; mend cell {cell}")
    doubt_blanks(errors, faulty, "are read as blank, so riders may be missing", note)


def doubt_blanks(errors: CellErrors, cells: list[tuple[int, int]], effect: str, note: Note) -> None:
    """Name these cells, if there are any, and what follows from their errors."""
    if cells:
        shown = ", ".join(
            f"{cell_name(*cell)} ({errors[cell].replace(NO_RESULT, 'a formula with no result')})"
            for cell in cells[:5]
        )
        more = f" and {len(cells) - 5:,} more" if len(cells) > 5 else ""
        note(Doubt(f"cells with errors {effect}: {shown}{more}"))
