"""Normal penalties on a parameter, on the step between two, or on a yearly result."""

from typing import NamedTuple

from sca.compiler.kernels import Floats, Ints, Value, exp, kernel, log
from sca.model.series import ReportingData, series_adjoint
from sca.model.state import BiologyData, State

# What is done to a value before it is compared with the mean.
AS_IS, LOG, EXP = range(3)


class Priors(NamedTuple):
    """Each adds `strength * (x - mean)^2 / 2 + constant` to its component."""

    slot: Ints  # or the year, if there is a series
    minus: Ints  # slot taken away from it
    series: Ints
    transform: Ints
    mean: Floats
    strength: Floats
    constant: Floats
    component: Ints


@kernel
def _value(priors: Priors, state: State, row: int) -> Value:
    if priors.series[row] >= 0:
        return state.reported[priors.series[row], priors.slot[row]]
    value = state.parameters[priors.slot[row]]
    return value if priors.minus[row] < 0 else value - state.parameters[priors.minus[row]]


@kernel
def _transformed(transform: int, value: Value) -> Value:
    return value if transform == AS_IS else log(value) if transform == LOG else exp(value)


@kernel
def score_priors(priors: Priors, state: State) -> None:
    for row in range(len(priors.slot)):
        error = _transformed(priors.transform[row], _value(priors, state, row)) - priors.mean[row]
        state.likelihood[priors.component[row]] += 0.5 * priors.strength[row] * error * error + priors.constant[row]


@kernel
def priors_adjoint(
    priors: Priors, reporting: ReportingData, biology: BiologyData, weight_of: Floats, state: State, d: State
) -> None:
    for row in range(len(priors.slot)):
        if weight_of[priors.component[row]] == 0.0:
            continue
        value, transform = _value(priors, state, row), priors.transform[row]
        x = _transformed(transform, value)
        d_value = (weight_of[priors.component[row]] * priors.strength[row]) * (x - priors.mean[row])
        if transform != AS_IS:
            d_value = d_value / value if transform == LOG else d_value * x
        if priors.series[row] >= 0:
            series_adjoint(reporting, biology, state, d, priors.series[row], priors.slot[row], d_value)
            continue
        d.parameters[priors.slot[row]] += d_value
        if priors.minus[row] >= 0:
            d.parameters[priors.minus[row]] -= d_value
