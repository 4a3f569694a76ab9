"""JSON that any parser accepts and that people can read, from Python, numpy and pandas values."""

import datetime
import json
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

_INDENT = "  "


def json_text(value: Any) -> str:
    """Strict JSON: NaN and infinities become null. A list of plain values stays on one line."""
    return _json(value, "") + "\n"


def _json(value: Any, indent: str) -> str:
    if hasattr(value, "tolist"):  # numpy and pandas values
        holds_dates = value.dtype.kind == "M"
        if holds_dates:
            value = value.astype(str)
        value = value.tolist()
    if isinstance(value, Mapping):
        return _object(value, indent)
    if isinstance(value, list | tuple | range):
        return _array(value, indent)
    if isinstance(value, float):
        return repr(value) if math.isfinite(value) else "null"
    if type(value).__name__ in ("NAType", "NaTType"):  # pandas' missing values, known by name to save importing it
        return "null"
    if isinstance(value, datetime.date):
        value = value.isoformat()
    elif isinstance(value, os.PathLike):
        value = os.fspath(value)
    return json.dumps(value, ensure_ascii=False)


def _object(mapping: Mapping[Any, Any], indent: str) -> str:
    if not mapping:
        return "{}"
    inner = indent + _INDENT
    lines = [f"{inner}{_json(str(key), '')}: {_json(item, inner)}" for key, item in mapping.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def _array(values: Sequence[Any], indent: str) -> str:
    inner = indent + _INDENT
    items = [_json(item, inner) for item in values]
    is_nested = any(item[0] in "[{" for item in items)
    if is_nested:
        return "[\n" + ",\n".join(inner + item for item in items) + f"\n{indent}]"
    return f"[{', '.join(items)}]"
