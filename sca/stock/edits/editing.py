"""Edits of a stock. Each changes the settings as they were typed, so it gives the stock that typing would give."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from sca.stock.documents import trimming
from sca.stock.documents.plain_settings import (
    NAMED_SECTIONS,
    OBSERVED,
    Document,
    merge,
    nest,
    to_document,
    with_whole_names,
)
from sca.stock.documents.shorthands import ROLES, overrides, shared_leaves, tag_series_name
from sca.stock.documents.statement import Statement, copy_settings
from sca.stock.edits.differences import differences
from sca.stock.settings.samplers import Selectivity
from sca.stock.settings.tag_returns import TAG_RETURNS
from sca.tables import InputError, did_you_mean

if TYPE_CHECKING:
    from sca.stock.stock import Stock


def edit(stock: "Stock", changes: Mapping[str, Any]) -> "Stock":
    """`changes` may have dotted keys, and None to remove a setting."""
    typed = stock._statement.settings
    names = typed | {"tag_f": {**typed.get("tag_f", {}), **{name: {} for name in stock.tag_f}}}
    nested = with_whole_names(nest(copy_settings(changes), names))
    return _changed(stock, nested, side_effects(typed, nested, stock))


def side_effects(typed: Document, changes: Document, stock: "Stock | None") -> list[str]:
    """Notices of what changes do not reach, or move unasked. `stock` is None if `typed` makes no stock by itself."""
    sections = {key: value for key, value in typed.items() if isinstance(value, Mapping)}
    return [*_overridden(sections, changes), *(_left_in_first_year(stock, changes) if stock else ())]


def edit_components(stock: "Stock", changes: Mapping[str, Mapping[str, Any]]) -> "Stock":
    nested: Document = {}
    for name, options in copy_settings(changes).items():
        if stock.tag_returns and name == TAG_RETURNS:
            nested[name] = options
            continue
        for component in stock._components_called(name):
            group, key = OBSERVED[component.kind]
            owner = nested.setdefault(group, {}).setdefault(component.owner, {})
            owner[key] = {**owner.get(key, {}), **options} if isinstance(options, Mapping) else {"table": options}
    return _changed(stock, nested, [])


def until(stock: "Stock", year: int) -> "Stock":
    if not stock.first_year < year <= stock.last_year:
        raise InputError(f"the last year must be in {stock.first_year + 1}-{stock.last_year}, not {year}.")
    statement = stock._statement
    settings = statement.settings | {"years": [stock.first_year, int(year)]}
    return _rebuilt(stock, replace(statement, settings=settings, is_peeled=True))


def without(stock: "Stock", names: tuple[str, ...]) -> "Stock":
    fleets = [name for name in stock.fleets if name in names]
    if len(fleets) == len(stock.fleets):
        raise InputError(f"{stock.source}: leaving out {', '.join(fleets)} would leave no fleet. Keep at least one.")
    before, after, others = to_document(stock), to_document(stock), set(names) - set(fleets)
    if stock.tag_returns and TAG_RETURNS in others:
        del after[TAG_RETURNS]
        others.remove(TAG_RETURNS)
    components = {
        found.name
        for name in others
        for found in stock._components_called(name)
        if name not in stock.indices or found.owner == name  # An index may be called "index".
    }
    notices = trimming.remove(after, components, fleets)
    changes = changes_between(before, after)
    for group in ROLES:
        for name, member in changes.get(group, {}).items():
            if member and "selectivity" in member:
                # It has taken over the curve of one who is gone, and must gain no option from all_fleets besides.
                member["selectivity"] = dict.fromkeys(Selectivity.model_fields) | after[group][name]["selectivity"]
    return _changed(stock, changes, notices)


def scenario(stock: "Stock", name: str) -> "Stock":
    if name not in stock.scenarios:
        raise InputError(f'{stock.source}: there is no scenario "{name}".{did_you_mean(name, stock.scenarios)}')
    return as_scenario(stock, name, stock.scenarios[name])


def as_scenario(stock: "Stock", name: str, stated: Mapping[str, Any]) -> "Stock":
    """The stock under changes that may include `without` and `until`, with a first notice that lists their effect."""
    changes = dict(stated)
    left_out, last_year = changes.pop("without", []), changes.pop("until", None)
    try:
        if not isinstance(last_year, int | None) or not isinstance(left_out, str | list | tuple):
            raise InputError("until must be a year, and without a list of names.")
        changed = edit(stock, changes)
        if left_out:
            changed = without(changed, (left_out,) if isinstance(left_out, str) else tuple(map(str, left_out)))
        if last_year is not None:
            changed = until(changed, last_year)
    except InputError as error:
        raise InputError(*(f'Scenario "{name}": {problem}' for problem in error.problems)) from None
    if found := differences(stock, changed):
        summary = f'Scenario "{name}": {"; ".join(found)}.'
    else:
        summary = f'Scenario "{name}" changes nothing: with its settings, the data and the model are as they were.'
    in_summary = {trimming.left_out("indices", index) for index in stock.indices}

    def summarised(notices: tuple[str, ...]) -> tuple[str, ...]:
        return (summary, *(notice for notice in notices if notice not in in_summary))

    changed._statement = replace(changed._statement, notices=summarised(changed._statement.notices))
    changed._notices = summarised(changed._notices)
    return changed


def changes_between(before: Document, after: Document) -> Document:
    """The changes that, laid over one document, give the other."""
    changes: Document = {key: None for key in before if key not in after}
    for key, new in after.items():
        old = before.get(key)
        if isinstance(old, dict) and isinstance(new, dict):
            if inner := changes_between(old, new):
                changes[key] = inner
        elif old is not new and not (isinstance(new, list | str | int | float) and _is_equal(old, new)):
            changes[key] = new
    return changes


def _is_equal(old: Any, new: Any) -> bool:
    return type(old) is type(new) and old == new


def _changed(stock: "Stock", changes: Document, notices: list[str]) -> "Stock":
    statement = stock._statement
    typed, changes = _tag_series_aligned(stock, statement.settings, changes)
    settings = merge(typed, changes, (), notices)
    outdated = set()
    for group in ROLES:
        for name, member in changes[group].items() if isinstance(changes.get(group), Mapping) else ():
            if isinstance(member, Mapping):
                _cancel_shared(settings[group][name], member, settings.get(f"all_{group}"))
                outdated.add(trimming.left_out(group, name))
    earlier = [notice for notice in statement.notices if notice not in outdated]
    statement = replace(statement, settings=settings, notices=(*earlier, *notices))
    return _rebuilt(stock, statement, changes)


def _cancel_shared(own: Document, changes: Mapping[str, Any], shared: Any) -> None:
    """To remove from one fleet what all_fleets gives it, its own settings must hold the None."""
    for key, change in changes.items():
        if not isinstance(shared, Mapping) or key not in shared:
            continue
        if change is None:
            own[key] = None
        elif isinstance(change, Mapping):
            _cancel_shared(own[key], change, shared[key])


def _tag_series_aligned(stock: "Stock", typed: Document, changes: Document) -> tuple[Document, Document]:
    """A table of tag F for several ages goes by its own name and by each age's. Make both sides use the same."""
    if not isinstance(changes.get("tag_f"), Mapping):
        return typed, changes
    families: dict[str, dict[str, int]] = {}
    for name, tags in stock.tag_f.items():
        family = name.rpartition(".")[0]
        if tags.age is not None and name == tag_series_name(family, tags.age):
            families.setdefault(family, {})[name] = tags.age
    series: Document = {}
    changed = dict(changes["tag_f"])
    for name, settings in typed.get("tag_f", {}).items():
        if name in families and "age" not in settings and not changed.keys().isdisjoint(families[name]):
            series |= {member: {**settings, "age": age} for member, age in families[name].items()}
        else:
            series[name] = settings
    for family, members in families.items():
        if family in changed and family not in series:
            for_all = changed.pop(family)
            for member in members:
                if member not in changed:
                    changed[member] = for_all
                elif changed[member] and for_all:
                    changed[member] = merge(for_all, changed[member], ("tag_f", member))
    return typed | {"tag_f": series}, changes | {"tag_f": changed}


def _rebuilt(stock: "Stock", statement: Statement, retyped: Document | None = None) -> "Stock":
    from sca.stock.building import build

    edited = build(statement)
    edited._inherited = dict(inherited(stock, retyped or {}))
    return edited


def inherited(stock: "Stock", retyped: Document) -> Iterator[tuple[str, "Stock"]]:
    """Each setting that the edit leaves as it was, and each list within one, with the stock in which it was typed."""
    for section in NAMED_SECTIONS:
        changed = retyped[section] if isinstance(retyped.get(section), Mapping) else {}
        for key, setting in getattr(stock, section).items():
            origin = stock._inherited.get(key, stock)
            if key not in changed:
                yield key, origin
            for field, value in setting if section == "parameters" else ():
                if isinstance(value, tuple) and field not in (changed.get(key) or ()):
                    yield f"{key}|{field}", stock._inherited.get(f"{key}|{field}", origin)


def _overridden(typed: Document, changes: Document) -> Iterator[str]:
    """A change under a wide name does not reach those for which the stock has a narrower one."""
    for section in ("component_weights", "parameters"):
        changed = changes[section] if isinstance(changes.get(section), Mapping) else {}
        for wide, change in changed.items():
            narrower = [
                f'"{name}"'
                for name, stated in typed.get(section, {}).items()
                if _takes_precedence(name, str(wide)) and _still_clashes(change, stated, changed.get(name, {}))
            ]
            if narrower:
                yield (
                    f'The change to {section}."{wide}" does not reach {", ".join(narrower)}, which the stock sets by'
                    " a narrower name. To reach that too, change it by that name."
                )
    for group in ROLES:
        shared, members = changes.get(f"all_{group}"), changes.get(group)
        if not isinstance(shared, Mapping) or not isinstance(members, Mapping | None):
            continue
        result = merge(typed.get(f"all_{group}"), shared, (f"all_{group}",))
        for leaf in shared_leaves(merge({}, shared, (f"all_{group}",))):
            own = typed.get(group, {})
            kept = [name for name in own if name not in (members or {}) and overrides(own[name], result, leaf)]
            if kept:
                setting = ".".join((f"all_{group}", *leaf))
                yield f"The change to {setting} does not reach those that state their own: {', '.join(kept)}."


def _left_in_first_year(stock: "Stock", changes: Document) -> Iterator[str]:
    """Numbers that were stated for the first year name no year, so they move with it."""
    years = changes.get("years")
    if not isinstance(years, list) or not years or years[0] == stock.first_year:
        return
    carried = []
    if stock.first_year_numbers.numbers and not _is_changed(changes, "first_year_numbers", "numbers"):
        carried.append("first_year_numbers.numbers")
    for key, setting in stock.parameters.items():
        is_held = setting.fixed or setting.prior
        if is_held and key.partition("[")[0] == "first_year_numbers" and not _is_changed(changes, "parameters", key):
            carried.append(f'parameters."{key}"')
    if carried:
        yield (
            f"What was stated for {stock.first_year} now applies to {years[0]}: {', '.join(carried)}. If the stock was"
            " of another size by then, give its numbers, or remove them."
        )


def _is_changed(changes: Document, section: str, key: str) -> bool:
    return section in changes and (not isinstance(changes[section], Mapping) or key in changes[section])


def _takes_precedence(name: str, wide: str) -> bool:
    """Whether two names, such as "q.survey[2012]" and "q", reach a common member, for which the first wins."""
    (path, _, label), (wide_path, _, wide_label) = name.partition("["), wide.partition("[")
    is_within = f"{path}.".startswith(f"{wide_path}.")
    if name == wide:
        return False
    if wide_label:
        return is_within and label == wide_label
    return is_within or (bool(label) and wide_path.startswith(f"{path}."))


def _still_clashes(change: Any, stated: Any, own_change: Any) -> bool:
    """Whether the narrower name states something that the wide one changes, and the edit leaves that as it is."""
    if change is None or not isinstance(own_change, Mapping):
        return False
    if isinstance(change, Mapping) and isinstance(stated, Mapping):
        return any(field in stated and field not in own_change for field in change)
    return bool(change != stated)
