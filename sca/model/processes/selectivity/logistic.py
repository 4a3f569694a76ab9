"""A rising logistic curve, and its product with a falling one. Both are divided by their largest value at any age.

They are built on the log scale, so that a steep curve neither overflows nor vanishes.
"""

from collections.abc import Sequence

import numpy as np

from sca.compiler.kernels import Floats, Ints, Value, Values, exp, inverse_logit, kernel, log
from sca.model.processes.selectivity.form import CurveBuilder, Form

# At this slope the curve is a knife edge for any whole age.
STEEPEST = 0.01


def declare_single(builder: CurveBuilder) -> tuple[Sequence[int], np.ndarray]:
    first, last = builder.seen[0], builder.seen[-1]
    span = last - first + 1
    start = [first + span / 4, max(0.5, span / 12)]
    return [*builder.add(["a50", "slope"], start, [first - span, STEEPEST], [last + span, 2 * span]), -1], builder.ages


def declare_double(builder: CurveBuilder) -> tuple[Sequence[int], np.ndarray]:
    first, last = builder.seen[0], builder.seen[-1]
    span = last - first + 1
    rising = declare_single(builder)[0][:2]
    start = [last - span / 5, max(1.0, span / 6)]
    falling = builder.add(["falling_a50", "falling_slope"], start, [first - span, STEEPEST], [last + span, 2 * span])
    return [*rising, *falling], builder.ages


@kernel
def _log_logistic(x: Value) -> Value:
    return -log(1.0 + exp(-x)) if x.real >= 0.0 else x - log(1.0 + exp(x))


@kernel
def top_age(values: Values) -> int:
    top = len(values) - 1
    for age in range(len(values)):
        if values[age].real > values[top].real:
            top = age
    return top


@kernel
def curve(parameters: Values, slots: Ints, ages: Floats, selectivity: Values) -> None:
    for age in range(len(selectivity)):
        selectivity[age] = _log_logistic((ages[age] - parameters[slots[0]]) / parameters[slots[1]])
        if slots[2] >= 0:
            selectivity[age] += _log_logistic((parameters[slots[2]] - ages[age]) / parameters[slots[3]])
    top = selectivity[top_age(selectivity)]
    for age in range(len(selectivity)):
        selectivity[age] = exp(selectivity[age] - top)


@kernel
def adjoint(
    parameters: Values, slots: Ints, ages: Floats, selectivity: Values, d_selectivity: Values, d_parameters: Values
) -> None:
    top, d_top = top_age(selectivity), 0.0 * selectivity[0]
    for age in range(len(selectivity)):
        d_top -= d_selectivity[age] * selectivity[age]
    for age in range(len(selectivity)):
        d_log = d_selectivity[age] * selectivity[age]
        if age == top:
            d_log += d_top
        for limb in range(2 if slots[2] >= 0 else 1):
            middle, slope, sign = slots[2 * limb], slots[2 * limb + 1], 1.0 - 2.0 * limb
            x = sign * (ages[age] - parameters[middle]) / parameters[slope]
            d_x = d_log * inverse_logit(-x) / parameters[slope]
            d_parameters[middle] -= sign * d_x
            d_parameters[slope] -= x * d_x


SINGLE = Form(declare_single, curve, adjoint)
DOUBLE = Form(declare_double, curve, adjoint)
