"""Where ticks go and how their numbers are written. These are classes, not lambdas, so that figures can be pickled."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.ticker import AutoLocator, Formatter, LogLocator, NullLocator

MOST_DECIMALS = 12
MOST_WHOLE_STEPS, MOST_STEPS = 26, 8  # along one axis: of years or ages, and of other numbers
DIGIT_WIDTH, LABEL_GAP = 0.075, 0.1  # inches
_EXPONENT = re.compile(r"\.?0*e\+?(-?)0*")  # The padding in 1.500e+09, which is written as 1.5e9.


class PlainNumbers(Formatter):
    """Ticks that state their whole value, with no offset or multiplier in a corner to be overlooked."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        values = [float(value) for value in values]
        axis: Any = self.axis
        largest = max(map(abs, values), default=0.0)
        if axis is not None and axis.get_scale() == "log":
            texts = [f"{value:,.0f}" if 1e4 <= value < 1e9 else f"{value:.6g}" for value in values]
        elif largest >= 1e9 or 0 < largest < 1e-4:
            texts = [f"{value:.11e}" if abs(value) > 1e-12 * largest else "0" for value in values]
        else:
            separator = "," if largest >= 1e4 else ""
            decimals = _decimals_needed(values, largest)
            texts = [f"{value:z{separator}.{decimals}f}" for value in values]
        return [_EXPONENT.sub(r"e\1", text).replace("-", "−") for text in texts]


def _decimals_needed(values: list[float], largest: float) -> int:
    """The fewest decimals that state every value to within a thousandth of the step between ticks."""
    step = min((abs(after - before) for before, after in pairwise(values)), default=largest)
    tolerance = 1e-3 * step if step else 1e-3
    for decimals in range(MOST_DECIMALS):
        if all(abs(round(value, decimals) - value) <= tolerance for value in values):
            return decimals
    return MOST_DECIMALS


class WholeNumbers(Formatter):
    """Years or ages, with a plus sign after the age `plus`."""

    def __init__(self, plus: int | None = None) -> None:
        self._plus = plus

    def __call__(self, x: float, pos: int | None = None) -> str:
        suffix = "+" if x == self._plus else ""
        return f"{x:z.0f}{suffix}"


class NamedPlaces(Formatter):
    """A name for each of some places along an axis."""

    def __init__(self, names: Mapping[Any, str]) -> None:
        self._names = names

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self._names.get(x, "")


class RoundTicks(AutoLocator):
    """Round ticks at least `inches_apart`, counted from `through`, and at whole numbers only if `whole` says so."""

    def __init__(self, inches_apart: float, whole: bool = False, through: int = 0) -> None:
        super().__init__()
        self._inches_apart, self._whole, self._through = inches_apart, whole, through

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(map(float, axis.get_view_interval()))
        if not 1e-300 < high - low < 1e300:
            return super().__call__()
        step = self._least_step(axis, low, high)
        finest = 1 if self._whole else 0
        # One tick gives no scale, so crowd them a little if need be.
        for crowding in (1, 0.7, 0.5, 0.3, 0.15):
            ticks = _round_ticks(low - self._through, high - self._through, max(step * crowding, finest))
            if len(ticks) >= 2:
                break
        return np.array(ticks) + self._through

    def _least_step(self, axis: Any, low: float, high: float) -> float:
        """The smallest step between ticks that leaves room for their labels."""
        is_across = axis.axis_name == "x"
        pixels = axis.axes.bbox.width if is_across else axis.axes.bbox.height
        inches = max(pixels / axis.axes.figure.dpi, 0.2)
        most_steps = MOST_WHOLE_STEPS if self._whole else MOST_STEPS
        step = (high - low) * max(self._inches_apart / inches, 1 / most_steps)
        if is_across and not self._whole:
            labels = PlainNumbers().format_ticks(_round_ticks(low, high, step))
            label_width = DIGIT_WIDTH * max(map(len, labels), default=1) + LABEL_GAP
            step = max(step, (high - low) * label_width / inches)
        return step


class _LogTicks(LogLocator):
    """Powers of ten over a wide range; also 2 and 5 times them over a narrower one; even steps over the narrowest."""

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        if 0 < low < high < 8 * low:
            return _round_ticks(low, high, (high - low) / 5)
        self.set_params(subs=(1, 2, 5) if high < 300 * low else (1,), numticks=7)
        return super().__call__()


def _round_ticks(low: float, high: float, least_step: float) -> list[float]:
    """Multiples of the smallest step of 1, 2 or 5 times a power of ten that is at least `least_step`."""
    power = 10.0 ** math.floor(math.log10(least_step))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least_step * (1 - 1e-9))
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return [step * count for count in range(first, last + 1)]


def style_ticks(axis: Any) -> None:
    """Give a linear or logarithmic axis our ticks, except where the figure has chosen its own."""
    if axis.isDefault_majloc:
        if axis.get_scale() == "log":
            axis.set_major_locator(_LogTicks())
        else:
            axis.set_major_locator(RoundTicks(0.5 if axis.axis_name == "x" else 0.27))
        axis.isDefault_majloc = True  # An axis of dates or categories may still put in its own.
    if axis.isDefault_majfmt:
        axis.set_major_formatter(PlainNumbers())
        axis.isDefault_majfmt = True
    axis.set_minor_locator(NullLocator())
