"""What differs between two stocks, in words."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import BaseModel

from sca.stock.documents.plain_settings import to_document
from sca.stock.settings.measurements import Measurements
from sca.stock.settings.schedule import Schedule
from sca.stock.settings.tag_returns import TABLES, TAG_RETURNS

if TYPE_CHECKING:
    from sca.stock.stock import Stock

# These change no result in themselves.
_NOT_COMPARED = ("name", "note", "scenarios", "ignore", "ignore_other_years")
_LONGEST_LIST = 12


def differences(before: "Stock", after: "Stock") -> list[str]:
    """A phrase for each setting that is new or has another value, and one for all that are gone.

    To state a setting at its default is no change.
    """
    years = range(max(before.first_year, after.first_year), min(before.last_year, after.last_year) + 1)
    old, new = (_compared(stock, {**before.component_weights, **after.component_weights}) for stock in (before, after))
    changes = list(_changes((), old, new, years))
    phrases = [phrase for _, phrase in changes if phrase]
    if dropped := [setting for setting, phrase in changes if not phrase]:
        phrases.append(f"dropped: {', '.join(dropped)}")
    return phrases


def _compared(stock: "Stock", weights: dict[str, float]) -> dict[str, Any]:
    settings = {key: value for key, value in stock if key not in _NOT_COMPARED}
    settings["component_weights"] = {name: _weight_of(name, stock.component_weights) for name in weights}
    if stock.tag_returns:
        options = {key: value for key, value in stock.tag_returns if key not in (*TABLES, "read", "years")}
        cells = stock.tag_returns.as_fitted()["cells"]
        settings[TAG_RETURNS] = options | {"data": np.concatenate([np.ravel(part).astype(str) for part in cells])}
    return settings


def _weight_of(name: str, stated: dict[str, float]) -> float:
    """That of the narrowest stated name that reaches this one."""
    reaching = [wider for wider in stated if f"{name}.".startswith(f"{wider}.")]
    return stated[max(reaching, key=len)] if reaching else 1.0


def _changes(place: tuple[str, ...], old: Any, new: Any, years: range) -> Iterator[tuple[str, str]]:
    """Each setting that differs, with a phrase that says how; the phrase is empty if the setting is gone."""
    if isinstance(old, BaseModel | dict) and type(old) is type(new):
        old, new = dict(old), dict(new)
        for key in {**old, **new}:
            name = str(key) if re.fullmatch(r"[\w-]+", str(key)) else f'"{key}"'
            yield from _changes(place if key == "table" else (*place, name), old.get(key), new.get(key), years)
    elif not _is_same(old, new, years):
        setting = ".".join(place)
        if new is None or (isinstance(new, tuple) and not new):
            yield setting, ""
        elif _is_table(new) and not _is_short_list(new):
            yield setting, f"{setting} has other values{_how_tables_differ(old, new, years)}"
        elif old is None or (_is_table(old) and not _is_short_list(old)):
            yield setting, f"{setting} = {_shown(new)}"
        else:
            yield setting, f"{setting} = {_shown(new)} (was {_shown(old)})"


def _is_table(value: Any) -> bool:
    if isinstance(value, Schedule):
        return value.values.size > 1
    return isinstance(value, Measurements | np.ndarray)


def _is_short_list(value: Any) -> bool:
    return isinstance(value, Schedule) and value.years is None and 1 < value.values.size <= _LONGEST_LIST


def _how_tables_differ(old: Any, new: Any, years: range) -> str:
    """In how many years, and from which file."""
    phrase = ""
    is_by_year = any(getattr(table, "years", None) is not None for table in (old, new))
    if type(old) is type(new) and is_by_year:
        count = sum(not _is_same(old, new, range(year, year + 1)) for year in years)
        phrase = f" in {count} of {len(years)} years"
    source, earlier = getattr(new, "source", ""), getattr(old, "source", "")
    if source:
        phrase += f", from {source}"
    if source and earlier not in ("", source):
        phrase += f" (was {earlier})"
    return phrase


def _is_same(old: Any, new: Any, years: range) -> bool:
    """Data are compared over the years that both stocks have, as a change of years is reported in itself."""
    if old is new:
        return True
    if type(old) is not type(new):
        return not _is_table(old) and not _is_table(new) and old == new
    if isinstance(old, Measurements):
        old, new = (table.take(np.isin(table.years, years)) for table in (old, new))
        pairs = [(getattr(old, part), getattr(new, part)) for part in ("years", "values", "precision")]
        return np.array_equal(old.ages, new.ages) and all(np.array_equal(*pair, equal_nan=True) for pair in pairs)
    if isinstance(old, Schedule):
        labels = [int(age) for one in (old, new) if one.ages is not None for age in one.ages] or [0]
        ages = range(min(labels), max(labels) + 1)
        return np.array_equal(old.over(years, ages), new.over(years, ages), equal_nan=True)
    return np.array_equal(old, new) if isinstance(old, np.ndarray) else old == new


def _shown(value: Any) -> str:
    """As it would be typed in a stock file."""
    if _is_short_list(value):
        return _shown(value.values[0].tolist())
    if _is_table(value):
        return "(a table)"
    if isinstance(value, Schedule):
        return _shown(float(value.values.item()))
    if isinstance(value, BaseModel | dict):
        return "{ " + ", ".join(f"{key} = {_shown(inner)}" for key, inner in to_document(value).items()) + " }"
    if isinstance(value, list | tuple):
        return f"({len(value)} values)" if len(value) > _LONGEST_LIST else f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.6g}"
    return f'"{value}"' if isinstance(value, str) else str(value)
