"""Which values of a quantity do the data allow, and which data pull it which way?"""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr, ndtri

from sca.assessment.analysis import Analysis
from sca.assessment.fit import NOT_CONVERGED, Fit, series_units
from sca.diagnostics.shared.constrained_fit import ProfiledQuantity, ProfilePoint, find_target
from sca.diagnostics.shared.profile_search import REACH, ProfileSearch, crossing, signed_roots
from sca.diagnostics.shared.refitting import CONVERGED
from sca.diagnostics.shared.side_by_side import HEADLINES
from sca.estimation.batch import Progress, check_whole
from sca.estimation.descent import GRADIENT_LIMIT
from sca.estimation.health import Check, listing
from sca.estimation.parameters import from_natural, to_natural
from sca.estimation.profile import LEAST_GAIN
from sca.model.series import SERIES
from sca.tables import InputError

MOST_POINTS = 1000


def profile(
    fit: Fit,
    target: str | None = None,
    values: Sequence[float] | np.ndarray | None = None,
    *,
    points: int = 17,
    level: float = 0.95,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> "LikelihoodProfile":
    """Refit with `target` held at each of `values`, or at about `points` values that span what the data allow.

    The target is any parameter, fixed ones too, or a series in a year, like "ssb[2010]". A series alone means its last
    year, and the default is the 3-year sSPR.
    """
    check_whole("points", points, 3, MOST_POINTS)
    if not 0.5 <= level <= 0.999:
        raise InputError(f"level must be from 0.5 to 0.999, not {level}.")
    held, optimum, direction = find_target(fit, fit.status().series if target is None else target)
    best, stated = held.value_in(optimum.state), held.value_in(fit.state)
    problem = "" if optimum.max_gradient < GRADIENT_LIMIT else optimum.health.problem
    slope = 0.0 if held.position is None else optimum.gradient[held.position]
    search = ProfileSearch(held, held.point(best, optimum.x, slope, problem), executor, progress)
    if values is None:
        half = points // 2
        grid = best + 1.05 * REACH * held.sd * np.arange(-half, half + 1) / half
        search.lay_out(np.clip([*grid, stated], held.lower, held.upper).tolist(), direction)
        search.mend()
        search.extend()
        if search.try_other_scales():
            search.mend()
            search.extend()
    else:
        search.lay_out(_on_scale(held, values), direction)
        search.try_other_scales()
    search.mend()
    search.locate(float(ndtri(0.5 + level / 2)))
    return LikelihoodProfile(fit, held, level, optimum.objective, tuple(search.ordered()))


def _on_scale(target: ProfiledQuantity, values: Sequence[float] | np.ndarray) -> list[float]:
    check_whole("the number of values", len(values), 1, MOST_POINTS)
    scaled = from_natural(target.scale, np.asarray(values, float))
    if not (np.isfinite(scaled) & (scaled >= target.lower - 1e-12) & (scaled <= target.upper + 1e-12)).all():
        lower, upper = to_natural(target.scale, np.array([target.lower, target.upper]))
        raise InputError(f"Values of {target.name} must lie between {lower:.3g} and {upper:.3g}.")
    return np.clip(scaled, target.lower, target.upper).tolist()


def _percent(chance: float) -> str:
    return "under 0.1%" if chance < 0.001 else "over 99.9%" if chance > 0.999 else f"{chance:.1%}"


@dataclass(frozen=True, repr=False)
class LikelihoodProfile(Analysis):
    title = "Likelihood profile"
    fit: Fit
    target: ProfiledQuantity
    level: float
    optimum: float  # the objective with the target free
    points: tuple[ProfilePoint, ...]

    @property
    def name(self) -> str:
        return self.target.name

    @property
    def unit(self) -> str:
        return series_units(self.fit.stock).get(self.name.split("[")[0], "")

    @property
    def estimate(self) -> float:
        """The target's value in the fit."""
        return float(self._natural(self.target.value_in(self.fit.state)))

    @property
    def reference_levels(self) -> dict[str, float]:
        choices = self.fit.stock.reporting
        return (
            {"threshold": choices.spr_threshold, "target": choices.spr_target} if self.name.startswith("sspr") else {}
        )

    def _natural(self, value: Any) -> Any:
        return to_natural(self.target.scale, value)

    @cached_property
    def _roots(self) -> tuple[np.ndarray, np.ndarray]:
        return signed_roots(self.points)

    @cached_property
    def _lowest(self) -> ProfilePoint:
        return min(self.points, key=lambda point: np.inf if point.problem else point.objective)

    @cached_property
    def interval(self) -> tuple[float, float]:
        """The values that a likelihood-ratio test accepts.

        A limit is the parameter's bound if the test accepts that, and NaN if the profile did not reach it.
        """
        (values, roots), root, limits = self._roots, float(ndtri(0.5 + self.level / 2)), []
        for sign, bound in ((-1, self.target.lower), (1, self.target.upper)):
            limit = crossing(values, roots, sign * root)
            limits.append(bound if np.isnan(limit) and self.target.series < 0 and bound in values else limit)
        return float(self._natural(limits[0])), float(self._natural(limits[1]))

    def chance_below(self, value: float) -> float:
        """The normal probability of the signed root of the likelihood ratio. NaN where the profile does not tell."""
        (values, roots), scaled = self._roots, from_natural(self.target.scale, value)
        if len(values) < 2 or (scaled < values[0] and roots[0] > -REACH) or (scaled > values[-1] and roots[-1] < REACH):
            return np.nan
        return float(ndtr(PchipInterpolator(values, roots)(np.clip(scaled, values[0], values[-1]))))

    def density(self) -> pd.DataFrame:
        """The derivative of `chance_below`. Unlike a scaled likelihood, it is the same on any scale of estimation."""
        values, roots = self._roots
        if len(values) < 2:
            return pd.DataFrame(columns=["value", "density", "chance_below"], dtype=float)
        curve, grid = PchipInterpolator(values, roots), np.linspace(values[0], values[-1], 401)
        natural, root = self._natural(grid), curve(grid)
        stretch = {"log": natural, "logit": natural * (1 - natural)}.get(self.target.scale, 1.0)
        density = np.exp(-(root**2) / 2) / np.sqrt(2 * np.pi) * curve(grid, 1) / stretch
        return self.fit.marked(pd.DataFrame({"value": natural, "density": density, "chance_below": ndtr(root)}))

    def components(self) -> pd.DataFrame:
        """Each weighted component at each converged value, less what it is at the profile's minimum."""
        rows = [
            (
                self._natural(point.value),
                name,
                one.kind,
                one.weight * (point.likelihood - self._lowest.likelihood)[one.number],
            )
            for point in self.points
            for name, one in self.fit.assembly.components.items()
            if one.weight and not point.problem
        ]
        return self.fit.marked(pd.DataFrame(rows, columns=["value", "component", "kind", "change"]))

    def _points(self) -> pd.DataFrame:
        rows = []
        for point in self.points:
            numbers = {"objective": point.objective, "rise": point.objective - self._lowest.objective}
            numbers |= {name: point.reported[SERIES.index(name), -1] for name in HEADLINES}
            numbers |= {"abundance": point.numbers[-1].sum(), "plus_group": point.numbers[-1, -1]}
            head = {"value": self._natural(point.value), "status": NOT_CONVERGED if point.problem else CONVERGED}
            rows.append(
                head | (dict.fromkeys(numbers, np.nan) if point.problem else numbers) | {"problem": point.problem}
            )
        return pd.DataFrame(rows)

    def _tables(self) -> dict[str, pd.DataFrame]:
        summary = {"target": self.name, "estimate": self.estimate, "best": self._natural(self._lowest.value)}
        summary |= {"lower": self.interval[0], "upper": self.interval[1], "level": self.level, "unit": self.unit}
        summary |= {f"chance_below_{name}": self.chance_below(value) for name, value in self.reference_levels.items()}
        return {
            "profile": self._points(),
            "profile_interval": pd.DataFrame([summary]),
            "profile_components": self.components(),
            "profile_density": self.density(),
        }

    def _heading(self) -> list[str]:
        first, *rest = super()._heading()
        return [first.replace(self.title, f"{self.title} of {self.name}", 1), *rest]

    def checks(self) -> list[Check]:
        title, (lower, upper) = f"profile of {self.name}", self.interval
        failed = [f"{self._natural(point.value):.4g}" for point in self.points if point.problem]
        checks = []
        if failed:
            checks.append(Check(f"{title} refits", "look", f"No converged fit, so left out: {listing(failed)}."))
        if len(self._roots[0]) < 2:
            return [Check(title, "fail", "Too few refits converged to give a profile."), *checks]
        if (gain := self.optimum - self._lowest.objective) > LEAST_GAIN:
            finding = (
                f"The objective is {gain:.3f} LOWER at {self._natural(self._lowest.value):.4g}: the fit is no optimum."
            )
            return [Check(title, "fail", finding, "jitter the fit, and start again from the best run."), *checks]
        ends = ["an end that the profile did not reach" if np.isnan(end) else f"{end:.4g}" for end in (lower, upper)]
        finding = f"The {100 * self.level:g}% interval runs from {ends[0]} to {ends[1]}."
        bounded = bool({lower, upper} & {self._natural(self.target.lower), self._natural(self.target.upper)})
        if bounded:
            finding += " It ends on the parameter's bound."
        for name, value in self.reference_levels.items():
            if not (self.fit.scale_is_unknown or np.isnan(chance := self.chance_below(value))):
                finding += f" The chance of being below the {name}, {value:g}, is {_percent(chance)}."
        rejected = (self.estimate < lower or self.estimate > upper) and self.target.was_fixed
        if rejected:
            finding += f" The fit's fixed value, {self.estimate:.4g}, is outside it."
        return [Check(title, "look" if rejected or bounded or np.isnan(lower + upper) else "pass", finding), *checks]
