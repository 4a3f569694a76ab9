"""Tag releases and returns that a stock fits directly, and what is assumed about the tags."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from sca.stock.choices import Span
from sca.stock.documents import to_document
from sca.tables import InputError, Section, did_you_mean
from sca.tagging.settings import Chance, ChanceByName, Count, Number, Positive, SecondTagType, ShareByName, Term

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
    reporting: Chance | str | Term = Field(description='A fixed rate; or "constant" or a structure, to estimate it.')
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
    non_mixing: Positive | str | Term = Field(
        default="fate", description="Multiplies F until then; stated like reporting."
    )
    overdispersion: Annotated[Number, Field(ge=1)] = Field(
        default=1.0, description="c-hat, which divides the log likelihood."
    )
    read: SkipJsonSchema[Any] = Field(default=None, repr=False)

    @model_validator(mode="after")
    def _read_tables(self) -> Self:
        from sca.stock.read_tag_returns import read_tables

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

    @cached_property
    def data(self) -> "Returns":
        """The cohorts and cells that are fitted."""
        whole: Returns = self.read.returns
        first, last = self.years or (whole.first, self.span.stop)
        last = min(last, self.span.stop - 1)
        silent = max(last - whole.last, 0)
        whole = replace(whole, last=whole.last + silent, returned=np.pad(whole.returned, ((0, 0), (0, silent), (0, 0))))
        kept = whole.only(whole.period >= first).until(last)
        return replace(kept, longest=self.most_years_at_large, ignored=self.ignore_years)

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

    def summary(self) -> str:
        data = self.data
        by_fate = zip(data.counts.observed.sum(axis=0), ("harvested", "caught and released"), data.fates, strict=False)
        returned = " and ".join(f"{n:,.0f} {words}" for n, words, _ in by_fate)
        fleets = ", ".join(self.fleets) or "all fleets"
        return f"{data.released.sum():,.0f} tagged in {len(data.period)} cohorts; returned by {fleets}: {returned}"

    def observing(self, observed: np.ndarray) -> dict[str, Any]:
        """The changes that give these returns by fitted cell and fate, and none in any other cell."""
        data, whole = self.data, self.read.returns
        # Every release stays in the tables, as settings may name groups or years that only unfitted cohorts have.
        fitted = np.flatnonzero((whole.period >= data.period.min()) & (whole.period <= data.last))
        returned = np.zeros((len(whole.period), max(data.last, whole.last) - whole.first + 1, observed.shape[1]))
        returned[fitted[data.cells.cohort], data.cells.period - whole.first] = observed
        return dict.fromkeys(("fish", *READING)) | self.as_tables(replace(whole, returned=returned))

    def as_tables(self, returns: "Returns | None" = None) -> dict[str, Any]:
        """This section's settings with plain tables of releases and returns: those that were read, or others."""
        from sca.tagging.write_tables import tag_tables

        settings = {key: value for key, value in to_document(self).items() if key not in (*TABLES, *READING, "read")}
        if self.read.returns.dates is not None and self.first_month != 1:
            settings["first_month"] = self.first_month
        return {**tag_tables(returns or self.read.returns), "last_year": self.span.stop - 1, **settings}

    def as_fitted(self) -> dict[str, Any]:
        """This section's settings with the fitted cells, in whatever form they came."""
        data, spent = self.data, (*TABLES, *READING, "read", "years", "last_year")
        cohorts = [data.period, data.age, data.group, data.released, data.initial_survival.round(12)]
        cells = [list(data.groups), list(data.fates), data.last, *cohorts, data.counts.observed]
        if (dates := data.dates) is not None:
            released = dates.time_of_release(data.calendar)
            cells += [dates.cohort, released.round(12), dates.weight.round(12), dates.dropped_within_days]
        return {"cells": cells, **{key: value for key, value in to_document(self).items() if key not in spent}}
