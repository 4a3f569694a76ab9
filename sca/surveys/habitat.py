"""Habitat models: generalised additive models of catch or presence, and the backward search among them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sca.surveys.columns import Names, Source, efforts, measurements, open_table, refuse_rows, row_list, table_notes
from sca.surveys.covariates import Sizes, read_covariates, refuse_repeats, stated_terms, supported_terms
from sca.surveys.families import FAMILIES, Binomial, Family
from sca.surveys.habitat_model import HabitatModel
from sca.surveys.placeholders import placeholder_notes
from sca.surveys.pooling import pooling_notes
from sca.surveys.regression import Regression
from sca.surveys.repeats import HAUL_IDS, repeat_notes
from sca.surveys.result import choice
from sca.surveys.terms import RegressionTerm
from sca.tables import InputError, Table
from sca.tables.names import normalise


def habitat_gam(
    hauls: Source,
    response: str,
    *,
    family: str = "poisson",
    smooth: Sizes = (),
    fixed_df: Sizes = (),
    linear: Names = (),
    factors: Names = (),
    effort: str | None = None,
    offset: str | None = None,
) -> HabitatModel:
    """Fit a Poisson, binomial or negative binomial GAM.

    `smooth` names penalised smooths, chosen by REML, or maps each to its number of knots (10 by default). `fixed_df`
    names unpenalised smooths, or maps each to its df (4). The offset is log `effort` plus the `offset` column.
    """
    sample = _read(hauls, response, family, stated_terms(smooth, fixed_df, linear, factors), effort, offset)
    return sample.result(sample.fit(supported_terms(sample.terms, sample.data, sample.notes)))


def habitat_search(
    hauls: Source,
    response: str,
    *,
    family: str = "poisson",
    numeric: Names = (),
    factors: Names = (),
    effort: str | None = None,
    offset: str | None = None,
) -> HabitatModel:
    """Search backwards by AIC. A numeric term steps from 4 df to 2 df, to linear, to out; a factor is in or out.

    The result is the final model, with the moves taken in its table "path".
    """
    sample = _read(hauls, response, family, stated_terms(fixed_df=numeric, factors=factors), effort, offset)
    terms = list(sample.terms)
    for position, term in enumerate(terms):
        if term.form == "fixed_df" and (distinct := sample.data[term.name].nunique()) in (3, 4):
            sample.notes.append(f'"{term.name}" has only {distinct} distinct values, so it starts at 2 df.')
            terms[position] = RegressionTerm(term.name, "fixed_df", 2)
    model = sample.fit(supported_terms(terms, sample.data, sample.notes))
    path = [_path_row("start", model)]
    while model.design.terms:
        change, best = min((_move(sample, model, term) for term in model.design.terms), key=lambda move: move[1].aic)
        if best.aic >= model.aic:
            break
        model = best
        path.append(_path_row(change, model))
    if model.fit.converged and not all(row["converged"] for row in path):
        sample.notes.append(
            'The search passed through models with no finite estimates (see "path"); their AIC is the limit reached.'
        )
    return sample.result(model, pd.DataFrame(path))


def _step_down(term: RegressionTerm) -> RegressionTerm | None:
    if term.form != "fixed_df":
        return None
    return RegressionTerm(term.name, "fixed_df", 2) if term.size > 2 else RegressionTerm(term.name, "linear")


def _move(sample: "_Sample", model: Regression, moved: RegressionTerm) -> tuple[str, Regression]:
    smaller = _step_down(moved)
    terms = [smaller if term == moved else term for term in model.design.terms]
    return f"{moved.name} -> {smaller or 'out'}", sample.fit([term for term in terms if term])


def _path_row(change: str, model: Regression) -> dict[str, object]:
    fit = {"df": model.edf, "deviance": model.deviance, "aic": model.aic, "converged": model.fit.converged}
    return {"change": change, **fit}


@dataclass(frozen=True)
class _Sample:
    """The complete rows. Every model of a search sees the same ones, or their AICs could not be compared."""

    response: str
    family: str
    terms: list[RegressionTerm]
    data: pd.DataFrame
    y: np.ndarray
    offset: np.ndarray
    offset_columns: tuple[str | None, str | None]
    notes: list[str]

    def fit(self, terms: Sequence[RegressionTerm]) -> Regression:
        return Regression(terms, self.data, self.y, self.offset, FAMILIES[self.family])

    def result(self, model: Regression, path: pd.DataFrame | None = None) -> HabitatModel:
        return HabitatModel(model, self.response, self.family, self.offset_columns, self.notes, path)


def _read(
    hauls: Source, response: str, family: str, terms: list[RegressionTerm], effort: str | None, offset: str | None
) -> _Sample:
    family = choice(family, FAMILIES, "family")
    refuse_repeats([response, *(term.name for term in terms)])
    table = open_table(hauls, "hauls", response, effort, offset, *(term.name for term in terms))
    notes: list[str] = []
    data = read_covariates(table, terms, notes, missing=True).set_axis(list(table.rows))
    y = _response(table, response, FAMILIES[family], notes)
    shift = np.zeros(len(table))
    if effort:
        shift += np.log(efforts(table, effort, notes, missing=True))
    if offset:
        values = measurements(table, offset, notes, missing=True, minimum=-100, maximum=100)
        notes += _offset_notes(offset, values[~np.isnan(values)], effort)
        shift += values
    gaps = data.isna().assign(**{response: np.isnan(y), effort or offset or "": np.isnan(shift)})
    complete = ~gaps.to_numpy(bool).any(axis=1)
    blank = ", ".join(f'"{name}"' for name in gaps.columns[gaps.any()])
    if not complete.any():
        raise InputError(f"{table.source}: every row lacks one of {blank}. Fill them in, or leave those terms out.")
    if not complete.all():
        notes.append(
            f"Left out {np.sum(~complete)} of {len(table)} rows that lack {blank}: {row_list(table, ~complete)}."
        )
    y = y[complete]
    if not y.any() or (family == "binomial" and y.all()):
        state = "present" if y.any() else "0"
        raise InputError(f'{table.source}: "{response}" is {state} in every row, so there is nothing to explain.')
    notes += table_notes(
        table, "Name one as a term of the model, the effort (--effort) or an offset (--offset) to use it."
    )
    notes += pooling_notes(table, "name the column as a factor (--factor), or keep the rows of one")
    notes += repeat_notes(table, HAUL_IDS, measured=response)
    return _Sample(response, family, terms, data[complete], y, shift[complete], (effort, offset), notes)


def _offset_notes(offset: str, values: np.ndarray, effort: str | None) -> list[str]:
    """An offset that repeats the effort, or that could be an effort: never negative, and not headed as a log."""
    if effort and normalise(effort) == normalise(offset):
        return [f'"{offset}" is both the effort and the offset, so it is counted twice. Name it as the effort alone.']
    if re.search(r"log|(?<![a-z])ln", offset.lower()) or np.any(values < 0) or len(np.unique(values)) < 2:
        return []
    return [
        f'The offset "{offset}" runs from {values.min():g} to {values.max():g}, and is taken as already logged. If it '
        "is an effort that is not logged, name it as the effort (--effort) instead."
    ]


def _response(table: Table, column: str, family: Family, notes: list[str]) -> np.ndarray:
    if not isinstance(family, Binomial):
        y = table.counts(column, missing=True, maximum=1e12)
        refuse_rows(
            table,
            np.abs(y - np.round(y)) > 1e-8,
            lambda row: f'"{column}" is {y[row]:g}, not a count. Model the count, and name the effort column.',
        )
        notes += placeholder_notes(table, column, y)
        return np.round(y)
    words = {"true": 1.0, "yes": 1.0, "present": 1.0, "false": 0.0, "no": 0.0, "absent": 0.0, "": np.nan, "na": np.nan}
    typed = [text.lower() for text in table.labels(column, missing=True)]
    if set(typed) <= set(words):
        return np.array([words[text] for text in typed])
    y = measurements(table, column, notes, missing=True, minimum=0)
    if np.any(y > 1):
        notes.append(f'"{column}" is modelled as presence: any value above 0 counts as present.')
        return np.sign(y)
    refuse_rows(
        table,
        (y > 0) & (y < 1),
        lambda row: f'"{column}" is {y[row]:g}. A binomial model takes 0 or 1 for each haul, not a proportion.',
    )
    return y
