"""How does this assessment differ from earlier ones?"""

from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from sca.assessment.analysis import Analysis
from sca.assessment.fit import Fit, series_units
from sca.estimation.health import Check, listing
from sca.estimation.replicate_statistics import relative_difference
from sca.stock.settings.schedule import Schedule
from sca.tables import InputError

# How a finding speaks of each series that an earlier assessment can give.
_IN_WORDS = {
    "recruits": "recruits",
    "ssb": "SSB",
    "biomass": "biomass",
    "f_mean": "mean F",
    "f_full": "full F",
    "f_oldest": "F at the oldest age",
    "sspr": "sSPR",
    "sspr_3yr": "3-year mean sSPR",
    "sesc": "static escapement",
    "tesc": "transitional escapement",
}


@dataclass(frozen=True, repr=False)
class EarlierAssessments(Analysis):
    """The result of `sca.earlier_assessments`.

    Its `table()` has a row for each earlier assessment and series, in the last year that it and this fit both cover.

    Attributes
    ----------
    fit : Fit
        The present assessment.
    series : pandas.DataFrame
        Every year's earlier value, beside this fit's estimate and 95% limits and their relative difference.
    """

    title: ClassVar[str] = "Comparison with earlier assessments"
    fit: Fit
    series: pd.DataFrame

    def _last_shared_year(self) -> pd.DataFrame:
        shared = self.series.dropna(subset="estimate").groupby(["assessment", "series"], sort=False)
        table = shared.tail(1).reset_index(drop=True)
        return table.assign(median_relative_difference=shared["relative_difference"].median().to_numpy())

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"earlier": self._last_shared_year(), "earlier_series": self.series}

    def checks(self) -> list[Check]:
        """Say, for each earlier assessment, whether its latest estimates lie within this fit's 95% intervals."""
        by_assessment = self._last_shared_year().groupby("assessment", sort=False)
        return [self._check(f"comparison with {assessment}", rows) for assessment, rows in by_assessment]

    def _check(self, name: str, rows: pd.DataFrame) -> Check:
        if not self.fit.converged:
            return Check(name, "look", "This fit did not converge, so it has no intervals to compare with.")
        outside = rows[(rows["earlier"] < rows["lower"]) | (rows["earlier"] > rows["upper"])]
        if outside.empty:
            finding = (
                "The earlier estimates lie within this fit's 95% intervals, in the last year that both assessments"
                " cover."
            )
            return Check(name, "pass", finding)
        estimates = [f"{_IN_WORDS.get(row.series, row.series)} in {row.year}" for row in outside.itertuples()]
        finding = (
            f"These estimates of the earlier assessment lie outside this fit's 95% intervals: {listing(estimates)}."
            " Only the last year that both assessments cover is compared."
        )
        return Check(name, "look", finding, "scenarios that lead from one to the other, one change at a time.")


def earlier_assessments(fit: Fit) -> EarlierAssessments:
    """Set the fit beside the results of earlier assessments, which the stock file lists under `[analyses.earlier]`.

    Parameters
    ----------
    fit : Fit
        The present assessment.

    Returns
    -------
    EarlierAssessments
        `table()` compares each series in the last year that both cover, and `series` has every year.

    Examples
    --------
    The northern red drum, with reconstructed inputs, lists the published estimates:

    >>> fit = sca.fit(sca.load("stocks/red_drum_north"))
    >>> set(sca.earlier_assessments(fit).table()["assessment"])
    {'ASMFC 2017, as published'}
    """
    tables = []
    for assessment, results in fit.stock.analyses.earlier.items():
        for series, earlier in results:
            if earlier is not None:
                tables.append(_beside_fit(fit, assessment, series, earlier))
    if not tables:
        raise InputError(
            f'{fit.stock.source} lists no earlier assessment. Name its tables under [analyses.earlier."its name"],'
            " or use sca compare on saved results."
        )
    every_series = pd.concat(tables, ignore_index=True)
    if every_series["estimate"].isna().all():
        raise InputError(f"The earlier results share no year with this fit, {fit.years[0]}-{fit.years[-1]}.")
    return EarlierAssessments(fit, every_series)


def _beside_fit(fit: Fit, assessment: str, series: str, earlier: Schedule) -> pd.DataFrame:
    """A row for each year of one earlier series. The fit's columns are NaN in years that it does not cover."""
    table = pd.DataFrame({"earlier": earlier.values[:, 0]}, pd.Index(earlier.years, name="year")).dropna()
    table = table.join(fit.series(series)[["estimate", "lower", "upper"]]).reset_index()
    table["relative_difference"] = relative_difference(table["estimate"], table["earlier"])
    table["unit"] = series_units(fit.stock)[series]
    table.insert(0, "assessment", assessment)
    table.insert(1, "series", series)
    return table
