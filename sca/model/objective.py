"""The stages in order, and their adjoints in reverse."""

from typing import NamedTuple

from sca.compiler.kernels import Floats, Value, fill, kernel
from sca.estimation.model import Model
from sca.model.observations.compositions import (
    Compositions,
    compositions_adjoint,
    predict_compositions,
    score_compositions,
)
from sca.model.observations.lognormal import Lognormals, predict_totals, score_totals, totals_adjoint
from sca.model.observations.samples import (
    CatchSamples,
    IndexSamples,
    RateSamples,
    catch_at_age,
    catch_at_age_adjoint,
    index_at_age,
    index_at_age_adjoint,
    rate_at_age,
    rate_at_age_adjoint,
)
from sca.model.penalties import Penalties, penalties_adjoint, score_penalties
from sca.model.priors import Priors, priors_adjoint, score_priors
from sca.model.processes.mortality import Fishery, fish, fish_adjoint, survive, survive_adjoint
from sca.model.processes.population import project, project_adjoint, start_population, start_population_adjoint
from sca.model.processes.recruitment import RecruitmentData, scale_curve, scale_curve_adjoint
from sca.model.processes.selectivity import Curves, select, select_adjoint
from sca.model.series import ReportingData, report_series
from sca.model.state import BiologyData, State


class Data(NamedTuple):
    biology: BiologyData
    curves: Curves
    fishery: Fishery
    recruitment: RecruitmentData
    catches: CatchSamples
    indices: IndexSamples
    rates: RateSamples
    lognormals: Lognormals
    compositions: Compositions
    priors: Priors
    penalties: Penalties
    reporting: ReportingData
    has_series_priors: bool
    weights: Floats  # of each component
    constant: float


@kernel
def report(data: Data, state: State) -> None:
    report_series(data.reporting, data.biology, data.fishery, state)


@kernel
def forward(data: Data, state: State) -> None:
    select(data.curves, state)
    fish(data.fishery, state)
    survive(data.biology, state)
    scale_curve(data.recruitment, data.biology, state)
    start_population(data.recruitment, state)
    project(data.recruitment, state)
    catch_at_age(data.catches, data.fishery, state)
    index_at_age(data.indices, state)
    rate_at_age(data.rates, data.fishery, state)
    predict_totals(data.lognormals, data.fishery.vectors, state)
    predict_compositions(data.compositions, data.fishery.vectors, state)
    if data.has_series_priors:
        report(data, state)


@kernel
def objective(data: Data, state: State) -> Value:
    fill(state.likelihood, 0.0)
    score_totals(data.lognormals, state)
    score_compositions(data.compositions, state)
    score_priors(data.priors, state)
    score_penalties(data.penalties, data.fishery, state)
    total = data.constant
    for component in range(len(data.weights)):
        if data.weights[component] != 0.0:
            total += data.weights[component] * state.likelihood[component]
    return total


@kernel
def adjoint(data: Data, state: State, d: State) -> None:
    penalties_adjoint(data.penalties, data.fishery, data.weights, state, d)
    priors_adjoint(data.priors, data.reporting, data.biology, data.weights, state, d)
    compositions_adjoint(data.compositions, data.fishery.vectors, data.weights, state, d)
    totals_adjoint(data.lognormals, data.fishery.vectors, data.weights, state, d)
    rate_at_age_adjoint(data.rates, data.fishery, state, d)
    index_at_age_adjoint(data.indices, state, d)
    catch_at_age_adjoint(data.catches, data.fishery, state, d)
    project_adjoint(data.recruitment, state, d)
    start_population_adjoint(data.recruitment, state, d)
    scale_curve_adjoint(data.recruitment, data.biology, state, d)
    survive_adjoint(data.biology, state, d)
    fish_adjoint(data.fishery, state, d)
    select_adjoint(data.curves, state, d)


MODEL = Model(
    "the catch-at-age model", Data, State, forward=forward, objective=objective, adjoint=adjoint, report=report
)
