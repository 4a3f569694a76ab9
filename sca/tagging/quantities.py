"""What a fit reports: rates by period and by year, selectivity and reporting, each with its standard error."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from sca.estimation.covariance import delta_method
from sca.estimation.estimate import Z_95
from sca.tagging.design import PROBABILITIES
from sca.tagging.legs import HARVEST, NATURAL, NEW_HARVEST, NEW_RELEASE, RELEASE
from sca.tagging.levels import ONE
from sca.tagging.model import Products

if TYPE_CHECKING:
    from sca.tagging.fitting import Fit

MOST_ELASTICITY = 0.1
KEYS = ["quantity", "period", "age", "group", "fate"]
CHANCES = (*PROBABILITIES, "exploitation")
ESTIMATED, FIXED, ON_BOUND, AT_LIMIT, NO_DATA, FAILED = (
    "estimated", "fixed", "on bound", "at limit", "not estimable", "NOT CONVERGED",
)  # fmt: skip


@dataclass(frozen=True)
class Linear:
    """Values, with their derivatives by the free parameters along a last axis. NaN is a value that is not known."""

    value: np.ndarray
    slope: np.ndarray

    def __add__(self, other: Linear) -> Linear:
        return Linear(self.value + other.value, self.slope + other.slope)

    def __mul__(self, other: Any) -> Linear:
        if isinstance(other, Linear):
            return Linear(self.value * other.value, (self * other.value).slope + (other * self.value).slope)
        return Linear(self.value * other, self.slope * np.asarray(other)[..., None])

    def __getitem__(self, index: Any) -> Linear:
        return Linear(self.value[index], self.slope[index])

    def through(self, value: np.ndarray, slope: np.ndarray) -> Linear:
        """A function of these values, given its value and derivative."""
        return Linear(value, self.slope * slope[..., None])

    def totals(self, starts: np.ndarray) -> Linear:
        return Linear(np.add.reduceat(self.value, starts), np.add.reduceat(self.slope, starts))


def slots(fit: Fit, index: np.ndarray) -> Linear:
    estimate, design = fit._estimate, fit._design
    values = np.where(design.hidden, np.nan, estimate.state.parameters)
    return Linear(values[index], (index[..., None] == design.parameters.free).astype(float))


def _rate(fit: Fit, products: Products, layer: int) -> Linear:
    return slots(fit, products.level[layer]) * slots(fit, products.modifier[layer]) * products.multiple[layer]


def limits(value: np.ndarray, se: np.ndarray, chance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """95% limits: symmetric in the logit of a probability, and in the log of anything else."""
    with np.errstate(all="ignore"):
        chance = chance & (value < 1)
        spread = Z_95 * se / np.where(chance, value * (1 - value), value)
        low, high = (np.where(chance, expit(logit(value) + s), value * np.exp(s)) for s in (-spread, spread))
    return low, high


def summarise(fit: Fit, quantity: Linear, chance: Any) -> dict[str, np.ndarray]:
    """Estimates with errors that include c-hat. `chance` marks probabilities."""
    estimate, free = fit._estimate, fit._design.parameters.free
    value = quantity.value.ravel()
    slope = np.nan_to_num(quantity.slope.reshape(len(value), len(free)))
    depends = slope != 0
    se = delta_method(slope, estimate.covariance) * np.sqrt(fit.c_hat)
    unknown = np.isnan(value) | depends[:, estimate.without_influence].any(axis=1)
    # A value that would follow a parameter beyond its limit is no more an estimate than that parameter is.
    limited = np.flatnonzero(fit._at_limit)
    following = -slope @ np.nan_to_num(estimate.covariance) @ estimate.hessian[:, limited] * estimate.x[limited]
    dragged = (np.abs(following) > MOST_ELASTICITY * np.abs(value)[:, None]).any(axis=1)
    conditions = {
        NO_DATA: unknown & (np.isnan(value) | fit.converged),
        FAILED: np.full(len(value), not fit.converged),
        AT_LIMIT: depends[:, limited].any(axis=1) | dragged,
        ESTIMATED: se > 0,
        ON_BOUND: depends.any(axis=1),
    }
    status = np.select(list(conditions.values()), list(conditions), FIXED)
    value, se = np.where(status == NO_DATA, np.nan, value), np.where(status == ESTIMATED, se, np.nan)
    lower, upper = limits(value, se, np.asarray(chance))
    return {"estimate": value, "se": se, "lower": lower, "upper": upper, "status": status}


def _hazards(fit: Fit) -> dict[str, Linear]:
    """Mortality in each period, by period and age."""
    data, study = fit._design.data, fit.study
    both = study._tags is not None and len(study._tags.fates) == 2
    found = {"harvest": _rate(fit, data.rates, HARVEST)}
    fishing = found["harvest"]
    if both:
        found["release"] = _rate(fit, data.rates, RELEASE)
        if hooking := fit._structure.hooking_mortality:
            fishing = fishing + found["release"] * hooking
        found["fishing_mortality"] = fishing
    found["natural_mortality"] = _rate(fit, data.rates, NATURAL)
    found["total_mortality"] = fishing + found["natural_mortality"]
    if data.tags.non_mixing:
        found["new_harvest"] = _rate(fit, data.rates, NEW_HARVEST)
        if both:
            found["new_release"] = _rate(fit, data.rates, NEW_RELEASE)
    if len(study._parts) == 2:
        for layer, name in enumerate(("harvest", "natural_mortality")):
            if any("source" in getattr(each, name).by for each in study._structures.values()):
                found[f"telemetry_{name}"] = _rate(fit, data.telemetry_rates, layer)
    return found


def _exploitation(fit: Fit, hazards: dict[str, Linear]) -> Linear:
    """The share of the fish alive at the start of a period that is harvested in it."""
    competing = (
        hazards.get("fishing_mortality", hazards["harvest"]) if fit._structure.pulse else hazards["total_mortality"]
    )
    z = np.maximum(competing.value, 1e-6)
    mean = -np.expm1(-z) / z
    return hazards["harvest"] * competing.through(mean, (np.exp(-z) - mean) / z)


def _survival(total: Linear) -> Linear:
    return total.through(np.exp(-total.value), -np.exp(-total.value))


def _table(fit: Fit, name: str, quantity: Linear, **axes: Any) -> pd.DataFrame:
    """A row for each combination of the axes' labels, the last varying fastest."""
    positions = np.indices(quantity.value.shape).reshape(len(axes), -1)
    keys = {key: np.array(labels, object)[at] for (key, labels), at in zip(axes.items(), positions, strict=True)}
    size = quantity.value.size
    columns = {key: keys.get(key, np.full(size, "all", object)) for key in KEYS[1:]}
    return pd.DataFrame({"quantity": name, **columns, **summarise(fit, quantity, name in CHANCES)})


def _ages(fit: Fit, name: str) -> tuple[int | str, ...]:
    if not name.startswith("telemetry_"):
        return fit.study._ages
    return (fit.study._telemetry_age,)


def _period_tables(fit: Fit) -> Iterator[pd.DataFrame]:
    study, data = fit.study, fit._design.data
    periods, ages = study._calendar.labels(study._periods), study._ages
    fates = study._tags.fates if study._tags is not None else ("harvest",)
    if data.brownie:
        yield _table(fit, "survival", _rate(fit, data.rates, NATURAL), period=periods, age=ages)
        for name, first in (("recovery", HARVEST), ("new_recovery", NEW_HARVEST))[: 1 + bool(data.tags.non_mixing)]:
            rates = slots(fit, data.rates.level[first : first + len(fates)])
            yield _table(fit, name, rates, fate=fates, period=periods, age=ages)
        return
    hazards = _hazards(fit)
    for name, hazard in hazards.items():
        yield _table(fit, name, hazard * (1 / study._units_long[:, None]), period=periods, age=_ages(fit, name))
    yield _table(fit, "survival", _survival(hazards["total_mortality"]), period=periods, age=ages)
    yield _table(fit, "exploitation", _exploitation(fit, hazards), period=periods, age=ages)
    if len(ages) > 1:
        selectivity = slots(fit, data.rates.modifier[: len(fates)])
        if any(each.selectivity.factors for each in study._structures.values()) or (data.rates.modifier != ONE).any():
            yield _table(fit, "selectivity", selectivity, fate=fates, period=periods, age=ages)
    if study._tags is not None:
        reporting = slots(fit, data.reporting.level[: len(fates)])
        yield _table(fit, "reporting", reporting, fate=fates, group=study._tags.groups, period=periods)
    if study._telemetry is not None:
        yield _table(fit, "detection", slots(fit, data.detection.level[0, 0]), period=periods)


def by_period(fit: Fit) -> pd.DataFrame:
    return pd.concat(_period_tables(fit), ignore_index=True)


def by_year(fit: Fit) -> pd.DataFrame:
    """Mortality summed over each year's periods. `periods` says how many of them the study covers."""
    study, data = fit.study, fit._design.data
    years, starts, covered = np.unique(
        study._periods // study._calendar.per_year, return_index=True, return_counts=True
    )
    if data.brownie:
        survival = _rate(fit, data.rates, NATURAL)
        safe = np.maximum(survival.value, 1e-300)
        found = {"survival": _survival(survival.through(-np.log(safe), -1 / safe).totals(starts))}
    else:
        found = {name: hazard.totals(starts) for name, hazard in _hazards(fit).items()}
        found["survival"] = _survival(found["total_mortality"])
    tables = [_table(fit, name, total, period=years.tolist(), age=_ages(fit, name)) for name, total in found.items()]
    table = pd.concat(tables, ignore_index=True)
    return table.assign(periods=table["period"].map(dict(zip(years.tolist(), covered.tolist(), strict=True))))
