"""Two-way analysis of variance for unbalanced samples."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sca.surveys.additive_models.terms import MOST_COEFFICIENTS
from sca.surveys.samples.columns import (
    Source,
    describe,
    levels,
    measurements,
    names,
    open_table,
    refuse_clashes,
    row_list,
    table_notes,
)
from sca.surveys.samples.pooling import pooling_notes
from sca.surveys.samples.repeats import FISH_IDS, HAUL_IDS, repeat_notes
from sca.surveys.samples.result import SurveyResult, choice, listing
from sca.tables import InputError, import_extra


class Anova(SurveyResult):
    """An analysis of variance, from `two_way_anova`.

    The table "anova" has each term's degrees of freedom, sum of squares, F and P. "cells" has the number, mean
    and standard error of the samples at each pair of levels.

    Attributes
    ----------
    response : str
        What was analysed, such as "ln(km + 1)".
    title : str
        A line that says what was estimated.
    notes : tuple of str
        What was left out, assumed or doubtful. Each note is also logged as a warning.

    Examples
    --------
    >>> samples = pd.DataFrame({"region": list("NNNNSSSS"), "age": [1, 1, 2, 2] * 2, "km": [1, 2, 4, 6, 2, 3, 8, 9]})
    >>> anova = sca.surveys.two_way_anova(samples, "km", ["region", "age"])
    >>> anova.response
    'ln(km + 1)'
    """

    def __init__(self, response: str, title: str, tables: dict[str, pd.DataFrame], notes: list[str]) -> None:
        self.response = response
        super().__init__(title, tables, notes)


def two_way_anova(
    samples: Source, response: str, factors: Sequence[str], *, transform: str = "log1p", sums_of_squares: int = 3
) -> Anova:
    """Test two factors and their interaction by analysis of variance (ANOVA).

    The model is y = mean + first factor + second factor + interaction + error, with sum-to-zero contrasts. A
    term's F is its mean square divided by the residual mean square. This needs the `surveys` extra.

    Parameters
    ----------
    samples : DataFrame, str or path
        A row for each sample. Every pair of levels needs at least one.
    response : str
        The column to explain.
    factors : pair of str
        The columns of the two factors.
    transform : {"log1p", "none"}, default "log1p"
        Whether y is ln(response + 1) or the response itself.
    sums_of_squares : {1, 2, 3}, default 3
        Type 1 tests each term after those before it, type 2 tests each factor after the other, and type 3 tests
        each term after all the others. They differ only when the cells hold unequal numbers.

    Returns
    -------
    Anova
        The tests, and the mean of each cell.

    References
    ----------
    Langsrud (2003), Statistics and Computing 13: 163-167, compares the types of sums of squares.

    Examples
    --------
    >>> samples = pd.DataFrame({"region": list("NNNNSSSS"), "age": [1, 1, 2, 2] * 2, "km": [1, 2, 4, 6, 2, 3, 8, 9]})
    >>> anova = sca.surveys.two_way_anova(samples, "km", ["region", "age"])
    >>> anova.table()["term"].tolist()
    ['region', 'age', 'region:age', 'residual']
    """
    factors = names(factors)
    logged = choice(transform, ("log1p", "none"), "transform") == "log1p"
    if len(factors) != 2:
        raise InputError(f"A two-way ANOVA takes two different factors, not {len(factors)}.")
    if sums_of_squares not in (1, 2, 3):
        raise InputError(f"There is no type {sums_of_squares} of sums of squares. Choose 1, 2 or 3.")
    refuse_clashes(factors, ("n", "mean", "se"))
    table = open_table(samples, "samples", response, *factors)
    notes: list[str] = []
    y = measurements(table, response, notes, missing=True, minimum=0 if logged else None)
    first, second = (levels(table, factor, notes, missing=True) for factor in factors)
    data = pd.DataFrame({"y": np.log1p(y) if logged else y, "first": first, "second": second})
    blank = data.isna().any(axis=1).to_numpy()
    if blank.any():
        notes.append(f'Left out for want of "{response}" or a factor: {row_list(table, blank)}.')
    notes += table_notes(table, "Each row is taken as one sample. Only the response and the two factors are read.")
    notes += pooling_notes(table, "make the column one of the two factors, or keep the rows of one")
    notes += repeat_notes(table, (*FISH_IDS, *HAUL_IDS))
    data = data[~blank].infer_objects()
    cells = data.groupby(["first", "second"])["y"].agg(n="size", mean="mean", se="sem").rename_axis(factors)
    _check_cells(cells, table.source)

    anova = _test_terms(data, factors, sums_of_squares)
    shown = f"ln({response} + 1)" if logged else response
    numeral = {1: "I", 2: "II", 3: "III"}[sums_of_squares]
    title = f"Two-way ANOVA of {shown}, type {numeral} sums of squares"
    return Anova(shown, title, {"anova": anova, "cells": cells.reset_index()}, notes)


def _test_terms(data: pd.DataFrame, factors: list[str], sums_of_squares: int) -> pd.DataFrame:
    """The ANOVA table for the columns `y`, `first` and `second`, with the terms named after `factors`."""
    formula_api = import_extra("statsmodels.formula.api", "surveys")
    anova_api = import_extra("statsmodels.stats.anova", "surveys")
    codes = data.assign(first=pd.factorize(data["first"])[0], second=pd.factorize(data["second"])[0])
    # The formula is fixed text: users' column names never reach the formula parser, which evaluates what it is given.
    model = formula_api.ols("y ~ C(first, Sum) * C(second, Sum)", codes).fit()
    tests = anova_api.anova_lm(model, typ=sums_of_squares)
    tests = tests.drop("Intercept", errors="ignore").reset_index(drop=True)
    return pd.DataFrame(
        {
            "term": [*factors, ":".join(factors), "residual"],
            "df": tests["df"].astype(int),
            "sum_of_squares": tests["sum_sq"],
            "f": tests["F"],
            "p": tests["PR(>F)"],
        }
    )


def _check_cells(cells: pd.DataFrame, source: str) -> None:
    factors, values = cells.index.names, cells.index.levels
    for factor, factor_levels in zip(factors, values, strict=True):
        if len(factor_levels) < 2:
            raise InputError(f'{source}: "{factor}" has fewer than two levels in the complete rows. Choose another.')
    if len(values[0]) * len(values[1]) > MOST_COEFFICIENTS:
        raise InputError(f"{source}: the two factors make more than {MOST_COEFFICIENTS} cells. Merge levels.")
    empty = pd.MultiIndex.from_product(values, names=factors).difference(cells.index)
    if len(empty):
        where = listing(f"({describe(dict(zip(factors, cell, strict=True)))})" for cell in empty)
        raise InputError(
            f"{source}: there is no sample in {where}, so the effects are not defined. Merge or drop levels."
        )
    if not (cells["se"] > 0).any():
        raise InputError(
            f"{source}: no cell holds two different values, so there is no residual variance to test with."
        )
