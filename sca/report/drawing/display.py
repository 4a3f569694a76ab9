"""Show the figures of `plot` in a window or a notebook.

A program that has imported pyplot gets each figure as one of pyplot's own, so `plt.show()` shows it and `plt.close()`
frees it. Nothing here imports pyplot until a figure is to be shown, and a report's figures never reach it.
"""

from __future__ import annotations

import io
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any

import matplotlib
from matplotlib.figure import Figure

SCREEN_DOTS_PER_INCH = 96

_for_files_only: ContextVar[bool] = ContextVar("for_files_only", default=False)


@contextmanager
def for_files_only() -> Iterator[None]:
    """Keep the figures that are drawn in this block away from pyplot."""
    token = _for_files_only.set(True)
    try:
        yield
    finally:
        _for_files_only.reset(token)


def make_showable(figure: Any) -> None:
    """Let a finished figure be shown in the usual ways: by `plt.show()`, by `figure.show()` and in a notebook."""
    if _for_files_only.get():
        return
    # On its own, a Figure can do neither of these until pyplot has taken charge of it.
    figure.show = partial(_show, figure)
    figure._repr_mimebundle_ = partial(_notebook_picture, figure)  # IPython's documented way to ask for a picture
    # Only the main thread may open a window.
    if "matplotlib.pyplot" in sys.modules and threading.current_thread() is threading.main_thread():
        _hand_to_pyplot(figure)


def _hand_to_pyplot(figure: Figure) -> None:
    from matplotlib import pyplot

    # `pyplot.figure(figure)` does the same, but only from matplotlib 3.11.
    existing_figure: Any = lambda *_, **__: figure  # noqa: E731
    pyplot.figure(FigureClass=existing_figure)


def _show(figure: Figure, warn: bool = True) -> None:
    if figure.canvas.manager is None:
        _hand_to_pyplot(figure)
    Figure.show(figure, warn)


def _notebook_picture(figure: Figure, **_: Any) -> tuple[dict[str, bytes], dict[str, Any]]:
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    if figure.canvas.manager is not None and "inline" in matplotlib.get_backend():
        from matplotlib import pyplot

        pyplot.close(figure)  # Otherwise the notebook would show it a second time, at the end of the cell.
    width = round(SCREEN_DOTS_PER_INCH * figure.get_figwidth())
    return {"image/png": picture.getvalue()}, {"image/png": {"width": width}}
