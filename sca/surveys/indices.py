"""Abundance indices from hauls: the stratified mean and the delta-lognormal mean."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sca.surveys.cell_text import fold, unread_headers
from sca.surveys.columns import Source, efforts, levels, measurements, open_table, refuse_rows, table_notes
from sca.surveys.pooling import SamplerLabels, pooling_notes, refuse_pooled_name, sampler_labels
from sca.surveys.repeats import HAUL_IDS, repeat_notes
from sca.surveys.result import SurveyResult, announce, choice, listing
from sca.tables import InputError, Table, did_you_mean
from sca.tables.errors import refuse_each

# Years truly differ in their share of empty hauls, so a year with none is noted only if chance is a remote cause.
MAX_CHANCE_OF_NO_ZEROS = 1e-4


class AbundanceIndex(SurveyResult):
    """Table "index" has a row for each year: hauls, positive, estimate, se, cv, sigma, lower, upper and flag."""

    def __init__(
        self,
        title: str,
        unit: str,
        years: pd.DataFrame,
        notes: list[str],
        converged: bool = True,
        pooled: SamplerLabels | None = None,
        **more: pd.DataFrame,
    ) -> None:
        self.unit, self.converged, self._pooled = unit, converged, pooled or {}
        table = years.reset_index()[["year", "hauls", "positive", "estimate"]]
        table["se"] = np.sqrt(years["variance"].to_numpy().clip(0))
        table["cv"] = table["se"] / table["estimate"].where(table["estimate"] > 0)
        table["sigma"] = np.sqrt(np.log1p(table["cv"] ** 2))
        table["lower"] = table["estimate"] * np.exp(-1.959964 * table["sigma"])
        table["upper"] = table["estimate"] * np.exp(1.959964 * table["sigma"])
        table["flag"] = years["flag"].to_numpy() if converged else "NOT CONVERGED"
        empty = table["positive"] == 0
        table.loc[empty, "flag"] = "no positive haul"
        if empty.any():
            notes = [*notes, f"No haul was positive in {listing(table['year'][empty])}: the index is 0 and has no CV."]
        super().__init__(title if converged else f"NOT CONVERGED. {title}", {"index": table, **more}, notes)

    def stock_table(self, name: str) -> pd.DataFrame:
        """Rows for a stock's table of indices: index, year, value, cv. A year whose index is 0 is left out."""
        if not self.converged:
            raise InputError("The model did not converge, so its index cannot go into a stock. Simplify the model.")
        refuse_pooled_name(name, self._pooled)
        table = self.table()
        zero = table["estimate"] == 0
        if zero.all():
            raise InputError("No haul in any year was positive, so there is no index to put in a stock.")
        if len(exact := table["year"][table["cv"] < 1e-9]):
            raise InputError(
                f"The hauls of {listing(exact)} do not vary, so the CV is 0, which a stock cannot take. Check for "
                "repeated rows, or leave those years out."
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


@dataclass(frozen=True)
class SurveyHauls:
    """Hauls as year, stratum and density, and each stratum's share of the area."""

    table: Table
    hauls: pd.DataFrame
    shares: pd.Series
    unit: str
    notes: list[str]
    noted_columns: tuple[str, ...]

    def note_unread(self) -> None:
        """Call once every column that the method uses has been read."""
        advice = (
            "Each row is taken as one haul. Name one as the effort (--effort) to divide the catch by it, or as a"
            " covariate of the delta GLM."
        )
        self.notes.extend(table_notes(self.table, advice, besides=self.noted_columns))
        cure = "keep the rows of one, or name the column as a factor of the delta GLM (--factor)"
        self.notes.extend(pooling_notes(self.table, cure, besides=self.noted_columns))

    def pooled_samplers(self) -> SamplerLabels:
        """The labels of the fleet, survey and index columns that the method did not read."""
        unread = unread_headers(self.table)
        return {header: labels for header, labels in sampler_labels(self.table).items() if header in unread}


def read_survey(
    hauls: Source, strata: Source | None, catch: str, effort: str | None, year: str, stratum: str, area: str
) -> SurveyHauls:
    notes: list[str] = []
    table = open_table(hauls, "hauls", year, catch, effort, None if strata is None else stratum)
    density = measurements(table, catch, notes, minimum=0, maximum=1e100) / (
        efforts(table, effort, notes) if effort else 1
    )
    frame = pd.DataFrame({"year": table.integers(year), "stratum": "all", "density": density})
    shares = pd.Series({"all": 1.0})
    noted = []
    if effort is None and table.has("effort"):
        noted.append("effort")
        notes.append(f'{table.source}: the column "effort" is not used. Name it as the effort to divide by it.')
    if strata is None and table.has(stratum):
        noted.append(stratum)
        notes.append(f'{table.source}: with no table of stratum areas, "{stratum}" is not used as strata.')
    if strata is not None:
        areas = open_table(strata, "strata", stratum, area)
        size = measurements(areas, area, notes, minimum=0)
        refuse_rows(areas, size == 0, lambda _: "the area is 0. Correct it, or remove the stratum and its hauls.")
        listed = levels(areas, stratum, notes)
        repeated = pd.Series(listed).duplicated().to_numpy()
        refuse_rows(areas, repeated, lambda row: f'stratum "{listed[row]}" is listed twice. Keep one row.')
        notes += table_notes(areas, "Name one as the area (--area) to weight the strata by it.")
        shares = pd.Series(size / size.sum(), index=listed)
        known = {fold(name): name for name in listed}
        typed = levels(table, stratum, notes)
        frame["stratum"] = [known.get(fold(name)) for name in typed]
        refuse_rows(
            table,
            (frame["stratum"].isna() & ~pd.Series(typed).duplicated()).to_numpy(),
            lambda row: f'stratum "{typed[row]}" is not in {areas.source}.{did_you_mean(str(typed[row]), listed)}',
        )
        if unsampled := [f'"{name}"' for name in shares.index.difference(frame["stratum"].unique())]:
            raise InputError(f"{areas.source}: no haul lies in stratum {listing(unsampled)}. Remove it from the table.")
    notes += repeat_notes(table, HAUL_IDS, measured=catch)
    notes += _missing_zero_notes(frame, table.source)
    return SurveyHauls(table, frame, shares, f"{catch} per {effort}" if effort else catch, notes, tuple(noted))


def _missing_zero_notes(hauls: pd.DataFrame, source: str) -> list[str]:
    """A note on years with no empty haul, where even a good year among the others would have had some."""
    years = (hauls["density"] > 0).groupby(hauls["year"]).agg(["size", "mean"])
    others = years["mean"][years["mean"] < 1]
    if others.empty:
        return []
    chance = others.quantile(0.75) ** years["size"]
    doubtful = years.index[(years["mean"] == 1) & (chance < MAX_CHANCE_OF_NO_ZEROS)]
    if doubtful.empty:
        return []
    return [
        f"{source}: every haul of {listing(doubtful)} has a catch, against {others.mean():.0%} in the other years. If "
        "the empty hauls were left out, the index is too high there. Add a row with a catch of 0 for each."
    ]


def stratified_mean(
    hauls: Source,
    strata: Source | None = None,
    *,
    catch: str = "catch",
    effort: str | None = None,
    year: str = "year",
    stratum: str = "stratum",
    area: str = "area",
    single_haul: str = "refuse",
) -> AbundanceIndex:
    """The area-weighted mean of catch (over `effort`, if named) in each year.

    One haul in a stratum gives no variance. With `single_haul="borrow"` such a stratum takes the pooled squared CV of
    the hauls in that year's other strata.
    """
    borrow = choice(single_haul, ("refuse", "borrow"), "rule for a single haul") == "borrow"
    survey = read_survey(hauls, strata, catch, effort, year, stratum, area)
    cells = _cells(survey, lambda x: (x.mean(), x.var(ddof=1) / len(x) if len(x) > 1 else np.nan))
    single = cells["hauls"] == 1
    if not borrow:
        refuse_each(
            _places(cells[single]),
            lambda place: (
                f"{survey.table.source}: {place} has one haul, which gives no variance. Merge it with a neighbour, or "
                'borrow a variance from the other strata with single_haul="borrow" (--single-haul borrow).'
            ),
            survey.table.source,
        )
    for row in cells[single].itertuples():
        others = cells[(cells["year"] == row.year) & ~single & (cells["estimate"] > 0)]
        if others.empty and row.estimate > 0:
            raise InputError(
                f"{survey.table.source}: no stratum of {row.year} has a catch and two hauls, so there is no variance "
                "to borrow. Merge strata, or leave the year out."
            )
        squared_cv = others["variance"] * others["hauls"] / others["estimate"] ** 2
        pooled = np.average(squared_cv, weights=others["hauls"] - 1) if len(others) else 0.0
        cells.loc[row.Index, "variance"] = pooled * row.estimate**2
    return _combine("Stratified mean", survey, cells, "its variance is borrowed from the year's other strata")


def delta_lognormal(
    hauls: Source,
    strata: Source | None = None,
    *,
    catch: str = "catch",
    effort: str | None = None,
    year: str = "year",
    stratum: str = "stratum",
    area: str = "area",
) -> AbundanceIndex:
    """Pennington's delta-lognormal mean of each stratum, weighted by area, in each year."""
    survey = read_survey(hauls, strata, catch, effort, year, stratum, area)
    rule = "its variance is the square of its catch"
    return _combine("Delta-lognormal mean", survey, _cells(survey, _pennington), rule)


def _pennington(density: np.ndarray) -> tuple[float, float]:
    logs = np.log(density[density > 0])
    n, m = len(density), len(logs)
    if m < 2:
        return density.mean(), density.mean() ** 2
    scale, spread = np.exp(logs.mean()), logs.var(ddof=1)
    correction = _finney(spread / 2, m)
    excess = m / n * correction**2 - (m - 1) / (n - 1) * _finney(spread * (m - 2) / (m - 1), m)
    return m / n * scale * correction, m / n * scale**2 * excess


def _finney(t: float, m: int) -> float:
    """The series whose expectation undoes the bias of taking logs; it tends to exp(t) as m grows."""
    total, term, j = 1.0, 1.0, 0
    while term > 1e-17 * total:
        j += 1
        term *= t * (m - 1) ** 2 / (m * j * (m + 2 * j - 3))
        total += term
    return total


def _places(cells: pd.DataFrame) -> list[str]:
    return [f'stratum "{stratum}" in {year}' for year, stratum in zip(cells["year"], cells["stratum"], strict=True)]


def _cells(survey: SurveyHauls, estimator: Callable[[np.ndarray], tuple[float, float]]) -> pd.DataFrame:
    """The estimate and its variance in each year and stratum."""
    densities = {key: values.to_numpy() for key, values in survey.hauls.groupby(["year", "stratum"])["density"]}
    every = pd.MultiIndex.from_product(
        [np.unique(survey.hauls["year"]), survey.shares.index], names=["year", "stratum"]
    )
    refuse_each(
        _places(every.difference(list(densities)).to_frame()),
        lambda place: (
            f"{survey.table.source}: {place} has no haul, so that year would cover a different area. Merge the stratum "
            "with a neighbour, leave out the year, or use the delta GLM, which predicts it."
        ),
        survey.table.source,
    )
    rows = [
        (year, stratum, survey.shares.loc[stratum], len(x), np.count_nonzero(x), *estimator(x))
        for (year, stratum), x in densities.items()
    ]
    return pd.DataFrame(rows, columns=["year", "stratum", "share", "hauls", "positive", "estimate", "variance"])


def _combine(title: str, survey: SurveyHauls, cells: pd.DataFrame, single_haul_rule: str) -> AbundanceIndex:
    weighted = cells.assign(
        estimate=cells["share"] * cells["estimate"], variance=cells["share"] ** 2 * cells["variance"]
    )
    years = weighted.groupby("year")[["hauls", "positive", "estimate", "variance"]].sum()
    single = cells[cells["hauls"] == 1]
    years["flag"] = np.where(years.index.isin(single["year"]), "stratum with one haul", "")
    if len(single):
        survey.notes.append(f"There is one haul in {listing(_places(single))}; {single_haul_rule}.")
    survey.note_unread()
    return AbundanceIndex(title, survey.unit, years, survey.notes, pooled=survey.pooled_samplers(), strata=cells)
