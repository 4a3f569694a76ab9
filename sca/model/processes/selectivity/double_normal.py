"""Two halves of normal curves, joined at a peak of 1. A plateau and a floor for old fish are 0 unless freed."""

from collections.abc import Sequence

import numpy as np

from sca.compiler.kernels import Floats, Ints, Value, Values, exp, kernel
from sca.model.processes.selectivity.form import CurveBuilder, Form

PEAK, RISING_SD, FALLING_SD, PLATEAU, FLOOR = range(5)


def declare(builder: CurveBuilder) -> tuple[Sequence[int], np.ndarray]:
    first, last = builder.seen[0], builder.seen[-1]
    span = last - first + 1
    slots = builder.add(
        ["peak", "rising_sd", "falling_sd", "plateau", "floor"],
        start=[first + 0.37 * (span - 1), span / 5, span / 2, 0.0, 0.0],
        lower=[first, 0.05, 0.05, 0.0, 0.0],
        upper=[last, 10 * span, 10 * span, span, 1.0],
        fixed=[False, False, False, True, True],
    )
    return slots, builder.ages


@kernel
def _distance(parameters: Values, slots: Ints, age: float) -> Value:
    """In standard deviations from the top: negative on the rising side, 0 on the plateau."""
    past = age - parameters[slots[PEAK]]
    if past.real < 0.0:
        return past / parameters[slots[RISING_SD]]
    past -= parameters[slots[PLATEAU]]
    return past / parameters[slots[FALLING_SD]] if past.real > 0.0 else 0.0 * past


@kernel
def curve(parameters: Values, slots: Ints, ages: Floats, selectivity: Values) -> None:
    for age in range(len(selectivity)):
        z = _distance(parameters, slots, ages[age])
        selectivity[age] = exp(-0.5 * z * z)
        if z.real > 0.0:
            selectivity[age] += parameters[slots[FLOOR]] * (1.0 - selectivity[age])


@kernel
def adjoint(
    parameters: Values, slots: Ints, ages: Floats, selectivity: Values, d_selectivity: Values, d_parameters: Values
) -> None:
    for age in range(len(selectivity)):
        z = _distance(parameters, slots, ages[age])
        height = exp(-0.5 * z * z)
        sd = slots[FALLING_SD if z.real > 0.0 else RISING_SD]
        d_shift = d_selectivity[age] * height * z / parameters[sd]
        if z.real > 0.0:
            d_shift *= 1.0 - parameters[slots[FLOOR]]
            d_parameters[slots[FLOOR]] += d_selectivity[age] * (1.0 - height)
            d_parameters[slots[PLATEAU]] += d_shift
        d_parameters[slots[PEAK]] += d_shift
        d_parameters[sd] += d_shift * z


FORM = Form(declare, curve, adjoint)
