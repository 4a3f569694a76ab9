"""Fit every candidate, rank them, and average their estimates."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sca.estimation.batch import Progress
from sca.estimation.health import listing
from sca.tables import match_name
from sca.tables.names import quoted
from sca.tagging.fitting import Fit, fit
from sca.tagging.quantities import AT_LIMIT, CHANCES, ESTIMATED, FAILED, FIXED, KEYS, NO_DATA, ON_BOUND, limits
from sca.tagging.result import Result
from sca.tagging.study import Study

# A model with less weight than this does not stop a quantity that it lacks from being averaged over the others.
NEGLIGIBLE_WEIGHT = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """The candidates' fits. Its rates are model averages with unconditional standard errors."""

    study: Study
    fits: dict[str, Fit]
    criterion: str
    c_hat: float
    c_hat_source: str
    _table: pd.DataFrame

    @property
    def best(self) -> Fit:
        return self.fits[self._table.index[0]]

    @property
    def converged(self) -> bool:
        """Whether every candidate did. Those that did not are left out of the weights and averages."""
        return all(each.converged for each in self.fits.values())

    def table(self) -> pd.DataFrame:
        """The candidates from best to worst. `delta` and `weight` follow the study's criterion."""
        return self._table.copy()

    def __repr__(self) -> str:
        lines = [
            f"{self.study.name}: {len(self.fits)} models ranked by {self.criterion}",
            self.study.note,
            *self.study.notices,
            f"c-hat {self.c_hat:.3f} ({self.c_hat_source})",
            self._table.to_string(float_format="{:.3f}".format, na_rep="-"),
            self._problem,
        ]
        return "\n".join(filter(None, lines))

    @property
    def _problem(self) -> str:
        failed = [name for name, each in self.fits.items() if not each.converged]
        if len(failed) == len(self.fits):
            return f"NOT CONVERGED. {self.best.health.problem}"
        return f"NOT CONVERGED, and left out of the average: {listing(list(map(quoted, failed)))}." if failed else ""

    def _estimates(self, annual: bool) -> pd.DataFrame:
        weights = self._table["weight"][lambda weight: weight > 0]
        tables = [self.fits[name]._by_year if annual else self.fits[name]._by_period for name in weights.index]
        if len(tables) < 2:
            return self.best._by_year if annual else self.best._by_period
        keys = tables[0].drop(columns=["estimate", "se", "lower", "upper", "status"])
        aligned = [keys[KEYS].merge(table, on=KEYS, how="left") for table in tables]
        values, errors = (np.array([table[column] for table in aligned], float) for column in ("estimate", "se"))
        statuses = np.array([table["status"].fillna(NO_DATA) for table in aligned])
        weight = weights.to_numpy()[:, None] * np.ones(values.shape)
        lacking, limited = (
            (weight * (statuses == kind)).sum(axis=0) > NEGLIGIBLE_WEIGHT for kind in (NO_DATA, AT_LIMIT)
        )
        weight[(statuses == NO_DATA) | ((statuses == AT_LIMIT) & ~limited)] = 0.0
        weight /= np.maximum(weight.sum(axis=0), 1e-300)
        values, errors = np.nan_to_num(values), np.nan_to_num(errors)
        mean = (weight * values).sum(axis=0)
        se = np.sqrt((weight * (errors**2 + (values - mean) ** 2)).sum(axis=0))
        # Where the weight lies with models that give no error, the spread between models would pass for precision.
        bounded = (weight * (statuses == ON_BOUND)).sum(axis=0) > 0.5
        status = np.select([lacking, limited, bounded, se > 1e-12], [NO_DATA, AT_LIMIT, ON_BOUND, ESTIMATED], FIXED)
        mean, se = np.where(lacking, np.nan, mean), np.where(status == ESTIMATED, se, np.nan)
        lower, upper = limits(mean, se, keys["quantity"].isin(CHANCES).to_numpy())
        return keys.assign(estimate=mean, se=se, lower=lower, upper=upper, status=status)[tables[0].columns]


def compare(study: Study, *, progress: Progress | None = None) -> Comparison:
    """Fit all the study's models, estimate c-hat from the most general, and weight them by the study's criterion."""
    fits = {}
    for name in study.models:
        fits[name] = fit(study, name)
        if progress:
            progress("Models", len(fits), len(study.models))
    c_hat, source = _c_hat(study, fits)
    fits = {name: replace(each, c_hat=c_hat) for name, each in fits.items()}
    criterion = study._settings.comparison.criterion
    return Comparison(study, fits, criterion, c_hat, source, _rank(study, fits, c_hat))


def _c_hat(study: Study, fits: dict[str, Fit]) -> tuple[float, str]:
    choice = study._settings.comparison
    if not isinstance(choice.c_hat, str):
        return choice.c_hat, "as stated"
    if not choice.criterion.startswith("q"):
        return 1.0, f"not estimated, since the criterion is {choice.criterion}"
    general = max(fits.values(), key=lambda each: (each.converged, each.n_parameters, each.log_likelihood))
    stated = fits.get(match_name(choice.general_model or "", fits) or "")
    if stated is not None and (stated.converged or not general.converged):
        general = stated
    chi_square, df = general._goodness(choice.c_hat)
    source = f"{choice.c_hat.replace('_', ' ')} cells of model {quoted(general.model)}"
    if stated is not None and stated is not general:
        source += f", since {quoted(stated.model)} did not converge"
    if df <= 0 or not np.isfinite(chi_square):
        return 1.0, f"not estimable: no degrees of freedom are left in the {source}"
    floor = "; raised to 1" if chi_square < df else ""
    return max(chi_square / df, 1.0), f"chi-square {chi_square:.2f} on {df} df, {source}{floor}"


def _rank(study: Study, fits: dict[str, Fit], c_hat: float) -> pd.DataFrame:
    choice = study._settings.comparison
    k = np.array([each.n_parameters for each in fits.values()])
    log_likelihood = np.array([each.log_likelihood for each in fits.values()])
    converged = np.array([each.converged for each in fits.values()])
    n = next(iter(fits.values())).n_released

    def correction(count: np.ndarray) -> np.ndarray:
        return np.where(n > count + 1, 2 * count * (count + 1) / np.maximum(n - count - 1, 1), np.inf)

    aic, quasi_k = -2 * log_likelihood + 2 * k, k + choice.count_c_hat
    qaic = -2 * log_likelihood / c_hat + 2 * quasi_k
    criteria = {"aic": aic, "aicc": aic + correction(k), "qaic": qaic, "qaicc": qaic + correction(quasi_k)}
    score = criteria[choice.criterion]
    ranked = converged & np.isfinite(score)
    delta = np.where(ranked, score, np.nan) - score[ranked].min(initial=np.inf)
    support = np.exp(-delta / 2)
    columns = {"parameters": k, "log_likelihood": log_likelihood, **criteria, "delta": delta}
    columns["weight"] = support / max(np.nansum(support), 1e-300)
    columns["status"] = np.select([~converged, ~ranked], [FAILED, "too few fish to rank"], "converged")
    table = pd.DataFrame(columns, index=pd.Index(list(fits), name="model"))
    return table.iloc[np.lexsort((score, ~converged))]
