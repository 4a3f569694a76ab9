"""A stock as nested plain settings: merging them, and spelling out their shorthands."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from pydantic import BaseModel

from sca.stock import sources
from sca.stock.measurements import Measurements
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
_DATA_KEYS = {key for _, key in OBSERVED.values()}
_WAYS_TO_SELECT = {"form", "same_as", "curves"}
_FLAT = ("parameters", "component_weights", "series_priors")


def to_document(value: Any) -> Any:
    """Only what was stated, with tables as they were read."""
    if isinstance(value, BaseModel):
        fields = type(value).model_fields
        stated = [key for key in fields if key in value.model_fields_set and not fields[key].exclude]
        return {key: to_document(getattr(value, key)) for key in stated if getattr(value, key) is not None}
    if isinstance(value, Mapping):
        return {key: to_document(inner) for key, inner in value.items()}
    return [to_document(inner) for inner in value] if isinstance(value, list | tuple) else value


def merge(base: Any, changes: Any, key: str = "") -> Any:
    """`changes` laid over `base`, table by table. None removes a setting."""
    if key in _DATA_KEYS and isinstance(base, Mapping) and sources.is_table(changes):
        changes = {"table": changes}
    if isinstance(changes, Mapping) and sources.is_table(base):
        base = {"form" if key == "selectivity" else "table": base}
    if not isinstance(changes, Mapping):
        return changes
    merged = dict(base) if isinstance(base, Mapping) else {}
    if key == "selectivity" and any(changes[way] != merged.get(way) for way in _WAYS_TO_SELECT & set(changes)):
        # Options of the old form would be refused by the new one.
        merged = {"blocks": merged["blocks"]} if "blocks" in merged and changes.get("form") else {}
    if isinstance(merged.get("table"), Measurements) and "table" not in changes and {"column", "sheet"} & set(changes):
        raise InputError(f"{key}: to read another column or sheet, name the table again too.")
    for name, change in changes.items():
        if change is None:
            merged.pop(name, None)
        else:
            merged[name] = merge(merged.get(name), change, name)
    return merged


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
        if isinstance(change, Mapping) and not (top and key in (*_FLAT, "scenarios", "analyses")):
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


def spell_out(document: Mapping[str, Any]) -> dict[str, Any]:
    """Give each fleet and index its name and the shared settings, and each age of a tag table its own series."""
    full = {key: value for key, value in document.items() if key not in ("all_fleets", "all_indices")}
    for group, role in (("fleets", "fleet"), ("indices", "index")):
        shared = document.get(f"all_{group}", {})
        if not isinstance(shared, Mapping):
            raise InputError(f"{sources.current().source}, all_{group}: must be a table of settings.")
        if isinstance(full.get(group), Mapping):
            full[group] = {name: _member(role, name, own, shared) for name, own in full[group].items()}
    if isinstance(full.get("tag_f"), Mapping):
        full["tag_f"] = dict(pair for name, series in full["tag_f"].items() for pair in _by_age(name, series))
    return full


def _member(role: str, name: str, own: Any, shared: Mapping[str, Any]) -> Any:
    if not isinstance(own, Mapping) or not isinstance(name, str):
        return own
    member = merge(shared, own) if shared else dict(own)
    for key in _DATA_KEYS & set(shared) - set(own):
        # A shared table serves only those who have rows in it. Its faults are reported when it is read.
        with suppress(InputError), sources.reading(owner=(role, name)):
            if not _has_data(member[key], key):
                del member[key]
    return {**member, "name": name}


def _has_data(given: Any, key: str) -> bool:
    """Whether a table has rows for the fleet or index being read; or, if it has a column for each, a column."""
    table, context, by_age = _open(given), sources.current(), key not in ("catch", "discards", "values")
    assert context.owner is not None
    if sources.name_column(table) or sources.own_column(table, by_age):
        return bool(len(sources.own_rows(table)))
    # A catch column that is absent may be misspelled, and a fleet without catch would go unnoticed.
    return key != "values" or not any(table.has(name) for name in context.names[context.owner[0]])


def unclear_shares(document: Mapping[str, Any]) -> Iterator[str]:
    """A table for all fleets that does not say whose its rows are would give each of them the same data."""
    for group, role in (("fleets", "fleet"), ("indices", "index")):
        shared, members = document.get(f"all_{group}"), document.get(group)
        if not isinstance(shared, Mapping) or not isinstance(members, Mapping):
            continue
        for key in sorted(_DATA_KEYS & set(shared)):
            takers = []
            for name, own in members.items():
                own = own.get(key, {}) if isinstance(own, Mapping) else None
                if isinstance(own, Mapping) and not set(own) & set(sources.SOURCE_KEYS):
                    with suppress(InputError), sources.reading(owner=(role, str(name))):
                        table, by_age = _open(shared[key]), key not in ("catch", "discards", "values")
                        named = sources.name_column(table) or sources.own_column(table, by_age)
                        takers += [name] if not named and _has_data(shared[key], key) else []
            if len(takers) > 1:
                yield (
                    f"all_{group}.{key}: {table.source} does not say which {role} its values belong to, so"
                    f' {takers[0]} and {takers[1]} would get the same. Add a column "{role}", or one named for each.'
                )


def _open(given: Any) -> Any:
    return sources.open_table(given if isinstance(given, Mapping) else {"table": given}, "data")


def _by_age(name: str, series: Any) -> Iterator[tuple[str, Any]]:
    ages: list[int] = []
    if isinstance(series, Mapping) and "age" not in series and "values" in series:
        with suppress(InputError):
            table = sources.rename_year(_open(series["values"]))
            if not table.has("age") and table.numbered_columns():
                table = sources.tidy_ages(table)
                series = merge(series, {"values": {"table": table}})
            ages = sorted(set(table.integers("age", plus=True).tolist())) if table.has("age") else []
    # Ages that the model lacks are refused one by one; a few are enough to show the fault.
    ages = ages[: len(sources.current().ages) + 3]
    yield from [(f"{name}.age{age}", {**series, "age": age}) for age in ages] or [(name, series)]
