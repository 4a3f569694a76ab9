"""A value between 0 and 1 for each age, used as it is. One must be fixed, or F and selectivity are confounded."""

from collections.abc import Sequence

import numpy as np

from sca.compiler.kernels import Floats, Ints, Values, kernel
from sca.model.processes.selectivity.form import CurveBuilder, Form


def declare(builder: CurveBuilder) -> tuple[Sequence[int], np.ndarray]:
    """The age `full_age` is fixed at 1. Ages that the data do not inform are fixed too."""
    ages = np.arange(builder.ages[0], builder.ages[-1] + 1)
    first_seen = min(builder.seen[0], ages[-1])
    last_seen = min(builder.seen[-1], ages[-1])
    full_age = builder.settings.full_age
    if full_age is not None and full_age in builder.counted:
        full_age = min(full_age, last_seen)  # older ages share the last one's value
    if full_age in range(first_seen, last_seen + 1):
        builder.uses("full_age")
    else:
        builder.uses("full_age", unless="that age is never counted")

    is_full = ages == full_age
    is_unseen = (ages < first_seen) | (ages > last_seen)
    slots = builder.add(
        ages.tolist(), start=np.where(is_full, 1.0, 0.5), lower=0.0, upper=1.0, fixed=is_full | is_unseen
    )
    slot_of = dict(zip(ages.tolist(), slots, strict=True))
    in_plus_group = [slot_of[age] for age in slot_of if last_seen < age <= builder.counted[-1]]
    builder.share_unless_stated(in_plus_group, slot_of[last_seen])
    return [slot_of[age] for age in builder.ages.tolist()], builder.ages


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


FORM = Form(declare, curve, adjoint, options=("flat_from", "full_age"), by_age=True)
