"""The delta GLM index: a logistic model of presence times a lognormal model of the positive hauls."""

import numpy as np
import pandas as pd

from sca.surveys.additive_models.covariates import (
    Sizes,
    read_covariates,
    refuse_reused_columns,
    stated_terms,
    supported_terms,
)
from sca.surveys.additive_models.families import Binomial
from sca.surveys.additive_models.regression import Regression
from sca.surveys.additive_models.terms import DesignMatrix, RegressionTerm
from sca.surveys.indices.abundance_index import AbundanceIndex
from sca.surveys.indices.hauls import read_survey
from sca.surveys.samples.columns import Names, Source
from sca.surveys.samples.result import listing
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
    """Standardise an index for stratum and covariates with a delta generalised linear model (GLM).

    A logistic model gives the probability p of a catch. A linear model of the logs of the positive catches
    gives a mean mu and a residual variance s^2. Both hold year, stratum and the covariates::

        index = sum(w p exp(mu + s^2 / 2))

    Each year is predicted at the covariates of every haul of every year, so that all years face the same
    conditions, and only conditions that were sampled. A haul's weight w is its stratum's share of the area,
    divided by the number of hauls in that stratum. The variance is by the delta method.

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
    fixed_df : str, list of str or dict, optional
        Covariates that enter as unpenalised splines. A dict gives each one's degrees of freedom, which are
        otherwise 4.
    linear : str or list of str, optional
        Covariates that enter as straight lines.
    factors : str or list of str, optional
        Covariates that enter as factors.

    Returns
    -------
    AbundanceIndex
        The table "index" has a row for each year, and "model" describes the two fits.

    References
    ----------
    Lo, Jacobson and Squire (1992), Canadian Journal of Fisheries and Aquatic Sciences 49: 2515-2526.

    Examples
    --------
    >>> hauls, strata = "stocks/simulated_survey/hauls.csv", "stocks/simulated_survey/strata.csv"
    >>> index = sca.surveys.delta_glm(hauls, strata, effort="hours", linear="temperature")
    >>> index.table("model")["part"].tolist()
    ['presence', 'log positives']
    """
    covariates = stated_terms(fixed_df=fixed_df, linear=linear, factors=factors)
    refuse_reused_columns([catch, year, None if strata is None else stratum, *(term.name for term in covariates)])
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
    positives_terms = supported_terms(terms, data[positive], notes, "positive hauls")
    positives = _LogPositives(positives_terms, data[positive], np.log(frame["density"].to_numpy()[positive]))
    hauls_in_stratum = frame.groupby("stratum")["year"].transform("size")
    weight = (frame["stratum"].map(survey.shares) / hauls_in_stratum).to_numpy(float)

    years = frame.assign(positive=positive).groupby("year")["positive"].agg(hauls="size", positive="sum")
    years[["estimate", "variance"]] = [
        _predict(presence, positives, data.assign(**{year: level}), weight) for level in years.index
    ]
    covered = frame.groupby("year")["stratum"].nunique() == len(survey.shares)
    certain = years.index.isin([boundary.level for boundary in presence.boundaries if boundary.factor == year])
    years["flag"] = np.select([~covered, certain], ["unsampled stratum", "presence taken as certain"], "")
    if not covered.all():
        notes.append(f"Some stratum has no haul in {listing(years.index[~covered])}; the model's prediction stands in.")
    notes += _presence_notes(presence, year)
    model = _model_table(presence, positives, positive)
    return AbundanceIndex(
        "Delta GLM", survey.unit, years, notes, presence.fit.converged, pooled=survey.pooled_samplers(), model=model
    )


def _model_table(presence: Regression, positives: "_LogPositives", positive: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "part": ["presence", "log positives"],
            "n": [len(positive), positive.sum()],
            "df": [presence.edf, positives.design.width],
            "deviance": [presence.deviance, positives.variance * positives.df],
            "residual_variance": [np.nan, positives.variance],
            "converged": [presence.fit.converged, True],
        }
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


def _predict(
    presence: Regression, positives: _LogPositives, data: pd.DataFrame, weight: np.ndarray
) -> tuple[float, float]:
    """One year's index, sum(w p exp(mu + s^2 / 2)), and its variance by the delta method.

    Each model adds g' V g, where g is the index's gradient in its coefficients and V is their covariance. The variance
    of s^2 is 2 s^4 / df. A level with no positive haul has a presence of 0, and adds nothing.
    """
    probability = presence.family.mean(presence.link(data))
    positives_matrix = positives.design.matrix(data)
    contributions = weight * probability * np.exp(positives_matrix @ positives.coefficients + positives.variance / 2)
    index = contributions.sum()

    presence_gradient = (contributions * (1 - probability)) @ presence.design.matrix(data)
    positives_gradient = contributions @ positives_matrix
    from_presence = presence_gradient @ presence.fit.covariance @ presence_gradient
    from_positives = positives_gradient @ positives.covariance @ positives_gradient
    from_residual_variance = (index * positives.variance) ** 2 / (2 * positives.df)
    return index, from_presence + from_positives + from_residual_variance


def _presence_notes(presence: Regression, year: str) -> list[str]:
    notes = []
    if not presence.fit.converged:
        names = listing(f'"{name}"' for name in presence.runaway_terms())
        if not names:
            names = "a covariate"
        notes.append(
            f"NOT CONVERGED. The presence model has no finite estimates, because the empty hauls are "
            f"separated from the positive ones by {names}. Simplify the term, or merge levels."
        )
    never_caught = [
        f"{boundary.factor} {boundary.level}"
        for boundary in presence.boundaries
        if boundary.effect < 0 and boundary.factor != year
    ]
    always_caught = [f"{boundary.factor} {boundary.level}" for boundary in presence.boundaries if boundary.effect > 0]
    if never_caught:
        notes.append(f"Presence is estimated at 0, with no variance, in {listing(never_caught)}.")
    if always_caught:
        notes.append(f"Presence is estimated at 1, with no variance, in {listing(always_caught)}.")
    return notes
