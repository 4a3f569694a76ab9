"""The richness, number and diversity of the prey caught in each trawl."""

import numpy as np
import pandas as pd
from scipy.special import entr

from sca.surveys.feeding.stomach_contents import NO_PREY
from sca.surveys.samples.cell_text import fold
from sca.surveys.samples.columns import (
    Names,
    Source,
    count_advice,
    counts,
    groups,
    labels,
    measurements,
    names,
    open_table,
    refuse_clashes,
    refuse_rows,
    table_notes,
)
from sca.surveys.samples.pooling import pooling_notes
from sca.surveys.samples.repeats import repeat_notes, shared_label_notes
from sca.surveys.samples.result import SurveyResult, listing
from sca.tables import Table


class PreyMetrics(SurveyResult):
    """The prey in each trawl, from `prey_metrics`.

    The table "trawls" has their richness, total count and Shannon diversity.

    Attributes
    ----------
    title : str
        A line that says what was estimated.
    notes : tuple of str
        What was left out, assumed or doubtful. Each note is also logged as a warning.

    Examples
    --------
    >>> trawls = pd.DataFrame({"trawl": [1, 1], "species": ["crab", "shrimp"], "count": [5, 5]})
    >>> list(sca.surveys.prey_metrics(trawls).table().columns)
    ['trawl', 'richness', 'count', 'shannon']
    """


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
    """Give the number of species, the number of animals and their diversity in each trawl.

    Shannon's diversity is H' = -sum(p ln p), where p is a species' share of the animals in the trawl.

    Parameters
    ----------
    trawls : DataFrame, str or path
        A row for each species, or each animal, in each trawl. An empty trawl has one row with a blank species.
    eaten : DataFrame, str or path, optional
        The species found in the diet, perhaps with the columns min_length and max_length. Only those species
        and sizes are then counted.
    by : str or list of str, optional
        Columns, such as the year, that identify a trawl together with its label.
    trawl : str, default "trawl"
        The column of trawl labels.
    species : str, default "species"
        The column of species, in both tables.
    count : str, optional
        The column of the number of animals in each row. By default it is one headed count, frequency or the
        like; with none, each row is one animal.
    length : str, default "length"
        The column of lengths, which is read only if `eaten` limits the sizes.

    Returns
    -------
    PreyMetrics
        A row for each trawl.

    References
    ----------
    Shannon (1948), Bell System Technical Journal 27: 379-423.

    Examples
    --------
    >>> trawls = pd.DataFrame({"trawl": [1, 1], "species": ["crab", "shrimp"], "count": [5, 5]})
    >>> sca.surveys.prey_metrics(trawls).table()["shannon"].round(3).tolist()
    [0.693]
    """
    by = names(by)
    refuse_clashes(by, ("trawl", "species", "count", "richness", "shannon"))
    table = open_table(trawls, "trawls", trawl, species, count, *by)
    notes: list[str] = []
    catch = groups(table, by, notes).assign(trawl=labels(table, trawl, notes), count=0.0)
    catch["species"] = pd.Series(labels(table, species, notes, missing=True)).fillna("").map(fold)
    caught = ~catch["species"].isin(NO_PREY).to_numpy()
    if count or table.has("count"):
        stated = table.counts(count if count else "count", missing=True)
        refuse_rows(table, ~caught & (stated > 0), lambda _: "a count has no species. Name the species.")
    if eaten is not None:
        caught &= _is_eaten(table, catch["species"], open_table(eaten, "eaten", species), species, length, notes)
    catch.loc[caught, "count"] = counts(table.take(caught), count, notes)
    notes += table_notes(
        table, count_advice(table, count) + " Lengths serve only the limits of what is eaten (--eaten)."
    )
    trawl_columns = [*by, "trawl"]
    notes += pooling_notes(
        table, "group by it (--by), or keep the rows of one", within=catch.groupby(trawl_columns).ngroup()
    )
    notes += repeat_notes(table)
    notes += shared_label_notes(table, trawl, catch.groupby(trawl_columns).ngroup())
    numbers = catch.groupby([*trawl_columns, "species"], sort=False)["count"].sum()
    shares = numbers / numbers.groupby(trawl_columns).transform("sum")
    # Each species' part in the three metrics, which are then summed by trawl. entr(p) is -p ln p.
    metrics = pd.DataFrame({"richness": numbers > 0, "count": numbers, "shannon": entr(shares.fillna(0))})
    return PreyMetrics(
        "Prey in each trawl", {"trawls": metrics.groupby(trawl_columns, sort=False).sum().reset_index()}, notes
    )


def _is_eaten(table: Table, caught: pd.Series, eaten: Table, species: str, length: str, notes: list[str]) -> np.ndarray:
    """Which rows of the trawls hold a species that is eaten, at a length within any limits that `eaten` gives."""
    eaten.refuse_duplicates(species)
    limits = pd.DataFrame(index=[fold(name) for name in eaten.labels(species)])
    for column in ("min_length", "max_length"):
        limits[column] = eaten.numbers(column, missing=True, minimum=0) if eaten.has(column) else np.nan
    refuse_rows(eaten, limits["min_length"] > limits["max_length"], lambda _: "min_length is above max_length.")
    notes += table_notes(eaten, "Head the limits of size min_length and max_length to use them.")
    absent = [f'"{name}"' for name in limits.index.difference(caught)]
    if absent:
        notes.append(f"{eaten.source}: {listing(absent)} is in no trawl. Check the spelling.")
    chosen = caught.isin(limits.index).to_numpy(copy=True)
    shortest, longest = limits.reindex(caught).to_numpy().T
    has_limit = ~(np.isnan(shortest) & np.isnan(longest))  # lengths are needed only for species that have a limit
    if has_limit.any():
        lengths = measurements(table.take(has_limit), length, notes, minimum=0)
        chosen[has_limit] = ~((lengths < shortest[has_limit]) | (lengths > longest[has_limit]))
    return chosen
