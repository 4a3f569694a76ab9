"""Read a survey's hauls and strata, which every abundance index starts from."""

from dataclasses import dataclass

import pandas as pd

from sca.surveys.samples.cell_text import fold
from sca.surveys.samples.columns import Source, efforts, levels, measurements, open_table, refuse_rows, table_notes
from sca.surveys.samples.pooling import SamplerLabels, pooling_notes, sampler_labels
from sca.surveys.samples.repeats import HAUL_IDS, repeat_notes
from sca.surveys.samples.result import listing
from sca.tables import InputError, Table, did_you_mean

# Years truly differ in their share of empty hauls, so a year with none is noted only if chance is a remote cause.
MAX_CHANCE_OF_NO_ZEROS = 1e-4


@dataclass(frozen=True)
class SurveyHauls:
    """Hauls as year, stratum and density, and each stratum's share of the area."""

    table: Table
    hauls: pd.DataFrame
    shares: pd.Series
    unit: str
    notes: list[str]
    noted_columns: tuple[str, ...]  # unused columns that already have a note of their own

    def note_unread(self) -> None:
        """Note the columns that were not used. Call this once the method has read all that it needs."""
        advice = (
            "Each row is taken as one haul. Name one as the effort (--effort) to divide the catch by it, or as a"
            " covariate of the delta GLM."
        )
        self.notes.extend(table_notes(self.table, advice, besides=self.noted_columns))
        cure = "keep the rows of one, or name the column as a factor of the delta GLM (--factor)"
        self.notes.extend(pooling_notes(self.table, cure, besides=self.noted_columns))

    def pooled_samplers(self) -> SamplerLabels:
        """The labels of the fleet, survey and index columns that the method did not read."""
        unread = self.table.unread_headers()
        return {header: labels for header, labels in sampler_labels(self.table).items() if header in unread}


def read_survey(
    hauls: Source, strata: Source | None, catch: str, effort: str | None, year: str, stratum: str, area: str
) -> SurveyHauls:
    """Read each haul's year, stratum and density (catch per unit of effort). With no `strata` there is one stratum."""
    notes: list[str] = []
    table = open_table(hauls, "hauls", year, catch, effort, None if strata is None else stratum)
    density = measurements(table, catch, notes, minimum=0, maximum=1e100)
    unit = catch
    if effort:
        density = density / efforts(table, effort, notes)
        unit = f"{catch} per {effort}"
    frame = pd.DataFrame({"year": table.integers(year), "stratum": "all", "density": density})
    shares = pd.Series({"all": 1.0})

    noted_columns = []
    if effort is None and table.has("effort"):
        noted_columns.append("effort")
        notes.append(f'{table.source}: the column "effort" is not used. Name it as the effort to divide by it.')
    if strata is None and table.has(stratum):
        noted_columns.append(stratum)
        notes.append(f'{table.source}: with no table of stratum areas, "{stratum}" is not used as strata.')
    if strata is not None:
        areas = open_table(strata, "strata", stratum, area)
        shares = _area_shares(areas, stratum, area, notes)
        frame["stratum"] = _haul_strata(table, stratum, shares.index, areas.source, notes)
    notes += repeat_notes(table, HAUL_IDS, measured=catch)
    notes += _missing_zero_notes(frame, table.source)
    return SurveyHauls(table, frame, shares, unit, notes, tuple(noted_columns))


def _area_shares(areas: Table, stratum: str, area: str, notes: list[str]) -> pd.Series:
    """Each stratum's share of the surveyed area, indexed by stratum."""
    size = measurements(areas, area, notes, minimum=0)
    refuse_rows(areas, size == 0, lambda _: "the area is 0. Correct it, or remove the stratum and its hauls.")
    listed = levels(areas, stratum, notes)
    repeated = pd.Series(listed).duplicated().to_numpy()
    refuse_rows(areas, repeated, lambda row: f'stratum "{listed[row]}" is listed twice. Keep one row.')
    notes += table_notes(areas, "Name one as the area (--area) to weight the strata by it.")
    return pd.Series(size / size.sum(), index=listed)


def _haul_strata(hauls: Table, column: str, listed: pd.Index, areas_source: str, notes: list[str]) -> pd.Series:
    """Each haul's stratum, spelt as in the table of areas. The two tables must hold the same strata."""
    spellings = {fold(name): name for name in listed}
    typed = levels(hauls, column, notes)
    strata = pd.Series([spellings.get(fold(name)) for name in typed])
    first_mention = ~pd.Series(typed).duplicated()
    refuse_rows(
        hauls,
        (strata.isna() & first_mention).to_numpy(),
        lambda row: f'stratum "{typed[row]}" is not in {areas_source}.{did_you_mean(str(typed[row]), listed)}',
    )
    unsampled = [f'"{name}"' for name in listed.difference(strata.unique())]
    if unsampled:
        raise InputError(f"{areas_source}: no haul lies in stratum {listing(unsampled)}. Remove it from the table.")
    return strata


def _missing_zero_notes(hauls: pd.DataFrame, source: str) -> list[str]:
    """A note on years whose empty hauls seem to have been left out of the table.

    All n hauls of a year are positive with chance p^n. Here p is the positive share in a good year: the upper
    quartile of the years that do have empty hauls.
    """
    positive_by_year = (hauls["density"] > 0).groupby(hauls["year"])
    positive_share = positive_by_year.mean()
    other_years = positive_share[positive_share < 1]
    if other_years.empty:
        return []
    chance = other_years.quantile(0.75) ** positive_by_year.size()
    doubtful = positive_share.index[(positive_share == 1) & (chance < MAX_CHANCE_OF_NO_ZEROS)]
    if doubtful.empty:
        return []
    return [
        f"{source}: every haul of {listing(doubtful)} has a catch, against {other_years.mean():.0%} in the other years."
        " If the empty hauls were left out, the index is too high there. Add a row with a catch of 0 for each."
    ]
