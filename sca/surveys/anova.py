"""Two-way analysis of variance for unbalanced samples."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sca.surveys.columns import (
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
from sca.surveys.pooling import pooling_notes
from sca.surveys.repeats import FISH_IDS, HAUL_IDS, repeat_notes
from sca.surveys.result import SurveyResult, choice, listing
from sca.surveys.terms import MOST_COEFFICIENTS
from sca.tables import InputError, import_extra


class Anova(SurveyResult):
    """Tables: "anova" (df, sum of squares, F and P for each term) and "cells" (n, mean and se in each)."""

    def __init__(self, response: str, title: str, tables: dict[str, pd.DataFrame], notes: list[str]) -> None:
        self.response = response
        super().__init__(title, tables, notes)


def two_way_anova(
    samples: Source, response: str, factors: Sequence[str], *, transform: str = "log1p", sums_of_squares: int = 3
) -> Anova:
    """ANOVA of ln(response + 1), or with `transform="none"` of the response, on two factors and their interaction.

    Sums of squares are of type 3 with sum-to-zero contrasts, or of type 1 or 2. Needs the `surveys` extra.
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
    if np.any(blank := data.isna().any(axis=1).to_numpy()):
        notes.append(f'Left out for want of "{response}" or a factor: {row_list(table, blank)}.')
    notes += table_notes(table, "Each row is taken as one sample. Only the response and the two factors are read.")
    notes += pooling_notes(table, "make the column one of the two factors, or keep the rows of one")
    notes += repeat_notes(table, (*FISH_IDS, *HAUL_IDS))
    data = data[~blank].infer_objects()
    cells = data.groupby(["first", "second"])["y"].agg(n="size", mean="mean", se="sem").rename_axis(factors)
    _check_cells(cells, table.source)

    # The formula is fixed text: users' column names never reach the formula parser, which evaluates what it is given.
    formulas, tests = (import_extra(f"statsmodels.{name}", "surveys") for name in ("formula.api", "stats.anova"))
    codes = data.assign(first=pd.factorize(data["first"])[0], second=pd.factorize(data["second"])[0])
    found = tests.anova_lm(formulas.ols("y ~ C(first, Sum) * C(second, Sum)", codes).fit(), typ=sums_of_squares)
    found = found.drop("Intercept", errors="ignore").reset_index(drop=True)
    anova = pd.DataFrame(
        {
            "term": [*factors, ":".join(factors), "residual"],
            "df": found["df"].astype(int),
            "sum_of_squares": found["sum_sq"],
            "f": found["F"],
            "p": found["PR(>F)"],
        }
    )
    shown = f"ln({response} + 1)" if logged else response
    title = f"Two-way ANOVA of {shown}, type {'I' * sums_of_squares} sums of squares"
    return Anova(shown, title, {"anova": anova, "cells": cells.reset_index()}, notes)


def _check_cells(cells: pd.DataFrame, source: str) -> None:
    factors, values = cells.index.names, cells.index.levels
    for factor, found in zip(factors, values, strict=True):
        if len(found) < 2:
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
