"""The terms of an additive model, and the model matrix they make."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from sca.surveys.additive_models.penalised import Penalty
from sca.surveys.additive_models.splines import Spline
from sca.tables import InputError

MOST_COEFFICIENTS = 500


@dataclass(frozen=True)
class RegressionTerm:
    """How one column enters a model. `size` is a smooth's number of knots, or a fixed-df smooth's df."""

    name: str
    form: Literal["smooth", "fixed_df", "linear", "factor"]
    size: int = 1

    def __str__(self) -> str:
        return f"df{self.size}" if self.form == "fixed_df" else self.form

    @property
    def knots(self) -> int:
        """The number of knots, which is also the number of distinct values the term needs."""
        if self.form == "smooth":
            return self.size
        if self.form == "fixed_df":
            return self.size + 1
        return 2

    def within(self, distinct: int) -> "RegressionTerm":
        """The largest term of this form that so many distinct values support."""
        if distinct >= self.knots or self.form == "factor":
            return self
        if distinct <= 2:
            return RegressionTerm(self.name, "linear")
        if self.form == "smooth":
            return RegressionTerm(self.name, "smooth", distinct)
        return RegressionTerm(self.name, "fixed_df", distinct - 1)


class DesignMatrix:
    """An intercept and a block of columns for each term. Numeric terms sum to zero over the data.

    `fitted` marks the rows that enter the fit; a factor gets columns only for the levels among them.
    """

    def __init__(self, terms: Sequence[RegressionTerm], data: pd.DataFrame, fitted: np.ndarray | None = None) -> None:
        self.terms = tuple(terms)
        self.levels: dict[str, pd.Index] = {}
        self.splines: dict[str, Spline] = {}
        self.centres: dict[str, float] = {}
        self.columns: dict[str, slice] = {}
        self.width = 1
        for term in terms:
            values = data[term.name]
            if term.form == "factor":
                fitted_values = values if fitted is None else values[fitted]
                self.levels[term.name] = pd.Index(fitted_values.unique()).sort_values()
                width = max(len(self.levels[term.name]) - 1, 0)
            else:
                width = term.knots - 1
            self.columns[term.name] = slice(self.width, self.width + width)
            self.width += width
            if self.width > MOST_COEFFICIENTS:
                raise InputError(
                    f'"{term.name}" needs {width} coefficients, which takes the model past the limit of '
                    f"{MOST_COEFFICIENTS}. Group its values, or give it a smaller term."
                )
            if term.form == "linear":
                self.centres[term.name] = float(values.mean())
            elif term.form != "factor":
                self.splines[term.name] = Spline.through(values.to_numpy(float), term.knots)

    def block(self, name: str, values: np.ndarray) -> np.ndarray:
        """One term's columns at these values. A factor has an indicator for each level but its first."""
        if name in self.levels:
            level = self.levels[name].get_indexer(values)
            return (level[:, None] == np.arange(1, len(self.levels[name]))).astype(float)
        if name in self.splines:
            return self.splines[name].basis(values.astype(float))
        return values.astype(float)[:, None] - self.centres[name]

    def matrix(self, data: pd.DataFrame) -> np.ndarray:
        return np.hstack([np.ones((len(data), 1)), *(self.block(name, data[name].to_numpy()) for name in self.columns)])

    def penalties(self) -> list[Penalty]:
        splines = {term.name: self.splines[term.name] for term in self.terms if term.form == "smooth"}
        return [Penalty(self.columns[name], spline.penalty, spline.rotation) for name, spline in splines.items()]

    def refuse_confounding(self, matrix: np.ndarray, rows: str) -> None:
        """Stop if the data cannot tell the unpenalised columns apart. `rows` says in words what was fitted."""
        term_of_column = np.full(self.width, "", dtype=object)
        for name, columns in self.columns.items():
            term_of_column[columns] = name
        unpenalised = np.ones(self.width, bool)
        for penalty in self.penalties():
            unpenalised[penalty.columns] = penalty.diagonal == 0
        if len(matrix) <= unpenalised.sum():
            raise InputError(
                f"The model has at least {unpenalised.sum()} coefficients and there are only {len(matrix)} {rows}. "
                "Use fewer or simpler terms."
            )
        # A singular value near 0 marks a combination of columns that is 0 in every row. Name the terms in it.
        scaled = matrix[:, unpenalised] / np.maximum(np.linalg.norm(matrix[:, unpenalised], axis=0), 1e-300)
        _, singular, directions = np.linalg.svd(scaled, full_matrices=False)
        involved = np.abs(directions[singular < 1e-7]).max(axis=0, initial=0) > 1e-4
        names = [f'"{name}"' for name in dict.fromkeys(term_of_column[unpenalised][involved]) if name]
        if len(names) == 1:
            raise InputError(f"{names[0]} varies too little among the {rows}. Simplify its term or leave it out.")
        if names:
            raise InputError(
                f"The {rows} cannot tell apart the effects of {' and '.join(names)}: one follows from the rest. "
                "Leave one out, or merge levels."
            )
