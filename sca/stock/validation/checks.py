"""Faults that show only when the parts of a stock are seen together."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Collection, Iterator
from typing import TYPE_CHECKING

import numpy as np

from sca.stock.documents.plain_settings import OBSERVED
from sca.stock.limits import LARGEST_NUMBER
from sca.stock.settings.observed import AtAge, Composition, Lognormal, Observed
from sca.stock.settings.samplers import Fleet, Index
from sca.stock.settings.schedule import Schedule
from sca.tables import InputError, Problems, did_you_mean
from sca.tables.names import quoted

if TYPE_CHECKING:
    from sca.stock.stock import Stock


def check_stock(stock: Stock, damaged: Collection[tuple[str, ...]] = ()) -> None:
    """Checks that rest on a `damaged` setting, which failed validation and was taken out, are skipped."""
    problems = Problems()

    def is_sound(*place: str) -> bool:
        return not any(fault[: len(place)] == place or place[: len(fault)] == fault for fault in damaged)

    def check(place: str, function: Callable[..., None], *arguments: object) -> None:
        try:
            function(*arguments)
        except InputError as error:
            for problem in error.problems:
                problems.add(problem if ", row " in problem.split(":")[0] else f"{stock.source}, {place}: {problem}")

    for place in ("biology", "recruitment", "first_year_numbers", "reporting"):
        for key, value in getattr(stock, place):
            if isinstance(value, Schedule):
                years = stock.year_range[:1] if place == "first_year_numbers" else stock.year_range
                check(f"{place}.{key}", value.check_covers, years, stock.age_range)
    if not problems and is_sound("biology"):
        check("biology", _check_biology, stock)
    all_named = not any(len(fault) < 3 and fault[0] in ("fleets", "indices", "curves") for fault in damaged)
    for group in ("fleets", "indices"):
        for name, sampler in getattr(stock, group).items():
            check(group, _check_name, name)
            if is_sound(group, name):
                check(f"{group}.{name}", _check_sampler, stock, sampler)
            if all_named:
                check(f"{group}.{name}.selectivity", _check_selectivity, stock, sampler)
    for name, tags in stock.tag_f.items():
        for fleet in sorted(set(tags.fleets) - set(stock.fleets)):
            problems.add(
                f'{stock.source}, tag_f.{name}.fleets: "{fleet}" is no fleet.{did_you_mean(fleet, stock.fleets)}'
            )
    if stock.tag_returns and not damaged:
        check("tag_returns", stock.tag_returns.check_against, stock)
    years_are_settled = is_sound("ignore_other_years") and not (damaged and stock.ignore_other_years)
    if years_are_settled:
        for problem in _years_outside(stock):
            problems.add(problem)
    for component, kind, owner, observed in stock.observed():
        group, key = OBSERVED[kind]
        sampler, place = getattr(stock, group)[owner], f"{group}.{owner}.{key}"
        if years_are_settled:
            check(place, _check_has_rows, observed)
        if len(observed.table.years):
            unsure = [fault for fault in damaged if fault[:2] == (group, owner) and _may_concern_ages(fault[-1])]
            if isinstance(observed, AtAge | Composition) and not unsure:
                check(place, _check_ages, stock, observed, sampler)
            check(place, _check_precision, component, observed)
            check(place, _check_zeros, stock, component, observed, sampler)
    problems.raise_any()


def _may_concern_ages(key: str) -> bool:
    return bool(difflib.get_close_matches(str(key), ("ages", "plus_group")))


def _check_name(name: str) -> None:
    if not name.strip() or not name.isprintable():
        raise InputError(f"{quoted(name)} cannot be a name. Use letters, digits, spaces and marks, on one line.")


def _check_biology(stock: Stock) -> None:
    ages = range(stock.ages[0], stock.oldest_age + 1)
    for _, schedule in stock.biology:
        if isinstance(schedule, Schedule) and schedule.ages is not None and schedule.ages[-1] > stock.ages[1]:
            schedule.check_covers(stock.year_range, ages)
    mortality = stock.biology.natural_mortality.over(stock.year_range, ages)
    if not (mortality[:, [len(stock.age_range) - 1, -1]] > 0).all():
        raise InputError("natural_mortality must be above 0 in the plus group, or unfished fish would live for ever.")
    for row in np.flatnonzero(~stock.fecundity(stock.age_range).any(axis=1))[:1]:
        raise InputError(f"no age spawns in {stock.year_range[row]}. Check maturity and weight.")


def _check_sampler(stock: Stock, sampler: Fleet | Index) -> None:
    if isinstance(sampler, Fleet):
        totals: Lognormal | None = sampler.catch or sampler.discards
        needed: slice | np.ndarray = slice(None)
        if sampler.name in stock.indices:
            raise InputError("a fleet and an index have this name. Rename one.")
        if sampler.catch_at_age and (sampler.catch or sampler.catch_composition):
            raise InputError(
                "catch_at_age holds both the total and the composition; giving them too counts them twice."
            )
    else:
        totals = sampler.values
        series = [one for one in (sampler.values, sampler.composition, sampler.at_age) if one]
        needed = np.isin(stock.year_range, [year for one in series for year in one.table.years.tolist()])
        if not series:
            raise InputError("there are no data. Give values, composition or at_age, with rows for this index.")
        if sampler.at_age and len(series) > 1:
            raise InputError("at_age holds both the total and the composition; giving them too counts them twice.")
    if totals and sampler.units is None:
        raise InputError('say what the totals measure: units = "numbers" or units = "weight".')
    for key, value in sampler:
        if isinstance(value, Schedule):
            ages = stock.age_range if key == "release_share" else stock.ages_seen(sampler)
            try:
                value.check_covers(stock.year_range, ages, needed)
            except InputError as error:
                raise InputError(f"{key}: {error}") from None


def _check_selectivity(stock: Stock, sampler: Fleet | Index) -> None:
    samplers: dict[str, Fleet | Index] = {**stock.fleets, **stock.indices}
    chain = [sampler.name]
    selectivity = sampler.selectivity
    while selectivity is not None and selectivity.same_as is not None:
        other = selectivity.same_as
        if other not in samplers:
            raise InputError(f'"{other}" is no fleet or index.{did_you_mean(other, samplers)}')
        if other in chain:
            raise InputError(f"same_as goes round in a circle: {', '.join(chain)}. Give one of them a form.")
        chain.append(other)
        selectivity = samplers[other].selectivity
    for curve in selectivity.curves.values() if selectivity else ():
        if curve not in stock.curves:
            raise InputError(f'"{curve}" is not under curves.{did_you_mean(curve, stock.curves)}')
    starts = list(selectivity.blocks or selectivity.curves) if selectivity else []
    if isinstance(sampler, Fleet) and starts and starts[0] > stock.first_year:
        raise InputError(f"the first block starts in {starts[0]}, after the first year. Add {stock.first_year}.")


def _check_has_rows(observed: Observed) -> None:
    table = observed.table
    if not len(table.years):
        raise InputError(f"{table.source} has no rows for this. Add them, or remove the setting.")


def _years_outside(stock: Stock) -> Iterator[str]:
    """One problem for each file, however many series read it."""
    by_file: dict[str, dict[int, str]] = {}  # where each year first stands
    for table in (one.observed.table for one in stock.observed()):
        for row in np.flatnonzero((table.years < stock.first_year) | (table.years > stock.last_year)).tolist():
            by_file.setdefault(table.source, {}).setdefault(int(table.years[row]), table.where(row))
    every_year = [*stock.years, *(year for places in by_file.values() for year in places)]
    for places in by_file.values():
        first = min(places)
        others = f" (with {len(places) - 1} more, up to {max(places)})" if len(places) > 1 else ""
        yield (
            f"{places[first]}: year {first}{others} is outside the model's years, {stock.first_year}-{stock.last_year}."
            f" Correct it if it is mistyped. Otherwise widen the model, with years = [{min(every_year)},"
            f" {max(every_year)}], or leave such years out, with ignore_other_years = true."
        )


def _check_precision(component: str, observed: Observed) -> None:
    table = observed.table
    if isinstance(observed, Composition):
        sums = table.values.sum(axis=1)
        cure = 'Give it in a column sample_size, or set sample_size to a number or to "counts".'
        _refuse_years(component, observed, np.isnan(observed.stated_size()) & (sums > 0), "has no sample size", cure)
        if observed.sample_size == "counts":
            shares = (np.abs(sums - 1) < 0.02) & (table.values % 1 > 0).any(axis=1)
            cure = 'So sample_size = "counts" would be 1. Give the number of fish as sample_size.'
            _refuse_years(component, observed, shares, "holds proportions", cure)
    elif isinstance(observed, Lognormal):
        fitted = (table.values > 0) | ((table.values == 0) & (observed.offset > 0) & (observed.zeros is None))
        cure = "Give one above 0 in a column cv, or set cv for the whole series."
        _refuse_years(component, observed, fitted & np.isnan(observed.stated_cv()), "has no CV", cure)
        _refuse_years(component, observed, fitted & (observed.stated_cv() == 0), "has a CV of 0", cure)
        extreme = (observed.stated_cv() > LARGEST_NUMBER) | (observed.stated_cv() < 1 / LARGEST_NUMBER)
        _refuse_years(component, observed, fitted & extreme, "has a CV too extreme to compute with", "Correct it.")


def _check_zeros(stock: Stock, component: str, observed: Observed, sampler: object) -> None:
    table = observed.table
    if isinstance(observed, Lognormal) and observed.zeros is None and not observed.offset:
        closed = stock.closed_years(sampler) if isinstance(sampler, Fleet) else np.empty(0)
        is_zero = (table.values == 0).reshape(len(table.years), -1)
        if (
            isinstance(sampler, Fleet | Index)
            and table.ages is not None
            and stock.ages_seen(sampler)[-1] == stock.ages[1]
        ):
            # The ages of a plus group are added up before the log is taken.
            pooled = table.ages >= (sampler.ages or stock.ages)[1]
            is_zero[np.ix_(np.nansum(table.values[:, pooled], axis=1) > 0, pooled)] = False
        zero = is_zero.any(axis=1) & ~np.isin(table.years, closed)
        cure = 'State a rule: zeros = "missing" leaves it out, and offset = (a small number) is added before the log.'
        _refuse_years(component, observed, zero, "is 0, which has no logarithm", cure)


def _refuse_years(component: str, observed: Observed, faulty: np.ndarray, fault: str, cure: str) -> None:
    table = observed.table
    rows = np.flatnonzero(faulty.reshape(len(table.years), -1).any(axis=1))
    if len(rows):
        others = f" (and in {len(rows) - 1} more years)" if len(rows) > 1 else ""
        raise InputError(f"{table.where(rows[0])}: {component} in {table.years[rows[0]]}{others} {fault}. {cure}")


def _check_ages(stock: Stock, observed: AtAge | Composition, sampler: Fleet | Index) -> None:
    table, (first, last) = observed.table, sampler.ages or stock.ages
    assert table.ages is not None
    given = f"{table.source} has ages {table.ages[0]}-{table.ages[-1]}"
    model = f"the model has {stock.ages[0]}-{stock.ages[1]}"
    if table.ages[-1] > stock.ages[1] and not observed.fold:
        raise InputError(f"{given}, but {model}. Set fold = true to add the older ages into the plus group.")
    if np.nansum(table.values[:, table.ages < stock.ages[0]]) > 0 and sampler.ages is None:
        raise InputError(f"{given}, but {model}. Start the model younger, or set ages to leave the younger ones out.")
    if table.ages[0] > first or table.ages[-1] < last:
        raise InputError(
            f"{given}, but this {sampler.role} covers {first}-{last}. Set ages = [{table.ages[0]}, {table.ages[-1]}],"
            " with plus_group = true if the last stands for all older fish; or add the other ages as zeros."
        )
    if table.younger_plus_group:
        age, place = table.younger_plus_group
        if age < last or (age == last < stock.ages[1] and not sampler.plus_group):
            raise InputError(
                f'{place}: age "{age}+" holds all older fish, but the table also gives older ages one by one. If some'
                f" years have this plus group, set ages = [{first}, {age}] and plus_group = true, which pools every"
                " year alike. If it is a single age, remove the +."
            )
    if table.plus_label and table.ages[-1] == last < stock.ages[1] and "plus_group" not in sampler.model_fields_set:
        raise InputError(
            f'{table.source} calls its last age "{last}+". Set plus_group = true, or false if it is not one.'
        )
