"""Which selectivity curve serves whom in each year. A curve exists only if some year needs it."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from sca.estimation.parameters import Scale
from sca.model.assembly.builder import Builder
from sca.model.processes.selectivity import FORMS, TOP_SCALED, Curves
from sca.model.processes.selectivity.form import Form
from sca.model.rows import Rows
from sca.model.spans import spans
from sca.stock.settings.samplers import Fleet, Index, Selectivity, SelectivityCurve
from sca.stock.settings.schedule import Schedule
from sca.tables import InputError, did_you_mean

_ALL_EQUAL = SelectivityCurve.model_construct(form="fixed", values=Schedule(np.ones((1, 1))))
_ALL_EQUAL_PATH = ("all ages", "equal")
_OPTIONS = set(SelectivityCurve.model_fields) - {"form"}
_CODES = {name: code for code, name in enumerate(FORMS)}


class CurveSet:
    def __init__(self, builder: Builder) -> None:
        self.builder, self.rows = builder, Rows(Curves)
        self.numbers: dict[tuple[str, ...], int] = {}
        self.curves: list[DeclaredCurve] = []  # by number
        self.shared: dict[str, tuple[Sequence[Any], range]] = {}
        self._blocks_used: dict[str, set[int]] = {}  # first years, by owner
        self._scaled: dict[int, int] = {}
        self._samplers: dict[str, Fleet | Index] = {**builder.stock.fleets, **builder.stock.indices}

    def by_year(self, sampler: Fleet | Index, years: np.ndarray) -> np.ndarray:
        """The curve's number in each of `years` (counted from 0), and 0 in the others."""
        owner, selectivity = self.owner(sampler)
        numbers, first_year = np.zeros(len(self.builder.years), int), self.builder.years[0]
        if sampler.selectivity:
            self.builder.account.acts_if(
                len(years), sampler.selectivity, "same_as", "curves", otherwise="it has no year of fishing or data"
            )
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
                settings: SelectivityCurve = selectivity
                path: tuple[str, ...] = (owner.name, str(starts[block])) if starts else (owner.name,)
                if selectivity.curves:
                    path = (selectivity.curves[starts[block]],)
                    settings = self._named(path[0])
                if path not in self.numbers:
                    self._create(path, settings, *self._ages(owner, selectivity, path), calendar[first])
                numbers[years[first:stop]] = self.numbers[path]
                if starts:
                    self._blocks_used.setdefault(owner.name, set()).add(starts[block])
        return numbers

    def _all_equal(self) -> int:
        """One curve serves all those whose ages count equally."""
        if _ALL_EQUAL_PATH not in self.numbers:
            self._create(_ALL_EQUAL_PATH, _ALL_EQUAL, self.builder.ages, self.builder.ages, self.builder.years[0])
        return self.numbers[_ALL_EQUAL_PATH]

    def _named(self, name: str) -> SelectivityCurve:
        settings, namesake = self.builder.stock.curves[name], self._samplers.get(name)
        if namesake and namesake.selectivity and namesake.selectivity.form:
            raise InputError(f'the curve "{name}" is named like a fleet or index with a form of its own. Rename one.')
        if settings.values is not None and settings.values.years is not None:
            raise InputError(f'the curve "{name}" has values by year. Give a named curve one value for each age.')
        return settings

    def owner(self, sampler: Fleet | Index) -> tuple[Fleet | Index, Selectivity | None]:
        """The fleet or index that states this one's selectivity, and what it states."""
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

    def _ages(self, owner: Fleet | Index, selectivity: Selectivity, path: tuple[str, ...]) -> tuple[range, range]:
        """The ages that inform a curve, and those that it acts on."""
        stock, all_ages = self.builder.stock, self.builder.ages
        if isinstance(owner, Fleet):
            return all_ages, all_ages
        if selectivity.curves:
            stated = [(one, self.owner(one)[1]) for one in self._samplers.values()]
            users = [one for one, own in stated if own and path[0] in own.curves.values()]
        else:
            users = [one for one in self._samplers.values() if self.owner(one)[0] is owner]
        if any(isinstance(one, Fleet) for one in users):
            return all_ages, all_ages
        first = min((one.ages or stock.ages)[0] for one in users)
        last = max((one.ages or stock.ages)[1] for one in users)
        counted = range(first, max(stock.ages_seen(one).stop for one in users))
        return all_ages if selectivity.curves else range(first, last + 1), counted

    def _create(
        self, path: tuple[str, ...], settings: SelectivityCurve, seen: range, counted: range, year: int
    ) -> None:
        if settings.form not in FORMS:
            raise InputError(f'there is no form "{settings.form}".{did_you_mean(str(settings.form), FORMS)}')
        form = FORMS[str(settings.form)]
        for option in sorted(settings.model_fields_set & _OPTIONS - set(form.options)):
            raise InputError(f'the form "{settings.form}" takes no {option}. Remove it.')
        ages = np.arange(self.builder.ages.start, self.builder.ages.stop)
        if settings.flat_from is not None:
            ages = np.minimum(ages, settings.flat_from)
        one, parameters = DeclaredCurve(self, path, settings, form, ages, seen, counted, year), self.builder.parameters
        one.slots, one.constants = form.declare(one)
        parameters.shaping += [slot for slot in one.own.values() if not parameters.fixed[slot]]
        one.account_for_settings()
        self.numbers[path] = self._add_row(one, _CODES[str(settings.form)], one.constants)

    def _add_row(self, curve: "DeclaredCurve", code: int, constants: np.ndarray) -> int:
        self.curves.append(curve)
        return self.rows.add(1, form=code, slots=list(curve.slots), constants=constants).start

    def scaled(self, number: int) -> int:
        """The number of a copy of this curve with a top of 1. It must be fixed, or of a form that has `rescale`."""
        if number not in self._scaled:
            curve = self.curves[number]
            if curve.form.rescale:
                copy = self._add_row(curve, TOP_SCALED, np.isin(self.builder.ages, curve.counted).astype(float))
            else:
                copy = self._add_row(curve, _CODES["fixed"], curve.constants / curve.constants.max())
            self._scaled[number] = copy
        return self._scaled[number]

    def finish(self) -> Curves:
        parameters = self.builder.parameters
        declared = {path: self.curves[number] for path, number in self.numbers.items()}
        # A value that the analyst has fixed sets the level already, of its own curve and of any tied to it by steps.
        levelled = {path for path, curve in declared.items() if any(parameters.fixed[slot] for slot in curve.centred)}
        stock, account = self.builder.stock, self.builder.account
        account.no_effect(stock, "curves", because="no fleet or index uses that curve in a year of fishing or data")
        for name, sampler in self._samplers.items():
            if sampler.selectivity:
                self._account_for_blocks(sampler, sampler.selectivity)
            if sampler.selectivity and sampler.selectivity.step_sd:
                paths = [(name, str(year)) for year in sampler.selectivity.blocks if (name, str(year)) in declared]
                self._penalise_steps(name, [declared[path].own for path in paths], sampler.selectivity)
                if levelled.intersection(paths):
                    levelled.update(paths)
        # Other links may rest on the parameter that balances a sum, so the sums come first.
        other_links, parameters.links = parameters.links, []
        for path, curve in declared.items():
            if path not in levelled:
                parameters.sum_to_zero(curve.centred)
        parameters.links += other_links
        self.builder.notices += parameters.list_notices
        return self.rows.finish(max(len(self.builder.ages), 8))

    def _account_for_blocks(self, sampler: Fleet | Index, selectivity: Selectivity) -> None:
        account, used = self.builder.account, self._blocks_used.get(sampler.name, set())
        account.no_effect(sampler, "selectivity", because="it has no year of fishing or data")
        if selectivity.values is not None:
            account.no_effect(selectivity, "step_sd", because='the form "fixed" has no parameters')
            agree = selectivity.values.years is not None and list(selectivity.blocks) == self._starts(selectivity)
            account.acts_if(agree, selectivity, "blocks", otherwise="a fixed curve changes only where its values do")
            return
        account.acts_if(len(used) > 1, selectivity, "blocks", otherwise="only one block has fishing or data")
        account.no_effect(
            selectivity,
            "step_sd",
            because="every parameter is fixed"
            if len(used) > 1
            else "it ties one block to the next. Give two or more blocks",
        )
        empty = sorted(set(selectivity.blocks or selectivity.curves) - used)
        if empty and (selectivity.curves or len(used) > 1):
            place = f"{'fleets' if isinstance(sampler, Fleet) else 'indices'}.{sampler.name}.selectivity"
            self.builder.notices.append(
                f"{place}.{'curves' if selectivity.curves else 'blocks'}: the block from {spans(np.array(empty))} has"
                " no effect, having no year of fishing or data."
            )

    def _penalise_steps(self, name: str, blocks: list[dict[Any, int]], selectivity: Selectivity) -> None:
        """Each block maps a label, such as "a50", to its slot."""
        fixed = self.builder.parameters.fixed
        for earlier, later in pairwise(blocks):
            # A step between two fixed values is a constant, so it is left out.
            labels = [k for k in later if k in earlier and not (fixed[earlier[k]] and fixed[later[k]])]
            component = self.builder.component("selectivity_steps", name)
            before, after = [earlier[k] for k in labels], [later[k] for k in labels]
            self.builder.penalise(component, after, selectivity.step_sd, minus=before)
            if labels:
                self.builder.account.acts(selectivity, "step_sd")


@dataclass
class DeclaredCurve:
    """The `CurveBuilder` that a form is given, and afterwards the record of what the form declared."""

    curves: CurveSet
    path: tuple[str, ...]
    settings: SelectivityCurve
    form: Form
    ages: np.ndarray
    seen: range
    counted: range
    year: int
    own: dict[Any, int] = field(default_factory=dict)  # slots by label, of parameters that belong to this curve alone
    centred: Sequence[int] = ()
    slots: Sequence[int] = ()  # as the form's kernels read them
    constants: np.ndarray = field(init=False)

    def counted_slots(self) -> dict[int, int]:
        """Its own parameters that some counted age takes its value from, if they are labelled by age."""
        read = {self.slots[age - self.curves.builder.ages[0]] for age in self.counted}
        return {age: slot for age, slot in self.own.items() if slot in read}

    def account_for_settings(self) -> None:
        builder, settings = self.curves.builder, self.settings
        builder.account.acts(settings, "form")
        if settings.flat_from is not None:
            oldest = self.seen[-1] if self.form.by_age else builder.ages[-1]
            builder.account.acts_if(
                settings.flat_from < oldest, settings, "flat_from", otherwise="no older age has a value of its own"
            )
        if self.form.by_age and self.counted != builder.ages:
            for slot in set(self.own.values()) - set(self.counted_slots().values()):
                if builder.parameters.fixed[slot] or not self.centred:
                    builder.parameters.idle[slot] = "no index that uses the curve counts that age"

    def uses(self, option: str, unless: str = "") -> None:
        self.curves.builder.account.acts_if(not unless, self.settings, option, otherwise=unless)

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
            slots = parameters.declare(("selectivity", *self.path), labels, start, lower, upper, scale, fixed)
            self.own.update(zip(labels, slots, strict=True))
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
        (slot,) = parameters.add_group(("selectivity", *self.path), [label], 0.0, scale="log")
        parameters.derive(slot, slots)
        return slot

    def share_unless_stated(self, slots: Sequence[int], source: int) -> None:
        parameters = self.curves.builder.parameters
        for slot in slots:
            start = parameters.stated.get(slot)
            has_value = start is not None and (start.by_label or slot in parameters.statements["fixed"])
            if parameters.fixed[slot] and not has_value and slot not in parameters.statements["same_as"]:
                parameters.derive(slot, [source])
                self.own = {label: own for label, own in self.own.items() if own != slot}

    def centre(self, slots: Sequence[int]) -> None:
        builder, self.centred = self.curves.builder, slots
        if self.settings.penalty:
            can_vary = len(slots) > 1 and not all(builder.parameters.fixed[slot] for slot in slots)
            self.uses("penalty", unless="" if can_vary else "the curve has no free deviation")
            number = builder.component("selectivity_penalty").number
            builder.priors.add(
                len(slots), slot=slots, strength=2 * self.settings.penalty, constant=0.0, component=number
            )

    def stated_values(self) -> np.ndarray:
        if self.settings.values is None:
            raise InputError('the form "fixed" needs values, one for each age.')
        self.uses("values")
        year = range(self.year, self.year + 1)
        self.settings.values.check_covers(year, self.seen)
        return np.fmax(self.settings.values.over(year, self.curves.builder.ages)[0], 0.0)  # 0 where none is needed
