"""Faults in stated numbers that validation by type lets through: extreme sizes, and true or false for a number."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from sca.stock.limits import LARGEST_NUMBER

_LARGEST_INTEGER = 2**53  # past this, a float cannot hold every whole number
# The model divides by settings whose names end so, and a tiny one would overflow.
_DIVISORS = ("sd", "cv", "multiplier", "mortality")
# The keys and list positions that lead to a value.
Route = tuple[str | int, ...]


def extreme_numbers(settings: Mapping[str, Any]) -> Iterator[str]:
    """TOML allows integers that no array can hold, and numbers whose squares are not finite."""
    for route, value in _unusual_values(settings):
        setting = _setting_at(route)
        if type(value) is int:
            yield f"{setting}: this whole number has too many digits. Correct it, or write it like 1e20."
        elif isinstance(value, float) and math.isfinite(value):
            is_huge = abs(value) > 1
            if is_huge or setting.endswith(_DIVISORS):
                yield f"{setting}: {value:g} is too extreme to compute with. Correct it."


def booleans_for_numbers(settings: Mapping[str, Any], validated: BaseModel) -> Iterator[str]:
    """Validation takes true for 1, so that `cv = true` would pass for a CV of 1."""
    for route, value in _unusual_values(settings):
        if isinstance(value, bool) and type(_look_up(validated, route)) in (int, float):
            yield f"{_setting_at(route)}: must be a number, not {str(value).lower()}."


def _unusual_values(settings: Any, route: Route = ()) -> list[tuple[Route, Any]]:
    """Booleans, and very large or very small numbers. Every edit of a stock passes here, so it is kept quick."""
    unusual = []
    members = enumerate(settings) if isinstance(settings, list | tuple) else settings.items()
    for key, value in members:
        if isinstance(value, float):
            if value != 0 and not 1 / LARGEST_NUMBER <= abs(value) <= LARGEST_NUMBER:
                unusual.append(((*route, key), value))
        elif isinstance(value, int):
            if isinstance(value, bool) or abs(value) > _LARGEST_INTEGER:
                unusual.append(((*route, key), value))
        elif isinstance(value, dict | list | tuple):
            unusual += _unusual_values(value, (*route, key))
    return unusual


def _look_up(value: Any, route: Route) -> Any:
    """What validation made of the value at the end of this route; None if nothing is there."""
    for step in route:
        if isinstance(value, BaseModel):
            value = vars(value)
        elif isinstance(value, tuple):
            value = dict(enumerate(value))
        if not isinstance(value, Mapping):
            return None
        value = value.get(step)
    return value


def _setting_at(route: Route) -> str:
    return ".".join(step for step in route if isinstance(step, str))
