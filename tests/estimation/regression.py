"""A Poisson regression: the smallest whole model, for testing the estimator."""

from typing import NamedTuple

import numpy as np

from sca.compiler.kernels import Floats, Floats2, Values, exp, kernel, log
from sca.compiler.special_functions import log_gamma
from sca.estimation.model import Model
from sca.estimation.parameters import ParameterList
from sca.estimation.problem import Problem


class Data(NamedTuple):
    design: Floats2
    counts: Floats


class State(NamedTuple):
    parameters: Values
    mean: Values
    reported: Values


@kernel
def forward(data, state):
    for row in range(len(data.counts)):
        predictor = 0.0
        for column in range(data.design.shape[1]):
            predictor += data.design[row, column] * state.parameters[column]
        state.mean[row] = exp(predictor)


@kernel
def objective(data, state):
    total = 0.0
    for row in range(len(data.counts)):
        total += state.mean[row] - data.counts[row] * log(state.mean[row]) + log_gamma(data.counts[row] + 1.0)
    return total


@kernel
def adjoint(data, state, d_state):
    for row in range(len(data.counts)):
        for column in range(data.design.shape[1]):
            d_state.parameters[column] += data.design[row, column] * (state.mean[row] - data.counts[row])


@kernel
def report(data, state):
    for row in range(len(data.counts)):
        state.reported[row] = state.mean[row]


MODEL = Model("a Poisson regression", Data, State, forward=forward, objective=objective, adjoint=adjoint, report=report)


def simulate(seed, rows=60, columns=10):
    random = np.random.default_rng(seed)
    design = np.column_stack([np.ones(rows), random.normal(size=(rows, columns - 1))])
    return Data(design, random.poisson(np.exp(2 + design @ random.normal(0, 0.2, columns))).astype(float))


def regression(data, sum_to_zero=(), **settings):
    parameters = ParameterList()
    parameters.add([f"b{column}" for column in range(data.design.shape[1])], **{"start": 0.0, **settings})
    parameters.sum_to_zero(sum_to_zero)
    return Problem(MODEL, data, {"mean": data.counts.shape, "reported": data.counts.shape}, parameters.finish())
