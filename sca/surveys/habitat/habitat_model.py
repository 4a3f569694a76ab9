"""A fitted habitat model: its tables, partial effects and predictions."""

import numpy as np
import pandas as pd
from scipy import stats

from sca.estimation.estimate import Z_95
from sca.surveys.additive_models.covariates import read_covariates
from sca.surveys.additive_models.families import NegativeBinomial, Poisson
from sca.surveys.additive_models.penalised import LARGEST_THETA
from sca.surveys.additive_models.regression import Regression
from sca.surveys.additive_models.terms import RegressionTerm
from sca.surveys.samples.cell_text import fold
from sca.surveys.samples.columns import Source, efforts, open_table, refuse_rows, table_notes
from sca.surveys.samples.result import SurveyResult, announce, choice, listing
from sca.tables import Table, did_you_mean

MAX_POISSON_DISPERSION = 1.5  # counts that vary more than this many times the Poisson variance get a note


class HabitatModel(SurveyResult):
    """A fitted habitat model, from `habitat_gam` or `habitat_search`.

    Its tables are "terms", "summary", "coefficients", "fitted", "partial_effects" and, after a search, "path".

    Attributes
    ----------
    response : str
        The column that the model explains.
    family : str
        "poisson", "binomial" or "negative_binomial".
    link : str
        "log" or "logit".
    converged : bool
        False if the estimates did not settle, or if some effect is unbounded.
    edf : float
        The effective degrees of freedom, including the intercept.
    aic : float
        Akaike's information criterion: -2 log likelihood + 2 edf, where theta counts as one more.
    deviance : float
        The residual deviance.
    deviance_explained : float
        1 - deviance / null deviance. The null model has an intercept and the offset.
    theta : float or None
        For the negative binomial, the theta in variance = mean + mean^2 / theta.
    title : str
        A line that says what was estimated.
    notes : tuple of str
        What was left out, assumed or doubtful. Each note is also logged as a warning.

    Examples
    --------
    >>> hauls = "stocks/simulated_survey/hauls.csv"
    >>> model = sca.surveys.habitat_gam(hauls, "catch", family="negative_binomial", linear="temperature")
    >>> model.converged, model.link
    (True, 'log')
    """

    def __init__(
        self,
        model: Regression,
        response: str,
        family: str,
        offset_columns: tuple[str | None, str | None],
        notes: list[str],
        path: pd.DataFrame | None,
    ) -> None:
        self._model, self._offset_columns = model, offset_columns
        self.response, self.family, self.link = response, family, model.family.link
        self.converged = model.fit.converged
        self.aic, self.edf, self.deviance = model.aic, model.edf, model.deviance
        self.deviance_explained = np.nan
        if model.null_deviance > 1e-9:
            self.deviance_explained = 1 - model.deviance / model.null_deviance
        self.theta = model.family.theta if isinstance(model.family, NegativeBinomial) else None
        summary: dict[str, object] = {
            "family": family,
            "n": len(model.y),
            "edf": self.edf,
            "log_likelihood": model.log_likelihood,
            "aic": self.aic,
            "deviance": self.deviance,
            "null_deviance": model.null_deviance,
            "deviance_explained": self.deviance_explained,
            "dispersion": model.dispersion,
            "theta": np.nan if self.theta is None else self.theta,
        }
        tables = _model_tables(model, summary)
        if not self.converged:
            tables = {name: table.assign(converged=False) for name, table in tables.items()}
        if path is not None:
            tables["path"] = path
        title = (
            f"{family.replace('_', ' ').capitalize()} model of {response}: n = {len(model.y)}, AIC {self.aic:.2f}, "
            f"{self.deviance_explained:.1%} of deviance explained"
        )
        if not self.converged:
            title = f"NOT CONVERGED. {title}"
        super().__init__(title, tables, [*notes, *_fit_notes(model)])

    def partial_effect(self, term: str) -> pd.DataFrame:
        """Give one term's effect on the link scale, with pointwise 95% limits.

        Parameters
        ----------
        term : str
            The name of the covariate.

        Returns
        -------
        DataFrame
            The columns value, effect, se, lower and upper, at each level of a factor, or at 200 values across the
            range of a numeric covariate.

        Examples
        --------
        >>> hauls = "stocks/simulated_survey/hauls.csv"
        >>> model = sca.surveys.habitat_gam(hauls, "catch", family="negative_binomial", linear="temperature")
        >>> len(model.partial_effect("temperature"))
        200
        """
        effects = self._tables["partial_effects"]
        chosen = effects[effects["term"] == choice(term, self._model.design.columns, "term")]
        return chosen.drop(columns="term").reset_index(drop=True).infer_objects()

    def covariates(self) -> pd.DataFrame:
        """Give the covariates of the hauls that were fitted.

        Returns
        -------
        DataFrame
            A row for each haul and a column for each term.

        Examples
        --------
        >>> hauls = "stocks/simulated_survey/hauls.csv"
        >>> model = sca.surveys.habitat_gam(hauls, "catch", family="negative_binomial", linear="temperature")
        >>> list(model.covariates().columns)
        ['temperature']
        """
        return self._model.data.reset_index(drop=True).infer_objects()

    def predict(self, hauls: Source) -> pd.DataFrame:
        """Predict the mean response at new values of the covariates.

        Parameters
        ----------
        hauls : DataFrame, str or path
            A row for each prediction, with the model's covariates and any effort or offset column.

        Returns
        -------
        DataFrame
            The linear predictor (link) with its standard error (se), and the mean with its 95% limits.

        Examples
        --------
        >>> hauls = "stocks/simulated_survey/hauls.csv"
        >>> model = sca.surveys.habitat_gam(hauls, "catch", family="negative_binomial", linear="temperature")
        >>> list(model.predict(pd.DataFrame({"temperature": [15.0]})).columns)
        ['link', 'se', 'mean', 'lower', 'upper']
        """
        model = self._model
        effort, offset = self._offset_columns
        table = open_table(hauls, "hauls", effort, offset, *model.design.columns)
        notes: list[str] = []
        data = read_covariates(table, model.design.terms, notes, missing=False)
        for term in model.design.terms:
            if term.form == "factor":
                data[term.name] = _as_fitted_levels(table, data[term.name], model.data[term.name])
            else:
                notes += _extrapolation_notes(data[term.name], model.data[term.name])
        total_offset = np.zeros(len(table))
        if effort:
            total_offset += np.log(efforts(table, effort, notes))
        if offset:
            total_offset += table.numbers(offset)
        announce([*notes, *table_notes(table, "They are not in the model; refit it to use one.")])
        predictions = _predictions(model, data, total_offset)
        if not self.converged:
            predictions["converged"] = False
        return predictions


def _model_tables(model: Regression, summary: dict[str, object]) -> dict[str, pd.DataFrame]:
    terms = model.design.terms
    effects = [_partial_effect(model, term) for term in terms]
    fitted = _predictions(model, model.data, model.offset)
    return {
        "terms": pd.DataFrame(
            [_term_row(model, term) for term in terms], columns=["term", "form", "edf", "chi_square", "p"]
        ),
        "summary": pd.DataFrame([summary]),
        "coefficients": _coefficients(model),
        "fitted": pd.concat([pd.DataFrame({"row": model.data.index, "observed": model.y}), fitted], axis=1),
        "partial_effects": pd.concat(effects) if effects else pd.DataFrame(columns=["term", "value", "effect"]),
    }


def _as_fitted_levels(table: Table, values: pd.Series, fitted_values: pd.Series) -> pd.Series:
    """A factor's new values, spelt as in the fitted data. A level that the model has not seen is refused."""
    spellings = {fold(level): level for level in fitted_values.unique()}
    levels = pd.Series([spellings.get(fold(value)) for value in values], dtype=object)
    refuse_rows(
        table,
        levels.isna().to_numpy(),
        lambda row: f'the model has no {values.name} "{values[row]}".{did_you_mean(str(values[row]), spellings)}',
    )
    return levels


def _extrapolation_notes(values: pd.Series, fitted_values: pd.Series) -> list[str]:
    lowest, highest = fitted_values.min(), fitted_values.max()
    n_outside = int(np.sum(~values.between(lowest, highest)))
    if not n_outside:
        return []
    return [
        f'"{values.name}" lies outside the fitted range, {lowest:g} to {highest:g}, in {n_outside} '
        "rows. Its effect is continued in a straight line."
    ]


def _predictions(model: Regression, data: pd.DataFrame, offset: np.ndarray) -> pd.DataFrame:
    """The linear predictor and the mean. The 95% limits are set on the link scale, and then transformed."""
    eta = model.link(data) + offset
    se = np.where(np.isfinite(eta), model.standard_error(model.design.matrix(data)), np.nan)
    mean = model.family.mean
    return pd.DataFrame(
        {"link": eta, "se": se, "mean": mean(eta), "lower": mean(eta - Z_95 * se), "upper": mean(eta + Z_95 * se)}
    )


def _term_row(model: Regression, term: RegressionTerm) -> tuple[object, ...]:
    """A term's row of the table, with the Wald test chi-square = b' V^-1 b of its coefficients b, of covariance V.

    The test needs finite, unpenalised coefficients, so other terms get none.
    """
    columns = model.design.columns[term.name]
    estimate, covariance = model.fit.coefficients[columns], model.fit.covariance[columns, columns]
    chi_square = p = np.nan
    bounded = all(boundary.factor != term.name for boundary in model.boundaries) and model.fitted.any()
    if term.form != "smooth" and bounded and model.fit.converged and len(estimate):
        chi_square = estimate @ np.linalg.solve(covariance, estimate)
        p = stats.chi2.sf(chi_square, len(estimate))
    return term.name, str(term), model.term_edf(term), chi_square, p


def _coefficients(model: Regression) -> pd.DataFrame:
    """The intercept (where linear terms are 0), slopes, and each level's difference from its factor's first."""
    design, fit = model.design, model.fit
    # Linear terms are fitted centred, so the intercept at 0 is the fitted one less the sum of slope * centre.
    contrast = np.zeros((1, design.width))
    contrast[0, 0] = 1
    for name, centre in design.centres.items():
        contrast[0, design.columns[name]] = -centre
    intercept = contrast[0] @ fit.coefficients
    rows: list[tuple] = [("intercept", None, intercept, model.standard_error(contrast)[0])]
    errors = np.sqrt(np.diag(fit.covariance))
    for term in design.terms:
        if term.form in ("linear", "factor"):
            columns = design.columns[term.name]
            levels = design.levels[term.name][1:] if term.form == "factor" else [None]
            rows += [(term.name, *row) for row in zip(levels, fit.coefficients[columns], errors[columns], strict=True)]
    rows += [(boundary.factor, boundary.level, boundary.effect, np.nan) for boundary in model.boundaries]
    table = pd.DataFrame(rows, columns=["term", "level", "estimate", "se"], dtype=object)
    return table.astype({"estimate": float, "se": float})


def _partial_effect(model: Regression, term: RegressionTerm) -> pd.DataFrame:
    """A term's contribution to the linear predictor, over the levels or the range that were sampled."""
    sampled = model.data[term.name]
    values = np.sort(sampled.unique()) if term.form == "factor" else np.linspace(sampled.min(), sampled.max(), 200)
    block = model.design.block(term.name, values)
    columns = model.design.columns[term.name]
    effect = block @ model.fit.coefficients[columns]
    se = model.standard_error(block, columns)
    if term.form == "factor":
        unfitted = ~pd.Index(values).isin(model.design.levels[term.name])
        effect[unfitted] = se[unfitted] = np.nan
    for boundary in model.boundaries:
        if boundary.factor == term.name:
            effect[values == boundary.level] = boundary.effect
    limits = {"lower": effect - Z_95 * se, "upper": effect + Z_95 * se}
    return pd.DataFrame({"term": term.name, "value": values.astype(object), "effect": effect, "se": se} | limits)


def _fit_notes(model: Regression) -> list[str]:
    notes = []
    runaway = listing(f'"{name}"' for name in model.runaway_terms())
    cause = (
        f"The data set no limit on the effect of {runaway}: over part of its range the response is always 0, or always "
        "present. Simplify the term, or add data."
    )
    if not model.fit.converged and runaway:
        notes.append(f"NOT CONVERGED. {cause}")
    elif not model.fit.converged:
        notes.append("NOT CONVERGED. The estimates did not settle. Try fewer terms.")
    elif runaway:
        notes.append(cause)
    for effect, state, value in ((-np.inf, "no catch", 0), (np.inf, "no absence", 1)):
        levels = [f"{boundary.factor} {boundary.level}" for boundary in model.boundaries if boundary.effect == effect]
        if levels:
            notes.append(
                f"There is {state} in {listing(levels)}, so the fitted value there is {value} and the effect is "
                "infinite, with no standard error."
            )
    if isinstance(model.family, Poisson) and model.dispersion > MAX_POISSON_DISPERSION:
        notes.append(
            f"The counts vary {model.dispersion:.1f} times as much as a Poisson model allows, so its bands are too "
            "narrow and AIC keeps too many terms. Try the negative binomial family."
        )
    if isinstance(model.family, NegativeBinomial) and model.family.theta > 0.99 * LARGEST_THETA:
        notes.append(
            "The counts show no overdispersion: theta is at its limit, and the fit is that of a Poisson model."
        )
    return notes
