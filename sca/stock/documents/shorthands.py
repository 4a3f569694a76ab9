"""Spelling out the shorthands of a stock file: all_fleets, all_indices, and one table of tag F for several ages."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from sca.stock.documents.plain_settings import DATA_KEYS, Document, merge
from sca.stock.reading import columns, sources
from sca.tables import InputError, Table

ROLES = {"fleets": "fleet", "indices": "index"}
_TOTALS = ("catch", "discards", "values")


def spell_out(document: Mapping[str, Any], notices: list[str]) -> Document:
    """Give each fleet and index its name and the shared settings, and each age of a tag table its own series."""
    full = {key: value for key, value in document.items() if key not in ("all_fleets", "all_indices")}
    for group in ROLES:
        shared = document.get(f"all_{group}", {})
        if not isinstance(shared, Mapping):
            raise InputError(f"{sources.current().source}, all_{group}: must be a table of settings.")
        if isinstance(full.get(group), Mapping):
            full[group] = {name: _member(group, name, own, shared, notices) for name, own in full[group].items()}
            notices += _overridden_everywhere(group, shared, document[group])
    if isinstance(full.get("tag_f"), Mapping):
        full["tag_f"] = dict(pair for name, series in full["tag_f"].items() for pair in _by_age(name, series))
    return full


def _member(group: str, name: str, own: Any, shared: Mapping[str, Any], notices: list[str]) -> Any:
    if not isinstance(own, Mapping) or not isinstance(name, str):
        return own
    member = merge(shared, own, (group, name), is_edit=False)
    for key in DATA_KEYS & set(shared) - set(own):
        # A shared table serves only those who have rows in it. Its faults are reported when it is read.
        with suppress(InputError), sources.reading(owner=(ROLES[group], name)):
            if not _has_data(member[key], key):
                del member[key]
    stated, common, result = (_as_settings(one.get("selectivity"), "form") for one in (own, shared, member))
    has_own_form = stated.get("form") not in (None, common.get("form"))
    if has_own_form and (kept := [key for key in result if key not in stated]):
        notices.append(f"{group}.{name}.selectivity has its own form, but takes {', '.join(kept)} from all_{group}.")
    return {**member, "name": name}


def _as_settings(given: Any, short_for: str) -> Mapping[str, Any]:
    if isinstance(given, Mapping):
        return given
    return {} if given is None else {short_for: given}


def shared_leaves(shared: Mapping[str, Any]) -> Iterator[tuple[str, ...]]:
    """The place of each single setting under all_fleets or all_indices."""
    for key, value in shared.items():
        if key == "selectivity" or key in DATA_KEYS or isinstance(value, Mapping):
            yield from ((key, inner) for inner in _as_settings(value, "form" if key == "selectivity" else "table"))
        else:
            yield (key,)


def overrides(own: Any, shared: Mapping[str, Any], leaf: tuple[str, ...]) -> bool:
    """Whether a fleet's or an index's own settings take the place of this shared one."""
    key = leaf[0]
    if not isinstance(own, Mapping) or key not in own:
        return False
    has_options = key == "selectivity" or key in DATA_KEYS or isinstance(own[key], Mapping)
    if len(leaf) == 1 or own[key] is None or not has_options:
        return True
    stated = _as_settings(own[key], "form" if key == "selectivity" else "table")
    if key == "selectivity":
        return leaf[1] in stated or leaf[1] not in merge(shared[key], stated, ("all_fleets", key))
    return leaf[1] in stated


def _overridden_everywhere(group: str, shared: Mapping[str, Any], members: Mapping[str, Any]) -> Iterator[str]:
    for leaf in shared_leaves(shared):
        if not members or not all(overrides(own, shared, leaf) for own in members.values()):
            continue
        # None is no setting of their own: it marks one that an edit has removed.
        if all(own[leaf[0]] is not None for own in members.values()):
            yield f"all_{group}.{'.'.join(leaf)} has no effect, as every {ROLES[group]} has its own."


def _has_data(given: Any, key: str) -> bool:
    """Whether a table has rows for the fleet or index being read; or, if it has a column for each, a column."""
    table, context = _open(given), sources.current()

    def answer() -> bool:
        assert context.owner is not None
        if _says_whose(table, key):
            return bool(len(columns.own_rows(table)))
        # A catch column that is absent may be misspelled, and a fleet without catch would go unnoticed.
        return key != "values" or not any(table.has(name) for name in context.names[context.owner[0]])

    return sources.recall(table, ("has data", key), answer)


def _says_whose(table: Table, key: str) -> bool:
    def answer() -> bool:
        return bool(columns.name_column(table) or columns.own_column(table, by_age=key not in _TOTALS))

    return sources.recall(table, ("says whose", key), answer)


def unclear_shares(document: Mapping[str, Any]) -> Iterator[str]:
    """A table for all fleets that does not say whose its rows are would give each of them the same data."""
    for group, role in ROLES.items():
        shared, members = document.get(f"all_{group}"), document.get(group)
        if not isinstance(shared, Mapping) or not isinstance(members, Mapping):
            continue
        for key in sorted(DATA_KEYS & set(shared)):
            if _as_settings(shared[key], "table").get("shared") is True:
                continue
            takers = []
            for name, own in members.items():
                own = own.get(key, {}) if isinstance(own, Mapping) else None
                if isinstance(own, Mapping) and not set(own) & {*sources.SOURCE_KEYS, "shared"}:
                    with suppress(InputError), sources.reading(owner=(role, str(name))):
                        table = _open(shared[key])
                        if not _says_whose(table, key) and _has_data(shared[key], key):
                            takers.append(name)
            if len(takers) > 1:
                yield (
                    f"all_{group}.{key}: {table.source} does not say which {role} its values belong to, so"
                    f' {takers[0]} and {takers[1]} would get the same. Add a column "{role}", or one named for each.'
                )


def _open(given: Any) -> Table:
    return sources.open_table(_as_settings(given, "table"), "data")


def tag_series_name(name: str, age: int) -> str:
    return f"{name}.age{age}"


def _by_age(name: str, series: Any) -> Iterator[tuple[str, Any]]:
    ages: list[int] = []
    if isinstance(series, Mapping) and "age" not in series and "values" in series:
        with suppress(InputError), sources.reading_tag_f(series):
            table = _open(series["values"])
            ages = sources.recall(table, "ages", lambda: _ages_in(columns.own_rows(columns.rename_year(table))))
    if not ages:
        yield name, series
    # Ages that the model lacks are refused one by one; a few are enough to show the fault.
    for age in ages[: len(sources.current().ages) + 3]:
        yield tag_series_name(name, age), {**series, "age": age}


def _ages_in(table: Table) -> list[int]:
    if not table.has("age") and table.numbered_columns():
        table = columns.tidy_ages(table)
    return sorted(set(table.integers("age", plus=True).tolist())) if table.has("age") else []
