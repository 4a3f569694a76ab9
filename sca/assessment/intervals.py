"""95% limits from a standard error, on a scale that respects the quantity's range."""

from typing import Any

import numpy as np

from sca.estimation.estimate import Z_95

# Past this the limits would span many orders of magnitude, and none are given.
MEANINGLESS_CV = 3.0


def limits(estimate: Any, se: Any, is_share: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Symmetric in the log, or in the logit for a share."""
    estimate, se = np.asarray(estimate, float), np.asarray(se, float)
    with np.errstate(all="ignore"):
        spread = np.where(se == 0, 0.0, Z_95 * se / (estimate * (1 - estimate) if is_share else estimate))
        spread = spread if is_share else np.where(se > MEANINGLESS_CV * estimate, np.nan, spread)
        lower, upper = estimate * np.exp(-spread), estimate * np.exp(spread)
        if is_share:
            lower, upper = (1 / (1 + (1 - estimate) / odds) for odds in (lower, upper))
    return lower, upper


def chance_below(estimate: float, se: float, level: float) -> float:
    """That a share is below `level`, taking its logit to be normal."""
    from scipy.special import logit, ndtr

    if se == 0:
        return float(estimate < level)
    with np.errstate(all="ignore"):
        return float(ndtr((logit(level) - logit(estimate)) * estimate * (1 - estimate) / np.float64(se)))
