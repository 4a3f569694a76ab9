"""Signs that a minimum may be only a local one. They decide how far the search goes, and are never a verdict.

A false minimum pays for its wrong scale in one of a few ways: it explains the catch with hardly any fishing, which
leaves abundance loosely determined; it bends selectivity to a bound; or it misses the data, above all the ages.
Reading these signs costs next to nothing, where another descent costs as much as the first.
"""

from enum import Enum

import numpy as np

from sca.estimation.estimate import Estimate
from sca.model.assembly import Assembly
from sca.model.assembly.builder import Component
from sca.model.series import F_FULL, RECRUITS
from sca.model.state import State

# If no year's recruits are known better than this, the error that they share, that of the scale, is wide.
WIDE_CV = 0.3
# With mean full F below this share of M, the catch leaves little mark on the stock.
LIGHT_F_OVER_M = 0.5
# Above this mean full F, per year, so few fish grow old that their selectivity and F can stand in for each other.
HEAVY_F = 1.0
# Residuals this many times their stated errors are beyond what an optimistic CV or sample size explains.
GROSS_MISFIT = 5.0
# Age data are missed if their chi-square is this many standard deviations above what honest errors would give.
MISFIT_SDS = 3.0
# Where only a fish or two is expected at an age, an honest sample's deviance averages up to this, not 1.
DEVIANCE_BIAS = 1.16


class Doubt(Enum):
    NONE = "none"
    SLIGHT = "slight"  # the sign is common at the best minimum too
    SERIOUS = "serious"


def doubt_about(assembly: Assembly, found: Estimate) -> Doubt:
    """How much reason there is to look for a lower minimum than this one."""
    if not len(found.x):
        return Doubt.NONE
    if not found.converged or _scale_is_suspect(found):
        return Doubt.SERIOUS
    ages_fit = []
    for component in assembly.components.values():
        if not component.weight or component.family not in ("lognormal", "composition"):
            continue
        chi_square, count = _misfit(assembly, component, found.state)
        if chi_square > GROSS_MISFIT**2 * count:
            return Doubt.SERIOUS
        if count and component.ages is not None:
            ages_fit.append(chi_square <= count + MISFIT_SDS * np.sqrt(2 * count))
    if not ages_fit:
        return Doubt.SERIOUS  # without age data, nothing vouches for the level of mortality
    if found.held.any() or not all(ages_fit):
        return Doubt.SLIGHT
    return Doubt.NONE


def _scale_is_suspect(found: Estimate) -> bool:
    state = found.state
    full_f, natural_mortality = state.reported[F_FULL].mean(), (state.mortality - state.fishing).mean()
    some_year_is_known = (found.reported_se[RECRUITS] < WIDE_CV * state.reported[RECRUITS]).any()
    return not (some_year_is_known and LIGHT_F_OVER_M * natural_mortality <= full_f <= HEAVY_F)


def _misfit(assembly: Assembly, component: Component, state: State) -> tuple[float, int]:
    """The weighted chi-square of a component's fitted values, and its degrees of freedom had nothing been estimated.

    It is taken against the stated errors alone, because an estimated error grows to hide any misfit.
    """
    table = assembly.data.lognormals if component.family == "lognormal" else assembly.data.compositions
    rows = component.rows
    fitted = table.component[rows] >= 0
    if component.family == "lognormal":
        totals = assembly.data.lognormals
        errors = totals.log_observed[rows][fitted] - np.log((state.totals[rows] + totals.offset[rows])[fitted])
        return component.weight * float((errors**2 / totals.variance[rows][fitted]).sum()), len(errors)
    # The multinomial deviance:  2 n sum of o ln(o / p),  for sample size n and observed and predicted proportions.
    compositions, n_bins = assembly.data.compositions, component.observed.shape[1]
    observed, predicted = compositions.observed[rows, :n_bins], state.proportions[rows, :n_bins]
    with np.errstate(divide="ignore", invalid="ignore"):
        terms = np.where(observed > 0, observed * np.log(observed / predicted), 0.0)
    deviances = 2 * compositions.size[rows] * terms.sum(axis=1)
    return component.weight * float(deviances[fitted].sum()) / DEVIANCE_BIAS, int(fitted.sum()) * (n_bins - 1)
