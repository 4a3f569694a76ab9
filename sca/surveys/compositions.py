"""Age compositions by double sampling: many fish measured, some of them aged."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sca.surveys.columns import describe, split
from sca.surveys.pooling import SamplerLabels, refuse_pooled_name
from sca.surveys.result import SurveyResult, listing
from sca.tables import InputError


class AgeComposition(SurveyResult):
    """Tables: "composition" (proportion, variance, se and cv at age), "samples" and "unaged_bins"."""

    def __init__(
        self,
        tables: dict[str, pd.DataFrame],
        by: list[str],
        plus_age: int | None,
        notes: list[str],
        pooled: SamplerLabels | None = None,
    ) -> None:
        self.by, self.plus_age, self._pooled = tuple(by), plus_age, pooled or {}
        super().__init__("Age composition", tables, notes)

    def stock_table(self, *, fleet: str | None = None, index: str | None = None) -> pd.DataFrame:
        """Rows for a stock's compositions: fleet or index, year, age, value and the effective sample_size."""
        if (fleet is None) == (index is None):
            raise InputError("Name the fleet or the index that these compositions belong to, one of the two.")
        refuse_pooled_name(str(fleet if index is None else index), self._pooled)
        samples = self.table("samples")
        if "year" not in self.by:
            raise InputError('A stock needs a composition for each year. Give the lengths a "year" and group by it.')
        if samples["year"].duplicated().any():
            others = listing(name for name in self.by if name != "year")
            raise InputError(f"A stock takes one composition a year, and these are also by {others}. Group by year.")
        if len(partial := samples["year"][samples["unaged_share"] > 0]):
            raise InputError(
                f"Some measured fish of {listing(partial)} are in length bins with no aged fish, and a stock would "
                'drop them unseen. Use wider bins, pool keys, or borrow with unaged="nearest" (--unaged nearest).'
            )
        rows = self.table().merge(samples[["year", "effective_size"]], on="year")
        if self.plus_age is not None:
            # Marked as such, a plus group cannot pass for a single age in a stock with older ages.
            rows["age"] = rows["age"].astype(object).mask(rows["age"] == self.plus_age, f"{self.plus_age}+")
        owner = {"fleet": fleet} if index is None else {"index": index}
        values = {"value": rows["proportion"], "sample_size": rows["effective_size"]}
        return pd.DataFrame(owner | {"year": rows["year"], "age": rows["age"]} | values)


def estimate_composition(
    fish: pd.DataFrame,
    key_counts: np.ndarray,
    by: list[str],
    key_by: Sequence[str],
    ages: range,
    plus_age: int | None,
    notes: list[str],
    pooled: SamplerLabels,
) -> AgeComposition:
    """`fish` has the number measured, its weight, and in `key` the row of `key_counts` that ages it, or -1."""
    compositions, samples = [], []
    for group, rows in split(fish, by):
        raised = rows["measured"] * rows["weight"]
        # Kish's effective number, which is the number measured when the weights are equal.
        measured = raised.sum() ** 2 / (raised * rows["weight"]).sum()
        shares = raised.groupby(rows["key"]).sum() / raised.sum()
        unaged = shares.get(-1, 0.0)
        shares = shares.drop(-1, errors="ignore")
        aged = key_counts[shares.index]
        proportion, variance = _double_sample(shares.to_numpy(), aged, measured)
        if shares.empty:
            proportion = variance = np.full(len(ages), np.nan)
        se = np.sqrt(variance)
        cv = se / np.where(proportion > 0, proportion, np.nan)
        estimates = {"age": ages, "proportion": proportion, "variance": variance, "se": se, "cv": cv}
        compositions.append(pd.DataFrame(group | estimates | {"unaged_share": unaged}))
        # The multinomial sample that is as precise. With one age only that is 0 / 0, and the fish aged stand in.
        spread = np.sum(proportion * (1 - proportion))
        size = spread / variance.sum() if spread > 1e-12 and variance.sum() > 0 else min(aged.sum(), measured)
        totals = {"measured": rows["measured"].sum(), "aged": int(aged.sum())}
        samples.append(group | totals | {"unaged_share": unaged, "effective_size": size})

    place = list(dict.fromkeys([*by, *key_by, "length_bin"]))
    gaps = fish[fish["key_bin"] != fish["length_bin"]].groupby(place, observed=True)
    gaps = gaps.agg(measured=("measured", "sum"), borrowed_from=("key_bin", "first")).reset_index()
    left = gaps["borrowed_from"].isna()
    for bins, outcome in (
        (gaps[left], "so the proportions sum to less than 1"),
        (gaps[~left], "and take the nearest's"),
    ):
        if len(bins):
            where = listing((f"({describe(group)})" for group in bins[place].to_dict("records")), most=3)
            notes.append(
                f"{bins['measured'].sum():.0f} of {fish['measured'].sum():.0f} measured fish are in length bins with "
                f'no ages, {outcome}: {where}. The table "unaged_bins" lists them.'
            )
    used = fish[fish["key"] >= 0]
    thin = used["measured"][key_counts.sum(axis=1)[used["key"]] == 1].sum() / fish["measured"].sum()
    if thin > 0.1:
        notes.append(
            f"{thin:.0%} of the fish are in bins with one aged fish, which shows no spread of ages, so the variances "
            "are too small. Use wider bins."
        )
    tables = {"composition": pd.concat(compositions), "samples": pd.DataFrame(samples), "unaged_bins": gaps}
    return AgeComposition(tables, by, plus_age, notes, pooled)


def _double_sample(shares: np.ndarray, aged: np.ndarray, measured: float) -> tuple[np.ndarray, np.ndarray]:
    """Proportions at age and their variances, from each bin's share of the fish and its aged fish by age."""
    n_aged = aged.sum(axis=1, keepdims=True)
    at_age = aged / n_aged
    proportion = shares @ at_age
    within = shares**2 @ (at_age * (1 - at_age) / np.maximum(n_aged - 1, 1))
    return proportion, within + shares @ (at_age - proportion) ** 2 / measured
