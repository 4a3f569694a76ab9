"""The compiled model of tag shedding.

Retention after t months is Q = p exp(−L t), where p is the immediate retention and L is the loss per month. Among the
recaptures that still carry their second tag, the number that also kept the tag under study is binomial. The log
likelihood, without its constant, is

    Σ kept × log Q + lost × log(1 − Q)
"""

from typing import NamedTuple

from sca.compiler.kernels import Floats, Value, Values, exp, kernel, log
from sca.estimation.model import Model

IMMEDIATE_RETENTION, LOSS_PER_MONTH = 0, 1


class Recaptures(NamedTuple):
    """A row for each time at large."""

    exposure: Floats  # t: the months in which the tag could be shed
    kept: Floats
    lost: Floats


class SheddingState(NamedTuple):
    parameters: Values  # p and L
    reported: Values  # Q at each exposure


@kernel
def forward(data: Recaptures, state: SheddingState) -> None:
    immediate_retention, loss = state.parameters[IMMEDIATE_RETENTION], state.parameters[LOSS_PER_MONTH]
    for row in range(len(data.exposure)):
        state.reported[row] = immediate_retention * exp(-loss * data.exposure[row])


@kernel
def objective(data: Recaptures, state: SheddingState) -> Value:
    total = 0.0
    for row in range(len(data.exposure)):
        if data.kept[row] > 0.0:
            total -= data.kept[row] * log(state.reported[row])
        if data.lost[row] > 0.0:
            total -= data.lost[row] * log(1.0 - state.reported[row])
    return total


@kernel
def adjoint(data: Recaptures, state: SheddingState, d_state: SheddingState) -> None:
    """The gradient, by way of log Q = log p − L t."""
    for row in range(len(data.exposure)):
        retention = state.reported[row]
        d_log_retention = -data.kept[row]
        if data.lost[row] > 0.0:
            d_log_retention += data.lost[row] * retention / (1.0 - retention)
        d_state.parameters[IMMEDIATE_RETENTION] += d_log_retention / state.parameters[IMMEDIATE_RETENTION]
        d_state.parameters[LOSS_PER_MONTH] -= d_log_retention * data.exposure[row]


MODEL = Model(
    "the shedding model",
    Recaptures,
    SheddingState,
    forward=forward,
    objective=objective,
    adjoint=adjoint,
    report=forward,
)
