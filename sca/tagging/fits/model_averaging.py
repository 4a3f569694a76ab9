"""Average the candidates' tables of rates by their weights, with unconditional standard errors.

    estimate = Σ w x        se = sqrt(Σ w (se² + (x − estimate)²))

where w is a model's weight, and x and se are its own estimate and standard error. See Burnham and Anderson (2002).
"""

import numpy as np
import pandas as pd

from sca.tagging.fits.estimate_columns import AT_LIMIT, CHANCES, ESTIMATED, FIXED, KEYS, NO_DATA, ON_BOUND, limits

# Models with no more weight than this do not stop a rate that they lack from being averaged over the others.
NEGLIGIBLE_WEIGHT = 1e-3


def average_rates(tables: list[pd.DataFrame], model_weights: np.ndarray) -> pd.DataFrame:
    """The average of each row of the first table, which is that of the best model."""
    rows = tables[0].drop(columns=["estimate", "se", "lower", "upper", "status"])
    aligned = [rows[KEYS].merge(table, on=KEYS, how="left") for table in tables]
    # These four arrays are by model and row.
    values = np.nan_to_num(np.array([table["estimate"] for table in aligned], float))
    errors = np.nan_to_num(np.array([table["se"] for table in aligned], float))
    statuses = np.array([table["status"].fillna(NO_DATA) for table in aligned])
    weights = model_weights[:, None] * np.ones(values.shape)

    def weight_with(status: str) -> np.ndarray:
        return (weights * (statuses == status)).sum(axis=0)

    lacking = weight_with(NO_DATA) > NEGLIGIBLE_WEIGHT
    limited = weight_with(AT_LIMIT) > NEGLIGIBLE_WEIGHT
    weights[(statuses == NO_DATA) | ((statuses == AT_LIMIT) & ~limited)] = 0.0
    weights /= np.maximum(weights.sum(axis=0), 1e-300)

    mean = (weights * values).sum(axis=0)
    se = np.sqrt((weights * (errors**2 + (values - mean) ** 2)).sum(axis=0))
    # Where the weight lies with models that give no error, the spread between models would pass for precision.
    bounded = weight_with(ON_BOUND) > 0.5
    status = np.select([lacking, limited, bounded, se > 1e-12], [NO_DATA, AT_LIMIT, ON_BOUND, ESTIMATED], FIXED)
    mean = np.where(lacking, np.nan, mean)
    se = np.where(status == ESTIMATED, se, np.nan)
    lower, upper = limits(mean, se, rows["quantity"].isin(CHANCES).to_numpy())
    return rows.assign(estimate=mean, se=se, lower=lower, upper=upper, status=status)[tables[0].columns]
