"""A stock: everything the analyst states, data and choices alike."""

import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel, Field, NonNegativeFloat, PositiveFloat, PrivateAttr

from sca.stock.documents.plain_settings import OBSERVED, to_document
from sca.stock.documents.statement import Statement
from sca.stock.edits import editing
from sca.stock.settings.analyses import Analyses
from sca.stock.settings.choices import Biology, FirstYear, Prior, Recruitment, Reporting, Setting, Span, Units
from sca.stock.settings.measurements import Measurements
from sca.stock.settings.observed import Observed
from sca.stock.settings.samplers import Fleet, Index, Sampler, SelectivityCurve, TagF
from sca.stock.settings.schedule import Schedule
from sca.stock.settings.tag_returns import TAG_RETURNS, TagReturns
from sca.tables import InputError, Section, did_you_mean

FORMAT = 1
# Two stocks are equal if they have the same data and model, whatever each left out of its tables to get them.
_NOT_IN_EQUALITY = ("scenarios", "analyses", "ignore", "ignore_other_years")


class ObservedComponent(NamedTuple):
    name: str
    kind: str
    owner: str
    observed: Observed


class Stock(Section):
    """Takes the settings of stock.toml as keywords; a DataFrame may stand wherever a file name does.

    A stock never changes. `until`, `without`, `edit` and `scenario` return new ones.
    """

    name: str = "stock"
    note: str = Field(default="", description="Shown wherever results appear: where the data come from, say.")
    years: Span
    ages: Span = Field(description="The last is a plus group.")
    units: Units = Units()
    biology: Biology
    recruitment: Recruitment = Recruitment()
    first_year_numbers: FirstYear = FirstYear()
    fleets: dict[str, Fleet] = Field(min_length=1)
    indices: dict[str, Index] = Field(default={})
    tag_f: dict[str, TagF] = Field(default={})
    tag_returns: TagReturns | None = None
    curves: dict[str, SelectivityCurve] = Field(
        default={}, description="Selectivity curves that fleets and indices refer to by name."
    )
    parameters: dict[str, Setting] = Field(default={})
    component_weights: dict[str, NonNegativeFloat] = Field(default={})
    series_priors: dict[str, Prior] = Field(default={}, description='Priors on results, named like "ssb[2010]".')
    f_ceiling: PositiveFloat | None = Field(default=None, description="Penalise a fleet's full F above this.")
    objective_constant: float = Field(
        default=0.0, description="Added to the objective, to match another program's total."
    )
    reporting: Reporting = Reporting()
    scenarios: dict[str, dict[str, Any]] = Field(default={}, description="Named sets of changes to these settings.")
    analyses: Analyses = Analyses()
    ignore: tuple[str, ...] = Field(
        default=(), description="Fleets, indices, columns and files that are there, but are left out on purpose."
    )
    ignore_other_years: bool = Field(
        default=False, description="Leave out observations outside the years, with a notice."
    )

    _statement: Statement = PrivateAttr()
    _source: str = PrivateAttr("stock")
    _folder: Path = PrivateAttr(Path())
    _notices: tuple[str, ...] = PrivateAttr(())
    # Settings that an edit carried over, each with the stock that first stated it. They may name what an edit has
    # removed, so long as they named something there. A list within one, under "key|field", has its labels from there.
    _inherited: dict[str, "Stock"] = PrivateAttr(default_factory=dict)

    def __init__(self, **settings: Any) -> None:
        from sca.stock.building import build_stock

        built = build_stock(settings)
        for slot in BaseModel.__slots__:
            object.__setattr__(self, slot, getattr(built, slot))

    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @property
    def first_year(self) -> int:
        return self.years[0]

    @property
    def last_year(self) -> int:
        return self.years[1]

    @property
    def year_range(self) -> range:
        return range(self.years[0], self.years[1] + 1)

    @property
    def age_range(self) -> range:
        return range(self.ages[0], self.ages[1] + 1)

    @property
    def oldest_age(self) -> int:
        return self.biology.oldest_age or self.ages[1]

    @property
    def f_ages(self) -> tuple[int, int]:
        return self.reporting.f_ages or self.ages

    @property
    def escapement_ages(self) -> tuple[int, int]:
        return self.reporting.escapement_ages or (self.ages[0], min(self.ages[0] + 4, self.ages[1] - 1))

    @property
    def source(self) -> str:
        """The name of the file it was read from."""
        return self._source

    def ages_seen(self, sampler: Sampler) -> range:
        """The model ages that enter a fleet's or an index's data."""
        first, last = sampler.ages or self.ages
        return range(first, (self.ages[1] if sampler.plus_group else last) + 1)

    def fecundity(self, ages: range) -> np.ndarray:
        """Spawning output of one fish, by year and age."""
        biology, years = self.biology, self.year_range
        parts = (
            [biology.fecundity] if biology.fecundity else [biology.maturity, biology.spawning_weight or biology.weight]
        )
        output = np.ones((len(years), len(ages)))
        for part in filter(None, [*parts, biology.female_share]):
            output *= part.over(years, ages)
        return output

    def closed_years(self, fleet: Fleet) -> np.ndarray:
        """Years in which the fleet's catch is 0, and so is its F."""
        catch = fleet.catch or fleet.catch_at_age
        if catch is None or catch.offset or (catch.zeros and fleet.catch) or catch.table.values.all():
            return np.empty(0, int)
        closed = catch.table.years[(catch.table.values == 0).reshape(len(catch.table.years), -1).all(axis=1)]
        discarding = fleet.discards.table.years[fleet.discards.table.values > 0] if fleet.discards else closed[:0]
        return np.setdiff1d(closed, discarding)

    def observed(self) -> Iterator[ObservedComponent]:
        for kind, (group, key) in OBSERVED.items():
            for owner, holder in getattr(self, group).items():
                if (series := getattr(holder, key)) is not None:
                    yield ObservedComponent(f"{kind}.{owner}", kind, owner, series)

    def checksum(self) -> str:
        """SHA-256 of the data and settings as read, whatever files or frames they came from."""
        return self._digest(("scenarios", "analyses"))

    def _digest(self, left_out: tuple[str, ...]) -> str:
        digest = hashlib.sha256()

        def add(value: Any) -> None:
            if isinstance(value, Schedule | Measurements):
                value = [value.years, value.ages, value.values, getattr(value, "precision", None)]
            if isinstance(value, dict | list):
                for part in value.items() if isinstance(value, dict) else enumerate(value):
                    digest.update(f"{part[0]}=".encode())
                    add(part[1])
            else:
                digest.update(repr(value.tolist() if isinstance(value, np.ndarray) else value).encode() + b";")

        stated = {key: value for key, value in to_document(self).items() if not isinstance(value, dict) or value}
        if self.tag_returns:
            stated[TAG_RETURNS] = self.tag_returns.as_fitted()
        add({key: value for key, value in stated.items() if key not in left_out})
        return digest.hexdigest()

    def edit(self, changes: Mapping[str, Any] | None = None, **sections: Any) -> "Stock":
        """With settings changed, as in `edit({"biology.natural_mortality": 0.3})`. None removes a setting."""
        return editing.edit(self, {**(changes or {}), **sections})

    def edit_components(self, changes: Mapping[str, Mapping[str, Any]]) -> "Stock":
        """With options of observed components changed, as in `{"index.mrip": {"cv_multiplier": 2}}`."""
        return editing.edit_components(self, changes)

    def until(self, year: int) -> "Stock":
        """The stock as it would have been assessed with this last year."""
        return editing.until(self, year)

    def without(self, *names: str) -> "Stock":
        """Without these indices, fleets, components ("catch_composition.trawl") or kinds of component ("tag_f")."""
        return editing.without(self, names)

    def scenario(self, name: str) -> "Stock":
        """With the changes of one of its named scenarios, which may also hold `without` and `until`.

        The first of the new stock's notices says what has changed.
        """
        return editing.scenario(self, name)

    def _components_called(self, name: str) -> list[ObservedComponent]:
        everything = list(self.observed())
        found = [one for one in everything if name in (*group_names(one.kind, one.owner), one.owner)]
        found = found or [one for one in everything if one.kind == "tag_f" and one.owner.startswith(f"{name}.")]
        if not found:
            known = {label for one in everything for label in (one.name, one.kind, one.owner)}
            known |= {TAG_RETURNS} if self.tag_returns else set()
            raise InputError(f'{self.source}: there are no data called "{name}".{did_you_mean(name, sorted(known))}')
        return found

    def __repr__(self) -> str:
        return (
            f"<Stock {self.name}: {self.years[0]}-{self.years[1]}, ages {self.ages[0]}-{self.ages[1]}+,"
            f" fleets {', '.join(self.fleets)}; indices {', '.join(self.indices) or 'none'}>"
        )

    __str__ = __repr__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Stock) and self._digest(_NOT_IN_EQUALITY) == other._digest(_NOT_IN_EQUALITY)

    def __hash__(self) -> int:
        return hash(self._digest(_NOT_IN_EQUALITY))


def group_names(kind: str, owner: str) -> list[str]:
    """The names that reach a component, from the widest to its own."""
    middle = [f"{kind}.{owner.rpartition('.')[0]}"] if kind == "tag_f" and "." in owner else []
    return [kind, *middle, f"{kind}.{owner}"] if owner else [kind]
