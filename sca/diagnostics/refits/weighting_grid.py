"""How much does the answer depend on the weights given to the kinds of data?"""

import itertools
import math
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from sca.assessment.analysis import Analysis
from sca.assessment.fit import Fit
from sca.assessment.predictions import CompositionFit
from sca.diagnostics.shared.named_components import components_called, matching, observed_components
from sca.diagnostics.shared.refitting import Refit, check_refits, fit_all
from sca.diagnostics.shared.side_by_side import last_values, series_table
from sca.estimation.batch import Progress
from sca.estimation.health import Check
from sca.stock.documents.plain_settings import to_document
from sca.stock.settings.analyses.grid import GridSettings
from sca.tables import InputError, did_you_mean, validate

MOST_FITS = 1000
# For a stock that states no hypotheses: kinds of data, and the multiples of their weights to try.
_DEFAULTS = {
    "catch": (("catch", "discards", "catch_at_age"), (1, 0.1)),
    "composition": (("catch_composition", "discard_composition", "index_composition"), (1, 0.1)),
    "index": (("index", "index_at_age"), (1, 0.1, 10)),
    "tag_f": (("tag_f",), (1, 0.1)),
    "tag_returns": (("tag_returns",), (1, 0.1)),
}
Hypotheses = dict[str, dict[str, dict[str, float]]]


def weighting_grid(
    fit: Fit,
    hypotheses: Mapping[str, Mapping[str, Mapping[str, float]]] | None = None,
    *,
    most_rss: Mapping[str, float] | None = None,
    ceilings: Mapping[str, float] | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> "WeightingGrid":
    """Fit every combination of one hypothesis from each group. Arguments replace those under [analyses.grid]."""
    given = {"hypotheses": hypotheses, "most_rss": most_rss, "ceilings": ceilings}
    stated = to_document(fit.stock.analyses.grid) | {key: value for key, value in given.items() if value is not None}
    place = f"{fit.stock.source}, analyses.grid"
    settings = validate(GridSettings, stated, place)
    groups = _resolved(fit, settings, place) or _default_hypotheses(fit)
    if (count := math.prod(map(len, groups.values()))) > MOST_FITS:
        raise InputError(f"{place}: {count:,} fits is past the limit of {MOST_FITS:,}. Cross fewer hypotheses.")
    for name in settings.most_rss:
        matching(observed_components(fit), name, f"{place}.most_rss")
    for name in settings.ceilings:
        if not _members(fit, name):
            known = {label.split("[")[0] for label in fit.assembly.parameters.names}
            raise InputError(f'{place}.ceilings: there is no parameter "{name}".{did_you_mean(name, sorted(known))}')
    cells, stocks = [], {}
    for number, labels in enumerate(itertools.product(*groups.values()), 1):
        cells.append(dict(zip(groups, labels, strict=True)))
        weights = {name: weight for group, label in cells[-1].items() for name, weight in groups[group][label].items()}
        stocks[f"{number}: {' '.join(labels)}"] = partial(fit.stock.edit, component_weights=weights)
    return WeightingGrid(fit, settings, groups, tuple(cells), tuple(fit_all(stocks, fit, executor, progress, "Grid")))


def _resolved(fit: Fit, settings: GridSettings, place: str) -> Hypotheses:
    """With each weight under its component's own name, so that none is hidden by a narrower one in the stock."""
    groups: Hypotheses = {}
    setters: dict[str, str] = {}
    components = fit.assembly.components.values()
    for group, hypotheses in settings.hypotheses.items():
        for label, weights in hypotheses.items():
            found = {name: matching(components, name, f"{place}.hypotheses.{group}.{label}") for name in weights}
            widest_first = sorted(found, key=lambda name: (-len(found[name]), len(name)))
            groups.setdefault(group, {})[label] = {one: weights[name] for name in widest_first for one in found[name]}
            for one in groups[group][label]:
                if setters.setdefault(one, group) != group:
                    raise InputError(f"{place}: {setters[one]} and {group} both set the weight of {one}. Keep one.")
    return groups


def _default_hypotheses(fit: Fit) -> Hypotheses:
    fitted, groups = [fit.assembly.components[name] for name in components_called(fit, tag_returns=True)], {}
    for group, (kinds, multiples) in _DEFAULTS.items():
        if members := [one for one in fitted if one.kind in kinds]:
            groups[group] = {f"x{k:g}": {one.name: one.weight * k for one in members} for k in multiples}
    return groups


def _members(fit: Fit, name: str) -> list[int]:
    names = fit.assembly.parameters.names
    return [slot for slot, full in enumerate(names) if full == name or full.startswith((f"{name}[", f"{name}."))]


def _rss(fit: Fit, name: str) -> float:
    if fit.tag_fit and name == fit.tag_fit.component.name:
        return fit.tag_fit.statistics()["rss"]
    one = fit.predictions[name]
    return float(((one.pearson if isinstance(one, CompositionFit) else one.residuals)[one.fitted] ** 2).sum())


@dataclass(frozen=True, repr=False)
class WeightingGrid(Analysis):
    """Ranked and screened, but not chosen from. `grid[run]` is the fit with that number in the table."""

    title = "Weighting grid"
    fit: Fit
    settings: GridSettings
    hypotheses: Hypotheses
    cells: tuple[dict[str, str], ...]
    refits: tuple[Refit, ...]

    def __getitem__(self, run: int) -> Fit:
        if not 1 <= run <= len(self.refits):
            raise IndexError(f"The runs are numbered from 1 to {len(self.refits)}.")
        if (found := self.refits[run - 1].fit) is None:
            raise InputError(f"Run {run} gave no fit. {self.refits[run - 1].problem}")
        return found

    def _screen(self, fit: Fit, rss: Mapping[str, float]) -> str:
        reasons, values = [], fit.assembly.parameters.natural(fit.state.parameters)
        for name, most in self.settings.most_rss.items():
            named = matching(observed_components(fit), name)
            reasons += [f"{name} RSS above {most:g}"] * (sum(rss.get(one, 0.0) for one in named) > most)
        for name, ceiling in self.settings.ceilings.items():
            reasons += [f"{name} above {ceiling:g}"] * bool((values[_members(fit, name)] > ceiling).any())
        return "; ".join(reasons)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """By total RSS. Every run is scored on the data that the base fit uses, without weights."""
        components, scored, rows = self.fit.assembly.components, components_called(self.fit, tag_returns=True), []
        kinds = list(dict.fromkeys(components[name].kind for name in scored))
        for number, (cell, refit) in enumerate(zip(self.cells, self.refits, strict=True), 1):
            fit = refit.fit if refit.converged else None
            rss = {name: _rss(fit, name) if fit else np.nan for name in scored}
            weights = [pair for group, label in cell.items() for pair in self.hypotheses[group][label].items()]
            reasons = self._screen(fit, rss) if fit else ""
            row: dict[str, Any] = {"run": number, **{f"{group}_weights": label for group, label in cell.items()}}
            row["is_base"] = all(math.isclose(components[name].weight, weight) for name, weight in weights)
            row |= {"status": refit.status, "total_rss": sum(rss.values())}
            row |= {f"{kind}_rss": sum(rss[name] for name in scored if components[name].kind == kind) for kind in kinds}
            row["verdict"] = fit.status().verdict if fit else "unknown"
            row |= last_values(refit) | {"passes": fit is not None and not reasons, "screened_out_by": reasons}
            rows.append(row | {"problem": refit.problem})
        table = pd.DataFrame(rows).sort_values("total_rss", kind="stable", ignore_index=True)
        table.insert(0, "rank", table["total_rss"].rank(method="first").astype("Int64"))
        return table

    def _tables(self) -> dict[str, pd.DataFrame]:
        weights = [
            (group, label, name, weight)
            for group, hypotheses in self.hypotheses.items()
            for label, stated in hypotheses.items()
            for name, weight in stated.items() or [("as in the stock", np.nan)]
        ]
        tables = {
            "grid": self.ranking,
            "grid_hypotheses": pd.DataFrame(weights, columns=["group", "hypothesis", "component", "weight"]),
        }
        return tables | ({"grid_series": series_table(self.refits)} if any(one.fit for one in self.refits) else {})

    def checks(self) -> list[Check]:
        kept, threshold = self.ranking[self.ranking["passes"]], self.fit.stock.reporting.spr_threshold
        return [self._verdict(kept, threshold), *check_refits("weighting grid", self.refits)]

    def _verdict(self, kept: pd.DataFrame, threshold: float) -> Check:
        if kept.empty:
            return Check("weighting grid", "fail", "No fit both converges and passes the screens.")
        low, high, base = kept["sspr_3yr"].min(), kept["sspr_3yr"].max(), self.fit.status()
        finding = (
            f"{len(kept)} of {len(self.refits)} fits converge and pass the screens. Their last 3-year sSPR runs"
            f" from {low:.3f} to {high:.3f}"
        )
        if base.verdict == "unknown":
            return Check("weighting grid", "look", f"{finding}. The base fit gives no status to compare them with.")
        if kept["is_base"].all():
            finding += (
                ". Only the base fit's own weights are left, so the grid shows nothing of what others would give."
            )
            return Check("weighting grid", "look", finding, "more hypotheses, or wider screens.")
        splits = min(low, base.estimate) < threshold <= max(high, base.estimate)
        effect = "decide" if splits else "do not change"
        finding += f"; the weights {effect} which side of the threshold, {threshold:g}, the stock is on."
        if unknown := int((kept["verdict"] == "unknown").sum()):
            finding += f" In {unknown} of these fits the data do not set the stock's scale."
        return Check("weighting grid", "look" if splits or unknown else "pass", finding)
