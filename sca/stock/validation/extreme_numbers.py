"""Faults in stated numbers that validation by type lets through."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from sca.stock.limits import LARGEST_NUMBER

_LARGEST_INTEGER = 2**53
_DIVISORS = ("sd", "cv", "multiplier", "mortality")
Path = tuple[Any, ...]


def suspects(settings: Any, path: Path = ()) -> list[tuple[Path, Any]]:
    """Switches and extreme numbers, with their places. Every edit of a stock passes here, so it is kept quick."""
    found = []
    for key, value in enumerate(settings) if isinstance(settings, list | tuple) else settings.items():
        if isinstance(value, float):
            if value and not 1 / LARGEST_NUMBER <= abs(value) <= LARGEST_NUMBER:
                found.append(((*path, key), value))
        elif isinstance(value, int):
            if isinstance(value, bool) or abs(value) > _LARGEST_INTEGER:
                found.append(((*path, key), value))
        elif isinstance(value, dict | list | tuple):
            found += suspects(value, (*path, key))
    return found


def extreme_numbers(found: list[tuple[Path, Any]]) -> Iterator[str]:
    """TOML allows integers that no array can hold, and numbers whose squares are not finite."""
    for path, value in found:
        if type(value) is int:
            yield f"{_place(path)}: this whole number has too many digits. Correct it, or write it like 1e20."
        elif isinstance(value, float) and math.isfinite(value) and (abs(value) > 1 or _place(path).endswith(_DIVISORS)):
            yield f"{_place(path)}: {value:g} is too extreme to compute with. Correct it."


def switches_for_numbers(found: list[tuple[Path, Any]], model: BaseModel) -> Iterator[str]:
    """Validation takes true for 1, so that `cv = true` would pass for a CV of 1."""
    for path, value in found:
        if isinstance(value, bool) and type(_look_up(model, path)) in (int, float):
            yield f"{_place(path)}: must be a number, not {str(value).lower()}."


def _look_up(read: Any, path: Path) -> Any:
    for step in path:
        read = vars(read) if isinstance(read, BaseModel) else dict(enumerate(read)) if type(read) is tuple else read
        read = read.get(step) if isinstance(read, Mapping) else None
    return read


def _place(path: Path) -> str:
    return ".".join(step for step in path if isinstance(step, str))
