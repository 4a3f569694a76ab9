"""The one compiled model: parameters to rates, rates to cell probabilities, and the joint likelihood."""

from typing import NamedTuple

from sca.compiler.kernels import Floats3, Ints3, Value, Values, Values2, Values3, kernel
from sca.estimation.model import Model
from sca.tagging.cells import (
    CARRIED_ON,
    LAYERS,
    MIXED,
    PHASES,
    Cohorts,
    cell_probabilities,
    cell_probabilities_adjoint,
    tag_chances,
    tag_chances_adjoint,
    telemetry_chances,
    telemetry_chances_adjoint,
)
from sca.tagging.legs import (
    HARVEST,
    NATURAL,
    NEW_HARVEST,
    NEW_RELEASE,
    RELEASE,
    Legs,
    dated_probabilities,
    dated_probabilities_adjoint,
)
from sca.tagging.multinomial import negative_log_likelihood, negative_log_likelihood_adjoint


class Products(NamedTuple):
    """Each entry of an array is a known multiple of two parameters, such as F and selectivity."""

    multiple: Floats3
    level: Ints3
    modifier: Ints3


class StudyData(NamedTuple):
    tags: Cohorts
    legs: Legs
    telemetry: Cohorts
    rates: Products
    reporting: Products
    telemetry_rates: Products
    detection: Products
    brownie: int


class StudyState(NamedTuple):
    parameters: Values
    rates: Values3  # a Brownie model has recovery rates here, and survival in the layer NATURAL
    reporting: Values3
    chances: Values3
    at_large: Values  # by leg
    probabilities: Values2
    telemetry_rates: Values3  # F and M, by period
    detection: Values3  # shaped like `reporting`
    telemetry_chances: Values3
    telemetry_probabilities: Values2
    reported: Values


@kernel
def multiply(products: Products, parameters: Values, target: Values3) -> None:
    for i in range(target.shape[0]):
        for j in range(target.shape[1]):
            for k in range(target.shape[2]):
                level, modifier = parameters[products.level[i, j, k]], parameters[products.modifier[i, j, k]]
                target[i, j, k] = products.multiple[i, j, k] * level * modifier


@kernel
def multiply_adjoint(products: Products, parameters: Values, d_target: Values3, d_parameters: Values) -> None:
    for i in range(d_target.shape[0]):
        for j in range(d_target.shape[1]):
            for k in range(d_target.shape[2]):
                if products.multiple[i, j, k] != 0.0:
                    level, modifier = products.level[i, j, k], products.modifier[i, j, k]
                    d_product = products.multiple[i, j, k] * d_target[i, j, k]
                    d_parameters[level] += d_product * parameters[modifier]
                    d_parameters[modifier] += d_product * parameters[level]


@kernel
def _brownie_layer(cohorts: Cohorts, phase: int, layer: int) -> int:
    unmixed = phase != MIXED and phase < cohorts.non_mixing
    return NEW_HARVEST + layer if unmixed and layer != CARRIED_ON else layer


@kernel
def brownie_chances(cohorts: Cohorts, rates: Values3, chances: Values3) -> None:
    """Brownie's parameters are the chances themselves."""
    for phase in range(PHASES):
        for layer in range(LAYERS):
            source = _brownie_layer(cohorts, phase, layer)
            for period in range(rates.shape[1]):
                for age in range(rates.shape[2]):
                    chances[LAYERS * phase + layer, period, age] = rates[source, period, age]


@kernel
def brownie_chances_adjoint(cohorts: Cohorts, d_chances: Values3, d_rates: Values3) -> None:
    for phase in range(PHASES):
        for layer in range(LAYERS):
            source = _brownie_layer(cohorts, phase, layer)
            for period in range(d_rates.shape[1]):
                for age in range(d_rates.shape[2]):
                    d_rates[source, period, age] += d_chances[LAYERS * phase + layer, period, age]


@kernel
def _undated_probabilities(data: StudyData, state: StudyState) -> None:
    rates = state.rates
    if data.brownie:
        brownie_chances(data.tags, rates, state.chances)
    else:
        new_harvest, new_release = rates[NEW_HARVEST], rates[NEW_RELEASE]
        tag_chances(data.tags, rates[HARVEST], rates[RELEASE], rates[NATURAL], new_harvest, new_release, state.chances)
    cell_probabilities(data.tags, state.chances, state.reporting, state.probabilities)


@kernel
def forward(data: StudyData, state: StudyState) -> None:
    rates, tracked = state.rates, state.telemetry_rates
    multiply(data.rates, state.parameters, rates)
    multiply(data.reporting, state.parameters, state.reporting)
    multiply(data.telemetry_rates, state.parameters, tracked)
    multiply(data.detection, state.parameters, state.detection)
    if len(data.legs.cell) > 0:
        dated_probabilities(data.tags, data.legs, rates, state.reporting, state.at_large, state.probabilities)
    else:
        _undated_probabilities(data, state)
    telemetry_chances(tracked[0], tracked[1], state.detection[0], state.telemetry_chances)
    cell_probabilities(data.telemetry, state.telemetry_chances, state.detection, state.telemetry_probabilities)


@kernel
def objective(data: StudyData, state: StudyState) -> Value:
    tags = negative_log_likelihood(data.tags.counts, state.probabilities)
    return tags + negative_log_likelihood(data.telemetry.counts, state.telemetry_probabilities)


@kernel
def _tags_adjoint(data: StudyData, state: StudyState, d: StudyState) -> None:
    negative_log_likelihood_adjoint(data.tags.counts, state.probabilities, 1.0, d.probabilities)
    if len(data.legs.cell) > 0:
        dated_probabilities_adjoint(
            data.tags, data.legs, state.rates, state.reporting, state.at_large, state.probabilities,
            d.probabilities, d.at_large, d.rates, d.reporting,
        )  # fmt: skip
    else:
        _undated_probabilities_adjoint(data, state, d)


@kernel
def _undated_probabilities_adjoint(data: StudyData, state: StudyState, d: StudyState) -> None:
    rates = state.rates
    cell_probabilities_adjoint(
        data.tags, state.chances, state.reporting, state.probabilities, d.probabilities, d.chances, d.reporting
    )
    if data.brownie:
        brownie_chances_adjoint(data.tags, d.chances, d.rates)
    else:
        tag_chances_adjoint(
            data.tags, rates[HARVEST], rates[RELEASE], rates[NATURAL], rates[NEW_HARVEST], rates[NEW_RELEASE],
            d.chances, d.rates[HARVEST], d.rates[RELEASE], d.rates[NATURAL], d.rates[NEW_HARVEST], d.rates[NEW_RELEASE],
        )  # fmt: skip


@kernel
def _telemetry_adjoint(data: StudyData, state: StudyState, d: StudyState) -> None:
    rates, d_rates, found = state.telemetry_rates, d.telemetry_rates, state.telemetry_probabilities
    negative_log_likelihood_adjoint(data.telemetry.counts, found, 1.0, d.telemetry_probabilities)
    cell_probabilities_adjoint(
        data.telemetry, state.telemetry_chances, state.detection, found,
        d.telemetry_probabilities, d.telemetry_chances, d.detection,
    )  # fmt: skip
    telemetry_chances_adjoint(
        rates[0], rates[1], state.detection[0], d.telemetry_chances, d_rates[0], d_rates[1], d.detection[0]
    )


@kernel
def adjoint(data: StudyData, state: StudyState, d_state: StudyState) -> None:
    _tags_adjoint(data, state, d_state)
    _telemetry_adjoint(data, state, d_state)
    multiply_adjoint(data.rates, state.parameters, d_state.rates, d_state.parameters)
    multiply_adjoint(data.reporting, state.parameters, d_state.reporting, d_state.parameters)
    multiply_adjoint(data.telemetry_rates, state.parameters, d_state.telemetry_rates, d_state.parameters)
    multiply_adjoint(data.detection, state.parameters, d_state.detection, d_state.parameters)


@kernel
def _append(source: Values3, target: Values, position: int) -> int:
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            for k in range(source.shape[2]):
                target[position] = source[i, j, k]
                position += 1
    return position


@kernel
def report(data: StudyData, state: StudyState) -> None:
    """Every rate, so that the health check can tell whether a parameter without information matters."""
    position = _append(state.rates, state.reported, 0)
    position = _append(state.reporting, state.reported, position)
    position = _append(state.telemetry_rates, state.reported, position)
    _append(state.detection, state.reported, position)


MODEL = Model(
    "the tagging model", StudyData, StudyState, forward=forward, objective=objective, adjoint=adjoint, report=report
)
