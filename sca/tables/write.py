"""CSV, workbooks and JSON in which text stays text and numbers keep every digit."""

from __future__ import annotations

import csv
import datetime
import io
import json
import math
import os
import re
import secrets
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sca.tables.cells import guard
from sca.tables.errors import InputError
from sca.tables.text import PathLike

if TYPE_CHECKING:
    import pandas as pd

_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384


def frame_columns(frame: pd.DataFrame) -> tuple[list[str], list[list[Any]]]:
    """Headers and columns of plain Python values, None where missing. Named index levels come first."""
    levels = [(name, frame.index.get_level_values(level)) for level, name in enumerate(frame.index.names)]
    series = [(name, values) for name, values in levels if name is not None and name not in frame.columns]
    series += list(frame.items())
    headers = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name, _ in series]
    columns = [
        [None if gap else _plain(value) for value, gap in zip(values.tolist(), values.isna(), strict=True)]
        for _, values in series
    ]
    return headers, columns


def _plain(value: Any) -> Any:
    if type(value) in (float, int, str, bool):
        return value
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    if getattr(value, "shape", None) == () and value.dtype.kind in "biuf":
        return value.item()
    return str(value)


def csv_text(frame: pd.DataFrame) -> str:
    """Comma-separated text. An apostrophe guards text that a spreadsheet would run; `read_table` removes it."""
    headers, columns = frame_columns(frame)
    buffer = io.StringIO()
    texts = (text for column in (headers, *columns) for text in column if isinstance(text, str))
    # Where the list separator is a semicolon or tab, an unquoted one would start a new, unguarded cell.
    risky = re.search(r"[;\t\r|]", "".join(texts))
    writer = csv.writer(buffer, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL)
    writer.writerow(map(guard, headers))
    guarded = [[guard(cell) if isinstance(cell, str) else cell for cell in column] for column in columns]
    # A row of empty cells would be read back as no row at all.
    writer.writerows(["NA"] * len(row) if row.count(None) == len(row) else row for row in zip(*guarded, strict=True))
    return buffer.getvalue()


def workbook_bytes(sheets: Mapping[str, pd.DataFrame], notes: str | None = None) -> bytes:
    """An .xlsx workbook: a contents sheet that holds the notes, then a sheet for each table."""
    import xlsxwriter

    buffer = io.BytesIO()
    workbook = xlsxwriter.Workbook(buffer, {"in_memory": True})
    workbook.set_properties({"created": datetime.datetime(2000, 1, 1)})  # The same tables give the same bytes.
    bold = workbook.add_format({"bold": True, "bottom": 1})
    contents = workbook.add_worksheet("Contents")
    contents.set_column(0, 1, 45)
    lines = [*notes.splitlines(), ""] if notes else []
    for row, line in enumerate(lines):
        _write_cell(contents, row, 0, line or None)
    contents.write_row(len(lines), 0, ["Sheet", "Table", "Rows"], bold)
    taken = {"contents", "history"}
    for row, (title, frame) in enumerate(sheets.items(), len(lines) + 1):
        headers, columns = frame_columns(frame)
        if len(frame) >= _SHEET_ROWS or len(headers) > _SHEET_COLUMNS:
            raise InputError(f'Table "{title}" is too large for a spreadsheet. Write it as CSV.')
        name = _sheet_name(str(title), taken)
        contents.write_url(row, 0, "internal:'{}'!A1".format(name.replace("'", "''")))
        _write_cell(contents, row, 0, name, workbook.get_default_url_format())
        _write_cell(contents, row, 1, str(title))
        contents.write_number(row, 2, len(frame))
        sheet = workbook.add_worksheet(name)
        sheet.freeze_panes(1, 0)
        for position, (header, values) in enumerate(zip(headers, columns, strict=True)):
            longest = max((len(value) for value in values[:200] if isinstance(value, str)), default=0)
            sheet.set_column(position, position, min(max(len(header), longest, 10) + 2, 60))
            _write_cell(sheet, 0, position, header, bold)
            for line_number, value in enumerate(values, 1):
                _write_cell(sheet, line_number, position, value)
    workbook.close()
    return buffer.getvalue()


def _write_cell(sheet: Any, row: int, column: int, value: Any, style: Any = None) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float) and math.isfinite(value):
        sheet.write_number(row, column, value)
    elif value is not None:
        text = str(value)
        # xlsxwriter passes text shaped like its own rich-text markup into the file unescaped.
        sheet.write_string(row, column, text + " " if text.startswith("<r>") and text.endswith("</r>") else text, style)


def _sheet_name(title: str, taken: set[str]) -> str:
    stem = re.sub(r"[\[\]:*?/\\\x00-\x1f\U00010000-\U0010ffff]", "_", title)[:31].strip("' ") or "Table"
    name, copy = stem, 1
    while name.lower() in taken:
        copy += 1
        name = f"{stem[: 30 - len(str(copy))]} {copy}"
    taken.add(name.lower())
    return name


def json_text(value: Any) -> str:
    """Strict JSON: NaN and infinities become null. A list of plain values stays on one line."""
    return _json(value, "") + "\n"


def _json(value: Any, indent: str) -> str:
    if hasattr(value, "tolist"):
        value = (value.astype(str) if value.dtype.kind == "M" else value).tolist()
    inner = indent + "  "
    if isinstance(value, Mapping):
        items = [f"{inner}{_json(str(key), '')}: {_json(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(items) + f"\n{indent}}}" if items else "{}"
    if isinstance(value, list | tuple | range):
        items = [_json(item, inner) for item in value]
        if any(item[0] in "[{" for item in items):
            return "[\n" + ",\n".join(inner + item for item in items) + f"\n{indent}]"
        return f"[{', '.join(items)}]"
    if isinstance(value, float):
        return repr(value) if math.isfinite(value) else "null"
    if type(value).__name__ in ("NAType", "NaTType"):
        return "null"
    if isinstance(value, datetime.date):
        value = value.isoformat()
    return json.dumps(os.fspath(value) if isinstance(value, os.PathLike) else value, ensure_ascii=False)


def encode(content: str | bytes) -> bytes:
    return content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content


def write_file(path: PathLike, content: str | bytes) -> None:
    """Write the whole file or leave what was there, making its folder if need be."""
    path = Path(os.path.realpath(path))
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is a folder or a device, not a file. Give the name of a file.")
    draft = path.with_name(f".sca-{secrets.token_hex(6)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(encode(content))
        os.replace(draft, path)
    except OSError as error:
        raise InputError(
            f"{path}: the file cannot be written ({error.strerror}). Close it in other programs, or write elsewhere."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
