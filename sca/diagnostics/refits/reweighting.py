"""Are the stated errors as large as the residuals say, and what changes if they are made so?"""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sca.assessment.analysis import Analysis
from sca.assessment.fit import Fit
from sca.assessment.predictions import CompositionFit, LognormalFit, sdsr_limit
from sca.diagnostics.shared.named_components import components_called
from sca.diagnostics.shared.refitting import Refit, fit_all
from sca.diagnostics.shared.side_by_side import runs_table, series_table, with_base
from sca.estimation.batch import Progress, check_whole
from sca.estimation.health import Check, listing
from sca.stock.settings.tag_returns import TAG_RETURNS
from sca.tables import InputError, did_you_mean

METHODS = ("sdsr", "francis", "mcallister_ianelli", "c_hat")
SDSR_KINDS = ("index", "index_at_age", "tag_f", TAG_RETURNS)
# Sample sizes have settled when a round would change none by more than this share.
SETTLED = 0.01
_LEAST_YEARS = 3
_TOO_LITTLE = "too little to judge by"


class ReweightingRound(NamedTuple):
    """One component in one round. `old`, `proposed` and `applied` multiply its CV, sample size or variance."""

    component: str
    multiplies: str
    sdsr: float
    sdsr_limit: float
    old: float
    proposed: float
    applied: float
    component_weight: float
    remark: str


def francis_factor(one: CompositionFit) -> float:
    """Method TA1.8 of Francis (2011): makes the variance of the standardised mean-age residuals 1."""
    with np.errstate(divide="ignore"):
        return float(1 / one.residuals[one.fitted].var(ddof=1))


def mcallister_ianelli_factor(one: CompositionFit) -> float:
    """The harmonic mean of the sizes that the yearly misfits imply, over the mean size in use."""
    observed, predicted = one.component.observed[one.fitted], one.predicted[one.fitted]
    with np.errstate(divide="ignore", invalid="ignore"):
        inverse_sizes = ((observed - predicted) ** 2).sum(axis=1) / (predicted * (1 - predicted)).sum(axis=1)
        return float(1 / inverse_sizes.mean() / one.size[one.fitted].mean())


_FACTORS = {"francis": francis_factor, "mcallister_ianelli": mcallister_ianelli_factor}
_SETTINGS = {"cv": "cv_multiplier", "sample_size": "sample_size_multiplier", "variance": "overdispersion"}


def reweight(
    fit: Fit,
    method: str | Sequence[str] = "sdsr",
    *,
    components: Sequence[str] | None = None,
    rounds: int = 20,
    cap: float | None = 1.0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> "Reweighting":
    """Adjust the errors and refit, until they settle or `rounds` are done. The last fit is `.final`.

    "sdsr" multiplies the CV of each index or tag series by its SDSR, where that is above its limit. "francis" and
    "mcallister_ianelli" scale the sample sizes of compositions, by a multiplier of at most `cap`. "c_hat" sets the
    overdispersion of tag returns to their c-hat, as "sdsr" does if their SDSR is above its limit. Methods for different
    data may be listed together. `components` names the data to adjust, in place of those defaults.
    """
    methods = (method,) if isinstance(method, str) else tuple(dict.fromkeys(method))
    for name in set(methods) - set(METHODS):
        raise InputError(f'There is no reweighting method "{name}".{did_you_mean(name, METHODS)}')
    if not methods or len(set(methods) & set(_FACTORS)) > 1:
        raise InputError('Give "sdsr", "c_hat" or one method for compositions, alone or together.')
    check_whole("rounds", rounds, 1, 1000)
    if cap is not None and not cap > 0:
        raise InputError(f"cap must be above 0, not {cap}.")
    names, current = _chosen(fit, methods, components), fit
    history: list[tuple[ReweightingRound, ...]] = []
    refits: list[Refit] = []
    while True:
        steps = _propose(current, names, methods, np.inf if cap is None else cap)
        settled = all(abs(step.applied / step.old - 1) <= SETTLED for step in steps)
        if settled or len(refits) == rounds:
            history.append(tuple(step._replace(applied=step.old) for step in steps))
            break
        history.append(steps)
        changes = {step.component: {_SETTINGS[step.multiplies]: step.applied} for step in steps}
        name = f"round {len(history)}"
        refits += fit_all({name: partial(current.stock.edit_components, changes)}, current, executor, progress, name)
        if refits[-1].fit is None or not refits[-1].converged:
            break
        current = refits[-1].fit
    return Reweighting(fit, methods, tuple(history), tuple(refits), current, settled)


def _chosen(fit: Fit, methods: Sequence[str], asked: Sequence[str] | None) -> list[str]:
    def adjustable(name: str) -> bool:
        if name == TAG_RETURNS:
            return bool({"sdsr", "c_hat"} & set(methods))
        if isinstance(fit.predictions[name], CompositionFit):
            return bool(set(methods) & set(_FACTORS))
        return "sdsr" in methods and (asked is not None or fit.assembly.components[name].kind in SDSR_KINDS)

    names = [name for name in components_called(fit, asked, tag_returns=True) if adjustable(name)]
    if not names:
        raise InputError(
            f"There are no data for {' and '.join(methods)} to reweight. sdsr takes indices and tag F, or other"
            " lognormal data if named; francis and mcallister_ianelli take compositions; c_hat takes tag returns."
        )
    return names


def _propose(fit: Fit, names: Sequence[str], methods: Sequence[str], cap: float) -> tuple[ReweightingRound, ...]:
    stated: dict[str, Any] = {one.name: one.observed for one in fit.stock.observed()}
    steps = []
    for name in names:
        if fit.tag_fit and name == TAG_RETURNS:
            tags, found = fit.tag_fit, fit.tag_fit.statistics()
            sdsr, limit, old, proposed = found["sdsr"], found["sdsr_limit"], tags.tags.overdispersion, tags.c_hat()
            applied, remark = (proposed, "") if "c_hat" in methods or sdsr > limit else (old, "within its limit")
            if np.isnan(proposed):
                applied, remark = old, _TOO_LITTLE
            steps.append(
                ReweightingRound(name, "variance", sdsr, limit, old, proposed, applied, tags.component.weight, remark)
            )
            continue
        one, series, remark = fit.predictions[name], stated[name], ""
        z = one.residuals[one.fitted]
        sdsr, limit = float(z.std()), float(sdsr_limit(len(z)))
        if isinstance(one, LognormalFit):
            multiplies, old = "cv", series.cv_multiplier
            proposed = old * sdsr
            applied, remark = (proposed, "") if sdsr > limit else (old, "within its limit")
        else:
            multiplies, old = "sample_size", series.sample_size_multiplier
            factor = next(_FACTORS[method] for method in methods if method in _FACTORS)
            proposed = old * factor(one) if len(z) >= _LEAST_YEARS else np.nan
            applied = min(proposed, max(cap, old))
            remark = "capped" * (applied < proposed)
        if _error_is_estimated(fit, one):
            applied, remark = old, "its error is estimated"
        elif not 0 < applied < np.inf or len(z) < 2:
            applied, remark = old, _TOO_LITTLE
        steps.append(
            ReweightingRound(name, multiplies, sdsr, limit, old, proposed, applied, one.component.weight, remark)
        )
    return tuple(steps)


def _error_is_estimated(fit: Fit, one: LognormalFit | CompositionFit) -> bool:
    """An `extra_sd` or a dispersion that the analyst has fixed does not follow the residuals."""
    parameters, owner = fit.assembly.parameters, (one.component.kind, one.component.owner)
    groups = [group for group in parameters.groups if group.role in ("extra_sd", "dispersion") and group.owner == owner]
    return any(parameters.moves[group.slots].any() for group in groups)


@dataclass(frozen=True, repr=False)
class Reweighting(Analysis):
    """`final` is the last fit that converged, and `final.stock` holds its multipliers."""

    title = "Reweighting"
    fit: Fit
    methods: tuple[str, ...]
    steps: tuple[tuple[ReweightingRound, ...], ...]
    refits: tuple[Refit, ...]
    final: Fit
    settled: bool

    def _tables(self) -> dict[str, pd.DataFrame]:
        rounds = pd.DataFrame([(n, *step) for n, steps in enumerate(self.steps, 1) for step in steps])
        rounds.columns = pd.Index(["round", *ReweightingRound._fields])
        outcomes = {number: refit.status for number, refit in enumerate(self.refits, 1)}
        rounds["refit"] = [outcomes.get(number, "none") for number in rounds["round"]]
        summary = pd.DataFrame(
            [
                (first.component, first.multiplies, first.old, last.old, first.sdsr, last.sdsr, last.sdsr_limit)
                for first, last in zip(self.steps[0], self.steps[-1], strict=True)
            ],
            columns=["component", "multiplies", "old", "final", "sdsr_before", "sdsr_after", "sdsr_limit"],
        )
        runs = with_base(self.fit, self.refits)
        return {
            "reweighting_rounds": rounds,
            "reweighting": summary,
            "reweighting_fits": runs_table(runs),
            "reweighting_series": series_table(runs),
        }

    def checks(self) -> list[Check]:
        title = f"reweighting ({', '.join(self.methods)})"
        if self.refits and not self.refits[-1].converged:
            failed = self.refits[-1]
            finding = f"The refit of {failed.name} failed, so the weights before it stand. {failed.problem}"
            return [Check(title, "fail", finding)]
        if not self.settled:
            finding = f"The weights had not settled after round {len(self.refits)}."
            return [
                Check(title, "fail", finding, "more rounds; a weight that falls for ever marks a conflict in the data.")
            ]
        if not self.refits:
            if unjudged := [step.component for step in self.steps[0] if step.remark == _TOO_LITTLE]:
                return [Check(title, "look", f"There are too few data to judge the weight of {listing(unjudged)}.")]
            return [Check(title, "pass", "No series needs a different weight.")]
        changed = [
            last.component for first, last in zip(self.steps[0], self.steps[-1], strict=True) if last.old != first.old
        ]
        before, after = (one.values("sspr_3yr")[0][-1] for one in (self.fit, self.final))
        finding = (
            f"The stated errors do not match the residuals of {listing(changed)}. Reweighting settles after round"
            f" {len(self.refits)}, and takes the last 3-year sSPR from {before:.3f} to {after:.3f}."
        )
        return [Check(title, "look", finding, "quote the reweighted fit's intervals beside the base fit's.")]
