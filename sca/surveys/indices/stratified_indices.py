"""Abundance indices that weight each stratum's mean by its area: the stratified and the delta-lognormal mean."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from sca.surveys.indices.abundance_index import AbundanceIndex
from sca.surveys.indices.hauls import SurveyHauls, read_survey
from sca.surveys.samples.columns import Source
from sca.surveys.samples.result import choice, listing
from sca.tables import InputError
from sca.tables.errors import refuse_each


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
    """Estimate each year's mean catch, weighting the strata by their areas.

    A stratum has a share W of the area, and n hauls with mean x and sample variance s^2. There is no
    finite-population correction::

        index = sum(W x)        variance = sum(W^2 s^2 / n)

    Parameters
    ----------
    hauls : DataFrame, str or path
        A row for each haul, including those that caught nothing.
    strata : DataFrame, str or path, optional
        A row for each stratum, with its area. Without it, the hauls of a year are one random sample.
    catch : str, default "catch"
        The column of catches.
    effort : str, optional
        The column of effort, by which each catch is divided.
    year : str, default "year"
        The column of years.
    stratum : str, default "stratum"
        The column of strata, in both tables.
    area : str, default "area"
        The column of areas in `strata`.
    single_haul : {"refuse", "borrow"}, default "refuse"
        What to do with a stratum that has one haul, and so no variance. With "borrow" it takes the pooled
        squared coefficient of variation (CV) of the hauls in that year's other strata.

    Returns
    -------
    AbundanceIndex
        The table "index" has a row for each year, and "strata" one for each year and stratum.

    References
    ----------
    Cochran (1977), Sampling Techniques, 3rd edition, Wiley.

    Examples
    --------
    >>> hauls = pd.DataFrame({"year": 2020, "stratum": ["bay", "bay", "sea", "sea"], "catch": [6, 10, 0, 8]})
    >>> strata = pd.DataFrame({"stratum": ["bay", "sea"], "area": [100, 300]})
    >>> sca.surveys.stratified_mean(hauls, strata).table()["estimate"].tolist()
    [5.0]
    """
    rule = choice(single_haul, ("refuse", "borrow"), "rule for a single haul")
    survey = read_survey(hauls, strata, catch, effort, year, stratum, area)
    cells = _stratum_estimates(survey, _sample_mean)
    if rule == "borrow":
        _borrow_variances(cells, survey.table.source)
    else:
        _refuse_single_hauls(cells, survey.table.source)
    return _weight_by_area("Stratified mean", survey, cells, "its variance is borrowed from the year's other strata")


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
    """Estimate each year's mean catch, taking the positive catches of each stratum as lognormal.

    Of a stratum's n hauls m are positive, and their logs have mean y and sample variance s^2. With Finney's
    series G, Pennington's unbiased estimates are::

        mean = (m / n) exp(y) G(s^2 / 2)
        variance = (m / n) exp(2 y) [(m / n) G(s^2 / 2)^2 - (m - 1) / (n - 1) G(s^2 (m - 2) / (m - 1))]

    With fewer than two positive hauls, the mean is the plain mean and the variance is its square. The strata's
    means are weighted by their shares of the area, and their variances by the squares of those shares.

    Parameters
    ----------
    hauls : DataFrame, str or path
        A row for each haul, including those that caught nothing.
    strata : DataFrame, str or path, optional
        A row for each stratum, with its area. Without it, the hauls of a year are one random sample.
    catch : str, default "catch"
        The column of catches.
    effort : str, optional
        The column of effort, by which each catch is divided.
    year : str, default "year"
        The column of years.
    stratum : str, default "stratum"
        The column of strata, in both tables.
    area : str, default "area"
        The column of areas in `strata`.

    Returns
    -------
    AbundanceIndex
        The table "index" has a row for each year, and "strata" one for each year and stratum.

    References
    ----------
    Pennington (1983), Biometrics 39: 281-286.

    Examples
    --------
    >>> folder = "stocks/simulated_survey/"
    >>> index = sca.surveys.delta_lognormal(folder + "hauls.csv", folder + "strata.csv", effort="hours")
    >>> index.unit
    'catch per hours'
    """
    survey = read_survey(hauls, strata, catch, effort, year, stratum, area)
    rule = "its variance is the square of its catch"
    return _weight_by_area("Delta-lognormal mean", survey, _stratum_estimates(survey, _pennington), rule)


def _sample_mean(density: np.ndarray) -> tuple[float, float]:
    """The mean and its variance, s^2 / n, which one haul cannot give."""
    if len(density) < 2:
        return density.mean(), np.nan
    return density.mean(), density.var(ddof=1) / len(density)


def _refuse_single_hauls(cells: pd.DataFrame, source: str) -> None:
    refuse_each(
        _places(cells[cells["hauls"] == 1]),
        lambda place: (
            f"{source}: {place} has one haul, which gives no variance. Merge it with a neighbour, or "
            'borrow a variance from the other strata with single_haul="borrow" (--single-haul borrow).'
        ),
        source,
    )


def _borrow_variances(cells: pd.DataFrame, source: str) -> None:
    """Give each stratum with one haul the variance CV^2 catch^2, in place.

    CV^2 is the mean of s^2 / mean^2 over the year's other strata, weighted by their degrees of freedom.
    """
    single = cells["hauls"] == 1
    for cell in cells[single].itertuples():
        others = cells[(cells["year"] == cell.year) & ~single & (cells["estimate"] > 0)]
        if others.empty and cell.estimate > 0:
            raise InputError(
                f"{source}: no stratum of {cell.year} has a catch and two hauls, so there is no variance "
                "to borrow. Merge strata, or leave the year out."
            )
        pooled_squared_cv = 0.0
        if not others.empty:
            squared_cv = others["variance"] * others["hauls"] / others["estimate"] ** 2
            pooled_squared_cv = np.average(squared_cv, weights=others["hauls"] - 1)
        cells.loc[cell.Index, "variance"] = pooled_squared_cv * cell.estimate**2


def _pennington(density: np.ndarray) -> tuple[float, float]:
    """One stratum's mean and its variance, by the equations in `delta_lognormal`: m of the n hauls are positive."""
    logs = np.log(density[density > 0])
    n, m = len(density), len(logs)
    if m < 2:
        return density.mean(), density.mean() ** 2
    geometric_mean = np.exp(logs.mean())
    log_variance = logs.var(ddof=1)
    bias_correction = _finney(log_variance / 2, m)
    bracket = m / n * bias_correction**2 - (m - 1) / (n - 1) * _finney(log_variance * (m - 2) / (m - 1), m)
    return m / n * geometric_mean * bias_correction, m / n * geometric_mean**2 * bracket


def _finney(t: float, m: int) -> float:
    """Finney's series G(t) for m values, which undoes the bias of taking logs. It tends to exp(t) as m grows.

    G(t) = 1 + (m - 1) t / m + sum over j >= 2 of (m - 1)^(2j - 1) t^j / (m^j j! (m + 1)(m + 3) ... (m + 2j - 3)).
    """
    total, term, j = 1.0, 1.0, 0
    while term > 1e-17 * total:
        j += 1
        term *= t * (m - 1) ** 2 / (m * j * (m + 2 * j - 3))
        total += term
    return total


def _places(cells: pd.DataFrame) -> list[str]:
    return [f'stratum "{stratum}" in {year}' for year, stratum in zip(cells["year"], cells["stratum"], strict=True)]


def _stratum_estimates(survey: SurveyHauls, estimator: Callable[[np.ndarray], tuple[float, float]]) -> pd.DataFrame:
    """The estimate and its variance in each year and stratum."""
    densities = {key: values.to_numpy() for key, values in survey.hauls.groupby(["year", "stratum"])["density"]}
    all_cells = pd.MultiIndex.from_product(
        [np.unique(survey.hauls["year"]), survey.shares.index], names=["year", "stratum"]
    )
    refuse_each(
        _places(all_cells.difference(list(densities)).to_frame()),
        lambda place: (
            f"{survey.table.source}: {place} has no haul, so that year would cover a different area. Merge the stratum "
            "with a neighbour, leave out the year, or use the delta GLM, which predicts it."
        ),
        survey.table.source,
    )
    rows = [
        (year, stratum, survey.shares.loc[stratum], len(density), np.count_nonzero(density), *estimator(density))
        for (year, stratum), density in densities.items()
    ]
    return pd.DataFrame(rows, columns=["year", "stratum", "share", "hauls", "positive", "estimate", "variance"])


def _weight_by_area(title: str, survey: SurveyHauls, cells: pd.DataFrame, single_haul_rule: str) -> AbundanceIndex:
    """Sum the strata of each year: index = sum(W mean) and variance = sum(W^2 variance), for area shares W."""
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
