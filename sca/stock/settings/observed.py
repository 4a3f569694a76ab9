"""The kinds of observed series, by year or by year and age, with the analyst's choices about how they are fitted."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, PositiveFloat, WithJsonSchema, model_validator

from sca.stock.reading import sources
from sca.stock.settings.ageing_error import AgeingError
from sca.stock.settings.measurements import Measurements, is_yearly, read_measurements
from sca.stock.settings.observation_settings import ObservationSettings
from sca.stock.settings.plain_values import Document, to_document
from sca.tables import InputError


class Observed(ObservationSettings):
    """A series that is read from one table, with a value or a row of ages for each year."""

    data_keys = ("table",)
    by_age: ClassVar[bool]
    precision_name: ClassVar[str] = "cv"  # or "sample_size"
    usual_columns: ClassVar[tuple[str, ...]] = ()  # headers under which the values may stand, besides "value"

    table: Annotated[Measurements, WithJsonSchema({"type": "string"})] = Field(description="The file of data.")
    sheet: str | None = Field(default=None, description="The sheet, if the file is a workbook.")
    column: str | None = Field(default=None, description='The column of values, if it is not "value".')
    shared: bool = Field(default=False, description="Another series is meant to read the same values or CVs.")
    fit_until: int | None = Field(default=None, description="Later years are predicted but not fitted.")

    @model_validator(mode="before")
    @classmethod
    def _read_table(cls, given: Any) -> Any:
        settings = {"table": given} if sources.is_data(given) else given
        if not isinstance(settings, Mapping) or settings.get("table") is None:
            return settings
        if not isinstance(settings.get("shared", False), bool):
            raise InputError("shared must be true or false.")
        table = read_measurements(settings, cls.usual_columns, cls.by_age, cls.precision_name)
        # These have done their work in the reading, and are no part of the stock that results.
        used_up = [*sources.SOURCE_KEYS, "shared"]
        if is_yearly(settings.get(cls.precision_name)):
            used_up.append(cls.precision_name)
        options = {key: value for key, value in settings.items() if key not in used_up}
        return options | {"table": table}

    def years_observed(self) -> np.ndarray:
        return self.table.years

    def within_years(self, first: int, last: int) -> Document | None:
        table = self.table.take((self.table.years >= first) & (self.table.years <= last))
        if np.isnan(table.values).all():
            return None
        return to_document(self) | {"table": table}

    def as_read(self) -> Document:
        return to_document(self) | {"table": self.table.to_frame(self.precision_name)}

    def changes_for(self, given: Any) -> Any:
        """Anything but a dict of options is a new table."""
        return given if isinstance(given, Mapping) else {"table": given}

    @classmethod
    def file_schema(cls, schema: dict[str, Any]) -> dict[str, Any]:
        return {"anyOf": [{"type": "string", "description": "The file of data."}, schema]}


class Lognormal(Observed):
    """A series with lognormal errors, whose size is stated as a coefficient of variation (CV)."""

    cv: PositiveFloat | None = Field(default=None, description="One CV for all, in place of the table's column.")
    cv_multiplier: PositiveFloat = 1.0
    zeros: Literal["missing"] | None = Field(default=None, description="Leave out values of 0.")
    offset: float = Field(default=0.0, ge=0, description="Added to observed and predicted values before taking logs.")

    def stated_cv(self) -> np.ndarray:
        """The CV of each value, times the multiplier; NaN where none is given."""
        cv = self.table.precision if self.cv is None else np.full(self.table.values.shape, self.cv)
        return cv * self.cv_multiplier


class Totals(Lognormal):
    """One value a year."""

    by_age = False
    extra_sd: bool = Field(
        default=False, description="Estimate a standard deviation whose variance adds to the stated one."
    )


class Catch(Totals):
    """A fleet's total catch in each year."""

    usual_columns = ("catch", "landings")


class Discards(Totals):
    """A fleet's total dead discards in each year."""

    usual_columns = ("discards",)


class AtAge(Lognormal):
    """Numbers at age, each with a lognormal error of its own."""

    by_age = True
    usual_columns = ("catch",)
    extra_sd: bool | tuple[int, ...] = Field(
        default=False,
        description="Estimate an extra standard deviation: true, or the first age of each group that shares one.",
    )
    fold: bool = Field(default=False, description="Add ages past the model's plus group into it.")
    ageing_error: AgeingError | None = None


class Composition(Observed):
    """The proportions or counts at age in each year's sample."""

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
        """Each year's sample size, times the multiplier; NaN where none is given."""
        if self.sample_size == "counts":
            size = self.table.values.sum(axis=1)
        elif self.sample_size is None:
            size = self.table.precision
        else:
            size = np.full(len(self.table.years), self.sample_size)
        return size * self.sample_size_multiplier
