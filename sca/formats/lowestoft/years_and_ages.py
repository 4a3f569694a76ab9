"""Choose the model's years and ages, since the files of one stock often cover different ones."""

import numpy as np

from sca.formats.lowestoft.catch import WholeCatch
from sca.formats.lowestoft.stock_data import LowestoftData
from sca.model.spans import spans


def model_ages(data: LowestoftData, catch: WholeCatch) -> range:
    """The catch's ages, and any younger ones that both a survey and the biology have."""
    first_age = youngest_surveyed = catch.numbers.ages[0]
    for survey in data.surveys:
        if survey.has_ages:
            youngest_surveyed = min([youngest_surveyed, *survey.table.ages_above_zero(survey.table.years)])
    while first_age > youngest_surveyed:
        next_younger = range(first_age - 1, first_age)
        if not _biology_covers(data, catch, catch.numbers.years, next_younger):
            break
        first_age -= 1
    return range(first_age, catch.numbers.ages.stop)


def model_years(data: LowestoftData, catch: WholeCatch, ages: range, notices: list[str]) -> range:
    """The years from the first catch to the last, and the next one if both a survey and the biology have it."""
    catch_years = catch.numbers.years_with_values()
    first_year, last_catch_year = int(catch_years[0]), int(catch_years[-1])
    next_year = range(last_catch_year + 1, last_catch_year + 2)
    is_surveyed = any(survey.table.ages_above_zero(next_year) for survey in data.surveys)
    adds_next_year = is_surveyed and _biology_covers(data, catch, next_year, ages)
    last_year = last_catch_year + 1 if adds_next_year else last_catch_year
    years = range(first_year, last_year + 1)

    left_out = [year for year in catch.numbers.years if year not in years]
    if left_out:
        notices.append(f"The catch is missing in {spans(np.array(left_out))}, so the model leaves that out.")
    if adds_next_year:
        notices.append(
            f"{last_year} has survey data but no catch, so its F is carried on from {last_catch_year} and is not an"
            f" estimate. --until {last_catch_year} leaves that year out."
        )
    return years


def _biology_covers(data: LowestoftData, catch: WholeCatch, years: range, ages: range) -> bool:
    """Whether the files give weights, natural mortality and maturity for all of these years and ages."""
    weights = data.tables.get("stock weights", catch.weights)
    if weights is None:
        return False
    tables = (weights, data.tables["natural mortality"], data.tables["maturity"])
    return not any(np.isnan(table.over(years, ages)).any() for table in tables)
