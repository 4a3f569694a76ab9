"""A fitted habitat model: its tables, partial effects and predictions."""

import numpy as np
import pandas as pd
from scipy import stats

from sca.surveys.cell_text import fold
from sca.surveys.columns import Source, efforts, open_table, refuse_rows, table_notes
from sca.surveys.covariates import read_covariates
from sca.surveys.families import NegativeBinomial, Poisson
from sca.surveys.penalised import LARGEST_THETA
from sca.surveys.regression import Regression
from sca.surveys.result import SurveyResult, announce, choice, listing
from sca.surveys.terms import RegressionTerm
from sca.tables import did_you_mean

Z_95 = float(stats.norm.ppf(0.975))
_OVERDISPERSED = 1.5


class HabitatModel(SurveyResult):
    """Tables: "terms", "summary", "coefficients", "fitted", "partial_effects" and, after a search, "path"."""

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
        self.deviance_explained = 1 - model.deviance / model.null_deviance if model.null_deviance > 1e-9 else np.nan
        self.theta = model.family.theta if isinstance(model.family, NegativeBinomial) else None
        summary = {
            "family": family,
            "n": len(model.y),
            "edf": self.edf,
            "log_likelihood": model.log_likelihood,
            "aic": self.aic,
            "deviance": self.deviance,
            "null_deviance": model.null_deviance,
            "deviance_explained": self.deviance_explained,
            "dispersion": model.dispersion,
            "theta": self.theta or np.nan,
        }
        terms = model.design.terms
        effects = [_partial_effect(model, term) for term in terms]
        fitted = _predictions(model, model.data, model.offset)
        tables = {
            "terms": pd.DataFrame(
                [_term_row(model, term) for term in terms], columns=["term", "form", "edf", "chi_square", "p"]
            ),
            "summary": pd.DataFrame([summary]),
            "coefficients": _coefficients(model),
            "fitted": pd.concat([pd.DataFrame({"row": model.data.index, "observed": model.y}), fitted], axis=1),
            "partial_effects": pd.concat(effects) if effects else pd.DataFrame(columns=["term", "value", "effect"]),
        }
        if not self.converged:
            tables = {name: table.assign(converged=False) for name, table in tables.items()}
        if path is not None:
            tables["path"] = path
        title = (
            f"{'' if self.converged else 'NOT CONVERGED. '}{family.replace('_', ' ').capitalize()} model of {response}"
            f": n = {len(model.y)}, AIC {self.aic:.2f}, {self.deviance_explained:.1%} of deviance explained"
        )
        super().__init__(title, tables, [*notes, *_health(model)])

    def partial_effect(self, term: str) -> pd.DataFrame:
        """One term's effect on the link scale, with pointwise 95% limits."""
        effects = self._tables["partial_effects"]
        chosen = effects[effects["term"] == choice(term, self._model.design.columns, "term")]
        return chosen.drop(columns="term").reset_index(drop=True).infer_objects()

    def covariates(self) -> pd.DataFrame:
        """The covariates of the rows that were fitted."""
        return self._model.data.reset_index(drop=True).infer_objects()

    def predict(self, hauls: Source) -> pd.DataFrame:
        """The linear predictor with its standard error, and the mean with 95% limits, for each row."""
        model, (effort, offset) = self._model, self._offset_columns
        table = open_table(hauls, "hauls", effort, offset, *model.design.columns)
        notes: list[str] = []
        data = read_covariates(table, model.design.terms, notes, missing=False)
        for term in model.design.terms:
            seen, values = model.data[term.name], data[term.name]
            if term.form == "factor":
                known = {fold(level): level for level in seen.unique()}
                data[term.name] = pd.Series([known.get(fold(value)) for value in values], dtype=object)

                def unknown(row: int, values: pd.Series = values, known: dict = known) -> str:
                    return f'the model has no {values.name} "{values[row]}".{did_you_mean(str(values[row]), known)}'

                refuse_rows(table, data[term.name].isna().to_numpy(), unknown)
            elif outside := int(np.sum(~values.between(seen.min(), seen.max()))):
                notes.append(
                    f'"{term.name}" lies outside the fitted range, {seen.min():g} to {seen.max():g}, in {outside} '
                    "rows. Its effect is continued in a straight line."
                )
        shift = (np.log(efforts(table, effort, notes)) if effort else 0) + (table.numbers(offset) if offset else 0)
        announce([*notes, *table_notes(table, "They are not in the model; refit it to use one.")])
        predictions = _predictions(model, data, np.asarray(shift))
        return predictions if self.converged else predictions.assign(converged=False)


def _predictions(model: Regression, data: pd.DataFrame, offset: np.ndarray) -> pd.DataFrame:
    eta = model.link(data) + offset
    se = np.where(np.isfinite(eta), model.standard_error(model.design.matrix(data)), np.nan)
    mean = model.family.mean
    return pd.DataFrame(
        {"link": eta, "se": se, "mean": mean(eta), "lower": mean(eta - Z_95 * se), "upper": mean(eta + Z_95 * se)}
    )


def _term_row(model: Regression, term: RegressionTerm) -> tuple[object, ...]:
    """A Wald test needs finite, unpenalised coefficients, so other terms get none."""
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
    contrast = np.zeros((1, design.width))
    contrast[0, 0] = 1
    for name, centre in design.centres.items():
        contrast[0, design.columns[name]] = -centre
    rows: list[tuple] = [("intercept", None, contrast[0] @ fit.coefficients, model.standard_error(contrast)[0])]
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
    seen = model.data[term.name]
    values = np.sort(seen.unique()) if term.form == "factor" else np.linspace(seen.min(), seen.max(), 200)
    block, columns = model.design.block(term.name, values), model.design.columns[term.name]
    effect, se = block @ model.fit.coefficients[columns], model.standard_error(block, columns)
    if term.form == "factor":
        unfitted = ~pd.Index(values).isin(model.design.levels[term.name])
        effect[unfitted] = se[unfitted] = np.nan
    for boundary in model.boundaries:
        if boundary.factor == term.name:
            effect[values == boundary.level] = boundary.effect
    limits = {"lower": effect - Z_95 * se, "upper": effect + Z_95 * se}
    return pd.DataFrame({"term": term.name, "value": values.astype(object), "effect": effect, "se": se} | limits)


def _health(model: Regression) -> list[str]:
    notes = []
    runaway = listing(f'"{name}"' for name in model.runaway_terms())
    cause = (
        f"The data set no limit on the effect of {runaway}: over part of its range the response is always 0, or always "
        "present. Simplify the term, or add data."
    )
    if not model.fit.converged:
        notes.append(f"NOT CONVERGED. {cause if runaway else 'The estimates did not settle. Try fewer terms.'}")
    elif runaway:
        notes.append(cause)
    for effect, state, value in ((-np.inf, "no catch", 0), (np.inf, "no absence", 1)):
        if found := [f"{each.factor} {each.level}" for each in model.boundaries if each.effect == effect]:
            notes.append(
                f"There is {state} in {listing(found)}, so the fitted value there is {value} and the effect is "
                "infinite, with no standard error."
            )
    if isinstance(model.family, Poisson) and model.dispersion > _OVERDISPERSED:
        notes.append(
            f"The counts vary {model.dispersion:.1f} times as much as a Poisson model allows, so its bands are too "
            "narrow and AIC keeps too many terms. Try the negative binomial family."
        )
    if isinstance(model.family, NegativeBinomial) and model.family.theta > 0.99 * LARGEST_THETA:
        notes.append(
            "The counts show no overdispersion: theta is at its limit, and the fit is that of a Poisson model."
        )
    return notes
