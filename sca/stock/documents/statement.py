"""A stock's settings as the analyst typed them. Every edit changes these, and builds the stock afresh."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

import numpy as np
from pydantic import BaseModel

from sca.stock.documents.plain_settings import Document, to_document
from sca.stock.reading.origins import Use
from sca.stock.reading.sources import Memo, OpenedFile, Reading
from sca.tables import Table


@dataclass(frozen=True, eq=False, repr=False)
class Statement:
    """`settings` keep their shorthands, and their tables keep every row and column, used or not."""

    settings: Document
    source: str = "stock"  # what messages call the settings
    folder: Path = Path()
    notices: tuple[str, ...] = ()  # from the reader of the file, and from earlier edits
    # Of fleets and of indices, with those that edits have removed, as the tables still hold their rows.
    names: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    ignored: tuple[str, ...] = ()  # names that `ignore` is already known to hold, or may hold, with reason
    is_peeled: bool = False  # `until` has set the last year, so later data and blocks are left out
    uses: tuple[Use, ...] = ()  # the cells that each setting read
    earlier_uses: tuple[Use, ...] = ()  # the same, with what earlier edits read from these tables
    memo: Memo = field(default_factory=Memo)


def copy_settings(value: Any) -> Any:
    """A copy that later changes to the caller's lists and arrays cannot reach. Tables are copied as they are read."""
    if isinstance(value, BaseModel):
        return to_document(value)
    if isinstance(value, Mapping):
        return {key: copy_settings(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [copy_settings(inner) for inner in value]
    return value.copy() if isinstance(value, np.ndarray) else value


def with_tables(value: Any, reading: Reading) -> Any:
    """The settings with what was read in place of each file name, DataFrame and list by year or age."""
    if isinstance(value, dict):
        return {key: with_tables(inner, reading) for key, inner in value.items()}
    if id(value) in reading.labelled:
        return reading.labelled[id(value)][1]
    if isinstance(value, str | PurePath):
        read = {sheet: table for (name, sheet), table in reading.files.items() if name == str(value)}
        if sheets := {sheet: table for sheet, table in read.items() if isinstance(table, Table)}:
            opened = OpenedFile(value)
            opened.sheets = sheets | getattr(value, "sheets", {})
            return opened
    return value.copy() if hasattr(value, "to_csv") else value
