"""The tables that the parts of a stock are gathered into, and the record of what went where."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from sca.estimation.parameters import Group
from sca.model.assembly.account import Account
from sca.model.assembly.rows import Rows, Vectors
from sca.model.assembly.settings import NamedParameters
from sca.model.observations.compositions import Compositions
from sca.model.observations.lognormal import Lognormals
from sca.model.observations.samples import CatchSamples, IndexSamples, RateSamples
from sca.model.priors import AS_IS, Priors
from sca.stock import Stock
from sca.stock.stock import group_names
from sca.tables import InputError, Problems

# Wide enough for any units, and narrow enough that exp() of it is finite.
LOG_LIMIT = 60.0
_NONE = np.empty(0, int)


@dataclass
class Component:
    """One term of the objective. `rows` are its rows in the model's table for its family."""

    name: str
    kind: str
    owner: str
    family: Literal["lognormal", "composition", "tag_returns", "penalty"]
    number: int
    weight: float
    weight_key: str = ""  # the name under `component_weights` that gave the weight
    rows: slice = field(default_factory=lambda: slice(0, 0))
    years: np.ndarray = field(default_factory=_NONE.copy)  # of each row
    ages: np.ndarray | None = None  # of each row, or of each bin of a composition
    observed: np.ndarray = field(default_factory=_NONE.copy)
    sample_sizes: np.ndarray = field(default_factory=_NONE.copy)  # of each row of a composition, with the multiplier


class Builder:
    def __init__(self, stock: Stock, groups_of: Callable[[Stock], list[Group]] | None) -> None:
        self.stock, self.years, self.ages = stock, stock.year_range, stock.age_range
        self.parameters, self.vectors = NamedParameters(stock, groups_of), Vectors(len(self.ages))
        self.catches, self.indices, self.rates = Rows(CatchSamples), Rows(IndexSamples), Rows(RateSamples)
        self.lognormals = Rows(Lognormals, weights=0, log_q=-1, extra_sd=-1)
        self.compositions = Rows(Compositions)
        self.priors = Rows(Priors, minus=-1, series=-1, transform=AS_IS, mean=0.0)
        self.readings: list[np.ndarray] = []
        self.components: dict[str, Component] = {}
        self.weights_used: set[str] = set()
        self.n_samples = 0
        self.notices: list[str] = []
        self.account, self.problems = Account(), Problems()

    def component(self, kind: str, owner: str = "", family: Any = "penalty") -> Component:
        names = group_names(kind, owner)
        if names[-1] not in self.components:
            self.weights_used.update(names)
            stated = self.stock.component_weights
            key = next((name for name in reversed(names) if name in stated), "")
            weight = stated.get(key, 1.0)
            self.components[names[-1]] = Component(names[-1], kind, owner, family, len(self.components), weight, key)
        return self.components[names[-1]]

    def new_samples(self, years: np.ndarray) -> np.ndarray:
        """Rows of `state.predicted` for these years (counted from 0), as a lookup by year."""
        rows = np.full(len(self.years), -1)
        rows[years] = np.arange(self.n_samples, self.n_samples + len(years))
        self.n_samples += len(years)
        return rows

    def penalise(self, component: Component, slots: Sequence[int] | np.ndarray, sd: Any, **columns: Any) -> None:
        """A normal density, with its log sd."""
        self.priors.add(
            len(slots),
            slot=slots,
            strength=1 / np.square(sd),
            constant=np.log(sd),
            component=component.number,
            **columns,
        )

    def penalise_steps(self, component: Component, slots: Sequence[int] | np.ndarray, sd: Any) -> None:
        self.penalise(component, slots[1:], sd, minus=slots[:-1])

    @contextmanager
    def within(self, place: str) -> Iterator[None]:
        """Say which setting a problem concerns, unless it says so itself."""
        try:
            yield
        except InputError as error:
            source = self.stock.source
            raise InputError(
                *(p if p.startswith(source) else f"{source}, {place}: {p}" for p in error.problems)
            ) from None
