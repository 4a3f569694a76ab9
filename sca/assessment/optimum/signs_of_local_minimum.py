"""Signs that a minimum may be only a local one. They decide how far the search goes, and are never a verdict.

A false minimum pays for its wrong scale in one of a few ways: it explains the catch with hardly any fishing, which
leaves abundance loosely determined; it bends selectivity to a bound; or it misses the data, above all the ages.
Reading these signs costs next to nothing, where another descent costs as much as the first.
"""

from enum import Enum

import numpy as np

from sca.estimation.estimate import Estimate
from sca.model.assembly import Assembly
from sca.model.series import F_FULL, RECRUITS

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
    for data_fit in assembly.component_fits(found.state).values():
        component = data_fit.component
        misfit = data_fit.misfit() if component.weight else None
        if misfit is None:
            continue
        chi_square, count = component.weight * misfit.chi_square, misfit.degrees_of_freedom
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
