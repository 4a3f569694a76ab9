"""The tidy tables of a fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sca.assessment.predictions import CompositionFit, LognormalFit, sdsr_limit
from sca.estimation.covariance import delta_method
from sca.estimation.estimate import Z_95
from sca.model.processes.selectivity import FORMS
from sca.stock.documents.plain_settings import OBSERVED

if TYPE_CHECKING:
    from sca.assessment.fit import Fit


def _stack(parts: list[dict[str, Any]], columns: list[str]) -> pd.DataFrame:
    """Each part's first array gives its length; single values are repeated."""
    if not parts:
        return pd.DataFrame(columns=columns)
    lengths = [len(part["year" if "year" in part else "age"]) for part in parts]
    pairs = list(zip(parts, lengths, strict=True))
    return pd.DataFrame({key: np.concatenate([np.broadcast_to(part[key], n) for part, n in pairs]) for key in columns})


def components(fit: Fit) -> pd.DataFrame:
    rows, order = [], [*OBSERVED, "tag_returns"]
    for name, component in fit.assembly.components.items():
        negll = float(fit.state.likelihood[component.number])
        row: dict[str, Any] = {"component": name, "kind": component.kind, "weight": component.weight, "negll": negll}
        row["weighted_negll"] = negll * component.weight if component.weight else 0.0
        one = fit.predictions.get(name)
        if one is not None and one.fitted.any():
            z = one.residuals[one.fitted]
            row |= {"sdsr": z.std() if len(z) > 1 else np.nan, "sdsr_limit": float(sdsr_limit(len(z)))}
            if isinstance(one, LognormalFit):
                logs = np.log(component.observed[one.fitted] + one.offset)
                row |= {"n": len(z), "tss": (((logs - logs.mean()) / one.sd[one.fitted]) ** 2).sum(), "rss": z @ z}
            else:
                row |= {"n": one.pearson[one.fitted].size, "rss": (one.pearson[one.fitted] ** 2).sum()}
        elif component.family == "tag_returns" and fit.tag_fit:
            row |= fit.tag_fit.statistics()
        rows.append(row)
    rows.sort(key=lambda row: order.index(row["kind"]) if row["kind"] in order else len(order))
    if constant := fit.stock.objective_constant:
        rows.append(
            {"component": "constant", "kind": "constant", "weight": 1.0, "negll": constant, "weighted_negll": constant}
        )
    columns = ["component", "kind", "n", "tss", "rss", "weight", "negll", "weighted_negll", "sdsr", "sdsr_limit"]
    table = pd.DataFrame(rows, columns=columns).set_index("component")
    table.loc["total"] = table[["n", "rss", "negll", "weighted_negll"]].sum().reindex(table.columns)
    return table.assign(kind=table["kind"].fillna("total"), n=table["n"].astype("Int64"))


def residuals(fit: Fit) -> pd.DataFrame:
    parts = []
    for name, one in fit.predictions.items():
        if isinstance(one, LognormalFit):
            component, spread = one.component, np.exp(Z_95 * one.sd)
            parts.append(
                {
                    "component": name,
                    "year": component.years,
                    "age": np.nan if component.ages is None else component.ages,
                    "observed": component.observed,
                    "lower": component.observed / spread,
                    "upper": component.observed * spread,
                    "predicted": one.predicted,
                    "log_sd": one.sd,
                    "residual": one.residuals,
                    "fitted": one.fitted,
                }
            )
    columns = ["component", "year", "age", "observed", "lower", "upper", "predicted", "log_sd", "residual", "fitted"]
    return _stack(parts, columns).astype({"age": "Int64"})


def compositions(fit: Fit) -> pd.DataFrame:
    parts = []
    for name, one in fit.predictions.items():
        if isinstance(one, CompositionFit):
            n_years, n_bins = one.predicted.shape
            parts.append(
                {
                    "component": name,
                    "year": one.component.years.repeat(n_bins),
                    "age": np.tile(np.asarray(one.component.ages), n_years),
                    "observed": one.component.observed.ravel(),
                    "predicted": one.predicted.ravel(),
                    "sample_size": one.size.repeat(n_bins),
                    "effective_size": one.effective_size.repeat(n_bins),
                    "residual": one.pearson.ravel(),
                    "fitted": one.fitted.repeat(n_bins),
                }
            )
    columns = [
        "component",
        "year",
        "age",
        "observed",
        "predicted",
        "sample_size",
        "effective_size",
        "residual",
        "fitted",
    ]
    return _stack(parts, columns)


def mean_ages(fit: Fit) -> pd.DataFrame:
    parts = []
    for name, one in fit.predictions.items():
        if isinstance(one, CompositionFit):
            observed, predicted, se = one.mean_ages()
            part = {"component": name, "year": one.component.years, "observed": observed, "predicted": predicted}
            parts.append({**part, "se": se, "residual": one.residuals, "fitted": one.fitted})
    return _stack(parts, ["component", "year", "observed", "predicted", "se", "residual", "fitted"])


def selectivity(fit: Fit) -> pd.DataFrame:
    stock, values = fit.stock, fit.state.selectivity
    jacobian = fit.problem().jacobian(fit.estimate.x, "selectivity").reshape(*values.shape, -1)
    parts = []
    for owner, curves in fit.assembly.curve_by_year.items():
        seen = stock.ages_seen(stock.indices[owner]) if owner in stock.indices else stock.age_range
        ages, used = np.array(seen), np.flatnonzero(curves >= 0)
        for run in np.split(used, np.flatnonzero(np.diff(curves[used])) + 1) if len(used) else ():
            name, form = fit.assembly.curves[curves[run[0]]]
            curve, slopes = values[curves[run[0]], ages - stock.ages[0]], jacobian[curves[run[0]], ages - stock.ages[0]]
            if FORMS[form].rescale:
                top = curve.argmax()
                curve, slopes = curve / curve[top], (slopes - np.outer(curve / curve[top], slopes[top])) / curve[top]
            se = delta_method(slopes, fit.estimate.covariance) if fit.converged else np.nan
            part = {"owner": owner, "role": "index" if owner in stock.indices else "fleet", "curve": name, "form": form}
            period = {"first_year": stock.first_year + run[0], "last_year": stock.first_year + run[-1]}
            parts.append({**part, **period, "age": ages, "estimate": curve, "se": se})
    return _stack(parts, ["owner", "role", "curve", "form", "first_year", "last_year", "age", "estimate", "se"])
