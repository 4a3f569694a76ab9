"""What is uncertain in a projection: the parameters, and each future year's recruits."""

from dataclasses import replace
from typing import Literal, NamedTuple, Protocol

import numpy as np

from sca.assessment.delta_method import DeltaMethod
from sca.assessment.fit import Fit
from sca.estimation.batch import random_stream
from sca.management.conditions.assumptions import FutureAssumptions
from sca.management.conditions.future_conditions import FutureConditions
from sca.management.projection.abundance import abundance_in, add_unseen_cohorts, lognormal_abundance
from sca.management.projection.population import ProjectionStart
from sca.model.processes.for_arrays import next_years_numbers
from sca.model.series import SSPR
from sca.stock.settings.analyses.projection import ProjectionSettings
from sca.tables import InputError

# Each kind of draw has a random stream of its own, so that a change in one leaves the others as they were.
_PARAMETERS, _RECRUITS, _UNSEEN_COHORTS = range(3)


class PosteriorSample(Protocol):
    """The result of `mcmc`, as a projection sees it."""

    @property
    def fit(self) -> Fit: ...

    @property
    def converged(self) -> bool: ...

    @property
    def x(self) -> np.ndarray:
        """The free parameters, by draw."""


# Where the parameters of each draw come from.
ParameterSource = PosteriorSample | Literal["covariance", "estimate"]


class ParameterDraws(NamedTuple):
    """Draws are the first axis."""

    x: np.ndarray  # the free parameters
    was_clipped: np.ndarray  # where a normal draw fell outside a bound, and was moved back onto it
    deviations: np.ndarray | None  # of normal draws from the estimate, before clipping; None for other sources


def draw_parameters(fit: Fit, source: ParameterSource, n_draws: int, seed: int) -> ParameterDraws:
    """A posterior's draws are shuffled, and repeated if there are too few."""
    stream = random_stream(seed, _PARAMETERS)
    x = np.tile(fit.estimate.x, (n_draws, 1))
    none_clipped = np.zeros(x.shape, bool)
    if not isinstance(source, str):
        if source.fit.stock != fit.stock:
            raise InputError("posterior: it was sampled for another stock. Give mcmc and project the same fit.")
        chosen = np.resize(stream.permutation(len(source.x)), n_draws)
        return ParameterDraws(source.x[chosen], none_clipped, None)
    if source == "estimate":
        return ParameterDraws(x, none_clipped, None)
    delta, parameters = DeltaMethod(fit), fit.assembly.parameters
    deviations = delta.draw_deviations(stream, n_draws)
    x[:, delta.uncertain] += deviations
    within_bounds = np.clip(x, parameters.lower[parameters.free], parameters.upper[parameters.free])
    return ParameterDraws(within_bounds, within_bounds != x, deviations)


def draw_start(
    assumptions: FutureAssumptions, settings: ProjectionSettings, parameters: ParameterDraws, n_years: int, seed: int
) -> tuple[FutureConditions, ProjectionStart]:
    """The conditions and the starting population of each draw, with recruitment factors for `n_years`."""
    fit = assumptions.fit
    problem = fit.problem()
    conditions = assumptions.conditions(map(problem.forward, parameters.x))
    last_sspr = np.array([problem.state(x).reported[SSPR, -2:].copy() for x in parameters.x])
    if parameters.deviations is None:
        abundance = abundance_in(map(problem.forward, parameters.x), assumptions)
        past_factors = abundance.recruitment_factors
    else:
        abundance = lognormal_abundance(assumptions, DeltaMethod(fit), parameters.deviations)
        # Future recruits resample the factors at the estimate, and not the drawn ones. Normal errors would add to their
        # spread, and so raise mean recruitment.
        at_estimate = abundance_in([fit.state], assumptions).recruitment_factors
        past_factors = np.broadcast_to(at_estimate, abundance.recruitment_factors.shape)
    if assumptions.uses_mean_recruitment:
        curve = replace(conditions.curve, unfished_recruits=abundance.mean_recruits[:, 0])
        conditions = replace(conditions, curve=curve)

    fitted_factors = abundance.recruitment_factors.copy()
    if len(assumptions.unseen_years):
        stream = random_stream(seed, _UNSEEN_COHORTS)
        for year in assumptions.unseen_years:
            drawn = _recruitment_factors(assumptions, settings, past_factors, fitted_factors[:, year - 1], 1, stream)
            fitted_factors[:, year] = drawn[:, 0]
        add_unseen_cohorts(abundance, assumptions, conditions, fitted_factors, map(problem.forward, parameters.x))

    stream = random_stream(seed, _RECRUITS)
    future_factors = _recruitment_factors(assumptions, settings, past_factors, fitted_factors[:, -1], n_years, stream)
    survivors = next_years_numbers(abundance.survivors, survival=1.0)  # the last year's deaths are already taken off
    return conditions, ProjectionStart(survivors, abundance.ssb, last_sspr, future_factors)


def _recruitment_factors(
    assumptions: FutureAssumptions,
    settings: ProjectionSettings,
    past_factors: np.ndarray,
    previous_factor: np.ndarray,
    n_years: int,
    stream: np.random.Generator,
) -> np.ndarray:
    """Recruits over their expectation, by draw and year: resampled from `past_factors`, or else lognormal.

    A lognormal factor is exp(e - bias), where e[t] = rho e[t - 1] + a normal term, and e has the standard deviation sd.
    Random numbers are taken year by year, so that a longer projection begins as a shorter one does.
    """
    shape = (n_years, len(past_factors))
    sd, rho = settings.recruitment_sd, settings.recruitment_autocorrelation
    if sd is None:
        resampled_years = stream.choice(assumptions.recruitment_years, shape).T
        return np.take_along_axis(past_factors, resampled_years, axis=1)
    # Expected recruitment is a mean, except on a curve fitted with no bias adjustment, where it is a median.
    bias = 0.0
    if assumptions.uses_mean_recruitment or assumptions.fit.stock.recruitment.bias_adjustment:
        bias = sd**2 / 2
    deviations = stream.normal(0.0, sd * np.sqrt(1 - rho**2), shape)
    if rho != 0:
        previous = np.log(previous_factor) + bias
        for year in range(n_years):
            deviations[year] += rho * previous
            previous = deviations[year]
    return np.exp(deviations - bias).T
