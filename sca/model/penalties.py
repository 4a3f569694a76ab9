"""Penalties on the population itself: the first year's numbers, expected recruitment, and a ceiling on F.

Each applies if its component is 0 or more.
"""

from typing import NamedTuple

from sca.compiler.kernels import Floats, Value, kernel, log
from sca.model.processes.mortality import Fishery
from sca.model.processes.selectivity.logistic import top_age
from sca.model.state import State

CEILING_STRENGTH = 1000.0


class Penalties(NamedTuple):
    first_year_component: int
    first_year_sd: float
    log_first_numbers: Floats  # what they are pulled towards; empty for the equilibrium
    first_year_log_term: bool
    log_recruits_component: int
    ceiling_component: int
    ceiling: float


@kernel
def _log_target(penalties: Penalties, state: State, age: int) -> Value:
    if len(penalties.log_first_numbers):
        return penalties.log_first_numbers[age] + 0.0 * state.log_decline[0]
    return log(state.expected_recruits[0]) + state.log_decline[age]


@kernel
def score_penalties(penalties: Penalties, fishery: Fishery, state: State) -> None:
    n_years, n_ages = state.numbers.shape
    for age in range(n_ages if penalties.first_year_component >= 0 else 0):
        target = _log_target(penalties, state, age)
        z = (log(state.numbers[0, age]) - target) / penalties.first_year_sd
        term = 0.5 * z * z + log(penalties.first_year_sd) + penalties.first_year_log_term * target
        state.likelihood[penalties.first_year_component] += term
    for year in range(n_years if penalties.log_recruits_component >= 0 else 0):
        state.likelihood[penalties.log_recruits_component] += log(state.expected_recruits[year])
    for fleet in range(len(fishery.log_f) if penalties.ceiling_component >= 0 else 0):
        for year in range(n_years):
            selectivity = state.selectivity[fishery.curve[fleet, year]]
            excess = state.f_multiplier[fleet, year] * selectivity[top_age(selectivity)] - penalties.ceiling
            if excess.real > 0.0:
                state.likelihood[penalties.ceiling_component] += CEILING_STRENGTH * excess * excess


@kernel
def penalties_adjoint(penalties: Penalties, fishery: Fishery, weight_of: Floats, state: State, d: State) -> None:
    n_years, n_ages = state.numbers.shape
    for age in range(n_ages if penalties.first_year_component >= 0 else 0):
        weight, sd = weight_of[penalties.first_year_component], penalties.first_year_sd
        d_error = weight / (sd * sd) * (log(state.numbers[0, age]) - _log_target(penalties, state, age))
        d.numbers[0, age] += d_error / state.numbers[0, age]
        if not len(penalties.log_first_numbers):
            d_target = weight * penalties.first_year_log_term - d_error
            d.log_decline[age] += d_target
            d.expected_recruits[0] += d_target / state.expected_recruits[0]
    for year in range(n_years if penalties.log_recruits_component >= 0 else 0):
        d.expected_recruits[year] += weight_of[penalties.log_recruits_component] / state.expected_recruits[year]
    for fleet in range(len(fishery.log_f) if penalties.ceiling_component >= 0 else 0):
        for year in range(n_years):
            curve, multiplier = fishery.curve[fleet, year], state.f_multiplier[fleet, year]
            top = top_age(state.selectivity[curve])
            excess = multiplier * state.selectivity[curve, top] - penalties.ceiling
            if excess.real > 0.0:
                d_excess = 2.0 * CEILING_STRENGTH * weight_of[penalties.ceiling_component] * excess
                d.f_multiplier[fleet, year] += d_excess * state.selectivity[curve, top]
                d.selectivity[curve, top] += d_excess * multiplier
