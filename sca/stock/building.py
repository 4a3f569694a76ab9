"""From settings to a checked Stock."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sca.stock import edits, sources
from sca.stock.checks import check_stock
from sca.stock.choices import Span
from sca.stock.documents import spell_out, to_document, unclear_shares
from sca.stock.limits import check_limit
from sca.stock.salvage import Place, salvage
from sca.stock.screening import extreme_numbers, suspects, switches_for_numbers
from sca.stock.stock import Stock
from sca.stock.tag_returns import TAG_RETURNS
from sca.tables import InputError, Problems, Section, did_you_mean, validate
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
    doubtful = suspects(document)
    refuse_each(list(extreme_numbers(doubtful)), lambda problem: f"{source}, {problem}", source)
    with sources.reading(_context(document, source, folder)):
        stock = _validated(document, source, doubtful)
        stock._source, stock._folder, stock._notices = source, folder, notices
        if stock.ignore_other_years:
            outside = [
                one.name for one in stock.observed() if not set(one.observed.table.years) <= set(stock.year_range)
            ]
            outside += [TAG_RETURNS] if stock.tag_returns and stock.tag_returns.overruns(stock.year_range) else []
            if outside:
                trimmed = to_document(stock)
                notice = f"Years outside {stock.first_year}-{stock.last_year} are left out of {', '.join(outside)}."
                return build_stock(
                    trimmed, source, folder, (*notices, notice, *edits.keep_years(trimmed, *stock.years))
                )
    check_stock(stock)
    return stock


def _validated(document: Mapping[str, Any], source: str, doubtful: list[Any]) -> Stock:
    """If any setting is faulty, the rest are checked too, so that the problems are listed together."""
    problems, stock, damaged = Problems(), None, set[Place]()
    full = {key: value for key, value in spell_out(document).items() if key in Stock.model_fields}
    for problem in (*_unknown_keys(document), *unclear_shares(document)):
        problems.add(f"{source}, {problem}")
    with problems.collect():
        stock = validate(Stock, full, source)
    if stock is None:
        stock, damaged = salvage(Stock, full)
    if stock is not None:
        shared = "all_fleets" in document or "all_indices" in document
        for problem in switches_for_numbers(suspects(full) if shared else doubtful, stock):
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


def _context(document: Mapping[str, Any], source: str, folder: Path) -> sources.Reading:
    given = {key: document[key] for key in ("years", "ages", "ignore") if key in document}
    if isinstance(biology := document.get("biology"), Mapping):
        given["biology"] = {"oldest_age": biology.get("oldest_age")}
    try:
        frame = validate(_Frame, given, source)
    except InputError as error:
        raise InputError(*(f"{source}, {problem}" for problem in _unknown_keys(document)), *error.problems) from None
    (first_year, last_year), (first_age, last_age) = frame.years, frame.ages
    oldest = last_age if frame.biology.oldest_age is None else frame.biology.oldest_age
    names = {
        role: list(map(str, members)) if isinstance(members := document.get(group), Mapping) else []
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
    return sources.Reading(source, folder, years, ages, oldest, names, frame.ignore)
