"""From the targets that the analyst states to the yearly aims of a projection."""

import re

import numpy as np

from sca.management.conditions.future_conditions import Outlook
from sca.management.projection.population import Aim
from sca.management.reference_points.search import ReferencePoint, ReferencePointSearch, spr_name
from sca.stock.settings.analyses.projection import Target
from sca.tables import InputError

# If the directed fleets' mean F over f_ages is under this share of their full F, mean F is no measure of their fishing.
LEAST_SELECTED = 0.05


class Options:
    def __init__(self, outlook: Outlook) -> None:
        self.outlook, self.search = outlook, ReferencePointSearch(outlook.regime([outlook.fit.state]))

    def standard(self) -> dict[str, Target]:
        """No fishing, recent F, and those of the usual points that exist."""
        outlook, reporting = self.outlook, self.outlook.fit.stock.reporting
        names = [spr_name(reporting.spr_target), spr_name(reporting.spr_threshold), "Fmsy"]
        recent = f"F of {outlook.span(outlook.pattern_years)}"
        if not (outlook.is_directed.all() or np.array_equal(outlook.pattern_years, outlook.recent_years)):
            recent = f"directed {recent}"  # the other fleets keep the F of later years
        return {
            "no directed fishing": Target(f_multiplier=(0.0,)),
            recent: Target(f_multiplier=(1.0,)),
            **{name: Target(point=name) for name in names if self._point(name).condition},
        }

    def aims(self, target: Target, years: int) -> list[Aim]:
        if target.point is not None:
            return [self._at_point(target.point, 1.0 if target.share is None else target.share)] * years
        for kind in ("f", "f_multiplier", "catch", "spr"):
            if values := getattr(target, kind):
                return [Aim(kind, values[min(year, len(values) - 1)]) for year in range(years)]
        raise AssertionError("a target has an aim")

    def _at_point(self, name: str, share: float) -> Aim:
        """Managers know only the estimate of a point, so every draw is fished at that one F."""
        point, regime = self._point(name), self.search.regime
        if point.condition is None:
            raise InputError(f"{point.name} does not exist for this fit: {point.note}. Choose another target.")
        if share == 0:
            return Aim("f_multiplier", 0.0)
        directed = regime.directed[0]
        if directed[regime.f_weights > 0].mean() < LEAST_SELECTED * directed.max():
            return Aim("directed_f", share * point.multiplier * float(directed.max()))
        return Aim("plain_f", float(np.mean(regime.fishing(share * point.multiplier)[0, regime.f_weights > 0])))

    def _point(self, name: str) -> ReferencePoint:
        search, plain = self.search, name.lower().replace(" ", "").replace("_", "")
        named = {"f0.1": search.f_01, "f01": search.f_01, "fmax": search.f_max, "fmsy": search.f_msy}
        if plain in named:
            return named[plain]()
        if (level := re.fullmatch(r"f([1-9]\d?(?:\.\d+)?)%?", plain)) is None:
            raise InputError(f'There is no reference point "{name}". Give Fmsy, Fmax, F0.1 or an SPR point like F40%.')
        return search.at_spr(float(level[1]) / 100)
