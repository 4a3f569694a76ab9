"""Choosing the values of a profile, and reading limits and chances from its points."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from itertools import pairwise

import numpy as np
from scipy.interpolate import PchipInterpolator

from sca.assessment.optimum.best_minimum import LEVELS_OF_F, start_at_scale
from sca.diagnostics.shared.constrained_fit import ProfiledQuantity, ProfilePoint
from sca.estimation.batch import Failure, Progress, run_batch

# A profile runs to this signed root, sqrt(2 * rise), on each side: all but 0.05% of each tail.
REACH = 3.3
_MOST_PASSES = 6
Task = tuple[float, Sequence[np.ndarray]]


def signed_roots(points: Iterable[ProfilePoint]) -> tuple[np.ndarray, np.ndarray]:
    """Values and signed roots of the converged points, in order. The root is near linear in the value.

    A hump between two dips is cut off, so that the root never falls and an interval takes in both dips.
    """
    good = sorted((point.value, point.objective) for point in points if not point.problem)
    if not good:
        return np.empty(0), np.empty(0)
    values, objectives = np.array(good).T
    lowest, roots = int(objectives.argmin()), np.sqrt(2 * (objectives - objectives.min()))
    below, above = np.minimum.accumulate(roots[:lowest]), np.minimum.accumulate(roots[lowest:][::-1])[::-1]
    return values, np.concatenate([-below, above])


def crossing(values: np.ndarray, roots: np.ndarray, root: float) -> float:
    """Where the signed root takes this value; NaN if it never does."""
    if len(values) < 2 or not roots[0] <= root <= roots[-1]:
        return np.nan
    found = PchipInterpolator(values, roots).solve(root, extrapolate=False)
    return float(np.nanmin(found) if root < 0 else np.nanmax(found)) if len(found) else np.nan


class ProfileSearch:
    """Each pass is one batch, and depends only on the passes before it."""

    def __init__(
        self, target: ProfiledQuantity, centre: ProfilePoint, executor: Executor | None, progress: Progress | None
    ) -> None:
        self.target, self.centre, self.executor, self.progress = target, centre, executor, progress
        self.points = {centre.value: centre}

    def ordered(self) -> list[ProfilePoint]:
        return [self.points[value] for value in sorted(self.points)]

    def run(self, tasks: Sequence[Task]) -> bool:
        """Keep the better point at each value, and say whether any was new or better."""
        gained, label = False, f"Profile of {self.target.name}"
        outcomes = run_batch(self.target.hold, tasks, self.executor, self.progress, label)
        for (value, _), outcome in zip(tasks, outcomes, strict=True):
            if isinstance(outcome, Failure):
                outcome = self.centre._replace(value=value, objective=np.nan, problem=outcome.reason)
            old = self.points.get(value)
            if old is None or (not outcome.problem and (old.problem or outcome.objective < old.objective - 1e-6)):
                self.points[value], gained = outcome, True
        return gained

    def _from_nearest(self, value: float) -> Task:
        good = [point for point in self.points.values() if not point.problem] or [self.centre]
        return value, [min(good, key=lambda point: abs(point.value - value)).x]

    def lay_out(self, values: Iterable[float], direction: np.ndarray) -> None:
        """Start each from where the normal approximation puts its optimum."""
        centre = self.centre
        fresh = [value for value in dict.fromkeys(values) if value not in self.points]
        self.run([(value, [centre.x + direction * (value - centre.value)]) for value in fresh])

    def mend(self) -> None:
        """Refit from its neighbours each point that failed, or that their slopes say lies on another branch."""
        tried = set()
        for _ in range(len(self.points)):
            starts: dict[float, list[np.ndarray]] = {}
            for left, right in pairwise(self.ordered()):
                width, rise = right.value - left.value, right.objective - left.objective
                smooth = abs(rise - width * (left.slope + right.slope) / 2) < 0.01 + 0.02 * abs(rise)
                for point, neighbour in ((left, right), (right, left)):
                    attempt = (point.value, neighbour.value, neighbour.objective)
                    if (point.problem or not smooth) and not neighbour.problem and attempt not in tried:
                        tried.add(attempt)
                        starts.setdefault(point.value, []).append(neighbour.x)
            if not self.run(list(starts.items())):
                return

    def try_other_scales(self) -> bool:
        """Refit both ends from stocks of other sizes, and say whether either came out lower.

        Points that start from each other stay on one branch, though another may be lower far from the estimate. If it
        is lower at an end, `mend` follows it inwards.
        """
        assembly, problem, points = self.target.assembly, self.target.problem(), self.ordered()
        starts = [start_at_scale(assembly, problem, full_f) for full_f in LEVELS_OF_F[:2]]
        ends = sorted({points[0].value, points[-1].value})
        return self.run([(value, starts) for value in ends])

    def extend(self) -> None:
        """Step outwards on each side until the profile has risen enough, or meets a bound, or fails."""
        for number in range(2 * _MOST_PASSES):
            points, roots, tasks = self.ordered(), signed_roots(self.points.values())[1], []
            for end, sign in ((0, -1), (-1, 1)):
                step = sign * self.target.sd * 0.5 * 1.3**number
                value = float(np.clip(points[end].value + step, self.target.lower, self.target.upper))
                if not points[end].problem and abs(roots[end]) < REACH and value not in self.points:
                    tasks.append((value, [points[end].x]))
            if not self.run(tasks):
                return

    def locate(self, root: float) -> None:
        """Add points at the interval's limits until the objective there is what the limits require."""
        for _ in range(_MOST_PASSES):
            values, roots = signed_roots(self.points.values())
            wanted = [
                crossing(values, roots, one) for one in (-root, root) if not np.isclose(roots, one, 0, 1e-3).any()
            ]
            if not self.run(
                [self._from_nearest(value) for value in wanted if np.isfinite(value) and value not in self.points]
            ):
                return
