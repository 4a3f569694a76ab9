"""Tag releases and returns that a stock fits directly, and what is assumed about the tags."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from sca.stock.documents.plain_settings import to_document
from sca.stock.settings.choices import Span
from sca.tables import InputError, Section, did_you_mean
from sca.tagging.settings import (
    Chance,
    ChanceByName,
    Count,
    Number,
    Positive,
    RateStructure,
    SecondTagType,
    ShareByName,
    Structure,
)

if TYPE_CHECKING:
    from sca.stock.stock import Stock
    from sca.tagging.columns import TableUse
    from sca.tagging.returns import Returns

TAG_RETURNS = "tag_returns"
TABLES = ("fish", "releases", "returns")
# Settings that act as the tables are read.
READING = ("first_month", "only_ages", "only_groups", "drop_within_days", "fates")
Year = Annotated[int, Field(ge=0, le=9999)]


@dataclass(frozen=True, eq=False)
class Read:
    """What the tables hold. Edits carry it along, so the tables are read again only if `basis` changes."""

    basis: tuple[Any, ...]
    returns: "Returns"


class SimulatedCells(Section):
    """The cells that a simulation drew. The tables say nothing of any other."""

    years: Span
    ignore_years: tuple[Year, ...] = ()
    most_years_at_large: Count | None = None

    def cover(self, data: "Returns") -> bool:
        """Whether every cell that is fitted was drawn."""
        cells, longest = data.cells, self.most_years_at_large
        drawn = (data.period[cells.cohort] >= self.years[0]) & (cells.period <= self.years[1])
        drawn &= ~np.isin(cells.period, self.ignore_years)
        if longest is not None:
            drawn &= cells.at_large <= longest
        return not data.counts.used[~drawn].any()


class TagReturns(Section):
    """Cohorts of tagged fish, which share the fleets' F and selectivity and the stock's M."""

    fish: Any = Field(
        default=None, description="A table with a row for each tagged fish, in place of releases and returns."
    )
    releases: Any = Field(default=None, description="A table of the numbers released, by year and age.")
    returns: Any = Field(default=None, description="A table or matrix of the numbers returned.")
    first_month: Annotated[int, Field(ge=1, le=12)] = Field(
        default=1, description="Of the model's year, to place dates in."
    )
    only_ages: tuple[int, ...] | None = Field(default=None, description="Fit only the releases at these ages.")
    only_groups: tuple[str, ...] | None = Field(default=None, description="Fit only the releases of these groups.")
    drop_within_days: Count | None = Field(default=None, description="Leave out the fish recovered this soon.")
    fates: dict[str, Literal["harvest", "release"]] = Field(default={}, description="Your own words for the fates.")
    last_year: Year | None = Field(
        default=None, description="In which tags were collected; the tables' last if not given."
    )
    years: Span | None = Field(default=None, description="Fit only the releases and returns of these years.")
    ignore_years: tuple[Year, ...] = Field(default=(), description="Years whose returns count as never seen.")
    most_years_at_large: Count | None = Field(default=None, description="Later returns count as never seen.")
    fleets: tuple[str, ...] = Field(default=(), description="The fleets that return tags; all if not given.")
    hooking_mortality: Chance | None = Field(
        default=None, description="For release fleets without a release_mortality."
    )
    released_keep_tags: bool | None = Field(
        default=None, description='Released fish go unreported; if not given, true unless a fitted fate is "release".'
    )
    reporting: Chance | str | RateStructure = Field(
        description='A fixed rate; or "constant" or a structure, to estimate it.'
    )
    initial_survival: ChanceByName = Field(default=1.0, description="Of tagging, with the tag in place; or by group.")
    annual_retention: ChanceByName = Field(default=1.0, description="For all, or by group.")
    second_tag_type: SecondTagType | None = None
    first_period_fishing: ShareByName | None = Field(
        default=None, description="The share of F in the year of release, or by age; from release dates if not given."
    )
    first_period_natural: ShareByName | None = Field(
        default=None, description="The share of M in the year of release, or by age; from release dates if not given."
    )
    non_mixing_periods: Count = Field(
        default=0, description="Years, from that of release, before tagged fish have mixed."
    )
    non_mixing: Positive | str | RateStructure = Field(
        default="fate", description="Multiplies F until then; stated like reporting."
    )
    overdispersion: Annotated[Number, Field(ge=1)] = Field(
        default=1.0, description="c-hat, which divides the log likelihood."
    )
    simulated_cells: SimulatedCells | None = Field(
        default=None, description="Written by a simulation that drew only some cells."
    )
    read: SkipJsonSchema[Any] = Field(default=None, repr=False)

    @model_validator(mode="after")
    def _read_tables(self) -> Self:
        from sca.stock.reading.tag_tables import read_tables

        if "non_mixing" in self.model_fields_set and not self.non_mixing_periods:
            raise ValueError("non_mixing applies only with non_mixing_periods. Add that, or remove this.")
        if not isinstance(self.read, Read | None):
            raise ValueError("there is no setting called read. Remove it.")
        found = read_tables(self)
        self.__dict__.update(found)
        self.model_fields_set.update(found)
        if not len(self.data.period):
            raise ValueError("no fish were released in the years that are fitted. Check years and last_year.")
        return self

    @property
    def span(self) -> range:
        """The years of the whole programme, fitted or not."""
        whole = self.read.returns
        return range(whole.first, (whole.last if self.last_year is None else self.last_year) + 1)

    @property
    def _last_fitted(self) -> int:
        return min(self.years[1], self.span.stop - 1) if self.years else self.span.stop - 1

    @cached_property
    def as_known(self) -> "Returns":
        """Every cohort, with no fish left out for a recovery that came after the last year that is fitted."""
        from sca.stock.reading.tag_tables import returns_in

        if self.drop_within_days is None or self._last_fitted >= self.read.returns.last:
            return self.read.returns
        tables, options, ages = self.read.basis
        return returns_in(tables, options, ages, self._last_fitted)

    @cached_property
    def data(self) -> "Returns":
        """The cohorts, cells and fates that are fitted."""
        from sca.tagging.returns import TAG_FATES

        whole, last = self.as_known, self._last_fitted
        first = self.years[0] if self.years else whole.first
        silent = max(last - whole.last, 0)
        whole = replace(whole, last=whole.last + silent, returned=np.pad(whole.returned, ((0, 0), (0, silent), (0, 0))))
        kept = whole.only(whole.period >= first).until(last)
        kept = replace(kept, longest=self.most_years_at_large, ignored=self.ignore_years, fates=TAG_FATES)
        keep_tags = self.released_keep_tags
        if keep_tags is None:
            keep_tags = not kept.counts.observed[:, TAG_FATES.index("release")].any()
        return replace(kept, fates=("harvest",)) if keep_tags else kept

    @property
    def structure(self) -> Structure:
        """The settings that a study's model has too, without the values for groups that are not fitted."""
        from sca.tagging.left_out_groups import for_fitted_groups

        shared = {name: getattr(self, name) for name in Structure.model_fields if name in TagReturns.model_fields}
        shared["reporting"] = RateStructure.model_validate(self.reporting)
        return for_fitted_groups(Structure.model_construct(**shared), self.as_known.groups_left_out)

    @property
    def tables_read(self) -> "tuple[TableUse, ...]":
        """The file, the number of rows, and the columns read and unread, of each table."""
        return self.read.returns.sources

    def overruns(self, years: range) -> bool:
        return self.data.period.min() < years[0] or self.data.last > years[-1]

    def check_against(self, stock: "Stock") -> None:
        for fleet in sorted(set(self.fleets) - set(stock.fleets)):
            raise InputError(f'"{fleet}" in fleets is no fleet.{did_you_mean(fleet, stock.fleets)}')
        if self.overruns(stock.year_range):
            raise InputError(
                f"the tags run from {self.data.period.min()} to {self.data.last}, but the model's years are"
                f" {stock.first_year}-{stock.last_year}. Look for a mistyped year, or leave the rest out with"
                f" years = [{stock.first_year}, {stock.last_year}]."
            )
        for year in sorted(set(self.ignore_years) - set(self.span)):
            raise InputError(f"{year} in ignore_years is outside the tags' years, {self.span[0]}-{self.span[-1]}.")
        if (drawn := self.simulated_cells) is not None and not drawn.cover(self.data):
            raise InputError(
                "these returns were simulated only in the cells that were fitted then, and other cells would count as"
                " having no returns. Put years, last_year, ignore_years and most_years_at_large back as in"
                " simulated_cells, or simulate again with the new settings."
            )

    def summary(self) -> str:
        data = self.data
        by_fate = zip(data.counts.observed.sum(axis=0), ("harvested", "caught and released"), data.fates, strict=False)
        returned = " and ".join(f"{n:,.0f} {words}" for n, words, _ in by_fate)
        fleets = ", ".join(self.fleets) or "all fleets"
        return f"{data.released.sum():,.0f} tagged in {len(data.period)} cohorts; returned by {fleets}: {returned}"

    def observing(self, observed: np.ndarray) -> dict[str, Any]:
        """The changes that give these returns by fitted cell and fate, and none in any other cell."""
        from sca.tagging.left_out_groups import BY_GROUP, without_groups
        from sca.tagging.write_tables import tag_tables

        data, whole = self.data, self.as_known
        # Every release stays in the tables, as settings may name groups or years that only unfitted cohorts have.
        fitted = np.flatnonzero((whole.period >= data.period.min()) & (whole.period <= data.last))
        returned = np.zeros((len(whole.period), max(data.last, whole.last) - whole.first + 1, observed.shape[1]))
        returned[fitted[data.cells.cohort], data.cells.period - whole.first] = observed
        tables = tag_tables(replace(whole, returned=returned, fates=data.fates))
        if data.last < whole.last:
            # A row of no returns keeps the tables as long as they were, as settings may name their later years.
            rows = tables["returns"]
            rows.loc[len(rows)] = rows.iloc[0].to_dict() | {"recovery_year": whole.last, "n": 0}
        changes: dict[str, Any] = dict.fromkeys(("fish", *READING)) | tables | {"last_year": self.span.stop - 1}
        if self.years is not None:
            changes["years"] = list(self.years)
        if whole.dates is not None and self.first_month != 1:
            changes["first_month"] = self.first_month
        if "release" in data.fates and not observed[:, data.fates.index("release")].any():
            changes["released_keep_tags"] = False  # A draw that happens to hold no release must not change the model.
        if len(fitted) < len(whole.period) or data.last < whole.last or data.ignored or data.longest is not None:
            changes["simulated_cells"] = {
                "years": [int(data.period.min()), data.last],
                "ignore_years": list(data.ignored),
                "most_years_at_large": data.longest,
            }
        # The new tables lack the groups that were left out, so the values stated for those are removed.
        for name in BY_GROUP:
            stated = getattr(self, name)
            values = stated.fixed if isinstance(stated, RateStructure) else stated
            if isinstance(values, dict) and (gone := values.keys() - without_groups(values, whole.groups_left_out)):
                changes[name] = (
                    {"fixed": dict.fromkeys(gone)} if isinstance(stated, RateStructure) else dict.fromkeys(gone)
                )
        return changes

    def as_read(self) -> dict[str, Any]:
        """This section's settings, with every row and date of its tables, so that a copy answers edits alike."""
        from sca.tagging.write_tables import table_as_read

        tables = {use.setting: table_as_read(getattr(self, use.setting), use) for use in self.tables_read}
        return tables | {key: value for key, value in to_document(self).items() if key not in (*TABLES, "read")}

    def as_fitted(self) -> dict[str, Any]:
        """This section's settings with the fitted cells, in whatever form they came."""
        from sca.tagging.time_at_large import dates_matter

        data = self.data
        spent = (*TABLES, *READING, "read", "years", "last_year", "released_keep_tags", "simulated_cells")
        cohorts = [data.period, data.age, data.group, data.released, data.initial_survival.round(12)]
        cells = [list(data.groups), list(data.fates), data.last, *cohorts, data.counts.observed]
        if (dates := data.dates) is not None and dates_matter(data, self.structure):
            released = dates.time_of_release(data.calendar)
            cells += [dates.cohort, released.round(12), dates.weight.round(12), dates.dropped_within_days]
        return {"cells": cells, **{key: value for key, value in to_document(self).items() if key not in spent}}
