"""A look inside a workbook before the reader opens it.

The reader allocates a sheet's whole rectangle, and gives error cells as blanks, which would pass for missing values.
"""

import html
import posixpath
import re
import struct
from zipfile import ZipFile

from sca.tables.cells import UNCALCULATED
from sca.tables.errors import InputError
from sca.tables.grid import check_size
from sca.tables.names import quoted

MAX_UNPACKED_BYTES = 300_000_000
ErrorCells = dict[tuple[int, int], str]

_ADDRESS = re.compile(rb"""<(?:\w+:)?c [^<>]*?\br=["']([A-Z]{1,7})(\d{1,12})["'][^<>]*(?<!/)>""")
_ERROR = re.compile(
    rb"""<(?:\w+:)?c ([^<>]*\bt=["']e["'][^<>]*)(?<!/)>(?:<[^<>]*f\b[^<>]*>[^<>]*){0,2}(?:<[\w:]*v>([^<>]*))?"""
)
_NO_RESULT = re.compile(rb"<c ([^<>]*)><f\b[^<>]*(?:/>|>[^<>]*</f>)(?:<v ?/>|<v></v>)?</c>")
_XLS_SHEET = re.compile(rb"\x09\x08\x10\x00\x00\x06[\x10\x20\x40]\x00")
# A BOOLERR record flagged as an error, or a FORMULA record whose result is one; each begins with row and column.
_XLS_ERROR = re.compile(rb"\x05\x02\x08\x00(...\x00)...\x01|\x06\x00..(...\x00)..\x02.....\xff\xff", re.DOTALL)
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^<>]*)?/?>")


def scan_workbook(archive: ZipFile, source: str) -> dict[str, ErrorCells]:
    """Refuse a workbook past the limits, and return the error cells of each sheet by row and column."""
    size = sum(member.file_size for member in archive.infolist())
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{source}: the workbook unpacks to {size / 1e6:,.0f} MB, over the limit of"
            f" {MAX_UNPACKED_BYTES / 1e6:.0f} MB. Save the sheet that is needed as CSV."
        )
    members = archive.namelist()
    if "content.xml" in members:
        return _scan_ods(archive.read("content.xml"), source)
    if "xl/workbook.xml" not in members:
        return {}
    links = re.findall(rb"<(?:\w+:)?Relationship\s[^<>]*>", archive.read("xl/_rels/workbook.xml.rels"))
    targets = {_attribute(link, "Id"): _attribute(link, "Target") for link in links}
    errors = {}
    for tag in re.findall(rb"""<(?:\w+:)?sheet\s(?:[^<>"]|"[^"]*")*>""", archive.read("xl/workbook.xml")):
        name = _attribute(tag, "name")
        member = posixpath.normpath(posixpath.join("/xl", targets.get(_attribute(tag, "id"), ""))).lstrip("/")
        if member in members:
            errors[name] = _scan_sheet(archive.read(member), f"{source}, sheet {quoted(name)}")
    return errors


def scan_xls(data: bytes) -> list[ErrorCells]:
    """The error cells of each sheet of an Excel 97 file, found by the shape of their records."""
    return [
        {struct.unpack("<HH", value or formula): "#ERROR" for value, formula in _XLS_ERROR.findall(sheet)}
        for sheet in _XLS_SHEET.split(data)[1:]
    ]


def _attribute(tag: bytes, name: str) -> str:
    match = re.search(rb"(?:^|[\s:])" + name.encode() + rb"""=(?:"([^"]*)"|'([^']*)')""", tag)
    return html.unescape((match[1] or match[2] or b"").decode()) if match else ""


def _column_index(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _scan_sheet(xml: bytes, source: str) -> ErrorCells:
    last_row, letters = 0, {b"A"}
    for address in _ADDRESS.finditer(xml):
        letters.add(address[1])
        last_row = max(last_row, int(address[2]))
    columns = max(_column_index(column.decode()) for column in letters) + 1
    check_size(source, last_row, columns, last_row * columns)
    found = []
    if b't="e"' in xml or b"t='e'" in xml:
        found += [(tag, text.decode() or "#ERROR") for tag, text in _ERROR.findall(xml)]
    if b"<f" in xml:
        found += [(tag, UNCALCULATED) for tag in _NO_RESULT.findall(xml) if _attribute(tag, "t") != "str"]
    addresses = [(re.fullmatch(r"([A-Z]+)(\d+)", _attribute(tag, "r")), text) for tag, text in found]
    return {(int(match[2]) - 1, _column_index(match[1])): text for match, text in addresses if match}


def _scan_ods(xml: bytes, source: str) -> dict[str, ErrorCells]:
    """One tag can stand for any number of repeated rows or cells, so a tiny file can describe a vast sheet."""
    errors: dict[str, ErrorCells] = {}
    sheet: ErrorCells = {}
    row = next_row = column = widest = 0
    for match in _ODS_TAG.finditer(xml):
        kind, tag = match[1], match[2] or b""
        if kind == b"table":
            sheet = errors.setdefault(_attribute(tag, "name"), {})
            next_row = widest = 0
        elif kind == b"table-row":
            row, column = next_row, 0
            next_row += int(_attribute(tag, "number-rows-repeated") or 1)
        else:
            first = column
            column += int(_attribute(tag, "number-columns-repeated") or 1) if b"repeated" in tag else 1
            if b"value" in tag:
                widest = max(widest, column)
                check_size(source, next_row, widest, next_row * widest)
            if b'value-type="error"' in tag:
                sheet.update(
                    {(down, across): "#ERROR" for down in range(row, next_row) for across in range(first, column)}
                )
    return errors
