"""What fish eat, and the prey on offer."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import entr

from sca.surveys.cell_text import fold
from sca.surveys.columns import (
    Names,
    Source,
    count_advice,
    counts,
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
from sca.surveys.pooling import pooling_notes
from sca.surveys.repeats import repeat_notes, shared_label_notes
from sca.surveys.result import SurveyResult, listing
from sca.tables import Table

_NOTHING = ("", "empty", "none", "nothing")
_UNIDENTIFIED = ("unidentified", "unidentifiable", "unknown")
_DIET_COLUMNS = ("stomach", "prey", "prey_group", "weight", "food", "identified", "stomachs", "empty")


class Diet(SurveyResult):
    """Tables: "prey" (percent_frequency and percent_weight), "stomachs" and, if prey are grouped, "prey_groups"."""

    def __init__(self, tables: dict[str, pd.DataFrame], by: list[str], notes: list[str]) -> None:
        self.by = tuple(by)
        super().__init__("Diet", tables, notes)


class PreyMetrics(SurveyResult):
    """Table "trawls" has the richness, total count and Shannon diversity of the prey in each trawl."""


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
    """%F, %W and empty stomachs, from a row for each prey in each stomach. An empty one has blank prey, or "empty".

    Prey called "unidentified" or "unknown", or named in `unidentified`, counts as food, but has no part in %W.
    """
    by = names(by)
    refuse_clashes(by, _DIET_COLUMNS)
    table = open_table(stomachs, "stomachs", stomach, prey, weight, prey_group, *by)
    notes: list[str] = []
    items = groups(table, by, notes).assign(
        stomach=labels(table, stomach, notes),
        prey=labels(table, prey, notes, missing=True),
        weight=measurements(table, weight, notes, missing=True, minimum=0),
    )
    kinds = items["prey"].fillna("").map(fold)
    vague = [*_UNIDENTIFIED, *map(fold, [unidentified] if isinstance(unidentified, str) else unidentified)]
    food = items["food"] = ~kinds.isin(_NOTHING)
    items["identified"] = food & ~kinds.isin(vague)
    refuse_rows(table, ~food & (items["weight"] > 0), lambda _: 'a weight has no prey. Name it, or put "unidentified".')
    refuse_rows(
        table,
        items["identified"] & items["weight"].isna(),
        lambda row: f'"{items["prey"][row]}" has no weight. Fill it in; 0 will do for a trace.',
    )
    fed = items.groupby([*by, "stomach"])["food"].transform("any")
    if (contrary := (fed & kinds.isin(_NOTHING[1:])).to_numpy()).any():
        notes.append(
            f"{row_list(table, contrary)}: marked empty, but other rows give the stomach food. It counts as fed."
        )
    doubtful = items["identified"] & kinds.str.match("unid|unknown")
    if doubtful.any():
        kept = listing(f'"{name}"' for name in items["prey"][doubtful].unique())
        notes.append(f"{kept} counted as identified prey. List it as unidentified to keep it out of %W.")

    columns = {"prey": ["prey"]}
    if prey_group:
        items["prey_group"] = _prey_groups(table, prey_group, items, notes)
        columns = {"prey": ["prey_group", "prey"], "prey_groups": ["prey_group"]}
    tables = {
        name: pd.concat([_shares(group, rows, kind) for group, rows in split(items, by)])
        for name, kind in columns.items()
    }
    totals = []
    for group, rows in split(items, by):
        has_food = rows.groupby("stomach")["food"].any()
        empty = int(np.sum(~has_food))
        totals.append(group | {"stomachs": len(has_food), "empty": empty, "percent_empty": 100 * empty / len(has_food)})
        if not has_food.any():
            notes.append(f"Every stomach is empty in {describe(group)}, so there is no %F or %W.")
    named = [unidentified] if isinstance(unidentified, str) else unidentified
    if absent := [f'"{name}"' for name in named if not (kinds == fold(name)).any()]:
        notes.append(f"{listing(absent)} is listed as unidentified, but is in no stomach. Check the spelling.")
    advice = "Name one as the prey's weight (--weight) or a group of stomachs (--by) to use it."
    notes += table_notes(table, advice)
    notes += pooling_notes(table, "group the stomachs (--by) or the prey (--prey-group) by it, or keep the rows of one")
    notes += repeat_notes(table)
    notes += shared_label_notes(table, stomach, items.groupby([*by, "stomach"]).ngroup())
    return Diet(tables | {"stomachs": pd.DataFrame(totals)}, by, notes)


def _prey_groups(table: Table, column: str, items: pd.DataFrame, notes: list[str]) -> pd.Series:
    stated = pd.Series(labels(table, column, notes, missing=True))
    usual = stated.groupby(items["prey"]).transform("first")
    refuse_rows(
        table,
        items["food"] & stated.notna() & (stated != usual),
        lambda row: f'"{items["prey"][row]}" is in group "{stated[row]}" here and "{usual[row]}" above. Choose one.',
    )
    return usual.where(usual.notna(), items["prey"])


def _shares(group: dict[str, object], items: pd.DataFrame, kind: Sequence[str]) -> pd.DataFrame:
    food = items[items["food"]].assign(weight=items["weight"].where(items["identified"]))
    each = food.groupby(list(kind))
    shares = pd.DataFrame({"stomachs": each["stomach"].nunique(), "weight": each["weight"].sum(min_count=1)})
    shares["percent_frequency"] = 100 * shares["stomachs"] / food["stomach"].nunique()
    shares["percent_weight"] = 100 * shares["weight"] / (food["weight"].sum() or np.nan)
    shares = shares.sort_values("percent_weight", ascending=False, kind="stable").reset_index()
    return shares.assign(**group)[[*group, *shares.columns]]


def prey_metrics(
    trawls: Source,
    eaten: Source | None = None,
    *,
    by: Names = (),
    trawl: str = "trawl",
    species: str = "species",
    count: str | None = None,
    length: str = "length",
) -> PreyMetrics:
    """Richness, total count and Shannon's H' (natural logs) in each trawl. An empty trawl has a blank species.

    `eaten` lists the species found in the diet, perhaps with min_length and max_length; only those then count.
    """
    by = names(by)
    refuse_clashes(by, ("trawl", "species", "count", "richness", "shannon"))
    table = open_table(trawls, "trawls", trawl, species, count, *by)
    notes: list[str] = []
    catch = groups(table, by, notes).assign(trawl=labels(table, trawl, notes), count=0.0)
    catch["species"] = pd.Series(labels(table, species, notes, missing=True)).fillna("").map(fold)
    caught = ~catch["species"].isin(_NOTHING).to_numpy()
    if count or table.has("count"):
        stated = table.counts(count or "count", missing=True)
        refuse_rows(table, ~caught & (stated > 0), lambda _: "a count has no species. Name the species.")
    if eaten is not None:
        caught &= _is_eaten(table, catch["species"], open_table(eaten, "eaten", species), species, length, notes)
    catch.loc[caught, "count"] = counts(table.take(caught), count, notes)
    notes += table_notes(
        table, count_advice(table, count) + " Lengths serve only the limits of what is eaten (--eaten)."
    )
    keys = [*by, "trawl"]
    notes += pooling_notes(table, "group by it (--by), or keep the rows of one", within=catch.groupby(keys).ngroup())
    notes += repeat_notes(table)
    notes += shared_label_notes(table, trawl, catch.groupby(keys).ngroup())
    numbers = catch.groupby([*keys, "species"], sort=False)["count"].sum()
    shares = numbers / numbers.groupby(keys).transform("sum")
    metrics = pd.DataFrame({"richness": numbers > 0, "count": numbers, "shannon": entr(shares.fillna(0))})
    return PreyMetrics("Prey in each trawl", {"trawls": metrics.groupby(keys, sort=False).sum().reset_index()}, notes)


def _is_eaten(table: Table, caught: pd.Series, eaten: Table, species: str, length: str, notes: list[str]) -> np.ndarray:
    eaten.refuse_duplicates(species)
    limits = pd.DataFrame(index=[fold(name) for name in eaten.labels(species)])
    for column in ("min_length", "max_length"):
        limits[column] = eaten.numbers(column, missing=True, minimum=0) if eaten.has(column) else np.nan
    refuse_rows(eaten, limits["min_length"] > limits["max_length"], lambda _: "min_length is above max_length.")
    notes += table_notes(eaten, "Head the limits of size min_length and max_length to use them.")
    if absent := [f'"{name}"' for name in limits.index.difference(caught)]:
        notes.append(f"{eaten.source}: {listing(absent)} in no trawl. Check the spelling.")
    chosen = caught.isin(limits.index).to_numpy(copy=True)
    low, high = limits.reindex(caught).to_numpy().T
    sized = ~(np.isnan(low) & np.isnan(high))
    if sized.any():
        lengths = measurements(table.take(sized), length, notes, minimum=0)
        chosen[sized] = ~((lengths < low[sized]) | (lengths > high[sized]))
    return chosen
