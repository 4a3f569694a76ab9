"""From the columns that a user names to the terms of a model and their data."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from sca.surveys.columns import Names, levels, measurements
from sca.surveys.terms import RegressionTerm
from sca.tables import InputError, Table
from sca.tables.names import normalise

DEFAULT_KNOTS = 10
DEFAULT_DF = 4
Sizes = Names | Mapping[str, int]


def stated_terms(
    smooth: Sizes = (), fixed_df: Sizes = (), linear: Names = (), factors: Names = ()
) -> list[RegressionTerm]:
    terms = [RegressionTerm(name, "smooth", size) for name, size in _sizes(smooth, DEFAULT_KNOTS, 3, "knots")]
    terms += [
        RegressionTerm(name, "fixed_df", size) if size > 1 else RegressionTerm(name, "linear")
        for name, size in _sizes(fixed_df, DEFAULT_DF, 1, "df")
    ]
    terms += [RegressionTerm(name, "linear") for name in _listed(linear)]
    return terms + [RegressionTerm(name, "factor") for name in _listed(factors)]


def _listed(columns: Sizes) -> list[str]:
    return [columns] if isinstance(columns, str) else list(columns)


def _sizes(columns: Sizes, default: int, least: int, unit: str) -> list[tuple[str, int]]:
    sizes = list(columns.items()) if isinstance(columns, Mapping) else [(name, default) for name in _listed(columns)]
    for name, size in sizes:
        if not isinstance(size, int | np.integer) or size < least:
            raise InputError(f'The smooth of "{name}" has {size} {unit}. Give a whole number, at least {least}.')
    return sizes


def refuse_repeats(columns: Sequence[str | None]) -> None:
    seen: set[str] = set()
    for column in filter(None, columns):
        if normalise(column) in seen:
            raise InputError(f'"{column}" is used twice in the model. Give each column one part.')
        seen.add(normalise(column))


def read_covariates(table: Table, terms: Sequence[RegressionTerm], notes: list[str], missing: bool) -> pd.DataFrame:
    columns = {
        term.name: levels(table, term.name, notes, missing)
        if term.form == "factor"
        else measurements(table, term.name, notes, missing)
        for term in terms
    }
    return pd.DataFrame(columns, index=range(len(table)))


def supported_terms(
    terms: Sequence[RegressionTerm], data: pd.DataFrame, notes: list[str], rows: str = "rows"
) -> list[RegressionTerm]:
    """Shrink each smooth to what its distinct values can carry."""
    supported = []
    for term in terms:
        distinct = data[term.name].nunique()
        if distinct < 2 and term.form != "factor":
            raise InputError(f'"{term.name}" has one value in all the {rows}, so it explains nothing. Leave it out.')
        smaller = term.within(distinct)
        if smaller != term:
            size = f"{smaller.knots} knots" if smaller.form == "smooth" else f"{smaller.size} df"
            outcome = "it is fitted as a straight line" if smaller.form == "linear" else f"its smooth is cut to {size}"
            notes.append(f'"{term.name}" has only {distinct} distinct values in the {rows}, so {outcome}.')
        supported.append(smaller)
    return supported
