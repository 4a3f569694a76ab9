"""What every table of estimates shares: its key columns, the statuses of an estimate, and its 95% limits."""

import numpy as np
from scipy.special import expit, logit

from sca.estimation.estimate import Z_95

# The columns that say which rate a row is about.
KEYS = ["quantity", "period", "age", "group", "fate"]
# The settings whose parameters are probabilities.
PROBABILITIES = ("reporting", "detection", "survival", "recovery", "new_recovery")
# The reported quantities that are probabilities: those, and the exploitation rate, which is derived from F and M.
CHANCES = (*PROBABILITIES, "exploitation")

ESTIMATED = "estimated"  # fitted, with a standard error
FIXED = "fixed"  # stated by the user
ON_BOUND = "on bound"  # at 0, or a probability at 1, and so without a standard error
AT_LIMIT = "at limit"  # stopped by an upper bound, so that the number means nothing
NO_DATA = "not estimable"  # no used cell bears on it
FAILED = "NOT CONVERGED"


def limits(value: np.ndarray, se: np.ndarray, chance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lower and upper 95% limits, symmetric in the logit where `chance` marks a probability, and otherwise in the log.

    By the delta method, the standard error of logit(p) is se / (p (1 - p)), and that of log(x) is se / x.
    """
    with np.errstate(all="ignore"):
        use_logit = chance & (value < 1)
        half_width = Z_95 * se / np.where(use_logit, value * (1 - value), value)
        lower = np.where(use_logit, expit(logit(value) - half_width), value * np.exp(-half_width))
        upper = np.where(use_logit, expit(logit(value) + half_width), value * np.exp(half_width))
    return lower, upper
