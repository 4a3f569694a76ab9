"""What is uncertain in a projection: the parameters, and each future year's recruits."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, NamedTuple, Protocol

import numpy as np

from sca.assessment.fit import Fit
from sca.assessment.future import Start, grow_older
from sca.assessment.nudges import Nudges
from sca.assessment.regime import Outlook, Regime
from sca.estimation.batch import random_stream
from sca.model.series import SSPR
from sca.model.state import State
from sca.stock.analyses.projection import ProjectionSettings
from sca.tables import InputError

_PARAMETERS, _RECRUITS = range(2)


class Sampled(Protocol):
    """The result of `mcmc`, as a projection sees it."""

    @property
    def fit(self) -> Fit: ...

    @property
    def converged(self) -> bool: ...

    @property
    def x(self) -> np.ndarray: ...


class _Abundance(NamedTuple):
    """Draws are the first axis."""

    alive: np.ndarray  # at the end of the last year
    ssb: np.ndarray
    mean_recruits: np.ndarray
    past_factors: np.ndarray  # recruits over their expectation, by year


def draw_start(
    outlook: Outlook, settings: ProjectionSettings, seed: int, source: Sampled | Literal["covariance", "estimate"]
) -> tuple[Regime, Start]:
    """The regime and the starting population of each draw."""
    fit, stream = outlook.fit, random_stream(seed, _PARAMETERS)
    draws = np.tile(fit.estimate.x, (settings.draws, 1))
    if not isinstance(source, str):
        if source.fit.stock != fit.stock:
            raise InputError("posterior: it was sampled for another stock. Give mcmc and project the same fit.")
        draws = source.x[np.resize(stream.permutation(len(source.x)), settings.draws)]
    elif source == "covariance":
        nudges, parameters = Nudges(fit), fit.assembly.parameters
        errors = nudges.errors(stream, settings.draws)
        draws[:, nudges.moved] += errors
        draws = np.clip(draws, parameters.lower[parameters.free], parameters.upper[parameters.free])
    problem = fit.problem()
    regime = outlook.regime(map(problem.forward, draws))
    sspr = np.array([problem.state(x).reported[SSPR, -2:].copy() for x in draws])
    if source == "covariance":
        abundance = _linearised(outlook, nudges, errors)
    else:
        abundance = _abundance(outlook, map(problem.forward, draws))
    if outlook.form == "mean":
        regime = replace(regime, curve=replace(regime.curve, recruits=abundance.mean_recruits[:, 0]))
    # Normal errors would add to the spread of past deviations, and so to mean recruitment.
    pool = _abundance(outlook, [fit.state]) if source == "covariance" else abundance
    past = np.broadcast_to(pool.past_factors, abundance.past_factors.shape)
    factors = _recruitment_factors(
        outlook, past, abundance.past_factors[:, -1], settings, random_stream(seed, _RECRUITS)
    )
    return regime, Start(grow_older(abundance.alive), abundance.ssb, sspr, factors)


def _abundance(outlook: Outlook, states: Iterable[State]) -> _Abundance:
    rows = []
    for state in states:
        recruits = state.numbers[:, 0]
        mean = recruits[outlook.recruitment_years].mean(keepdims=True)
        factors = recruits / (mean if outlook.form == "mean" else state.expected_recruits)
        rows.append((state.numbers[-1] * state.survival[-1], state.ssb.copy(), mean, factors))
    return _Abundance(*map(np.array, zip(*rows, strict=True)))


def _linearised(outlook: Outlook, nudges: Nudges, errors: np.ndarray) -> _Abundance:
    """Lognormal, with the delta method's covariance.

    Running the model from normal draws will not do: one early cohort that the data cannot tell from zero has a
    huge error in its log, and its upper tail, which the data do rule out, would swamp the whole stock.
    """
    logs = (np.log(np.maximum(part, 1e-300)) for part in _abundance(outlook, nudges.states()))
    return _Abundance(*(np.exp(part[0] + errors @ nudges.jacobian(part).T) for part in logs))


def _recruitment_factors(
    outlook: Outlook, past: np.ndarray, last: np.ndarray, settings: ProjectionSettings, stream: np.random.Generator
) -> np.ndarray:
    """Drawn year by year, so that a longer projection begins as a shorter one does."""
    shape, sd, rho = (settings.years, len(past)), settings.recruitment_sd, settings.recruitment_autocorrelation
    if sd is None:
        return np.take_along_axis(past, stream.choice(outlook.recruitment_years, shape).T, axis=1)
    # Expected recruitment is a mean, except on a curve fitted with no bias adjustment, where it is a median.
    bias = sd**2 / 2 if outlook.form == "mean" or outlook.fit.stock.recruitment.bias_adjustment else 0.0
    deviations = stream.normal(0.0, sd * np.sqrt(1 - rho**2), shape)
    for year in range(settings.years if rho else 0):
        deviations[year] += rho * (deviations[year - 1] if year else np.log(last) + bias)
    return np.exp(deviations - bias).T
