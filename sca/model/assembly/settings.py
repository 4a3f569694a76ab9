"""Naming the model's parameters, and applying what the analyst has said about them."""

import math
from collections.abc import Sequence
from typing import Any

from sca.estimation.parameters import ParameterList, Scale
from sca.stock import Stock
from sca.stock.choices import Prior, Setting
from sca.tables import InputError, Problems, did_you_mean


class NamedParameters(ParameterList):
    """A parameter is a path and perhaps a label, written `f.trawl[1990]`.

    A setting reaches it through any beginning of the path, with or without the label. The narrower one wins.
    """

    def __init__(self, stock: Stock) -> None:
        super().__init__()
        self._stock, self._settings = stock, stock.parameters
        self._labelled = {key.rpartition("[")[0] for key in stock.parameters}
        self._used: set[str] = set()
        self._known: set[str] = set()
        self._shared: dict[int, tuple[str, str]] = {}
        self._defaults: dict[int, float] = {}
        self.stated: set[int] = set()
        self.priors: dict[int, tuple[str, Prior]] = {}

    def declare(
        self,
        path: tuple[str, ...],
        labels: Sequence[Any] | None,
        start: Any,
        lower: Any,
        upper: Any,
        scale: Scale = "identity",
        fixed: Any = False,
        guessed: bool = False,
    ) -> range:
        """Add parameters, with defaults on the scale of estimation. A `guessed` start is no value to fix one at."""
        stem = ".".join(path)
        slots = self.add(
            [stem] if labels is None else [f"{stem}[{label}]" for label in labels], start, lower, upper, scale, fixed
        )
        groups = [".".join(path[:length]) for length in range(1, len(path) + 1)]
        self._known.update(groups)
        reached = False
        for group in groups:
            if group in self._settings:
                reached = self._apply(group, path[0], slots)
        for group in groups if labels is not None else ():
            for slot, label in zip(slots, labels or (), strict=True) if group in self._labelled else ():
                if f"{group}[{label}]" in self._settings:
                    reached = self._apply(f"{group}[{label}]", path[0], [slot])
        for slot in slots if reached else ():
            self._check(slot, guessed)
        return slots

    @property
    def default_start(self) -> list[float]:
        """The starts as they would be had none been stated."""
        return [self._defaults.get(slot, start) for slot, start in enumerate(self.start)]

    def _apply(self, key: str, group: str, slots: Sequence[int]) -> bool:
        setting: Setting = self._settings[key]
        self._used.add(key)
        for slot in slots:
            self._defaults.setdefault(slot, self.start[slot])
        for field in setting.model_fields_set:
            given = getattr(setting, field)
            if given is None:
                continue
            values = given if isinstance(given, tuple) else [given] * len(slots)
            if len(values) < len(slots) or (len(values) > len(slots) and key not in self._stock._inherited):
                names = f"{self.names[slots[0]]} to {self.names[slots[-1]]}"
                raise self._error(key, f"{field} has {len(values)} values, but needs {len(slots)}: {names}.")
            for slot, value in zip(slots, values, strict=False):
                if field == "prior":
                    self.priors[slot] = (group, value)
                elif field == "same_as":
                    self._shared[slot] = (key, value)
                elif field in ("fixed", "phase"):
                    getattr(self, field)[slot] = value
                else:
                    getattr(self, field)[slot] = self._estimated(key, field, slot, value)
        if setting.start is not None:
            self.stated.update(slots)
        return True

    def _estimated(self, key: str, field: str, slot: int, value: float) -> float:
        if self.scales[slot] != "log":
            return value
        if value < 0 or (value == 0 and field == "upper"):
            raise self._error(key, f"{field} is {value:g}, but {self.names[slot]} must be above 0.")
        return math.log(value) if value else -math.inf

    def _check(self, slot: int, guessed: bool) -> None:
        name, start, lower, upper = self.names[slot], self.start[slot], self.lower[slot], self.upper[slot]
        natural = math.exp if self.scales[slot] == "log" else float
        if lower >= upper:
            raise self._error(
                name, f"the lower bound, {natural(lower):g}, must be below the upper, {natural(upper):g}."
            )
        if self.fixed[slot] and guessed and slot not in self.stated:
            raise self._error(name, "it is fixed, so give its value as start.")
        if start == -math.inf:
            raise self._error(
                name,
                'it is estimated as a log, so cannot be 0. Use a small value, or the selectivity form "proportions".',
            )
        if not self.fixed[slot] and slot in self.stated and not lower - 1e-12 <= start <= upper + 1e-12:
            bounds = f"{natural(lower):g} to {natural(upper):g}"
            raise self._error(name, f"start is {natural(start):g}, outside its bounds, {bounds}. Change one of them.")
        if self.fixed[slot] and self.scales[slot] != "log" and start < 0 <= lower:
            raise self._error(name, f"it cannot be {start:g}. Fix it at 0 or more.")

    def _error(self, key: str, text: str) -> InputError:
        return InputError(f'{self._stock.source}, parameters."{key}": {text}')

    def close(self, problems: Problems) -> list[str]:
        """Tie shared parameters together. Returns the settings that an edit left with nothing to apply to."""
        slots, ties = {name: slot for slot, name in enumerate(self.names)}, []
        derived = {target for target, _, _ in self.links}
        for slot, (key, other) in self._shared.items():
            source = (
                slots.get(other)
                if other in slots
                else slots.get(other + self.names[slot][self.names[slot].rfind("[") :])
            )
            if source is None and key in self._stock._inherited:
                self._used.discard(key)
                continue
            if source is None:
                problems.add(str(self._error(key, f"same_as names no parameter.{did_you_mean(other, slots)}")))
            elif source in self._shared or {slot, source} & derived or self.scales[slot] != self.scales[source]:
                problems.add(str(self._error(key, f"{other} must be estimated in its own right, on the same scale.")))
            else:
                self.start[slot], self.fixed[slot] = 0.0, True
                ties.append((slot, source, 1.0))
        self.links[:0] = ties
        unused = [key for key in self._settings if key not in self._used]
        for key in set(unused) - self._stock._inherited.keys():
            problems.add(
                str(self._error(key, f"there is no such parameter.{did_you_mean(key, [*self._known, *slots])}"))
            )
        return unused
