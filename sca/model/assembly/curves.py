"""Which selectivity curve serves whom in each year. A curve exists only if some year needs it."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from sca.estimation.parameters import Scale
from sca.model.assembly.builder import Builder
from sca.model.assembly.rows import Rows
from sca.model.selectivity import FORMS, Curves
from sca.stock.samplers import Curve, Fleet, Index, Selectivity
from sca.stock.schedule import Schedule
from sca.tables import InputError, did_you_mean

_ALL_EQUAL = Curve.model_construct(form="fixed", values=Schedule(np.ones((1, 1))))
_ALL_EQUAL_PATH = ("all ages", "equal")
_OPTIONS = set(Curve.model_fields) - {"form"}
_CODES = {name: code for code, name in enumerate(FORMS)}


class CurveSet:
    def __init__(self, builder: Builder) -> None:
        self.builder, self.rows = builder, Rows(Curves)
        self.numbers: dict[tuple[str, ...], int] = {}
        self.forms: list[str] = []
        self.shared: dict[str, tuple[Sequence[Any], range]] = {}
        self._own_slots: dict[tuple[str, ...], list[int]] = {}
        self._samplers: dict[str, Fleet | Index] = {**builder.stock.fleets, **builder.stock.indices}

    def by_year(self, sampler: Fleet | Index, years: np.ndarray) -> np.ndarray:
        """The curve's number in each of `years` (counted from 0), and 0 in the others."""
        owner, selectivity = self._owner(sampler)
        numbers, first_year = np.zeros(len(self.builder.years), int), self.builder.years[0]
        if selectivity is None:
            numbers[years] = self._all_equal()
            return numbers
        starts, calendar = self._starts(selectivity), (years + first_year).tolist()
        if starts and calendar and calendar[0] < starts[0]:
            raise InputError(
                f"there are data for {calendar[0]}, but the first selectivity block starts in {starts[0]}."
            )
        edges = [0, *(bisect_left(calendar, start) for start in starts[1:]), len(calendar)]
        with self.builder.within(f"{'fleets' if isinstance(owner, Fleet) else 'indices'}.{owner.name}.selectivity"):
            for block, (first, stop) in enumerate(pairwise(edges)):
                if first == stop:
                    continue
                settings: Curve = selectivity
                path: tuple[str, ...] = (owner.name, str(starts[block])) if starts else (owner.name,)
                if selectivity.curves:
                    path = (selectivity.curves[starts[block]],)
                    settings = self._named(path[0])
                if path not in self.numbers:
                    self._create(path, settings, self._ages_informed(owner, selectivity), calendar[first])
                numbers[years[first:stop]] = self.numbers[path]
        return numbers

    def _all_equal(self) -> int:
        """One curve serves all those whose ages count equally."""
        if _ALL_EQUAL_PATH not in self.numbers:
            self._create(_ALL_EQUAL_PATH, _ALL_EQUAL, self.builder.ages, self.builder.years[0])
        return self.numbers[_ALL_EQUAL_PATH]

    def _named(self, name: str) -> Curve:
        settings, namesake = self.builder.stock.curves[name], self._samplers.get(name)
        if namesake and namesake.selectivity and namesake.selectivity.form:
            raise InputError(f'the curve "{name}" is named like a fleet or index with a form of its own. Rename one.')
        if settings.values is not None and settings.values.years is not None:
            raise InputError(f'the curve "{name}" has values by year. Give a named curve one value for each age.')
        return settings

    def _owner(self, sampler: Fleet | Index) -> tuple[Fleet | Index, Selectivity | None]:
        while sampler.selectivity and sampler.selectivity.same_as:
            sampler = self._samplers[sampler.selectivity.same_as]
        return sampler, sampler.selectivity

    def _starts(self, selectivity: Selectivity) -> list[int]:
        if selectivity.values is None or selectivity.values.years is None:
            return list(selectivity.blocks or selectivity.curves)
        values = selectivity.values.over(self.builder.years, self.builder.ages)
        return [
            self.builder.years[0],
            *(self.builder.years[1] + np.flatnonzero(np.diff(values, axis=0).any(axis=1))).tolist(),
        ]

    def _ages_informed(self, owner: Fleet | Index, selectivity: Selectivity) -> range:
        if isinstance(owner, Fleet) or selectivity.curves:
            return self.builder.ages
        users = [one for one in self._samplers.values() if self._owner(one)[0] is owner]
        spans = [(isinstance(one, Index) and one.ages) or self.builder.stock.ages for one in users]
        return range(min(span[0] for span in spans), max(span[1] for span in spans) + 1)

    def _create(self, path: tuple[str, ...], settings: Curve, seen: range, year: int) -> None:
        if settings.form not in FORMS:
            raise InputError(f'there is no form "{settings.form}".{did_you_mean(str(settings.form), FORMS)}')
        form = FORMS[str(settings.form)]
        for option in sorted(settings.model_fields_set & _OPTIONS - set(form.options)):
            raise InputError(f'the form "{settings.form}" takes no {option}. Remove it.')
        ages = np.arange(self.builder.ages.start, self.builder.ages.stop)
        if settings.flat_from is not None:
            ages = np.minimum(ages, settings.flat_from)
        one = _OneCurve(self, ("selectivity", *path), settings, ages, seen, year, [])
        slots, constants = form.declare(one)
        self.numbers[path], self._own_slots[path] = self.rows.count, one.slots
        self.builder.parameters.shaping += one.slots
        self.forms.append(str(settings.form))
        self.rows.add(1, form=_CODES[str(settings.form)], slots=list(slots), constants=constants)

    def finish(self) -> Curves:
        for name, sampler in self._samplers.items():
            if sampler.selectivity and sampler.selectivity.step_sd:
                paths = [(name, str(year)) for year in sampler.selectivity.blocks]
                for before, after in pairwise(self._own_slots[path] for path in paths if path in self._own_slots):
                    component = self.builder.component("selectivity_steps", name)
                    self.builder.penalise(component, after, sampler.selectivity.step_sd, minus=before)
        return self.rows.finish(max(len(self.builder.ages), 8))


@dataclass
class _OneCurve:
    """The `CurveBuilder` that a form is given."""

    curves: CurveSet
    path: tuple[str, ...]
    settings: Curve
    ages: np.ndarray
    seen: range
    year: int
    slots: list[int]

    def add(
        self,
        labels: Sequence[Any],
        start: Any,
        lower: Any,
        upper: Any,
        scale: Scale = "identity",
        fixed: Any = False,
        shared_as: str | None = None,
    ) -> range:
        parameters, shared = self.curves.builder.parameters, self.curves.shared
        if shared_as is None:
            slots = parameters.declare(self.path, labels, start, lower, upper, scale, fixed)
            self.slots += [slot for slot in slots if not parameters.fixed[slot]]
            return slots
        if shared_as not in shared:
            shared[shared_as] = (labels, parameters.declare((shared_as,), labels, start, lower, upper, scale, fixed))
        if shared[shared_as][0] != labels:
            raise InputError(
                f"{shared_as} is shared by all curves, so its ages must be {shared[shared_as][0]} here too."
            )
        return shared[shared_as][1]

    def add_sum(self, label: Any, slots: Sequence[int]) -> int:
        parameters = self.curves.builder.parameters
        (slot,) = parameters.add([f"{'.'.join(self.path)}[{label}]"], 0.0, scale="log")
        parameters.derive(slot, slots)
        return slot

    def centre(self, slots: Sequence[int]) -> None:
        builder = self.curves.builder
        # A value that the analyst has fixed sets the scale already.
        if not any(builder.parameters.fixed[slot] for slot in slots):
            builder.parameters.sum_to_zero(slots)
        if self.settings.penalty:
            number = builder.component("selectivity_penalty").number
            builder.priors.add(
                len(slots), slot=slots, strength=2 * self.settings.penalty, constant=0.0, component=number
            )

    def stated_values(self) -> np.ndarray:
        if self.settings.values is None:
            raise InputError('the form "fixed" needs values, one for each age.')
        year = range(self.year, self.year + 1)
        self.settings.values.check_covers(year, self.seen)
        return np.fmax(self.settings.values.over(year, self.curves.builder.ages)[0], 0.0)  # 0 where none is needed
