"""Writing a stock as stock.toml and CSV files."""

import itertools
import os
import textwrap
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomlkit

from sca.model.assembly import assemble
from sca.stock import Stock
from sca.stock.documents.plain_settings import OBSERVED, to_document
from sca.stock.edits.portable_scenarios import portable_scenarios
from sca.stock.settings.measurements import Measurements
from sca.stock.settings.schedule import Schedule
from sca.stock.settings.tag_returns import TABLES
from sca.stock.stock import FORMAT
from sca.tables import Output, safe_name
from sca.tables.text import read_bytes

_GROUPS = ("fleets", "indices", "tag_f", "curves", "scenarios", "analyses")


def save_stock(stock: Stock, folder: str | os.PathLike[str]) -> Path:
    document, assembly = to_document(stock), assemble(stock)
    for key in assembly.stale_settings:
        for section in ("component_weights", "series_priors"):
            document.get(section, {}).pop(key, None)
    if stock.parameters:
        document["parameters"] = assembly.parameters_as_applied
    notices = list(stock._notices)
    if stock.scenarios:
        document["scenarios"] = portable_scenarios(stock, notices)
    with Output(folder, "stock") as output:
        files = _Files(output)
        _write_observations(stock, document, files)
        if stock.tag_returns:
            tags = document["tag_returns"] = stock.tag_returns.as_read()
            tags |= {key: files.csv(f"tag_{key}", tags[key]) for key in TABLES if key in tags}
        plain = _plain(document, (), stock, files)
        settings = _toml({"format": FORMAT, "name": stock.name, **plain})
        return output.text("stock.toml", _remarks(stock.source, notices) + settings)


class _Files:
    """Gives each table a file of its own, though a fleet "spawning" has a weight too."""

    def __init__(self, output: Output) -> None:
        self.output, self._taken = output, {"stock.toml"}

    def claim(self, stem: str, suffix: str = ".csv") -> str:
        names = (f"{stem}{f'_{copy}' * (copy > 1)}{suffix.lower()}" for copy in itertools.count(1))
        self._taken.add(name := next(name for name in names if name not in self._taken))
        return name

    def csv(self, stem: str, frame: pd.DataFrame) -> str:
        return self.output.csv(self.claim(stem), frame).name


def _remarks(source: str, notices: list[str]) -> str:
    """What the reader assumed or left out would otherwise be forgotten."""
    if not notices:
        return ""
    notes = ("".join(filter(str.isprintable, note)) for note in (f"Notes from reading {source}:", *notices))
    lines = (textwrap.fill(note, 118, initial_indent="# ", subsequent_indent="#   ") for note in notes)
    return "\n".join(lines) + "\n\n"


def _write_observations(stock: Stock, document: dict[str, Any], files: _Files) -> None:
    """One tidy file for each kind of data; tag series, which have no column of names, get one each."""
    groups = defaultdict(list)
    for component in stock.observed():
        groups[f"tag_f_{safe_name(component.owner)}" if component.kind == "tag_f" else component.kind].append(component)
    for stem, components in groups.items():
        (group, key), precision = OBSERVED[components[0].kind], components[0].observed.precision_name
        frames = {one.owner: _tidy(one.observed.table, precision) for one in components}
        table = pd.concat(frames, names=[{"fleets": "fleet", "indices": "index"}.get(group), None])
        name = files.csv(stem, _without_empty(table, precision))
        for owner in frames:
            settings = document[group][owner]
            settings[key] = {**settings[key], "table": name} if len(settings[key]) > 1 else name


def _without_empty(table: pd.DataFrame, column: str) -> pd.DataFrame:
    return table.drop(columns=column) if table[column].isna().all() else table


def _tidy(table: Measurements, precision: str) -> pd.DataFrame:
    if table.ages is None:
        return pd.DataFrame({"year": table.years, "value": table.values, precision: table.precision})
    spread = np.broadcast_to(table.precision.reshape(len(table.years), -1), table.values.shape)
    years, ages = table.years.repeat(len(table.ages)), np.tile(table.ages, len(table.years))
    return pd.DataFrame({"year": years, "age": ages, "value": table.values.ravel(), precision: spread.ravel()})


def _plain(value: Any, path: tuple[str, ...], stock: Stock, files: _Files) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(inner, (*path, str(key)), stock, files) for key, inner in value.items()}
    if isinstance(value, list):
        return [_plain(inner, (*path, str(place)), stock, files) for place, inner in enumerate(value)]
    stem = safe_name("_".join(path[1:] if path[0] in (*_GROUPS, "biology") else path))
    if isinstance(value, Schedule):
        return _schedule(value, stem, stock, files)
    if isinstance(value, Measurements):
        precision = "sample_size" if path[-2].endswith("composition") else "cv"
        return files.csv(stem, _without_empty(_tidy(value, precision), precision))
    if path[0] in ("scenarios", "analyses"):
        # These name their tables without having read them.
        if hasattr(value, "to_csv"):
            return files.csv(stem, value)
        if isinstance(value, str | Path) and os.path.isfile(file := stock._folder / value):
            return files.output.bytes(files.claim(stem, file.suffix), read_bytes(file)).name
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _schedule(schedule: Schedule, stem: str, stock: Stock, files: _Files) -> Any:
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
    return files.csv(stem, frame)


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
