"""Cutting years, fleets or data out of a stock's document, with whatever that leaves without data.

Each function changes the document in place, and returns notices of what went.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from sca.stock.documents.plain_settings import OBSERVED, Document
from sca.stock.settings.tag_returns import TAG_RETURNS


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
    return notices + _keep_tag_years(document, first, last) + _drop_empty(document)


def drop_late_blocks(document: Document, last: int) -> list[str]:
    """This comes before validation, so it passes over whatever is malformed."""
    notices = []
    members = [member for group in ("fleets", "indices") for member in _items(document.get(group))]
    for name, owner in members:
        for part, key in (("selectivity", "blocks"), ("selectivity", "curves"), ("catchability", "blocks")):
            starts = dict(_items(dict(_items(owner)).get(part))).get(key)
            try:
                years = {int(year): year for year in starts or ()}
            except (TypeError, ValueError):
                continue
            if not starts or max(years) <= last:
                continue
            # The first block always stays, though an index that starts so late has no data left either.
            late = [year for year in list(years)[1:] if year > last]
            notices += [f"The {part} block of {name} from {year} is dropped, with its parameters." for year in late]
            kept = {min(year, last): typed for year, typed in years.items() if year not in late}
            shortened = {year: starts[kept[year]] for year in kept} if isinstance(starts, Mapping) else list(kept)
            owner[part] = {**owner[part], key: shortened}
    return notices


def _items(settings: object) -> list:
    return list(settings.items()) if isinstance(settings, Mapping) else []


def _keep_tag_years(document: Document, first: int, last: int) -> list[str]:
    if (tags := document.get(TAG_RETURNS)) is None:
        return []
    stated = tags.get("years", (first, last))
    start, end = tags["years"] = [max(first, stated[0]), min(last, stated[1])]
    if any(start <= year <= min(end, tags.get("last_year", end)) for year in tags["read"].returns.period.tolist()):
        return []
    del document[TAG_RETURNS]
    return [f"{TAG_RETURNS} has no releases in {first}-{last}, and is dropped."]


def remove(document: Document, components: set[str], fleets: Sequence[str]) -> list[str]:
    for component, owner, key in list(_series(document)):
        if component in components:
            del owner[key]
    notices = []
    for name in fleets:
        _remove_sampler(document, "fleets", name)
        notices.append(left_out("fleets", name))
    for name, tags in document.get("tag_f", {}).items():
        if "values" in tags and _covers_any(tags, fleets):
            del tags["values"]
            notices.append(f"tag_f.{name} is dropped, as it measures the F of a fleet that is left out.")
    if TAG_RETURNS in document and _covers_any(document[TAG_RETURNS], fleets):
        del document[TAG_RETURNS]
        notices.append(f"{TAG_RETURNS} is dropped, as a fleet that returned tags is left out.")
    return notices + _drop_empty(document)


def left_out(group: str, name: str) -> str:
    if group == "fleets":
        return f"Fleet {name} is left out, so the fish that it caught no longer count as deaths."
    return f"Index {name} is left out, with its parameters."


def _covers_any(tags: Document, fleets: Sequence[str]) -> bool:
    """Tag data that name no fleets cover them all."""
    return any(fleet in (tags.get("fleets") or fleets) for fleet in fleets)


def _drop_empty(document: Document) -> list[str]:
    notices = []
    for group in ("indices", "tag_f"):
        keys = {key for holder, key in OBSERVED.values() if holder == group}
        for name in [name for name, owner in document.get(group, {}).items() if not keys & set(owner)]:
            _remove_sampler(document, group, name)
            if group == "indices":
                notices.append(left_out(group, name))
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
        new = f"selectivity.{heirs[0]}{key[len(old) :]}"
        settings[new] = settings.pop(key) | settings.get(new, {})
