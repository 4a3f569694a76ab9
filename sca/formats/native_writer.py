"""Writing a stock as stock.toml and CSV files."""

import os
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomlkit

from sca.model.assembly import assemble
from sca.stock import Stock
from sca.stock.documents import OBSERVED, to_document
from sca.stock.measurements import Measurements
from sca.stock.schedule import Schedule
from sca.stock.stock import FORMAT
from sca.tables import Output, safe_name
from sca.tables.text import read_bytes

_GROUPS = ("fleets", "indices", "tag_f", "curves", "scenarios", "analyses")


def save_stock(stock: Stock, folder: str | os.PathLike[str]) -> Path:
    document = to_document(stock)
    for key in assemble(stock).stale_settings:
        for section in ("parameters", "component_weights", "series_priors"):
            document.get(section, {}).pop(key, None)
    _trim_lists(stock, document)
    with Output(folder, "stock") as output:
        _write_observations(stock, document, output)
        plain = _plain(document, (), stock, output)
        return output.text("stock.toml", _toml({"format": FORMAT, "name": stock.name, **plain}))


def _trim_lists(stock: Stock, document: dict[str, Any]) -> None:
    """A peel leaves lists by year too long."""
    names = assemble(stock).parameters.names
    for key, setting in document.get("parameters", {}).items():
        count = sum(name.startswith(f"{key}[") for name in names) or None
        for field, value in setting.items():
            setting[field] = value[:count] if isinstance(value, list) else value


def _write_observations(stock: Stock, document: dict[str, Any], output: Output) -> None:
    """One tidy file for each kind of data; tag series, which have no column of names, get one each."""
    files = defaultdict(list)
    for _, kind, owner, observed in stock.observed():
        group, key = OBSERVED[kind]
        name = f"tag_f_{safe_name(owner)}.csv" if kind == "tag_f" else f"{kind}.csv"
        frame = _tidy(observed.table, observed.precision_name)
        if kind != "tag_f":
            frame.insert(0, "fleet" if group == "fleets" else "index", owner)
        files[name].append(frame)
        settings = document[group][owner]
        settings[key] = {**settings[key], "table": name} if len(settings[key]) > 1 else name
    for name, frames in files.items():
        output.csv(name, pd.concat(frames, ignore_index=True))


def _tidy(table: Measurements, precision: str) -> pd.DataFrame:
    if table.ages is None:
        return pd.DataFrame({"year": table.years, "value": table.values, precision: table.precision})
    spread = np.broadcast_to(table.precision.reshape(len(table.years), -1), table.values.shape)
    years, ages = table.years.repeat(len(table.ages)), np.tile(table.ages, len(table.years))
    return pd.DataFrame({"year": years, "age": ages, "value": table.values.ravel(), precision: spread.ravel()})


def _plain(value: Any, path: tuple[str, ...], stock: Stock, output: Output) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(inner, (*path, str(key)), stock, output) for key, inner in value.items()}
    if isinstance(value, list):
        return [_plain(inner, (*path, str(place)), stock, output) for place, inner in enumerate(value)]
    stem = safe_name("_".join(path[1:] or path))
    if isinstance(value, Schedule):
        return _schedule(value, f"{stem}.csv", stock, output)
    if path[0] in ("scenarios", "analyses"):
        # These name their tables without having read them.
        if hasattr(value, "to_csv"):
            return output.csv(f"{stem}.csv", value).name
        if isinstance(value, str | Path) and os.path.isfile(file := stock._folder / value):
            return output.bytes(stem + file.suffix, read_bytes(file)).name
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _schedule(schedule: Schedule, name: str, stock: Stock, output: Output) -> Any:
    if schedule.years is None and schedule.ages is None:
        return float(schedule.values[0, 0])
    if (
        schedule.years is None
        and np.array_equal(np.asarray(schedule.ages), stock.age_range)
        and np.isfinite(schedule.values).all()
    ):
        return schedule.values[0].tolist()
    if schedule.years is None:
        frame = pd.DataFrame({"age": schedule.ages, "value": schedule.values[0]})
    else:
        columns = ["value"] if schedule.ages is None else schedule.ages
        frame = pd.DataFrame(schedule.values, pd.Index(schedule.years, name="year"), columns)
    return output.csv(name, frame).name


def _toml(document: dict[str, Any]) -> str:
    """Sections for the top level and for each fleet and index; one line for each setting within them."""
    page = tomlkit.document()
    for key, value in sorted(document.items(), key=lambda item: isinstance(item[1], dict)):
        if not isinstance(value, dict):
            page[key] = _inline(value)
        elif value:
            page[key] = _section(value, key in _GROUPS)
    return tomlkit.dumps(page)


def _section(settings: dict[str, Any], has_members: bool) -> Any:
    table = tomlkit.table()
    for key, value in settings.items():
        table[key] = _section(value, False) if has_members and isinstance(value, dict) else _inline(value)
    return table


def _inline(value: Any) -> Any:
    if isinstance(value, list):
        items = tomlkit.array()
        items.extend(map(_inline, value))
        return items
    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update({key: _inline(inner) for key, inner in value.items()})
    return table
