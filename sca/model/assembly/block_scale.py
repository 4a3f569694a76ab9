"""Making q and F mean the same in every selectivity block, wherever the model compares them across blocks.

Each multiplies a curve. Logistic and double normal curves have a top of 1 already. Curves of free log values have an
arbitrary level, so they are divided by their top. Values that the analyst typed keep their level, with a notice.
"""

import numpy as np

from sca.model.assembly.curves import CurveSet, DeclaredCurve
from sca.stock.settings.samplers import Fleet, Index

# Typed curves whose tops differ by less than this share are taken to differ by rounding.
SAME_TOP = 0.01


def scale_for_q(
    curves: CurveSet, index: Index, by_year: np.ndarray, years: np.ndarray, log_q: np.ndarray
) -> np.ndarray:
    """The index's curve by year, given the years with data and the slot of log q by year."""
    if not _has_blocks(curves, index) or not (changes := np.diff(by_year[years]) != 0).any():
        return by_year
    tied = any(slot in curves.builder.parameters.statements["same_as"] for slot in log_q.tolist())
    if not (tied or index.catchability.step_sd or (np.diff(log_q[years])[changes] == 0).any()):
        return by_year  # each curve has a q of its own
    return _on_one_scale(curves, index, "catchability", by_year, years)


def scale_for_f(curves: CurveSet, fleet: Fleet, by_year: np.ndarray, years: np.ndarray) -> np.ndarray:
    """The curve by year of a fleet whose F is tied from year to year, given the years in which it fished."""
    if not _has_blocks(curves, fleet) or not np.diff(by_year[years]).any():
        return by_year
    return _on_one_scale(curves, fleet, "F", by_year, years)


def _has_blocks(curves: CurveSet, user: Fleet | Index) -> bool:
    selectivity = curves.owner(user)[1]
    return bool(selectivity and (selectivity.blocks or selectivity.curves or selectivity.values))


def _on_one_scale(
    curves: CurveSet, user: Fleet | Index, multiplier: str, by_year: np.ndarray, years: np.ndarray
) -> np.ndarray:
    notices, (owner, selectivity) = curves.builder.notices, curves.owner(user)
    used = {number: curves.curves[number] for number in by_year[years].tolist()}
    to_scale = [number for number, curve in used.items() if curve.form.rescale]
    if len(to_scale) == len(used):
        if ages := set.intersection(*(_ages_fixed_at_one(curve) for curve in used.values())):
            notices.append(
                f"{user.name}: {multiplier} is compared across selectivity blocks at age {min(ages)}, whose selectivity"
                " is fixed at 1 in each."
            )
            return by_year
        if isinstance(user, Fleet) and user.f_steps.sd and selectivity and selectivity.step_sd:
            # The two penalties are one random walk in log F at age, split into its mean and its shape.
            notices.append(
                f"{user.name}: as selectivity has a step_sd, f_steps acts on the mean log F over ages, not on full F."
            )
            return by_year
    typed = {number: top for number, curve in used.items() if (top := _typed_top(curve))}
    tops = [*typed.values(), 1.0] if len(typed) < len(used) else list(typed.values())
    if min(tops) < (1 - SAME_TOP) * max(tops):
        differ = f"{user.name}: the largest selectivity varies from {min(tops):.3g} to {max(tops):.3g} among blocks"
        borrowed = isinstance(user, Index) and isinstance(owner, Fleet)
        if borrowed and all(used[number].settings.form == "fixed" for number in typed):
            # A fleet's F makes up for the level of its curve, so that level says nothing about the index.
            to_scale += typed
            notices.append(f"{differ} of {owner.name}. For this index each is scaled to a top of 1.")
        else:
            notices.append(
                f"{differ}, so {multiplier} of fully selected fish is expected to vary likewise. If that is not meant,"
                " give each block a top of 1."
            )
    if loose := [".".join(curve.path) for curve in used.values() if _has_free_level(curve)]:
        notices.append(
            f"{user.name}: no age is fixed at 1 in the selectivity {', '.join(loose)}, so {multiplier} of fully"
            " selected fish is free to differ among blocks. If that is not meant, give full_age."
        )
    numbers = np.arange(len(curves.curves))
    for number in to_scale:
        numbers[number] = curves.scaled(number)
    return numbers[by_year]


def _fixed_values(curve: DeclaredCurve) -> dict[int, float]:
    """Selectivity at the counted ages where it is fixed, for a curve whose parameters are labelled by age."""
    parameters = curve.curves.builder.parameters
    return {
        age: float(np.exp(parameters.start[slot])) if parameters.scales[slot] == "log" else parameters.start[slot]
        for age, slot in curve.counted_slots().items()
        if parameters.fixed[slot]
    }


def _ages_fixed_at_one(curve: DeclaredCurve) -> set[int]:
    return {age for age, value in _fixed_values(curve).items() if value == 1}


def _is_proportions(curve: DeclaredCurve) -> bool:
    return curve.form.by_age and not curve.form.rescale


def _typed_top(curve: DeclaredCurve) -> float | None:
    """The largest value of a curve that is used as it was typed."""
    if curve.settings.values is not None:
        return float(curve.constants[np.isin(curve.curves.builder.ages, curve.counted)].max())
    if _is_proportions(curve) and len(values := _fixed_values(curve)) == len(curve.counted_slots()):
        return max(values.values())
    return None


def _has_free_level(curve: DeclaredCurve) -> bool:
    return _is_proportions(curve) and _typed_top(curve) is None and not _ages_fixed_at_one(curve)
