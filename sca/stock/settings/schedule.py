"""Known quantities that may vary by age, by year or by both: natural mortality, weight, maturity and the like."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationInfo, WithJsonSchema

from sca.stock.limits import LARGEST_NUMBER
from sca.stock.reading import columns, sources
from sca.stock.reading.origins import Origin, origin_in, record
from sca.tables import InputError, Table

_OTHER_HEADERS = {"values": ("selectivity",), "natural_mortality": ("m",)}


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """Values by year (rows) and age (columns). An axis without labels has one entry, which serves for all."""

    values: np.ndarray
    years: np.ndarray | None = None
    ages: np.ndarray | None = None
    source: str = ""

    def __post_init__(self) -> None:
        self.values.flags.writeable = False

    def __repr__(self) -> str:
        axes = [name for name, labels in (("year", self.years), ("age", self.ages)) if labels is not None]
        return f"<Schedule by {' and '.join(axes)}>" if axes else repr(float(self.values[0, 0]))

    def over(self, years: range, ages: range) -> np.ndarray:
        """An array of years by ages. Ages past the last one given keep its value; other gaps are NaN."""
        values = self.values
        if self.years is not None:
            values = _pick(values, years.start - int(self.years[0]), len(years))
        if self.ages is not None:
            first = ages.start - int(self.ages[0])
            if first < 0:
                values, first = np.pad(values, ((0, 0), (-first, 0)), constant_values=np.nan), 0
            values = values.take(np.arange(first, first + len(ages)), axis=1, mode="clip")
        grid = np.empty((len(years), len(ages)))
        grid[:] = values
        return grid

    def scaled(self, factor: float) -> "Schedule":
        return Schedule(self.values * factor, self.years, self.ages, self.source)

    def check_covers(self, years: range, ages: range, needed_years: Any = slice(None)) -> None:
        """Refuse a gap in these years and ages."""
        gaps = np.isnan(self.over(years, ages))
        if self.ages is not None:
            gaps[:, np.array(ages) > self.ages[-1]] = True
        if gaps[needed_years].any():
            row, column = np.argwhere(gaps[needed_years])[0]
            cell = []
            if self.years is not None:
                cell.append(f"year {np.array(years)[needed_years][row]}")
            if self.ages is not None:
                cell.append(f"age {ages[column]}")
            raise InputError(
                f"{self.source or 'the table'} has no value for {', '.join(cell)}. Values are needed for years"
                f" {years[0]}-{years[-1]} and ages {ages[0]}-{ages[-1]}; add those that are missing."
            )


def _pick(values: np.ndarray, first: int, count: int) -> np.ndarray:
    if first >= 0 and first + count <= len(values):
        return values[first : first + count]
    rows = np.arange(first, first + count)
    return np.where(((rows >= 0) & (rows < len(values)))[:, None], values.take(rows, axis=0, mode="clip"), np.nan)


def read_schedule(given: Any, name: str, low: float, high: float, by_age: bool = True) -> Schedule:
    if isinstance(given, Schedule):
        schedule = given
    elif sources.is_table(given) or isinstance(given, Mapping):
        schedule = _from_source(sources.as_source(given), name, low, high, by_age)
    else:
        schedule = _from_numbers(given, by_age)
        if np.ndim(given):
            # The list's years and ages are today's, and stay its labels through any edit.
            sources.current().labelled[id(given)] = (given, schedule)
    known = schedule.values[~np.isnan(schedule.values)]
    for value in known[(known < low) | (known > high) | np.isinf(known)][:1]:
        wanted = f"between {low:g} and {high:g}" if np.isfinite(high) else f"finite and at least {low:g}"
        raise InputError(f"the value {value:g} must be {wanted}.")
    context = sources.current()
    if schedule.ages is not None and schedule.ages[-1] > context.oldest_age:
        raise InputError(
            f"{schedule.source} has ages {schedule.ages[0]}-{schedule.ages[-1]}, but ages"
            f" {context.ages[0]}-{context.oldest_age} are expected. Remove the older ages, or set biology.oldest_age"
            " to use them in spawning per recruit."
        )
    return schedule


def _from_numbers(given: Any, by_age: bool) -> Schedule:
    context = sources.current()
    try:
        values = np.array(given)
        has_switch = isinstance(given, list) and any(isinstance(value, bool) for value in given)
        if values.dtype.kind not in "iuf" or np.isnan(values).any() or has_switch:
            raise ValueError
    except ValueError:
        raise InputError("must be a number, a list of numbers, equally long lists of them, or a file name.") from None
    values = values.astype(float)
    years, n_years, n_ages = np.array(context.years), len(context.years), len(context.ages)
    widths = {n_ages, context.oldest_age - context.ages[0] + 1}
    if values.ndim == 0:
        return Schedule(values.reshape(1, 1))
    if not by_age:
        if values.shape != (n_years,):
            raise InputError(f"has {values.size} values, but one for each of the {n_years} years is expected.")
        return Schedule(values[:, None], years=years)
    if values.ndim <= 2 and values.shape[-1] in widths and values.shape[:-1] in ((), (n_years,)):
        ages = context.ages[0] + np.arange(values.shape[-1])
        return Schedule(np.atleast_2d(values), years if values.ndim == 2 else None, ages)
    cure = " Transpose it." if values.ndim == 2 and values.shape[1] == n_years and values.shape[0] in widths else ""
    raise InputError(
        f"has {' by '.join(map(str, values.shape))} values, but {n_ages} (one for each age) or {n_years} by {n_ages}"
        f" (years by ages) are expected.{cure}"
    )


def _from_source(source: Mapping[str, Any], name: str, low: float, high: float, by_age: bool) -> Schedule:
    whole, context = sources.open_table(source, name, (name,)), sources.current()

    def read() -> tuple[Schedule, Origin]:
        table = columns.own_rows(columns.rename_year(whole))
        stated, usual = columns.stated_column(table, source), (name, *_OTHER_HEADERS.get(name, ()))
        if column := columns.value_column(table, stated, usual, by_age):
            schedule, values = _from_table(table, column, low, high, by_age), [column]
        elif by_age and table.numbered_columns():
            schedule = _from_table(columns.tidy_ages(table), "value", low, high, by_age)
            values = list(table.numbered_columns().values())
        else:
            columns.refuse_unknown_column(table, source, name)
        # One fleet may well take another's weights, so here that is only a notice.
        doubt = columns.rows_of_another(table)
        return schedule, origin_in(whole, source, table, values, notes=[doubt] if doubt else [])

    # Only a table of first years depends on the model's last year, to which it is carried on.
    last_year = context.years[-1] if whole.has("first_year") else None
    return record(*sources.recall(whole, (name, sources.column_key(source), low, high, by_age, last_year), read))


def _from_table(table: Table, column: str, low: float, high: float, by_age: bool) -> Schedule:
    context = sources.current()
    if not len(table):
        raise InputError(f"{table.source} has no rows for this. Add them.")
    year_key = next((key for key in ("year", "first_year") if table.has(key)), None)
    keys = [key for key in (year_key, "age" if by_age and table.has("age") else None) if key]
    if keys:
        table.refuse_duplicates(*keys)
    elif len(table) > 1:
        table.require("age" if by_age else "year")
    values = table.numbers(column, missing=True, minimum=low, maximum=min(high, LARGEST_NUMBER))
    years = table.integers(year_key) if year_key else np.zeros(len(table), int)
    ages = table.integers("age", plus=True) if "age" in keys else np.zeros(len(table), int)
    for labels, what, reach in ((years, "year", 2000), (ages, "age", 400)):
        if np.ptp(labels) > reach:
            row = int(np.abs(labels - np.median(labels)).argmax())
            raise InputError(f"{table.where(row)}: {what} {labels[row]} is far from the others. Correct it.")
    last = max(years.max(), min(context.years[-1], years.max() + 2000)) if year_key == "first_year" else years.max()
    grid = np.full((last - years.min() + 1, np.ptp(ages) + 1), np.nan)
    grid[years - years.min(), ages - ages.min()] = values
    all_years = np.arange(years.min(), last + 1)
    if year_key == "first_year":
        starts = np.unique(years)
        grid = grid[starts[np.searchsorted(starts, all_years, "right") - 1] - years.min()]
    all_ages = np.arange(ages.min(), ages.max() + 1)
    return Schedule(grid, all_years if year_key else None, all_ages if "age" in keys else None, table.source)


def _schedule(low: float, high: float, by_age: bool = True) -> Any:
    def read(given: Any, info: ValidationInfo) -> Schedule:
        return read_schedule(given, info.field_name or "value", low, high, by_age)

    return PlainValidator(read)


SOURCE_SCHEMA = {key: {"type": "string"} for key in sources.SOURCE_KEYS}
SCHEMA = WithJsonSchema(
    {
        "anyOf": [
            {"type": ["number", "array", "string"]},
            {"type": "object", "properties": SOURCE_SCHEMA, "required": ["table"], "additionalProperties": False},
        ]
    }
)
Amounts = Annotated[Schedule, _schedule(0, np.inf), SCHEMA]
Rates = Annotated[Schedule, _schedule(0, 20), SCHEMA]
Shares = Annotated[Schedule, _schedule(0, 1), SCHEMA]
YearlySpread = Annotated[Schedule, _schedule(1e-9, 100, by_age=False), SCHEMA]
