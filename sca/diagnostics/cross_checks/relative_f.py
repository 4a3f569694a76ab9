"""Does catch over an index, which needs no population scale, follow the model's F?"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from sca.assessment.analysis import Analysis
from sca.assessment.fit import Fit
from sca.estimation.batch import check_whole
from sca.management.conditions.catch_weights import catch_weight
from sca.model.assembly.fleets import fates
from sca.stock.settings.observed import Lognormal
from sca.stock.settings.samplers import Fleet
from sca.tables import InputError

_COLUMNS = ["catch", "index_value", "relative_f", "smoothed", "model_f"]
_LEAST_YEARS = 3


@dataclass(frozen=True, repr=False, eq=False)
class RelativeF(Analysis):
    """For each index, `relative_f`, `smoothed` and `model_f` are scaled to a mean of 1 over its years."""

    title: ClassVar[str] = "Relative F"
    fit: Fit
    smooth: int
    catch_basis: str
    by_index: dict[str, pd.DataFrame]

    def _tables(self) -> dict[str, pd.DataFrame]:
        rows = []
        for name, part in self.by_index.items():
            both = part[["relative_f", "smoothed", "model_f"]]
            agreement = both.corr(min_periods=_LEAST_YEARS).loc["model_f"]
            rows.append((name, part.index[0], part.index[-1], *agreement.iloc[:2], *both.iloc[-1]))
        columns = ["index", "first_year", "last_year", "correlation", "smoothed_correlation"]
        summary = pd.DataFrame(rows, columns=[*columns, "last_relative_f", "last_smoothed", "last_model_f"])
        yearly = pd.concat(self.by_index, names=["index"]) if self.by_index else pd.DataFrame(columns=_COLUMNS)
        return {"relative_f_summary": summary.set_index("index"), "relative_f": yearly}

    def _heading(self) -> list[str]:
        nothing = [] if self.by_index else ["No index has a year in which every fleet's catch is known."]
        return [*super()._heading(), f"{self.catch_basis} Correlations are with the model's mean F.", *nothing]


def relative_f(fit: Fit, smooth: int = 3) -> RelativeF:
    """Observed deaths by fishing over each observed index, yearly and with the index averaged over `smooth` years."""
    check_whole("smooth", smooth, 1, 99)
    if smooth % 2 == 0:
        raise InputError(f"smooth must be odd, so that the mean is centred on its year. Try {smooth + 1}.")
    (catch, basis), by_index = _total_catch(fit), {}
    for name, index in fit.stock.indices.items():
        if (observed := index.values or index.at_age) is None:
            continue
        values = _by_year(fit, observed).where(lambda value: value > 0)
        smoothed = values.rolling(smooth, center=True, min_periods=1).mean()
        part = pd.DataFrame(
            dict(zip(_COLUMNS, (catch, values, catch / values, catch / smoothed, fit.values("f_mean")[0]), strict=True))
        ).dropna()
        if part["catch"].any():
            part[_COLUMNS[2:]] /= part[_COLUMNS[2:]].mean()
            by_index[name] = part
    return RelativeF(fit, smooth, basis, by_index)


def _by_year(fit: Fit, observed: Lognormal) -> pd.Series:
    """Summed over any ages. A year that lacks one of them is missing."""
    table = observed.table
    values = table.values.reshape(len(table.years), -1)
    values = values[:, ~np.isnan(values).all(axis=0)].sum(axis=1)
    if observed.zeros:
        values[values == 0] = np.nan
    return pd.Series(values, table.years).reindex(pd.Index(fit.years, name="year"))


def _total_catch(fit: Fit) -> tuple[pd.Series, str]:
    """In numbers or in weight, as the data are; in weight if they are mixed."""
    parts: list[tuple[Fleet, bool, pd.Series, str | None]] = []
    for fleet in fit.stock.fleets.values():
        if observed := fleet.catch or fleet.catch_at_age:
            dying = (fleet.release_mortality or 1.0) if fleet.kind == "release" else 1.0
            parts.append((fleet, False, dying * _by_year(fit, observed), fleet.units if fleet.catch else "numbers"))
        if fleet.discards:
            closed = np.isin(fit.years, fit.stock.closed_years(fleet))
            parts.append((fleet, True, _by_year(fit, fleet.discards).mask(closed, 0.0), fleet.units))
    units = {unit for *_, unit in parts}
    total = pd.Series(0.0 if parts else np.nan, pd.Index(fit.years, name="year"))
    for fleet, discarded, deaths, unit in parts:
        total += deaths * (_mean_weight(fit, fleet, discarded) if unit == "numbers" and len(units) > 1 else 1.0)
    basis = f"Catch is landings and dead discards, in {'numbers' if units == {'numbers'} else 'weight'}."
    basis += " Numbers are turned into weight with the model's age composition." * (len(units) > 1)
    if absent := [name for name, fleet in fit.stock.fleets.items() if not (fleet.catch or fleet.catch_at_age)]:
        basis += f" It leaves out {', '.join(absent)}, with no catch data."
    return total, basis


def _mean_weight(fit: Fit, fleet: Fleet, discarded: bool) -> np.ndarray:
    stock = fit.stock
    landed, dying = fates(stock, fleet)
    share = (dying if discarded or fleet.kind == "release" else landed) / (landed + dying + 1e-300)
    fish = fit.fleet_f(fleet.name) * share * fit.state.numbers * fit.state.mean_alive
    fish *= np.isin(fit.ages, stock.ages_seen(fleet))
    weight, _ = catch_weight(stock, fleet, fleet.discard_weight if discarded else None)
    return (fish * weight).sum(axis=1) / (fish.sum(axis=1) + 1e-300)
