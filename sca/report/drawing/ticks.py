"""Where ticks go and how their numbers are written."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import AutoLocator, Formatter, LogLocator, NullLocator


class PlainNumbers(Formatter):
    """Ticks that state their whole value, with no offset or multiplier in a corner to be overlooked."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        largest = max(map(abs, values), default=0.0)
        if getattr(self.axis, "get_scale", str)() == "log":
            texts = [f"{value:,.0f}" if 1e4 <= value < 1e9 else f"{value:.6g}" for value in values]
        elif largest >= 1e9 or 0 < largest < 1e-4:
            texts = [f"{value:.11e}" if abs(value) > 1e-12 * largest else "0" for value in values]
        else:
            step = min(np.abs(np.diff(values)), default=largest) or 1.0
            exact = (n for n in range(13) if all(abs(round(value, n) - value) <= 1e-3 * step for value in values))
            style = f"z{',' if largest >= 1e4 else ''}.{next(exact, 12)}f"
            texts = [format(value, style) for value in values]
        return [re.sub(r"\.?0*e\+?(-?)0*", r"e\1", text).replace("-", "−") for text in texts]


def _round_ticks(low: float, high: float, least_step: float) -> list[float]:
    """Multiples of the smallest step of 1, 2 or 5 times a power of ten that is at least `least_step`."""
    power = 10.0 ** math.floor(math.log10(least_step))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least_step * (1 - 1e-9))
    return [step * count for count in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]


class RoundTicks(AutoLocator):
    """A few round ticks, as many as the axis has room for. Each tick costs a millisecond or two to draw."""

    def __init__(self, inches_apart: float, whole: bool = False, through: int = 0) -> None:
        """The ticks are counted from `through`."""
        super().__init__()
        self._inches_apart, self._whole, self._through = inches_apart, whole, through

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(map(float, axis.get_view_interval()))
        if not 1e-300 < high - low < 1e300:
            return super().__call__()
        across = axis.axis_name == "x"
        inches = max(axis.axes.bbox.size[0 if across else 1] / axis.axes.figure.dpi, 0.2)
        step = (high - low) * max(self._inches_apart / inches, 1 / 26 if self._whole else 1 / 8)
        if across and not self._whole:
            longest = max(map(len, PlainNumbers().format_ticks(_round_ticks(low, high, step))), default=1)
            step = max(step, (high - low) * (0.075 * longest + 0.1) / inches)
        # One tick gives no scale, so crowd them a little if need be.
        for shrink in (1, 0.7, 0.5, 0.3, 0.15):
            ticks = _round_ticks(low - self._through, high - self._through, max(step * shrink, 1 if self._whole else 0))
            if len(ticks) >= 2:
                break
        return np.array(ticks) + self._through


class _LogTicks(LogLocator):
    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        if 0 < low < high < 8 * low:
            return _round_ticks(low, high, (high - low) / 5)
        self.set_params(subs=(1, 2, 5) if high < 300 * low else (1,), numticks=7)
        return super().__call__()


def style_ticks(axis: Any) -> None:
    if axis.get_scale() not in ("linear", "log"):
        return
    inches_apart = 0.5 if axis.axis_name == "x" else 0.27
    axis.set_major_locator(_LogTicks() if axis.get_scale() == "log" else RoundTicks(inches_apart))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(PlainNumbers())
    # Dates and categories may still install their own ticks.
    axis.isDefault_majloc = axis.isDefault_majfmt = True
