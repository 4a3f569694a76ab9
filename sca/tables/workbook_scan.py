"""Finding a workbook's oversized sheets and error cells, by searching its raw contents before it is opened.

The library that reads workbooks (python-calamine) cannot be asked for either. It allocates a sheet's whole rectangle,
however few cells are filled, and gives error cells as blanks, which would pass for missing values.
"""

import html
import io
import posixpath
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice, product
from zipfile import ZipFile

from sca.tables.cell_values import UNCALCULATED
from sca.tables.errors import InputError
from sca.tables.names import quoted
from sca.tables.size_limits import MAX_COLUMNS, MAX_ROWS, check_size

MAX_UNPACKED_BYTES = 300_000_000
# The rows that are looked at to choose a sheet.
TOP_ROWS = 200
# The text of each error, such as #DIV/0!, by row and column. Both count from 0.
ErrorCells = dict[tuple[int, int], str]

# An .xlsx cell is <c r="B2" t="type"><f>formula</f><v>value</v></c>. Any tag may have a prefix, as in <x:c>.
# The column letters and row number of a cell that is not empty.
_ADDRESS = re.compile(rb"""<(?:\w+:)?c [^<>]*?\br=["']([A-Z]{1,7})(\d{1,12})["'][^<>]*(?<!/)>""")
# The attributes and the text of a cell whose type is e, for error.
_ERROR = re.compile(
    rb"""<(?:\w+:)?c ([^<>]*\bt=["']e["'][^<>]*)(?<!/)>(?:<[^<>]*f\b[^<>]*>[^<>]*){0,2}(?:<[\w:]*v>([^<>]*))?"""
)
_CELL = re.compile(rb"<((?:\w+:)?c) [^<>]*(?<!/)>.*?</\1>", re.DOTALL)
# The attributes of a cell and of its formula, and the stored result, which may be absent.
_FORMULA = re.compile(
    rb"<(?:\w+:)?c ([^<>]*)>\s*<(?:\w+:)?f\b([^<>]*)(?:/>|>[^<>]*</(?:\w+:)?f>)\s*"
    rb"(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v>([^<>]*)</(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
)
# An .xls file is a series of binary records. This one begins a sheet.
_XLS_SHEET = re.compile(rb"\x09\x08\x10\x00\x00\x06[\x10\x20\x40]\x00")
# A BOOLERR record flagged as an error, or a FORMULA record whose result is one; each begins with row and column.
_XLS_ERROR = re.compile(rb"\x05\x02\x08\x00(...\x00)...\x01|\x06\x00..(...\x00)..\x02.....\xff\xff", re.DOTALL)
# An .ods file holds all its sheets in one XML document.
_ODS_SHEET = re.compile(rb"(<table:table\s[^<>]*>)")
_ODS_ROW = re.compile(rb"<table:table-row(?:\s[^<>]*)?(?<!/)>.*?</table:table-row>", re.DOTALL)
_ODS_REPEAT = re.compile(rb"""table:number-(?:rows|columns)-repeated=["']\d+["']""")
_ODS_TAG = re.compile(rb"<table:(table-row|table-cell|covered-table-cell)(\s[^<>]*)?/?>")


@dataclass
class WorkbookScan:
    """`data` is the workbook with each sheet that is too large cut down to its top, so that it is safe to open."""

    data: bytes
    errors: dict[str, ErrorCells] = field(default_factory=dict)
    too_large: dict[str, InputError] = field(default_factory=dict)


def scan_workbook(data: bytes, source: str) -> WorkbookScan:
    """Find each sheet's error cells, by row and column, and the sheets that are past the limits."""
    scan = WorkbookScan(data)
    if not data.startswith(b"PK"):
        return scan
    archive = ZipFile(io.BytesIO(data))
    size = sum(member.file_size for member in archive.infolist())
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{source}: the workbook unpacks to {size / 1e6:,.0f} MB, over the limit of"
            f" {MAX_UNPACKED_BYTES / 1e6:.0f} MB. Save the sheet that is needed as CSV."
        )
    shortened = {}
    if "content.xml" in archive.namelist():
        shortened = _scan_ods(archive, source, scan)
    elif "xl/workbook.xml" in archive.namelist():
        shortened = _scan_xlsx(archive, source, scan)
    if scan.too_large:
        buffer = io.BytesIO()
        with ZipFile(buffer, "w") as copy:
            for member in archive.namelist():
                content = shortened[member] if member in shortened else archive.read(member)
                copy.writestr(member, content)
        scan.data = buffer.getvalue()
    return scan


def scan_xls(data: bytes) -> list[ErrorCells]:
    """The error cells of each sheet of an Excel 97 file, found by the shape of their records."""
    errors_by_sheet = []
    for sheet in _XLS_SHEET.split(data)[1:]:
        errors: ErrorCells = {}
        for value_place, formula_place in _XLS_ERROR.findall(sheet):
            row, column = struct.unpack("<HH", value_place + formula_place)  # One of the two is empty.
            errors[row, column] = "#ERROR"
        errors_by_sheet.append(errors)
    return errors_by_sheet


def _attribute(tag: bytes, name: str) -> str:
    """The value of an attribute in an XML tag, or "" if the tag lacks it."""
    match = re.search(rb"(?:^|[\s:])" + name.encode() + rb"""=(?:"([^"]*)"|'([^']*)')""", tag)
    if match is None:
        return ""
    in_double_quotes, in_single_quotes = match.groups(b"")
    return html.unescape((in_double_quotes + in_single_quotes).decode())


def _column_index(letters: str) -> int:
    """0 for column A, 25 for Z and 26 for AA."""
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _scan_xlsx(archive: ZipFile, source: str, scan: WorkbookScan) -> dict[str, bytes]:
    """Fill in the scan, and return the archive's members that had to be shortened."""
    workbook = archive.read("xl/workbook.xml")
    shortened = {}
    links = re.findall(rb"<(?:\w+:)?Relationship\s[^<>]*>", archive.read("xl/_rels/workbook.xml.rels"))
    targets = {_attribute(link, "Id"): _attribute(link, "Target") for link in links}
    for tag in re.findall(rb"""<(?:\w+:)?sheet\s(?:[^<>"]|"[^"]*")*>""", workbook):
        name = _attribute(tag, "name")
        target = targets.get(_attribute(tag, "id"), "")  # the sheet's path in the archive, absolute or from xl/
        member = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")
        if member not in archive.namelist():
            continue
        xml = archive.read(member)
        try:
            _check_extent(xml, f"{source}, sheet {quoted(name)}")
            scan.errors[name] = _error_cells(xml, _awaits_calculation(workbook))
        except InputError as error:
            scan.too_large[name] = error
            shortened[member] = _CELL.sub(_cell_if_near_top, xml)
    return shortened


def _awaits_calculation(workbook: bytes) -> bool:
    """Whether the workbook asks to be recalculated, as it does when a library that cannot calculate wrote it last."""
    tag = re.search(rb"<(?:\w+:)?calcPr\s[^<>]*>", workbook)
    settings = tag[0] if tag else b""
    # XlsxWriter's manual mode makes no request, but keeps that library's number for the calculation engine.
    is_manual = _attribute(settings, "calcOnSave") == "0" and _attribute(settings, "calcId") == "124519"
    return _attribute(settings, "fullCalcOnLoad") in ("1", "true") or is_manual


def _check_extent(xml: bytes, source: str) -> None:
    last_row, letters = 0, {b"A"}
    for address in _ADDRESS.finditer(xml):
        letters.add(address[1])
        last_row = max(last_row, int(address[2]))
    columns = max(_column_index(column.decode()) for column in letters) + 1
    check_size(source, last_row, columns, last_row * columns)


def _cell_if_near_top(cell: re.Match[bytes]) -> bytes:
    address = _ADDRESS.match(cell[0])
    if address is None:
        return b""
    letters, row = address.groups()
    is_near = int(row) <= TOP_ROWS and _column_index(letters.decode()) < MAX_COLUMNS
    return cell[0] if is_near else b""


def _error_cells(xml: bytes, awaits_calculation: bool) -> ErrorCells:
    """The cells of an .xlsx sheet that hold an error, or a formula that was never calculated."""
    errors: ErrorCells = {}
    # The quick tests save searching a large sheet that has no errors or no formulas.
    if b't="e"' in xml or b"t='e'" in xml:
        for tag, text in _ERROR.findall(xml):
            errors |= dict.fromkeys(_places(_attribute(tag, "r")), text.decode() if text else "#ERROR")
    if b"<f" in xml or b":f" in xml:
        for reference in _uncalculated_references(xml, awaits_calculation):
            errors |= dict.fromkeys(_places(reference), UNCALCULATED)
    return errors


def _uncalculated_references(xml: bytes, awaits_calculation: bool) -> Iterator[str]:
    for tag, formula, result in _FORMULA.findall(xml):
        # XlsxWriter, and pandas through it, store 0 as the result unless they are given one.
        is_placeholder = awaits_calculation and result == b"0"
        lacks_result = not result and _attribute(tag, "t") != "str"  # A formula for text can rightly give "".
        if not is_placeholder and not lacks_result:
            continue
        if _attribute(formula, "t") == "array":
            # An array formula's other cells hold the same placeholder, with no formula of their own.
            yield _attribute(formula, "ref")
        else:
            yield _attribute(tag, "r")


def _places(reference: str) -> list[tuple[int, int]]:
    """The rows and columns of a reference such as B2 or B2:C9."""
    corners = [(int(row) - 1, _column_index(letters)) for letters, row in re.findall(r"([A-Z]+)(\d+)", reference)]
    if not corners:
        return []
    (top, left), (bottom, right) = corners[0], corners[-1]
    if (bottom - top + 1) * (right - left + 1) > MAX_ROWS:
        return corners[:1]  # The range is too large to list, and one cell is enough to have it refused.
    return list(product(range(top, bottom + 1), range(left, right + 1)))


def _scan_ods(archive: ZipFile, source: str, scan: WorkbookScan) -> dict[str, bytes]:
    """Fill in the scan, and return the archive's one member of sheets, shortened where need be."""
    parts = _ODS_SHEET.split(archive.read("content.xml"))
    # After the document's opening, the parts alternate between a sheet's opening tag and its rows.
    for position in range(1, len(parts), 2):
        name, rows = _attribute(parts[position], "name"), parts[position + 1]
        try:
            scan.errors[name] = _ods_error_cells(rows, f"{source}, sheet {quoted(name)}")
        except InputError as error:
            scan.too_large[name] = error
            # With no repeats, the cells stand side by side. That is enough to see what the sheet holds.
            top = [_ODS_REPEAT.sub(b"", row[0]) for row in islice(_ODS_ROW.finditer(rows), TOP_ROWS)]
            _, closing_tag, after_sheet = rows.rpartition(b"</table:table>")
            parts[position + 1] = b"".join([*top, closing_tag, after_sheet])
    return {"content.xml": b"".join(parts)}


def _ods_error_cells(xml: bytes, source: str) -> ErrorCells:
    """The error cells of an .ods sheet, whose size is checked on the way.

    One tag can stand for any number of repeated rows or cells, so a tiny file can describe a vast sheet.
    """
    errors: ErrorCells = {}
    row = next_row = column = widest = 0
    for match in _ODS_TAG.finditer(xml):
        kind, tag = match.groups(b"")
        if kind == b"table-row":
            row, column = next_row, 0
            next_row += _repeats(tag, "number-rows-repeated")
            continue
        first = column
        column += _repeats(tag, "number-columns-repeated")
        if b"value" in tag:
            widest = max(widest, column)
            check_size(source, next_row, widest, next_row * widest)
        if b'value-type="error"' in tag:
            errors |= dict.fromkeys(product(range(row, next_row), range(first, column)), "#ERROR")
    return errors


def _repeats(tag: bytes, attribute: str) -> int:
    """How many rows or cells an .ods tag stands for."""
    if b"repeated" not in tag:  # This quick test settles nearly every tag.
        return 1
    count = _attribute(tag, attribute)
    return int(count) if count else 1
