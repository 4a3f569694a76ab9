"""Stated values, with nothing to estimate."""

from collections.abc import Sequence

import numpy as np

from sca.compiler.kernels import Floats, Ints, Values, kernel
from sca.model.processes.selectivity.form import CurveBuilder, Form


def declare(builder: CurveBuilder) -> tuple[Sequence[int], np.ndarray]:
    return [], builder.stated_values()


@kernel
def curve(parameters: Values, slots: Ints, values: Floats, selectivity: Values) -> None:
    for age in range(len(selectivity)):
        selectivity[age] = values[age]


@kernel
def adjoint(
    parameters: Values, slots: Ints, values: Floats, selectivity: Values, d_selectivity: Values, d_parameters: Values
) -> None:
    """The curve has no parameters, so there is nothing to add."""


FORM = Form(declare, curve, adjoint, options=("values",))
