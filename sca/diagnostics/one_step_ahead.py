"""Is each observation as far from its prediction, given those before it, as its likelihood says?"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular
from scipy.special import chdtr, chdtrc, ndtr

from sca.assessment.analysis import Analysis
from sca.assessment.fit import Fit
from sca.assessment.predictions import CompositionFit, LognormalFit
from sca.assessment.simulation import data_observing, without_missing_ages
from sca.diagnostics.selection import components_called
from sca.estimation.batch import random_stream
from sca.estimation.health import Check, listing
from sca.estimation.linear_algebra import one_thread
from sca.estimation.problem import Problem
from sca.tables import InputError

LEVEL = 0.05
# What is known of a parameter before any data: this sd on the scale of estimation.
_VAGUE_SD = 30.0
# An observation whose predicted log is less sure than this only serves to set a parameter, and has no residual.
_UNPREDICTABLE_SD = 3.0
_WIDE = 1.5


def osa_residuals(fit: Fit, *, seed: int = 0) -> "OneStepAhead":
    """Residuals that are independent and standard normal if the model is right.

    Counts are discrete, so their residuals are randomised; `seed` fixes that.
    """
    random, parts = random_stream(seed), []
    if not np.isfinite(fit.estimate.gradient).all():
        raise InputError("The fit has no finite gradient, so it has no residuals.")
    fitted = [fit.predictions[name] for name in components_called(fit)]
    with one_thread():
        innovations = _innovations(fit, [one for one in fitted if isinstance(one, LognormalFit)])
    for one in fitted:
        component = one.component
        if isinstance(one, CompositionFit):
            rows, ages = np.flatnonzero(one.fitted), np.asarray(component.ages)
            by_year = [
                one.likelihood.residuals(
                    random, component.observed[row], one.predicted[row], one.size[row], one.dispersion
                )
                for row in rows
            ]
            part = {
                "year": component.years[rows].repeat(len(ages)),
                "age": np.tile(ages, len(rows)),
                "residual": np.ravel(by_year),
            }
        else:
            ages = np.full(len(one.fitted), np.nan) if component.ages is None else component.ages
            part = {"year": component.years, "age": ages, "residual": innovations[component.rows]}
            part = {key: column[one.fitted] for key, column in part.items()}
        parts.append(pd.DataFrame({"component": component.name, **part}))
    if not parts:
        raise InputError("No data are fitted, so there are no residuals.")
    return OneStepAhead(fit, seed, pd.concat(parts, ignore_index=True).astype({"age": "Int64"}))


def _innovations(fit: Fit, series: list[LognormalFit]) -> np.ndarray:
    """By row of the lognormal table. A Kalman filter on the parameters, with the model linear about its estimates.

    It starts from what the compositions and penalties say, and takes the lognormal data year by year. So it allows for
    what was estimated from each observation: the ordinary residual of a catch with a free F is near 0, but this is not.
    """
    found = np.full(len(fit.state.totals), np.nan)
    if not series:
        return found
    rows = np.concatenate([np.arange(len(found))[one.component.rows][one.fitted] for one in series])
    years, z, sd, shifted = (
        np.concatenate([values[one.fitted] for one, values in zip(series, column, strict=True)])
        for column in zip(
            *((one.component.years, one.residuals, one.sd, one.predicted + one.offset) for one in series), strict=True
        )
    )
    names = fit.assembly.parameters.free_names
    is_error = np.array([name.startswith(("extra_sd.", "dispersion.")) for name in names], bool)
    used = np.flatnonzero(~fit.estimate.held & ~is_error)
    if not len(used):
        found[rows] = z
        return found
    slopes = fit.problem().jacobian(fit.estimate.x, "totals")[np.ix_(rows, used)] / (shifted * sd)[:, None]
    mean, covariance = _before_lognormal_data(fit, series, used)
    for year in np.unique(years):
        now = np.flatnonzero(years == year)
        shared = slopes[now] @ covariance
        root = np.linalg.cholesky(np.eye(len(now)) + shared @ slopes[now].T)
        innovation = solve_triangular(root, z[now] - slopes[now] @ mean, lower=True)
        gain = solve_triangular(root, shared, lower=True)
        mean, covariance = mean + gain.T @ innovation, covariance - gain.T @ gain
        unsure = (root.diagonal() ** 2 - 1) * sd[now] ** 2 > _UNPREDICTABLE_SD**2
        found[rows[now]] = np.where(unsure, np.nan, innovation)
    return found


def _before_lognormal_data(fit: Fit, series: list[LognormalFit], used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean, as a shift from the estimates, and the covariance."""
    assembly, x, whole = fit.assembly, fit.estimate.x, fit.problem()
    weights = assembly.data.weights.copy()
    weights[[one.component.number for one in series]] = 0.0
    # With compositions set to their predictions the Hessian is the expected information, which is never negative.
    expected = {
        name: without_missing_ages(one, one.predicted)
        for name, one in fit.predictions.items()
        if isinstance(one, CompositionFit)
    }
    actual, smooth = (
        Problem(whole.model, data._replace(weights=weights), whole.shapes, whole.parameters)
        for data in (assembly.data, data_observing(assembly, expected))
    )
    values, vectors = np.linalg.eigh(smooth.curvature(x)[0][np.ix_(used, used)])
    covariance = (vectors / (np.maximum(values, 0) + _VAGUE_SD**-2)) @ vectors.T
    return -covariance @ actual.gradient(x)[1][used], covariance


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
