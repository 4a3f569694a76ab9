"""A dome: two halves of normal curves, joined at a peak of 1.

s = exp(-z^2 / 2), where z is the distance of an age below the peak in `rising_sd`, or past the plateau in `falling_sd`.
On the falling side, s + floor (1 - s) takes its place. The plateau's width and the floor are 0 unless freed.
"""

from collections.abc import Sequence

import numpy as np

from sca.compiler.kernels import Floats, Ints, Value, Values, exp, kernel
from sca.model.processes.selectivity.form import CurveBuilder, Form

# Places in `slots`.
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
    """z: negative on the rising side, 0 on the plateau and positive on the falling side."""
    past_peak = age - parameters[slots[PEAK]]
    if past_peak.real < 0.0:
        return past_peak / parameters[slots[RISING_SD]]
    past_plateau = past_peak - parameters[slots[PLATEAU]]
    if past_plateau.real > 0.0:
        return past_plateau / parameters[slots[FALLING_SD]]
    return 0.0 * past_plateau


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
        is_falling = z.real > 0.0
        sd_slot = slots[FALLING_SD] if is_falling else slots[RISING_SD]
        # The derivative by a shift of this side of the curve towards older ages.
        d_shift = d_selectivity[age] * height * z / parameters[sd_slot]
        if is_falling:
            d_shift *= 1.0 - parameters[slots[FLOOR]]
            d_parameters[slots[FLOOR]] += d_selectivity[age] * (1.0 - height)
            d_parameters[slots[PLATEAU]] += d_shift
        d_parameters[slots[PEAK]] += d_shift
        d_parameters[sd_slot] += d_shift * z


FORM = Form(declare, curve, adjoint)
