"""Does the model predict data that it has not seen better than "the same as last time" does?"""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from sca.assessment.analysis import Analysis
from sca.assessment.fit import Fit
from sca.assessment.predictions import CompositionFit, LognormalFit
from sca.diagnostics.shared.named_components import components_called, yearly_series
from sca.diagnostics.shared.refitting import Refit, check_peelable, check_refits, fit_all
from sca.diagnostics.shared.side_by_side import runs_table
from sca.estimation.batch import Progress, check_whole
from sca.estimation.health import Check, Status, listing
from sca.stock import Stock
from sca.tables import InputError

INDEX_KINDS = ("index", "index_composition", "index_at_age")
_COLUMNS = ["component", "series", "fitted_until", "year", "observed", "predicted", "naive", "error", "naive_error"]


def hindcast(
    fit: Fit,
    peels: int = 5,
    *,
    horizon: int = 1,
    withhold: str | Sequence[str] | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> "Hindcast":
    """Predict the indices of each of the last `peels` years from a fit that saw them until `horizon` years before.

    Each refit ends in the year that it predicts, and keeps the fishery's data to that year. `withhold` names the data
    to hide and predict, in place of all the indices.
    """
    check_peelable(fit)
    check_whole("horizon", horizon, 1, len(fit.years) - 2)
    check_whole("peels", peels, 1, len(fit.years) - 1 - horizon)
    names = components_called(fit, withhold)
    if withhold is None:
        names = [name for name in names if fit.assembly.components[name].kind in INDEX_KINDS]
    if not names:
        raise InputError("There is no index to predict. Name the data to withhold.")
    stocks = {}
    for year in fit.years[::-1][:peels].tolist():
        cut, seen = year - horizon, {name: fit.predictions[name] for name in names}
        unseen = [name for name, one in seen.items() if one.component.years[0] > cut]
        ends = {
            name: min(cut, int(one.component.years[one.fitted][-1])) for name, one in seen.items() if name not in unseen
        }
        stocks[str(cut)] = partial(_withheld, fit.stock, year, ends, unseen)
    return Hindcast(fit, horizon, tuple(names), tuple(fit_all(stocks, fit, executor, progress, "Hindcasts")))


def _withheld(stock: Stock, last_year: int, ends: dict[str, int], unseen: list[str]) -> Stock:
    return (
        stock.without(*unseen)
        .edit_components({name: {"fit_until": end} for name, end in ends.items()})
        .until(last_year)
    )


def observed_and_predicted(one: LognormalFit | CompositionFit) -> tuple[np.ndarray, np.ndarray]:
    """A composition is judged by its mean age."""
    return one.mean_ages()[:2] if isinstance(one, CompositionFit) else (one.component.observed, one.predicted)


def _undetermined(fit: Fit, one: LognormalFit | CompositionFit) -> np.ndarray:
    """Rows whose predictions rest on a parameter that only the hidden data inform, such as a new selectivity block.

    It stays where it started, at the full fit's estimate, which has seen those data.
    """
    idle, n_rows = fit.estimate.without_influence, len(one.fitted)
    if not idle.any():
        return np.zeros(n_rows, bool)
    field = "proportions" if isinstance(one, CompositionFit) else "totals"
    values = getattr(fit.state, field)
    slopes = np.abs(fit.problem().jacobian(fit.estimate.x, field)[:, idle]).max(axis=1).reshape(values.shape)
    scale = 1.0 if isinstance(one, CompositionFit) else values
    return (slopes > 1e-3 * scale)[one.component.rows].reshape(n_rows, -1).any(axis=1)


def _has_new_q(fit: Fit, name: str, last_seen: int, year: int) -> bool:
    """Whether `year` is in a block of catchability that starts after `last_seen`, and that no step ties to the last.

    A refit has no such block, as it fits no value there, and would predict with the q of the block before.
    """
    component = fit.assembly.components[name]
    if component.kind not in ("index", "index_at_age") or fit.stock.indices[component.owner].catchability.step_sd:
        return False
    log_q = fit.assembly.data.lognormals.log_q[component.rows]
    return not np.isin(log_q[component.years == year], log_q[component.years <= last_seen]).all()


@dataclass(frozen=True, repr=False)
class Hindcast(Analysis):
    """`refits` are named by the last year in which they saw the withheld data."""

    title = "Hindcast"
    fit: Fit
    horizon: int
    withheld: tuple[str, ...]
    refits: tuple[Refit, ...]

    @cached_property
    def predictions(self) -> pd.DataFrame:
        """Errors are in logs, or in years of mean age. The naive prediction is the last value that the refit saw."""
        rows = []
        for refit in self.refits:
            if refit.fit is None or not refit.converged:
                continue
            for one in (refit.fit.predictions[name] for name in self.withheld if name in refit.fit.predictions):
                if _has_new_q(self.fit, one.component.name, int(refit.name), refit.fit.stock.last_year):
                    continue
                years, (observed, predicted) = one.component.years, observed_and_predicted(one)
                usable = (years == refit.fit.stock.last_year) & ~_undetermined(refit.fit, one)
                for series, places in yearly_series(one):
                    seen = places[years[places] <= int(refit.name)]
                    for row in places[usable[places]] if len(seen) else ():
                        values = np.array([observed[row], predicted[row], observed[seen[-1]]])
                        scaled = values if isinstance(one, CompositionFit) else np.log(values + one.offset)
                        errors = scaled[0] - scaled[1:]
                        rows.append((one.component.name, series, int(refit.name), years[row], *values, *errors))
        return pd.DataFrame(rows, columns=_COLUMNS)

    def _scores(self) -> pd.DataFrame:
        sizes = self.predictions[["error", "naive_error"]].astype(float).abs().groupby(self.predictions["component"])
        table = sizes.mean().add_prefix("mean_absolute_").reindex(pd.Index(self.withheld, name="component"))
        table.insert(0, "n", sizes.size().reindex(table.index, fill_value=0))
        return table.assign(mase=table["mean_absolute_error"] / table["mean_absolute_naive_error"])

    @property
    def mase(self) -> pd.Series:
        """Mean absolute scaled error, by component. Below 1, the model beats the naive prediction."""
        return self._scores()["mase"]

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "mase": self._scores(),
            "hindcast_predictions": self.predictions,
            "hindcast_fits": runs_table(self.refits),
        }

    def checks(self) -> list[Check]:
        mase, failures = self.mase.dropna(), check_refits("hindcast", self.refits)
        if mase.empty:
            return [Check("hindcast", "look", "There was no prediction to score in these years."), *failures]
        poor = list(mase.index[mase >= 1])
        finding = (
            f"MASE is below 1 for {len(mase) - len(poor)} of {len(mase)} series; its median is {mase.median():.2f}."
        )
        finding += f" No better than the last value seen: {listing(poor)}." * bool(poor)
        status: Status = "pass" if not poor else "fail" if len(poor) == len(mase) else "look"
        return [Check("hindcast", status, finding), *failures]
