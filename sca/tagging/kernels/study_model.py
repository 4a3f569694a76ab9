"""The compiled tagging model: from parameters to rates, to cell probabilities, to the joint likelihood.

Each rate is a known multiple of two parameters. For the fishing rate of fate x in one period at one age,

    H_x = (the period's length, or its effort) × F × selectivity

M, reporting and detection take the same form, with the constant 1 for what they lack. Tags and telemetry share harvest
F and M by pointing to the same parameters. They are independent, so the objective is the sum of their multinomial
negative log likelihoods.

In the adjoint kernels, `d_state` holds the derivative of the objective with respect to each array of the state.
"""

from typing import NamedTuple

from sca.compiler.kernels import Floats3, Ints3, Value, Values, Values2, Values3, kernel
from sca.estimation.model import Model
from sca.tagging.kernels.cell_probabilities import (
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
from sca.tagging.kernels.dated_probabilities import (
    HARVEST,
    NATURAL,
    NEW_HARVEST,
    NEW_RELEASE,
    RELEASE,
    Legs,
    dated_probabilities,
    dated_probabilities_adjoint,
)
from sca.tagging.kernels.multinomial import negative_log_likelihood, negative_log_likelihood_adjoint


class Products(NamedTuple):
    """An array of rates, each of which is multiple × parameters[level] × parameters[modifier]."""

    multiple: Floats3
    level: Ints3  # the slot of F, M or a probability
    modifier: Ints3  # the slot of selectivity, or of the constant 1


class StudyData(NamedTuple):
    """What the kernels read and never change. The arrays of a part that the study lacks are empty."""

    tags: Cohorts
    legs: Legs
    telemetry: Cohorts
    rates: Products
    reporting: Products
    telemetry_rates: Products
    detection: Products
    brownie: int  # 1 for a Brownie model, and 0 for instantaneous rates


class StudyState(NamedTuple):
    """The parameters, and everything that the kernels compute from them."""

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
    reported: Values  # all the rates, end to end


@kernel
def multiply(products: Products, parameters: Values, target: Values3) -> None:
    """Fill `target` with the rates that `products` describes."""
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
    """The layer of the rates that holds this layer of the chances. Unmixed fish have recovery rates of their own."""
    unmixed = phase != MIXED and phase < cohorts.non_mixing
    if unmixed and layer != CARRIED_ON:
        return NEW_HARVEST + layer
    return layer


@kernel
def brownie_chances(cohorts: Cohorts, rates: Values3, chances: Values3) -> None:
    """Copy a Brownie model's recovery rates f and survival rates S, which are the chances themselves.

    A tag released in period i is then returned in period j with probability S_i × ... × S_(j−1) × f_j.
    """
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
    """Compute the rates, and from them the cell probabilities of the tags and of telemetry."""
    rates, telemetry_rates = state.rates, state.telemetry_rates
    multiply(data.rates, state.parameters, rates)
    multiply(data.reporting, state.parameters, state.reporting)
    multiply(data.telemetry_rates, state.parameters, telemetry_rates)
    multiply(data.detection, state.parameters, state.detection)
    if len(data.legs.cell) > 0:
        dated_probabilities(data.tags, data.legs, rates, state.reporting, state.at_large, state.probabilities)
    else:
        _undated_probabilities(data, state)
    telemetry_chances(telemetry_rates[0], telemetry_rates[1], state.detection[0], state.telemetry_chances)
    cell_probabilities(data.telemetry, state.telemetry_chances, state.detection, state.telemetry_probabilities)


@kernel
def objective(data: StudyData, state: StudyState) -> Value:
    """The negative log likelihood of the tags plus that of telemetry."""
    tags = negative_log_likelihood(data.tags.counts, state.probabilities)
    return tags + negative_log_likelihood(data.telemetry.counts, state.telemetry_probabilities)


@kernel
def _tags_adjoint(data: StudyData, state: StudyState, d_state: StudyState) -> None:
    negative_log_likelihood_adjoint(data.tags.counts, state.probabilities, 1.0, d_state.probabilities)
    if len(data.legs.cell) > 0:
        dated_probabilities_adjoint(
            data.tags, data.legs, state.rates, state.reporting, state.at_large, state.probabilities,
            d_state.probabilities, d_state.at_large, d_state.rates, d_state.reporting,
        )  # fmt: skip
    else:
        _undated_probabilities_adjoint(data, state, d_state)


@kernel
def _undated_probabilities_adjoint(data: StudyData, state: StudyState, d_state: StudyState) -> None:
    rates, d_rates = state.rates, d_state.rates
    cell_probabilities_adjoint(
        data.tags,
        state.chances,
        state.reporting,
        state.probabilities,
        d_state.probabilities,
        d_state.chances,
        d_state.reporting,
    )
    if data.brownie:
        brownie_chances_adjoint(data.tags, d_state.chances, d_state.rates)
    else:
        tag_chances_adjoint(
            data.tags, rates[HARVEST], rates[RELEASE], rates[NATURAL], rates[NEW_HARVEST], rates[NEW_RELEASE],
            d_state.chances, d_rates[HARVEST], d_rates[RELEASE], d_rates[NATURAL],
            d_rates[NEW_HARVEST], d_rates[NEW_RELEASE],
        )  # fmt: skip


@kernel
def _telemetry_adjoint(data: StudyData, state: StudyState, d_state: StudyState) -> None:
    rates, d_rates, probabilities = state.telemetry_rates, d_state.telemetry_rates, state.telemetry_probabilities
    negative_log_likelihood_adjoint(data.telemetry.counts, probabilities, 1.0, d_state.telemetry_probabilities)
    cell_probabilities_adjoint(
        data.telemetry, state.telemetry_chances, state.detection, probabilities,
        d_state.telemetry_probabilities, d_state.telemetry_chances, d_state.detection,
    )  # fmt: skip
    telemetry_chances_adjoint(
        rates[0], rates[1], state.detection[0], d_state.telemetry_chances, d_rates[0], d_rates[1], d_state.detection[0]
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
    """Copy `source` into `target` from `position` on, and return the position after it."""
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            for k in range(source.shape[2]):
                target[position] = source[i, j, k]
                position += 1
    return position


@kernel
def report(data: StudyData, state: StudyState) -> None:
    """List every rate, so that the health check can tell whether a parameter without information matters."""
    position = _append(state.rates, state.reported, 0)
    position = _append(state.reporting, state.reported, position)
    position = _append(state.telemetry_rates, state.reported, position)
    _append(state.detection, state.reported, position)


MODEL = Model(
    "the tagging model", StudyData, StudyState, forward=forward, objective=objective, adjoint=adjoint, report=report
)
