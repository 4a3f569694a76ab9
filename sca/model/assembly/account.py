"""The record of which stated settings the model used, so that none is ignored in silence.

Assembly records a setting where it uses it. Whatever the stock states and no one recorded is reported as having no
effect, so a new setting is reported until the code that uses it says so.
"""

from collections.abc import Iterator
from typing import Any

from sca.stock import Stock
from sca.tables import Section

# Settings that do their work before or after the model, by section and field.
ACT_ELSEWHERE = {
    "Stock": {"name", "note", "units", "scenarios", "analyses", "ignore", "ignore_other_years", "tag_returns"},
    "Reporting": {"yield_weight", "spr_threshold", "spr_target"},
    "Sampler": {"name"},
    "Fleet": {"directed"},
    "Observed": {"sheet", "column", "shared"},
}
NOT_RECORDED = "nothing in this model uses it"
_ACTS, _REPORTED = "acts", "reported"

Holder = Section | dict[str, Any]


class Account:
    """A setting is a field of a section, or a key of a table of settings. One that acts anywhere has an effect."""

    def __init__(self) -> None:
        self._entries: list[tuple[Holder, tuple[str, ...], str]] = []

    def acts(self, holder: Holder, *settings: str) -> None:
        """This does not cover the settings inside a section, each of which must be recorded in its turn."""
        self._entries.append((holder, settings, _ACTS))

    def no_effect(self, holder: Holder, *settings: str, because: str) -> None:
        """The reason also serves any settings inside these."""
        self._entries.append((holder, settings, because))

    def acts_if(self, condition: Any, holder: Holder, *settings: str, otherwise: str) -> None:
        self._entries.append((holder, settings, _ACTS if condition else otherwise))

    def reported(self, holder: Holder, *settings: str) -> None:
        """These, and all inside them, have a notice of their own."""
        self._entries.append((holder, settings, _REPORTED))

    def notices(self, stock: Stock) -> list[str]:
        """One for each reason, naming the settings that it leaves without effect."""
        verdicts: dict[tuple[int, str], str] = {}
        for holder, settings, verdict in self._entries:
            for setting in settings:
                if verdicts.get((id(holder), setting)) != _ACTS:
                    verdicts[id(holder), setting] = verdict
        by_reason: dict[str, dict[str, list[str]]] = {}
        for section, setting, reason in _unused(stock, "", NOT_RECORDED, verdicts):
            by_reason.setdefault(reason, {}).setdefault(section, []).append(setting)
        return [_notice(by_section, reason) for reason, by_section in by_reason.items()]


def _notice(by_section: dict[str, list[str]], reason: str) -> str:
    places = [
        _place(section, settings[0]) if len(settings) == 1 else f"{section} ({', '.join(settings)})".lstrip()
        for section, settings in by_section.items()
    ]
    return f"{', '.join(places)} {'has' if len(places) == 1 else 'have'} no effect on the fit: {reason}."


def _place(section: str, setting: str) -> str:
    return f"{section}.{setting}" if section else setting


def _unused(
    holder: Holder, section: str, reason: str, verdicts: dict[tuple[int, str], str]
) -> Iterator[tuple[str, str, str]]:
    """The section, the setting and the reason. `reason` serves those that have none recorded."""
    for setting, value in _stated(holder):
        verdict = verdicts.get((id(holder), setting), reason)
        name = f'"{setting}"' if "." in str(setting) or "[" in str(setting) else str(setting)
        if verdict == _REPORTED:
            continue
        if isinstance(value, Section) or (isinstance(value, dict) and verdict != _ACTS):
            yield from _unused(value, _place(section, name), reason if verdict == _ACTS else verdict, verdicts)
        elif verdict != _ACTS:
            yield section, name, verdict


def _stated(holder: Holder) -> Iterator[tuple[str, Any]]:
    """Without what acts elsewhere, and what is stated at its default."""
    if isinstance(holder, dict):
        yield from holder.items()
        return
    elsewhere = set().union(*(ACT_ELSEWHERE.get(kind.__name__, ()) for kind in type(holder).__mro__))
    for setting, field in type(holder).model_fields.items():
        if setting in holder.model_fields_set and setting not in elsewhere:
            value = getattr(holder, setting)
            if value is not None and not (isinstance(value, int | float | str | tuple) and value == field.default):
                yield setting, value
