"""Read the hauls that a habitat model is fitted to: their response, covariates and offset."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sca.surveys.additive_models.covariates import read_covariates, refuse_reused_columns
from sca.surveys.additive_models.families import FAMILIES
from sca.surveys.additive_models.regression import Regression
from sca.surveys.additive_models.terms import RegressionTerm
from sca.surveys.habitat.habitat_model import HabitatModel
from sca.surveys.samples.columns import Source, efforts, measurements, open_table, refuse_rows, row_list, table_notes
from sca.surveys.samples.placeholders import placeholder_notes
from sca.surveys.samples.pooling import pooling_notes
from sca.surveys.samples.repeats import HAUL_IDS, repeat_notes
from sca.surveys.samples.result import choice
from sca.tables import InputError, Table
from sca.tables.names import normalise


@dataclass(frozen=True)
class HabitatSample:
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


def read_sample(
    hauls: Source, response: str, family: str, terms: list[RegressionTerm], effort: str | None, offset: str | None
) -> HabitatSample:
    """Read the model's columns, and leave out the rows in which any of them is blank."""
    family = choice(family, FAMILIES, "family")
    refuse_reused_columns([response, *(term.name for term in terms)])
    table = open_table(hauls, "hauls", response, effort, offset, *(term.name for term in terms))
    notes: list[str] = []
    data = read_covariates(table, terms, notes, missing=True).set_axis(list(table.rows))
    read_response = _read_presence if family == "binomial" else _read_counts
    y = read_response(table, response, notes)
    total_offset = _read_offset(table, effort, offset, notes)

    gaps = data.isna().assign(**{response: np.isnan(y)})
    for column in filter(None, (effort, offset)):
        gaps[column] = np.isnan(table.numbers(column, missing=True))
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
    return HabitatSample(response, family, terms, data[complete], y, total_offset[complete], (effort, offset), notes)


def _read_offset(table: Table, effort: str | None, offset: str | None, notes: list[str]) -> np.ndarray:
    """The offset on the link scale: the log of the `effort` column plus the `offset` column."""
    total = np.zeros(len(table))
    if effort:
        total += np.log(efforts(table, effort, notes, missing=True))
    if offset:
        values = measurements(table, offset, notes, missing=True, minimum=-100, maximum=100)
        notes += _offset_notes(offset, values[~np.isnan(values)], effort)
        total += values
    return total


def _offset_notes(offset: str, values: np.ndarray, effort: str | None) -> list[str]:
    """A note if the offset repeats the effort, or looks like an effort whose log has not been taken."""
    if effort and normalise(effort) == normalise(offset):
        return [f'"{offset}" is both the effort and the offset, so it is counted twice. Name it as the effort alone.']
    headed_as_log = re.search(r"log|(?<![a-z])ln", offset.lower())
    if headed_as_log or np.any(values < 0) or len(np.unique(values)) < 2:
        return []
    return [
        f'The offset "{offset}" runs from {values.min():g} to {values.max():g}, and is taken as already logged. If it '
        "is an effort that is not logged, name it as the effort (--effort) instead."
    ]


def _read_counts(table: Table, column: str, notes: list[str]) -> np.ndarray:
    y = table.counts(column, missing=True, maximum=1e12)
    refuse_rows(
        table,
        np.abs(y - np.round(y)) > 1e-8,
        lambda row: f'"{column}" is {y[row]:g}, not a count. Model the count, and name the effort column.',
    )
    notes += placeholder_notes(table, column, y)
    return np.round(y)


def _read_presence(table: Table, column: str, notes: list[str]) -> np.ndarray:
    """Presence as 1 and absence as 0, from words such as yes and no, from zeros and ones, or from catches."""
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
