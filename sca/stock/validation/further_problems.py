"""Looking further into settings that failed validation, so that one run lists every problem that can be known."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

Place = tuple[str, ...]
_GROUPS = ("fleets", "indices", "tag_f", "curves")
_STAND_INS = {"natural_mortality": 0.2, "weight": 1.0, "maturity": 1.0, "selectivity": "logistic", "timing": 0.0}
_MOST_ROUNDS = 6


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
