"""Floors, limits and default values that the model puts where it has nothing better. Each check says if one is reached.

docs/model.md lists them all. A check here returns None where its stand-in plays no part in the fit.
"""

from collections.abc import Iterator

import numpy as np

from sca.assessment.health import f_limits
from sca.assessment.health.unseen_cohorts import unseen_cohorts
from sca.assessment.status import status_years
from sca.estimation.estimate import Estimate
from sca.estimation.health import Check, listing
from sca.model.assembly import Assembly
from sca.model.assembly.fleets import GAP_STEP_SD
from sca.model.observations.compositions.fit import CompositionFit
from sca.model.observations.compositions.form import FLOOR
from sca.model.observations.kind import ComponentFit
from sca.model.observations.weights import ERROR_ROLES
from sca.model.processes.recruitment import (
    COLLAPSED,
    FIRST_CURVE,
    FIRST_PER_RECRUIT,
    UNFISHED_PER_RECRUIT,
    UNFISHED_RECRUITS,
)
from sca.model.spans import spans

# An equilibrium with less than this share of unfished recruitment scales the whole curve up twentyfold or more.
NEARLY_COLLAPSED = 0.05
# With more free parameters than this for each observation, an estimated variance is at most half the true one.
MOST_PARAMETERS_PER_OBSERVATION = 0.5
# No sample is worth this many times the fish in it. A size below the least is taken for a relative weight, not a count.
MOST_TIMES_SAMPLE, LEAST_COUNT = 10.0, 10.0

_EQUILIBRIUM_CURE = (
    'first_year_numbers.form = "free"; or a lower equilibrium_f_multiplier, if fishing was lighter in earlier years.'
)


def stand_in_checks(assembly: Assembly, estimate: Estimate) -> list[Check]:
    """A look for each stand-in that the fit has reached, or else one pass."""
    fits = assembly.component_fits(estimate.state)
    found = (
        _nearly_collapsed_start(assembly, estimate),
        _unseen_recruits(assembly, estimate),
        _limited_f(assembly, estimate),
        _tied_f(assembly, estimate),
        _impossible_ages(fits),
        _dropped_zeros(fits),
        _collapsed_dispersions(fits) or _errors_from_few_data(assembly),
    )
    looks = [check for check in found if check]
    if looks or not estimate.converged:
        return looks
    return [Check("stand-ins", "pass", "The fit rests on no floor, ceiling or default tie.")]


def collapsed_start(assembly: Assembly, estimate: Estimate) -> Check | None:
    """A failure, if the model starts from an equilibrium that does not exist."""
    if not _starting_share(assembly, estimate) <= COLLAPSED * (1 + 1e-9):
        return None
    finding = (
        f"The equilibrium start does not exist: {_first_spr(assembly, estimate)}, at which the stock collapses."
        " A millionth of unfished recruitment stands in for it, so the stock-recruit curve and MSY are arbitrary."
    )
    return Check("equilibrium start", "fail", finding, _EQUILIBRIUM_CURE)


def _nearly_collapsed_start(assembly: Assembly, estimate: Estimate) -> Check | None:
    share = _starting_share(assembly, estimate)
    if not share < NEARLY_COLLAPSED or collapsed_start(assembly, estimate):
        return None
    finding = (
        f"The equilibrium start is on the edge of collapse: {_first_spr(assembly, estimate)}, which leaves"
        f" {share:.2g} of unfished recruitment. The height of the stock-recruit curve, and so MSY, rest on that share."
    )
    return Check("equilibrium start", "look", finding, _EQUILIBRIUM_CURE)


def _starting_share(assembly: Assembly, estimate: Estimate) -> float:
    """Equilibrium recruits over unfished ones. NaN unless the model starts in equilibrium on a stock-recruit curve."""
    recruitment, state = assembly.data.recruitment, estimate.state
    if not (recruitment.starts_in_equilibrium and recruitment.form >= FIRST_CURVE):
        return np.nan
    return float(state.expected_recruits[0] / state.stock_recruit[UNFISHED_RECRUITS])


def _first_spr(assembly: Assembly, estimate: Estimate) -> str:
    curve, steepness = estimate.state.stock_recruit, estimate.state.parameters[assembly.data.recruitment.steepness]
    spr = curve[FIRST_PER_RECRUIT] / curve[UNFISHED_PER_RECRUIT]
    return f"steepness is {steepness:.2f} and the F of {assembly.stock.first_year} gives an SPR of {spr:.2g}"


def _unseen_recruits(assembly: Assembly, estimate: Estimate) -> Check | None:
    stock, years = assembly.stock, unseen_cohorts(estimate)
    if not len(years):
        return None
    finding = (
        f"The recruits of {spans(stock.first_year + years)} are undetermined, as the data have hardly seen them."
        " Do not quote them. The last years' biomass holds them as estimated; projections draw them afresh."
    )
    advice = "a smaller recruitment.sd, or an index of young fish."
    if stock.recruitment.form == "free":
        advice = 'recruitment.form = "mean", with an sd, which draws such a cohort towards the average.'
    return Check("recent recruits", "look", finding, advice)


def _limited_f(assembly: Assembly, estimate: Estimate) -> Check | None:
    findings = []
    if where := f_limits.fleets_and_years(assembly, f_limits.on_bound(assembly, estimate)[1]):
        findings.append(f"F is on its upper bound for {where}.")
    if where := f_limits.fleets_and_years(assembly, f_limits.above_ceiling(assembly, estimate)):
        findings.append(f"f_ceiling, {assembly.data.penalties.ceiling:g}, holds F down for {where}.")
    if not findings:
        return None
    finding = " ".join([*findings, "There the limit sets F, not the data, and that bears on the size of the stock."])
    advice = "checking those years' catches and their units; or raise the limit, and see how far the results move."
    return Check("limit on F", "look", finding, advice)


def _tied_f(assembly: Assembly, estimate: Estimate) -> Check | None:
    """F in a year of missing catch follows its neighbours by a default sd, which here enters the status."""
    stock, data = assembly.stock, assembly.data
    tied = np.zeros(data.fishery.log_f.shape, bool)
    for component in assembly.components.values():
        if component.kind == "f_steps" and component.weight and stock.fleets[component.owner].f_steps.sd is None:
            fleet, steps = list(stock.fleets).index(component.owner), data.priors.component == component.number
            tied[fleet] = np.isin(data.fishery.log_f[fleet], [data.priors.slot[steps], data.priors.minus[steps]])
    if not tied.any():
        return None
    for component in assembly.components.values():
        if component.kind in ("catch", "catch_at_age", "discards"):
            tied[list(stock.fleets).index(component.owner), component.years - stock.first_year] = False
    tied[:, : status_years(stock).start] = False
    if not (where := f_limits.fleets_and_years(assembly, tied & f_limits.matters(estimate))):
        return None
    finding = (
        f"There is no catch for {where}. F there follows the neighbouring years, by a default sd of {GAP_STEP_SD},"
        " so the status, the reference points and any projection rest in part on that default."
    )
    advice = "giving those catches, even rough ones with a large CV; or state f_steps.sd; or end the stock earlier."
    return Check("missing catch", "look", finding, advice)


def _fitted_compositions(fits: dict[str, ComponentFit]) -> Iterator[tuple[str, CompositionFit]]:
    """For the checks that concern the likelihoods of compositions alone."""
    for name, data_fit in fits.items():
        if isinstance(data_fit, CompositionFit) and data_fit.in_objective:
            yield name, data_fit


def _impossible_ages(fits: dict[str, ComponentFit]) -> Check | None:
    """Fish are seen where the model predicts none, and the floor on proportions or an `offset` takes its place."""
    places = []
    for name, data_fit in fits.items():
        impossible = data_fit.seen_but_impossible()
        if data_fit.in_objective and len(impossible):
            preposition = "in" if data_fit.component.ages is None else "at age"
            places.append(f"{name} {preposition} {spans(impossible)}")
    if not places:
        return None
    finding = (
        f"Fish were seen where the model predicts none: {listing(places)}. A floor stands in for the prediction, so"
        " the fit takes no account of those fish, and the objective and their residuals are arbitrary."
    )
    advice = "a selectivity above 0 at those ages, or leave them out with the fleet's or index's ages."
    return Check("impossible ages", "look", finding, advice)


def _dropped_zeros(fits: dict[str, ComponentFit]) -> Check | None:
    """The logistic-normal has no place for a 0, and treats that age as missing."""
    places = []
    for name, one in _fitted_compositions(fits):
        if one.likelihood.zero_is_missing:
            dropped = ((one.component.observed == 0) & (one.predicted > FLOOR))[one.fitted]
            if dropped.any():
                places.append(f"{name} ({dropped.sum()} of {dropped.size})")
    if not places:
        return None
    finding = (
        f"The logistic-normal leaves out ages observed as 0: {listing(places)}."
        " The fit does not learn that those fish were scarce, so it may overrate weak cohorts and old ages."
    )
    advice = 'likelihood = "dirichlet_multinomial", which counts zeros; or fewer ages, with plus_group = true.'
    return Check("zeros left out", "look", finding, advice)


def _collapsed_dispersions(fits: dict[str, ComponentFit]) -> Check | None:
    """The logistic-normal has no floor at sampling error, so its likelihood grows without end as it fits closer."""
    places = []
    for name, one in _fitted_compositions(fits):
        stated, effective = np.median(one.size[one.fitted]), np.median(one.effective_size[one.fitted])
        if stated >= LEAST_COUNT and effective > MOST_TIMES_SAMPLE * stated:
            places.append(f"{name} ({effective:,.0f} fish, against {stated:,.0f} stated)")
    if not places:
        return None
    finding = (
        f"The dispersion makes these samples worth far more than their size: {listing(places)}. The model follows"
        " them too closely, so the estimates may be far off and the intervals too narrow."
    )
    return Check("estimated errors", "look", finding, 'likelihood = "dirichlet_multinomial", or a fixed dispersion.')


def _errors_from_few_data(assembly: Assembly) -> Check | None:
    """A series whose error is estimated can be followed ever more closely, and each such series gives an optimum."""
    parameters, n_observations = assembly.parameters, assembly.n_observations
    roles = {group.role for group in parameters.groups if parameters.moves[group.slots].any()}
    estimated = [role for role in ERROR_ROLES if role in roles]
    if not estimated or len(parameters.free) <= MOST_PARAMETERS_PER_OBSERVATION * n_observations:
        return None
    finding = (
        f"With {len(parameters.free)} parameters for {n_observations} observations, the model can follow a series"
        f" almost exactly. Its estimated {' or '.join(estimated)} then runs low, the intervals are too narrow, and"
        " there may be other optima."
    )
    return Check("estimated errors", "look", finding, "stating the errors, or fixing them; and sca jitter.")
