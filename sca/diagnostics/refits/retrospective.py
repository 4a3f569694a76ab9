"""Do the estimates move one way as years of data are added?"""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from sca.assessment.analysis import Analysis
from sca.assessment.fit import Fit, series_units
from sca.diagnostics.shared.refitting import Refit, check_peelable, check_refits, fit_all
from sca.diagnostics.shared.side_by_side import relative_difference, runs_table, series_table, with_base
from sca.estimation.batch import Progress, check_whole
from sca.estimation.health import Check, Status
from sca.model.assembly.observations import spans
from sca.stock import Stock
from sca.stock.documents.plain_settings import OBSERVED

QUANTITIES = ("sspr_3yr", "sspr", "ssb", "recruits", "f_mean")
# The rules of thumb of Hurtado-Ferro et al. (2015), for long-lived and for short-lived species.
USUAL_RHO, WIDEST_RHO = (-0.15, 0.20), (-0.22, 0.30)
_JUDGED = {"ssb": "SSB", "f_mean": "mean F", "sspr_3yr": "3-year sSPR"}


def retrospective(
    fit: Fit, peels: int = 5, *, executor: Executor | None = None, progress: Progress | None = None
) -> "Retrospective":
    """Refit with the last 1 to `peels` years removed.

    If the stock's catch ends before its last year, as where a survey runs a year ahead, so does each peel's.
    """
    check_peelable(fit)
    check_whole("peels", peels, 1, len(fit.years) - 2)
    ends = [fit.stock.last_year - peel for peel in range(1, peels + 1)]
    stocks = {str(year): partial(_peel, fit.stock, year) for year in ends}
    return Retrospective(fit, tuple(fit_all(stocks, fit, executor, progress, "Peels")))


def _fishery_years(stock: Stock) -> dict[str, np.ndarray]:
    """The years with data, by component of the fleets."""
    tables = {one.name: one.observed.table for one in stock.observed() if OBSERVED[one.kind][0] == "fleets"}
    return {
        name: table.years[~np.isnan(table.values).reshape(len(table.years), -1).all(axis=1)]
        for name, table in tables.items()
    }


def _catch_lag(stock: Stock) -> int:
    """How many of the last years have no data from any fleet that is still fishing.

    A closed fleet's zeros can be filled in ahead of time, so they count only if every fleet is closed.
    """
    last_known: dict[str, int] = {}
    last_fished: dict[str, int] = {}
    for one in stock.observed():
        if OBSERVED[one.kind][0] != "fleets":
            continue
        table = one.observed.table
        values = table.values.reshape(len(table.years), -1)
        fished = (values > 0).any(axis=1)
        known = fished if getattr(one.observed, "zeros", "") == "missing" else ~np.isnan(values).all(axis=1)
        for last, rows in ((last_known, known), (last_fished, fished)):
            last[one.owner] = int(table.years[rows].max(initial=last.get(one.owner, 0)))
    some_are_open = any(0 < last_fished[fleet] == last_known[fleet] for fleet in last_known)
    return stock.last_year - (
        max((last_fished if some_are_open else last_known).values(), default=0) or stock.last_year
    )


def _peel(stock: Stock, last_year: int) -> Stock:
    """Given catch that the assessment itself lacks, a peel would test a better informed method than the one in use."""
    peeled, lag = stock.until(last_year), _catch_lag(stock)
    if not lag:
        return peeled
    end, fishery = last_year - lag, _fishery_years(peeled)
    peeled = peeled.without(*(name for name, years in fishery.items() if (years > end).all()))
    tables = {one.name: one.observed.table for one in peeled.observed() if one.name in fishery}
    return peeled.edit_components({name: {"table": table.take(table.years <= end)} for name, table in tables.items()})


def _quantities(fit: Fit) -> dict[str, np.ndarray]:
    by_age = {f"f_age_{age}": column for age, column in zip(fit.ages, fit.state.fishing.T, strict=True)}
    return {name: fit.values(name)[0] for name in QUANTITIES} | by_age


@dataclass(frozen=True, repr=False)
class Retrospective(Analysis):
    """`refits` are the peels, each named by its last year."""

    title = "Retrospective"
    fit: Fit
    refits: tuple[Refit, ...]

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Each peel against the full fit, in the peel's own last year."""
        full, rows = _quantities(self.fit), []
        for refit in self.refits:
            year = int(refit.name)
            peeled = _quantities(refit.fit) if refit.fit and refit.converged else {}
            for name, values in full.items():
                peel = peeled[name][-1] if peeled else np.nan
                rows.append((name, year, peel, values[year - self.fit.stock.first_year], refit.status))
        table = pd.DataFrame(rows, columns=["quantity", "last_year", "peel", "full", "status"])
        table.insert(4, "relative_difference", relative_difference(table["peel"], table["full"]))
        return table

    @property
    def mohns_rho(self) -> pd.Series:
        """The mean relative difference over the peels that converged, by quantity."""
        return self.differences.groupby("quantity", sort=False)["relative_difference"].mean().rename("mohns_rho")

    def _summary(self) -> pd.DataFrame:
        used = self.differences.dropna(subset="relative_difference").groupby("quantity")["last_year"]
        table, units = self.mohns_rho.to_frame(), series_units(self.fit.stock)
        table["peels_used"] = (
            used.agg(lambda years: spans(np.sort(years))).astype(str).reindex(table.index, fill_value="none")
        )
        table["estimate"] = [values[-1] for values in _quantities(self.fit).values()]
        table["rho_adjusted"] = table["estimate"] / (1 + table["mohns_rho"])
        limits = pd.DataFrame({name: self.fit.series(name)[["lower", "upper"]].iloc[-1] for name in QUANTITIES}).T
        return table.join(limits).assign(unit=[units.get(name, "per year") for name in table.index])

    def _tables(self) -> dict[str, pd.DataFrame]:
        runs, known = with_base(self.fit, self.refits), set(self.fit.notices)
        notices = [" ".join(n for n in run.fit.notices if n not in known) if run.fit else "" for run in runs]
        return {
            "mohns_rho": self._summary(),
            "retrospective_peels": runs_table(runs).assign(notices=notices),
            "retrospective_differences": self.differences,
            "retrospective_series": series_table(runs),
        }

    def checks(self) -> list[Check]:
        summary, checks = self._summary(), []
        for name, words in _JUDGED.items():
            row, title = summary.loc[name], f"retrospective {words}"
            rho = row["mohns_rho"]
            if not self.differences.loc[self.differences["quantity"] == name, "full"].any():
                continue  # F is 0 in all these years, as the fishery is closed, and so has no relative difference.
            if np.isnan(rho):
                checks.append(Check(title, "fail", "No peel gave a value, so there is no Mohn's rho."))
                continue
            outside = row["rho_adjusted"] < row["lower"] or row["rho_adjusted"] > row["upper"]
            status: Status = "pass" if USUAL_RHO[0] <= rho <= USUAL_RHO[1] and not outside else "look"
            status = status if WIDEST_RHO[0] <= rho <= WIDEST_RHO[1] else "fail"
            finding = f"Mohn's rho is {rho:+.3f} over the peels to {row['peels_used']}; -0.15 to +0.20 is usual."
            finding += " Each peel lacks its latest catch, as the fit does." * bool(_catch_lag(self.fit.stock))
            finding += " The rho-adjusted estimate is outside the 95% interval." * bool(outside)
            advice = "look for a change over time in catchability, selectivity, M or the reporting of catch."
            checks.append(Check(title, status, finding, advice * (status != "pass")))
        return checks + check_refits("retrospective", self.refits)
