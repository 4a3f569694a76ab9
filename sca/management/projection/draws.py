"""What is uncertain in a projection: the parameters, and each future year's recruits."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, NamedTuple, Protocol

import numpy as np

from sca.assessment.fit import Fit
from sca.estimation.batch import random_stream
from sca.estimation.health import Check, listing
from sca.management.conditions.future_conditions import FutureConditions, Outlook
from sca.management.delta_method import Nudges
from sca.management.projection.population import Start, grow_older
from sca.model.assembly.observations import spans
from sca.model.series import SSPR
from sca.model.state import State
from sca.stock.settings.analyses.projection import ProjectionSettings
from sca.tables import InputError

_PARAMETERS, _RECRUITS, _UNSEEN_COHORTS = range(3)
# If more draws than this share are moved back to a parameter's bound, the bound shapes the risks.
MOST_CLIPPED = 0.05


class Sampled(Protocol):
    """The result of `mcmc`, as a projection sees it."""

    @property
    def fit(self) -> Fit: ...

    @property
    def converged(self) -> bool: ...

    @property
    def x(self) -> np.ndarray: ...


class _Abundance(NamedTuple):
    """Draws are the first axis. The first two leave out the unseen cohorts."""

    alive: np.ndarray  # at the end of the last year
    ssb: np.ndarray
    mean_recruits: np.ndarray
    past_factors: np.ndarray  # recruits over their expectation, by year


def draw_start(
    outlook: Outlook,
    settings: ProjectionSettings,
    years: int,
    seed: int,
    source: Sampled | Literal["covariance", "estimate"],
) -> tuple[FutureConditions, Start, list[Check]]:
    """The regime and the starting population of each draw, with recruits for `years`; and any doubts about them."""
    fit, stream, checks = outlook.fit, random_stream(seed, _PARAMETERS), []
    draws = np.tile(fit.estimate.x, (settings.draws, 1))
    if not isinstance(source, str):
        if source.fit.stock != fit.stock:
            raise InputError("posterior: it was sampled for another stock. Give mcmc and project the same fit.")
        draws = source.x[np.resize(stream.permutation(len(source.x)), settings.draws)]
    elif source == "covariance":
        nudges, parameters = Nudges(fit), fit.assembly.parameters
        errors = nudges.errors(stream, settings.draws)
        draws[:, nudges.moved] += errors
        within_bounds = np.clip(draws, parameters.lower[parameters.free], parameters.upper[parameters.free])
        checks += _clipping(outlook, within_bounds != draws)
        draws = within_bounds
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
    factors, cohort_stream = abundance.past_factors.copy(), random_stream(seed, _UNSEEN_COHORTS)
    for year in outlook.unseen_years:
        factors[:, year] = _recruitment_factors(outlook, past, factors[:, year - 1], settings, 1, cohort_stream)[:, 0]
    if len(outlook.unseen_years):
        _add_unseen_cohorts(outlook, regime, abundance, factors, map(problem.forward, draws))
        checks.append(_cohorts_drawn(outlook))
    future = _recruitment_factors(outlook, past, factors[:, -1], settings, years, random_stream(seed, _RECRUITS))
    return regime, Start(grow_older(abundance.alive), abundance.ssb, sspr, future), checks


def _clipping(outlook: Outlook, clipped: np.ndarray) -> list[Check]:
    """`clipped` is by draw and parameter. Only those behind the regime count, as abundance is drawn without bounds."""
    fit, parameters = outlook.fit, outlook.fit.assembly.parameters
    slopes = fit.estimate.jacobian.reshape(*fit.state.reported.shape, fit.n_parameters)[SSPR]
    used = slopes[np.union1d(outlook.pattern_years, outlook.recent_years)].any(axis=0)
    if outlook.form != "mean":
        used |= parameters.free == fit.assembly.data.recruitment.steepness
    shares = clipped.mean(axis=0)
    often = [f"{parameters.free_names[i]} ({shares[i]:.0%})" for i in np.flatnonzero(used & (shares > MOST_CLIPPED))]
    if not often:
        return []
    finding = f"Normal draws fall outside the bounds, and are moved back onto them, for: {listing(often)}."
    return [Check("projection bounds", "look", finding, "draws from MCMC, or priors on those parameters.")]


def _cohort_cells(outlook: Outlook, recruited: int) -> tuple[np.ndarray, np.ndarray]:
    """The years and ages that a young cohort has lived through."""
    years = np.arange(recruited, len(outlook.fit.years))
    return years, years - recruited


def _abundance(outlook: Outlook, states: Iterable[State]) -> _Abundance:
    rows, seen = [], np.ones(outlook.fit.state.numbers.shape)
    for year in outlook.unseen_years:
        seen[_cohort_cells(outlook, year)] = 0.0
    for state in states:
        recruits, numbers = state.numbers[:, 0], state.numbers * seen
        mean = recruits[outlook.recruitment_years].mean(keepdims=True)
        factors = recruits / (mean if outlook.form == "mean" else state.expected_recruits)
        factors[outlook.unseen_years] = 1.0
        rows.append((numbers[-1] * state.survival[-1], (numbers * state.spawning).sum(axis=1), mean, factors))
    return _Abundance(*map(np.array, zip(*rows, strict=True)))


def _add_unseen_cohorts(
    outlook: Outlook, regime: FutureConditions, abundance: _Abundance, factors: np.ndarray, states: Iterable[State]
) -> None:
    """Recruit each as a future cohort is, and put it through the mortality that was fitted since. Edits `abundance`."""
    first = outlook.unseen_years[0]
    rates = np.array([(state.survival[first:].copy(), state.spawning[first:].copy()) for state in states])
    survival, spawning = rates.swapaxes(0, 1)
    for recruited in outlook.unseen_years:
        alive = regime.curve.at(abundance.ssb[:, max(recruited - regime.lag, 0)]) * factors[:, recruited]
        for year, age in zip(*_cohort_cells(outlook, recruited), strict=True):
            abundance.ssb[:, year] += alive * spawning[:, year - first, age]
            alive = alive * survival[:, year - first, age]
        abundance.alive[:, age] = alive


def _cohorts_drawn(outlook: Outlook) -> Check:
    years = outlook.fit.years[outlook.unseen_years]
    finding = (
        f"The data do not determine the recruits of {spans(years)}, so they are drawn as future recruits are."
        " If they really failed, this projection is too hopeful."
    )
    advice = "a smaller recruitment.sd, or an index of young fish."
    if outlook.fit.stock.recruitment.form == "free":
        advice = f'recruitment.form = "mean"; or, for a known failure, fix "recruits[{years[-1]}]" under parameters.'
    return Check("projection cohorts", "look", finding, advice)


def _linearised(outlook: Outlook, nudges: Nudges, errors: np.ndarray) -> _Abundance:
    """Lognormal, with the delta method's covariance.

    Running the model from normal draws will not do: one early cohort that the data cannot tell from zero has a
    huge error in its log, and its upper tail, which the data do rule out, would swamp the whole stock.
    """
    logs = (np.log(np.maximum(part, 1e-300)) for part in _abundance(outlook, nudges.states()))
    return _Abundance(*(np.exp(part[0] + errors @ nudges.jacobian(part).T) for part in logs))


def _recruitment_factors(
    outlook: Outlook,
    past: np.ndarray,
    last: np.ndarray,
    settings: ProjectionSettings,
    years: int,
    stream: np.random.Generator,
) -> np.ndarray:
    """Drawn year by year, so that a longer projection begins as a shorter one does."""
    shape, sd, rho = (years, len(past)), settings.recruitment_sd, settings.recruitment_autocorrelation
    if sd is None:
        return np.take_along_axis(past, stream.choice(outlook.recruitment_years, shape).T, axis=1)
    # Expected recruitment is a mean, except on a curve fitted with no bias adjustment, where it is a median.
    bias = sd**2 / 2 if outlook.form == "mean" or outlook.fit.stock.recruitment.bias_adjustment else 0.0
    deviations = stream.normal(0.0, sd * np.sqrt(1 - rho**2), shape)
    if rho:
        for year in range(years):
            deviations[year] += rho * (deviations[year - 1] if year else np.log(last) + bias)
    return np.exp(deviations - bias).T
