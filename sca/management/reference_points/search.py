"""Finding the multiplier of F at which each reference point lies, or the reason that there is none."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from sca.management.conditions.future_conditions import FutureConditions

# The search ends when the directed fleets' F reaches this at their most selected age.
HIGHEST_F = 10.0
_TINY = 1e-30

# Of a regime and a multiplier: above 0 short of the point, and below 0 past it.
Condition = Callable[[FutureConditions, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class ReferencePoint:
    name: str
    multiplier: float = np.nan
    condition: Condition | None = None
    note: str = ""

    def nearby(self, best: FutureConditions, nudged: FutureConditions) -> np.ndarray:
        """Its multiplier in regimes very near the best, by one Newton step."""
        assert self.condition is not None
        at, step = np.array([self.multiplier]), 1e-5 * self.multiplier
        slope = (self.condition(best, at + step) - self.condition(best, at - step)) / (2 * step)
        return at - self.condition(nudged, at) / slope


def spr_name(level: float) -> str:
    return f"F{100 * level:.10g}%"


def slope(regime: FutureConditions, quantity: str, multiplier: np.ndarray) -> np.ndarray:
    return regime.equilibrium(multiplier + _TINY * 1j)[quantity].imag / _TINY


class ReferencePointSearch:
    """Scans a grid before it refines, as a yield curve may have more than one peak."""

    def __init__(self, regime: FutureConditions) -> None:
        self.regime, top = regime, regime.directed.max()
        self.grid = np.append(0.0, np.geomspace(1e-4, HIGHEST_F, 240)) / (top or 1.0)
        self.curves = {name: values.real for name, values in regime.equilibrium(self.grid).items()}
        self.obstacle = "" if top > 0 else "no directed fleet fishes"

    def _roots(self, condition: Condition) -> list[float]:
        values = condition(self.regime, self.grid)
        return [
            brentq(lambda x: condition(self.regime, np.array([x]))[0], *self.grid[i : i + 2], xtol=1e-300, rtol=1e-13)
            for i in np.flatnonzero((values[:-1] > 0) & (values[1:] <= 0))
        ]

    def _first(self, name: str, condition: Condition, otherwise: str) -> ReferencePoint:
        roots = self._roots(condition)
        return (
            ReferencePoint(name, roots[0], condition)
            if roots
            else ReferencePoint(name, note=self.obstacle or otherwise)
        )

    def _no_landings(self) -> str:
        return self.obstacle or ("" if self.curves["yield_per_recruit"].any() else "the directed fleets land nothing")

    def at_spr(self, level: float) -> ReferencePoint:
        highest, lowest = self.curves["spr"][[0, -1]]
        reason = (
            f"the other fleets alone bring SPR down to {highest:.3g}"
            if highest <= level
            else f"SPR is still {lowest:.3g} at a full F of {HIGHEST_F:g}"
        )
        return self._first(spr_name(level), lambda regime, x: regime.spr(regime.fishing(x)) - level, reason)

    def f_01(self) -> ReferencePoint:
        def condition(regime: FutureConditions, x: np.ndarray) -> np.ndarray:
            return slope(regime, "yield_per_recruit", x) - 0.1 * slope(regime, "yield_per_recruit", np.zeros(1))

        reason = f"yield per recruit is still steep at a full F of {HIGHEST_F:g}"
        return self._first("F0.1", condition, self._no_landings() or reason)

    def f_max(self) -> ReferencePoint:
        return self._peak("Fmax", "yield_per_recruit", "yield per recruit")

    def f_msy(self) -> ReferencePoint:
        curve = self.regime.curve
        if curve.form == "mean":
            return ReferencePoint("Fmsy", note="there is no stock-recruit curve; use an SPR point in its place")
        if self.curves["recruits"][0] == 0:
            return ReferencePoint("Fmsy", note="the stock cannot replace itself even with no directed fishing")
        flat = curve.form == "beverton_holt" and curve.steepness[0] > 1 - 1e-6
        return self._peak(
            "Fmsy", "yield", "yield", "steepness is 1, so this is Fmax and ignores any loss of recruits" * int(flat)
        )

    def _peak(self, name: str, quantity: str, words: str, note: str = "") -> ReferencePoint:
        def condition(regime: FutureConditions, x: np.ndarray) -> np.ndarray:
            return slope(regime, quantity, x)

        peaks = np.array(self._roots(condition))
        if not len(peaks):
            return ReferencePoint(
                name, note=self._no_landings() or f"{words} is still rising at a full F of {HIGHEST_F:g}"
            )
        heights = self.regime.equilibrium(peaks)[quantity]
        local = f"a local peak: {words} is higher again at a full F of {HIGHEST_F:g}"
        notes = [note, local * bool(self.curves[quantity][-1] > heights.max())]
        return ReferencePoint(name, float(peaks[heights.argmax()]), condition, "; ".join(filter(None, notes)))
