"""Age-length keys, and the ages they give to measured fish."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sca.surveys.cell_text import fold
from sca.surveys.columns import (
    Names,
    Source,
    count_advice,
    counts,
    describe,
    groups,
    measurements,
    names,
    open_table,
    refuse_clashes,
    refuse_rows,
    row_list,
    rows_as_given,
    season_of,
    split,
    table_notes,
)
from sca.surveys.compositions import AgeComposition, estimate_composition
from sca.surveys.length_classes import cut_class_width
from sca.surveys.placeholders import placeholder_notes
from sca.surveys.pooling import pooling_notes, sampler_labels
from sca.surveys.repeats import FISH_IDS, repeat_notes
from sca.surveys.result import SurveyResult, announce, choice, listing
from sca.tables import InputError, Table
from sca.tables.cells import is_missing

OLDEST_AGE = 300
# A length is far from the aged fish if it is beyond their range by this factor. Many such suggest another unit.
FAR_FACTOR, MANY_FAR = 1.5, 0.2
_OWN_COLUMNS = ("length_bin", "age", "aged", "measured", "proportion", "count", "weight", "key", "key_bin", "recorded")


def age_length_key(
    aged: Source,
    *,
    by: Names | None = None,
    bins: float | Sequence[float] = 1.0,
    seasons: Sequence[int] | None = None,
    plus_age: int | None = None,
    length: str = "length",
    age: str = "age",
    count: str | None = None,
    date: str = "date",
) -> "AgeLengthKey":
    """Build a key for each group in `by`: by default, for each year and season that the table has.

    `bins` is a width, or the lower edges of the bins. `seasons` gives the first month of each season, (1, 7) say, and
    works seasons out from the `date` column or one named month. Ages from `plus_age` up are pooled.
    """
    table = open_table(aged, "aged", length, age, count)
    notes: list[str] = []
    if by is None:
        by = ["year"] if table.has("year") or table.has(date) else []
        if table.has("season"):
            by.append("season")
    by = names(by if seasons is None else [*names(by), "season"])
    refuse_clashes(by, _OWN_COLUMNS)
    table = _without_zero_lengths(table, length, notes)
    known, ages = _read_ages(table, age)
    if not known.any():
        raise InputError(f'{table.source}: no row has a value in "{age}", so there is no key. Add the aged fish.')
    if not known.all():
        notes.append(f"{table.source}: {np.sum(~known)} of {len(table)} rows have no age and are not in the key.")
    table = table.take(known)
    notes += placeholder_notes(table, age, ages)
    if plus_age is not None and not 0 <= plus_age <= OLDEST_AGE:
        raise InputError(f"The plus age is {plus_age}. Give an age from 0 to {OLDEST_AGE}.")
    grouped = np.array([text.lower().endswith(("+", "plus")) for text in table.labels(age)])
    if grouped.any() and (plus_age is None or plus_age > ages[grouped].min()):
        plus_age = int(ages[grouped].min())
        notes.append(f"{table.source}: some fish are aged only as {plus_age}+, so that is the plus group.")
    reader = _FishReader(bins, seasons, length, age, date)
    fish = reader.read(table, by, notes).assign(
        age=ages if plus_age is None else np.minimum(ages, plus_age), aged=counts(table, count, notes)
    )
    refuse_rows(table, fish["aged"].to_numpy() % 1 != 0, lambda _: "the count of aged fish is not a whole number.")
    if not fish["aged"].any():
        raise InputError(f"{table.source}: every count is 0, so there is no key. Add the aged fish.")
    advice = count_advice(table, count, "--aged-count") + " For a key in each group, name its column (--key-by)."
    notes += table_notes(table, advice, " in the key")
    notes += pooling_notes(table, "make a key for each (--key-by), or keep the rows of one")
    notes += repeat_notes(table, FISH_IDS)
    return AgeLengthKey(fish[fish["aged"] > 0], by, plus_age, reader, notes)


def _without_zero_lengths(table: Table, column: str, notes: list[str]) -> Table:
    """A length of 0 is a blank, unless it heads a run of classes such as 0, 5, 10."""
    lengths = table.numbers(column, missing=True)
    zero, steps = lengths == 0, np.diff(np.unique(lengths[lengths >= 0]))
    if not zero.any() or (len(steps) > 1 and steps[0] <= steps[1:].min() + 1e-9):
        return table
    if zero.all():
        raise InputError(f'{table.source}: "{column}" is 0 in every row. Give the lengths of the fish.')
    notes.append(f"Left out fish with a length of 0, which is taken as not measured: {row_list(table, zero)}.")
    return table.take(~zero)


def _read_ages(table: Table, column: str) -> tuple[np.ndarray, np.ndarray]:
    """Which rows have an age, and the ages of those rows."""
    known = np.array([not is_missing(text) for text in table.labels(column, missing=True)])
    aged = table.take(known)
    ages = aged.integers(column, plus=True)
    refuse_rows(aged, (ages < 0) | (ages > OLDEST_AGE), lambda row: f"{ages[row]} is not an age. Leave it blank.")
    return known, ages


class _FishReader:
    """Puts aged and measured fish into the same bins, years and seasons."""

    def __init__(
        self, bins: float | Sequence[float], seasons: Sequence[int] | None, length: str, age: str, date: str
    ) -> None:
        self.bins, self.seasons = np.asarray(bins, dtype=float), seasons
        self.length, self.age, self.date = length, age, date
        steps = np.diff(self.bins) if self.bins.ndim else self.bins
        if not (self.bins.size and np.all(np.isfinite(self.bins)) and np.all(steps > 0)):
            raise InputError(f"The length bins are {bins}. Give a width above 0, or lower edges in rising order.")

    def read(self, table: Table, by: Sequence[str], notes: list[str]) -> pd.DataFrame:
        derived: dict[str, Any] = {}
        if "year" in by and table.has("year"):
            derived["year"] = table.integers("year")
        elif "year" in by and table.has(self.date):
            derived["year"] = pd.DatetimeIndex(table.dates(self.date)).year.to_numpy(int)
        if self.seasons is not None:
            derived["season"] = season_of(self._months(table), self.seasons)
        fish = groups(table, by, notes, **derived)
        lengths = measurements(table, self.length, notes, minimum=self.bins[0] if self.bins.ndim else 0)
        return fish.assign(recorded=lengths, length_bin=self._bin(lengths))

    def _months(self, table: Table) -> np.ndarray:
        if table.has(self.date) or not table.has("month"):
            return pd.DatetimeIndex(table.dates(self.date)).month.to_numpy()
        table.numbers("month", minimum=1, maximum=12)
        return table.integers("month")

    def _bin(self, lengths: np.ndarray) -> np.ndarray:
        if self.bins.ndim:
            return self.bins[np.searchsorted(self.bins, lengths + 1e-9, side="right") - 1]
        # The allowance keeps 0.3 in the bin that starts at 0.3 when the width is 0.1.
        return np.round(np.floor(lengths / self.bins + 1e-9) * self.bins, 9)


class AgeLengthKey(SurveyResult):
    """Table "key" has the number aged and the proportion at each age, in each group and length bin."""

    def __init__(
        self, fish: pd.DataFrame, by: list[str], plus_age: int | None, reader: _FishReader, notes: list[str]
    ) -> None:
        self.by, self.plus_age, self._reader = tuple(by), plus_age, reader
        self.ages = range(fish["age"].min(), (fish["age"].max() if plus_age is None else plus_age) + 1)
        key = fish.groupby([*by, "length_bin", "age"], observed=True)["aged"].sum().astype(int).reset_index()
        key["proportion"] = key["aged"] / key.groupby([*by, "length_bin"], observed=True)["aged"].transform("sum")
        self._counts = {
            tuple(map(fold, group.values())): rows.pivot(index="length_bin", columns="age", values="aged")
            .reindex(columns=self.ages)
            .fillna(0)
            for group, rows in split(key, by)
        }
        self._aged_lengths = {
            tuple(map(fold, group.values())): rows.groupby("recorded")["aged"].sum() for group, rows in split(fish, by)
        }
        title = f"Age-length key of {key['aged'].sum()} fish" + (f", by {' and '.join(by)}" if by else "")
        super().__init__(title, {"key": key}, notes)

    def composition(
        self,
        lengths: Source,
        *,
        by: Names | None = None,
        unaged: str = "flag",
        count: str | None = None,
        weight: str | None = None,
    ) -> AgeComposition:
        """The proportion at age, with its variance, among the measured fish of each group in `by`.

        By default the groups are the years and the key's other groups, with seasons aged apart and then added up.
        `weight` names a raising factor for each fish. Fish in a bin with no aged fish are reported as unaged, or with
        `unaged="nearest"` take the ages of the nearest bin that has some.
        """
        table = open_table(lengths, "lengths", self._reader.length, count, weight)
        notes: list[str] = []
        if by is None:
            by = ["year"] if table.has("year") or table.has(self._reader.date) else []
            by += [name for name in self.by if name != "season"]
        by = names(by)
        refuse_clashes(by, _OWN_COLUMNS)
        table = _without_zero_lengths(table, self._reader.length, notes)
        fish, key_counts = self._match(table, by, unaged, counts(table, count, notes), notes)
        fish["weight"] = measurements(table, weight, notes, minimum=0) if weight else 1.0
        if np.any(fish["measured"] % 1):
            notes.append(
                f"{table.source}: some counts are not whole. The variances take them as numbers of fish measured; give "
                "any raising factor as the weight instead."
            )
        fish = fish[fish["measured"] * fish["weight"] > 0]
        if fish.empty:
            raise InputError(f"{table.source}: every count or weight is 0, so no fish was measured.")
        if "year" in by and "year" not in self.by and fish["year"].nunique() > 1:
            notes.append("One key serves several years, which blurs strong and weak year classes.")
        advice = count_advice(table, count) + " Name a raising factor as the weight (--weight), and a group with --by."
        notes += table_notes(table, advice, " in the composition", besides=[self._reader.age])
        notes += pooling_notes(table, "group by it (--by), or keep the rows of one", besides=[self._reader.age])
        notes += repeat_notes(table, FISH_IDS)
        pooled = sampler_labels(table, besides=by)
        return estimate_composition(fish, key_counts, by, self.by, self.ages, self.plus_age, notes, pooled)

    def assign_ages(self, lengths: Source, *, unaged: str = "flag") -> pd.DataFrame:
        """The fish as given, with each one's most probable age (the younger of a tie), its probability and a flag.

        A fish that has a value in the key's age column keeps that age, with probability 1 and the flag "aged".
        """
        table = open_table(lengths, "lengths", self._reader.length)
        notes: list[str] = []
        table = _without_zero_lengths(table, self._reader.length, notes)
        fish, key_counts = self._match(table, [], unaged, np.ones(len(table)), notes)
        most = key_counts.max(axis=1)
        tied = (np.sum(key_counts == most[:, None], axis=1) > 1)[fish["key"]]
        ages = np.asarray(self.ages)[key_counts.argmax(axis=1)][fish["key"]]
        borrowed = fish["key_bin"] != fish["length_bin"]
        probability = (most / key_counts.sum(axis=1))[fish["key"]]
        aged = np.zeros(len(table), bool)
        if table.has(self._reader.age):
            aged, read = _read_ages(table, self._reader.age)
            notes += placeholder_notes(table.take(aged), self._reader.age, read)
            ages[aged], probability[aged] = read, 1.0
        found = aged | (fish["key"].to_numpy() >= 0)
        if not found.all():
            bins = fish.loc[~found, [*self.by, "length_bin"]].drop_duplicates().to_dict("records")
            where = listing(f"({describe(group)})" for group in bins)
            notes.append(f"{table.source}: {np.sum(~found)} rows get no age, as no fish was aged in {where}.")
        announce([*notes, *table.notes])
        given = rows_as_given(lengths, table)
        return given.assign(
            length_bin=fish["length_bin"].to_numpy(),
            assigned_age=pd.array(np.where(found, ages, np.nan), dtype="Int64"),
            probability=np.where(found, probability, np.nan),
            age_flag=np.select(
                [aged, ~found, borrowed, tied], ["aged", "no aged fish in bin", "nearest bin", "tie"], ""
            ),
        )

    def _match(
        self, table: Table, by: list[str], unaged: str, measured: np.ndarray, notes: list[str]
    ) -> tuple[pd.DataFrame, np.ndarray]:
        """The fish, each with the row (`key`, or -1) that ages it in the returned counts of aged fish by age."""
        nearest = choice(unaged, ("flag", "nearest"), "rule for unaged bins") == "nearest"
        fish = self._reader.read(table, names([*by, *self.by]), notes).assign(measured=measured)
        notes += self._length_notes(fish[measured > 0], names([*by, *self.by]))
        first_row = dict(zip(self._counts, np.cumsum([0, *map(len, self._counts.values())]), strict=False))
        key, key_bin = np.full(len(fish), -1), np.full(len(fish), np.nan)
        for group, rows in split(fish, self.by):
            name = tuple(map(fold, group.values()))
            if name not in self._counts:
                notes.append(f"No fish was aged in {describe(group)}. Pool its key with another group's.")
                continue
            aged_bins, bins = self._counts[name].index.to_numpy(), rows["length_bin"].to_numpy()
            closest = np.searchsorted((aged_bins[1:] + aged_bins[:-1]) / 2, bins - 1e-9)
            usable = nearest | (aged_bins[closest] == bins)
            key[rows.index[usable]] = first_row[name] + closest[usable]
            key_bin[rows.index[usable]] = aged_bins[closest[usable]]
        return fish.assign(key=key, key_bin=key_bin), np.vstack(list(self._counts.values())).astype(float)

    def _length_notes(self, fish: pd.DataFrame, by: list[str]) -> list[str]:
        """Each group is checked apart, because the way of measuring may change between years or fleets."""
        places: dict[tuple[str, float], list[str]] = {}
        far_off = []
        for group, rows in split(fish, by):
            aged = self._aged_lengths.get(tuple(fold(group[name]) for name in self.by))
            if aged is None:
                continue
            measured = rows.groupby("recorded")["measured"].sum()
            far = (measured.index > FAR_FACTOR * aged.index.max()) | (measured.index < aged.index.min() / FAR_FACTOR)
            if (share := measured[far].sum() / measured.sum()) > MANY_FAR:
                far_off.append(f"{share:.0%} in ({describe(group)}; aged {aged.index.min():g} to {aged.index.max():g})")
            for sample, lengths, others in (("measured", measured, aged), ("aged", aged, measured)):
                if width := cut_class_width(lengths, others, self._reader.bins):
                    places.setdefault((sample, width), []).append(f"({describe(group)})")
        notes = [
            f"The lengths of the {sample} fish are in classes of {width:g} in {listing(where, 3)}. The key's bins cut "
            "through those classes, so fish fall in the wrong bins and the ages are biased. Give bins that hold whole "
            f"classes: a width of {width:g}, or the classes' lower edges (--bins)."
            for (sample, width), where in places.items()
        ]
        if far_off:
            notes.append(
                f"Many measured fish lie far outside the lengths of the aged fish: {listing(far_off, 3)}. The key says "
                "little about their ages. Check that both tables give lengths in the same unit."
            )
        return notes
