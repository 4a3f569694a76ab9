"""The youngest cohorts, where the data have not yet measured them."""

import numpy as np

from sca.estimation.covariance import delta_method
from sca.estimation.estimate import Estimate
from sca.model.series import RECRUITS

# With a CV above this, the 95% limits of a cohort's size are 2,500 times apart.
MOST_RECRUIT_CV = 2.0
# So many of the last cohorts count as young, however soon the fishery takes them.
YOUNG_COHORTS = 3


def unseen_cohorts(estimate: Estimate) -> np.ndarray:
    """The years, counted from 0, in which young cohorts of undetermined size were recruited.

    Samples that happen to hold none of a young cohort take its estimate to almost 0, which says little of its size.
    An older cohort that is missing year after year has really failed, and is not among these.
    """
    numbers, n_parameters = estimate.state.numbers, len(estimate.x)
    (n_years, n_ages), recent_f = numbers.shape, estimate.state.fishing[-YOUNG_COHORTS:].sum(axis=0)
    ages_before_fishing = int(np.argmax(recent_f >= recent_f.max() / 2))
    # A cohort that has reached the plus group can no longer be told from the others there.
    n_young = min(max(YOUNG_COHORTS, ages_before_fishing), n_ages - 1, n_years - 1)
    young = np.arange(n_years - n_young, n_years)
    with np.errstate(all="ignore"):
        log_slopes = estimate.jacobian.reshape(*estimate.state.reported.shape, n_parameters)[RECRUITS] / numbers[:, :1]
        cv = delta_method(log_slopes, estimate.covariance)
        held = (np.abs(log_slopes[:, estimate.without_influence]) > 0.5).any(axis=1)
        # Where the size of the whole stock is in doubt, every cohort has a large CV, and only a far larger one counts.
        vague = cv > MOST_RECRUIT_CV * np.maximum(np.median(cv), 1.0)
    return young[(held | vague)[young]]
