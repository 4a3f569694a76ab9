"""Axes that draw all their ticks with one.

matplotlib builds five artists for every tick, which was half the time of a report. These axes build one tick, as late
as they can, and move it along. Whoever asks for the ticks themselves still gets them all, and the usual drawing.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axis import Axis, XAxis, YAxis
from matplotlib.ticker import NullLocator

from sca.report.drawing.raster import QuickRenderer


class _QuickAxis(Axis):
    @contextmanager
    def _building_no_ticks(self) -> Iterator[None]:
        """A tick that is built later takes its style from the settings that the axis keeps."""
        unbuilt = [name for name in ("majorTicks", "minorTicks") if name not in vars(self)]
        vars(self).update({name: [] for name in unbuilt})
        try:
            yield
        finally:
            for name in unbuilt:
                vars(self).pop(name, None)

    def set_tick_params(self, *arguments: Any, **options: Any) -> None:
        with self._building_no_ticks():
            super().set_tick_params(*arguments, **options)

    def set_clip_path(self, path: Any, transform: Any = None) -> None:
        with self._building_no_ticks():
            super().set_clip_path(path, transform)

    def draw(self, renderer: Any, *_: Any) -> None:
        plain = isinstance(renderer, QuickRenderer) and self.get_visible() and len(self.majorTicks) == 1
        if not plain or not isinstance(self.get_minor_locator(), NullLocator) or vars(self).get("_autolabelpos", True):
            super().draw(renderer)
            return
        places = np.asarray(self.get_majorticklocs(), dtype=float)
        texts = np.array(self.get_major_formatter().format_ticks(list(places)), dtype=object)
        if self.get_major_formatter().get_offset():
            super().draw(renderer)
            return
        low, high, *scaled = self.get_transform().transform(np.r_[self.get_view_interval(), places])
        seen = np.abs((np.array(scaled) - low) / (high - low) - 0.5) <= 0.5 + 1e-10
        if seen.any():
            self._draw_ticks(renderer, places[seen], texts[seen])
        self.label.draw(renderer)

    def _draw_ticks(self, renderer: Any, places: np.ndarray, texts: np.ndarray) -> None:
        tick, order = self.majorTicks[0], 1 if isinstance(self, XAxis) else -1
        for line, across in ((tick.gridline, (0, 1, np.nan)), (tick.tick1line, (0,)), (tick.tick2line, (1,))):
            if line.get_visible():
                own = line.get_data()
                line.set_data(*(places.repeat(len(across)), np.tile(across, len(places)))[::order])
                line.draw(renderer)
                line.set_data(*own)
        for label in (tick.label1, tick.label2):
            for place, text in zip(places, texts, strict=True) if label.get_visible() else ():
                (label.set_x if order == 1 else label.set_y)(place)
                label.set_text(text)
                label.draw(renderer)


class QuickXAxis(_QuickAxis, XAxis):
    pass


class QuickYAxis(_QuickAxis, YAxis):
    pass
