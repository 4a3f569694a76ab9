"""What fish eat: each prey's frequency of occurrence (%F) and share of the weight (%W) in their stomachs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sca.surveys.samples.cell_text import fold
from sca.surveys.samples.columns import (
    Names,
    Source,
    describe,
    groups,
    labels,
    measurements,
    names,
    open_table,
    refuse_clashes,
    refuse_rows,
    row_list,
    split,
    table_notes,
)
from sca.surveys.samples.pooling import pooling_notes
from sca.surveys.samples.repeats import repeat_notes, shared_label_notes
from sca.surveys.samples.result import SurveyResult, listing
from sca.tables import Table

_EMPTY_WORDS = ("empty", "none", "nothing")
NO_PREY = ("", *_EMPTY_WORDS)
_UNIDENTIFIED = ("unidentified", "unidentifiable", "unknown")
_DIET_COLUMNS = ("stomach", "prey", "prey_group", "weight", "food", "identified", "stomachs", "empty")


class Diet(SurveyResult):
    """The diet of a predator, from `diet`.

    The table "prey" has each prey's percent_frequency and percent_weight, and "stomachs" counts the empty
    stomachs. If the prey are grouped, "prey_groups" has the same percentages for the groups.

    Attributes
    ----------
    by : tuple of str
        The columns that the results are grouped by.
    title : str
        A line that says what was estimated.
    notes : tuple of str
        What was left out, assumed or doubtful. Each note is also logged as a warning.

    Examples
    --------
    >>> stomachs = pd.DataFrame({"stomach": [1, 1, 2], "prey": ["crab", "shrimp", "crab"], "weight": [2, 1, 1]})
    >>> list(sca.surveys.diet(stomachs).tables())
    ['prey', 'stomachs']
    """

    def __init__(self, tables: dict[str, pd.DataFrame], by: list[str], notes: list[str]) -> None:
        self.by = tuple(by)
        super().__init__("Diet", tables, notes)


def diet(
    stomachs: Source,
    *,
    by: Names = (),
    stomach: str = "stomach",
    prey: str = "prey",
    weight: str = "weight",
    prey_group: str | None = None,
    unidentified: Names = (),
) -> Diet:
    """Describe a diet by each prey's frequency of occurrence (%F) and share of the weight (%W).

    Unidentified prey counts as food, but has no part in %W::

        %F = 100 * stomachs that hold the prey / stomachs that hold any food
        %W = 100 * weight of the prey / weight of all identified prey

    Parameters
    ----------
    stomachs : DataFrame, str or path
        A row for each prey in each stomach. An empty stomach has one row, whose prey is blank or "empty".
    by : str or list of str, optional
        The columns whose groups are summarised separately.
    stomach : str, default "stomach"
        The column of stomach labels.
    prey : str, default "prey"
        The column of prey names.
    weight : str, default "weight"
        The column of prey weights.
    prey_group : str, optional
        A column that puts the prey into wider groups, which are summarised too.
    unidentified : str or list of str, optional
        Prey to treat as unidentified, besides "unidentified", "unidentifiable" and "unknown".

    Returns
    -------
    Diet
        The percentages, with the prey in falling order of %W.

    References
    ----------
    Hyslop (1980), Journal of Fish Biology 17: 411-429.

    Examples
    --------
    >>> stomachs = pd.DataFrame({"stomach": [1, 1, 2], "prey": ["crab", "shrimp", "crab"], "weight": [2, 1, 1]})
    >>> sca.surveys.diet(stomachs).table()["percent_weight"].tolist()
    [75.0, 25.0]
    """
    by = names(by)
    refuse_clashes(by, _DIET_COLUMNS)
    if isinstance(unidentified, str):
        unidentified = [unidentified]
    table = open_table(stomachs, "stomachs", stomach, prey, weight, prey_group, *by)
    notes: list[str] = []
    items = groups(table, by, notes).assign(
        stomach=labels(table, stomach, notes),
        prey=labels(table, prey, notes, missing=True),
        weight=measurements(table, weight, notes, missing=True, minimum=0),
    )
    prey_names = items["prey"].fillna("").map(fold)
    items["food"] = ~prey_names.isin(NO_PREY)
    items["identified"] = items["food"] & ~prey_names.isin([*_UNIDENTIFIED, *map(fold, unidentified)])
    _check_items(table, items, prey_names, by, notes)

    prey_columns = {"prey": ["prey"]}
    if prey_group:
        items["prey_group"] = _prey_groups(table, prey_group, items, notes)
        prey_columns = {"prey": ["prey_group", "prey"], "prey_groups": ["prey_group"]}
    tables = {
        name: pd.concat([_percentages(group, rows, columns) for group, rows in split(items, by)])
        for name, columns in prey_columns.items()
    }
    tables["stomachs"] = _count_stomachs(items, by, notes)

    absent = [f'"{name}"' for name in unidentified if not (prey_names == fold(name)).any()]
    if absent:
        notes.append(f"{listing(absent)} is listed as unidentified, but is in no stomach. Check the spelling.")
    advice = "Name one as the prey's weight (--weight) or a group of stomachs (--by) to use it."
    notes += table_notes(table, advice)
    notes += pooling_notes(table, "group the stomachs (--by) or the prey (--prey-group) by it, or keep the rows of one")
    notes += repeat_notes(table)
    notes += shared_label_notes(table, stomach, items.groupby([*by, "stomach"]).ngroup())
    return Diet(tables, by, notes)


def _check_items(table: Table, items: pd.DataFrame, prey_names: pd.Series, by: list[str], notes: list[str]) -> None:
    """Refuse weights without prey and prey without weights, and note rows that may not mean what they seem to."""
    refuse_rows(
        table, ~items["food"] & (items["weight"] > 0), lambda _: 'a weight has no prey. Name it, or put "unidentified".'
    )
    refuse_rows(
        table,
        items["identified"] & items["weight"].isna(),
        lambda row: f'"{items["prey"][row]}" has no weight. Fill it in; 0 will do for a trace.',
    )
    fed = items.groupby([*by, "stomach"])["food"].transform("any")
    wrongly_empty = (fed & prey_names.isin(_EMPTY_WORDS)).to_numpy()
    if wrongly_empty.any():
        notes.append(
            f"{row_list(table, wrongly_empty)}: marked empty, but other rows give the stomach food. It counts as fed."
        )
    doubtful = items["identified"] & prey_names.str.match("unid|unknown")
    if doubtful.any():
        doubtful_prey = listing(f'"{name}"' for name in items["prey"][doubtful].unique())
        notes.append(f"{doubtful_prey} counted as identified prey. List it as unidentified to keep it out of %W.")


def _count_stomachs(items: pd.DataFrame, by: list[str], notes: list[str]) -> pd.DataFrame:
    totals = []
    for group, rows in split(items, by):
        has_food = rows.groupby("stomach")["food"].any()
        empty = int(np.sum(~has_food))
        totals.append(group | {"stomachs": len(has_food), "empty": empty, "percent_empty": 100 * empty / len(has_food)})
        if not has_food.any():
            notes.append(f"Every stomach is empty in {describe(group)}, so there is no %F or %W.")
    return pd.DataFrame(totals)


def _prey_groups(table: Table, column: str, items: pd.DataFrame, notes: list[str]) -> pd.Series:
    """Each row's group of prey. It need be stated only once for a prey, and a prey with none is its own group."""
    stated = pd.Series(labels(table, column, notes, missing=True))
    usual = stated.groupby(items["prey"]).transform("first")
    refuse_rows(
        table,
        items["food"] & stated.notna() & (stated != usual),
        lambda row: f'"{items["prey"][row]}" is in group "{stated[row]}" here and "{usual[row]}" above. Choose one.',
    )
    return usual.where(usual.notna(), items["prey"])


def _percentages(group: dict[str, object], items: pd.DataFrame, prey_columns: Sequence[str]) -> pd.DataFrame:
    """%F and %W of each prey, or group of prey, in one group of stomachs."""
    food = items[items["food"]].assign(weight=items["weight"].where(items["identified"]))
    by_prey = food.groupby(list(prey_columns))
    shares = pd.DataFrame({"stomachs": by_prey["stomach"].nunique(), "weight": by_prey["weight"].sum(min_count=1)})
    shares["percent_frequency"] = 100 * shares["stomachs"] / food["stomach"].nunique()
    total_weight = food["weight"].sum()
    shares["percent_weight"] = 100 * shares["weight"] / total_weight if total_weight > 0 else np.nan
    shares = shares.sort_values("percent_weight", ascending=False, kind="stable").reset_index()
    return shares.assign(**group)[[*group, *shares.columns]]
