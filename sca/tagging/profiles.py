"""The likelihood profile of one parameter of a tag model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sca.estimation import profile as generic
from sca.tables import InputError, did_you_mean, match_name
from sca.tables.names import quoted
from sca.tagging.fitting import Fit
from sca.tagging.quantities import FAILED


@dataclass(frozen=True, eq=False, repr=False)
class Profile:
    """`lower` and `upper` are likelihood-ratio limits, allowing for c-hat. `notices` say if one is only a bound."""

    fit: Fit
    parameter: str
    estimate: float
    lower: float
    upper: float
    level: float
    converged: bool
    notices: tuple[str, ...]
    _threshold: float
    _table: pd.DataFrame

    def table(self) -> pd.DataFrame:
        """The log likelihood at each value, and how far it lies below the fit's."""
        return self._table.copy()

    def __repr__(self) -> str:
        interval = f"{100 * self.level:g}% profile interval {self.lower:.4g} to {self.upper:.4g}"
        return "\n".join([f"{self.parameter} = {self.estimate:.4g}, {interval}", *self.notices])


def profile(fit: Fit, parameter: str, values: Sequence[float] | None = None, *, level: float = 0.95) -> Profile:
    """Refit with one estimated parameter held at each value; by default at values across its interval."""
    design = fit._design
    names = fit.covariance().index.tolist()
    spellings = {name.replace(" ", ""): name for name in names}
    match = match_name(parameter.replace(" ", ""), spellings)
    if match is None:
        raise InputError(f"The model estimates no parameter {quoted(parameter)}.{did_you_mean(parameter, names)}")
    if not 0 < level < 1:
        raise InputError(f"The level is {level}. Give one between 0 and 1, such as 0.95.")
    name = spellings[match]
    slot = design.parameters.slots[name]
    unit, highest = design.units[slot], design.parameters.upper[slot]
    grid = None if values is None else np.asarray(values, float) / unit
    if grid is not None and not (len(grid) and ((grid >= 0) & (grid <= highest)).all()):
        raise InputError(f"Give values of {name} from 0 to {highest * unit:g}.")
    found = generic.profile(design.problem(), fit._estimate, name, grid, level=level, dispersion=fit.c_hat)
    notices = [
        f"The data set no {side} limit: the interval runs to the parameter's bound."
        for side, limit in (("lower", found.lower), ("upper", found.upper))
        if limit.open
    ]
    faults = {
        f"{FAILED}. {fit.health.problem}": not fit.converged,
        f"{FAILED}: some refits failed, so the limits may be too narrow.": not (found.sound and found.converged.all()),
        f"{FAILED}: the profile found a better fit. Set start for {name} near its best value.": found.found_better,
    }
    notices += [text for text, occurred in faults.items() if occurred]
    table = pd.DataFrame(
        {
            "value": found.values * unit,
            "log_likelihood": fit.log_likelihood - found.rise,
            "drop": found.rise,
            "status": np.where(found.converged & fit.converged, "converged", FAILED),
        }
    )
    estimate, lower, upper = (float(value * unit) for value in (found.best, found.lower.value, found.upper.value))
    converged = not any(faults.values())
    return Profile(fit, name, estimate, lower, upper, level, converged, tuple(notices), found.threshold, table)
