"""The four checks of a minimum, in words."""

from typing import Any

import numpy as np

from sca.estimation.descent import GRADIENT_LIMIT
from sca.estimation.health import Check, listing


def gradient(objective: float, slopes: np.ndarray, names: list[str]) -> Check:
    if not np.isfinite(objective) or not np.isfinite(slopes).all():
        return Check("gradient", "fail", "The objective or its gradient is not finite.", "other starting values.")
    if not len(slopes):
        return Check("gradient", "pass", "Every parameter is fixed; this is a forward run.")
    name = names[int(slopes.argmax())]
    finding = f"The largest gradient is {slopes.max():.1e}"
    if slopes.max() < GRADIENT_LIMIT:
        return Check("gradient", "pass", finding + ".")
    advice = "other starting values, or fix or bound that parameter; look for data that contradict each other."
    return Check("gradient", "fail", f"{finding}, on {name}; the limit is {GRADIENT_LIMIT:.0e}.", advice, (name,))


def hessian(names: list[str], singular: bool) -> Check:
    if not singular:
        return Check("hessian", "pass", "The Hessian is positive definite.")
    finding = (
        "The Hessian is singular, so there is no single finite optimum and no standard errors. "
        f"The data cannot separate: {listing(names)}."
    )
    return Check("hessian", "fail", finding, "fix one of these, give it a prior, or add data on it.", tuple(names))


def bounds(names: list[str], at_lower: np.ndarray, at_upper: np.ndarray, began: np.ndarray) -> Check:
    ended = np.flatnonzero(at_lower | at_upper).tolist()
    started = np.flatnonzero(began).tolist()
    left = [names[i] for i in started if i not in ended]
    note = f" Started on a bound and left it: {listing(left)}." if left else ""
    if not ended:
        return Check("bounds", "pass", "No parameter ends on a bound." + note)
    sides = [f"{names[i]} ({'lower' if at_lower[i] else 'upper'})" for i in ended]
    finding = f"On a bound, and held fixed in the standard errors: {listing(sides)}.{note}"
    advice = (
        "fix them there if that is what you expect (a selectivity of 1, say); otherwise widen the bound or add a prior."
    )
    return Check("bounds", "look", finding, advice, tuple(names[i] for i in ended))


def influence(idle: list[str], depends: np.ndarray, essential: Any, vanished: np.ndarray) -> Check:
    """`depends` has the shape of the reported values, and then an axis of the idle parameters.

    `vanished` ends in the same axis, and marks the values that an idle parameter has taken to almost 0.
    """
    if not idle:
        return Check("influence", "pass", "Every free parameter affects the fit.")

    def behind(values: np.ndarray) -> tuple[str, ...]:
        return tuple(np.array(idle)[values.reshape(-1, len(idle)).any(axis=0)].tolist())

    advice = "fix them, give them a prior, or add data on them."
    if names := behind(depends[essential]):
        finding = f"The Hessian is singular: results depend on {listing(names)}, which the data do not determine."
        return Check("influence", "fail", finding, advice, names)
    if names := behind(depends):
        finding = (
            f"The data say nothing about {listing(names)}."
            " Results that depend on them are arbitrary, as their vast standard errors show."
        )
        return Check("influence", "look", finding, advice, names)
    if names := behind(vanished):
        finding = (
            f"The data do not determine {listing(idle)}, and cannot tell {listing(names)} from 0."
            " Results that rest on those alone have no standard error."
        )
        return Check("influence", "look", finding, advice, tuple(idle))
    finding = f"Not determined by the data, of no effect on the fitted series, and held fixed: {listing(idle)}."
    return Check("influence", "look", finding, advice, tuple(idle))
