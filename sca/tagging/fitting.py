"""Fit one model of a study, and judge whether the data can support it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from sca.estimation.covariance import confounded, invert
from sca.estimation.descent import better
from sca.estimation.estimate import Estimate, estimate_at
from sca.estimation.health import Check, Health, listing
from sca.estimation.problem import Problem
from sca.tables import InputError
from sca.tables.names import quoted
from sca.tagging import multinomial, quantities
from sca.tagging.design import PROBABILITIES, StudyDesign, design
from sca.tagging.multinomial import POOLINGS, Pooling
from sca.tagging.result import Result
from sca.tagging.returns import Returns
from sca.tagging.settings import Structure
from sca.tagging.study import Study

# Each further start multiplies the default ones of fishing, natural mortality and reporting. Where the reporting
# rate is estimated there can be an optimum at each end of the ridge between F and M.
_OTHER_STARTS = ((4.0, 0.25, 0.4), (0.3, 3.0, 1.8))
_FISHING = ("harvest", "release", "new_harvest", "new_release")


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """One fitted model. Its standard errors and intervals are widened by the square root of `c_hat`."""

    study: Study
    model: str
    c_hat: float
    _design: StudyDesign
    _estimate: Estimate

    @property
    def health(self) -> Health:
        return self._estimate.health

    @property
    def converged(self) -> bool:
        return self.health.converged

    @property
    def log_likelihood(self) -> float:
        """Without the multinomial constant."""
        return -self._estimate.objective

    @property
    def multinomial_constant(self) -> float:
        return sum(multinomial.constant(part.counts) for part in self.study._parts.values())

    @property
    def n_parameters(self) -> int:
        """The estimated ones, including any that end on a bound."""
        return len(self._estimate.x)

    @property
    def n_released(self) -> int:
        """Tags released plus virtual telemetry releases: the sample size in AICc."""
        return round(sum(part.released.sum() for part in self.study._parts.values()))

    def parameters(self) -> pd.DataFrame:
        """Every parameter by name. With effort, a fishing parameter is the catchability."""
        shown = np.flatnonzero(self._design.terms != "")
        values = quantities.slots(self, shown) * self._design.units[shown]
        columns = quantities.summarise(self, values, np.isin(self._design.terms[shown], PROBABILITIES))
        return pd.DataFrame(columns, index=pd.Index(np.array(self._design.parameters.names)[shown], name="parameter"))

    def covariance(self) -> pd.DataFrame:
        """Of the estimated parameters. Those on a bound have rows of 0."""
        parameters = self._design.parameters
        units, shown = self._design.units[parameters.free], ~self._design.hidden[parameters.free]
        names = pd.Index(parameters.free_names, name="parameter")
        matrix = self.c_hat * self._estimate.covariance * np.outer(units, units)
        return pd.DataFrame(matrix, index=names, columns=list(names)).loc[shown, shown]

    def residuals(self) -> pd.DataFrame:
        """Observed and expected numbers, and Pearson residuals. For telemetry, a period is the interval searched."""
        tables = {name: part.residuals(chances) for name, (part, chances) in self._probabilities.items()}
        table = pd.concat(tables, names=["data"]).reset_index(level=0).reset_index(drop=True)
        return table if self.converged else table.assign(status=quantities.FAILED)

    def goodness_of_fit(self) -> pd.DataFrame:
        """Pearson's chi-square and the c-hat that it implies, under each treatment of sparse cells."""
        chi_square, df = np.array([self._goodness(pooling) for pooling in POOLINGS]).T
        usable = np.where(df > 0, df, np.nan)
        columns = {"chi_square": chi_square, "df": df.astype(int), "c_hat": chi_square / usable}
        table = pd.DataFrame(columns | {"p": chdtrc(usable, chi_square)}, index=pd.Index(POOLINGS, name="cells"))
        return table if self.converged else table.assign(status=quantities.FAILED)

    def __repr__(self) -> str:
        verdict = "converged" if self.converged else f"NOT CONVERGED. {self.health.problem}"
        lines = [
            f"{self.study.name}, model {quoted(self.model)}: {verdict}",
            self.study.note,
            *self.study.notices,
            f"Log likelihood {self.log_likelihood:.3f}, {self.n_parameters} parameters, c-hat {self.c_hat:.3g}",
            self.parameters().to_string(float_format="{:.4g}".format, na_rep="-"),
            *(check.finding for check in self.health.checks if check.status == "look"),
        ]
        return "\n".join(filter(None, lines))

    @property
    def _structure(self) -> Structure:
        return self.study._structures[self.model]

    @property
    def _probabilities(self) -> dict[str, tuple[Returns, np.ndarray]]:
        return cell_probabilities(self.study, self._estimate.state)

    @cached_property
    def _at_limit(self) -> np.ndarray:
        return _at_limit(self._design, self._estimate.x)

    def _goodness(self, pooling: Pooling) -> tuple[float, int]:
        parts = [multinomial.goodness(part.counts, chances, pooling) for part, chances in self._probabilities.values()]
        return sum(part.chi_square for part in parts), sum(part.cells for part in parts) - self.n_parameters

    def _estimates(self, annual: bool) -> pd.DataFrame:
        return quantities.by_year(self) if annual else quantities.by_period(self)


def cell_probabilities(study: Study, state: object) -> dict[str, tuple[Returns, np.ndarray]]:
    fields = {"tags": "probabilities", "telemetry": "telemetry_probabilities"}
    return {name: (part, getattr(state, fields[name])) for name, part in study._parts.items()}


def fit(study: Study, model: str | None = None, *, c_hat: float = 1.0) -> Fit:
    """Fit the named model, or the study's only one. `compare` fits them all, and estimates c-hat."""
    if not 1 <= c_hat < np.inf:
        raise InputError(f"c_hat is {c_hat}, but must be at least 1.")
    name = study._model_name(model)
    plan = design(study, name)
    problem = plan.problem()
    _refuse_impossible(study, name, problem)
    best = problem.minimise()
    terms = plan.terms[plan.parameters.free]
    for fishing, natural, reporting in _OTHER_STARTS if len(terms) and not plan.data.brownie else ():
        kinds = [np.isin(terms, _FISHING), terms == "natural_mortality", terms == "reporting"]
        start = problem.start * np.select(kinds, [fishing, natural, reporting], 1.0)
        best = better(best, problem.minimise(np.minimum(start, 0.95 * problem.upper)))
    estimate = estimate_at(problem, best.x)
    checks = [_plain_advice(check) for check in estimate.health.checks]
    checks += _further_checks(study, name, plan, problem, estimate)
    health = Health(tuple(checks))
    covariance = estimate.covariance if health.converged else np.full_like(estimate.covariance, np.nan)
    return Fit(study, name, float(c_hat), plan, replace(estimate, health=health, covariance=covariance))


def _refuse_impossible(study: Study, model: str, problem: Problem) -> None:
    for name, (part, chances) in cell_probabilities(study, problem.state(problem.start)).items():
        if name == "tags" and len(problem.start) and not part.counts.observed.any():
            raise InputError(
                f"{study._source}: no tag is returned in the cells that are used, so nothing can be fitted."
            )
        counts = part.counts
        if (multinomial.never_seen(counts, multinomial.expected(counts, chances)) < -1e-6).any():
            raise InputError(
                f"Model {quoted(model)} returns more tags than were released. Lower its fixed or start values."
            )
        for cell, fate in np.argwhere((counts.observed > 0) & (chances[:, :2] <= 0))[:1]:
            released, seen = part.period[part.cells.cohort[cell]], part.cells.period[cell]
            raise InputError(
                f"Model {quoted(model)} rules out what was seen: {counts.observed[cell, fate]:g} of the {name} released"
                f" in {part.calendar.label(released)}, with fate {part.fates[fate]} in {part.calendar.label(seen)}."
                " Look for a rate, effort or share fixed at 0, or detection fixed at 1."
            )


def _plain_advice(check: Check) -> Check:
    if check.name == "bounds" and check.advice:
        return replace(check, advice="a profile for each one's interval. The other errors take these values as known.")
    if check.name in ("hessian", "influence") and check.advice:
        return replace(check, advice=_SEPARATE)
    return check


_SEPARATE = "a simpler structure; or fix the reporting rate or M; or add high-reward tags or telemetry."


def _at_limit(plan: StudyDesign, x: np.ndarray) -> np.ndarray:
    """Free parameters on an upper bound that is not the 1 of a probability."""
    free = plan.parameters.free
    upper = plan.parameters.upper[free]
    return (x >= upper) & ~(np.isin(plan.terms[free], PROBABILITIES) & (upper == 1))


def _further_checks(study: Study, model: str, plan: StudyDesign, problem: Problem, estimate: Estimate) -> list[Check]:
    names, checks = np.array(plan.parameters.free_names), []
    if estimate.converged and estimate.on_bound.any() and (tangled := _redundant(plan, problem, estimate)):
        finding = f"The data cannot separate: {listing(tangled)}. Only a bound holds the estimates in place."
        checks.append(Check("separation", "fail", finding, _SEPARATE, tuple(tangled)))
    if limited := names[_at_limit(plan, estimate.x)].tolist():
        finding = f"Stopped at the upper limit, so these values are no estimates: {listing(limited)}."
        advice = "sharing them with other periods or ages; check that the reporting rate is not set too low."
        checks.append(Check("limits", "look", finding, advice, tuple(limited)))
    structure = study._structures[model]
    releases = study._tags is not None and len(study._tags.fates) == 2 and structure.kind != "brownie"
    if releases and structure.hooking_mortality is None:
        finding = "No hooking mortality is stated, so total mortality assumes that every released fish survives."
        checks.append(Check("hooking", "look", finding, "stating hooking_mortality, even if it is 0."))
    return checks


def _redundant(plan: StudyDesign, problem: Problem, estimate: Estimate) -> list[str]:
    """Parameters that no data of this design could separate.

    A ridge that ends on a bound hides from the Hessian of the other parameters, but not from the expected information
    at a point inside the bounds.
    """
    x, terms = estimate.x.copy(), plan.terms[plan.parameters.free]
    moved = estimate.on_bound | (x > 20 * problem.start)
    # Unequal values, since equal rates can hide a contrast that would separate them.
    x[moved] = (problem.start * (0.5 + 0.5 * (np.arange(len(x)) * 0.618 % 1)))[moved]
    x[moved & np.isin(terms, ("recovery", "new_recovery"))] *= 0.01
    state, data = problem.state(x), plan.data
    parts = {}
    for name, chances in (("tags", state.probabilities), ("telemetry", state.telemetry_probabilities)):
        record = getattr(data, name)
        parts[name] = record._replace(
            counts=record.counts._replace(observed=multinomial.expected(record.counts, chances))
        )
    information = plan.problem(data._replace(**parts)).curvature(x)[0]
    information = (information + information.T) / 2
    if invert(information) is not None:
        return []
    return [plan.parameters.free_names[index] for index in confounded(information)]
