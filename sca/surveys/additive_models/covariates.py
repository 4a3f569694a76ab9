"""Turn the columns that a user names into the terms of a model, and read their data."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from sca.surveys.additive_models.terms import RegressionTerm
from sca.surveys.samples.columns import Names, levels, measurements
from sca.tables import InputError, Table
from sca.tables.names import normalise

DEFAULT_KNOTS = 10
DEFAULT_DF = 4
Sizes = Names | Mapping[str, int]


def stated_terms(
    smooth: Sizes = (), fixed_df: Sizes = (), linear: Names = (), factors: Names = ()
) -> list[RegressionTerm]:
    terms = [RegressionTerm(name, "smooth", size) for name, size in _sizes(smooth, DEFAULT_KNOTS, 3, "knots")]
    for name, df in _sizes(fixed_df, DEFAULT_DF, 1, "df"):
        if df > 1:
            terms.append(RegressionTerm(name, "fixed_df", df))
        else:
            terms.append(RegressionTerm(name, "linear"))
    terms += [RegressionTerm(name, "linear") for name in _listed(linear)]
    return terms + [RegressionTerm(name, "factor") for name in _listed(factors)]


def _listed(columns: Sizes) -> list[str]:
    return [columns] if isinstance(columns, str) else list(columns)


def _sizes(columns: Sizes, default: int, least: int, unit: str) -> list[tuple[str, int]]:
    """Each smooth's column with its number of knots or degrees of freedom, whichever `unit` names."""
    sizes = [(name, default) for name in _listed(columns)]
    if isinstance(columns, Mapping):
        sizes = list(columns.items())
    for name, size in sizes:
        if not isinstance(size, int | np.integer) or size < least:
            raise InputError(f'The smooth of "{name}" has {size} {unit}. Give a whole number, at least {least}.')
    return sizes


def refuse_reused_columns(columns: Sequence[str | None]) -> None:
    seen: set[str] = set()
    for column in filter(None, columns):
        if normalise(column) in seen:
            raise InputError(f'"{column}" is used twice in the model. Name each column only once.')
        seen.add(normalise(column))


def read_covariates(table: Table, terms: Sequence[RegressionTerm], notes: list[str], missing: bool) -> pd.DataFrame:
    columns = {}
    for term in terms:
        if term.form == "factor":
            columns[term.name] = levels(table, term.name, notes, missing)
        else:
            columns[term.name] = measurements(table, term.name, notes, missing)
    return pd.DataFrame(columns, index=range(len(table)))


def supported_terms(
    terms: Sequence[RegressionTerm], data: pd.DataFrame, notes: list[str], rows: str = "rows"
) -> list[RegressionTerm]:
    """Shrink each smooth to what its number of distinct values allows. `rows` says in words what `data` holds."""
    supported = []
    for term in terms:
        distinct = data[term.name].nunique()
        if distinct < 2 and term.form != "factor":
            raise InputError(f'"{term.name}" has one value in all the {rows}, so it explains nothing. Leave it out.')
        smaller = term.within(distinct)
        if smaller != term:
            if smaller.form == "linear":
                outcome = "it is fitted as a straight line"
            elif smaller.form == "smooth":
                outcome = f"its smooth is cut to {smaller.knots} knots"
            else:
                outcome = f"its smooth is cut to {smaller.size} df"
            notes.append(f'"{term.name}" has only {distinct} distinct values in the {rows}, so {outcome}.')
        supported.append(smaller)
    return supported
