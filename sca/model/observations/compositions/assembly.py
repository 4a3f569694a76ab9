"""From an age composition in a stock to rows of the table of compositions."""

from collections.abc import Callable

import numpy as np

from sca.model.observations.builder import ObservationBuilder
from sca.model.observations.component import Component
from sca.model.observations.compositions.kernels import Compositions
from sca.model.observations.compositions.likelihoods import LIKELIHOODS
from sca.model.observations.kind import Shapes
from sca.model.observations.sources import SampleSource, account_for_series, in_age_bins, readings_by_bin
from sca.model.rows import ONES
from sca.model.spans import spans
from sca.stock.settings.fleets_and_indices import Sampler
from sca.stock.settings.observed import Composition
from sca.tables import InputError, did_you_mean

STAGE_NAME = "compositions"


def add_composition(
    builder: ObservationBuilder,
    kind: str,
    series: Composition,
    source: SampleSource,
    sampler: Sampler,
    weight_rows: Callable[[], np.ndarray],
) -> None:
    """`weight_rows` gives the rows of weight at age by year, and is called only for a composition by weight."""
    if series.likelihood not in LIKELIHOODS:
        raise InputError(f'there is no likelihood "{series.likelihood}".{did_you_mean(series.likelihood, LIKELIHOODS)}')
    component = builder.component(kind, source.owner, STAGE_NAME)
    ages, values = in_age_bins(builder, component, series, sampler)
    _observe(builder, component, series, source, values)
    component.ages = ages
    if len(ages) > 1:
        options = ("sample_size", "sample_size_multiplier", "likelihood", "units", "fold", "ageing_error")
        account_for_series(builder, component, series, *options)
    else:
        builder.account.no_effect(series, *series.model_fields_set, because="a composition of one age says nothing")

    log_dispersion = _declare_dispersion(builder, component, series)
    reading = -1
    if series.ageing_error is not None:
        reading = len(builder.readings)
        builder.readings.append(readings_by_bin(builder, series.ageing_error, sampler, len(ages)))
    years = component.years - builder.years[0]
    component.rows = builder.table(Compositions).add(
        len(years),
        sample=source.samples[years],
        first=source.first,
        stop=source.stop,
        n_bins=len(ages),
        weights=weight_rows()[years] if series.units == "weight" else ONES,
        reading=reading,
        form=list(LIKELIHOODS).index(series.likelihood),
        log_dispersion=log_dispersion,
        size=component.sample_sizes,
        component=component.number_by_row(),
        observed=component.observed,
    )


def finish_compositions(builder: ObservationBuilder) -> tuple[Compositions, Shapes]:
    """The record of the rows that the fleets and indices have added, and the shapes of their predictions."""
    rows, n_ages = builder.table(Compositions), len(builder.ages)
    record = rows.finish(n_ages, readings=np.reshape(builder.readings, (-1, n_ages, n_ages)))
    return record, {"proportions": (rows.count, n_ages), "composition_sums": (rows.count,)}


def _observe(
    builder: ObservationBuilder, component: Component, series: Composition, source: SampleSource, values: np.ndarray
) -> None:
    """Give the component the proportions and sample size of each usable year, with a notice of any that are not."""
    table = series.table
    sums = values.sum(axis=1)
    size = series.stated_size()
    if series.sample_size == "counts":
        size = sums * series.sample_size_multiplier  # fish of ages that are left out are no part of the sample
    has_fish = sums > 0
    is_sampled = source.samples[table.years - builder.years[0]] >= 0
    used = has_fish & (size > 0) & is_sampled

    if not used.all():
        reasons = {
            "no fish": sums == 0,
            "a sample size of 0": has_fish & (size == 0),
            "no catch": has_fish & ~is_sampled,
        }
        for reason, skipped in reasons.items():
            if skipped.any():
                builder.notices.append(f"{component.name}: {spans(table.years[skipped])} skipped, having {reason}.")
    if table.absent_cells:
        builder.notices.append(
            f"{component.name}: {table.absent_cells} year-age rows are not in {table.source}, and count as 0."
        )
    component.observe(table.years[used], values[used] / sums[used, None], series.fit_until)
    component.sample_sizes = size[used]


def _declare_dispersion(builder: ObservationBuilder, component: Component, series: Composition) -> int:
    """The slot of the log dispersion. Without one it is 0, which the kernels read but do not use."""
    dispersion = LIKELIHOODS[series.likelihood].dispersion
    if dispersion is None or not len(component.years):
        return 0
    parameters = builder.parameters
    start, lower, upper = np.log(dispersion).tolist()
    (slot,) = parameters.declare(("dispersion", component.kind, component.owner), None, start, lower, upper, "log")
    # The logistic-normal depends only on  dispersion / sqrt(size),  so a free dispersion undoes any multiplier.
    is_free = not parameters.fixed[slot] and slot not in parameters.priors
    if series.likelihood == "logistic_normal" and is_free and series.sample_size_multiplier != 1:
        builder.notices.append(
            f"{component.name}: sample_size_multiplier has no effect on the fit, as the estimated dispersion makes"
            " up for it. Use component_weights, or fix the dispersion."
        )
    return slot
