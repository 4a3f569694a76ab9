"""One-step-ahead (OSA) residuals: are the errors of predicting each observation from earlier ones as stated?"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import chdtr, chdtrc, ndtr

from sca.assessment.analysis import Analysis
from sca.assessment.fit import Fit
from sca.diagnostics.shared.named_components import fitted_series
from sca.diagnostics.shared.prediction_errors import innovations
from sca.estimation.batch import random_stream
from sca.estimation.blas_threads import one_thread
from sca.estimation.health import Check, listing
from sca.model.observations.component import Component
from sca.tables import InputError

LEVEL = 0.05
# Residuals that are significantly too wide fail the check if their sd is above this, and otherwise earn a look.
_FAILING_SD = 1.5
_FEWEST_TO_TEST = 3
# Shapiro and Wilk's p-value holds up to this many values, so a longer series is thinned.
_MOST_FOR_SHAPIRO = 5000
_P_VALUES = ["p_mean", "p_sd", "p_shape"]


def osa_residuals(fit: Fit, *, seed: int = 0) -> "OneStepAhead":
    """Find residuals that are independent and standard normal if the model is right, and test whether they are.

    Each observation is predicted from the earlier years, and each age of a composition from the younger ones too.

    Parameters
    ----------
    fit : Fit
        The fit whose data are tested. Tag returns are left out, as they form no yearly series.
    seed : int, default 0
        Fixes the random numbers that spread the residuals of counts, which would otherwise be discrete.

    Returns
    -------
    OneStepAhead
        `residuals` has each residual, and `summary` the tests of each component.

    References
    ----------
    Brown, Durbin and Evans (1975), for recursive residuals; Trijoulet et al. (2023), for those of compositions.

    Examples
    --------
    >>> result = sca.osa_residuals(sca.fit(sca.load("stocks/simulated_survey")))
    >>> list(result.summary.columns)
    ['component', 'n', 'mean', 'sd', 'p_mean', 'p_sd', 'p_shape']
    """
    random = random_stream(seed)
    if not np.isfinite(fit.estimate.gradient).all():
        raise InputError("The fit has no finite gradient, so it has no residuals.")
    fitted = fitted_series(fit)
    if not fitted:
        raise InputError("No data are fitted, so there are no residuals.")
    with one_thread():
        ordinary = {name: series.independent_residuals(random) for name, series in fitted.items()}
        residuals = innovations(fit, ordinary)
    parts = [_tidy(series.component, residuals[name]) for name, series in fitted.items()]
    return OneStepAhead(fit, seed, pd.concat(parts, ignore_index=True).astype({"age": "Int64"}))


def _tidy(component: Component, residuals: np.ndarray) -> pd.DataFrame:
    """A row for each fitted observation. `residuals` has one value for each row of the component, or one by age."""
    years = component.years[:, None] if residuals.ndim == 2 else component.years
    ages = np.nan if component.ages is None else component.ages
    columns = {"year": years, "age": ages, "residual": residuals}
    fitted = {
        name: np.broadcast_to(values, residuals.shape)[component.fitted].ravel() for name, values in columns.items()
    }
    return pd.DataFrame({"component": component.name, **fitted})


def _test_for_standard_normal(residuals: np.ndarray) -> dict[str, float]:
    """Two-sided tests of the mean (normal) and of the sd (chi-square), and Shapiro and Wilk's test of the shape."""
    from scipy.stats import shapiro

    n = len(residuals)
    if n < _FEWEST_TO_TEST:
        return {"n": n}
    mean = residuals.mean()
    squares = float(((residuals - mean) ** 2).sum())
    thinned = residuals[:: math.ceil(n / _MOST_FOR_SHAPIRO)]
    return {
        "n": n,
        "mean": mean,
        "sd": residuals.std(ddof=1),
        "p_mean": 2 * ndtr(-abs(mean) * np.sqrt(n)),
        "p_sd": 2 * min(chdtr(n - 1, squares), chdtrc(n - 1, squares)),
        "p_shape": shapiro(thinned).pvalue if squares else 0.0,
    }


@dataclass(frozen=True, repr=False)
class OneStepAhead(Analysis):
    """The result of `osa_residuals`.

    Attributes
    ----------
    fit : Fit
        The fit that was tested.
    seed : int
        The seed of the random numbers.
    residuals : pandas.DataFrame
        By component, year and age. A residual is NaN where there is none: at the last age of a composition, or for a
        value that only sets a parameter.
    """

    title = "One-step-ahead residuals"
    fit: Fit
    seed: int
    residuals: pd.DataFrame

    @cached_property
    def summary(self) -> pd.DataFrame:
        """For each component, the p-values of tests for a mean of 0, an sd of 1 and a normal shape."""
        by_component = self.residuals.groupby("component", sort=False)["residual"]
        rows = [
            {"component": name, **_test_for_standard_normal(residuals.dropna().to_numpy())}
            for name, residuals in by_component
        ]
        return pd.DataFrame(rows, columns=["component", "n", "mean", "sd", *_P_VALUES])

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"osa_summary": self.summary, "osa_residuals": self.residuals}

    def checks(self) -> list[Check]:
        """One check, which names the components whose residuals differ significantly from a standard normal."""
        title = "one-step-ahead residuals"
        table = self.summary.dropna()
        if table.empty:
            return [Check(title, "look", "No component has enough residuals to test.")]
        # Bonferroni's correction for the number of tests.
        significant = table[_P_VALUES] * len(_P_VALUES) * len(table) < LEVEL
        too_wide = significant["p_sd"] & (table["sd"] > 1)
        faults = {
            "They scatter too much in": too_wide,
            "They scatter too little in": significant["p_sd"] & (table["sd"] < 1),
            "Their mean is not zero in": significant["p_mean"],
            "Their shape is not normal in": significant["p_shape"],
        }
        findings = [
            f"{fault} {listing(list(table['component'][rows]))}." for fault, rows in faults.items() if rows.any()
        ]
        if not findings:
            return [Check(title, "pass", f"All {len(table)} components tested are consistent with a standard normal.")]
        finding = " ".join(["The residuals should be standard normal, and some are not.", *findings])
        far_too_wide = (too_wide & (table["sd"] > _FAILING_SD)).any()
        advice = "reweighting, or estimating the errors. If a mean is not zero, try another form of selectivity."
        return [Check(title, "fail" if far_too_wide else "look", finding, advice)]
