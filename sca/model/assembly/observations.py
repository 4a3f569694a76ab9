"""From an observed series to rows of the lognormal and composition tables."""

from typing import Any, NamedTuple

import numpy as np

from sca.model.assembly.builder import Builder, Component
from sca.model.observations.compositions import LIKELIHOODS
from sca.model.observations.lognormal import log_variance
from sca.stock.settings.observed import AtAge, Composition, Lognormal, Observed, Totals
from sca.stock.settings.samplers import Sampler
from sca.tables import InputError, did_you_mean

_EXTRA_SD = (np.log(0.2), np.log(1e-3), np.log(10.0))
_NO_YEARS = np.empty(0, int)
_CODES = {name: code for code, name in enumerate(LIKELIHOODS)}


class Source(NamedTuple):
    """Where a series' predictions come from. Arrays are lookups by year."""

    owner: str
    samples: np.ndarray  # -1 in a year with no fishing
    first: int
    stop: int
    log_q: np.ndarray | None = None


def years_with_data(builder: Builder, *series: Observed | None) -> np.ndarray:
    """Counted from 0."""
    found = []
    for one in filter(None, series):
        values = one.table.values
        known = values > 0 if isinstance(one, Composition) or one.zeros else values >= 0  # type: ignore[attr-defined]
        found.append(one.table.years[known if known.ndim == 1 else known.any(axis=1)] - builder.years[0])
    return found[0] if len(found) == 1 else np.bincount(np.concatenate([*found, _NO_YEARS])).nonzero()[0]


def spans(years: np.ndarray) -> str:
    """Years as "1989-1993, 1997"."""
    runs = np.split(years, np.flatnonzero(np.diff(years) != 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def account_for_ages(builder: Builder, sampler: Sampler) -> None:
    """For a fleet or index that has data."""
    builder.account.acts(sampler, "ages")
    builder.account.acts_if(
        sampler.ages and sampler.ages[1] < builder.ages[-1],
        sampler,
        "plus_group",
        otherwise="the data run to the model's last age, which is a plus group already",
    )


def _account_for_series(builder: Builder, component: Component, series: Observed, *settings: str) -> None:
    account, years = builder.account, component.years
    account.acts_if(len(years), series, "table", *settings, otherwise="no year of that series is left to fit")
    if series.fit_until is not None:
        later = len(years) and years[-1] > series.fit_until
        account.acts_if(later, series, "fit_until", otherwise="the series has no later year")


def add_totals(builder: Builder, kind: str, series: Totals, source: Source, weights: Any = 0) -> None:
    """`weights` is a row of the vectors, or one for each year."""
    table, component = series.table, builder.component(kind, source.owner, "lognormal")
    used = _usable(builder, component, series, table.values, source.samples[table.years - builder.years[0]] >= 0)
    component.years, component.observed = table.years[used], table.values[used]
    extra = (
        builder.parameters.declare(("extra_sd", kind, source.owner), None, *_EXTRA_SD, "log")[0]
        if series.extra_sd
        else -1
    )
    weights = weights[component.years - builder.years[0]] if np.ndim(weights) else weights
    _add_rows(
        builder,
        component,
        series,
        source,
        series.stated_cv()[used],
        first=source.first,
        stop=source.stop,
        weights=weights,
        extra_sd=extra,
    )


def add_at_age(
    builder: Builder, kind: str, series: AtAge, source: Source, sampler: Sampler, per_fish: np.ndarray | None = None
) -> None:
    """`per_fish` is what one fish adds to the values, by year and age, if they are not numbers."""
    table, component = series.table, builder.component(kind, source.owner, "lognormal")
    ages, values = _in_bins(builder, component, series, sampler)
    cv = series.stated_cv()[:, ages - table.ages[0]]  # type: ignore[index]
    used = _usable(builder, component, series, values, (source.samples[table.years - builder.years[0]] >= 0)[:, None])
    rows, bins = np.nonzero(used)
    if np.isnan(cv[used]).any():
        raise InputError(f"{component.name} has no CV for its last age, into which older ones are added. Give one.")
    component.years, component.ages, component.observed = table.years[rows], ages[bins], values[used]
    columns: dict[str, Any] = {"first": source.first + bins}
    columns["stop"] = np.where(bins == len(ages) - 1, source.stop, columns["first"] + 1)
    years = component.years - builder.years[0]
    if series.ageing_error is not None:
        readings = _readings(builder, series, sampler, len(ages))[:, : len(ages)].T
        if per_fish is None:
            weights = builder.vectors.add(readings)[bins]
        else:
            weights = builder.vectors.add(readings[bins] * per_fish[years])
        columns = {"first": source.first, "stop": source.stop, "weights": weights}
    elif per_fish is not None:
        columns["weights"] = builder.vectors.add(per_fish)[years]
    if series.extra_sd:
        starts = (
            [int(ages[0])] if series.extra_sd is True else sorted({int(ages[0]), *series.extra_sd} & set(ages.tolist()))
        )
        labels = None if series.extra_sd is True else starts
        if series.extra_sd is not True and (outside := sorted(set(series.extra_sd) - set(starts))):
            builder.notices.append(
                f"{component.name}: extra_sd lists age {spans(np.array(outside))}, which has no effect, as the data"
                f" cover ages {ages[0]}-{ages[-1]}."
            )
        slots = builder.parameters.declare(("extra_sd", kind, source.owner), labels, *_EXTRA_SD, "log")
        columns["extra_sd"] = slots[0] + np.searchsorted(starts, ages[bins], "right") - 1
    _add_rows(builder, component, series, source, cv[used], **columns)
    _account_for_series(builder, component, series, "fold", "ageing_error")


def _usable(
    builder: Builder, component: Component, series: Lognormal, values: np.ndarray, open_: np.ndarray
) -> np.ndarray:
    if series.zeros and (zeros := int(((values == 0) & open_).sum())):
        builder.notices.append(f"{component.name}: {zeros} value{'s' * (zeros > 1)} of 0 left out, as its rule says.")
    return (values > 0 if series.zeros else values >= 0) & open_


def _fitted(component: Component, series: Observed) -> Any:
    return (
        component.number
        if series.fit_until is None
        else np.where(component.years <= series.fit_until, component.number, -1)
    )


def _add_rows(
    builder: Builder, component: Component, series: Lognormal, source: Source, cv: np.ndarray, **columns: Any
) -> None:
    years, variance = component.years - builder.years[0], log_variance(cv)
    _account_for_series(builder, component, series, "cv", "cv_multiplier", "zeros", "offset", "extra_sd")
    component.rows = builder.lognormals.add(
        len(years),
        sample=source.samples[years],
        log_q=-1 if source.log_q is None else source.log_q[years],
        log_observed=np.log(component.observed + series.offset),
        offset=series.offset,
        variance=variance,
        log_sd=0.5 * np.log(variance),
        component=_fitted(component, series),
        **columns,
    )


def add_composition(
    builder: Builder, kind: str, series: Composition, source: Source, sampler: Sampler, weights: Any
) -> None:
    """`weights` gives the rows of weight at age, and is called only if they are needed."""
    if series.likelihood not in LIKELIHOODS:
        raise InputError(f'there is no likelihood "{series.likelihood}".{did_you_mean(series.likelihood, LIKELIHOODS)}')
    table, component = series.table, builder.component(kind, source.owner, "composition")
    ages, values = _in_bins(builder, component, series, sampler)
    sums = values.sum(axis=1)
    # Fish of ages that are left out are no part of the sample.
    size = sums * series.sample_size_multiplier if series.sample_size == "counts" else series.stated_size()
    is_open = source.samples[table.years - builder.years[0]] >= 0
    used = (sums > 0) & (size > 0) & is_open
    if not used.all():
        for skipped, why in (
            (sums == 0, "no fish"),
            ((sums > 0) & (size == 0), "a sample size of 0"),
            ((sums > 0) & ~is_open, "no catch"),
        ):
            if skipped.any():
                builder.notices.append(f"{component.name}: {spans(table.years[skipped])} skipped, having {why}.")
    if table.absent_cells:
        builder.notices.append(
            f"{component.name}: {table.absent_cells} year-age rows are not in {table.source}, and count as 0."
        )
    component.years, component.ages, component.observed = table.years[used], ages, values[used] / sums[used, None]
    component.sample_sizes = size[used]
    if len(ages) > 1:
        options = ("sample_size", "sample_size_multiplier", "likelihood", "units", "fold", "ageing_error")
        _account_for_series(builder, component, series, *options)
    else:
        builder.account.no_effect(series, *series.model_fields_set, because="a composition of one age says nothing")
    dispersion, slot, years = LIKELIHOODS[series.likelihood].dispersion, 0, component.years - builder.years[0]
    if dispersion and used.any():
        start, lower, upper = np.log(dispersion).tolist()
        (slot,) = builder.parameters.declare(("dispersion", kind, source.owner), None, start, lower, upper, "log")
        is_absorbed = series.likelihood == "logistic_normal" and not builder.parameters.fixed[slot]
        if is_absorbed and series.sample_size_multiplier != 1 and slot not in builder.parameters.priors:
            builder.notices.append(
                f"{component.name}: sample_size_multiplier has no effect on the fit, as the estimated dispersion makes"
                " up for it. Use component_weights, or fix the dispersion."
            )
    if series.ageing_error is not None:
        builder.readings.append(_readings(builder, series, sampler, len(ages)))
    component.rows = builder.compositions.add(
        len(years),
        sample=source.samples[years],
        first=source.first,
        stop=source.stop,
        n_bins=len(ages),
        weights=weights()[years] if series.units == "weight" else 0,
        reading=-1 if series.ageing_error is None else len(builder.readings) - 1,
        form=_CODES[series.likelihood],
        log_dispersion=slot,
        size=component.sample_sizes,
        component=_fitted(component, series),
        observed=component.observed,
    )


def _in_bins(
    builder: Builder, component: Component, series: AtAge | Composition, sampler: Sampler
) -> tuple[np.ndarray, np.ndarray]:
    """The sampler's ages and the table cut to them, with older fish added in if the last age is a plus group."""
    table, (first, last) = series.table, sampler.ages or builder.stock.ages
    assert table.ages is not None
    start, stop = first - table.ages[0], last + 1 - table.ages[0]
    values, older = table.values[:, start:stop], table.values[:, stop:]
    left_out = np.nansum(table.values[:, :start]) if start else 0.0
    if older.size and builder.stock.ages_seen(sampler)[-1] == builder.ages[-1]:
        plus_group = _pooled(builder, component, table.years, table.values[:, stop - 1 :])
        values = np.column_stack([values[:, :-1], plus_group])
    elif older.size:
        left_out += np.nansum(older)
    if left_out:
        builder.notices.append(f"{component.name}: fish outside ages {first}-{last} are left out.")
    return np.arange(first, last + 1), values


def _pooled(builder: Builder, component: Component, years: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each year's sum over the ages of a plus group, or NaN where one of them is missing.

    Ages that no year has reached so far are not missing: those early years had a younger plus group, which holds them.
    """
    known = ~np.isnan(values)
    this_age_or_older = np.logical_or.accumulate(known[:, ::-1], axis=1)[:, ::-1]
    reached = np.logical_or.accumulate(this_age_or_older, axis=0)
    is_whole = known[:, 0] & (known == reached).all(axis=1)
    if (gaps := known.any(axis=1) & ~is_whole).any():
        builder.notices.append(
            f"{component.name}: the plus group is left out in {spans(years[gaps])}, as an age within it is missing."
            " Write 0 for that age if it had no fish, or if a younger age holds them. In a tidy table, add its row."
        )
    if (early := is_whole & (reached != reached[-1]).any(axis=1)).any():
        builder.notices.append(
            f"{component.name}: the oldest ages are empty in {spans(years[early])}, so the last value of each of those"
            " years is taken to hold all older fish. If it is one age only, empty it too."
        )
    return np.where(is_whole, np.nansum(values, axis=1), np.nan)


def _readings(builder: Builder, series: AtAge | Composition, sampler: Sampler, n_bins: int) -> np.ndarray:
    """True age by bin, padded to a square."""
    assert series.ageing_error is not None
    seen, readings = builder.stock.ages_seen(sampler), np.zeros_like(series.ageing_error)
    for place, age in enumerate(seen):
        readings[:, min(place, n_bins - 1)] += series.ageing_error[:, age - builder.ages[0]]
    return readings
