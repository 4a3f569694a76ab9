"""A stock's settings as the analyst typed them. Every edit changes these, and builds the stock afresh."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

import numpy as np
from pydantic import BaseModel

from sca.stock.reading.context import ReadingContext, TableCache
from sca.stock.reading.origins import Use
from sca.stock.reading.python_tables import ArrayValues, is_pandas, refuse_unsorted_series
from sca.stock.reading.sources import OpenedFile
from sca.stock.settings.plain_values import Document, to_document
from sca.tables import Table


@dataclass(frozen=True, eq=False, repr=False)
class Statement:
    """All that is needed to build a stock again: what the analyst typed, and the history of its edits.

    `settings` keep their shorthands, and their tables keep every row and column, used or not.
    """

    settings: Document
    source: str = "stock"  # what messages call the settings
    folder: Path = Path()
    notices: tuple[str, ...] = ()  # from the reader of the file, and from earlier edits
    # The names of fleets and of indices, with those that edits have removed, as the tables still hold their rows.
    names: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    ignored: tuple[str, ...] = ()  # names that need no notice if `ignore` lists them to no effect
    is_peeled: bool = False  # `until` has set the last year, so later data and blocks are left out
    uses: tuple[Use, ...] = ()  # the cells that each setting read
    earlier_uses: tuple[Use, ...] = ()  # the same, with what earlier edits read from these tables
    cache: TableCache = field(default_factory=TableCache)


def copy_settings(value: Any, from_user: bool = True) -> Any:
    """A copy in plain Python values, which later changes to the caller's lists, arrays and tables cannot reach.

    A user's array may have been meant by age or by year, so its values are marked as an array's; the reader of another
    program's files knows which its arrays are.
    """
    return _copy(value, from_user, {})


def _copy(value: Any, from_user: bool, tables: dict[int, tuple[Any, Any]]) -> Any:
    """`tables` holds each DataFrame or Series with its one copy, so that settings which share a table still do."""
    if isinstance(value, str | float | int) and not isinstance(value, np.generic):
        return value
    if isinstance(value, BaseModel):
        return to_document(value)
    if isinstance(value, Mapping):
        return {_plain_key(key): _copy(inner, from_user, tables) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        for inner in value:
            refuse_unsorted_series(inner)
        copied = [_copy(inner, from_user, tables) for inner in value]
        return ArrayValues(copied) if isinstance(value, ArrayValues) else copied
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if is_pandas(value):
        if id(value) not in tables:
            tables[id(value)] = (value, value.copy())
        _, table = tables[id(value)]
        return table
    if not hasattr(value, "tolist"):
        return value

    # What remains is a numpy scalar or array, or a pandas Index.
    if np.ma.is_masked(value):
        value = value.astype(float).filled(np.nan)
    if np.ndim(value) > 1:
        return np.array(value)
    if np.ndim(value) == 1 and from_user:
        return ArrayValues(value.tolist())
    return value.tolist()


def _plain_key(key: Any) -> Any:
    return key.item() if isinstance(key, np.generic) else key


def with_tables(value: Any, context: ReadingContext) -> Any:
    """The settings with what was read in place of each file name, DataFrame and list by year or age."""
    if isinstance(value, dict):
        return {key: with_tables(inner, context) for key, inner in value.items()}
    if id(value) in context.labelled:
        _, labelled = context.labelled[id(value)]
        return labelled
    if isinstance(value, str | PurePath):
        return _with_sheets(value, context)
    return value


def _with_sheets(text: str | PurePath, context: ReadingContext) -> str | PurePath:
    """If this text names a file that has been read, the name with the file's tables attached."""
    sheets = {
        sheet: table for (name, sheet), table in context.files.items() if name == str(text) and isinstance(table, Table)
    }
    if not sheets:
        return text
    opened = OpenedFile(text)
    opened.sheets = sheets | text.sheets if isinstance(text, OpenedFile) else sheets
    return opened
