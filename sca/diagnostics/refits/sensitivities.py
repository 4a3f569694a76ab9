"""How much does the answer depend on one source of data, or on one choice?"""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sca.assessment.analysis import Analysis
from sca.assessment.fit import Fit
from sca.diagnostics.shared.refitting import CONVERGED, Refit, check_refits, fit_all
from sca.diagnostics.shared.side_by_side import BASE, relative_difference, runs_table, series_table, with_base
from sca.estimation.batch import Progress
from sca.estimation.descent import SAME_MINIMUM
from sca.estimation.health import Check, listing
from sca.model.assembly import assemble
from sca.stock import Stock
from sca.stock.edits.differences import differences
from sca.stock.edits.editing import as_scenario
from sca.tables import InputError, Problems

_M_MULTIPLES = (0.8, 1.2)
_COMPARED = ("sspr_3yr", "ssb")


def leave_one_out(
    fit: Fit,
    names: str | Sequence[str] | None = None,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> "LeaveOneOut":
    """Refit without each of `names`, as `Stock.without` reads them; by default each index, and the tag data."""
    stock = fit.stock
    if names is None:
        names = [*stock.indices, *["tag_f"] * bool(stock.tag_f), *["tag_returns"] * bool(stock.tag_returns)]
    if not names:
        raise InputError("There is no index and no tag series to leave out. Name the data to leave out.")
    stocks = {f"without {name}": stock.without(name) for name in ([names] if isinstance(names, str) else names)}
    return LeaveOneOut(fit, tuple(fit_all(stocks, fit, executor, progress, "Leaving out")))


def scenarios(
    fit: Fit,
    runs: str | Sequence[str] | Mapping[str, Stock | Mapping[str, Any]] | None = None,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> "Scenarios":
    """Refit under each scenario: those named, or a Stock or a set of changes under each name.

    By default these are all of the stock's own or, if it has none, natural mortality 20% lower and higher.
    """
    stock, problems = fit.stock, Problems()
    if runs is None:
        runs = [name for name in stock.scenarios if not _is_applied(fit, name)] or _other_mortalities(fit)
    listed = [runs] if isinstance(runs, str) else list(runs)
    if not listed or BASE in listed:
        raise InputError(f'Give at least one scenario, and call none "{BASE}", which is the fit\'s own name here.')
    stocks: dict[str, Stock] = {}
    for name in listed:
        # A mistake in a scenario is bad input, to be refused before any fit, and not a failed run.
        with problems.collect():
            given = runs[name] if isinstance(runs, Mapping) else None
            stocks[name] = made = given if isinstance(given, Stock) else _scenario(stock, name, given)
            assemble(made)
    problems.raise_any()
    refits = tuple(fit_all(stocks, fit, executor, progress, "Scenarios"))
    return Scenarios(fit, refits, {name: tuple(differences(stock, made)) for name, made in stocks.items()})


def _is_applied(fit: Fit, scenario: str) -> bool:
    """Whether the base fit is itself that scenario, as under `sca assess --scenario`."""
    return any(notice.startswith(f'Scenario "{scenario}"') for notice in fit.notices)


def _scenario(stock: Stock, name: str, changes: Mapping[str, Any] | None) -> Stock:
    if changes is None:
        return stock.scenario(name)
    if not isinstance(changes, Mapping):
        raise InputError(f'Scenario "{name}": give a Stock, or a dict of changes.')
    return as_scenario(stock, name, changes)


def _other_mortalities(fit: Fit) -> dict[str, dict[str, Any]]:
    name = "natural_mortality_multiplier"
    value = fit.estimate.by_name()[name]
    return {f"M x {k:g}": {"parameters": {name: {"start": value * k, "fixed": True}}} for k in _M_MULTIPLES}


@dataclass(frozen=True, repr=False)
class Sensitivities(Analysis):
    """`result[name]` is the fit of one run."""

    fit: Fit
    refits: tuple[Refit, ...]

    def __getitem__(self, name: str) -> Fit:
        refit = {refit.name: refit for refit in self.refits}[name]
        if refit.fit is None:
            raise InputError(f'"{name}" gave no fit. {refit.problem}')
        return refit.fit

    def _summary(self) -> pd.DataFrame:
        """Each run is compared with the base fit in the run's own last year."""
        table = runs_table(with_base(self.fit, self.refits))
        years, outside = table["last_year"].fillna(self.fit.stock.last_year), np.zeros(len(table), bool)
        for name in _COMPARED:
            base = self.fit.series(name).reindex(years).reset_index(drop=True)
            table[f"{name}_change"] = relative_difference(table[name], base["estimate"])
            outside |= (table[name] < base["lower"]) | (table[name] > base["upper"])
        threshold = self.fit.stock.reporting.spr_threshold
        # A run that goes on past the base fit is set against the base fit's last status.
        then = self.fit.series("sspr_3yr")["estimate"].reindex(years.clip(upper=self.fit.stock.last_year))
        known = table["sspr_3yr"].notna() & then.notna().to_numpy()
        overlaps = (years <= self.fit.stock.last_year).to_numpy(bool)
        flipped = (table["sspr_3yr"] < threshold) != (then.to_numpy() < threshold)
        verdicts = [run.fit.status().verdict if run.fit else "unknown" for run in with_base(self.fit, self.refits)]
        has_status = np.array(verdicts) != "unknown"
        table["outside_base_interval"] = pd.Series(outside, dtype="boolean").where(known & overlaps)
        table["changes_status"] = flipped.astype("boolean").where(known & has_status & has_status[0])
        table["verdict"] = verdicts
        return table.assign(problem=table.pop("problem"))

    def _heading(self) -> list[str]:
        """With each run's own notices, such as of data that went with what it left out."""
        notices = [
            f"note  {refit.name}: {notice}"
            for refit in self.refits
            for notice in (refit.fit.notices if refit.fit else ())
            if notice not in self.fit.notices and not notice.startswith(f'Scenario "{refit.name}"')
        ]
        return [*super()._heading(), *notices]

    def _tables(self) -> dict[str, pd.DataFrame]:
        stem = self.title.lower().replace(" ", "_")
        return {stem: self._summary(), f"{stem}_series": series_table(with_base(self.fit, self.refits))}

    def checks(self) -> list[Check]:
        table, title = self._summary().iloc[1:], self.title.lower()
        if not any(refit.converged for refit in self.refits):
            return [Check(title, "fail", "No run converged."), *check_refits(title, self.refits)]
        flipped, outside = (
            list(table["run"][table[key].fillna(False)]) for key in ("changes_status", "outside_base_interval")
        )
        unknown = list(table["run"][(table["status"] == CONVERGED) & (table["verdict"] == "unknown")])
        lowest, highest = table["sspr_3yr"].min(), table["sspr_3yr"].max()
        in_runs = f"{lowest:.3f}" if len(table) == 1 else f"from {lowest:.3f} to {highest:.3f}"
        base = self.fit.values("sspr_3yr")[0][-1]
        finding = f"The last 3-year sSPR is {in_runs} in the refits, and {base:.3f} in the base fit."
        base_is_unknown = self.fit.status().verdict == "unknown"
        if base_is_unknown:
            finding += " The base fit gives no status to compare them with."
        if flipped:
            finding += f" On the other side of the threshold from the base fit: {listing(flipped)}."
        if outside:
            finding += f" sSPR or SSB is outside the base fit's 95% interval: {listing(outside)}."
        if unknown:
            finding += f" No status, as the data do not set the stock's scale: {listing(unknown)}."
        verdict = Check(title, "look" if flipped or outside or unknown or base_is_unknown else "pass", finding)
        return [verdict, *check_refits(title, self.refits)]


class LeaveOneOut(Sensitivities):
    title = "Leave one out"

    def checks(self) -> list[Check]:
        (only, *others) = self.refits
        if others or only.converged or only.fit is None:
            return super().checks()
        # Few stocks can be assessed without their only index, so this is no failure of the model.
        return [Check("leave one out", "look", f"The fit rests on these data: {only.name}, it does not converge.")]


@dataclass(frozen=True, repr=False)
class Scenarios(Sensitivities):
    """`changes` says, for each scenario, how its stock differs from that of the base fit."""

    title = "Scenarios"
    changes: dict[str, tuple[str, ...]]

    def _tables(self) -> dict[str, pd.DataFrame]:
        rows = [(name, change) for name, changes in self.changes.items() for change in changes or ["nothing"]]
        return super()._tables() | {"scenarios_changes": pd.DataFrame(rows, columns=["run", "change"])}

    def _heading(self) -> list[str]:
        lines = [f"{name}: {'; '.join(changes) or 'changes nothing'}." for name, changes in self.changes.items()]
        return [*super()._heading(), *lines]

    def checks(self) -> list[Check]:
        idle = [refit.name for refit in self.refits if refit.fit is not None and _repeats(refit.fit, self.fit)]
        if not idle:
            return super().checks()
        finding = f"These repeat the base fit, so they say nothing of its sensitivity: {listing(idle)}."
        advice = "sca check, whose notes name each setting that has no effect."
        return [*super().checks(), Check("scenarios without effect", "look", finding, advice)]


def _repeats(run: Fit, base: Fit) -> bool:
    """Whether a run has the base fit's results, and is judged in the same way."""
    ours, theirs = run.state.reported, base.state.reported
    same_results = ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=1e-7, atol=0, equal_nan=True)
    same_levels = (run.status().threshold, run.status().target) == (base.status().threshold, base.status().target)
    return same_results and same_levels and abs(run.objective - base.objective) < SAME_MINIMUM
