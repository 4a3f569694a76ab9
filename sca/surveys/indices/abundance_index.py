"""An abundance index by year, with its precision, and its rows for a stock."""

import numpy as np
import pandas as pd

from sca.estimation.estimate import Z_95
from sca.surveys.samples.pooling import SamplerLabels, refuse_pooled_name
from sca.surveys.samples.result import SurveyResult, announce, listing
from sca.tables import InputError


class AbundanceIndex(SurveyResult):
    """An abundance index for each year, from `stratified_mean`, `delta_lognormal` or `delta_glm`.

    The table "index" has the columns year, hauls, positive, estimate, se, cv, sigma, lower, upper and flag. The
    standard deviation on the log scale is sigma = sqrt(ln(1 + CV^2)), where CV is the coefficient of variation,
    and the 95% limits are estimate * exp(+/- 1.96 sigma). A second table is "strata" or, for the delta GLM,
    "model".

    Attributes
    ----------
    unit : str
        The unit of the index, such as "catch per hours".
    converged : bool
        False if the presence model of a delta GLM has no finite estimates.
    title : str
        A line that says what was estimated.
    notes : tuple of str
        What was left out, assumed or doubtful. Each note is also logged as a warning.

    Examples
    --------
    >>> index = sca.surveys.stratified_mean(pd.DataFrame({"year": 2020, "catch": [0, 2, 4]}))
    >>> index.unit, list(index.tables())
    ('catch', ['index', 'strata'])
    """

    def __init__(
        self,
        title: str,
        unit: str,
        years: pd.DataFrame,
        notes: list[str],
        converged: bool = True,
        pooled: SamplerLabels | None = None,
        **other_tables: pd.DataFrame,
    ) -> None:
        self.unit = unit
        self.converged = converged
        self._pooled = pooled or {}
        table = years.reset_index()[["year", "hauls", "positive", "estimate"]]
        table["se"] = np.sqrt(years["variance"].to_numpy().clip(0))
        table["cv"] = table["se"] / table["estimate"].where(table["estimate"] > 0)
        table["sigma"] = np.sqrt(np.log1p(table["cv"] ** 2))
        table["lower"] = table["estimate"] * np.exp(-Z_95 * table["sigma"])
        table["upper"] = table["estimate"] * np.exp(Z_95 * table["sigma"])
        table["flag"] = years["flag"].to_numpy() if converged else "NOT CONVERGED"
        empty = table["positive"] == 0
        table.loc[empty, "flag"] = "no positive haul"
        if empty.any():
            notes = [*notes, f"No haul was positive in {listing(table['year'][empty])}: the index is 0 and has no CV."]
        if not converged:
            title = f"NOT CONVERGED. {title}"
        super().__init__(title, {"index": table, **other_tables}, notes)

    def stock_table(self, name: str) -> pd.DataFrame:
        """Give the index as rows for a stock's table of indices.

        Parameters
        ----------
        name : str
            The name of the index in the stock.

        Returns
        -------
        DataFrame
            The columns index, year, value and cv. A year whose index is 0 is left out, with a warning.

        Examples
        --------
        >>> index = sca.surveys.stratified_mean(pd.DataFrame({"year": 2020, "catch": [0, 2, 4]}))
        >>> list(index.stock_table("trawl").columns)
        ['index', 'year', 'value', 'cv']
        """
        if not self.converged:
            raise InputError("The model did not converge, so its index cannot go into a stock. Simplify the model.")
        refuse_pooled_name(name, self._pooled)
        table = self.table()
        zero = table["estimate"] == 0
        if zero.all():
            raise InputError("No haul in any year was positive, so there is no index to put in a stock.")
        years_without_variance = table["year"][table["cv"] < 1e-9]
        if len(years_without_variance):
            raise InputError(
                f"The hauls of {listing(years_without_variance)} do not vary, so the CV is 0, which a stock cannot "
                "take. Check for repeated rows, or leave those years out."
            )
        if zero.any():
            announce(
                [
                    f"{listing(table['year'][zero])} left out of the stock's table, as a lognormal index cannot be 0. "
                    "The stock then sees a missing year, not a low one."
                ]
            )
        table = table[~zero].reset_index(drop=True)
        return pd.DataFrame({"index": name, "year": table["year"], "value": table["estimate"], "cv": table["cv"]})
