"""Edits of a stock's document that drop whatever they leave without data. Each returns notices of what went."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sca.stock.documents import OBSERVED
from sca.stock.tag_returns import TAG_RETURNS

Document = dict[str, Any]


def _series(document: Document) -> Iterator[tuple[str, Document, str]]:
    for kind, (group, key) in OBSERVED.items():
        for name, owner in document.get(group, {}).items():
            if key in owner:
                yield f"{kind}.{name}", owner, key


def keep_years(document: Document, first: int, last: int) -> list[str]:
    document["years"] = [first, last]
    notices = []
    for component, owner, key in list(_series(document)):
        table = owner[key]["table"]
        owner[key]["table"] = table = table.take((table.years >= first) & (table.years <= last))
        if np.isnan(table.values).all():
            del owner[key]
            notices.append(f"{component} has no data in {first}-{last}, and is dropped.")
    for group in ("fleets", "indices"):
        for name, owner in document.get(group, {}).items():
            for part, key in (("selectivity", "blocks"), ("selectivity", "curves"), ("catchability", "blocks")):
                starts = owner.get(part, {}).get(key, ())
                late = [year for year in list(starts)[1:] if year > last]
                notices += [f"The {part} block of {name} from {year} is dropped, with its parameters." for year in late]
                if starts:
                    kept = [year for year in starts if year not in late]
                    owner[part][key] = (
                        {min(y, last): starts[y] for y in kept} if key == "curves" else [min(y, last) for y in kept]
                    )
    return notices + _keep_tag_years(document, first, last) + _drop_empty(document)


def _keep_tag_years(document: Document, first: int, last: int) -> list[str]:
    if (tags := document.get(TAG_RETURNS)) is None:
        return []
    stated = tags.get("years", (first, last))
    start, end = tags["years"] = [max(first, stated[0]), min(last, stated[1])]
    if any(start <= year <= min(end, tags.get("last_year", end)) for year in tags["read"].returns.period.tolist()):
        return []
    del document[TAG_RETURNS]
    return [f"{TAG_RETURNS} has no releases in {first}-{last}, and is dropped."]


def remove(document: Document, components: set[str], fleets: set[str]) -> list[str]:
    for component, owner, key in list(_series(document)):
        if component in components:
            del owner[key]
    for name in fleets:
        _remove_sampler(document, "fleets", name)
    for tags in document.get("tag_f", {}).values():
        if fleets & set(tags.get("fleets") or fleets):
            tags.pop("values", None)
    if TAG_RETURNS in document and fleets & set(document[TAG_RETURNS].get("fleets") or fleets):
        del document[TAG_RETURNS]
        return [f"{TAG_RETURNS} is dropped, as a fleet that returned tags is left out.", *_drop_empty(document)]
    return _drop_empty(document)


def _drop_empty(document: Document) -> list[str]:
    notices = []
    for group in ("indices", "tag_f"):
        keys = {key for holder, key in OBSERVED.values() if holder == group}
        for name in [name for name, owner in document.get(group, {}).items() if not keys & set(owner)]:
            _remove_sampler(document, group, name)
            notices += [f"Index {name} is left out, with its parameters."] * (group == "indices")
    return notices


def _remove_sampler(document: Document, group: str, name: str) -> None:
    """The first of those who shared its selectivity takes it over, with its settings."""
    removed = document[group].pop(name)
    others = {**document["fleets"], **document.get("indices", {})}
    heirs = [other for other, owner in others.items() if owner.get("selectivity", {}).get("same_as") == name]
    if group == "tag_f" or not heirs:
        return
    others[heirs[0]]["selectivity"] = removed.get("selectivity", {"form": "fixed", "values": 1.0})
    for heir in heirs[1:]:
        others[heir]["selectivity"] = {"same_as": heirs[0]}
    old, settings = f"selectivity.{name}", document.get("parameters", {})
    for key in [key for key in settings if key == old or key.startswith((f"{old}[", f"{old}."))]:
        settings[f"selectivity.{heirs[0]}{key[len(old) :]}"] = settings.pop(key)
