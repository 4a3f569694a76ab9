"""The tidy tables of a fit: its components, its data beside their predictions, and its selectivity."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sca.estimation.covariance import delta_method
from sca.estimation.estimate import Estimate
from sca.model.assembly import Assembly
from sca.model.observations.kind import ComponentFit
from sca.model.processes.selectivity import FORMS

_COMPONENT_COLUMNS = ["component", "kind", "n", "tss", "rss", "weight", "negll", "weighted_negll", "sdsr", "sdsr_limit"]
_SELECTIVITY_COLUMNS = ["owner", "role", "curve", "form", "first_year", "last_year", "age", "estimate", "se"]
# The tables to which each kind of data may add rows, with their columns after "component".
_DATA_COLUMNS = {
    "residuals": ["year", "age", "observed", "lower", "upper", "predicted", "log_sd", "residual", "fitted"],
    "compositions": ["year", "age", "observed", "predicted", "sample_size", "effective_size", "residual", "fitted"],
    "mean_ages": ["year", "observed", "predicted", "se", "residual", "fitted"],
}


def components(assembly: Assembly, estimate: Estimate, component_fits: Mapping[str, ComponentFit]) -> pd.DataFrame:
    """The data kind by kind, then the penalties and priors, any constant, and the total."""
    rows = []
    for name, component in assembly.components.items():
        negll = float(estimate.state.likelihood[component.number])
        row: dict[str, Any] = {"component": name, "kind": component.kind, "weight": component.weight, "negll": negll}
        # A component of weight 0 adds nothing, even if its likelihood is not finite.
        row["weighted_negll"] = negll * component.weight if component.weight else 0.0
        if name in component_fits and component.fitted.any():
            row |= component_fits[name].statistics()
        rows.append(row)
    place_of_kind = {kind: place for place, kind in enumerate(assembly.kinds)}
    rows.sort(key=lambda row: place_of_kind.get(row["kind"], len(place_of_kind)))

    constant = assembly.stock.objective_constant
    if constant:
        rows.append(
            {"component": "constant", "kind": "constant", "weight": 1.0, "negll": constant, "weighted_negll": constant}
        )
    table = pd.DataFrame(rows, columns=_COMPONENT_COLUMNS).set_index("component")
    table.loc["total"] = table[["n", "rss", "negll", "weighted_negll"]].sum().reindex(table.columns)
    return table.assign(kind=table["kind"].fillna("total"), n=table["n"].astype("Int64"))


def data_beside_predictions(table: str, component_fits: Mapping[str, ComponentFit]) -> pd.DataFrame:
    """The table "residuals", "compositions" or "mean_ages", from every component that has rows for it."""
    parts = []
    for name, data_fit in component_fits.items():
        columns = data_fit.tables().get(table)
        if columns is not None:
            parts.append({"component": name, **columns})
    return _stack(parts, ["component", *_DATA_COLUMNS[table]], length_of="year")


def selectivity(assembly: Assembly, estimate: Estimate) -> pd.DataFrame:
    """Each fleet's and index's curve in each period, with standard errors by the delta method."""
    stock, values = assembly.stock, estimate.state.selectivity
    jacobian = assembly.problem().jacobian(estimate.x, "selectivity").reshape(*values.shape, -1)
    parts = []
    for owner, curve_by_year in assembly.curve_by_year.items():
        if owner in stock.indices:
            role, ages = "index", np.array(stock.ages_seen(stock.indices[owner]))
        else:
            role, ages = "fleet", np.array(stock.age_range)
        for years in _periods(curve_by_year):
            number = curve_by_year[years[0]]
            name, form = assembly.curves[number]
            curve, slopes = values[number, ages - stock.ages[0]], jacobian[number, ages - stock.ages[0]]
            if FORMS[form].rescale:
                curve, slopes = _scaled_to_one(curve, slopes)
            parts.append(
                {
                    "owner": owner,
                    "role": role,
                    "curve": name,
                    "form": form,
                    "first_year": stock.first_year + years[0],
                    "last_year": stock.first_year + years[-1],
                    "age": ages,
                    "estimate": curve,
                    "se": delta_method(slopes, estimate.covariance) if estimate.converged else np.nan,
                }
            )
    return _stack(parts, _SELECTIVITY_COLUMNS, length_of="age")


def _periods(curve_by_year: np.ndarray) -> Iterator[np.ndarray]:
    """Each run of years, counted from 0, that share a curve. Years with no curve do not end a run."""
    years = np.flatnonzero(curve_by_year >= 0)
    if len(years):
        changes = np.flatnonzero(np.diff(curve_by_year[years])) + 1
        yield from np.split(years, changes)


def _scaled_to_one(curve: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The curve over its largest value, and the slopes of that by the quotient rule."""
    top = curve.argmax()
    scaled = curve / curve[top]
    return scaled, (slopes - np.outer(scaled, slopes[top])) / curve[top]


def _stack(parts: list[dict[str, Any]], columns: list[str], length_of: str) -> pd.DataFrame:
    """The parts one below another. Each is as long as its column `length_of`, and single values are repeated."""
    if not parts:
        return pd.DataFrame(columns=columns)
    stacked = {
        column: np.concatenate([np.broadcast_to(part[column], len(part[length_of])) for part in parts])
        for column in columns
    }
    return pd.DataFrame(stacked)
