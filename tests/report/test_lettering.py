import numpy as np
import pytest
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextPath

from sca.report.drawing.lettering import lettering


@pytest.mark.parametrize("text", ["AVATAR, Type 1,000", "Mohn's ρ = −0.02 (å)", "x"])
@pytest.mark.parametrize("weight", ["normal", "bold"])
def test_cached_glyphs_stand_where_matplotlib_sets_them(text, weight):
    font = FontProperties(size=9.5, weight=weight)
    ours, theirs = lettering(text, font).outline, TextPath((0, 0), text, prop=font)
    drawn = [path.vertices[path.codes != path.CLOSEPOLY] for path in (ours, theirs)]
    np.testing.assert_allclose(*drawn, atol=0.15)


@pytest.mark.parametrize("text", ["سمك", "a\u030a", "鱈", ""])
def test_other_scripts_are_left_to_matplotlib(text):
    assert lettering(text, FontProperties()) is None
