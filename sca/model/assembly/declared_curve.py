"""One selectivity curve, as its form declares it. `CurveBuilder` documents the methods that a form may call."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sca.estimation.parameters import Scale
from sca.model.assembly.builder import Builder
from sca.model.processes.selectivity.form import Form
from sca.stock.settings.fleets_and_indices import SelectivityCurve
from sca.tables import InputError

# The name of a curve, and then the first year of its block if its owner has blocks.
CurvePath = tuple[str, ...]
# By name, the labels and slots of parameters that all curves of a stock share.
SharedParameters = dict[str, tuple[Sequence[Any], range]]


@dataclass
class DeclaredCurve:
    """The `CurveBuilder` that a form is given, and afterwards the record of what the form declared."""

    builder: Builder
    shared: SharedParameters
    path: CurvePath
    settings: SelectivityCurve
    form: Form
    ages: np.ndarray  # the model's ages, each capped at `flat_from`
    seen: range  # the ages that inform the curve
    counted: range  # those, and the older ones that a plus group adds to the last of them
    year: int  # the first in which it is used
    slot_by_label: dict[Any, int] = field(default_factory=dict)  # of the parameters that belong to this curve alone
    centred: Sequence[int] = ()  # the slots of log deviations that are to sum to zero
    slots: Sequence[int] = ()  # as the form's kernels read them
    constants: np.ndarray = field(init=False)

    def counted_slots(self) -> dict[int, int]:
        """For a form whose parameters are labelled by age, those that give some counted age its selectivity."""
        youngest = self.builder.ages[0]
        slots_read = {self.slots[age - youngest] for age in self.counted}
        return {age: slot for age, slot in self.slot_by_label.items() if slot in slots_read}

    def account_for_settings(self) -> None:
        """Record the settings that every form takes, and the parameters of ages that no one counts."""
        builder, settings = self.builder, self.settings
        builder.account.acts(settings, "form")
        if settings.flat_from is not None:
            oldest = self.seen[-1] if self.form.by_age else builder.ages[-1]
            builder.account.acts_if(
                settings.flat_from < oldest, settings, "flat_from", otherwise="no older age has a value of its own"
            )
        if self.form.by_age and self.counted != builder.ages:
            uncounted = set(self.slot_by_label.values()) - set(self.counted_slots().values())
            for slot in uncounted:
                # A free deviation of an uncounted age still acts, through the sum to zero.
                if builder.parameters.fixed[slot] or not self.centred:
                    builder.parameters.idle[slot] = "no index that uses the curve counts that age"

    def uses(self, option: str, unless: str = "") -> None:
        self.builder.account.acts_if(not unless, self.settings, option, otherwise=unless)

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
        declare = self.builder.parameters.declare
        if shared_as is None:
            slots = declare(("selectivity", *self.path), labels, start, lower, upper, scale, fixed)
            self.slot_by_label.update(zip(labels, slots, strict=True))
            return slots
        if shared_as not in self.shared:
            self.shared[shared_as] = (labels, declare((shared_as,), labels, start, lower, upper, scale, fixed))
        shared_labels, slots = self.shared[shared_as]
        if shared_labels != labels:
            raise InputError(f"{shared_as} is shared by all curves, so its ages must be {shared_labels} here too.")
        return slots

    def add_sum(self, label: Any, slots: Sequence[int]) -> int:
        parameters = self.builder.parameters
        (slot,) = parameters.add_group(("selectivity", *self.path), [label], 0.0, scale="log")
        parameters.derive(slot, slots)
        return slot

    def share_unless_stated(self, slots: Sequence[int], source: int) -> None:
        parameters = self.builder.parameters
        for slot in slots:
            # A start for the whole curve is only a hint, unless the analyst has also said what is fixed.
            start = parameters.stated.get(slot)
            has_value = start is not None and (start.by_label or slot in parameters.statements["fixed"])
            is_tied = slot in parameters.statements["same_as"]
            if parameters.fixed[slot] and not has_value and not is_tied:
                parameters.derive(slot, [source])
                self.slot_by_label = {label: kept for label, kept in self.slot_by_label.items() if kept != slot}

    def centre(self, slots: Sequence[int]) -> None:
        builder = self.builder
        self.centred = slots
        if not self.settings.penalty:
            return
        can_vary = len(slots) > 1 and not all(builder.parameters.fixed[slot] for slot in slots)
        builder.account.acts_if(can_vary, self.settings, "penalty", otherwise="the curve has no free deviation")
        # Each deviation x adds  penalty x^2  to the objective, and a row of the priors adds  strength x^2 / 2.
        component = builder.component("selectivity_penalty")
        builder.priors.add(
            len(slots), slot=slots, strength=2 * self.settings.penalty, constant=0.0, component=component.number
        )

    def stated_values(self) -> np.ndarray:
        if self.settings.values is None:
            raise InputError('the form "fixed" needs values, one for each age.')
        self.uses("values")
        year = range(self.year, self.year + 1)
        self.settings.values.check_covers(year, self.seen)
        values = self.settings.values.over(year, self.builder.ages)[0]
        return np.fmax(values, 0.0)  # an age that is not seen may have no value, and gets 0
