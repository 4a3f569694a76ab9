"""Is each observation as far from its prediction, given those before it, as its likelihood says?"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import chdtr, chdtrc, ndtr

from sca.assessment.analysis import Analysis
from sca.assessment.fit import Fit
from sca.assessment.predictions import CompositionFit, LognormalFit
from sca.diagnostics.shared.named_components import components_called
from sca.diagnostics.shared.prediction_errors import innovations
from sca.estimation.batch import random_stream
from sca.estimation.blas_threads import one_thread
from sca.estimation.health import Check, listing
from sca.tables import InputError

LEVEL = 0.05
_WIDE = 1.5


def osa_residuals(fit: Fit, *, seed: int = 0) -> "OneStepAhead":
    """Residuals that are independent and standard normal if the model is right.

    Counts are discrete, so their residuals are randomised; `seed` fixes that.
    """
    random, parts = random_stream(seed), []
    if not np.isfinite(fit.estimate.gradient).all():
        raise InputError("The fit has no finite gradient, so it has no residuals.")
    with one_thread():
        found = innovations(fit, {name: _ordinary(fit.predictions[name], random) for name in components_called(fit)})
    for name, z in found.items():
        one = fit.predictions[name]
        years, ages = one.component.years, np.nan if one.component.ages is None else one.component.ages
        columns = np.broadcast_arrays(years[:, None] if z.ndim == 2 else years, ages, z)
        part = {
            key: values[one.fitted].ravel() for key, values in zip(("year", "age", "residual"), columns, strict=True)
        }
        parts.append(pd.DataFrame({"component": name, **part}))
    if not parts:
        raise InputError("No data are fitted, so there are no residuals.")
    return OneStepAhead(fit, seed, pd.concat(parts, ignore_index=True).astype({"age": "Int64"}))


def _ordinary(one: LognormalFit | CompositionFit, random: np.random.Generator) -> np.ndarray:
    """With the parameters taken as known. Each age of a composition is taken given the younger ones."""
    if isinstance(one, LognormalFit):
        return np.where(one.fitted, one.residuals, np.nan)
    z, observed = np.full(one.predicted.shape, np.nan), one.component.observed
    for row in np.flatnonzero(one.fitted):
        z[row] = one.likelihood.residuals(random, observed[row], one.predicted[row], one.size[row], one.dispersion)
    return z


def _describe(z: np.ndarray) -> dict[str, float]:
    from scipy.stats import shapiro

    n = len(z)
    if n < 3:
        return {"n": n}
    squares = float(((z - z.mean()) ** 2).sum())
    # Shapiro and Wilk's p-value holds up to 5,000 values, so a longer series is thinned.
    p_shape = shapiro(z[:: -(-n // 5000)]).pvalue if squares else 0.0
    return {
        "n": n,
        "mean": z.mean(),
        "sd": z.std(ddof=1),
        "p_mean": 2 * ndtr(-abs(z.mean()) * np.sqrt(n)),
        "p_sd": 2 * min(chdtr(n - 1, squares), chdtrc(n - 1, squares)),
        "p_shape": p_shape,
    }


@dataclass(frozen=True, repr=False)
class OneStepAhead(Analysis):
    """A residual is NaN where there is none: the last age of a composition, or the value that sets a parameter."""

    title = "One-step-ahead residuals"
    fit: Fit
    seed: int
    residuals: pd.DataFrame

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Tests of mean 0, of sd 1 and of normal shape."""
        groups = self.residuals.groupby("component", sort=False)["residual"]
        rows = [{"component": name, **_describe(z.dropna().to_numpy())} for name, z in groups]
        return pd.DataFrame(rows, columns=["component", "n", "mean", "sd", "p_mean", "p_sd", "p_shape"])

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"osa_summary": self.summary, "osa_residuals": self.residuals}

    def checks(self) -> list[Check]:
        table, title = self.summary.dropna(), "one-step-ahead residuals"
        if table.empty:
            return [Check(title, "look", "No component has enough residuals to test.")]
        significant = table[["p_mean", "p_sd", "p_shape"]] * 3 * len(table) < LEVEL
        faults = {
            "Too wide": significant["p_sd"] & (table["sd"] > 1),
            "Too narrow": significant["p_sd"] & (table["sd"] < 1),
            "Off centre": significant["p_mean"],
            "Not normal in shape": significant["p_shape"],
        }
        findings = [
            f"{fault}: {listing(list(table['component'][rows]))}." for fault, rows in faults.items() if rows.any()
        ]
        if not findings:
            return [Check(title, "pass", f"All {len(table)} components tested are consistent with a standard normal.")]
        far = (faults["Too wide"] & (table["sd"] > _WIDE)).any()
        advice = "reweight, or estimate the errors; if they are off centre, revisit selectivity."
        return [Check(title, "fail" if far else "look", " ".join(findings), advice)]
