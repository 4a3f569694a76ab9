"""assess(stock): the fit, and the analyses that a review expects."""

from __future__ import annotations

import html
import inspect
import logging
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

from sca.assessment.analysis import Analysis
from sca.assessment.fit import Fit
from sca.assessment.fitting import fit_quietly
from sca.estimation.batch import Progress, check_whole
from sca.estimation.health import Check
from sca.stock import Stock
from sca.tables import InputError, did_you_mean
from sca.workflow.plan import PlannedAnalysis, choose, planned_analyses


@dataclass(frozen=True)
class Omission:
    """Why an assessment lacks one of its analyses."""

    title: str
    cause: Literal["failed", "does not apply", "not asked for"]
    reason: str


@dataclass(frozen=True, repr=False)
class Assessment:
    """A fit and its analyses by name, as in `assessment["retrospective"]`. `omitted` accounts for the rest."""

    fit: Fit
    analyses: Mapping[str, Analysis]
    omitted: Mapping[str, Omission]
    seed: int | None = None

    @property
    def converged(self) -> bool:
        return self.fit.converged

    def __getitem__(self, name: str) -> Analysis:
        if name in self.omitted:
            raise InputError(f'This assessment has no "{name}". {self.omitted[name].reason}')
        if name not in self.analyses:
            raise InputError(f'This assessment has no "{name}".{did_you_mean(name, self.analyses)}')
        return self.analyses[name]

    def including(self, **analyses: Analysis) -> Assessment:
        """With analyses of one's own, for the report. One that has a standard analysis's name takes its place."""
        for name, analysis in analyses.items():
            if not isinstance(analysis, Analysis):
                raise TypeError(f"{name} must be the result of an analysis, not {type(analysis).__name__}.")
            if analysis.fit is not self.fit and analysis.fit.stock != self.fit.stock:
                raise InputError(f"{name} analyses another stock than this assessment's. Run it on assessment.fit.")
        omitted = {name: omission for name, omission in self.omitted.items() if name not in analyses}
        return replace(self, analyses={**self.analyses, **analyses}, omitted=omitted)

    def checks(self) -> dict[str, list[Check]]:
        """The verdicts of each analysis that gives any. One that broke down is a failure, not a gap."""
        return dict(self._checks)

    @cached_property
    def _checks(self) -> dict[str, list[Check]]:
        found = {name: analysis.checks() for name, analysis in self.analyses.items()}
        for name, omission in self.omitted.items():
            if omission.cause == "failed":
                found[name] = [Check(omission.title.lower(), "fail", f"It could not be run. {omission.reason}")]
        return {name: checks for name, checks in found.items() if checks}

    def __repr__(self) -> str:
        lines = [repr(self.fit), *(str(check) for checks in self.checks().values() for check in checks)]
        if not self.converged:
            lines.append("The other diagnostics were not run, as they would rest on a fit that did not converge.")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'


def assess(
    stock: Stock | Fit,
    add: Iterable[str] = (),
    skip: Iterable[str] = (),
    *,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Assessment:
    """Fit a stock, or take a fit, and run the standard analyses with the settings of the stock file.

    `add` names slower ones, such as "mcmc", and `skip` any to leave out; either may be "all".
    An analysis that fails or cannot apply is recorded in `.omitted`, and never stops the others.
    """
    if not isinstance(stock, Stock | Fit):
        raise TypeError(f"assess needs a Stock or a Fit, not {type(stock).__name__}. Read one with sca.load(path).")
    check_whole("seed", seed, 0, 2**63 - 1)
    planned = planned_analyses(stock.stock if isinstance(stock, Fit) else stock)
    chosen = choose(planned, add, skip)
    fit = stock if isinstance(stock, Fit) else fit_quietly(stock)
    if not fit.converged:
        logging.getLogger("sca").warning("%s did not converge. %s", fit.name, fit.health.problem)
    analyses, omitted = {}, {}
    for name, step in planned.items():
        if obstacle := step.obstacle(fit):
            omitted[name] = Omission(step.title, "does not apply", obstacle)
        elif name not in chosen:
            omitted[name] = Omission(step.title, "not asked for", f"To run it, give --add {name}.")
        elif step.needs_convergence and not fit.converged:
            omitted[name] = Omission(step.title, "does not apply", "The fit did not converge.")
        else:
            try:
                analyses[name] = _run(step, fit, seed=seed, executor=executor, progress=progress)
            except Exception as error:
                reason = (
                    " ".join(error.problems) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
                )
                omitted[name] = Omission(step.title, "failed", reason)
                logging.getLogger("sca").warning("%s could not be run. %s", step.title, reason)
    return Assessment(fit, analyses, omitted, seed)


def _run(step: PlannedAnalysis, fit: Fit, **shared: Any) -> Analysis:
    taken = inspect.signature(step.run).parameters
    analysis = step.run(fit, **{key: value for key, value in shared.items() if key in taken})
    analysis.checks()  # A fault in judging the result is this analysis's alone, too.
    return analysis
