"""The delta GLM index: a logistic model of presence times a lognormal model of the positive hauls."""

import numpy as np
import pandas as pd

from sca.surveys.columns import Names, Source
from sca.surveys.covariates import Sizes, read_covariates, refuse_repeats, stated_terms, supported_terms
from sca.surveys.families import Binomial
from sca.surveys.indices import AbundanceIndex, read_survey
from sca.surveys.regression import Regression
from sca.surveys.result import listing
from sca.surveys.terms import DesignMatrix, RegressionTerm
from sca.tables import InputError


def delta_glm(
    hauls: Source,
    strata: Source | None = None,
    *,
    catch: str = "catch",
    effort: str | None = None,
    year: str = "year",
    stratum: str = "stratum",
    area: str = "area",
    fixed_df: Sizes = (),
    linear: Names = (),
    factors: Names = (),
) -> AbundanceIndex:
    """An index standardised for year, stratum and covariates, which enter both models as in `habitat_gam`.

    Each year is predicted at the covariates of every haul of every year. The predictions are averaged within strata and
    weighted by area, so all years face the same conditions, and only conditions that were sampled.
    """
    covariates = stated_terms(fixed_df=fixed_df, linear=linear, factors=factors)
    refuse_repeats([catch, year, None if strata is None else stratum, *(term.name for term in covariates)])
    survey = read_survey(hauls, strata, catch, effort, year, stratum, area)
    survey.table.require(*(term.name for term in covariates))
    frame, notes = survey.hauls, survey.notes
    data = read_covariates(survey.table, covariates, notes, missing=False)
    survey.note_unread()
    strata_column = {} if strata is None else {stratum: frame["stratum"]}
    data = data.assign(**{year: frame["year"]}, **strata_column)
    terms = [*(RegressionTerm(name, "factor") for name in (year, *strata_column)), *covariates]
    positive = frame["density"].to_numpy() > 0
    if not positive.any():
        raise InputError(f'{survey.table.source}: "{catch}" is 0 in every haul, so there is no index.')

    presence_terms = supported_terms(terms, data, notes, "hauls")
    presence = Regression(presence_terms, data, positive.astype(float), np.zeros(len(data)), Binomial())
    size_terms = supported_terms(terms, data[positive], notes, "positive hauls")
    size = _LogPositives(size_terms, data[positive], np.log(frame["density"].to_numpy()[positive]))
    weight = (frame["stratum"].map(survey.shares) / frame.groupby("stratum")["year"].transform("size")).to_numpy(float)

    years = frame.assign(positive=positive).groupby("year")["positive"].agg(hauls="size", positive="sum")
    years[["estimate", "variance"]] = [_predict(presence, size, data.assign(**{year: y}), weight) for y in years.index]
    covered = frame.groupby("year")["stratum"].nunique() == len(survey.shares)
    certain = years.index.isin([each.level for each in presence.boundaries if each.factor == year])
    years["flag"] = np.select([~covered, certain], ["unsampled stratum", "presence taken as certain"], "")
    if not covered.all():
        notes.append(f"Some stratum has no haul in {listing(years.index[~covered])}; the model's prediction stands in.")
    notes += _health(presence, year)
    parts = pd.DataFrame(
        {
            "part": ["presence", "log positives"],
            "n": [len(data), positive.sum()],
            "df": [presence.edf, size.design.width],
            "deviance": [presence.deviance, size.variance * size.df],
            "residual_variance": [np.nan, size.variance],
            "converged": [presence.fit.converged, True],
        }
    )
    return AbundanceIndex(
        "Delta GLM", survey.unit, years, notes, presence.fit.converged, pooled=survey.pooled_samplers(), model=parts
    )


class _LogPositives:
    """Least squares on the logs of the positive hauls."""

    def __init__(self, terms: list[RegressionTerm], data: pd.DataFrame, logs: np.ndarray) -> None:
        self.design = DesignMatrix(terms, data)
        matrix = self.design.matrix(data)
        self.design.refuse_confounding(matrix, "positive hauls")
        projection = np.linalg.pinv(matrix)
        self.coefficients = projection @ logs
        self.df = len(logs) - self.design.width
        self.variance = float(np.sum((logs - matrix @ self.coefficients) ** 2)) / self.df
        self.covariance = self.variance * projection @ projection.T


def _predict(presence: Regression, size: _LogPositives, data: pd.DataFrame, weight: np.ndarray) -> tuple[float, float]:
    """The index and its delta-method variance. A level with no positive haul has a presence of 0, and adds nothing."""
    probability = presence.family.mean(presence.link(data))
    size_matrix = size.design.matrix(data)
    parts = weight * probability * np.exp(size_matrix @ size.coefficients + size.variance / 2)
    by_presence = (parts * (1 - probability)) @ presence.design.matrix(data)
    by_size = parts @ size_matrix
    variance = by_presence @ presence.fit.covariance @ by_presence + by_size @ size.covariance @ by_size
    return parts.sum(), variance + (parts.sum() * size.variance) ** 2 / (2 * size.df)


def _health(presence: Regression, year: str) -> list[str]:
    notes = []
    if not presence.fit.converged:
        names = listing(f'"{name}"' for name in presence.runaway_terms()) or "a covariate"
        notes.append(
            f"NOT CONVERGED. The presence model has no finite estimates: {names} parts the empty hauls from the "
            "positive ones. Simplify that term, or merge levels."
        )
    empty = [f"{each.factor} {each.level}" for each in presence.boundaries if each.effect < 0 and each.factor != year]
    full = [f"{each.factor} {each.level}" for each in presence.boundaries if each.effect > 0]
    if empty:
        notes.append(f"Presence is estimated at 0, with no variance, in {listing(empty)}.")
    if full:
        notes.append(f"Presence is estimated at 1, with no variance, in {listing(full)}.")
    return notes
