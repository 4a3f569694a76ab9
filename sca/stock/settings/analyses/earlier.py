"""The results of an earlier assessment, to set beside a fit."""

from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from sca.stock.settings.schedule import SCHEMA, Schedule, read_schedule
from sca.tables import InputError, Section

# Spawning potential ratios and escapements are shares, so they cannot be above 1.
_SHARES = ("sspr", "sspr_3yr", "sesc", "tesc")


def _read_series(given: Any, info: ValidationInfo) -> Schedule:
    name = info.field_name or "value"
    highest = 1 if name in _SHARES else np.inf
    schedule = read_schedule(given, name, 0, highest, by_age=False)
    if schedule.years is None:
        raise InputError("name a table with a column of years.")
    return schedule


ByYear = Annotated[Schedule, PlainValidator(_read_series), SCHEMA]


class Earlier(Section):
    """Each is a table by year, in this stock's units."""

    recruits: ByYear | None = None
    ssb: ByYear | None = None
    biomass: ByYear | None = None
    f_mean: ByYear | None = None
    f_full: ByYear | None = None
    f_oldest: ByYear | None = None
    sspr: ByYear | None = None
    sspr_3yr: ByYear | None = None
    sesc: ByYear | None = None
    tesc: ByYear | None = None
