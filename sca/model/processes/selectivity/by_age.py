"""A free value for each age: s[age] = exp(x[age]), where the log deviations x sum to zero."""

from collections.abc import Sequence

import numpy as np

from sca.compiler.kernels import Floats, Ints, Values, exp, kernel
from sca.model.processes.selectivity.form import CurveBuilder, Form

WIDEST_DEVIATION = 20.0


def declare(builder: CurveBuilder) -> tuple[Sequence[int], np.ndarray]:
    """An age that the data do not inform shares the parameter of the nearest age that they do."""
    ages = np.clip(builder.ages, builder.seen[0], builder.seen[-1])
    slots = builder.add(
        range(ages[0], ages[-1] + 1), start=0.0, lower=-WIDEST_DEVIATION, upper=WIDEST_DEVIATION, scale="log"
    )
    builder.centre(slots)
    slot_by_age = slots[0] + ages - ages[0]
    return slot_by_age.tolist(), builder.ages


@kernel
def curve(parameters: Values, slots: Ints, constants: Floats, selectivity: Values) -> None:
    for age in range(len(selectivity)):
        selectivity[age] = exp(parameters[slots[age]])


@kernel
def adjoint(
    parameters: Values, slots: Ints, constants: Floats, selectivity: Values, d_selectivity: Values, d_parameters: Values
) -> None:
    for age in range(len(selectivity)):
        d_parameters[slots[age]] += d_selectivity[age] * selectivity[age]


FORM = Form(declare, curve, adjoint, options=("flat_from", "penalty"), rescale=True, by_age=True)
