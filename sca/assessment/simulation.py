"""New data drawn from a fitted model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from sca.assessment.fit import Fit
from sca.assessment.predictions import CompositionFit, LognormalFit
from sca.estimation.batch import check_whole, random_stream
from sca.model.assembly import Assembly
from sca.model.assembly.builder import Component
from sca.model.observations import lognormal
from sca.model.observations.compositions import LIKELIHOODS
from sca.stock import Stock
from sca.stock.settings.measurements import Measurements
from sca.stock.settings.observed import Composition, Observed
from sca.stock.settings.tag_returns import TAG_RETURNS

if TYPE_CHECKING:
    from sca.assessment.tag_returns import TagReturnFit

# By component, each shaped as its `observed`; tag returns are by cell and fate.
Observations = Mapping[str, np.ndarray]


def simulate(fit: Fit, seed: int = 0, replicate: int = 0) -> Stock:
    """The stock with every observation drawn afresh about the fit's prediction, from its own likelihood.

    Errors are the stated ones, with their multipliers and any estimated dispersion. Component weights belong to the
    estimator, and leave the draws alone. What is missing stays missing, and data of weight 0 stay as they are.
    `replicate` picks the data of that replicate of a bootstrap or self-test with the same seed.
    """
    check_whole("replicate", replicate, 0, 2**32 - 1)
    stock = stock_observing(fit.assembly, draw(fit.predictions, fit.tag_fit, random_stream(seed, replicate)))
    source = "a fit" if fit.converged else "a fit that did NOT CONVERGE"
    return stock.edit(note=f"Data simulated from {source} (seed {seed}). {stock.note}".strip())


def draw(
    predictions: Mapping[str, LognormalFit | CompositionFit], tags: "TagReturnFit | None", random: np.random.Generator
) -> Observations:
    drawn = {}
    for name, one in predictions.items():
        if not one.component.weight:
            continue
        if isinstance(one, LognormalFit):
            # An exact 0 could be read as a missing value, or as a year without fishing.
            drawn[name] = np.maximum(lognormal.draw(random, one.predicted, one.sd, one.offset), 1e-300)
            continue
        years = zip(one.predicted, one.size.tolist(), strict=True)
        shares = np.array([one.likelihood.draw(random, row, size, one.dispersion) for row, size in years])
        drawn[name] = _without_missing_ages(one, shares)
    if tags and tags.component.weight:
        drawn[TAG_RETURNS] = tags.drawn(random)
    return drawn


def is_logistic_normal(one: CompositionFit) -> bool:
    return one.likelihood.draw is LIKELIHOODS["logistic_normal"].draw


def _without_missing_ages(one: CompositionFit, shares: np.ndarray) -> np.ndarray:
    """The logistic-normal reads an observed 0 as missing."""
    if not is_logistic_normal(one):
        return shares
    kept = shares * (one.component.observed > 0)
    return kept / kept.sum(axis=1, keepdims=True)


def data_observing(assembly: Assembly, observations: Observations) -> Any:
    """The model's data with these observations. Far quicker than building and assembling a stock."""
    data: Any = assembly.data
    totals, compositions = data.lognormals, data.compositions
    logs, shares = totals.log_observed.copy(), compositions.observed.copy()
    for name, values in observations.items():
        rows = assembly.components[name].rows
        if name == TAG_RETURNS:
            data = data._replace(tags=data.tags.observing(values))
        elif values.ndim == 1:
            logs[rows] = np.log(values + totals.offset[rows])
        else:
            shares[rows, : values.shape[1]] = values
    return data._replace(
        lognormals=totals._replace(log_observed=logs), compositions=compositions._replace(observed=shares)
    )


def stock_observing(assembly: Assembly, observations: Observations) -> Stock:
    stock = assembly.stock
    changes: dict[str, dict[str, Any]] = {
        name: {"table": _table(series, assembly.components[name], observations[name])}
        for name, _, _, series in stock.observed()
        if name in observations
    }
    if stock.tag_returns and TAG_RETURNS in observations:
        changes[TAG_RETURNS] = stock.tag_returns.observing(observations[TAG_RETURNS])
    return stock.edit_components(changes)


def _table(series: Observed, component: Component, drawn: np.ndarray) -> Measurements:
    table = series.table
    values, rows = table.values.copy(), np.searchsorted(table.years, component.years)
    if table.ages is None or component.ages is None:
        values[rows] = drawn
    elif isinstance(series, Composition):
        # Counts must give the sample size back, once its multiplier is applied again.
        multiplier = series.sample_size_multiplier if series.sample_size == "counts" else 1.0
        counts = drawn * (component.sample_sizes / multiplier)[:, None]
        whole = np.round(counts)
        values[rows] = 0.0
        values[np.ix_(rows, component.ages - table.ages[0])] = np.where(
            np.isclose(counts, whole, 1e-12, 0), whole, counts
        )
    else:
        # The draw for the last age already holds any older ones that were folded into it.
        values[np.ix_(rows, table.ages > component.ages.max())] = np.nan
        values[rows, component.ages - table.ages[0]] = drawn
    return replace(table, values=values, source="simulated data", rows=None, absent_cells=0)
