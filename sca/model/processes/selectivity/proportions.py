"""A value between 0 and 1 for each age, used as it is. One must be fixed, or F and selectivity are confounded."""

from collections.abc import Sequence

import numpy as np

from sca.compiler.kernels import Floats, Ints, Values, kernel
from sca.model.processes.selectivity.form import CurveBuilder, Form


def declare(builder: CurveBuilder) -> tuple[Sequence[int], np.ndarray]:
    ages = np.arange(builder.ages[0], builder.ages[-1] + 1)
    first, last = min(builder.seen[0], ages[-1]), min(builder.seen[-1], ages[-1])
    full_age = builder.settings.full_age
    if full_age is not None and full_age in builder.counted:
        full_age = min(full_age, last)  # older ages share the last one's value
    builder.uses("full_age", unless="" if full_age in range(first, last + 1) else "that age is never counted")
    full = ages == full_age
    slots = builder.add(ages.tolist(), np.where(full, 1.0, 0.5), 0.0, 1.0, fixed=full | (ages < first) | (ages > last))
    slot_of = dict(zip(ages.tolist(), slots, strict=True))
    builder.share_unless_stated([slot_of[age] for age in slot_of if last < age <= builder.counted[-1]], slot_of[last])
    return (slots[0] + builder.ages - ages[0]).tolist(), builder.ages


@kernel
def curve(parameters: Values, slots: Ints, constants: Floats, selectivity: Values) -> None:
    for age in range(len(selectivity)):
        selectivity[age] = parameters[slots[age]]


@kernel
def adjoint(
    parameters: Values, slots: Ints, constants: Floats, selectivity: Values, d_selectivity: Values, d_parameters: Values
) -> None:
    for age in range(len(selectivity)):
        d_parameters[slots[age]] += d_selectivity[age]


FORM = Form(declare, curve, adjoint, ("flat_from", "full_age"), by_age=True)
