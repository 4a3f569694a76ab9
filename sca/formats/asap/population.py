"""ASAP3's biology, recruitment and first-year numbers as settings."""

import math
from typing import Any

import numpy as np

from sca.compiler.special_functions import HALF_LOG_TWO_PI
from sca.formats.asap.input_file import AsapInput
from sca.formats.asap.objective_terms import ObjectiveTerms, log_sd
from sca.formats.asap.schedules import checked_weights, schedule, weight_schedule

# ASAP3 bounds the log of the stock-recruit scale at -1 and 200.
_SCALE_BOUNDS = (math.exp(-1), math.exp(200))
_SCALE_MIDPOINT = math.exp(99.5)
_STEEPNESS_BOUNDS = (0.20001, 1.0)
_STEEPNESS_MIDPOINT = 0.600005
# ASAP3 keeps first-year numbers within this factor of their guesses.
_WIDEST_DEVIATION = math.exp(15)
# Numbers are estimated as logs, so this stands in for a guess of 0.
_NO_FISH = 1e-20
_TOWARDS_EQUILIBRIUM, _TOWARDS_GUESSES = 1, 2


def biology_settings(file: AsapInput) -> dict[str, Any]:
    spawning_matrix, january_matrix = file.weight_pointers[-1]
    biology = {
        "natural_mortality": schedule(file, file.natural_mortality),
        "weight": weight_schedule(file, january_matrix),
        "spawning_time": file.spawning_time,
    }
    if file.maturity_is_fecundity:
        biology["fecundity"] = schedule(file, file.maturity)
    elif file.maturity.max() > 1:
        # ASAP3 multiplies the spawning weights by a maturity of any size. Our maturity must be a proportion, so we
        # give the product as fecundity.
        biology["fecundity"] = schedule(file, file.maturity * checked_weights(file, spawning_matrix))
    else:
        biology["maturity"] = schedule(file, file.maturity)
        biology["spawning_weight"] = weight_schedule(file, spawning_matrix)
    return biology


def recruitment_settings(file: AsapInput, terms: ObjectiveTerms) -> dict[str, Any]:
    """ASAP3 has a Beverton-Holt curve, with lognormal deviations that sum to zero and no bias correction."""
    phases = file.phases
    scale = "unfished_recruits" if file.scale_is_recruits else "unfished_ssb"
    terms.add_parameter(scale, file.scale_guess, phases.scale, file.scale_penalty, _SCALE_BOUNDS, _SCALE_MIDPOINT)
    terms.add_parameter(
        "steepness",
        file.steepness_guess,
        phases.steepness,
        file.steepness_penalty,
        _STEEPNESS_BOUNDS,
        _STEEPNESS_MIDPOINT,
    )
    # A stock states the starting value of steepness under `recruitment`, and the rest under `parameters`.
    steepness = terms.parameters["steepness"].pop("start", _STEEPNESS_MIDPOINT)

    # A negative phase fixes the deviations at 0 and removes their penalty, which a weight of 0 does for us.
    deviations_are_fixed = phases.recruitment < 0
    weight = 0.0 if deviations_are_fixed else file.recruitment_lambda
    terms.set_weight("recruitment", weight)
    terms.add_likelihood_constant(weight * file.n_years * HALF_LOG_TWO_PI)
    terms.parameters["recruitment_deviation"] = {"fixed": deviations_are_fixed, "phase": max(phases.recruitment, 1)}

    recruitment = {
        "form": "beverton_holt",
        "steepness": steepness,
        "scale": "recruits" if file.scale_is_recruits else "ssb",
        "sd": schedule(file, log_sd(file.recruitment_cv)[:, None]),
    }
    if file.likelihood_constants:
        # One of ASAP3's "constants" is the sum of log expected recruits. It depends on the parameters and pushes
        # abundance down, so it needs a setting of its own.
        recruitment["log_expected_term"] = True
    return recruitment


def first_year_settings(file: AsapInput, terms: ObjectiveTerms) -> dict[str, Any]:
    """Add the first year's numbers to the parameters in `terms`, and return the settings of their penalty."""
    terms.parameters["first_year_numbers"] = _first_year_parameters(file)
    weight, _ = file.first_numbers_penalty
    if file.phases.first_numbers < 0 or weight == 0:
        return {}
    option = file.first_numbers_option
    if option not in (_TOWARDS_EQUILIBRIUM, _TOWARDS_GUESSES):
        raise file.error(f"the option for first-year numbers is {option}, but must be 1 or 2.")
    return {
        "sd": terms.add_deviation_penalty("first_year_numbers", file.first_numbers_penalty, file.n_ages),
        # Without `numbers`, our penalty pulls towards an equilibrium decline with age.
        "numbers": file.first_numbers_guess.tolist() if option == _TOWARDS_GUESSES else None,
        # ASAP3 adds the sum of the log expected numbers to this penalty, even with its likelihood constants off.
        "log_expected_term": True,
    }


def _first_year_parameters(file: AsapInput) -> dict[str, Any]:
    """The numbers from age 2. ASAP3 takes age 1 from recruitment, in the first year as in any other."""
    guesses, phase = file.first_numbers_guess[1:], file.phases.first_numbers
    # ASAP3 multiplies each guess by an estimated deviation, so a guess of 0 stays 0. We fix those ages.
    is_empty = guesses == 0
    starts = np.maximum(guesses, _NO_FISH)
    # Phase 0 frees any other parameter, but ASAP3 leaves these at their guesses, though it still counts their penalty.
    if phase <= 0 or is_empty.all():
        return {"start": starts.tolist(), "fixed": True}
    return {
        "start": starts.tolist(),
        "fixed": is_empty.tolist() if is_empty.any() else False,
        "lower": (starts / _WIDEST_DEVIATION).tolist(),
        "upper": (starts * _WIDEST_DEVIATION).tolist(),
        "phase": phase,
    }
