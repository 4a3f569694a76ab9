"""Read the tables that [telemetry] names into cohorts of virtual releases."""

import numpy as np

from sca.tables import InputError
from sca.tagging.data.periods import Calendar
from sca.tagging.data.returns import TELEMETRY_FATES, Returns
from sca.tagging.data.settings import TABLE_SETTINGS, Telemetry
from sca.tagging.reading.read_histories import read_histories
from sca.tagging.reading.read_m_array import read_m_array


def read_telemetry(telemetry: Telemetry, calendar: Calendar, first: int, until: int | None = None) -> Returns:
    """Read and check the telemetry. A cell's period is the interval that its search closes.

    Search 1 is at the start of the period `first`. `until` is the last period that will be fitted, if the study ends
    before the searches do.
    """
    given = [name for name in TABLE_SETTINGS["telemetry"] if getattr(telemetry, name) is not None]
    if given == ["histories"]:
        m_array = read_histories(telemetry, calendar, first, until)
    elif "releases" in given and "histories" not in given:
        if telemetry.settling_searches:
            raise InputError("telemetry.settling_searches needs detection histories, not an m-array. Remove it.")
        m_array = read_m_array(telemetry)
    else:
        raise InputError("telemetry: give either histories, or releases and m_array.")
    with_fish = np.flatnonzero(m_array.released)
    if not len(with_fish):
        raise InputError("telemetry: no fish is at large before the last search, so there is nothing to fit.")
    return Returns(
        calendar,
        first,
        last=first + len(m_array.released) - 1,
        period=first + with_fish,
        age=np.zeros(len(with_fish), np.int64),
        group=np.zeros(len(with_fish), np.int64),
        released=m_array.released[with_fish],
        initial_survival=np.ones(len(with_fish)),
        returned=m_array.found[with_fish],
        fates=TELEMETRY_FATES,
        # Tracked fish have one age class, so without a plus group they are followed only to the end of their year.
        plus_group=not telemetry.censor_at_year_end,
        notes=tuple(m_array.notes),
        sources=tuple(m_array.sources),
    )
