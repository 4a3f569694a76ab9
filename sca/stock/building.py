"""From settings to a checked Stock."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sca.stock.documents import trimming
from sca.stock.documents.plain_settings import to_document, with_whole_names
from sca.stock.documents.shorthands import spell_out, unclear_shares
from sca.stock.documents.statement import Statement, copy_settings, with_tables
from sca.stock.limits import check_limit
from sca.stock.reading import sources
from sca.stock.reading.origins import uses_in
from sca.stock.settings.choices import Span
from sca.stock.settings.tag_returns import TABLES, TAG_RETURNS
from sca.stock.stock import Stock
from sca.stock.validation.accounting import account_for, idle_ignores, possible_plus_groups
from sca.stock.validation.checks import check_stock
from sca.stock.validation.extreme_numbers import extreme_numbers, suspects, switches_for_numbers
from sca.stock.validation.further_problems import Place, salvage
from sca.tables import InputError, Problems, Section, did_you_mean, match_name, validate
from sca.tables.errors import MAX_LISTED, refuse_each


class _Lifespan(Section):
    oldest_age: int | None = None


class _Frame(Section):
    """Checked before any table is opened."""

    years: Span
    ages: Span
    biology: _Lifespan = _Lifespan()
    ignore: tuple[str, ...] = ()


def build_stock(
    document: Mapping[str, Any], source: str = "stock", folder: Path = Path(), notices: tuple[str, ...] = ()
) -> Stock:
    """Validate settings and read the tables they name, from `folder`. Messages call the settings `source`."""
    return build(Statement(with_whole_names(copy_settings(document)), source, folder, notices))


def build(statement: Statement) -> Stock:
    """The one way in which a stock is made, whether it is read from a file or edited from another."""
    typed, source, notices = statement.settings, statement.source, list(statement.notices)
    refuse_each(list(extreme_numbers(suspects(typed))), lambda problem: f"{source}, {problem}", source)
    context = _context(statement)
    with sources.reading(context):
        full = spell_out(typed, notices)
        if statement.is_peeled:
            notices += trimming.drop_late_blocks(full, context.years[-1])
        stock = whole = _validated(full, [*_unknown_keys(typed), *unclear_shares(typed)])
        uses, problems = tuple(uses_in(stock)), Problems()
        with problems.collect():
            notices += account_for(uses, statement.earlier_uses)
        # A name under ignore is judged once, by the stock that first lists it, as an edit may bring it into use.
        newly_ignored = [name for name in stock.ignore if not match_name(name, statement.ignored)]
        idle = list(idle_ignores(newly_ignored, [*stock.fleets, *stock.indices], uses))
        notices += idle
        stock = _within_years(stock, statement.is_peeled, notices)
    stock._source, stock._folder, stock._notices = source, statement.folder, tuple(dict.fromkeys(notices))
    with problems.collect():
        check_stock(stock)
    problems.raise_any()
    stock._notices += tuple(possible_plus_groups(stock, uses))
    typed = with_tables(typed, context)
    if whole.tag_returns:
        # Tables of tagged fish may be long, so what was made of them is kept too.
        read = {key: value for key, value in to_document(whole.tag_returns).items() if key in (*TABLES, "read")}
        typed[TAG_RETURNS] = typed[TAG_RETURNS] | read
    in_use = {use.origin.table_key for use in uses}
    earlier = {use.origin: use for use in (*statement.earlier_uses, *uses) if use.origin.table_key in in_use}
    stock._statement = replace(
        statement,
        settings=typed,
        notices=(*statement.notices, *idle),
        names=context.names,
        ignored=stock.ignore,
        uses=uses,
        earlier_uses=tuple(earlier.values()),
        memo=context.memo,
    )
    return stock


def _within_years(stock: Stock, is_peeled: bool, notices: list[str]) -> Stock:
    """Without the observations of other years, if a peel or ignore_other_years allows that."""
    if not (is_peeled or stock.ignore_other_years):
        return stock
    first, last = stock.years
    spans = {one.name: one.observed.table.years for one in stock.observed()}
    if stock.tag_returns:
        spans[TAG_RETURNS] = np.array([stock.tag_returns.data.period.min(), stock.tag_returns.data.last])
    # A peel is asked for in order to leave out the late years, so it needs no notice of them.
    latest = np.inf if is_peeled else last
    if outside := [name for name, years in spans.items() if ((years < first) | (years > latest)).any()]:
        if not stock.ignore_other_years:
            return stock
        notices.append(f"Years outside {first}-{last} are left out of {', '.join(outside)}.")
    elif not is_peeled:
        return stock
    document = to_document(stock)
    notices += trimming.keep_years(document, first, last)
    return _validated(spell_out(document, []), [])


def _validated(full: Mapping[str, Any], found: list[str]) -> Stock:
    """If any setting is faulty, the rest are checked too, so that the problems are listed with those `found`."""
    problems, stock, damaged, source = Problems(), None, set[Place](), sources.current().source
    full = {key: value for key, value in full.items() if key in Stock.model_fields}
    for problem in found:
        problems.add(f"{source}, {problem}")
    with problems.collect():
        stock = validate(Stock, full, source)
    if stock is None:
        stock, damaged = salvage(Stock, full)
    if stock is not None:
        for problem in switches_for_numbers(suspects(full), stock):
            problems.add(f"{source}, {problem}")
    if problems and stock is not None:
        stock._source = source
        with problems.collect():
            check_stock(stock, damaged)
    problems.raise_any()
    assert stock is not None
    return stock


def _unknown_keys(document: Mapping[str, Any]) -> list[str]:
    """At the top, where shorthands are known too; and a name of their own in fleets and indices."""
    known = [*Stock.model_fields, "all_fleets", "all_indices"]
    unknown = [key for key in document if key not in known][:MAX_LISTED]
    problems = [f"{key}: there is no such setting.{did_you_mean(str(key), [*known, 'extends'])}" for key in unknown]
    for group in ("fleets", "indices"):
        for name, own in members.items() if isinstance(members := document.get(group), Mapping) else ():
            if isinstance(own, Mapping) and "name" in own:
                problems.append(f"{group}.{name}.name: there is no such setting. The section's heading is its name.")
    return problems


def _context(statement: Statement) -> sources.Reading:
    document, source = statement.settings, statement.source
    given: dict[str, Any] = {key: document[key] for key in ("years", "ages", "ignore") if key in document}
    if isinstance(biology := document.get("biology"), Mapping):
        given["biology"] = {"oldest_age": biology.get("oldest_age")}
    try:
        frame = validate(_Frame, given, source)
    except InputError as error:
        raise InputError(*(f"{source}, {problem}" for problem in _unknown_keys(document)), *error.problems) from None
    (first_year, last_year), (first_age, last_age) = frame.years, frame.ages
    oldest = last_age if frame.biology.oldest_age is None else frame.biology.oldest_age
    names = {
        role: tuple(map(str, members)) if isinstance(members := document.get(group), Mapping) else ()
        for role, group in (("fleet", "fleets"), ("index", "indices"))
    }
    n_years, n_ages = last_year - first_year + 1, last_age - first_age + 1
    check_limit("years", n_years, f"{source}, years")
    check_limit("ages", max(oldest, last_age), f"{source}, ages")
    check_limit("fleets", len(names["fleet"]), source)
    check_limit("indices", len(names["index"]), source)
    check_limit("year-age cells over all fleets and indices", n_years * n_ages * sum(map(len, names.values())), source)
    if n_years < 2 or n_ages < 2 or first_age < 0 or not -9999 <= first_year <= 9999:
        raise InputError(f"{source}: give at least two years and two ages, each as [first, last], with no age below 0.")
    if oldest < last_age:
        raise InputError(f"{source}, biology.oldest_age: must be at least the plus group's age, {last_age}.")
    years, ages = range(first_year, last_year + 1), range(first_age, last_age + 1)
    names = {role: tuple(dict.fromkeys((*statement.names.get(role, ()), *own))) for role, own in names.items()}
    memo = sources.Memo(statement.memo)
    return sources.Reading(source, statement.folder, years, ages, oldest, names, frame.ignore, memo=memo)
