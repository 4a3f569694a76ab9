"""How the estimates move with an input that the data cannot check."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from sca.estimation.health import listing
from sca.tables import InputError, did_you_mean, match_name
from sca.tables.names import quoted
from sca.tagging.fitting import Fit, fit
from sca.tagging.levels import OTHERS
from sca.tagging.quantities import AT_LIMIT, FAILED, ON_BOUND
from sca.tagging.study import Study

_log = logging.getLogger("sca")
SETTINGS = ("reporting", "chop", "natural_mortality", "initial_survival", "annual_retention", "hooking_mortality")


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity:
    """`fits` holds a refit for each value of `setting`."""

    fit: Fit
    setting: str
    fits: dict[float, Fit]

    @property
    def converged(self) -> bool:
        return all(each.converged for each in self.fits.values())

    def table(self) -> pd.DataFrame:
        """The estimated parameters at each value. Log likelihoods of different chops cannot be compared."""
        tables = {
            value: each.parameters().loc[each.covariance().index].assign(log_likelihood=each.log_likelihood)
            for value, each in self.fits.items()
        }
        return pd.concat(tables, names=[self.setting]).reset_index()

    def rates(self, quantity: str | None = None) -> pd.DataFrame:
        """`Fit.rates` at each value."""
        tables = {value: each.rates(quantity) for value, each in self.fits.items()}
        return pd.concat(tables, names=[self.setting]).reset_index(level=0).reset_index(drop=True)

    def __repr__(self) -> str:
        wide = pd.DataFrame({value: each.parameters()["estimate"] for value, each in self.fits.items()})
        failed = ", ".join(f"{value:g}" for value, each in self.fits.items() if not each.converged)
        text = wide.rename_axis(columns=self.setting).to_string(float_format="{:.4g}".format, na_rep="-")
        lines = [text, f"{FAILED} at {failed}."] if failed else [text]
        for value, each in self.fits.items():
            statuses = each.parameters()["status"]
            for status in (ON_BOUND, AT_LIMIT):
                if names := statuses.index[statuses == status].tolist():
                    lines.append(f"At {value:g}, {status}: {listing(names)}.")
        return "\n".join(lines)


def sensitivity(fit: Fit, setting: str, values: Sequence[float]) -> Sensitivity:
    """Refit with a setting fixed at each value. A reporting rate that the model fixes at 1 by name stays there."""
    name = match_name(setting, SETTINGS)
    if name is None:
        raise InputError(f"There is no sensitivity to {quoted(setting)}.{did_you_mean(setting, SETTINGS)}")
    if not len(values):
        raise InputError(f"Give at least one value of {name}.")
    if fit.study._tags is None and name != "natural_mortality":
        raise InputError(f"{name} acts only on tag returns, and this study has none.")
    studies = {value: _edited(fit, name, value) for value in sorted(set(map(float, values)))}
    known = fit.study.only(fit.model).notices
    for notice in dict.fromkeys(notice for study in studies.values() for notice in study.only(fit.model).notices):
        if notice not in known:
            _log.warning("%s", notice)
    return Sensitivity(fit, name, {value: _refit(fit, study) for value, study in studies.items()})


def _refit(base: Fit, study: Study) -> Fit:
    return replace(fit(study, base.model), c_hat=base.c_hat)


def _edited(base: Fit, name: str, value: float) -> Study:
    if name == "chop":
        return base.study.chopped(int(value) if value.is_integer() else value)  # type: ignore[arg-type]
    setting: object = value
    term = base._structure.reporting
    if name == "reporting" and term is not None and isinstance(term.fixed, dict):
        certain = {key: 1.0 for key, rate in term.fixed.items() if rate == 1 and key != OTHERS}
        setting = term.model_copy(update={"fixed": certain | {OTHERS: value}}).model_dump()
    return base.study.with_model(base.model, like=base.model, **{name: setting})
