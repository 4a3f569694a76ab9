from io import BytesIO

import numpy as np
import pytest
from matplotlib.image import imread

from sca.report.drawing.style import new_figure, render, year_axis


def draw(scale, flipped):
    figure, (left, right) = new_figure(1, 2, sharey=True)
    for ax in (left, right):
        ax.plot([1989, 2013], [0.02, 31.0])
        year_axis(ax)
    left.set(yscale=scale, ylabel="F")
    right.grid(True, axis="x", color="red")
    right.tick_params(top=True, labeltop=True, labelcolor="blue")
    if flipped:
        left.invert_yaxis()
    return figure


@pytest.mark.parametrize(("scale", "flipped"), [("linear", False), ("log", False), ("linear", True)])
def test_one_moved_tick_draws_what_matplotlibs_many_do(scale, flipped):
    quick, usual = draw(scale, flipped), draw(scale, flipped)
    for ax in usual.axes:
        ax.xaxis.get_major_ticks(30), ax.yaxis.get_major_ticks(30)
    first, second = (imread(BytesIO(render(figure))) for figure in (quick, usual))
    assert all(len(ax.xaxis.majorTicks) == len(ax.yaxis.majorTicks) == 1 for ax in quick.axes)
    assert np.abs(first - second).max() < 0.02
    assert render(quick, "svg") == render(draw(scale, flipped), "svg")
