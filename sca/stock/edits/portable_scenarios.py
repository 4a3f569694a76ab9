"""Restating a stock's scenarios, so that they mean the same in a saved copy.

A saved stock has no shorthands, and its tables hold only the cells that were used. A scenario that changes all_fleets,
reads another column, or brings back years that were left out would therefore mean something else there.
"""

from contextlib import suppress
from typing import Any

from sca.stock.building import build_stock
from sca.stock.documents.plain_settings import Document, to_document
from sca.stock.edits import editing
from sca.stock.edits.differences import differences
from sca.stock.settings.tag_returns import TAG_RETURNS
from sca.stock.stock import Stock
from sca.tables import InputError


def portable_scenarios(stock: Stock, notices: list[str]) -> dict[str, Document]:
    """Each scenario as it was typed or, where that will not do, as the plain changes that it comes to."""
    copy, scenarios = build_stock(to_document(stock), stock.source, stock._folder), {}
    for name, typed in stock.scenarios.items():
        try:
            wanted = stock.scenario(name)
        except InputError:
            scenarios[name] = typed  # It is refused for the same reason in the copy.
            continue
        if _gives(copy, typed, wanted):
            scenarios[name] = typed
        elif _gives(copy, plain := _as_plain_changes(stock, typed), wanted):
            scenarios[name] = plain
        else:
            notices.append(f'Scenario "{name}" cannot be stated for this copy. Convert it by itself, with --scenario.')
    return scenarios


def _gives(copy: Stock, scenario: Document, wanted: Stock) -> bool:
    with suppress(InputError):
        return not differences(wanted, editing.as_scenario(copy, "", scenario))
    return False


def _as_plain_changes(stock: Stock, typed: Document) -> Document:
    cuts = {key: typed[key] for key in ("without", "until") if key in typed}
    edited = stock.edit({key: value for key, value in typed.items() if key not in cuts})
    changes = editing.changes_between(to_document(stock), to_document(edited))
    if edited.tag_returns and TAG_RETURNS in changes:
        changes[TAG_RETURNS] = edited.tag_returns.as_read()
    return _without_removals(changes) | cuts


def _without_removals(changes: Any) -> Any:
    """TOML has no way to remove a setting, though a new form of selectivity drops the old one's options by itself."""
    if not isinstance(changes, dict):
        return changes
    return {key: _without_removals(change) for key, change in changes.items() if change is not None}
