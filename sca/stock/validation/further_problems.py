"""Looking further into settings that failed validation, so that one run lists every problem that can be known.

The faulty settings are taken out, and stand-ins take the place of those that are required. What remains can then be
checked for the faults that show only in a whole stock.
"""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from sca.stock.settings.plain_values import Document, Place
from sca.stock.settings.stock_settings import OWNERS, StockSettings

_STAND_INS = {"natural_mortality": 0.2, "weight": 1.0, "maturity": 1.0, "selectivity": "logistic", "timing": 0.0}
# Taking out one setting may make another invalid, so it is repeated, but not for ever.
_MOST_ROUNDS = 6


def validate_the_rest(document: Mapping[str, Any]) -> tuple[StockSettings | None, set[Place]]:
    """The stock without its faulty settings (None if too little is left), and the places that were faulty."""
    rest, faulty = _copy_sections(document), set[Place]()
    for _ in range(_MOST_ROUNDS):
        try:
            return StockSettings.model_validate(rest), faulty
        except ValidationError as error:
            settings = {_faulty_setting(finding["loc"], finding["type"]) for finding in error.errors()}
        deepest_first = sorted(settings, key=lambda setting: -len(setting[0]))
        for place, is_unknown in deepest_first:
            faulty.add(place)
            _take_out(rest, place, is_unknown)
    return None, faulty


def _copy_sections(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _copy_sections(inner) for key, inner in value.items()}
    return value


def _faulty_setting(location: tuple[Any, ...], error_type: str) -> tuple[Place, bool]:
    """The place of the whole setting that holds a fault, and whether its key is unknown."""
    section = location[0] if location else None
    if section in (*OWNERS, "curves"):
        depth = 3  # as in fleets.trawl.catch
    elif section == "biology":
        depth = 2
    else:
        depth = 1
    is_unknown = error_type == "extra_forbidden" and len(location) <= depth
    return location[:depth], is_unknown


def _take_out(document: Document, place: Place, is_unknown: bool) -> None:
    section: Any = document
    for step in place[:-1]:
        section = section.get(step) if isinstance(section, dict) else None
    if not place or not isinstance(section, dict):
        return
    key = place[-1]
    section.pop(key, None)
    if place == ("biology",):
        section[key] = {name: _STAND_INS[name] for name in ("natural_mortality", "weight", "maturity")}
    elif len(place) == 2 and place[0] == "fleets":
        section[key] = {"name": key, "selectivity": _STAND_INS["selectivity"]}
    elif len(place) > 1 and key in _STAND_INS and not is_unknown:
        section[key] = _STAND_INS[key]
