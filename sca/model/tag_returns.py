"""Tag returns in the objective: the fleets' F and selectivity, and the stock's M, act on the tagged cohorts.

This is the catch-at-age model with one more stage, compiled apart, so that a stock without tags pays nothing for it.
"""

from typing import Any, NamedTuple, get_type_hints

from sca.estimation.kernels import Floats, Floats2, Floats3, Ints3, Value, Values2, Values3, kernel
from sca.estimation.model import Model
from sca.model.mortality import Fishery
from sca.model.objective import Data, adjoint, forward, objective, report
from sca.model.state import Biology, State
from sca.tagging.cells import (
    FIRST,
    HARVESTED,
    LAYERS,
    MIXED,
    PHASES,
    RELEASED,
    UNMIXED,
    Cohorts,
    cell_probabilities,
    cell_probabilities_adjoint,
    phase_chances,
    phase_chances_adjoint,
    work_shapes,
)
from sca.tagging.multinomial import FATES, negative_log_likelihood, negative_log_likelihood_adjoint

# After the two fates, the layer of rates that removes tagged fish with no chance of a report.
UNSEEN = 2


class TagStage(NamedTuple):
    cohorts: Cohorts  # with natural shares of 1: the unseen rate is part fishing, so the shares are applied here
    fate_share: Floats3  # [LAYERS * fleet + layer, year, age]: multiplies the fleet's F times selectivity
    natural_share: Floats  # of the year of release, by age
    reporting: Ints3  # slots, by fate, group and year
    non_mixing: Ints3  # slots, by fate, year and age: multiplies the F of fish that have not yet mixed
    component: int
    overdispersion: float

    def joined(self, data: Data) -> Any:
        return TaggedData(*data, self)

    def observing(self, observed: Floats2) -> "TagStage":
        return self._replace(cohorts=self.cohorts._replace(counts=self.cohorts.counts._replace(observed=observed)))

    def shapes(self) -> dict[str, tuple[int, ...]]:
        _, n_years, n_ages = self.fate_share.shape
        chances, probabilities = work_shapes(self.cohorts, n_years, n_ages)
        return {
            "tag_fishing": (LAYERS, n_years, n_ages),
            "tag_rates": chances,
            "tag_chances": chances,
            "tag_reporting": self.reporting.shape,
            "tag_probabilities": probabilities,
        }


def _extended(name: str, record: type, **added: Any) -> Any:
    """Kernels find fields by name, so those of the catch-at-age model accept the longer record."""
    make: Any = NamedTuple
    return make(name, [*get_type_hints(record, include_extras=True).items(), *added.items()])


TaggedData = _extended("TaggedData", Data, tags=TagStage)
TaggedState = _extended(
    "TaggedState",
    State,
    tag_fishing=Values3,  # layer by year by age
    tag_rates=Values3,  # laid out like the chances
    tag_chances=Values3,
    tag_reporting=Values3,
    tag_probabilities=Values2,
)


@kernel
def encounter(tags: TagStage, fishery: Fishery, state: Any) -> None:
    """The rates at which the fleets harvest tagged fish, release them, and kill them unseen."""
    _, n_years, n_ages = state.tag_fishing.shape
    for layer in range(LAYERS):
        for year in range(n_years):
            for age in range(n_ages):
                state.tag_fishing[layer, year, age] = 0.0
            for fleet in range(len(fishery.log_f)):
                if fishery.log_f[fleet, year] >= 0:
                    multiplier, curve = state.f_multiplier[fleet, year], fishery.curve[fleet, year]
                    for age in range(n_ages):
                        share = tags.fate_share[LAYERS * fleet + layer, year, age]
                        if share != 0.0:
                            state.tag_fishing[layer, year, age] += share * multiplier * state.selectivity[curve, age]


@kernel
def encounter_adjoint(tags: TagStage, fishery: Fishery, state: Any, d: Any) -> None:
    _, n_years, n_ages = state.tag_fishing.shape
    for layer in range(LAYERS):
        for year in range(n_years):
            for fleet in range(len(fishery.log_f)):
                if fishery.log_f[fleet, year] >= 0:
                    multiplier, curve = state.f_multiplier[fleet, year], fishery.curve[fleet, year]
                    for age in range(n_ages):
                        share = tags.fate_share[LAYERS * fleet + layer, year, age]
                        if share != 0.0:
                            d_caught = share * d.tag_fishing[layer, year, age]
                            d.f_multiplier[fleet, year] += d_caught * state.selectivity[curve, age]
                            d.selectivity[curve, age] += d_caught * multiplier


@kernel
def phase_rates(tags: TagStage, biology: Biology, phase: int, state: Any) -> None:
    _, n_years, n_ages = state.tag_fishing.shape
    unmixed = phase != MIXED and phase < tags.cohorts.non_mixing
    for year in range(n_years):
        for age in range(n_ages):
            for fate in range(FATES):
                rate = state.tag_fishing[fate, year, age]
                if unmixed:
                    rate = rate * state.parameters[tags.non_mixing[fate, year, age]]
                state.tag_rates[LAYERS * phase + fate, year, age] = rate
            fishing_share = tags.cohorts.fishing_share[age] if phase == FIRST else 1.0
            natural_share = tags.natural_share[age] if phase == FIRST else 1.0
            natural = natural_share * biology.natural_mortality[year, age] * state.parameters[biology.m_multiplier]
            unseen = natural + fishing_share * state.tag_fishing[UNSEEN, year, age]
            state.tag_rates[LAYERS * phase + UNSEEN, year, age] = unseen


@kernel
def phase_rates_adjoint(tags: TagStage, biology: Biology, phase: int, state: Any, d: Any) -> None:
    _, n_years, n_ages = state.tag_fishing.shape
    unmixed = phase != MIXED and phase < tags.cohorts.non_mixing
    for year in range(n_years):
        for age in range(n_ages):
            for fate in range(FATES):
                d_rate = d.tag_rates[LAYERS * phase + fate, year, age]
                if unmixed:
                    slot = tags.non_mixing[fate, year, age]
                    d.parameters[slot] += d_rate * state.tag_fishing[fate, year, age]
                    d_rate = d_rate * state.parameters[slot]
                d.tag_fishing[fate, year, age] += d_rate
            fishing_share = tags.cohorts.fishing_share[age] if phase == FIRST else 1.0
            natural_share = tags.natural_share[age] if phase == FIRST else 1.0
            d_unseen = d.tag_rates[LAYERS * phase + UNSEEN, year, age]
            d.parameters[biology.m_multiplier] += natural_share * biology.natural_mortality[year, age] * d_unseen
            d.tag_fishing[UNSEEN, year, age] += fishing_share * d_unseen


@kernel
def tagged_forward(data: Any, state: Any) -> None:
    forward(data, state)
    tags, rates = data.tags, state.tag_rates
    encounter(tags, data.fishery, state)
    for phase in range(PHASES):
        if phase != UNMIXED or tags.cohorts.non_mixing > UNMIXED:
            phase_rates(tags, data.biology, phase, state)
            row = LAYERS * phase
            phase_chances(
                tags.cohorts, phase, rates[row + HARVESTED], rates[row + RELEASED], rates[row + UNSEEN],
                state.tag_chances,
            )  # fmt: skip
    for fate in range(FATES):
        for group in range(tags.reporting.shape[1]):
            for year in range(tags.reporting.shape[2]):
                state.tag_reporting[fate, group, year] = state.parameters[tags.reporting[fate, group, year]]
    cell_probabilities(tags.cohorts, state.tag_chances, state.tag_reporting, state.tag_probabilities)


@kernel
def tagged_objective(data: Any, state: Any) -> Value:
    tags, total = data.tags, objective(data, state)
    score = negative_log_likelihood(tags.cohorts.counts, state.tag_probabilities) / tags.overdispersion
    state.likelihood[tags.component] = score
    if data.weights[tags.component] != 0.0:
        total += data.weights[tags.component] * score
    return total


@kernel
def tagged_adjoint(data: Any, state: Any, d: Any) -> None:
    tags, rates, d_rates = data.tags, state.tag_rates, d.tag_rates
    weight = data.weights[tags.component] / tags.overdispersion
    if weight != 0.0:
        negative_log_likelihood_adjoint(tags.cohorts.counts, state.tag_probabilities, weight, d.tag_probabilities)
        cell_probabilities_adjoint(
            tags.cohorts, state.tag_chances, state.tag_reporting, state.tag_probabilities,
            d.tag_probabilities, d.tag_chances, d.tag_reporting,
        )  # fmt: skip
        for fate in range(FATES):
            for group in range(tags.reporting.shape[1]):
                for year in range(tags.reporting.shape[2]):
                    d.parameters[tags.reporting[fate, group, year]] += d.tag_reporting[fate, group, year]
        for phase in range(PHASES):
            if phase != UNMIXED or tags.cohorts.non_mixing > UNMIXED:
                row = LAYERS * phase
                phase_chances_adjoint(
                    tags.cohorts, phase, rates[row + HARVESTED], rates[row + RELEASED], rates[row + UNSEEN],
                    d.tag_chances, d_rates[row + HARVESTED], d_rates[row + RELEASED], d_rates[row + UNSEEN],
                )  # fmt: skip
                phase_rates_adjoint(tags, data.biology, phase, state, d)
        encounter_adjoint(tags, data.fishery, state, d)
    adjoint(data, state, d)


TAGGED_MODEL = Model(
    "the catch-at-age model with tag returns",
    TaggedData,
    TaggedState,
    forward=tagged_forward,
    objective=tagged_objective,
    adjoint=tagged_adjoint,
    report=report,
)
