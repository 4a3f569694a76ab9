"""How does this assessment differ from earlier ones?"""

from dataclasses import dataclass

import pandas as pd

from sca.assessment.analysis import Analysis
from sca.assessment.fit import Fit, series_units
from sca.diagnostics.shared.side_by_side import relative_difference
from sca.estimation.health import Check, listing
from sca.tables import InputError


def earlier_assessments(fit: Fit) -> "EarlierAssessments":
    """Set the fit beside the series listed under [analyses.earlier]."""
    found = {
        (name, key): pd.Series(schedule.values[:, 0], schedule.years)
        for name, stated in fit.stock.analyses.earlier.items()
        for key, schedule in stated
        if schedule is not None
    }
    if not found:
        raise InputError(
            f'{fit.stock.source} lists no earlier assessment. Name its tables under [analyses.earlier."its name"],'
            " or use sca compare on saved results."
        )
    parts, units = [], series_units(fit.stock)
    for (name, key), values in found.items():
        table = values.dropna().rename("earlier").rename_axis("year").to_frame()
        table = table.join(fit.series(key)[["estimate", "lower", "upper"]]).reset_index()
        table["relative_difference"] = relative_difference(table["estimate"], table["earlier"])
        parts.append(table.assign(assessment=name, series=key, unit=units[key]))
    series = pd.concat(parts, ignore_index=True)
    if series["estimate"].isna().all():
        raise InputError(f"The earlier results share no year with this fit, {fit.years[0]}-{fit.years[-1]}.")
    return EarlierAssessments(fit, series.set_index(["assessment", "series"]).reset_index())


@dataclass(frozen=True, repr=False)
class EarlierAssessments(Analysis):
    title = "Comparison with earlier assessments"
    fit: Fit
    series: pd.DataFrame

    def _summary(self) -> pd.DataFrame:
        """In the last year that each pair shares."""
        shared = self.series.dropna(subset="estimate").groupby(["assessment", "series"], sort=False)
        table = shared.tail(1).reset_index(drop=True)
        return table.assign(median_relative_difference=shared["relative_difference"].median().to_numpy())

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"earlier": self._summary(), "earlier_series": self.series}

    def checks(self) -> list[Check]:
        checks = []
        for name, rows in self._summary().groupby("assessment", sort=False):
            title = f"comparison with {name}"
            outside = list(rows["series"][(rows["earlier"] < rows["lower"]) | (rows["earlier"] > rows["upper"])])
            if not self.fit.converged:
                checks.append(Check(title, "look", "This fit has no intervals to compare by."))
            elif outside:
                finding = (
                    f"In the last year that they share, it lies outside this fit's 95% interval for {listing(outside)}."
                )
                checks.append(Check(title, "look", finding, "bridge the two with scenarios, one change at a time."))
            else:
                checks.append(
                    Check(title, "pass", "In the last year that they share, it lies within this fit's intervals.")
                )
        return checks
