"""Naming the model's parameters, and applying what the analyst has said about them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

from sca.estimation.parameters import Group, Identity, ParameterList, Scale
from sca.stock import Stock
from sca.stock.settings.choices import Prior, Setting
from sca.stock.settings.plain_values import to_document
from sca.tables import InputError, Problems, did_you_mean


@dataclass(slots=True)
class ParameterStatement:
    """One field's value for one parameter, and the key under `parameters` that gave it."""

    key: str
    value: Any
    by_label: bool


def origin_of(stock: Stock, key: str, field: str = "") -> Stock | None:
    """The stock in which a setting was typed, if an edit has carried it over from there."""
    origin = stock._inherited.get(f"{key}|{field}", stock._inherited.get(key))
    return None if origin is stock else origin


def names_reaching(path: tuple[str, ...]) -> list[str]:
    """From the widest to the narrowest."""
    return list(accumulate(path, "{}.{}".format))


def _whole_curves(groups: Sequence[Group]) -> list[Group]:
    """The curves that are declared in two parts, as the limbs of a double logistic are, each as one group."""
    return [
        first._replace(labels=[*first.labels, *second.labels], slots=range(first.slots.start, second.slots.stop))
        for first, second in pairwise(groups)
        if (first.role, first.owner) == (second.role, second.owner) and first.labels and second.labels
        if _names_a_shape(first.role, second.labels)
    ]


def _names_a_shape(role: str, labels: Sequence[Any]) -> bool:
    """Whether these are parameters of a selectivity form, such as a50, and not ages or years."""
    return role == "selectivity" and any(isinstance(label, str) for label in labels)


class NamedParameters(ParameterList):
    """A parameter is a role, an owner and perhaps a label, written `f.trawl[1990]`.

    A setting reaches it through any beginning of that name, with or without the label. The narrower one wins.
    `groups_of` gives the parameters of the stock in which a list was typed. Without it, no setting is applied.
    """

    def __init__(self, stock: Stock, groups_of: Callable[[Stock], list[Group]] | None) -> None:
        super().__init__()
        self._stock, self._groups_of = stock, groups_of
        self._settings = stock.parameters if groups_of else {}
        self._labelled = {key.rpartition("[")[0] for key in self._settings}
        self._origins: dict[int, list[Group]] = {}
        self._known: set[str] = set()
        self._defaults: dict[int, float] = {}
        self._lists: dict[tuple[str, str], set[tuple[Any, ...]]] = {}  # by key and field, as cut for each group
        self.list_notices: list[str] = []
        self.used: set[str] = set()
        self.statements: dict[str, dict[int, ParameterStatement]] = {
            field: {} for field in Setting.model_fields
        }  # by slot
        self.broken_ties: dict[int, ParameterStatement] = {}  # to a parameter that an edit has removed
        self.fixed_by_default: set[int] = set()  # of those that the analyst has fixed or freed
        self.idle: dict[int, str] = {}  # slots that the model does not read, with the reason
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
        slots = self.add_group(path, labels, start, lower, upper, scale, fixed)
        group, names, reached = self.groups[-1], names_reaching(path), False
        self._known.update(names)
        for name in names:
            if name in self._settings:
                reached = True
                self._apply(name, group, by_label=False)
        for name in names:
            if labels is not None and name in self._labelled:
                for slot, label in zip(slots, labels, strict=True):
                    if (key := f"{name}[{label}]") in self._settings:
                        reached = True
                        self._apply(key, Group(group.role, group.owner, [label], range(slot, slot + 1)), by_label=True)
        if reached:
            for slot in slots:
                self._check(slot, guessed)
        return slots

    @property
    def stated(self) -> dict[int, ParameterStatement]:
        """The slots whose start the analyst gave."""
        return self.statements["start"]

    @property
    def default_start(self) -> list[float]:
        """The starts as they would be had none been stated."""
        starts = self.start.copy()
        for slot, default in self._defaults.items():
            starts[slot] = default
        return starts

    def will_be_held(self, path: tuple[str, ...], label: Any) -> bool:
        """Whether the analyst fixes a parameter that is yet to be declared, or gives it a prior or tie of its own."""
        for name in names_reaching(path):
            wide, own = self._stock.parameters.get(name), self._stock.parameters.get(f"{name}[{label}]")
            if (wide and wide.fixed) or (own and (own.fixed or own.prior or own.same_as)):
                return True
        return False

    def _apply(self, key: str, group: Group, by_label: bool) -> None:
        setting, slots = self._settings[key], group.slots
        self.used.add(key)
        for field in setting.model_fields_set:
            given = getattr(setting, field)
            if given is None:
                continue
            if isinstance(given, tuple):
                statements = [
                    ParameterStatement(key, value, by_label) for value in self._listed(key, field, given, group)
                ]
                if not statements:
                    continue
            else:
                statements = [ParameterStatement(key, given, by_label)] * len(slots)
            stated = self.statements[field]
            for slot, statement in zip(slots, statements, strict=True):
                if field == "prior":
                    self.priors[slot] = (group.role, given)
                elif field == "fixed":
                    if self.fixed[slot] and slot not in stated:
                        self.fixed_by_default.add(slot)
                    self.fixed[slot] = statement.value
                elif field == "phase":
                    self.phase[slot] = given
                elif field != "same_as":
                    if field == "start":
                        self._defaults.setdefault(slot, self.start[slot])
                    getattr(self, field)[slot] = self._estimated(key, field, slot, statement.value)
                stated[slot] = statement

    def _listed(self, key: str, field: str, values: tuple[Any, ...], group: Group) -> tuple[Any, ...]:
        """One value for each of the group, or none. After an edit, each stays with the label that it was typed for."""
        if not group.slots:
            return ()
        labels = own = [None] if group.labels is None else list(group.labels)
        typed_for = self._labels_when_typed(key, field, values, group)
        names = f"{self.names[group.slots[0]]} to {self.names[group.slots[-1]]}"
        if len(values) != len(own) and group is self.groups[-1] and _names_a_shape(group.role, own):
            for curve in _whole_curves(self._groups_in(self._stock)):
                if curve.owner == group.owner:
                    labels = list(curve.labels or ())
                    names = ", ".join(map(str, labels))
        if typed_for is not None and set(labels) <= set(typed_for):
            value_of = dict(zip(typed_for, values, strict=True))
            values = tuple(value_of[label] for label in labels)
        elif len(values) != len(labels):
            raise self._error(key, f"{field} has {len(values)} values, but needs {len(labels)}: {names}.")
        elif typed_for and _names_a_shape(group.role, [*typed_for, *labels]):
            self._pass_over(key, field, group, f"was given for {typed_for[0]} to {typed_for[-1]}", names)
            values = ()
        elif typed_for and any(old != new and new in typed_for for old, new in zip(typed_for, labels, strict=True)):
            raise self._error(
                key,
                f"the list {field} was given for {typed_for[0]} to {typed_for[-1]}, but after the edit the parameters"
                f" are {names}. Give the list again.",
            )
        self._lists.setdefault((key, field), set()).add(values)
        if values and labels == own and group is self.groups[-1] and _whole_curves(self.groups[-2:]):
            self.list_notices.append(
                f'parameters."{key}": the two values of {field} apply to the rising limb, and again to the falling'
                f" limb, {names}. To set the limbs apart, give four."
            )
        return tuple(value for label, value in zip(labels, values, strict=False) if label in own)

    def _pass_over(self, key: str, field: str, group: Group, was_given: str, names: str) -> None:
        """A list for another form of selectivity says nothing of these parameters, so they cannot be fixed by it."""
        finding = f"the list {field} {was_given}, of another form, so it does not apply to {names}."
        is_held = any(self.fixed[slot] and slot in self.statements["fixed"] for slot in group.slots)
        if field == "start" and (is_held or self._settings[key].fixed is True):
            raise self._error(key, f"{finding} These would be fixed with no value. Give the list again.")
        self.list_notices.append(f'parameters."{key}": {finding}')

    def _groups_in(self, stock: Stock) -> list[Group]:
        if id(stock) not in self._origins:
            self._origins[id(stock)] = self._groups_of(stock) if self._groups_of else []
        return self._origins[id(stock)]

    def _labels_when_typed(self, key: str, field: str, values: tuple[Any, ...], group: Group) -> list[Any] | None:
        origin = origin_of(self._stock, key, field)
        if origin is None or self._groups_of is None:
            return None
        if len(values) == len(group.slots) and getattr(origin.parameters.get(key), field, None) != values:
            return None  # the edit itself gave this list
        groups = self._groups_in(origin)
        reached = [
            old
            for old in (*groups, *_whole_curves(groups))
            if len(old.slots) == len(values) and key in names_reaching((old.role, *old.owner))
        ]
        # An edit that splits a curve into blocks gives its parameters new owners.
        namesakes = [old for old in reached if old.owner == group.owner] or reached
        choices = {tuple(old.labels) for old in namesakes if old.labels is not None}
        if tuple(group.labels or ()) in choices:
            return list(group.labels or ())
        if shapes := [labels for labels in choices if _names_a_shape(group.role, labels)]:
            return list(min(shapes))
        return list(choices.pop()) if len(choices) == 1 else None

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
        if self.statements["same_as"]:
            self._tie(problems)
        unused = [key for key in self._settings if key not in self.used]
        for key in unused:
            if origin_of(self._stock, key) is None:
                problems.add(str(self._error(key, self._why_unused(key))))
        return unused

    def _why_unused(self, key: str) -> str:
        if sources := [self.names[source] for target, source, _ in self.links if self.names[target] == key]:
            return (
                f"it is worked out from {' and '.join(sources)}, so it takes no setting of its own. Set one of those,"
                " or remove what ties them together, such as f_steps.largest."
            )
        return f"there is no such parameter.{did_you_mean(key, [*self._known, *self.names])}"

    def _tie(self, problems: Problems) -> None:
        slots, ties = {name: slot for slot, name in enumerate(self.names)}, []
        identities: dict[int, Identity] = {}
        for group in self.groups:
            identities |= group.identities()
        derived, shared = {target for target, _, _ in self.links}, self.statements["same_as"]
        for slot, statement in shared.items():
            key, other = statement.key, statement.value
            source = slots.get(other, slots.get(f"{other}[{identities[slot].label}]"))
            if source is None and origin_of(self._stock, key) is not None:
                self.broken_ties[slot] = statement
            elif source is None:
                problems.add(str(self._error(key, f"same_as names no parameter.{did_you_mean(other, slots)}")))
            elif source in shared or {slot, source} & derived or self.scales[slot] != self.scales[source]:
                problems.add(str(self._error(key, f"{other} must be estimated in its own right, on the same scale.")))
            else:
                self.start[slot], self.fixed[slot] = 0.0, True
                ties.append((slot, source, 1.0))
        for slot in self.broken_ties:
            del shared[slot]
        self.links[:0] = ties

    def as_applied(self) -> dict[str, dict[str, Any]]:
        """Settings that, typed under `parameters` of this stock, would do what its own have done."""
        document = {key: to_document(setting) for key, setting in self._settings.items() if key in self.used}
        uneven = [(tie.key, "same_as") for tie in self.broken_ties.values()]
        for (key, field), lists in self._lists.items():
            document[key][field] = list(next(iter(lists)))
            if len(lists) > 1 or () in lists:
                uneven.append((key, field))
        # What one key can no longer say for all that it reaches is said for each parameter by name.
        for key, field in dict.fromkeys(uneven):
            del document[key][field]
            for slot, statement in self.statements[field].items():
                if statement.key == key:
                    document.setdefault(self.names[slot], {})[field] = statement.value
        return {key: setting for key, setting in document.items() if setting}
