"""Looking further into settings that failed validation, so that one run lists every problem that can be known."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from sca.stock.limits import LARGEST_NUMBER
from sca.tables.names import quoted

Place = tuple[str, ...]
_GROUPS = ("fleets", "indices", "tag_f", "curves")
_STAND_INS = {"natural_mortality": 0.2, "weight": 1.0, "maturity": 1.0, "selectivity": "logistic", "timing": 0.0}
_MOST_ROUNDS = 6
_LARGEST_INTEGER = 2**53


def salvage(model: type[BaseModel], document: Mapping[str, Any]) -> tuple[Any, set[Place]]:
    """The model without its faulty settings (None if too little is left), and the places that were faulty."""
    rest, damaged = _copy(document), set[Place]()
    for _ in range(_MOST_ROUNDS):
        try:
            return model.model_validate(rest), damaged
        except ValidationError as error:
            places = {_setting(finding["loc"], finding["type"]) for finding in error.errors()}
        for place, unknown in sorted(places, key=lambda found: -len(found[0])):
            damaged.add(place)
            _take_out(rest, place, unknown)
    return None, damaged


def _copy(value: Any) -> Any:
    return {key: _copy(inner) for key, inner in value.items()} if isinstance(value, Mapping) else value


def _setting(steps: tuple[Any, ...], kind: str) -> tuple[Place, bool]:
    depth = 3 if steps and steps[0] in _GROUPS else 2 if steps[:1] == ("biology",) else 1
    return steps[:depth], kind == "extra_forbidden" and len(steps) <= depth


def _take_out(document: dict[str, Any], place: Place, unknown: bool) -> None:
    holder: Any = document
    for step in place[:-1]:
        holder = holder.get(step) if isinstance(holder, dict) else None
    if not place or not isinstance(holder, dict):
        return
    holder.pop(place[-1], None)
    if place == ("biology",):
        holder["biology"] = {key: _STAND_INS[key] for key in ("natural_mortality", "weight", "maturity")}
    elif len(place) == 2 and place[0] == "fleets":
        holder[place[1]] = {"name": place[1], "selectivity": _STAND_INS["selectivity"]}
    elif len(place) > 1 and place[-1] in _STAND_INS and not unknown:
        holder[place[-1]] = _STAND_INS[place[-1]]


def extreme_numbers(value: Any, place: str = "") -> Iterator[str]:
    """TOML allows integers that no array can hold, and numbers whose squares are not finite."""
    if isinstance(value, Mapping):
        for key, inner in value.items():
            if isinstance(key, str) and key.lstrip("+-").isdecimal() and len(key) > 15 and place.endswith("curves"):
                yield f"{place}: {quoted(key)} is not a year. Correct it."
            yield from extreme_numbers(inner, f"{place}.{key}" if place else str(key))
    elif isinstance(value, list | tuple):
        for inner in value:
            yield from extreme_numbers(inner, place)
    elif isinstance(value, int) and abs(value) > _LARGEST_INTEGER:
        yield f"{place}: this whole number has too many digits. Correct it, or write it like 1e20."
    elif isinstance(value, float) and value and not 1 / LARGEST_NUMBER <= abs(value) <= LARGEST_NUMBER:
        is_divisor = place.endswith(("sd", "cv", "multiplier", "mortality"))
        if math.isfinite(value) and (abs(value) > 1 or is_divisor):
            yield f"{place}: {value:g} is too extreme to compute with. Correct it."


def switches_for_numbers(given: Any, read: Any, place: str = "") -> Iterator[str]:
    """Validation takes true for 1, so that `cv = true` would pass for a CV of 1."""
    if isinstance(given, bool) and not isinstance(read, bool) and isinstance(read, int | float):
        yield f"{place}: must be a number, not {str(given).lower()}."
    elif isinstance(given, Mapping) and isinstance(read, BaseModel | Mapping):
        values = dict(read)
        for key, inner in given.items():
            yield from switches_for_numbers(inner, values.get(key), f"{place}.{key}" if place else str(key))
    elif isinstance(given, list | tuple) and isinstance(read, tuple):
        for inner, value in zip(given, read, strict=False):
            yield from switches_for_numbers(inner, value, place)
