"""Which of the analyst's settings for parameters take effect, once it is known which parameters are estimated."""

from collections.abc import Iterator

from sca.estimation.health import listing
from sca.estimation.parameters import Parameters
from sca.model.assembly.account import Account
from sca.model.assembly.priors import PRIOR_FIELDS
from sca.model.assembly.settings import NamedParameters
from sca.stock import Stock

# Their default starts are only a place to begin the search, and mean nothing as values.
_ARBITRARY_STARTS = ("selectivity", "selectivity_ratio", "extra_sd", "dispersion")
_FIXED = "the parameter is fixed. Set fixed = false to estimate it"
_DERIVED = "the parameter takes its value from others, through same_as, a plus group or a sum to zero"


def account_for_parameters(account: Account, stock: Stock, named: NamedParameters, parameters: Parameters) -> list[str]:
    """Record each field under `parameters`. Returns notices for those that reach only some of their parameters."""
    for key in named.used:
        account.no_effect(stock.parameters, key, because="a narrower name overrides it for every parameter it reaches")
    for tie in named.broken_ties.values():
        account.reported(stock.parameters[tie.key], "same_as")
    acting: set[tuple[str, str]] = set()
    missed: dict[tuple[str, str], list[str]] = {}
    for field, statements in named.statements.items():
        for slot, statement in statements.items():
            key, value = statement.key, statement.value
            if reason := _why_not(field, value, slot, named, parameters):
                account.no_effect(stock.parameters[key], field, because=reason)
                if reason == _DERIVED and _is_particular(field, getattr(stock.parameters[key], field)):
                    missed.setdefault((key, field), []).append(parameters.names[slot])
                continue
            acting.add((key, field))
            account.acts(stock.parameters[key], field)
            if field == "prior":
                account.acts(value, *PRIOR_FIELDS)
    partial = [
        f'parameters."{key}".{field} does not apply to {listing(names)}: {_DERIVED}.'
        for (key, field), names in missed.items()
        if (key, field) in acting
    ]
    return [*partial, *_fixed_without_value(named, parameters)]


def _why_not(field: str, value: object, slot: int, named: NamedParameters, parameters: Parameters) -> str:
    """Empty if this field takes effect on this parameter."""
    if (field, value) == ("phase", 1):
        return ""
    if slot in named.idle:
        # To fix at 0 an age that is never counted says no more than the model does.
        return "" if parameters.fixed[slot] and _is_unseen_age(parameters, slot) else named.idle[slot]
    if field == "same_as":
        return ""
    if field == "fixed":
        return _DERIVED if slot in named.statements["same_as"] or (value and parameters.derived[slot]) else ""
    if field == "prior":
        if not getattr(value, "weight", 1):
            return "the prior's weight is 0"
        return "" if parameters.moves[slot] else _FIXED
    if parameters.derived[slot]:
        return _DERIVED
    return _FIXED if field != "start" and parameters.fixed[slot] else ""


def _is_unseen_age(parameters: Parameters, slot: int) -> bool:
    return parameters.identities[slot].role == "selectivity" and parameters.start[slot] == 0


def _is_particular(field: str, given: object) -> bool:
    """Whether the analyst would count on it for each parameter. One start or phase for a group is only a hint."""
    return field in ("lower", "upper", "fixed") or isinstance(given, tuple)


def _fixed_without_value(named: NamedParameters, parameters: Parameters) -> Iterator[str]:
    slots = [
        slot
        for slot, statement in named.statements["fixed"].items()
        if statement.value and slot not in named.stated and slot not in named.idle and not parameters.derived[slot]
        if parameters.identities[slot].role in _ARBITRARY_STARTS and slot not in named.fixed_by_default
    ]
    if slots:
        values = parameters.natural(parameters.start)
        held = listing([f"{parameters.names[slot]} at {values[slot]:.3g}" for slot in slots])
        yield f"Fixed with no start, and so held at an arbitrary starting value: {held}. Give the value as start."
