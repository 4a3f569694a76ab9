"""Lognormal observations: catch, indices, numbers at age and tag-based F. Each sums some ages of one sample."""

from typing import Any, NamedTuple

import numpy as np

from sca.compiler.kernels import Floats, Floats2, Ints, Value, exp, kernel, log
from sca.model.processes.selectivity.logistic import top_age
from sca.model.state import State

# In `Lognormals.weights`: take the largest age, not a sum.
LARGEST = -1


class Lognormals(NamedTuple):
    sample: Ints
    first: Ints
    stop: Ints
    weights: Ints  # vector
    log_q: Ints  # slot
    extra_sd: Ints  # slot
    log_observed: Floats  # with the offset added
    offset: Floats
    variance: Floats
    log_sd: Floats
    component: Ints  # -1 if predicted but not fitted


def log_variance(cv: Any) -> Any:
    return np.log1p(np.square(cv))


def residual(observed: np.ndarray, predicted: np.ndarray, sd: np.ndarray, offset: float) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return (np.log(observed + offset) - np.log(predicted + offset)) / sd


def draw(random: np.random.Generator, predicted: np.ndarray, sd: np.ndarray, offset: float) -> np.ndarray:
    return np.maximum((predicted + offset) * np.exp(sd * random.standard_normal(len(sd))) - offset, 0.0)


@kernel
def predict_totals(rows: Lognormals, vectors: Floats2, state: State) -> None:
    slot, q = -1, 1.0 + 0.0 * state.parameters[0]
    for row in range(len(rows.sample)):
        predicted, first = state.predicted[rows.sample[row]], rows.first[row]
        if rows.weights[row] == LARGEST:
            state.totals[row] = predicted[top_age(predicted)]
            continue
        weights = vectors[rows.weights[row]]
        total = predicted[first] * weights[first]
        for age in range(first + 1, rows.stop[row]):
            total += predicted[age] * weights[age]
        if rows.log_q[row] >= 0:
            if rows.log_q[row] != slot:
                slot = rows.log_q[row]
                q = exp(state.parameters[slot])
            total *= q
        state.totals[row] = total


@kernel
def _variance(rows: Lognormals, state: State, row: int) -> Value:
    extra = state.parameters[rows.extra_sd[row]]
    return rows.variance[row] + exp(2.0 * extra)


@kernel
def score_totals(rows: Lognormals, state: State) -> None:
    for row in range(len(rows.sample)):
        if rows.component[row] >= 0:
            error = rows.log_observed[row] - log(state.totals[row] + rows.offset[row])
            if rows.extra_sd[row] < 0:
                state.likelihood[rows.component[row]] += 0.5 * error * error / rows.variance[row] + rows.log_sd[row]
            else:
                variance = _variance(rows, state, row)
                state.likelihood[rows.component[row]] += 0.5 * (error * error / variance + log(variance))


@kernel
def totals_adjoint(rows: Lognormals, vectors: Floats2, weight_of: Floats, state: State, d: State) -> None:
    slot, q = -1, 1.0 + 0.0 * state.parameters[0]
    for row in range(len(rows.sample)):
        if rows.component[row] < 0 or weight_of[rows.component[row]] == 0.0:
            continue
        weight, shifted = weight_of[rows.component[row]], state.totals[row] + rows.offset[row]
        error = rows.log_observed[row] - log(shifted)
        if rows.extra_sd[row] < 0:
            d_total = (-weight / rows.variance[row]) * error / shifted
        else:
            variance = _variance(rows, state, row)
            d_total = -weight * error / (variance * shifted)
            d_log_sd = weight * (1.0 - error * error / variance)
            d.parameters[rows.extra_sd[row]] += d_log_sd * (1.0 - rows.variance[row] / variance)
        d_predicted = d.predicted[rows.sample[row]]
        if rows.weights[row] == LARGEST:
            d_predicted[top_age(state.predicted[rows.sample[row]])] += d_total
            continue
        if rows.log_q[row] >= 0:
            if rows.log_q[row] != slot:
                slot = rows.log_q[row]
                q = exp(state.parameters[slot])
            d.parameters[slot] += d_total * state.totals[row]
            d_total *= q
        weights = vectors[rows.weights[row]]
        for age in range(rows.first[row], rows.stop[row]):
            d_predicted[age] += d_total * weights[age]
