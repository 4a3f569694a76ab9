"""What one fit and a model average have in common: tables of rates."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
import pandas as pd

from sca.tables import InputError, did_you_mean, match_name
from sca.tables.names import quoted
from sca.tagging.quantities import ESTIMATED, limits
from sca.tagging.study import Study


class Result(ABC):
    study: Study

    @abstractmethod
    def _estimates(self, annual: bool) -> pd.DataFrame: ...

    @cached_property
    def _by_period(self) -> pd.DataFrame:
        return self._estimates(annual=False)

    @cached_property
    def _by_year(self) -> pd.DataFrame:
        return self._estimates(annual=True)

    def rates(self, quantity: str | None = None) -> pd.DataFrame:
        """Estimate, standard error, 95% limits and status in each period, of one quantity or of all."""
        return _choose(self._by_period, quantity)

    def annual_rates(self, quantity: str | None = None) -> pd.DataFrame:
        """Mortality summed over the periods of each year. `periods` shows a year that is covered only in part."""
        return _choose(self._by_year, quantity).drop(columns=["group", "fate"]).rename(columns={"period": "year"})

    def by_sector(self) -> pd.DataFrame:
        """Annual harvest F, split by each sector's share of that year's harvest returns in `tags.sector_groups`."""
        tags, stated = self.study._tags, self.study._settings.tags
        if tags is None or stated is None or tags.sectors is None or not stated.sector_groups:
            raise InputError(
                "To split F among sectors, give the returns a column sector, and list the groups whose tags every"
                " sector reports in full as tags.sector_groups."
            )
        groups = [tags.groups.index(str(match_name(name, tags.groups))) for name in stated.sector_groups]
        used = tags.counts.used[:, 0].astype(bool) & np.isin(tags.group[tags.cells.cohort], groups)
        cells = pd.DataFrame(tags.cells._asdict())[used]
        returns = tags.sectors.merge(cells, on=["cohort", "period"])
        returns = returns.assign(
            year=returns["period"] // tags.calendar.per_year, age=[tags.ages[a] for a in returns["age"]]
        )
        shares = (
            returns.groupby(["year", "age", "sector"], as_index=False)["n"]
            .sum()
            .astype({"age": object, "year": object})
        )
        total = shares.groupby(["year", "age"])["n"].transform("sum")
        table = shares.assign(share=shares["n"] / total, total=total).merge(self.annual_rates("harvest"))
        share, harvest = table["share"].to_numpy(), table["estimate"].to_numpy()
        se = np.sqrt((share * table["se"]) ** 2 + harvest**2 * share * (1 - share) / table["total"]).to_numpy()
        se = np.where(table["status"] == ESTIMATED, se, np.nan)
        lower, upper = limits(harvest * share, se, np.array(False))
        table = table.assign(estimate=harvest * share, se=se, lower=lower, upper=upper)
        return table.drop(columns=["quantity", "total"]).rename(columns={"n": "returns"})


def _choose(table: pd.DataFrame, quantity: str | None) -> pd.DataFrame:
    if quantity is None:
        return table.copy()
    known = table["quantity"].unique().tolist()
    match = match_name(quantity, known)
    if match is None:
        raise InputError(f"This result has no quantity {quoted(quantity)}.{did_you_mean(quantity, known)}")
    return table[table["quantity"] == match].reset_index(drop=True)
