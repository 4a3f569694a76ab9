"""Tables that set several fits of one stock side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sca.assessment.fit import Fit, series_units
from sca.assessment.intervals import limits
from sca.diagnostics.shared.refitting import Refit
from sca.model.series import SERIES, SHARES

BASE = "base"
HEADLINES = ("sspr_3yr", "ssb", "recruits", "f_mean")


def with_base(fit: Fit, refits: Sequence[Refit]) -> list[Refit]:
    return [Refit.of(BASE, fit), *refits]


def last_values(refit: Refit) -> dict[str, Any]:
    """The objective, and the headline series in the run's own last year. A failed run has no numbers to quote."""
    fit = refit.fit if refit.converged else None
    values = {name: fit.values(name)[0][-1] if fit else np.nan for name in HEADLINES}
    return {"objective": fit.objective if fit else np.nan, **values}


def runs_table(runs: Sequence[Refit]) -> pd.DataFrame:
    rows = [
        {
            "run": run.name,
            "status": run.status,
            "last_year": run.fit.stock.last_year if run.fit else None,
            **last_values(run),
            "sspr_3yr_se": run.fit.values("sspr_3yr")[1][-1] if run.fit else np.nan,
            "problem": run.problem or (run.fit.status().reason if run.fit else ""),
        }
        for run in runs
    ]
    return pd.DataFrame(rows).astype({"last_year": "Int64"})


def series_table(runs: Sequence[Refit]) -> pd.DataFrame:
    """Every series of every run that gave a fit, each row with the run's status."""
    parts = []
    for run in runs:
        if (fit := run.fit) is not None:
            names, units = np.repeat(SERIES, len(fit.years)), series_units(fit.stock)
            estimate, se = (values[: len(SERIES)].ravel() for values in (fit.state.reported, fit.estimate.reported_se))
            lower, upper = np.where(np.isin(names, SHARES), limits(estimate, se, is_share=True), limits(estimate, se))
            columns = {"run": run.name, "series": names, "year": np.tile(fit.years, len(SERIES)), "estimate": estimate}
            columns |= {"se": se, "lower": lower, "upper": upper, "unit": [units[name] for name in names]}
            parts.append(pd.DataFrame(columns | {"status": run.status}))
    return pd.concat(parts, ignore_index=True)


def relative_difference(value: Any, reference: Any) -> np.ndarray:
    """NaN where the reference is 0."""
    value, reference = np.asarray(value, float), np.asarray(reference, float)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(reference != 0, value / reference - 1, np.nan)
