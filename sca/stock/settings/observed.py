"""Each kind of observed series, with the analyst's choices about how it is fitted."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, PlainValidator, PositiveFloat, WithJsonSchema, model_validator

from sca.stock.reading import columns, sources
from sca.stock.reading.origins import origin_in, record
from sca.stock.settings.measurements import Measurements, read_measurements
from sca.stock.settings.schedule import SCHEMA
from sca.tables import InputError, Section


def _read_ageing_error(given: Any) -> np.ndarray:
    """Rows are true ages and columns the ages read. A list gives the standard deviation of a reading at each age."""
    ages = np.array(sources.current().ages)
    if not (sources.is_table(given) or isinstance(given, Mapping)):
        return _summing_to_one(_readings_from_numbers(given, ages), ages)
    source = sources.as_source(given)
    whole = sources.open_table(source, "ageing error", ["true_age"])
    own = columns.own_rows(whole)
    if not own.has("true_age") and own.has("age") and own.numbered_columns():
        own = own.rename({"true_age": "age"})
    column = columns.stated_column(own, source) or "value"
    table = own if own.has("age") else own.melt("age", "value")
    table.refuse_duplicates("true_age", "age")
    cells = [table.integers(label, plus=True) - ages[0] for label in ("true_age", "age")]
    for row in np.flatnonzero((np.minimum(*cells) < 0) | (np.maximum(*cells) >= len(ages)))[:1]:
        raise InputError(f"{table.where(row)}: ages must lie within the model's, {ages[0]}-{ages[-1]}.")
    matrix = np.zeros((len(ages), len(ages)))
    matrix[cells[0], cells[1]] = table.numbers(column, minimum=0, maximum=1)
    values = [column] if table is own else list(own.numbered_columns().values())
    return record(_summing_to_one(matrix, ages), origin_in(whole, source, own, values))


def _readings_from_numbers(given: Any, ages: np.ndarray) -> np.ndarray:
    try:
        matrix = np.array(given, float)
    except (TypeError, ValueError, OverflowError):
        matrix = np.empty(0)
    if matrix.ndim == 0 and not isinstance(given, bool):
        matrix = np.full(len(ages), matrix)
    if matrix.shape not in ((len(ages),), (len(ages),) * 2) or not (np.isfinite(matrix) & (matrix >= 0)).all():
        raise InputError(
            f"must be one standard deviation, or one for each of the model's {len(ages)} ages, or a square matrix of"
            " that size, or the name of a file that holds the matrix."
        )
    if matrix.ndim == 2:
        return matrix
    from scipy.special import ndtr

    edges = np.concatenate([[-np.inf], ages[:-1] + 0.5, [np.inf]])
    return np.diff(ndtr((edges - ages[:, None]) / np.maximum(matrix[:, None], 1e-9)))


def _summing_to_one(matrix: np.ndarray, ages: np.ndarray) -> np.ndarray:
    sums = matrix.sum(axis=1)
    # Rounding to two decimals moves each reading by up to 0.005.
    rounding = np.clip(0.005 * (matrix > 0).sum(axis=1), 0.01, 0.03) + 0.001
    is_transposed = np.abs(matrix.sum(axis=0) - 1).max() < np.abs(sums - 1).max() / 2
    for row in np.flatnonzero(np.abs(sums - 1) > (0.011 if is_transposed else rounding))[:1]:
        cure = "Correct that row: it gives the share of those fish that are read as each age."
        if is_transposed:
            cure = "Rows must be true ages and columns the ages read, so transpose the matrix."
        raise InputError(
            f"in ageing_error, the readings of true age {ages[row]} add up to {sums[row]:.3g}, not 1. {cure}"
        )
    return matrix if np.allclose(sums, 1, rtol=0, atol=1e-12) else matrix / sums[:, None]


AgeingError = Annotated[np.ndarray, PlainValidator(_read_ageing_error), SCHEMA]


class Observed(Section):
    by_age: ClassVar[bool]
    precision_name: ClassVar[str] = "cv"
    usual_columns: ClassVar[tuple[str, ...]] = ()

    table: Annotated[Measurements, WithJsonSchema({"type": "string"})] = Field(description="The file of data.")
    sheet: str | None = Field(default=None, description="The sheet, if the file is a workbook.")
    column: str | None = Field(default=None, description='The column of values, if it is not "value".')
    shared: bool = Field(default=False, description="Another series is meant to read the same values or CVs.")
    fit_until: int | None = Field(default=None, description="Later years are predicted but not fitted.")

    @model_validator(mode="before")
    @classmethod
    def _read_table(cls, given: Any) -> Any:
        settings = {"table": given} if sources.is_table(given) else given
        if not isinstance(settings, Mapping) or settings.get("table") is None:
            return settings
        if not isinstance(settings.get("shared", False), bool):
            raise InputError("shared must be true or false.")
        table = settings["table"]
        if not isinstance(table, Measurements):
            table = read_measurements(settings, cls.usual_columns, cls.by_age, cls.precision_name)
        spent = (*sources.SOURCE_KEYS, "shared")
        return {key: value for key, value in settings.items() if key not in spent} | {"table": table}


class Lognormal(Observed):
    cv: PositiveFloat | None = Field(default=None, description="One CV for all, in place of the table's column.")
    cv_multiplier: PositiveFloat = 1.0
    zeros: Literal["missing"] | None = Field(default=None, description="Leave out values of 0.")
    offset: float = Field(default=0.0, ge=0, description="Added to observed and predicted values before taking logs.")

    def stated_cv(self) -> np.ndarray:
        cv = self.table.precision if self.cv is None else np.full(self.table.values.shape, self.cv)
        return cv * self.cv_multiplier


class Totals(Lognormal):
    by_age = False
    extra_sd: bool = Field(
        default=False, description="Estimate a standard deviation whose variance adds to the stated one."
    )


class Catch(Totals):
    usual_columns = ("catch", "landings")


class Discards(Totals):
    usual_columns = ("discards",)


class AtAge(Lognormal):
    by_age = True
    usual_columns = ("catch",)
    extra_sd: bool | tuple[int, ...] = Field(
        default=False, description="True, or the first age of each group that shares one."
    )
    fold: bool = Field(default=False, description="Add ages past the model's plus group into it.")
    ageing_error: AgeingError | None = None


class Composition(Observed):
    by_age = True
    precision_name = "sample_size"

    sample_size: PositiveFloat | Literal["counts"] | None = Field(
        default=None, description="In place of the table's column."
    )
    sample_size_multiplier: PositiveFloat = 1.0
    likelihood: str = "multinomial"
    units: Literal["numbers", "weight"] = "numbers"
    fold: bool = Field(default=False, description="Add ages past the model's plus group into it.")
    ageing_error: AgeingError | None = None

    def stated_size(self) -> np.ndarray:
        if self.sample_size == "counts":
            size = self.table.values.sum(axis=1)
        else:
            size = (
                self.table.precision if self.sample_size is None else np.full(len(self.table.years), self.sample_size)
            )
        return size * self.sample_size_multiplier
