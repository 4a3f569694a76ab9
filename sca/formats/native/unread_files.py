"""Notices of the tables beside a stock file that none of its settings names, in a scenario or under ignore."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from sca.stock.validation.unread_cells import listed
from sca.tables import InputError, match_name
from sca.tables.spreadsheet import sheets_with_numbers
from sca.tables.text_files import read_bytes

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_TABLES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".prn", *_WORKBOOKS)
_CURE = "If that is meant, list them under ignore."


def unread_files(folder: Path, document: dict[str, Any]) -> list[str]:
    """A notice, if the folder holds tables whose names stand nowhere in the settings."""
    named = {_path(folder, text).casefold() for _, text in _texts(document)}
    try:
        files = sorted(file for file in folder.iterdir() if file.suffix.lower() in _TABLES)
    except OSError:
        return []
    # Spreadsheet programs and macOS keep files of their own, whose names begin with these marks.
    unread = [file.name for file in files if str(file).casefold() not in named and file.name[0] not in ".~"]
    if not unread:
        return []
    return [f"In the folder, but not read by the stock file: {listed(unread)}. {_CURE}"]


def unread_sheets(folder: Path, document: dict[str, Any]) -> tuple[list[str], list[str]]:
    """The notices, and the names of all sheets with numbers in the workbooks whose sheets the stock names."""
    texts = list(_texts(document))
    named = [text for key, text in texts if key in ("sheet", "ignore")]
    workbooks = [text for key, text in texts if key == "table" and text.lower().endswith(_WORKBOOKS)]
    notices, all_sheets = [], []
    for file in dict.fromkeys(workbooks):
        # A workbook that cannot be read is refused, with the cause, when its tables are needed.
        with suppress(InputError):
            sheets = sheets_with_numbers(read_bytes(_path(folder, file)), file)
            unread = [sheet for sheet in sheets if not any(match_name(name, [sheet]) for name in named)]
            # If it names none, the table reader has chosen a sheet, and says so itself.
            if 0 < len(unread) < len(sheets):
                notices.append(f"{file}: the stock file does not name the sheets {listed(unread)}. {_CURE}")
            all_sheets += sheets
    return notices, all_sheets


def _path(folder: Path, name: str) -> str:
    return os.path.normpath(folder / name.replace("\\", "/"))


def _texts(settings: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Every piece of text among the settings, with the key that it stands under."""
    if isinstance(settings, str):
        yield key, settings
    elif isinstance(settings, dict):
        for name, inner in settings.items():
            yield from _texts(inner, name)
    elif isinstance(settings, list):
        for inner in settings:
            yield from _texts(inner, key)
