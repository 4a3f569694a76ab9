"""A DataFrame's contents as plain Python values, ready to be written as CSV, as a workbook or on a page."""

from __future__ import annotations

import datetime
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def frame_columns(frame: pd.DataFrame) -> tuple[list[str], list[list[Any]]]:
    """Headers and columns of plain Python values, None where missing. Named index levels come first."""
    levels = [(name, frame.index.get_level_values(level)) for level, name in enumerate(frame.index.names)]
    series = [(name, values) for name, values in levels if name is not None and name not in frame.columns]
    series += list(frame.items())
    return [_header(name) for name, _ in series], [_plain_values(values) for _, values in series]


def _header(name: object) -> str:
    if isinstance(name, tuple):  # The columns have several levels.
        return " ".join(map(str, name)).strip()
    return str(name)


def _plain_values(values: pd.Series | pd.Index) -> list[Any]:
    pairs = zip(values.tolist(), values.isna(), strict=True)
    return [None if is_gap else _plain(value) for value, is_gap in pairs]


def _plain(value: Any) -> Any:
    if type(value) in (float, int, str, bool):
        return value
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    is_numpy_number = getattr(value, "shape", None) == () and value.dtype.kind in "biuf"
    if is_numpy_number:
        return value.item()
    return str(value)
