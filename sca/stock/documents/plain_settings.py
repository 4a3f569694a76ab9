"""A stock as nested plain settings, and laying one set of them over another."""

from collections.abc import Mapping
from itertools import permutations
from typing import Any

from pydantic import BaseModel

from sca.stock.reading import sources
from sca.stock.settings.choices import flatten_names
from sca.stock.settings.measurements import Measurements
from sca.tables import InputError

# Each kind of observed component, and where a stock keeps it.
OBSERVED = {
    "catch": ("fleets", "catch"),
    "catch_composition": ("fleets", "catch_composition"),
    "catch_at_age": ("fleets", "catch_at_age"),
    "discards": ("fleets", "discards"),
    "discard_composition": ("fleets", "discard_composition"),
    "index": ("indices", "values"),
    "index_composition": ("indices", "composition"),
    "index_at_age": ("indices", "at_age"),
    "tag_f": ("tag_f", "values"),
}
DATA_KEYS = {key for _, key in OBSERVED.values()}
# The sections whose keys are names that may hold dots.
NAMED_SECTIONS = ("parameters", "component_weights", "series_priors")
# A prior is lognormal or normal, so one that is stated whole replaces one of the other family.
_PRIOR_FAMILIES = (("median", "cv"), ("mean", "sd"))
_WAYS_TO_SELECT = ("form", "same_as", "curves")
# These suit any form. The other options of a selectivity belong to its form.
_ACROSS_FORMS = ("blocks", "step_sd")

Document = dict[str, Any]


def to_document(value: Any) -> Any:
    """Only what was stated, with tables as they were read."""
    if isinstance(value, BaseModel):
        fields = type(value).model_fields
        stated = [key for key in fields if key in value.model_fields_set and not fields[key].exclude]
        return {key: to_document(getattr(value, key)) for key in stated if getattr(value, key) is not None}
    if isinstance(value, Mapping):
        return {key: to_document(inner) for key, inner in value.items()}
    return [to_document(inner) for inner in value] if isinstance(value, list | tuple) else value


def _is_parameter_setting(value: Any) -> bool:
    return not isinstance(value, dict) or "prior" in value or not all(isinstance(v, dict) for v in value.values())


def with_whole_names(document: Mapping[str, Any]) -> Document:
    """With each parameter and weight under its whole name, whether or not that was typed in quotes."""
    flat = dict(document)
    if "parameters" in flat:
        flat["parameters"] = flatten_names(flat["parameters"], _is_parameter_setting)
    if "component_weights" in flat:
        flat["component_weights"] = flatten_names(flat["component_weights"], lambda value: not isinstance(value, dict))
    return flat


def merge(
    base: Any, changes: Any, place: tuple[str, ...] = (), notices: list[str] | None = None, is_edit: bool = True
) -> Any:
    """`changes` laid over `base`, table by table. None removes a setting.

    `place` says where in a stock these settings stand. `notices` is told of options that a new form drops.
    A bare file name replaces the whole of a known value. In an edit, `notices` is told if a sheet or column goes too.
    """
    key = place[-1] if place else ""
    is_selectivity = key == "selectivity" and len(place) == (2 if place[0].startswith("all_") else 3)
    if is_selectivity:
        base, changes = ({"form": given} if isinstance(given, str) else given for given in (base, changes))
    if isinstance(base, Mapping) and sources.is_table(changes):
        if key in DATA_KEYS and len(place) > 1:
            changes = {"table": changes}
        elif is_edit and notices is not None:
            lost = [f'{name} = "{base[name]}"' for name in ("sheet", "column") if base.get(name)]
            if lost:
                notices.append(
                    f"{'.'.join(place)} is replaced whole by its new table, so it loses {' and '.join(lost)}."
                    f' To change the table alone, write {key} = {{ table = "..." }}.'
                )
    if not isinstance(changes, Mapping):
        return changes
    if sources.is_table(base):
        base = {"table": base}
    merged = dict(base) if isinstance(base, Mapping) else {}
    if is_selectivity:
        merged = _kept_by_new_form(merged, changes, place, [] if notices is None else notices)
    if key == "prior" or (len(place) == 2 and place[0] == "series_priors"):
        for family, other in permutations(_PRIOR_FAMILIES):
            if all(changes.get(name) is not None for name in family):
                merged = {name: value for name, value in merged.items() if name not in other}
    if changes.get("table") is not None:
        carried = [name for name in ("sheet", "column") if isinstance(merged.get(name), str)]
        merged |= {name: sources.CarriedOver(merged[name]) for name in carried}
    elif isinstance(merged.get("table"), Measurements) and (changes.get("column") or changes.get("sheet")):
        raise InputError(f"{'.'.join(place)}: to read another column or sheet, name the table again too.")
    for name, change in changes.items():
        if change is None:
            merged.pop(name, None)
        else:
            merged[name] = merge(merged.get(name), change, (*place, str(name)), notices, is_edit)
    return merged


def _kept_by_new_form(old: Document, new: Mapping[str, Any], place: tuple[str, ...], notices: list[str]) -> Document:
    """The options of a selectivity that still apply when it is given another form, or is taken from elsewhere."""
    way = next((way for way in _WAYS_TO_SELECT if new.get(way) is not None), None)
    if way is None or (way == "form" and not any(map(old.get, _WAYS_TO_SELECT))):
        return old
    if new[way] == old.get(way):
        return old
    # A None stays, as it cancels a setting of all_fleets or all_indices.
    kept = {key: value for key, value in old.items() if value is None or (way == "form" and key in _ACROSS_FORMS)}
    if dropped := [key for key in old if key not in (*kept, *new, "form", "same_as")]:
        notices.append(f"{'.'.join(place)} has changed its form, so it loses {', '.join(dropped)}.")
    return kept


def nest(changes: Mapping[str, Any], base: Any, top: bool = True) -> dict[str, Any]:
    """Turn dotted keys into nested tables. Names that hold dots themselves are recognised from `base`."""
    base = base if isinstance(base, Mapping) else {}
    nested: dict[str, Any] = {}
    for key, change in changes.items():
        if isinstance(key, str) and key not in base and "." in key:
            known = [name for name in base if key.startswith(f"{name}.")]
            head = max(known, key=len) if known else key.split(".")[0]
            rest = key[len(head) + 1 :]
            if top and head in ("parameters", "series_priors"):
                name, _, last = rest.rpartition(".")
                is_field = last in ("start", "fixed", "lower", "upper", "phase", "prior", "same_as")
                key, change = head, {name: {last: change}} if is_field else {rest: change}
            elif top and head == "analyses":
                key, change = head, _placed(rest, change, base.get(head))
            else:
                key, change = head, {rest: change}
        if isinstance(change, Mapping) and not (top and key in (*NAMED_SECTIONS, "scenarios", "analyses")):
            is_new_name = (
                top and key in ("fleets", "indices", "tag_f") and all(isinstance(v, Mapping) for v in change.values())
            )
            known_names = base.get(key, {}) if is_new_name else {}
            keep = is_new_name and not any(f"{k}".startswith(f"{name}.") for k in change for name in known_names)
            change = (
                {k: nest(v, known_names.get(k), False) for k, v in change.items()}
                if keep
                else nest(change, base.get(key), False)
            )
        nested[key] = _join(nested.get(key), change)
    return nested


def _placed(path: str, value: Any, base: Any) -> dict[str, Any]:
    """Only the path is split at its dots. The keys within `value` may be names, such as "quota 1.5"."""
    base = base if isinstance(base, Mapping) else {}
    head = max((name for name in base if f"{path}.".startswith(f"{name}.")), key=len, default=path.split(".")[0])
    return {head: value if head == path else _placed(path[len(head) + 1 :], value, base.get(head))}


def _join(first: Any, second: Any) -> Any:
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return {**first, **{key: _join(first.get(key), value) for key, value in second.items()}}
    return second
