"""The likelihood profile of one parameter of a tag model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sca.estimation import profile as parameter_profile
from sca.tables import InputError, did_you_mean, match_name
from sca.tables.names import quoted
from sca.tagging.fits.estimate_columns import FAILED
from sca.tagging.fits.fitting import Fit


@dataclass(frozen=True, eq=False, repr=False)
class Profile:
    """The likelihood profile of one parameter of a tag model, as `profile` returns it.

    Attributes
    ----------
    fit : Fit
        The fit that was profiled.
    parameter : str
        The parameter's name, as the fit spells it.
    estimate : float
        Its value in the fit.
    lower, upper : float
        The likelihood-ratio limits, allowing for the fit's overdispersion, c-hat.
    level : float
        The confidence level of those limits.
    converged : bool
        False if the fit or any refit failed, or if the profile found a better fit.
    notices : tuple of str
        What failed, and whether a limit is only the parameter's bound.

    Examples
    --------
    >>> fit = sca.tagging.fit(sca.tagging.load("stocks/red_drum_tags_2001"))  # simulated returns
    >>> result = sca.tagging.profile(fit, "natural_mortality", values=[0.7, 0.8, 0.9])
    >>> result.converged, result.lower < result.estimate < result.upper
    (True, True)
    """

    fit: Fit
    parameter: str
    estimate: float
    lower: float
    upper: float
    level: float
    converged: bool
    notices: tuple[str, ...]
    _threshold: float  # the drop in log likelihood at which the limits lie
    _table: pd.DataFrame

    def table(self) -> pd.DataFrame:
        """The points of the profile.

        Returns
        -------
        DataFrame
            For each `value`: the `log_likelihood`, its `drop` below the fit's, and the `status` of the refit.
        """
        return self._table.copy()

    def __repr__(self) -> str:
        interval = f"{100 * self.level:g}% profile interval {self.lower:.4g} to {self.upper:.4g}"
        return "\n".join([f"{self.parameter} = {self.estimate:.4g}, {interval}", *self.notices])


def profile(fit: Fit, parameter: str, values: Sequence[float] | None = None, *, level: float = 0.95) -> Profile:
    """Refit a tag model with one parameter held at each of several values, to find the values that the data allow.

    The interval holds the values that a likelihood-ratio test accepts. Unlike one from a standard error, it need not be
    symmetric, and an estimate on a bound still has one.

    Parameters
    ----------
    fit : Fit
        The fit of a tag model.
    parameter : str
        The name of an estimated parameter, as in the rows of `fit.covariance()`.
    values : sequence of float, optional
        The values to tabulate. By default about 20 span the interval. The limits do not depend on them.
    level : float, default 0.95
        The confidence level of the interval.

    Returns
    -------
    Profile
        `lower` and `upper` are the limits, and `table()` has the log likelihood at each value.

    References
    ----------
    Venzon and Moolgavkar (1988), Journal of the Royal Statistical Society C 37: 87-94.

    Examples
    --------
    With a red drum tag study (reconstructed inputs: the returns are simulated from published estimates):

    >>> fit = sca.tagging.fit(sca.tagging.load("stocks/red_drum_tags_2001"))
    >>> result = sca.tagging.profile(fit, fit.covariance().index[0])
    >>> result.lower < result.estimate < result.upper
    True
    >>> list(result.table().columns)
    ['value', 'log_likelihood', 'drop', 'status']
    """
    name = _estimated_parameter(fit, parameter)
    if not 0 < level < 1:
        raise InputError(f"The level is {level}. Give one between 0 and 1, such as 0.95.")
    design = fit._design
    slot = design.parameters.slots[name]
    unit = design.units[slot]  # The user's value is the model's times this.
    grid = None
    if values is not None:
        grid = np.asarray(values, float) / unit
        highest = design.parameters.upper[slot]
        if not len(grid) or not ((grid >= 0) & (grid <= highest)).all():
            raise InputError(f"Give values of {name} from 0 to {highest * unit:g}.")
    curve = parameter_profile.profile(design.problem(), fit._estimate, name, grid, level=level, dispersion=fit.c_hat)
    failures = _failures(fit, curve)
    table = pd.DataFrame(
        {
            "value": curve.values * unit,
            "log_likelihood": fit.log_likelihood - curve.rise,
            "drop": curve.rise,
            "status": np.where(curve.converged & fit.converged, "converged", FAILED),
        }
    )
    return Profile(
        fit=fit,
        parameter=name,
        estimate=float(curve.best * unit),
        lower=float(curve.lower.value * unit),
        upper=float(curve.upper.value * unit),
        level=level,
        converged=not failures,
        notices=(*_open_limits(curve), *failures),
        _threshold=curve.threshold,
        _table=table,
    )


def _estimated_parameter(fit: Fit, typed: str) -> str:
    """The fit's spelling of the name that the user typed, in which spaces do not count."""
    names = fit.covariance().index.tolist()
    spellings = {name.replace(" ", ""): name for name in names}
    match = match_name(typed.replace(" ", ""), spellings)
    if match is None:
        raise InputError(f"The model estimates no parameter {quoted(typed)}.{did_you_mean(typed, names)}")
    return spellings[match]


def _open_limits(curve: parameter_profile.ParameterProfile) -> list[str]:
    return [
        f"The data set no {side} limit: the interval runs to the parameter's bound."
        for side, limit in (("lower", curve.lower), ("upper", curve.upper))
        if limit.open
    ]


def _failures(fit: Fit, curve: parameter_profile.ParameterProfile) -> list[str]:
    failures = []
    if not fit.converged:
        failures.append(f"{FAILED}. {fit.health.problem}")
    if not curve.sound or not curve.converged.all():
        failures.append(f"{FAILED}: some refits failed, so the limits may be too narrow.")
    if curve.found_better:
        failures.append(f"{FAILED}: the profile found a better fit. Set start for {curve.name} near its best value.")
    return failures
